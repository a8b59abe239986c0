"""Method D's Z against its definition in high-precision arithmetic, from one event to ten million."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import logsumexp
from scipy.stats import hypergeom

from skyodds.methods.normalisation import exact_ln_z
from skyodds.methods.normalisation_table import NormalisationTable
from skyodds.methods.shape_prior import shape_rates


def ln_z_by_expansion(rates, totals, most):
    """For m from 0 to `most`, by multiplying out the polynomial."""
    with mpmath.workdps(40):
        product = [mpmath.mpf(1)]
        for r, n in zip(map(float, rates), map(int, totals), strict=True):
            factor = [mpmath.binomial(n, a) * mpmath.mpf(r) ** a for a in range(min(n, most) + 1)]
            product = [
                mpmath.fdot((factor[a], product[m - a]) for a in range(len(factor)) if 0 <= m - a < len(product))
                for m in range(min(len(product) + n, most + 1))
            ]
        return [float(mpmath.log(term / mpmath.binomial(int(sum(totals)), m))) for m, term in enumerate(product)]


def ln_z_by_integral(rates, totals, m):
    """Cauchy's integral for the coefficient, by quadrature. For a large m, where the integrand is one narrow peak."""
    with mpmath.workdps(30):
        bins = [(mpmath.mpf(float(r)), int(n)) for r, n in zip(rates, totals, strict=True)]

        def ln_integrand(ln_x):
            return sum(n * mpmath.log(1 + r * mpmath.exp(ln_x)) for r, n in bins) - m * ln_x

        def chances(ln_x):
            return [(1 / (1 + mpmath.exp(-ln_x) / r), n) for r, n in bins]

        saddle = mpmath.mpf(brentq(lambda x: float(sum(n * p for p, n in chances(x)) - m), -40, 40))
        width = sum(n * p * (1 - p) for p, n in chances(saddle)) ** -0.5
        peak = ln_integrand(saddle)
        area = mpmath.quad(
            lambda angle: mpmath.exp(ln_integrand(saddle + 1j * angle) - peak).real,
            [0, min(11 * width, mpmath.pi)],
            method="gauss-legendre",
            maxdegree=5,
        )
        return float(peak + mpmath.log(area / mpmath.pi / mpmath.binomial(int(sum(totals)), m)))


def falling_spectrum(size):
    weights = np.geomspace(1, 1 / size, 9)
    return np.ceil(size * weights / weights.sum()).astype(int)


@given(st.lists(st.tuples(st.floats(-14, 14), st.integers(0, 25)), min_size=1, max_size=5))
def test_any_rates_at_every_m(bins):
    rates = np.exp([ln_rate for ln_rate, _ in bins])
    totals = np.array([n for _, n in bins])
    found = NormalisationTable(rates[None], totals)(np.arange(totals.sum() + 1))
    np.testing.assert_allclose(found[:, 0], ln_z_by_expansion(rates, totals, totals.sum()), rtol=0, atol=1e-9)


@pytest.mark.parametrize("size", [50, 3000, 10**5, 10**7])
@pytest.mark.parametrize("share", [1e-6, 0.02])
def test_the_priors_rates_in_samples_of_any_size(size, share):
    totals = falling_spectrum(size)
    size = int(totals.sum())
    rates = shape_rates(totals, np.array(share))
    table = NormalisationTable(rates, totals)
    few = np.arange(31)
    for k in (9, 35, 66):
        np.testing.assert_allclose(table(few)[:, k], ln_z_by_expansion(rates[k], totals, 30), rtol=0, atol=1e-9)
        # Choosing all but m events is choosing m at the inverse rates.
        from_the_top = totals @ np.log(rates[k]) + ln_z_by_expansion(1 / rates[k], totals, 30)
        np.testing.assert_allclose(table(size - few)[:, k], from_the_top, rtol=1e-12, atol=1e-8)
        for m in (size // 47, size * 2 // 5) if size > 50 else ():
            expected = ln_z_by_integral(rates[k], totals, m)
            assert table(np.array(m))[k] == pytest.approx(expected, rel=1e-12, abs=1e-8)


def test_a_sharp_bend_is_not_smoothed_over():
    """The region takes the 3,000 favoured events first, so ln Z bends at m = 3,000, inside a wide piece."""
    totals = np.array([37_000, 3000])
    m = np.arange(2600, 3400, 37)
    a = np.arange(3001)
    expected = logsumexp(hypergeom.logpmf(a, 40_000, 3000, m[:, None]) + a * np.log(1e6), axis=1)
    np.testing.assert_allclose(NormalisationTable(np.array([[1, 1e6]]), totals)(m)[:, 0], expected, rtol=0, atol=1e-7)


def test_the_table_follows_the_exact_values_in_any_order_of_calls():
    totals = falling_spectrum(10**7)
    rates = shape_rates(totals, np.array(0.002))
    m = np.sort(np.exp(np.random.default_rng(1).uniform(0, 16, 200)).astype(int))
    table = NormalisationTable(rates, totals)
    backwards = np.array([table(one) for one in m[::-1]])
    np.testing.assert_allclose(
        backwards[::-1], exact_ln_z(rates[None], totals[None], m[None])[0], rtol=1e-12, atol=1e-8
    )
    np.testing.assert_allclose(NormalisationTable(rates, totals)(m), backwards[::-1], rtol=1e-14, atol=1e-12)
