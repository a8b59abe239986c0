import numpy as np
import pytest
from scipy.stats import binom

from skyodds import Prior
from skyodds.sources.tophat_excess import fit_source

EDGES = 19 + np.arange(9) / 10
TOTALS = np.array([1200, 800, 500, 300, 150, 60, 25, 8])
W = np.full(8, 0.05)


def chances(excess, hardening):
    shape = 10 ** (np.multiply.outer(hardening, EDGES[:-1] - 19))
    rate = 1 + np.asarray(excess)[..., None] * shape / np.average(shape, axis=-1, weights=TOTALS)[..., None]
    return np.where(rate.min(axis=-1, keepdims=True) > 0.05, W * rate / (1 + W * (rate - 1)), np.nan)


def test_quantiles_equal_those_of_a_plain_grid():
    inside = np.array([65, 52, 31, 25, 15, 8, 3, 2])
    fit = fit_source(inside, TOTALS, W, EDGES, Prior(hardenings=(-1, 2)))
    excess, hardening = np.linspace(-0.3, 1, 521)[:-1] + 0.00125, np.linspace(-2, 3, 251)[:-1] + 0.01
    mass = np.nan_to_num(binom.pmf(inside, TOTALS, chances(*np.meshgrid(excess, hardening))).prod(axis=-1))
    for name, values, marginal in (("excess", excess, mass.sum(axis=0)), ("hardening", hardening, mass.sum(axis=1))):
        expected = np.interp(
            [0.5, 0.1587, 0.8413, 0.025, 0.975], (marginal.cumsum() - marginal / 2) / mass.sum(), values
        )
        found = [fit[name]["median"], *fit[name]["68"], *fit[name]["95"]]
        np.testing.assert_allclose(found, expected, atol=0.03 * (expected[2] - expected[1]))


@pytest.mark.parametrize(("excess", "hardening"), [(0.8, 1.0), (-0.3, 0.0), (2, -0.5)])
def test_a_million_events_pin_the_source_down(excess, hardening):
    totals = 400 * TOTALS
    fit = fit_source(np.round(totals * chances(excess, hardening)), totals, W, EDGES, Prior())
    for name, truth, width in (("excess", excess, 0.04), ("hardening", hardening, 0.15)):
        low, high = fit[name]["68"]
        assert low < truth < high < low + width
    assert fit["shape_ln_b"] > 100 if hardening else fit["shape_ln_b"] < -1


def test_more_flux_alone_is_no_evidence_of_another_shape():
    rng = np.random.default_rng(2)
    same, harder = (
        [fit_source(rng.binomial(TOTALS, chances(1.0, g)), TOTALS, W, EDGES, Prior())["shape_ln_b"] for _ in range(30)]
        for g in (0.0, 1.5)
    )
    assert np.median(same) < -1
    assert np.median(harder) > 5


def test_one_bin_has_no_shape_and_no_exposure_no_source():
    assert np.isnan(fit_source(np.array([9]), np.array([50]), W[:1], EDGES[:2], Prior())["shape_ln_b"])
    assert fit_source(0 * TOTALS, TOTALS, 0 * W, EDGES, Prior()) is None


def test_too_few_events_outside_give_no_fit():
    edges, w = np.array([19.0, 19.1, 19.2]), np.full(2, 0.02)
    assert fit_source(np.array([3, 0]), np.array([8, 4]), w, edges, Prior()) is None
    assert fit_source(np.array([3, 0]), np.array([9, 4]), w, edges, Prior())["excess"]["median"] > 0
