import csv
import shutil
import subprocess

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table

from skyodds import InputError
from skyodds.storage.tables import check_table_output, write_table

NAMES = ["#1", "η Car", "=1+1", "@SUM(A1)", "-43.0", 'a, "b"', "C:\\new", "+cmd"]


@pytest.fixture
def table():
    table = Table({"name": NAMES, "ln B": [*np.linspace(0, 1, 7) / 3, np.nan], "energy": np.arange(8.0) * u.EeV})
    table["ln_b"] = MaskedColumn(np.arange(8), mask=[True] + [False] * 7)
    table.meta = {
        "simulated": True,
        "seed": 2**62,
        "limit": np.inf,
        "naxis": 7,
        "command": "it's " * 60 + "é",
        "path": "C:\\new &",
        "options": {"radius": [1, 2]},
        "comments": ["Über,=1+1\nsecond line"],
    }
    return table


def test_ecsv_keeps_everything(table, tmp_path):
    write_table(table, tmp_path / "a.ecsv")
    back = Table.read(tmp_path / "a.ecsv")
    assert list(back["name"]) == NAMES
    assert back.meta == table.meta
    assert back["energy"].unit == u.EeV
    np.testing.assert_array_equal(back["ln B"], table["ln B"])


def test_csv_holds_no_formula(table, tmp_path):
    write_table(table, tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()))
    assert rows[:3] == [["# Über", " =1+1"], ["# second line"], table.colnames]
    assert [row[0] for row in rows[3:]] == ["#1", "η Car", "'=1+1", "'@SUM(A1)", "-43.0", 'a, "b"', "C:\\new", "'+cmd"]
    np.testing.assert_array_equal([float(row[1]) for row in rows[3:]], table["ln B"])


def test_fits_keeps_text_and_keywords(table, tmp_path):
    write_table(table, tmp_path / "a.fits")
    data, header = fits.getdata(tmp_path / "a.fits", header=True)
    assert [name.encode().decode("unicode_escape") for name in data["name"]] == NAMES
    assert data.names == ["name", "ln_B", "energy", "ln_b_"]
    assert (header["SIMULATE"], header["SEED"], header["NAXIS"], header["TUNIT3"]) == (True, 2**62, 2, "EeV")
    for key in ("command", "path"):
        assert header[key].encode().decode("unicode_escape") == table.meta[key]


@pytest.mark.skipif(not shutil.which("fitsverify"), reason="fitsverify is not installed")
@pytest.mark.parametrize("n_rows", [0, 8])
def test_fitsverify_finds_nothing(table, tmp_path, n_rows):
    write_table(table[:n_rows], tmp_path / "a.fits")
    verdict = subprocess.run(["fitsverify", tmp_path / "a.fits"], capture_output=True, text=True, check=False).stdout
    assert "0 warning(s) and 0 error(s)" in verdict, verdict


@pytest.mark.parametrize("name", ["a.ecsv", "a.csv", "a.fits"])
def test_neither_the_table_nor_an_earlier_file_is_changed(table, tmp_path, name):
    before = table.copy()
    write_table(table, tmp_path / name)
    assert (list(table["name"]), table.colnames, table.meta) == (NAMES, before.colnames, before.meta)
    written = (tmp_path / name).read_bytes()
    with pytest.raises(InputError, match="--overwrite"):
        write_table(table[:1], tmp_path / name)
    assert (tmp_path / name).read_bytes() == written


def test_an_unknown_suffix_is_refused_early(tmp_path):
    with pytest.raises(InputError, match=r"\.ecsv, \.csv or \.fits"):
        check_table_output(tmp_path / "a.xlsx", overwrite=False)
