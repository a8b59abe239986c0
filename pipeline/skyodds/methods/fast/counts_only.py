"""The binomial tails of `counts`, by recurrence along each ring."""

import math
from collections.abc import Sequence

import numpy as np

from skyodds.bayes import sum_from_each_bin
from skyodds.methods.fast.beta_table import ln_factorials
from skyodds.methods.fast.interface import Prepared, Scorer, Weights, WordsOf
from skyodds.methods.fast.tally import Scores, record
from skyodds.methods.interface import Method
from skyodds.regions.interface import Block
from skyodds.regions.packing import Packing, Words, count_in, field_of
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel

_CERTAIN = 40.0  # a count whose own probability is below exp(-40), under the mean, is all but always reached


class FastCounts(Scorer):
    def __init__(self, method: Method, packings: Sequence[Packing]) -> None:
        (self._packing,) = packings
        (self._totals,) = method.setting.totals
        self._tried = method.setting.thresholds
        self._above = sum_from_each_bin(self._totals).copy()
        self._ln_factorial = ln_factorials(self._above[0])

    def prepare(self, block: Block, weights: Sequence[Weights]) -> Prepared:
        ((values, group),) = weights
        expected = sum_from_each_bin(values[group].T * self._totals).T
        share = expected / np.maximum(self._above, 1)[:, None, None]
        return (np.where((share > 0) & (share < 1), share, np.nan),)

    def score(self, block: Block, words_of: WordsOf, prepared: Prepared, scores: Scores) -> None:
        tried, tables = self._tried, (self._above, self._ln_factorial)
        _score(words_of(0, None), block.tiles, self._packing, *tables, tried.start, tried.stop, scores, *prepared)


@kernel
def _score(
    words: Words,
    tiles: Ints,
    packing: Packing,
    totals_above: Ints,
    ln_factorial: Floats,
    first: int,
    stop: int,
    scores: Scores,
    share: Floats,
) -> None:
    longest, n_bins = np.diff(tiles).max(), len(totals_above)
    above, values = np.empty(longest, np.int64), np.empty(longest)
    tails = np.empty(totals_above[0] + 1)
    by_tile = share.shape[2] < words.shape[2]
    for tile in range(len(tiles) - 1):
        start, size = tiles[tile], tiles[tile + 1] - tiles[tile]
        for radius in range(words.shape[1]):
            above[:size] = 0
            for energy_bin in range(n_bins - 1, first - 1, -1):
                packed, field = words[packing.word[energy_bin], radius, start:], field_of(packing, energy_bin)
                total, fewest, most = totals_above[energy_bin], totals_above[energy_bin], 0
                for i in range(size):
                    above[i] += np.int64(count_in(packed[i], field))
                    fewest, most = min(fewest, above[i]), max(most, above[i])
                if energy_bin >= stop:
                    continue
                if by_tile:
                    _fill_tails(fewest, most, total, share[energy_bin, radius, tile], ln_factorial, tails)
                    for i in range(size):
                        values[i] = tails[np.uint64(above[i])]
                else:
                    for i in range(size):
                        count = above[i]
                        _fill_tails(count, count, total, share[energy_bin, radius, start + i], ln_factorial, tails)
                        values[i] = tails[count]
                record(scores, values, start, size, radius, energy_bin)


@inline_kernel
def _fill_tails(fewest: int, most: int, n: int, w: float, ln_factorial: Floats, tails: Floats) -> None:
    """tails[k] = -ln P(X >= k) for k from `fewest` to `most`, where X is binomial in n and w."""
    odds, ln_w, ln_rest = w / (1 - w), math.log(w), math.log1p(-w)
    tail_per_term = 0.0  # P(X >= k) / P(X = k), which neither overflows nor underflows where it is used
    for k in range(most, fewest - 1, -1):
        ln_term = ln_factorial[n] - ln_factorial[k] - ln_factorial[n - k] + k * ln_w + (n - k) * ln_rest
        if np.isnan(w) or k == 0 or (k < n * w and ln_term < -_CERTAIN):
            tails[k] = w * 0  # NaN stays NaN
            continue
        if k == most:
            term = tail_per_term = 1.0
            for higher in range(k, n):
                term *= odds * (n - higher) / (higher + 1)
                tail_per_term += term
                if term < 1e-13 * tail_per_term:
                    break
        else:
            tail_per_term = 1 + tail_per_term * odds * (n - k) / (k + 1)
        tails[k] = max(-ln_term - math.log(tail_per_term), 0.0)
