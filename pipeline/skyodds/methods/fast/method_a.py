"""Method A by table look-ups."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skyodds.methods.fast.beta_table import BetaTable, beta_table, ln_factorials, look_up
from skyodds.methods.fast.bounds import Span, find_ranges, largest_term, narrow
from skyodds.methods.fast.elementary import larger
from skyodds.methods.fast.interface import Scorer, Weights, WordsOf, join_weights
from skyodds.methods.fast.layers import QUAD, Four, Quads, bits_of, four, stack_quads, stack_words
from skyodds.methods.fast.tally import Scores, add_defined, record, room_for_scores
from skyodds.methods.interface import Method
from skyodds.regions.interface import Block
from skyodds.regions.packing import Packing, Words
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel


class _LnWeights(NamedTuple):
    ln_odds: Floats  # [radius, group, place]: ln(w / (1 - w)); NaN where w is 0 or 1
    ln_rest: Floats  # likewise, ln(1 - w)
    group: Words  # [quad, 4]
    by_tile: bool


class FastA(Scorer[_LnWeights]):
    def __init__(self, method: Method, packings: Sequence[Packing]) -> None:
        totals = method.setting.totals
        self._tried = method.setting.thresholds
        self._n_bins = totals.shape[1]
        self._n_observatories = len(packings)
        self._quads = stack_quads(packings, [self._tried.start] * len(packings))
        self._table = beta_table(self._quads.pick(totals) * (self._quads.mask > 0), ln_factorials(totals.max() + 1))
        self._can_bound = len(packings) == 1 and self._tried.stop == self._n_bins and self._table.is_stored

    def prepare(self, block: Block, words_of: WordsOf, weights: Sequence[Weights], *, only_best: bool) -> _LnWeights:
        joint = join_weights(block, weights)
        w = joint.values.transpose(1, 0, 2).copy()
        w[(w <= 0) | (w >= 1)] = np.nan
        ln_rest = np.log1p(-w)
        ln_odds = np.log(w, out=w)
        ln_odds -= ln_rest
        return _LnWeights(ln_odds, ln_rest, self._quads.pick(joint.group), joint.by_tile)

    def score(self, block: Block, words_of: WordsOf, prepared: _LnWeights, scores: Scores) -> None:
        words = stack_words([words_of(observatory, None) for observatory in range(self._n_observatories)])
        if scores.only_best and prepared.by_tile and self._can_bound:
            _find_best(words, block.tiles, block.longest_tile, self._quads, self._table, prepared, scores.best)
        else:
            ln_b = room_for_scores(2, self._n_bins, block.longest_tile)
            _score(
                words,
                block.tiles,
                self._quads,
                self._table,
                prepared,
                self._tried.start,
                self._tried.stop,
                ln_b,
                scores,
            )


@kernel
def _score(
    words: Words,
    tiles: Ints,
    quads: Quads,
    table: BetaTable,
    weights: _LnWeights,
    first_tried: int,
    stop_tried: int,
    ln_b: Floats,
    scores: Scores,
) -> None:
    """`ln_b` is room for a tile's scores, [threshold, centre]: the joint ones, and those of one more observatory."""
    sums = np.empty(ln_b.shape[2])
    for tile in range(len(tiles) - 1):
        start = tiles[tile]
        size = tiles[tile + 1] - start
        place = tile if weights.by_tile else start
        for radius in range(words.shape[1]):
            n_seeing = 0
            for layer in range(len(quads.starts) - 1):
                if weights.by_tile and np.isnan(weights.ln_odds[radius, weights.group[quads.starts[layer], 0], tile]):
                    continue
                for i in range(size):
                    sums[i] = 0
                for quad in range(quads.starts[layer], quads.starts[layer + 1]):
                    packed = words[quads.word[quad], radius, start : start + size]
                    _add_quad(packed, quads, quad, table, weights, radius, place, sums, ln_b[min(n_seeing, 1)])
                if n_seeing:
                    for threshold in range(first_tried, stop_tried):
                        add_defined(ln_b[0, threshold], ln_b[1, threshold], size)
                n_seeing += 1
            if n_seeing:
                record(scores, ln_b[0, first_tried:stop_tried], start, size, radius, first_tried)


