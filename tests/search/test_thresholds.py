import shlex

import astropy.units as u
import numpy as np
import pytest

from skyodds import InputError, SkyoddsWarning, scan_region, scan_sky, simulate

EVENTS = simulate(500, seed=1)


def test_augers_threshold_scan(run, run_json, auger_2022):
    search = ["region", auger_2022, "--at", "201.4,-43", "--radius", 27, "--exposure", "auger", "--method", "counts"]
    assert "95 highest events" in run(*search, "--bins", "32:80:1EeV").stderr
    found = run_json(*search, "--bins", "32:80:1EeV", "--open-top")
    assert (found["warnings"], found["n_events"], len(found["thresholds"])) == ([], 2635, 49)
    (region,) = found["regions"]
    assert (region["observed"][6], round(region["expected"][6], 1)) == (215, 152.0)
    assert run_json(*shlex.split(found["command"])[1:]) == found
    printed = run(*search, "--emin", "38EeV").stdout
    assert "from 38 EeV" in printed
    assert "215 events, 152.0 expected" in printed
    assert "19.5798" not in printed


@pytest.mark.parametrize("emin", ["38EeV", 38 * u.EeV, float(np.log10(38e18)), "5EeV"])
def test_the_default_bins_start_at_a_lone_threshold(emin):
    found = scan_sky(EVENTS, nside=1, emin=emin)
    lowest = np.log10(5e18 if isinstance(emin, str) and emin == "5EeV" else 38e18)
    assert found.thresholds.tolist() == [found.edges[0]] == [pytest.approx(lowest)]
    np.testing.assert_allclose(np.diff(found.edges), 0.1)
    assert found.totals.sum() == np.count_nonzero(EVENTS.log10e >= lowest)


def test_a_threshold_on_a_default_edge_keeps_the_bins_below():
    assert scan_sky(EVENTS, nside=1, emin=19.3).totals.sum() == 500


@pytest.mark.parametrize("last", [19.5, EVENTS.log10e.max(), 22])
def test_an_open_top_takes_every_higher_event(last):
    found = scan_region(EVENTS, "Cen A", bins=[19, last], open_top=True)
    assert found.totals.tolist() == [np.count_nonzero(EVENTS.log10e < last), np.count_nonzero(EVENTS.log10e >= last)]


def test_only_high_events_that_are_left_out_deserve_a_warning():
    assert scan_sky(EVENTS, nside=1, bins="19.3,21").provenance["warnings"] == []
    with pytest.warns(SkyoddsWarning, match="--open-top"):
        scan_sky(EVENTS, nside=1, bins="19,19.3")


@pytest.mark.parametrize(
    ("options", "cure"),
    [({"open_top": True}, "Give --bins"), ({"emin": "900EeV"}, "No event"), ({"emin": "19,20"}, "one")],
)
def test_bad_input(options, cure):
    with pytest.raises(InputError, match=cure):
        scan_sky(EVENTS, nside=1, **options)


@pytest.mark.parametrize(
    "command",
    [
        ["compare", "ONE", "TWO", "--emin", "38EeV", "--energy-shift", "10%"],
        ["compare", "ONE", "TWO", "--bins", "32,38,50,200EeV", "--emin", "38EeV"],
        ["sensitivity", "--spectrum", "2", "-n", "1000", "--weight", "0.05", "--emin", "38EeV", "--realisations", "20"],
    ],
)
def test_the_studies_print_energies_as_they_were_given(run, tmp_path, command):
    for seed, name in enumerate(("ONE", "TWO")):
        run("simulate", "-n", 2000, "--seed", seed, "-o", tmp_path / f"{name}.ecsv")
    printed = run(*(tmp_path / f"{word}.ecsv" if word in ("ONE", "TWO") else word for word in command)).stdout
    assert "38 EeV" in printed
    assert "19.5798" not in printed
