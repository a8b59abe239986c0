"""Two spectra's counts against the threshold: ln B, and the paper's chi-square. Bins run along the last axis."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from skyodds.bayes import ln_bayes_a, ln_bayes_b, sum_from_each_bin
from skyodds.support.arrays import Bools, Floats, Ints

FEWEST_EXPECTED = 5  # the usual rule for a chi-square test


class ChiSquare(NamedTuple):
    """The two-sample chi-square at each threshold. `sparse` marks where its p-value is not to be trusted."""

    statistic: Floats
    dof: Ints
    p: Floats
    sparse: Bools


def ln_b_by_threshold(method: str, a: Ints, b: Ints, weight: Floats | None) -> Floats:
    """ln B from each bin upwards; NaN where it is undefined, as in a region's result."""
    if method == "A":
        assert weight is not None
        return ln_bayes_a(a, b, weight, by_threshold=True)
    both_seen = (sum_from_each_bin(a) > 0) & (sum_from_each_bin(b) > 0)
    return np.where(both_seen, ln_bayes_b(a, b, by_threshold=True), np.nan)


def chi_square(a: Ints, b: Ints) -> ChiSquare:
    """sum_i (N_b a_i - N_a b_i)^2 / (a_i + b_i) / (N_a N_b), from each bin upwards (Fisher 1922).

    A bin that is empty on both sides adds neither a term nor a degree of freedom.
    """
    one, two = np.asarray(a, float), np.asarray(b, float)
    both = one + two
    n_one, n_two = sum_from_each_bin(one), sum_from_each_bin(two)
    squares = np.empty(both.shape)
    for start in range(both.shape[-1]):
        gaps = n_two[..., start, None] * one[..., start:] - n_one[..., start, None] * two[..., start:]
        squares[..., start] = (gaps**2 / np.maximum(both[..., start:], 1)).sum(axis=-1)
    dof = np.maximum(sum_from_each_bin(both > 0).astype(int) - 1, 0)
    defined = (dof > 0) & (n_one > 0) & (n_two > 0)
    statistic = np.where(defined, squares / np.maximum(n_one * n_two, 1), np.nan)
    emptiest = np.minimum.accumulate(np.where(both > 0, both, 1e300)[..., ::-1], axis=-1)[..., ::-1]
    expected = emptiest * (np.minimum(n_one, n_two) / np.maximum(n_one + n_two, 1))
    return ChiSquare(statistic, dof, chdtrc(dof, statistic), defined & (expected < FEWEST_EXPECTED))


def weight_of(exposure_one: Floats, exposure_two: Floats) -> Floats:
    """The first spectrum's share of the exposure; 0 in a bin that neither observed, which leaves A undefined."""
    total = exposure_one + exposure_two
    return exposure_one / np.where(total > 0, total, 1)


def peak_of(ln_b: Floats, thresholds: Floats) -> dict[str, float]:
    """The largest ln B and its threshold; NaN if it is undefined at all of them."""
    if np.isnan(ln_b).all():
        return {"ln_b": np.nan, "log10e_min": np.nan}
    best = np.nanargmax(ln_b)
    return {"ln_b": float(ln_b[best]), "log10e_min": float(thresholds[best])}
