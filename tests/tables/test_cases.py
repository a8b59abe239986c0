"""Small made-up files in the forms of real public ones, each of which once gave a wrong answer or a wrong refusal."""

from pathlib import Path

import numpy as np
import pytest

from skyodds import InputError
from skyodds.events.read import read_energies
from skyodds.exposure.load import load_exposure
from skyodds.targets.catalog import read_catalog

CASES = Path(__file__).parent / "cases"
BASE = (4, 165, 5, 20.0792)  # events, mean RA, mean Dec, largest log10(E/eV)
THREE = (3, 120.7409, 0.4574, 20)  # Cen A, M82 and NGC 253


@pytest.mark.parametrize(
    ("name", "options", "expected", "left_out"),
    [
        ("aligning_tabs_sexagesimal.txt", "", (4, 170.625, 5, 15.0335), {}),
        (
            "aligning_tabs_sexagesimal.txt",
            "--energy-column 2 --ra-column 3 --dec-column 4",
            (4, 170.625, 5, 15.0335),
            {},
        ),
        ("cds_log_unit.tsv", "", THREE, {}),
        ("coosys_fk4.vot", "", THREE, {}),
        ("b1950.mrt", "", THREE, {}),
        ("epoch_1950.fits", "", THREE, {}),
        ("mrt_null_999.txt", "", THREE, {"no energy": 1}),
        ("ascii_blank_int_dec.fits", "", (2, 106.62655, -34, 20), {"no direction": 1}),
        ("commented_mrt.txt", "", BASE, {}),
        ("latex_table.tex", "", BASE, {}),
        ("r_row_names.txt", "", BASE, {}),
        ("columns.npz", "", BASE, {}),
        ("ascii_tnull.fits", "", THREE, {}),
        ("mask_column.fits", "", THREE, {"no energy": 1}),
        ("mrt_dashes_for_missing.txt", "", (3, 180, 10, 19.0792), {"no energy": 1}),
        ("value_plus_minus_error.csv", "", (2, 75, -25, 20.0792), {}),
        ("gadf_with_extra_columns.fits", "", (4, 165, 5, 14.0792), {}),
        ("several_groups.h5", "--table north", (2, 255, 35, 20.0792), {}),
    ],
)
def test_event_lists(run_json, name, options, expected, left_out):
    read = run_json("inspect", CASES / name, *options.split())
    assert [read[key] for key in ("n_events", "ra_mean", "dec_mean", "log10e_max")] == pytest.approx(expected, abs=2e-4)
    assert read["n_dropped"] == left_out
    assert read["warnings"] == []


@pytest.mark.parametrize("name", ["title_as_header_counts.txt", "log_unit_header_counts.csv", "hepdata_counts.csv"])
def test_count_tables(run_json, name):
    found = run_json("compare", CASES / name, CASES / "reference_counts.csv", "--method", "B", "--emin", 19)
    assert found["ln_b"]["B"] == pytest.approx([241.73], abs=0.005)


def test_a_legend_gives_the_unit():
    assert read_energies(CASES / "scaled_unit_in_comment.txt")[0].max() == pytest.approx(17.0792, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [("title_as_header_events.txt", "no header"), ("several_groups.h5", "north (number 1), south (number 2)")],
)
def test_refused_event_lists(run, name, message):
    assert message in run("inspect", CASES / name, status=2).stderr


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "table", "names", "mean"),
    [
        ("comment_marks_in_names.csv", None, ["Cen A", "#2", "%x", "M83"], (116.35, -28)),
        ("bracket_name_catalog.dat", None, ["Gal0001", "Gal0002", "Gal0003", "M87"], (136.9275, -4.4025)),
        ("units_row_catalog.txt", None, ["Blob A", "Blob B", "Blob C"], (120, -10)),
        ("hash_numbered_catalog.csv", None, ["Blob A", "Blob B", "Blob C"], (120, -10)),
        ("vizier_two_tables.tsv", "X_1_first", ["Blob A", "Blob B"], (75, -25)),
        ("vizier_two_tables.tsv", 2, ["Blob C"], (210, 20)),
    ],
)
def test_catalogues(name, table, names, mean):
    targets = read_catalog(CASES / name, table=table)
    assert [target.name for target in targets] == names
    assert np.mean([(target.ra, target.dec) for target in targets], axis=0) == pytest.approx(mean)


def test_a_catalogue_of_two_tables_says_so():
    with pytest.raises(InputError, match=r"holds 2 tables: X_1_first .*X_1_second .*--table"):
        read_catalog(CASES / "vizier_two_tables.tsv")


def test_the_advice_for_a_word_in_a_catalogue_works(tmp_path):
    with pytest.raises(InputError, match=r"line 2: 'tbd' .* Write a number there\.$"):
        read_catalog(CASES / "blank_advice_catalog.csv")
    (tmp_path / "mended.csv").write_text((CASES / "blank_advice_catalog.csv").read_text().replace("tbd", "30"))
    assert len(read_catalog(tmp_path / "mended.csv")) == 2


def test_a_cube_with_an_nside_for_each_band_is_uniform():
    shares = load_exposure(CASES / "cube_nside_8_4.fits").pixel_integrals(4)
    assert shares == pytest.approx(np.full((2, 192), 1 / 192))


def test_radecsys_says_that_a_cube_is_equatorial():
    assert load_exposure(CASES / "cube_radecsys.fits").frame == "equatorial"
    with pytest.raises(InputError, match=r"equatorial \(RADECSYS = FK5\)"):
        load_exposure(CASES / "cube_radecsys.fits", frame="galactic")


def test_a_map_needs_no_column_names():
    stored = np.frombuffer((CASES / "exposure_without_ttype.fits").read_bytes(), ">f8", 768, offset=2 * 2880)
    assert load_exposure(CASES / "exposure_without_ttype.fits").pixel_integrals(8)[0] == pytest.approx(
        stored / stored.sum()
    )
