import healpy as hp
import numpy as np

from planted_maps import full_map, planted_events, quiet_scan, stored
from skyodds import simulate


def test_export_writes_the_posterior_and_says_what_it_is_worth(run, run_json, tmp_path):
    path, output = stored(full_map(), tmp_path), tmp_path / "prob.fits"
    assert "sky-wide Bayes factor" in run("export", path, "-o", output).stdout
    assert "--overwrite" in run("export", path, "-o", output, status=2).stderr
    result = run_json("export", path, "-o", output, "--method", "A", "--overwrite")
    assert (result["method"], result["sky_ln_b"]) == ("A", full_map().sky_ln_b["A"])
    assert np.array_equal(hp.read_map(output), full_map().table["PROB_A"])


def test_export_never_replaces_its_map_and_needs_a_posterior(run, tmp_path):
    path = stored(quiet_scan(planted_events(), nside=1, method="B"), tmp_path)
    assert "is an input" in run("export", path, "-o", path, "--overwrite", status=2).stderr
    assert "--exposure" in run("export", path, "-o", tmp_path / "prob.fits", status=2).stderr


def test_a_deficit_gets_a_warning_and_no_area(run, tmp_path):
    events = simulate(3000, seed=1)
    with_hole = events[(np.abs(events.ra - 100) > 15) | (np.abs(events.dec) > 15)]
    path = stored(quiet_scan(with_hole, exposure="uniform", nside=8, method="C"), tmp_path)
    result = run("export", path, "-o", tmp_path / "prob.fits")
    assert "is a deficit" in result.stderr
    assert "square degrees" not in result.stdout
