"""Where methods put their scores, keeping of each centre only as much as the caller wants."""

import math
from typing import NamedTuple

import numpy as np

from skyodds.binning import MAX_BINS
from skyodds.methods.fast.elementary import exp_of_negative, larger
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel


class Scores(NamedTuple):
    """Per centre, over its radii and thresholds. An empty array is not wanted, and is not computed."""

    best: Floats  # the largest score; -inf while none is defined
    choice: Floats  # radius * MAX_BINS + threshold of the best; the lowest among equals
    mass: Floats  # the sum of exp(score - best)
    n_defined: Floats
    every: Floats  # [radius, bin, centre]: all the scores, NaN where undefined

    @staticmethod
    def blank(n_centres: int, *, choice: bool = False, mass: bool = False, every: tuple[int, int] = (0, 0)) -> "Scores":
        return Scores(
            np.full(n_centres, -np.inf),
            np.zeros(n_centres if choice else 0),
            np.zeros(n_centres if mass else 0),
            np.zeros(n_centres if mass else 0),
            np.full((*every, n_centres), np.nan),
        )

    @property
    def wants_only_best(self) -> bool:
        """As on a null sky."""
        return len(self.choice) == 0


@inline_kernel
def record(scores: Scores, values: Floats, start: int, size: int, radius: int, threshold: int) -> None:
    """Take in the scores of `size` centres from `start` on, at one radius and threshold. NaN means undefined."""
    first, count = np.uint64(start), np.uint64(size)
    best, choice, mass, n_defined, every = scores
    if len(every):
        for i in range(count):
            every[radius, threshold, first + i] = values[i]
    if len(mass):
        for i in range(count):
            value, top, total = values[i], best[first + i], mass[first + i]
            ratio = exp_of_negative(-abs(value - top))
            mass[first + i] = total * ratio + 1 if value > top else total + ratio
            n_defined[first + i] += 1.0 if value == value else 0.0
    if len(choice):
        code = float(radius * MAX_BINS + threshold)
        for i in range(count):
            value, top, chosen = values[i], best[first + i], choice[first + i]
            equal = code if value == top else math.inf
            choice[first + i] = -larger(-equal, -(code if value > top else chosen))
    for i in range(count):
        best[first + i] = larger(best[first + i], values[i])


@inline_kernel
def record_quad(
    scores: Scores, values: Floats, bins: Ints, tried: tuple[int, int], start: int, size: int, radius: int
) -> None:
    """`record` those rows of `values` whose bins are thresholds from tried[0] up to tried[1]."""
    for row in range(len(bins)):
        if tried[0] <= bins[row] < tried[1]:
            record(scores, values[row], start, size, radius, bins[row])
