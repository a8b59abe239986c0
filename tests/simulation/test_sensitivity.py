import itertools
import warnings

import numpy as np
import pytest
from astropy.coordinates import angular_separation
from scipy import stats

from skyodds import InputError, Source, Spectrum, compare, ln_bayes_a, ln_bayes_b, sensitivity, simulate
from skyodds.simulation.points import crossing

EDGES = np.arange(190, 205, 2) / 10
SMALL = {"n_events": 4000, "bins": EDGES, "realisations": 500, "seed": 1}
BAND = {"ln_b_{}_low": 0.16, "ln_b_{}": 0.5, "ln_b_{}_high": 0.84}


def test_the_band_is_that_of_skies_simulated_event_by_event():
    """A top-hat of a tenth of the sky, with 120 background events and 30 from a source."""
    radius, skies = np.degrees(np.arccos(0.8)), 300
    rng, found = np.random.default_rng(2), {"A": [], "B": []}
    for seed in range(skies):
        n_background, n_source = rng.poisson([1200, 30])
        source = Source((0, 0), n_events=n_source, spectrum=1.8)
        events = simulate(n_background + n_source, sources=source, seed=seed)
        inside = np.degrees(angular_separation(*np.radians([events.ra, events.dec]), 0, 0)) <= radius
        a, b = (np.histogram(events.log10e[part], EDGES)[0] for part in (inside, ~inside))
        found["A"].append(ln_bayes_a(a, b, 0.1, by_threshold=True).max())
        found["B"].append(ln_bayes_b(a, b, by_threshold=True).max())
    region = {"at": "0,0", "radius": radius, "exposure": "uniform"}
    forecast = sensitivity(
        1.8, n_events=1200, excess=True, contamination="80%", bins=EDGES, realisations=10_000, seed=3, **region
    )
    row = forecast.by_events(1200)[0]
    for method, values in found.items():
        checks = [(np.sum(values <= row[column.format(method)]), share) for column, share in BAND.items()]
        checks.append((np.sum(values >= np.log(100)), row[f"power_{method}"]))
        assert min(stats.binomtest(int(count), skies, share).pvalue for count, share in checks) > 0.001


def test_without_excess_the_region_holds_its_share_of_the_events():
    experiment = sensitivity(
        1, background=Spectrum.from_bins([19, 20, 21], [9, 1]), n_events=1000, weight=0.2, contamination=0.25
    )._experiment
    np.testing.assert_allclose(experiment.expected(), [[45 + 75, 5 + 75], [720, 80]])


def test_a_top_hat_has_the_weight_of_the_collaboration_s_centaurus_region():
    # 152.0 of 1,621 events. Their zenith bands weigh by event counts and these by aperture, which is nearly the same.
    forecast = sensitivity(2, at="201.4,-43.0", radius="27 deg", exposure="auger", **SMALL)
    np.testing.assert_allclose(forecast._experiment.weight, 152.0 / 1621, rtol=0.002)


def test_each_answer_reaches_the_target_in_fresh_experiments():
    options = SMALL | {"weight": 0.1, "target": 1000, "emin": 19.2}
    forecast = sensitivity(2.2, **options | {"realisations": 1000})
    fresh = sensitivity(2.2, **options | {"realisations": 4000, "seed": 2})
    tolerance = 4 * np.sqrt(0.25 / 1000 + 0.25 / 4000)
    for method in "AB":
        powers = [
            *fresh.by_events(list(forecast.events_needed()[method].values()))[f"power_{method}"],
            *fresh.by_contamination(forecast.largest_contamination()[method])[f"power_{method}"],
            *fresh.by_index_difference(forecast.resolved_index_difference()[method]["harder"])[f"power_{method}"],
        ]
        assert powers == pytest.approx([0.16, 0.5, 0.84, 0.5, 0.5], abs=tolerance)
    assert forecast.events_needed(1e6)["A"]["median"] > forecast.events_needed()["A"]["median"]


def test_an_index_difference_tilts_every_part_of_the_background():
    tilt = sensitivity(1, background="2.6,19.5,4", weight=0.1, **SMALL).by_index_difference(-0.5)[0]
    same = sensitivity("2.1,19.5,3.5", background="2.6,19.5,4", weight=0.1, **SMALL).by_contamination(0)[0]
    assert list(tilt)[1:] == pytest.approx(list(same)[1:])


def test_no_number_of_events_tells_equal_spectra_apart():
    forecast = sensitivity("auger", weight=np.linspace(0.05, 0.3, 7), **SMALL)
    assert np.isnan([*forecast.events_needed()["A"].values(), forecast.largest_contamination()["A"]]).all()
    assert "over 1e+12" in repr(forecast) and "none is low enough" in forecast._repr_html_()


def test_a_drawn_seed_repeats_the_forecast_in_any_order():
    first = sensitivity(2, weight=0.1, **SMALL | {"seed": None})
    again = sensitivity(2, weight=0.1, **SMALL | {"seed": first.seed})
    assert np.array_equal(first.by_contamination("0:100:50%"), again.by_contamination([1, 0.5, 0])[::-1])


def test_a_crossing_is_found_although_the_evidence_falls_again():
    assert crossing(lambda x: 1 - (x - 3) ** 2, 0, 10) == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Describe the region"),
        ({"at": "Cen A"}, "Describe the region"),
        ({"weight": 0.1, "radius": 5}, "Describe the region"),
        ({"weight": 5}, "above 0 and below 1"),
        ({"weight": [0.1, 0.2]}, "each of the 7 bins"),
        ({"at": "0,-80", "exposure": "ta"}, "holds none"),
        ({"at": "0,-80", "exposure": "auger", "radius": 180}, "holds all"),
        ({"weight": 0.1, "contamination": 30}, "from 0 to 1"),
        ({"weight": 0.1, "excess": True}, "With --excess"),
        ({"weight": 0.1, "target": 0.5}, "above 1"),
        ({"weight": 0.1, "realisations": 10**9}, "--realisations"),
        ({"weight": 0.1, "n_events": 0}, "number of events"),
        ({"weight": 0.1, "emin": 19.1}, "lower edge"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        sensitivity(2, **SMALL | options)


def test_method_d_is_forecast_as_compare_finds_it():
    forecast = sensitivity(2.2, weight=0.1, method="D,B", **SMALL | {"realisations": 200})
    rng = np.random.default_rng(4)
    means = 400 * Spectrum(2.2).probabilities(EDGES), 3600 * Spectrum.auger().probabilities(EDGES)
    with warnings.catch_warnings(action="ignore"):
        found = np.array([compare(*map(rng.poisson, means), method="D", bins=EDGES).ln_b["D"][0] for _ in range(60)])
    row = forecast.by_events(4000)[0]
    for column, share in BAND.items():
        assert stats.binomtest(int(np.sum(found <= row[column.format("D")])), len(found), share).pvalue > 0.001
    assert row["ln_b_D"] == forecast.by_threshold()["ln_b_D"][0]
    assert "ln_b_A" not in row.colnames


def test_long_work_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr("skyodds.support.progress._FIRST_LINE_SECONDS", 0)
    clock = itertools.count()
    monkeypatch.setattr("rich.console.monotonic", lambda: next(clock))
    sensitivity(2, weight=0.1, progress=True, **SMALL).events_needed()
    assert "Experiments:" in capsys.readouterr().err
