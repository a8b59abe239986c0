"""The exact interval of a binomial share."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from skyodds.support.arrays import Floats


def clopper_pearson(k: ArrayLike, n: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """The ends of the central interval for a share of which `k` in `n` were seen."""
    k, n = np.asarray(k), np.asarray(n)
    tail = (1 - confidence) / 2
    low = np.where(k > 0, betaincinv(np.maximum(k, 1), n - k + 1, tail), 0.0)
    high = np.where(k < n, betaincinv(k + 1, np.maximum(n - k, 1), 1 - tail), 1.0)
    return low, high
