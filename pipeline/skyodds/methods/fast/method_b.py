"""Method B by table look-ups."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skyodds.bayes import sum_from_each_bin
from skyodds.methods.fast.beta_table import BetaTable, beta_table, ln_factorials, look_up
from skyodds.methods.fast.bounds import Span, find_ranges, largest_term, narrow
from skyodds.methods.fast.elementary import larger
from skyodds.methods.fast.interface import Scorer, Weights, WordsOf
from skyodds.methods.fast.layers import QUAD, Quads, bits_of, four, stack_quads, stack_words
from skyodds.methods.fast.tally import Scores, add_defined, record, room_for_scores
from skyodds.methods.interface import Method, Setting
from skyodds.regions.interface import Block
from skyodds.regions.packing import Packing, Words
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel


class _Layer(NamedTuple):
    observatory: int
    band: int | None
    totals: Ints
    tried: range  # the thresholds that it scores


class _Tables(NamedTuple):
    in_bin: BetaTable
    from_bin: BetaTable  # of the counts in a bin and all above it


class FastB(Scorer[None]):
    def __init__(self, method: Method, packings: Sequence[Packing]) -> None:
        self._layers = list(_layers(method.setting))
        self._tried = np.array([(layer.tried.start, layer.tried.stop) for layer in self._layers])
        self._thresholds = method.setting.thresholds
        totals = np.array([layer.totals for layer in self._layers])
        self._n_bins = totals.shape[1]
        quads = stack_quads([packings[layer.observatory] for layer in self._layers], self._tried[:, 0].tolist())
        ln_factorial = ln_factorials(totals.sum(axis=1).max() + 1)
        # With no 0!, the score is NaN wherever the region or its complement is empty.
        both_sides = np.append(np.nan, ln_factorial[1:])
        self._quads = quads
        self._tables = _Tables(
            beta_table(quads.pick(totals) * (quads.mask > 0), ln_factorial),
            beta_table(quads.pick(sum_from_each_bin(totals)), both_sides),
        )
        is_stored = all(table.is_stored for table in self._tables)
        self._can_bound = len(self._layers) == 1 and self._thresholds.stop == self._n_bins and is_stored

    def prepare(self, block: Block, words_of: WordsOf, weights: Sequence[Weights], *, only_best: bool) -> None:
        return None

    def score(self, block: Block, words_of: WordsOf, prepared: None, scores: Scores) -> None:
        words = stack_words([words_of(layer.observatory, layer.band) for layer in self._layers])
        if scores.only_best and self._can_bound and not block.holds_skies:
            _find_best(words, block.tiles, block.longest_tile, self._quads, self._tables, scores.best)
        else:
            ln_b = room_for_scores(2, self._n_bins, block.longest_tile)
            first, stop = self._thresholds.start, self._thresholds.stop
            _score(words, block.tiles, self._quads, self._tables, self._tried, first, stop, ln_b, scores)


def _layers(setting: Setting) -> Iterator[_Layer]:
    """An observatory's events together; and at thresholds below the beginning of a late band, the other band alone."""
    tried = setting.thresholds
    for observatory, complete_from in enumerate(setting.complete_from):
        complete = min(max(int(complete_from.max()), tried.start), tried.stop)
        early = int(complete_from.argmin())
        if complete < tried.stop:
            yield _Layer(observatory, None, setting.totals[observatory], range(complete, tried.stop))
        if complete > tried.start:
            yield _Layer(observatory, early, setting.band_totals[observatory, early], range(tried.start, complete))


@kernel
def _score(
    words: Words,
    tiles: Ints,
    quads: Quads,
    tables: _Tables,
    tried: Ints,
    first_tried: int,
    stop_tried: int,
    ln_b: Floats,
    scores: Scores,
) -> None:
    """`tried` is each layer's first and stop. `ln_b` is room for a tile's joint scores, and those of one more layer."""
    counts = np.empty(ln_b.shape[2], np.uint64)
    terms = np.empty(ln_b.shape[2])
    for tile in range(len(tiles) - 1):
        start = tiles[tile]
        size = tiles[tile + 1] - start
        for radius in range(words.shape[1]):
            n_seeing = 0
            for layer in range(len(tried)):
                if _is_empty(words, quads, layer, radius, start, size):
                    continue
                for i in range(size):
                    counts[i] = 0
                    terms[i] = 0
                for quad in range(quads.starts[layer], quads.starts[layer + 1]):
                    packed = words[quads.word[quad], radius, start : start + size]
                    _add_quad(packed, quads, quad, tables, counts, terms, ln_b[min(n_seeing, 1)])
                for threshold in range(first_tried, stop_tried):
                    is_tried = tried[layer, 0] <= threshold < tried[layer, 1]
                    if n_seeing and is_tried:
                        add_defined(ln_b[0, threshold], ln_b[1, threshold], size)
                    if not (n_seeing or is_tried):
                        for i in range(size):
                            ln_b[0, threshold, i] = np.nan
                n_seeing += 1
            if n_seeing:
                record(scores, ln_b[0, first_tried:stop_tried], start, size, radius, first_tried)


