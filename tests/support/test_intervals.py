"""At each end of an exact interval, what was seen lies just in the tail."""

import numpy as np
import pytest
from scipy import stats

from skyodds.support.intervals import ONE_SIGMA, clopper_pearson, poisson_interval

SEEN = np.array([1, 7, 499])


def test_a_poisson_mean():
    low, high = poisson_interval(SEEN, ONE_SIGMA)
    assert stats.poisson.sf(SEEN - 1, low) == pytest.approx(stats.norm.sf(1))
    assert stats.poisson.cdf(SEEN, high) == pytest.approx(stats.norm.sf(1))
    assert poisson_interval(0, 0.9) == pytest.approx((0, -np.log(0.05)))


def test_a_binomial_share():
    low, high = clopper_pearson(SEEN, 500, 0.9)
    assert stats.binom.sf(SEEN - 1, 500, low) == pytest.approx(0.05)
    assert stats.binom.cdf(SEEN, 500, high) == pytest.approx(0.05)
    assert (clopper_pearson(0, 5, 0.9)[0], clopper_pearson(5, 5, 0.9)[1]) == (0, 1)
