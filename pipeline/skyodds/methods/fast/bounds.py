"""Upper bounds that spare methods A and B most of the work in a null sky's low bins.

Only each centre's largest score is wanted of a null sky, and a well-filled bin nearly always lowers the score. A bin's
term is convex in its count, so on a ring it is largest at the ring's lowest or highest count. Centres that cannot beat
their best so far even with those terms need no look-ups. The largest scores stay exactly as they are.
"""

import numpy as np

from skyodds.methods.fast.beta_table import BetaTable
from skyodds.methods.fast.elementary import larger
from skyodds.methods.fast.layers import QUAD, Quads, four
from skyodds.regions.packing import Words
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel

Span = tuple[np.uint64, np.uint64]  # of a tile's centres

_ROUNDING = 1e-6


@inline_kernel
def find_ranges(words: Words, radius: int, start: int, stop: int, quads: Quads, ranges: Ints) -> None:
    """ranges[quad, j] becomes the lowest and highest count in a tile of `words`, for every quad after the first."""
    for quad in range(1, len(quads.word)):
        packed = words[quads.word[quad], radius]
        shift = four(quads.shift, quad)
        mask = four(quads.mask, quad)
        low0 = low1 = low2 = low3 = np.uint32(2**32 - 1)
        high0 = high1 = high2 = high3 = np.uint32(0)
        for i in range(np.uint64(start), np.uint64(stop)):
            count0 = np.uint32((packed[i] >> shift[0]) & mask[0])
            count1 = np.uint32((packed[i] >> shift[1]) & mask[1])
            count2 = np.uint32((packed[i] >> shift[2]) & mask[2])
            count3 = np.uint32((packed[i] >> shift[3]) & mask[3])
            low0, low1, low2, low3 = min(low0, count0), min(low1, count1), min(low2, count2), min(low3, count3)
            high0, high1, high2, high3 = max(high0, count0), max(high1, count1), max(high2, count2), max(high3, count3)
        lows = low0, low1, low2, low3
        highs = high0, high1, high2, high3
        for j in range(QUAD):
            ranges[quad, j, 0] = lows[j]
            ranges[quad, j, 1] = highs[j]


@inline_kernel
def largest_term(table: BetaTable, ranges: Ints, quad: int, j: int, slope: float) -> float:
    """An upper bound on ln Beta(a + 1, n - a + 1) - slope * a over the bin's range of counts a."""
    low, high = ranges[quad, j, 0], ranges[quad, j, 1]
    start = np.int64(table.starts[quad, j])
    return larger(table.values[start + low] - slope * low, table.values[start + high] - slope * high) + _ROUNDING


@inline_kernel
def narrow(span: Span, scores: Floats, most_gain: float, best: Floats) -> Span:
    """The part of `span` from the first to the last centre whose score can still beat its best."""
    first, stop = span
    one = np.uint64(1)
    n_hopeful = 0
    for i in range(first, stop):
        n_hopeful += scores[i] + most_gain > best[i]
    if n_hopeful == 0:
        return first, first
    while not scores[first] + most_gain > best[first]:
        first += one
    while not scores[stop - one] + most_gain > best[stop - one]:
        stop -= one
    return first, stop
