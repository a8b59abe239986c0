"""The exact intervals of a binomial share and of a Poisson mean."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, gammaincinv

from skyodds.support.arrays import Floats

ONE_SIGMA = 0.6826894921370859  # the share of a Gaussian within one standard deviation


def clopper_pearson(k: ArrayLike, n: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """The ends of the central interval for a share of which `k` in `n` were seen."""
    k, n = np.asarray(k), np.asarray(n)
    tail = (1 - confidence) / 2
    low = np.where(k > 0, betaincinv(np.maximum(k, 1), n - k + 1, tail), 0.0)
    high = np.where(k < n, betaincinv(k + 1, np.maximum(n - k, 1), 1 - tail), 1.0)
    return low, high


def poisson_interval(count: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """The ends of Garwood's central interval for the mean of a Poisson count."""
    count = np.asarray(count)
    tail = (1 - confidence) / 2
    low = np.where(count > 0, gammaincinv(np.maximum(count, 1), tail), 0.0)
    return low, gammaincinv(count + 1, 1 - tail)
