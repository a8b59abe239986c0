"""Upper bounds that spare a null sky most of the work in its low bins.

Only each centre's largest score is wanted of a null sky, and a well-filled bin nearly always lowers the score. A bin's
term is convex in its count, so on a ring it is largest at the ring's lowest or highest count. Centres that cannot beat
their best so far even with those terms need no look-ups. The largest scores stay exactly as they are.
"""

import numpy as np

from skyodds.methods.fast.beta_table import BetaTable
from skyodds.regions.packing import QUAD, Packing, Words, count_in, fields_of
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel

Span = tuple[np.uint64, np.uint64]  # of a tile's centres

_ROUNDING = 1e-6


@inline_kernel
def find_ranges(words: Words, radius: int, start: int, stop: int, packing: Packing, ranges: Ints) -> None:
    """ranges[bin] becomes the lowest and highest count in a tile of `words`, for every bin after the first quad.

    Its last row takes NO_BIN.
    """
    for quad in range(1, len(packing.quads)):
        bins = packing.quads[quad]
        packed, fields = words[packing.word[bins[0]], radius], fields_of(packing, bins)
        low0 = low1 = low2 = low3 = np.uint32(2**32 - 1)
        high0 = high1 = high2 = high3 = np.uint32(0)
        for i in range(np.uint64(start), np.uint64(stop)):
            count0, count1 = np.uint32(count_in(packed[i], fields[0])), np.uint32(count_in(packed[i], fields[1]))
            count2, count3 = np.uint32(count_in(packed[i], fields[2])), np.uint32(count_in(packed[i], fields[3]))
            low0, low1, low2, low3 = min(low0, count0), min(low1, count1), min(low2, count2), min(low3, count3)
            high0, high1, high2, high3 = max(high0, count0), max(high1, count1), max(high2, count2), max(high3, count3)
        lows, highs = (low0, low1, low2, low3), (high0, high1, high2, high3)
        for j in range(QUAD):
            ranges[bins[j], 0], ranges[bins[j], 1] = lows[j], highs[j]


@inline_kernel
def largest_term(table: BetaTable, ranges: Ints, energy_bin: int, slope: float) -> float:
    """An upper bound on ln Beta(a + 1, n - a + 1) - slope * a over the bin's range of counts a."""
    low, high, start = ranges[energy_bin, 0], ranges[energy_bin, 1], table.starts[energy_bin]
    return max(table.values[start + low] - slope * low, table.values[start + high] - slope * high) + _ROUNDING


@inline_kernel
def narrow(span: Span, scores: Floats, most_gain: float, best: Floats) -> Span:
    """The part of `span` from the first to the last centre whose score can still beat its best."""
    first, stop = span
    one, n_hopeful = np.uint64(1), 0
    for i in range(first, stop):
        n_hopeful += scores[i] + most_gain > best[i]
    if n_hopeful == 0:
        return first, first
    while not scores[first] + most_gain > best[first]:
        first += one
    while not scores[stop - one] + most_gain > best[stop - one]:
        stop -= one
    return first, stop
