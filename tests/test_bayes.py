import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import dblquad, quad
from scipy.stats import poisson

from skyodds import InputError, ln_bayes_a, ln_bayes_b, posterior_probability
from skyodds.bayes import bin_terms_a, bin_terms_b

spectra = st.lists(
    st.tuples(st.integers(0, 10**5), st.integers(0, 10**6), st.floats(1e-4, 0.999)), min_size=1, max_size=8
)


@pytest.mark.parametrize(
    ("a", "b", "w", "by_a", "by_b", "tolerance"),
    [
        ([10, 5, 1], [100, 20, 2], 0.1, -3.116674408706, -0.6174267602684, 1e-7),
        ([0, 0, 3], [50, 7, 0], 0.02, 5.490061797859, 7.153877876095, 1e-7),
        ([83143, 47500, 2], [831000, 476000, 9], 1 / 11, -14.83597484338, -7.429743007472, 1e-7),
        ([1e9, 1e8], [1e10, 1000050000], 1 / 11, -22.51160738235, -10.58603416749, 1e-3),
    ],
)
def test_fifty_digit_values(a, b, w, by_a, by_b, tolerance):
    assert ln_bayes_a(a, b, w) == pytest.approx(by_a, abs=tolerance)
    assert ln_bayes_b(a, b) == pytest.approx(by_b, abs=tolerance)


def test_the_papers_unreduced_integrals():
    a, b, w = [3, 0, 2], [9, 4, 1], [0.2, 0.25, 0.4]

    def likelihood(eta, share, i):
        return (share * eta) ** a[i] * ((1 - share) * eta) ** b[i] * poisson_norm[i] * np.exp(-eta)

    def at_share(share, i):
        return quad(likelihood, 0, 90, (share, i), epsabs=0)[0]

    poisson_norm = poisson.pmf(a, 1) * poisson.pmf(b, 1) * np.e**2
    free = np.prod([dblquad(likelihood, 0, 1, 0, 90, (i,), epsabs=0)[0] for i in range(3)])
    known = np.prod([at_share(w[i], i) for i in range(3)])
    common = quad(lambda share: np.prod([at_share(share, i) for i in range(3)]), 0, 1, epsabs=0)[0]
    assert ln_bayes_a(a, b, w) == pytest.approx(np.log(free / known), abs=1e-7)
    assert ln_bayes_b(a, b) == pytest.approx(np.log(free / common), abs=1e-7)


@given(spectra)
def test_every_threshold_against_high_precision(rows):
    a, b, w = map(list, zip(*rows, strict=True))
    for first in range(len(a)):
        with mpmath.workdps(50):
            free = mpmath.fprod(mpmath.beta(x + 1, y + 1) for x, y, _ in rows[first:])
            known = mpmath.fprod(mpmath.mpf(v) ** x * (1 - mpmath.mpf(v)) ** y for x, y, v in rows[first:])
            common = mpmath.beta(sum(a[first:]) + 1, sum(b[first:]) + 1)
            by_a, by_b = float(mpmath.log(free / known)), float(mpmath.log(free / common))
        assert ln_bayes_a(a, b, w, by_threshold=True)[first] == pytest.approx(by_a, abs=1e-7)
        assert ln_bayes_b(a, b, by_threshold=True)[first] == pytest.approx(by_b, abs=1e-7)
    assert bin_terms_a(a, b, w).sum() == pytest.approx(ln_bayes_a(a, b, w), abs=1e-7)
    assert bin_terms_b(a, b).sum() == pytest.approx(ln_bayes_b(a, b), abs=1e-7)


def test_many_regions_at_once():
    a, n = np.array([[[1, 2], [3, 4]], [[0, 0], [9, 1]]]), np.array([30, 10])
    assert ln_bayes_a(a, n - a, 0.1)[1, 1] == ln_bayes_a([9, 1], [21, 9], 0.1)
    assert ln_bayes_b(a, n - a)[0, 1] == ln_bayes_b([3, 4], [27, 6])


def test_a_is_undefined_without_exposure_on_both_sides():
    assert np.isnan(ln_bayes_a([[0], [5]], [[5], [0]], [[0], [1]])).all()


def test_posterior():
    assert posterior_probability(np.log(99)) == pytest.approx(0.99)
    assert posterior_probability(np.log(100), prior_odds=0.01) == pytest.approx(0.5)
    assert posterior_probability(100, same=True) == pytest.approx(np.exp(-100), rel=1e-12, abs=0)
    assert posterior_probability([-1e6, 1e6]).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ln_bayes_b([1, 2], [1, 2, 3]), "same bins"),
        (lambda: ln_bayes_b([1, -2], [1, 2]), "negative"),
        (lambda: ln_bayes_a([1, 2], [1, 2], 1.5), "from 0 to 1"),
        (lambda: ln_bayes_a([1, 2], [1, 2], [0.1, 0.2, 0.3]), "one per bin"),
        (lambda: posterior_probability(1, prior_odds=0), "positive"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