@inline_kernel
def _is_empty(words: Words, quads: Quads, layer: int, radius: int, start: int, size: int) -> bool:
    """Whether a layer has no event in any region of a tile, as beyond its field of view."""
    for word in range(quads.word[quads.starts[layer + 1] - 1], quads.word[quads.starts[layer]] + 1):
        for i in range(np.uint64(start), np.uint64(start + size)):
            if words[word, radius, i]:
                return False
    return True


@inline_kernel
def _add_quad(
    packed: Words, quads: Quads, quad: int, tables: _Tables, counts: Words, terms: Floats, ln_b: Floats
) -> None:
    """Add four bins to the sums of `counts` and of `terms`. ln B after each goes in that bin's row."""
    in_bin, from_bin = tables
    bins, shift, mask = four(quads.bins, quad), four(quads.shift, quad), four(quads.mask, quad)
    own_starts, own_totals = four(in_bin.starts, quad), four(in_bin.totals, quad)
    common_starts, common_totals = four(from_bin.starts, quad), four(from_bin.totals, quad)
    for i in range(len(packed)):
        word = packed[i]
        above = counts[i]
        total = terms[i]
        for j in range(QUAD):
            count = (word >> shift[j]) & mask[j]
            above += count
            total += look_up(in_bin, own_starts[j], own_totals[j], count)
            ln_b[bins[j], i] = total - look_up(from_bin, common_starts[j], common_totals[j], above)
        counts[i] = above
        terms[i] = total


@kernel
def _find_best(words: Words, tiles: Ints, longest: int, quads: Quads, tables: _Tables, best: Floats) -> None:
    """`_score` for the null sky of one layer, where every threshold is tried.

    Taking slope * count off both sums of ln B leaves it unchanged for any slope, and lets each be bounded on its own.
    """
    counts = np.empty(longest, np.uint64)
    terms = np.empty(longest)
    most_gain = np.empty(len(quads.word))
    ranges = np.empty((len(quads.word), QUAD, 2), np.int64)
    for tile in range(len(tiles) - 1):
        start, stop = tiles[tile], tiles[tile + 1]
        for radius in range(words.shape[1] - 1, -1, -1):  # wide regions score highest, and so tighten the bound
            if _is_empty(words, quads, np.int64(0), radius, start, stop - start):
                break
            for i in range(stop - start):
                counts[i] = 0
                terms[i] = 0
            find_ranges(words, radius, start, stop, quads, ranges)
            slope = _bound_gains(tables, ranges, most_gain)
            span = np.uint64(0), np.uint64(stop - start)
            for quad in range(len(quads.word)):
                if quad >= 1:
                    span = narrow(span, terms, most_gain[quad], best[start:stop])
                if span[0] == span[1]:
                    break
                packed = words[quads.word[quad], radius, start:stop]
                _add_quad_to_best(packed, span, quads, quad, tables, slope, counts, terms, best[start:stop])


@inline_kernel
def _bound_gains(tables: _Tables, ranges: Ints, most_gain: Floats) -> float:
    """Gives a slope that suits the tile, and sets most_gain[quad] to the most that it and the lower bins then add."""
    in_bin, from_bin = tables
    inside = 0.5
    total = 1.0
    for quad in range(1, len(most_gain)):
        for j in range(QUAD):
            inside += (ranges[quad, j, 0] + ranges[quad, j, 1]) / 2
            total += np.int64(in_bin.totals[quad, j])
    share = inside / total
    slope = np.log(inside / (total - inside))
    gain = -np.inf
    for quad in range(len(most_gain) - 1, 0, -1):
        for j in range(QUAD - 1, -1, -1):
            n = np.int64(from_bin.totals[quad, j])
            if n > 1:
                mode = min(max(int((n + 1) * share), 1), n - 1)  # of a binomial, where the common term is largest
                gain = larger(gain, slope * mode - from_bin.values[np.int64(from_bin.starts[quad, j]) + mode])
            gain += largest_term(in_bin, ranges, quad, j, slope)
        most_gain[quad] = gain
    return slope


@inline_kernel
def _add_quad_to_best(
    packed: Words,
    span: Span,
    quads: Quads,
    quad: int,
    tables: _Tables,
    slope: float,
    counts: Words,
    terms: Floats,
    best: Floats,
) -> None:
    """In sparse bins most centres have their neighbour's counts, and take over its sums."""
    in_bin, from_bin = tables
    shift, mask = four(quads.shift, quad), four(quads.mask, quad)
    own_starts = four(in_bin.starts, quad)
    common_starts = four(from_bin.starts, quad)
    bits = bits_of(shift, mask)
    last = ~packed[span[0]]
    before = above = np.uint64(0)
    gain = peak = 0.0
    for i in range(span[0], span[1]):
        if (packed[i] ^ last) & bits | (counts[i] ^ before):
            last = packed[i]
            before = above = counts[i]
            peak = -np.inf
            gain = slope * np.int64(above)
            for j in range(QUAD):
                count = (last >> shift[j]) & mask[j]
                above += count
                gain += in_bin.values[own_starts[j] + count]
                peak = larger(peak, gain - from_bin.values[common_starts[j] + above])
            gain -= slope * np.int64(above)
        so_far = terms[i]
        best[i] = larger(best[i], so_far + peak)
        terms[i] = so_far + gain
        counts[i] = above
