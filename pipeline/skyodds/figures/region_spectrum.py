"""A region's spectrum beside its complement's, with exact intervals, for figures and pages."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, gammaincinv, ndtr

from skyodds.support.arrays import Floats, Ints

_TAIL = float(ndtr(-1))  # intervals are central and hold 68.3%


class Measured(NamedTuple):
    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class RegionSpectrum:
    """One value a bin. NaN marks what a bin cannot tell: it holds no event, or one side has no exposure."""

    inside: Measured
    outside: Measured  # scaled to the region
    ratio: Measured  # of the two; 0 or infinite where one of them has no event
    scaling: str


def region_spectrum(n_in: Ints, totals: Ints, weight: Floats) -> RegionSpectrum:
    """Without weights, the complement is scaled to the region's number of events."""
    n_out, has_exposure = totals - n_in, not np.isnan(weight).all()
    share = weight if has_exposure else np.full(len(totals), n_in.sum() / totals.sum())
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = np.where((share > 0) & (share < 1) & (totals > 0), share / (1 - share), np.nan)
        ratio = Measured(*(part / (1 - part) / scale for part in binomial_share(n_in, totals)))
    return RegionSpectrum(
        Measured(*(np.where(totals > 0, part, np.nan) for part in poisson_mean(n_in))),
        Measured(*(part * scale for part in poisson_mean(n_out))),
        ratio,
        "scaled by exposure" if has_exposure else "scaled to the same total",
    )


def poisson_mean(count: Ints) -> Measured:
    """Garwood's interval."""
    low = np.where(count > 0, gammaincinv(np.maximum(count, 1), _TAIL), 0)
    return Measured(count.astype(float), low, gammaincinv(count + 1, 1 - _TAIL))


def binomial_share(count: Ints, total: Ints) -> Measured:
    """Clopper and Pearson's interval, which is also exact for a ratio of two Poisson means."""
    rest = total - count
    low = np.where(count > 0, betaincinv(np.maximum(count, 1), rest + 1, _TAIL), 0)
    high = np.where(rest > 0, betaincinv(count + 1, np.maximum(rest, 1), 1 - _TAIL), 1)
    return Measured(count / np.maximum(total, 1), low, high)
