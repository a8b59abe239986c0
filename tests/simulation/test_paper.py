"""The numbers that BenZvi et al. 2011 publish, within three Monte Carlo errors and their own rounding."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from skyodds import Spectrum, ln_bayes_b, posterior_probability, sensitivity
from skyodds.comparison.statistics import chi_square

EDGES = np.arange(186, 205) / 10
SINGLE, BROKEN = Spectrum(2.59), Spectrum([2.59, 4.3], breaks=[19.46])
REALISATIONS = 3000


def error_of_median(low, high):
    """From the ends of the 68% band."""
    return np.sqrt(np.pi / 2) * (high - low) / 2 / np.sqrt(REALISATIONS)


def counts(pairs, realisations):
    rng = np.random.default_rng(2011)
    return [rng.poisson(size * spectrum.probabilities(EDGES), (realisations, 18)) for spectrum, size in pairs]


@pytest.mark.parametrize(
    ("n_events", "published"),
    [(14_519, {"A": 0.25, "B": None}), (29_038, {"A": 0.47, "B": 0.11}), (43_557, {"A": 0.57, "B": 0.28})],
)
def test_the_largest_contamination(n_events, published):
    forecast = sensitivity(
        SINGLE, background=BROKEN, n_events=n_events, weight=0.05, realisations=REALISATIONS, seed=2011
    )
    for method, ours in forecast.largest_contamination().items():
        if published[method] is None:
            assert np.isnan(ours)
            continue
        before, at, after = forecast.by_contamination(published[method] + np.array([-0.1, 0, 0.1]))
        slope = (before[f"ln_b_{method}"] - after[f"ln_b_{method}"]) / 0.2
        error = error_of_median(at[f"ln_b_{method}_low"], at[f"ln_b_{method}_high"]) / slope
        assert error < 0.01
        assert ours == pytest.approx(published[method], abs=3 * error + 0.005)


def test_the_median_chi_square_p_and_posterior():
    a, b = counts([(SINGLE, 10_000), (BROKEN, 10_000)], REALISATIONS)
    posterior = posterior_probability(ln_bayes_b(a, b), same=True)
    for values, published in ((chi_square(a, b).p[:, 0], 4.4e-18), (posterior, 9.6e-12)):
        low, median, high = np.quantile(np.log(values), [0.16, 0.5, 0.84])
        assert median == pytest.approx(np.log(published), abs=3 * error_of_median(low, high))


@pytest.mark.parametrize(("sizes", "direction"), [((10_000, 10_000), -1), ((726, 13_793), 1)])
def test_sparse_bins_make_the_chi_square_timid_for_equal_samples_and_rash_for_unequal_ones(sizes, direction):
    trials, level = 40_000, 0.05
    alarms = np.sum(chi_square(*counts([(BROKEN, size) for size in sizes], trials)).p[:, 0] < level)
    assert direction * (alarms - trials * level) > 4 * np.sqrt(trials * level)


def test_the_script_draws_ten_figures(tmp_path):
    main = runpy.run_path(Path(__file__).resolve().parents[2] / "scripts" / "reproduce-paper")["main"]
    main([str(tmp_path), "--realisations", "20"], standalone_mode=False)
    assert len({path.read_bytes() for path in tmp_path.glob("paper-*.png")}) == 10
    assert "Largest contamination, 43,557 events" in (tmp_path / "paper.txt").read_text()
