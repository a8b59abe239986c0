import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table

from skyodds import Source, read_events, scan_sky, simulate

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "data" / "simulated_auger_sky.ecsv"
SKY = ["-n", 300, "--exposure", "auger", "--spectrum", "2,40EeV,4", "--emin", "20EeV", "--dipole", 0.1, "100,-24"]
SOURCES = ["--source", "Cen A", 5, "10%", 1.5, "--source", "10,-20", "3 deg", 7, "auger"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["sky.ecsv", "sky.csv", "sky.fits"])
def test_the_file_holds_the_events_of_the_function(run, tmp_path, name):
    said = run("simulate", *SKY, *SOURCES, "--seed", 5, "-o", tmp_path / name).stdout
    sources = [
        Source("Cen A", spread=5, share=0.1, spectrum=1.5),
        Source("10,-20", spread=3, n_events=7, spectrum="auger"),
    ]
    events = simulate(
        300, exposure="auger", spectrum="2,40EeV,4", emin="20EeV", dipole=(0.1, 100, -24), sources=sources, seed=5
    )
    read = read_events(tmp_path / name)
    for column in ("ra", "dec", "log10e", "zenith"):
        np.testing.assert_allclose(getattr(read, column), getattr(events, column), atol=1e-12, rtol=0)
    assert not any("no unit" in note for note in read.origin.notes)
    assert any("are simulated" in note for note in read.origin.notes)
    assert "300 simulated events" in said and "7 are from RA 10, Dec -20" in said


def test_every_format_says_that_it_is_simulated_and_how(run_json, tmp_path):
    seeds = {kind: run_json("simulate", *SKY, "-o", tmp_path / f"a.{kind}")["seed"] for kind in ("ecsv", "csv", "fits")}
    meta, header = Table.read(tmp_path / "a.ecsv").meta, fits.getheader(tmp_path / "a.fits", 1)
    assert (meta["simulated"], meta["seed"], meta["settings"]["exposure"]) == (True, seeds["ecsv"], "auger")
    assert (header["SIMULATE"], header["SEED"]) == (True, seeds["fits"])
    assert '"amplitude": 0.1' in header["SETTINGS"]
    assert (tmp_path / "a.csv").read_text().startswith(f"# simulated: true\n# seed: {seeds['csv']}\n")


@pytest.mark.skipif(not shutil.which("fitsverify"), reason="fitsverify is not installed")
def test_fitsverify_accepts_the_list(run, tmp_path):
    run("simulate", *SKY, *SOURCES, "-o", tmp_path / "a.fits")
    assert subprocess.run(["fitsverify", "-q", tmp_path / "a.fits"], check=False).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--source", "Cen A", 5, "2.5", 2], "neither a number of events"),
        (["--source", "Cen A", 5, "many", 2], "percentage"),
        (["--source", "Cen A", 5, "150%", 2], "share"),
        (["--blur", 1], "Add --source"),
        (["--source", "Cen A", 5, 2, 2, "--blur", 1, "--blur", 2], "once for each"),
        (["--source", "Cen A", 5, 2, 2, "--reference-energy", 19], "Add --blur"),
        (["--dipole-index", 1], "Add --dipole"),
        (["--spectrum", "flat"], "Give auger"),
        (["--emin", "32"], "add the unit"),
    ],
)
def test_bad_options_leave_an_earlier_file_alone(run, tmp_path, arguments, message):
    path = tmp_path / "a.csv"
    path.write_text("earlier")
    assert message in run("simulate", "-n", 10, *arguments, "-o", path, "--overwrite", status=2).stderr
    assert path.read_text() == "earlier"


def test_the_example_is_what_its_script_makes(tmp_path):
    runpy.run_path(ROOT / "scripts" / "make-example")["main"]([str(tmp_path / "a.ecsv")], standalone_mode=False)
    made, kept = Table.read(tmp_path / "a.ecsv"), Table.read(EXAMPLE)
    assert np.array_equal(made.as_array(), kept.as_array())
    assert {**made.meta, "creator": ""} == {**kept.meta, "creator": ""}


@pytest.mark.filterwarnings("error")
def test_both_methods_find_the_example_s_source_decisively():
    peaks = scan_sky(read_events(EXAMPLE), exposure="auger", method="A,B", nside=32, radius=15).summary()["peak"]
    regions_and_thresholds = 12 * 32**2 * 14
    for method in "AB":
        peak = peaks[method]
        assert SkyCoord(peak["ra"], peak["dec"], unit="deg").separation(SkyCoord(201.4, -43.0, unit="deg")).deg < 7
        assert peak["ln_b"] > np.log(100 * regions_and_thresholds)


def test_the_number_of_events_may_have_an_exponent(run, run_json, tmp_path):
    assert run_json("simulate", "-n", "1e2", "-o", tmp_path / "a.csv")["n_events"] == 100
    assert "whole number" in run("simulate", "-n", "2.5", "-o", tmp_path / "b.csv", status=2).stderr


def test_shapes_and_blurs_serve_all_sources_or_one_each(run_json, tmp_path):
    extras = ["--shape", "disc", "--blur", 1, "--blur", 0, "--reference-energy", "100EeV", "--dipole-index", 0.8]
    settings = run_json("simulate", *SKY, *SOURCES, *extras, "-o", tmp_path / "a.csv")
    found = [(source["shape"], source.get("blur"), source.get("log10e_reference")) for source in settings["sources"]]
    assert found == [("disc", 1, 20), ("disc", None, None)]
    assert settings["dipole"] == {"amplitude": 0.1, "ra": 100, "dec": -24, "index": 0.8, "log10e_reference": 19}
