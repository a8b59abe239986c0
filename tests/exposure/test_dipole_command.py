"""What a user of --dipole and --fit-dipole sees."""

import shlex

import pytest

SEARCH = ("--exposure", "auger", "--nside", 16, "--radius", "15,30,45", "--jobs", 1)


@pytest.fixture(scope="module")
def dipole_sky(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("dipole") / "dipole.ecsv"
    options = "--emin", "8EeV", "--exposure", "auger", "--dipole", 0.074, "97,-38", "--seed", 1
    run("simulate", "-n", 45000, *options, "-o", path)
    return path


def test_a_dipole_is_not_reported_as_a_source(run, dipole_sky, tmp_path):
    said = run("scan", dipole_sky, *SEARCH, "-o", tmp_path / "map.fits").stdout
    assert "A dipole explains the sky better" in said
    assert "--fit-dipole" in said
    assert "strong evidence" not in said.lower()
    assert "square degrees" not in said


@pytest.mark.parametrize(
    "options",
    [
        ("--dipole", 0.08, "97,-38", "--dipole-index", 0.1, "--dipole-energy", "20EeV"),
        ("--fit-dipole", "--dipole-index", "fit"),
    ],
)
def test_with_it_in_the_null_sky_nothing_is_found_and_the_command_repeats(run_json, dipole_sky, tmp_path, options):
    found = run_json(
        "scan", dipole_sky, *SEARCH, "--method", "C", "--trials", 9, "--seed", 1, *options, "-o", tmp_path / "map.fits"
    )
    assert found["sky_ln_b"]["C"] < 2
    assert found["significance"]["C"]["k"] < 7  # null skies that lacked the dipole would all score higher
    assert found["dipole"]["amplitude"] == pytest.approx(0.074, abs=0.02)
    assert found["dipole_check"]["outcome"] == "none"
    again = run_json(*shlex.split(found["command"])[1:], "-o", tmp_path / "again.fits")
    for key in ("dipole", "sky_ln_b", "significance"):
        assert again[key] == found[key]
