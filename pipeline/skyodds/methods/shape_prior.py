"""Method D's prior: a fixed list of ways in which a region's spectrum may differ, each with its probability.

An alternative multiplies the odds of falling in the region by r_i = 1 + f s_i. The shape s is a function of a bin's
rank among the events, so it needs neither the energy scale nor a model of the sky's spectrum. The amplitude f gives the
change of shape a set strength, in standard deviations. Both depend on the events only through the bin totals.
"""

import numpy as np

from skyodds.bayes import sum_from_each_bin
from skyodds.methods.prior import LOWEST_RATE
from skyodds.support.arrays import Floats, Ints

STRENGTHS = (2.5, 4.0, 7.0)
EXPONENTS = (0.1, 0.3, 0.5, 0.7, 0.9)
N_BREAKS = 9
LN_PRIOR = np.full(96, -np.log(96))
DESCRIPTION = "provisional"


def shapes_for(totals: Ints) -> Floats:
    n = np.maximum(totals, 1e-9)[..., None, :]
    above = sum_from_each_bin(totals)[..., None, :]
    size = np.maximum(above[..., :1], 1)
    rank = (above - n / 2 + 0.5) / size
    levels = size * np.minimum(2 / size, 0.25) ** (np.arange(N_BREAKS + 1) / N_BREAKS)[:, None]
    steps = np.clip((levels - above) / n + 1, 0, 1)
    windows = steps[..., :-1, :] - steps[..., 1:, :]
    parts = [
        rank ** -np.array(EXPONENTS)[:, None],
        steps[..., 1:, :],
        windows,
        -steps[..., 1:5, :],
        -windows[..., :4, :],
        rank,
    ]
    shapes = np.concatenate(parts, axis=-2) * (totals > 0)[..., None, :]
    return shapes / np.maximum(np.abs(shapes).max(axis=-1, keepdims=True), 1e-300)


def shape_rates(totals: Ints, share: Floats) -> Floats:
    """r as [..., alternative, bin], from totals [..., bin] and the region's share [...] of the events."""
    shapes = np.repeat(shapes_for(totals), len(STRENGTHS), axis=-2)
    size = np.maximum(totals.sum(axis=-1), 1)
    spectrum = (totals / size[..., None])[..., None]
    expected = np.maximum(size * share * (1 - share), 0.1)[..., None, None]
    wanted = np.resize(STRENGTHS, len(LN_PRIOR))[:, None] ** 2 / expected
    largest = np.where(shapes.max(axis=-1, keepdims=True) > 0, 1e6, 1 - LOWEST_RATE)
    variance = (shapes - shapes @ spectrum) ** 2 @ spectrum
    amplitude = np.minimum(np.sqrt(wanted / np.maximum(variance, 1e-300)), largest)
    for _ in range(5):
        rates = np.maximum(1 + amplitude * shapes, LOWEST_RATE)
        mean = np.maximum(rates @ spectrum, LOWEST_RATE)
        ratio = rates / mean
        deviance = 2 * mean * ((ratio * np.log(ratio) - ratio + 1) @ spectrum)
        amplitude = np.minimum(amplitude * (wanted / np.maximum(deviance, 1e-100)) ** 0.6, largest)
    return np.maximum(1 + amplitude * shapes, LOWEST_RATE)
