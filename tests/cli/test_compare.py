import astropy.units as u
import pytest
from astropy.io import fits
from astropy.table import Table


@pytest.fixture
def tables(tmp_path):
    for name, counts, exposure in (("one$x_$.csv", (10, 5, 1), 1), ("two.csv", (100, 20, 2), 9)):
        rows = (f"19.{place},19.{place + 1},{count},{exposure}\n" for place, count in enumerate(counts))
        (tmp_path / name).write_text("log10e_min,log10e_max,counts,exposure\n" + "".join(rows))
    return tmp_path / "one$x_$.csv", tmp_path / "two.csv"


def test_json_holds_the_counts_and_ln_b(run_json, tables):
    result = run_json("compare", *tables)
    assert (result["n_one"], result["n_two"], result["thresholds"]) == ([10, 5, 1], [100, 20, 2], [19, 19.1, 19.2])
    assert [result["ln_b"][method][0] for method in "AB"] == pytest.approx([-3.116674408706, -0.6174267602684])
    assert (result["chi2"]["p"][-1], result["chi2"]["sparse"]) == (None, [True, True, False])


def test_the_summary_the_table_and_the_figure(run, tables, tmp_path):
    result = run("compare", *tables, "-o", tmp_path / "out.ecsv", "--plot", tmp_path / "out.png")
    assert "Method A: ln B = -3.12 from 19;" in result.stdout
    assert "too sparse" in result.stderr
    assert Table.read(tmp_path / "out.ecsv")["ln_b_B"][0] == pytest.approx(-0.6174267602684)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_each_list_may_have_its_own_column_and_unit(run_json, tmp_path):
    (tmp_path / "a.txt").write_text("1 10\n2 11\n3 100\n4 14\n5 130\n")
    (tmp_path / "b.txt").write_text("19.0 7\n19.05 8\n20.0 9\n")
    options = ["--energy-column", 2, "--energy-column", 1, "--energy-unit", "EeV", "--energy-unit", "log10eV"]
    options += ["--bins", "19,20,21", "--exposure-one", "1,3", "--exposure-two", 1, "--energy-shift", "-10:0:5%"]
    result = run_json("compare", tmp_path / "a.txt", tmp_path / "b.txt", *options)
    assert (result["n_one"], result["n_two"], result["weight"]) == ([3, 2], [2, 1], [0.5, 0.75])
    assert result["energy_shift"]["shifts"] == [-0.1, -0.05, 0]
    assert set(result["energy_shift"]["weakest"]["A"]) == {"ln_b", "shift", "log10e_min"}


def test_published_lists_with_different_cuts_draw_a_warning(run, auger_2022, real_data):
    result = run("compare", auger_2022, real_data("auger_2014.txt"))
    assert all("auger_2014.txt begins only at" in stream for stream in (result.stdout, result.stderr))


def test_outputs_are_checked_first_and_never_replace_an_input(run, tables, tmp_path):
    before = tables[1].read_text()
    assert "is an input" in run("compare", *tables, "-o", tables[1], "--overwrite", status=2).stderr
    assert ".png" in run("compare", *tables, "-o", tmp_path / "out.csv", "--plot", "out.jpg", status=2).stderr
    assert tables[1].read_text() == before
    assert not (tmp_path / "out.csv").exists()


def test_two_tables_of_one_file(run, run_json, tmp_path):
    path = tmp_path / "both.fits"
    lists = {"NORTH": [11, 12, 130], "SOUTH": [14, 150, 160, 170]}
    hdus = [fits.BinTableHDU(Table({"E": values * u.EeV}), name=name) for name, values in lists.items()]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path)
    result = run_json("compare", path, path, "--table", "SOUTH", "--table", "NORTH", "--bins", "19,20,21")
    assert (result["n_one"], result["n_two"], result["cautions"]) == ([1, 3], [2, 1], [])
    assert "is an input" in run("compare", f"{path}[1]", f"{path}[2]", "-o", path, "--overwrite", status=2).stderr
