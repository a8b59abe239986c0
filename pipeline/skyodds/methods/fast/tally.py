"""Where methods put their scores, keeping of each centre only as much as the caller wants."""

from typing import NamedTuple

import numpy as np

from skyodds.methods.fast.elementary import exp_of_negative, larger
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel


class Scores(NamedTuple):
    """Per centre, over its radii and thresholds. The flags say which arrays are filled."""

    only_best: bool  # as on a null sky
    wants_mean: bool
    wants_every: bool
    best: Floats  # the largest score; -inf while none is defined
    radius: Ints  # unless `only_best`: the index of the best one's radius, the lowest among equals
    threshold: Ints  # likewise, its bin
    mass: Floats  # if `wants_mean`: the sum of exp(score - best)
    n_defined: Floats  # likewise, the number of scores
    every: Floats  # if `wants_every`: [radius, bin, centre], NaN where undefined

    @staticmethod
    def for_null_sky(best: Floats) -> "Scores":
        """Scores that raise `best` in place."""
        return Scores(True, False, False, best, _NO_INDICES, _NO_INDICES, _NO_SUMS, _NO_SUMS, _NO_SCORES)

    @staticmethod
    def for_observed_sky(shape: tuple[int, int, int], *, wants_mean: bool, wants_every: bool) -> "Scores":
        """`shape` is the numbers of radii, bins and centres."""
        n_centres = shape[2]
        return Scores(
            only_best=False,
            wants_mean=wants_mean,
            wants_every=wants_every,
            best=np.full(n_centres, -np.inf),
            radius=np.zeros(n_centres, np.int64),
            threshold=np.zeros(n_centres, np.int64),
            mass=np.zeros(n_centres),
            n_defined=np.zeros(n_centres),
            every=np.full(shape, np.nan) if wants_every else _NO_SCORES,
        )


_NO_INDICES = np.empty(0, np.int64)
_NO_SUMS = np.empty(0)
_NO_SCORES = np.empty((0, 0, 0))


@kernel
def record_all(scores: Scores, values: Floats, start: int, first_threshold: int) -> None:
    """Take in `values`, [radius, threshold, centre], of the centres from `start` on."""
    for radius in range(values.shape[0]):
        for row in range(values.shape[1]):
            record(scores, values[radius, row], start, values.shape[2], radius, first_threshold + row)


@inline_kernel
def record(scores: Scores, values: Floats, start: int, size: int, radius: int, threshold: int) -> None:
    """Take in the scores of `size` centres from `start` on, at one radius and threshold. NaN means undefined.

    A centre's radii come in rising order, and so do the thresholds of each.
    """
    first = np.uint64(start)
    count = np.uint64(size)
    best = scores.best
    if scores.wants_every:
        for i in range(count):
            scores.every[radius, threshold, first + i] = values[i]
    if scores.wants_mean:
        for i in range(count):
            top = best[first + i]
            total = scores.mass[first + i]
            ratio = exp_of_negative(-abs(values[i] - top))
            scores.mass[first + i] = total * ratio + 1 if values[i] > top else total + ratio
            scores.n_defined[first + i] += 1.0 if values[i] == values[i] else 0.0
    if not scores.only_best:
        any_higher = False
        for i in range(count):
            any_higher |= values[i] > best[first + i]
        if not any_higher:
            return
        for i in range(count):
            # Arithmetic, as a conditional store is very slow on AMD processors.
            all_ones = -np.int64(values[i] > best[first + i])
            scores.radius[first + i] += (radius - scores.radius[first + i]) & all_ones
            scores.threshold[first + i] += (threshold - scores.threshold[first + i]) & all_ones
    for i in range(count):
        best[first + i] = larger(best[first + i], values[i])


@inline_kernel
def add_defined(joint: Floats, own: Floats, size: int) -> None:
    """Add one observatory's scores to the others'. One that is undefined adds nothing; if all are, so is the sum."""
    for i in range(np.uint64(size)):
        so_far = joint[i]
        total = so_far + own[i]
        joint[i] = total if total == total else larger(so_far, own[i])