@inline_kernel
def _add_quad(
    packed: Words,
    quads: Quads,
    quad: int,
    table: BetaTable,
    weights: _LnWeights,
    radius: int,
    place: int,
    sums: Floats,
    ln_b: Floats,
) -> None:
    """Add four bins' terms to `sums`. The sum after each goes in that bin's row of `ln_b`."""
    bins, shift, mask = four(quads.bins, quad), four(quads.shift, quad), four(quads.mask, quad)
    starts, totals = four(table.starts, quad), four(table.totals, quad)
    groups = four(weights.group, quad)
    slopes = _of_groups(weights.ln_odds[radius], groups, place)
    rests = _of_groups(weights.ln_rest[radius], groups, place)
    for i in range(len(packed)):
        if not weights.by_tile:
            slopes = _of_groups(weights.ln_odds[radius], groups, place + i)
            rests = _of_groups(weights.ln_rest[radius], groups, place + i)
        word = packed[i]
        total = sums[i]
        for j in range(QUAD):
            count = (word >> shift[j]) & mask[j]
            ln_null = np.int64(count) * slopes[j] + np.int64(totals[j]) * rests[j]
            total += look_up(table, starts[j], totals[j], count) - ln_null
            ln_b[bins[j], i] = total
        sums[i] = total


@inline_kernel
def _of_groups(values: Floats, groups: Four, place: int) -> tuple[float, float, float, float]:
    at = np.uint64(place)
    return values[groups[0], at], values[groups[1], at], values[groups[2], at], values[groups[3], at]


@kernel
def _find_best(
    words: Words, tiles: Ints, longest: int, quads: Quads, table: BetaTable, weights: _LnWeights, best: Floats
) -> None:
    """`_score` for one observatory's null sky, where every threshold is tried and a tile shares its weights."""
    sums = np.empty(longest)
    most_gain = np.empty(len(quads.word))
    ranges = np.empty((len(quads.word), QUAD, 2), np.int64)
    for tile in range(len(tiles) - 1):
        start, stop = tiles[tile], tiles[tile + 1]
        for radius in range(words.shape[1]):
            span = np.uint64(0), np.uint64(stop - start)
            for i in range(stop - start):
                sums[i] = 0
            for quad in range(len(quads.word)):
                if np.isnan(weights.ln_odds[radius, weights.group[quad, 0], tile]):
                    break
                if quad == 1:
                    find_ranges(words, radius, start, stop, quads, ranges)
                    _bound_gains(table, ranges, weights, radius, tile, most_gain)
                if quad >= 1:
                    span = narrow(span, sums, most_gain[quad], best[start:stop])
                if span[0] == span[1]:
                    break
                packed = words[quads.word[quad], radius, start:stop]
                _add_quad_to_best(packed, span, quads, quad, table, weights, radius, tile, sums, best[start:stop])


@inline_kernel
def _bound_gains(
    table: BetaTable, ranges: Ints, weights: _LnWeights, radius: int, tile: int, most_gain: Floats
) -> None:
    """most_gain[quad] becomes the most that its first bin and any number of the next lower bins can add to a score."""
    gain = 0.0
    for quad in range(len(most_gain) - 1, 0, -1):
        for j in range(QUAD - 1, -1, -1):
            group = weights.group[quad, j]
            term = largest_term(table, ranges, quad, j, weights.ln_odds[radius, group, tile])
            gain = term - np.int64(table.totals[quad, j]) * weights.ln_rest[radius, group, tile] + larger(0.0, gain)
        most_gain[quad] = gain


@inline_kernel
def _add_quad_to_best(
    packed: Words,
    span: Span,
    quads: Quads,
    quad: int,
    table: BetaTable,
    weights: _LnWeights,
    radius: int,
    tile: int,
    sums: Floats,
    best: Floats,
) -> None:
    """In sparse bins most centres have their neighbour's counts, and take over its sums."""
    shift, mask = four(quads.shift, quad), four(quads.mask, quad)
    starts, totals = four(table.starts, quad), four(table.totals, quad)
    slopes = _of_groups(weights.ln_odds[radius], four(weights.group, quad), tile)
    rests = _of_groups(weights.ln_rest[radius], four(weights.group, quad), tile)
    bits = bits_of(shift, mask)
    last = ~packed[span[0]]
    gain = peak = 0.0
    for i in range(span[0], span[1]):
        if (packed[i] ^ last) & bits:
            last = packed[i]
            gain = 0.0
            peak = -np.inf
            for j in range(QUAD):
                count = (last >> shift[j]) & mask[j]
                gain += table.values[starts[j] + count] - (np.int64(count) * slopes[j] + np.int64(totals[j]) * rests[j])
                peak = larger(peak, gain)
        before = sums[i]
        best[i] = larger(best[i], before + peak)
        sums[i] = before + gain
