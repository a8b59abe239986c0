"""Method B by table look-ups."""

from collections.abc import Sequence

import numpy as np

from skyodds.bayes import sum_from_each_bin
from skyodds.methods.fast.beta_table import BetaTable, beta_table, ln_factorials, look_up, rows_of
from skyodds.methods.fast.bounds import Span, find_ranges, largest_term, narrow
from skyodds.methods.fast.elementary import larger
from skyodds.methods.fast.interface import Prepared, Scorer, WordsOf
from skyodds.methods.fast.tally import Scores, record_quad
from skyodds.methods.interface import Method
from skyodds.regions.interface import Block
from skyodds.regions.packing import QUAD, Packing, Words, bits_of, count_in, fields_of, filled
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel


class FastB(Scorer):
    def __init__(self, method: Method, packings: Sequence[Packing]) -> None:
        setting, tried = method.setting, method.setting.thresholds
        (self._packing,) = packings
        (all_bands,) = setting.totals
        complete = min(max(int(setting.complete_from.max()), tried.start), tried.stop)
        early = int(setting.complete_from[0].argmin())
        parts = [(None, all_bands, complete, tried.stop), (early, setting.band_totals[0, early], tried.start, complete)]
        ln_factorial = ln_factorials(all_bands.sum() + 1)
        # With no 0!, the score is NaN wherever the region or its complement is empty.
        both_sides = np.append(np.nan, ln_factorial[1:])
        self._parts = [
            (band, beta_table(totals, ln_factorial), beta_table(sum_from_each_bin(totals), both_sides), (first, stop))
            for band, totals, first, stop in parts
            if first < stop
        ]

    def score(self, block: Block, words_of: WordsOf, prepared: Prepared, scores: Scores) -> None:
        packing = self._packing
        for band, in_bin, from_bin, tried in self._parts:
            if scores.wants_only_best and tried == (0, len(packing.word)) and len(from_bin.values):
                _find_best(words_of(0, band), block.tiles, packing, scores.best, in_bin, from_bin)
            else:
                _score(words_of(0, band), block.tiles, packing, scores, in_bin, from_bin, tried)


@kernel
def _score(
    words: Words,
    tiles: Ints,
    packing: Packing,
    scores: Scores,
    in_bin: BetaTable,
    from_bin: BetaTable,
    tried: tuple[int, int],
) -> None:
    longest = np.diff(tiles).max()
    sums, ln_b = (np.empty(longest, np.uint64), np.empty(longest)), np.empty((QUAD, longest))
    for tile in range(len(tiles) - 1):
        start, size = tiles[tile], tiles[tile + 1] - tiles[tile]
        for radius in range(words.shape[1]):
            sums[0][:size], sums[1][:size] = 0, 0
            for bins in packing.quads:
                if bins[0] < tried[0]:
                    break
                packed = words[packing.word[bins[0]], radius, start : start + size]
                _add_quad(packed, packing, bins, in_bin, from_bin, sums, ln_b)
                record_quad(scores, ln_b, bins, tried, start, size, radius)


@inline_kernel
def _add_quad(
    packed: Words,
    packing: Packing,
    bins: Ints,
    in_bin: BetaTable,
    from_bin: BetaTable,
    sums: tuple[Words, Floats],
    ln_b: Floats,
) -> None:
    """Add four bins to the `sums` of counts and of terms. ln B after each goes in a row."""
    fields, own_rows, common_rows = fields_of(packing, bins), rows_of(in_bin, bins), rows_of(from_bin, filled(bins))
    (counts, terms), stored = sums, len(from_bin.values) > 0
    for i in range(len(packed)):
        word, above, total = packed[i], counts[i], terms[i]
        for j in range(QUAD):
            count = count_in(word, fields[j])
            above += count
            total += look_up(in_bin, stored, own_rows[j], count)
            ln_b[j, i] = total - look_up(from_bin, stored, common_rows[j], above)
        counts[i], terms[i] = above, total


