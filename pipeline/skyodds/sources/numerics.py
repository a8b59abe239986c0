"""Small numerical tools that the estimates share."""

import numpy as np
from numpy.typing import ArrayLike

from skyodds.support.arrays import Floats

_SINGLE_PRECISION_EVENTS = 100_000


def precision_for(n_events: float) -> type[np.floating]:
    """Single precision is several times faster, and serves while its rounding moves ln L by less than about 0.01."""
    return np.float32 if n_events <= _SINGLE_PRECISION_EVENTS else np.float64


def weighted_quantiles(values: Floats, weights: Floats, levels: ArrayLike) -> Floats:
    """[..., level] from values and weights [..., point]. Half of a point's weight lies on each side of it.

    `np.quantile` takes weights too, but does not interpolate between the points.
    """
    order = np.argsort(values, axis=-1)
    values = np.take_along_axis(values, order, axis=-1).reshape(-1, order.shape[-1])
    weights = np.take_along_axis(weights, order, axis=-1).reshape(values.shape)
    below = (np.cumsum(weights, axis=1) - weights / 2) / weights.sum(axis=1, keepdims=True)
    found = [np.interp(levels, own_below, own_values) for own_below, own_values in zip(below, values, strict=True)]
    return np.reshape(found, (*order.shape[:-1], -1))
