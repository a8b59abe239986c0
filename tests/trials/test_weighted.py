"""Weighted skies against exact enumeration and closed forms. scripts/tail-check has the long comparisons."""

import pickle

import healpy as hp
import numpy as np
import pytest
from scipy.stats import binom, chisquare, hypergeom, kstest

from skyodds import Events, InputError, scan_region, scan_sky, simulate
from skyodds.exposure.load import load_exposure
from skyodds.methods.interface import Method
from skyodds.methods.registry import METHODS
from skyodds.regions.tophats import TophatList
from skyodds.search.observed import survey
from skyodds.trials.nulls import NullSkies
from skyodds.trials.plan import TrialPlan
from skyodds.trials.run import calibrate
from skyodds.trials.weighted.directions import Side
from skyodds.trials.weighted.job import weighted_job
from trials.enumeration import CASES, auger

pytestmark = pytest.mark.filterwarnings("ignore::skyodds.SkyoddsWarning")


def assert_agrees(found, exact):
    assert found["reliable"]
    assert found["relative_error"] < 0.2
    assert abs(found["p"] - exact) < 3.5 * found["error"]


def compare(case, method, wanted_p):
    """At a score that skies do take, so that much of p is ties."""
    search = CASES[case].search(method)
    scores, exact = CASES[case].exact_tail(search)
    nearest = np.abs(np.log(np.maximum(exact, 1e-300) / wanted_p)).argmin()
    assert wanted_p / 5 < exact[nearest] < wanted_p * 5
    observed = np.full((1, search.regions.n_centres), scores[nearest])
    _, tail = calibrate(search, observed, TrialPlan(seed=1, jobs=1, tail=200))
    assert_agrees(tail.estimate(method, scores[nearest]), exact[nearest])


@pytest.mark.parametrize(
    ("case", "method", "wanted_p"),
    [
        *(("overlapping caps", method, 1e-12) for method in ("A", "C", "counts")),
        *(("overlapping caps, permuted", method, 1e-12) for method in ("B", "D")),
        ("overlapping caps", "C", 0.5),
        ("two zenith bands", "A", 1e-12),
        ("two zenith bands, permuted", "B", 1e-9),
        ("two observatories", "C", 1e-12),
        ("two observatories, permuted", "D", 1e-12),
        ("edge of the field of view", "A", 1e-12),
        ("nearly the whole sky", "A", 1e-12),
        ("exposure cube", "counts", 1e-12),
        ("top bins, redrawn", "A", 1e-6),
        ("top bins, permuted", "B", 1e-6),
    ],
)
def test_it_equals_exact_enumeration(case, method, wanted_p):
    compare(case, method, wanted_p)


class Contrast(Method):
    """A user's method, on a scale of its own: the last bin's count against the first one's."""

    name = "contrast"
    title = "a toy"
    scans_thresholds = False

    def score(self, counts):
        inside = counts.inside.sum(axis=2)
        return 100.0 * (inside[..., -1:] - inside[..., :1])


class Annulus(Contrast):
    def score(self, counts):
        return np.diff(counts.inside.sum(axis=(2, 3)), axis=1, prepend=0)[..., None].astype(float)


def test_a_method_needs_no_mixture_of_its_own(monkeypatch):
    monkeypatch.setitem(METHODS, "contrast", Contrast)
    events = Events(ra=[0] * 40, dec=[-50] * 20 + [80] * 20, log10e=[19.05] * 20 + [19.15] * 20)
    found = scan_region(events, (0, 90), exposure="uniform", radius=60, method="contrast", tail=200, seed=1, jobs=1)
    assert_agrees(found.tail_p["contrast"], (0.25 * 0.75) ** 20)


def test_a_method_that_mixes_radii_is_refused(monkeypatch):
    monkeypatch.setitem(METHODS, "contrast", Annulus)
    events = Events(ra=[0] * 40, dec=[-50] * 20 + [40] * 20, log10e=[19.05] * 40)
    with pytest.raises(InputError, match="cannot weight method contrast"):
        scan_region(events, (0, 90), exposure="uniform", radius=[45, 60], method="contrast", tail=200, seed=1, jobs=1)


