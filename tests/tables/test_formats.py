import bz2
import gzip
import lzma
import os
import sys
import threading
import zipfile

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table

from skyodds.support.errors import InputError
from skyodds.support.files import sha256_of
from skyodds.tables.directions import find_directions, read_directions
from skyodds.tables.read import read_table

CSV = b"ra,dec\n10,20\n30,40\n"
FORMATS = {
    "ascii.ecsv": {},
    "fits": {},
    "votable": {},
    "ascii.mrt": {},
    "ascii.ipac": {},
    "parquet": {},
    "hdf5": {"path": "run/data", "serialize_meta": True},
}


def write(table, path, format):
    pytest.importorskip({"parquet": "pyarrow", "hdf5": "h5py"}.get(format, "astropy"))
    table.write(str(path), format=format, **FORMATS[format])
    return path


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("format", FORMATS)
def test_names_units_and_blanks_in_every_format(tmp_path, format):
    energy = MaskedColumn([1.5, 7, 2.5], mask=[False, True, False], unit="TeV")
    written = Table({"name": ["Cen A", "b", "c"], "ra": [0.5, 1, 2] * u.rad, "energy": energy})
    table = read_table(write(written, tmp_path / "any name.dat", format))
    assert [(column.name, column.unit) for column in table.columns] == [("name", ""), ("ra", "rad"), ("energy", "TeV")]
    assert table.text(table.columns[0]) == ["Cen A", "b", "c"]
    np.testing.assert_array_equal(table.numbers(table.columns[2]), [1.5, np.nan, 2.5])
    assert table.sha256 == sha256_of(tmp_path / "any name.dat")


@pytest.mark.parametrize("format", ["ascii.ecsv", "fits", "parquet", "hdf5"])
def test_a_stored_skycoord_keeps_its_frame(tmp_path, format):
    stored = SkyCoord([10, 200] * u.deg, [-20, 45] * u.deg, frame="fk4")
    table = read_table(write(QTable({"coord": stored}), tmp_path / "list", format))
    found = read_directions(table, find_directions(table))
    np.testing.assert_allclose(found, [stored.icrs.ra.deg, stored.icrs.dec.deg], atol=1e-9)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("format", ["fits", "votable", "parquet", "hdf5"])
def test_a_file_cut_short_is_refused(tmp_path, format):
    path = write(Table({"ra": np.arange(3000.0)}), tmp_path / "list", format)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="cut short"):
        table = read_table(path)
        table.numbers(table.columns[0])


@pytest.mark.parametrize("name", ["list.fits", "list.fits.gz"])
def test_fits_takes_the_events_hdu_and_undoes_scaling(tmp_path, name):
    columns = [
        fits.Column("bits", "3X", array=np.ones((3, 3), bool)),
        fits.Column("vector", "2E", array=np.ones((3, 2))),
        fits.Column("scaled", "I", null=-1, array=[10, -1, 30]),
        fits.Column("unsigned", "K", bzero=2**63, array=np.array([1, 2, 10**19], np.uint64)),
    ]
    events = fits.BinTableHDU.from_columns(columns, name="EVENTS")
    fits.HDUList([fits.PrimaryHDU(), fits.BinTableHDU(Table({"x": [1]})), events]).writeto(tmp_path / "plain")
    stored = (tmp_path / "plain").read_bytes()
    end, cards = stored.rindex(b"END" + b" " * 77), [b"TSCAL3  = 0.5", b"TZERO3  = 100", b"END"]
    stored = stored[:end] + b"".join(card.ljust(80) for card in cards) + stored[end + 240 :]
    (tmp_path / name).write_bytes(gzip.compress(stored) if name.endswith("gz") else stored)
    table = read_table(tmp_path / name)
    np.testing.assert_array_equal(table.numbers(table.named("scaled")), [105, np.nan, 115])
    assert table.numbers(table.named("unsigned")).tolist() == [1, 2, 1e19]
    with pytest.raises(InputError, match="several values"):
        table.numbers(table.named("vector"))


def test_fits_ascii_table(tmp_path):
    fits.TableHDU.from_columns([fits.Column("E", "F8.2", unit="PeV", array=[1.25, 3])]).writeto(tmp_path / "list")
    table = read_table(tmp_path / "list")
    assert (table.columns[0].unit, table.numbers(table.columns[0]).tolist()) == ("PeV", [1.25, 3])


def test_hdf5_group_of_columns(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "list", "w") as file:
        file["events/energy"], file["other/x"] = [1.0, 2.0], [5]
        file["events/energy"].attrs["unit"] = "GeV"
    table = read_table(tmp_path / "list")
    assert (table.columns[0].unit, table.numbers(table.columns[0]).tolist()) == ("GeV", [1, 2])


def test_npy(tmp_path):
    np.save(tmp_path / "list.npy", np.array([(1.5, 2)], [("ra", "f4"), ("dec", "i8")]))
    table = read_table(tmp_path / "list.npy")
    assert table.numbers(table.named("ra")).tolist() == [1.5]


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    (tmp_path / "list").write_bytes(b"PAR1....")
    with pytest.raises(InputError, match=r'pip install "\.\[parquet\]"'):
        read_table(tmp_path / "list")


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_text(tmp_path, compress):
    (tmp_path / "list").write_bytes(compress(CSV))
    table = read_table(tmp_path / "list")
    assert table.numbers(table.named("dec")).tolist() == [20, 40]
    (tmp_path / "list").write_bytes(compress(CSV)[:-6])
    with pytest.raises(InputError, match="cut short"):
        read_table(tmp_path / "list")


def test_zip_archives(tmp_path):
    with zipfile.ZipFile(tmp_path / "list", "w") as archive:
        archive.writestr("a.csv", CSV)
    assert len(read_table(tmp_path / "list")) == 2
    for member, message in (("b.csv", "archive of 2 files"), ("[Content_Types].xml", "as CSV")):
        with zipfile.ZipFile(tmp_path / "list", "a") as archive:
            archive.writestr(member, CSV)
        with pytest.raises(InputError, match=message):
            read_table(tmp_path / "list")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes on this system")
def test_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[CSV], daemon=True).start()
    assert len(read_table(tmp_path / "pipe")) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"ra,dec,E\n", "no rows"),
        (b"<!DOCTYPE html><p>404", "web page"),
        (b'[{"ra": 1}]', "JSON"),
        (b"root\0\0\0", "damaged"),
        (bytes(range(256)), "binary file"),
        (b"1," * 600_000, "too long"),
        (fits.PrimaryHDU().header.tostring().encode(), "no table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table(tmp_path, content, message):
    (tmp_path / "list").write_bytes(content)
    with pytest.raises(InputError, match=f"list.*{message}"):
        read_table(tmp_path / "list")


def test_what_is_no_file(tmp_path):
    for source, message in ((tmp_path, "is a folder"), (tmp_path / "lost", "no file"), (42, "of type int")):
        with pytest.raises(InputError, match=message):
            read_table(source)