@kernel
def _find_best(
    words: Words, tiles: Ints, packing: Packing, best: Floats, in_bin: BetaTable, from_bin: BetaTable
) -> None:
    """`_score` for a null sky, where every threshold is tried.

    Taking slope * count off both sums of ln B leaves it unchanged for any slope, and lets each be bounded on its own.
    """
    longest, n_bins = np.diff(tiles).max(), len(packing.word)
    sums = np.empty(longest, np.uint64), np.empty(longest)
    ranges, most_gain = np.empty((n_bins + 1, 2), np.int64), np.empty(n_bins)
    highest = packing.quads[1, 0] if len(packing.quads) > 1 else -1
    for tile in range(len(tiles) - 1):
        start, stop = tiles[tile], tiles[tile + 1]
        for radius in range(words.shape[1] - 1, -1, -1):  # wide regions score highest, and so tighten the bound
            sums[0][: stop - start], sums[1][: stop - start] = 0, 0
            find_ranges(words, radius, start, stop, packing, ranges)
            slope = _bound_gains(in_bin, from_bin, ranges, highest, most_gain)
            span = np.uint64(0), np.uint64(stop - start)
            for quad in range(len(packing.quads)):
                bins = packing.quads[quad]
                if quad >= 1:
                    span = narrow(span, sums[1], most_gain[bins[0]], best[start:stop])
                if span[0] == span[1]:
                    break
                packed = words[packing.word[bins[0]], radius, start:stop]
                _add_quad_to_best(packed, span, packing, bins, (in_bin, from_bin), slope, sums, best[start:stop])


@inline_kernel
def _bound_gains(in_bin: BetaTable, from_bin: BetaTable, ranges: Ints, highest: int, most_gain: Floats) -> float:
    """Gives a slope that suits the tile, and sets most_gain[i] to the most that thresholds i and below then add."""
    inside, total = 0.5, 1.0
    for i in range(highest + 1):
        inside, total = inside + (ranges[i, 0] + ranges[i, 1]) / 2, total + in_bin.totals[i]
    share, slope, gain = inside / total, np.log(inside / (total - inside)), -np.inf
    for i in range(highest + 1):
        n = from_bin.totals[i]
        if n > 1:
            mode = min(max(int((n + 1) * share), 1), n - 1)  # of a binomial, where the common term is largest
            gain = larger(gain, slope * mode - from_bin.values[from_bin.starts[i] + mode])
        most_gain[i] = gain = gain + largest_term(in_bin, ranges, i, slope)
    return slope


@inline_kernel
def _add_quad_to_best(
    packed: Words,
    span: Span,
    packing: Packing,
    bins: Ints,
    tables: tuple[BetaTable, BetaTable],
    slope: float,
    sums: tuple[Words, Floats],
    best: Floats,
) -> None:
    """In sparse bins most centres have their neighbour's counts, and take over its sums."""
    (in_bin, from_bin), (counts, terms) = tables, sums
    fields, own_rows, common_rows = fields_of(packing, bins), rows_of(in_bin, bins), rows_of(from_bin, filled(bins))
    bits, last, before, above, gain, peak = bits_of(fields), ~packed[span[0]], np.uint64(0), np.uint64(0), 0.0, 0.0
    for i in range(span[0], span[1]):
        if (packed[i] ^ last) & bits | (counts[i] ^ before):
            last, before, above, peak = packed[i], counts[i], counts[i], -np.inf
            gain = slope * np.int64(above)
            for j in range(QUAD):
                count = count_in(last, fields[j])
                above += count
                gain += look_up(in_bin, True, own_rows[j], count)
                peak = larger(peak, gain - look_up(from_bin, True, common_rows[j], above))
            gain -= slope * np.int64(above)
        counts[i], terms[i], best[i] = above, terms[i] + gain, larger(best[i], terms[i] + peak)