def test_pixels_of_which_one_alone_can_reach_the_score():
    """The five highest events share a pixel, and no other pixel holds as many."""
    rng = np.random.default_rng(1)
    ra = np.append(rng.uniform(0, 360, 200), [10] * 5)
    dec = np.append(rng.uniform(-60, 0, 200), [40] * 5)
    events = Events(ra=ra, dec=dec, log10e=[19.05] * 200 + [19.15] * 5)
    found = scan_sky(events, pixels=True, nside=16, method="B", tail=200, seed=1, jobs=1)
    assert_agrees(found.tail_p["B"], hypergeom.pmf(5, 205, 5, 5))


def test_a_whole_sky_search_agrees_with_plain_skies():
    events = simulate(150, exposure="auger", seed=4)
    found = scan_sky(
        events, exposure="auger", nside=2, radius=[30, 35], method="A", trials=4000, tail=300, seed=1, jobs=1
    )
    score = np.nanmax(found.ln_b["A"])
    plain = found._trials.significance("A", score)
    weighted = found.tail_p["A"]
    assert weighted["reliable"]
    assert abs(weighted["p"] - plain["p"]) < 3 * np.hypot(weighted["error"], plain["p"] / np.sqrt(plain["k"]))


@pytest.mark.parametrize("shape", ["band", "mask"])
def test_shapes_under_a_dipole_have_their_binomial_p(shape):
    """A region's share is its area times 1 + amplitude x its mean sine of the declination."""
    events = Events(ra=[45] * 60, dec=[-50] * 10 + [60] * 50, log10e=[19.05] * 60)
    if shape == "band":
        region = {"band": "dec:30:90"}
        share = (1 + 0.5 * 0.75) / 4
    else:
        region = {"mask": 1.0 * (np.arange(12) < 4), "mask_frame": "equatorial"}
        share = (1 + 0.5 * np.sin(np.radians(hp.pix2ang(256, np.arange(256**2), nest=True, lonlat=True)[1])).mean()) / 3
    found = scan_region(
        events, **region, exposure="uniform", dipole=(0.5, "0,90"), method="counts", tail=200, seed=1, jobs=1
    )
    assert_agrees(found.tail_p["counts"], binom.sf(49, 60, share))


def test_an_astronomical_score_has_its_exact_p():
    events = Events(ra=[0] * 3000, dec=[-50] * 2400 + [85] * 600, log10e=[19.05] * 3000)
    found = scan_region(events, (0, 90), exposure="uniform", radius=10, method="counts", tail=200, seed=1, jobs=1)
    exact = np.logaddexp.reduce(binom.logpmf(np.arange(600, 3001), 3000, np.sin(np.radians(5)) ** 2))
    assert exact < -1400
    assert found.tail_p["counts"]["ln_p"] == pytest.approx(exact, abs=3.5 * found.tail_p["counts"]["relative_error"])
    assert found.tail_p["counts"]["reliable"]


def test_directions_in_a_sliver_follow_the_exposure():
    cap = TophatList(np.zeros(1), np.array([90.0]), np.array([45.3]))
    share = 1 - auger(44.7, 1, 0)
    side = Side(load_exposure("auger"), 1, lambda ra, dec: cap.depth(0, 0, ra, dec), share, inside=True)
    ra, dec = side.draw(2000, np.random.default_rng(1))
    assert share < 1e-4
    assert kstest(ra / 360, "uniform").pvalue > 0.01
    edges = np.linspace(44.7, 44.8, 5)
    expected = np.diff([auger(edge, 1, 0) for edge in edges])
    assert chisquare(np.histogram(dec, edges)[0], 2000 * expected / expected.sum()).pvalue > 0.01


def test_a_cluster_s_copy_of_the_job_draws_the_same_skies():
    search = CASES["two observatories"].search("A")
    job = weighted_job(search, NullSkies(search.sample, "redraw"), survey(search, jobs=1, progress=False).scores)
    whole = job.run(1, 0, 12)
    part = pickle.loads(pickle.dumps(job)).run(1, 7, 12)
    np.testing.assert_array_equal(part.maxima, whole.maxima[:, 7:])
    np.testing.assert_array_equal(part.ln_weights, whole.ln_weights[:, 7:])
