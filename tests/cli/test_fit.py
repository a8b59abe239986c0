import shlex

import pytest
from astropy.table import Table


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    source = ["--source", "Cen A", 6, 50, "auger"]
    run("simulate", "-n", 600, "--exposure", "auger", *source, "--seed", 1, "-o", folder / "sky.ecsv")
    (folder / "galaxies.csv").write_text("name,ra,dec,flux\nCen A,201.37,-43.02,2\nNGC 253,11.89,-25.29,1\n")
    return folder


def test_the_recorded_command_gives_the_same_fit(run_json, folder):
    options = ["--catalog", folder / "galaxies.csv", "--weight-column", "flux", "--emin", "10,15,20EeV"]
    options += ["--dipole", 0.05, "100,-24", "--total-exposure", 3000, "--trials", 20, "--tail", 20, "--jobs", 1]
    first = run_json("fit", folder / "sky.ecsv", "--exposure", "auger", *options)
    assert first["post_trial_p"] == {"TS": 1 / 21}
    assert first["tail_p"]["TS"]["p"] < 1e-6
    assert run_json(*shlex.split(first["command"])[1:]) == first


def test_the_text_leads_with_the_answer_and_the_files_are_written(run, folder):
    outputs = ["-o", folder / "fit.ecsv", "--plot", folder / "fit.png"]
    lines = run("fit", folder / "sky.ecsv", "--exposure", "auger", "--at", "Cen A", "--free-position", *outputs).stdout
    assert lines.splitlines()[1].startswith("  Very strong evidence of a source near Cen A")
    assert "energy resolution is not unfolded" in lines
    assert f"TS = {Table.read(folder / 'fit.ecsv')['TS'][0]:.2f}" in lines
    assert Table.read(folder / "fit.ecsv").meta["simulated"]
    assert (folder / "fit.png").stat().st_size > 20_000


def test_a_blank_weight_is_an_error_that_gives_its_line(run, folder):
    (folder / "blank.csv").write_text("ra,dec,flux\n10,0,1\n20,0,\n")
    options = ["--exposure", "auger", "--catalog", folder / "blank.csv", "--weight-column", "flux"]
    assert "line 3" in run("fit", folder / "sky.ecsv", *options, status=2).stderr
