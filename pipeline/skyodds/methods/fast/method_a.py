"""Method A by table look-ups."""

from collections.abc import Sequence

import numpy as np

from skyodds.methods.fast.beta_table import BetaTable, Row, beta_table, ln_factorials, look_up, rows_of
from skyodds.methods.fast.bounds import Span, find_ranges, largest_term, narrow
from skyodds.methods.fast.elementary import larger
from skyodds.methods.fast.interface import Prepared, Scorer, Weights, WordsOf
from skyodds.methods.fast.tally import Scores, record_quad
from skyodds.methods.interface import Method
from skyodds.regions.interface import Block
from skyodds.regions.packing import QUAD, Packing, Words, bits_of, count_in, fields_of, filled
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel

_LnWeights = tuple[Floats, Floats, Ints]  # ln(w / (1 - w)) and ln(1 - w) as [group, place], and each bin's group


class FastA(Scorer):
    def __init__(self, method: Method, packings: Sequence[Packing]) -> None:
        (totals,) = method.setting.totals
        (self._packing,) = packings
        self._tried = method.setting.thresholds
        self._table = beta_table(totals, ln_factorials(totals.max() + 1))

    def prepare(self, block: Block, weights: Sequence[Weights]) -> Prepared:
        ((values, group),) = weights
        w = np.where((values > 0) & (values < 1), values, np.nan)
        ln_rest = np.log1p(-w)
        return np.log(w) - ln_rest, ln_rest, group

    def score(self, block: Block, words_of: WordsOf, prepared: Prepared, scores: Scores) -> None:
        words, packing, tried = words_of(0, None), self._packing, self._tried
        by_tile, scanned = prepared[0].shape[2] < words.shape[2], tried.stop == len(packing.word) and tried.start == 0
        if scores.wants_only_best and by_tile and scanned and len(self._table.values):
            _find_best(words, block.tiles, packing, self._table, scores.best, *prepared)
        else:
            _score(words, block.tiles, packing, self._table, (tried.start, tried.stop), scores, *prepared)


@kernel
def _score(
    words: Words,
    tiles: Ints,
    packing: Packing,
    table: BetaTable,
    tried: tuple[int, int],
    scores: Scores,
    ln_odds: Floats,
    ln_rest: Floats,
    group: Ints,
) -> None:
    ln_b = np.empty((QUAD, np.diff(tiles).max()))
    by_tile = ln_odds.shape[2] < words.shape[2]
    for tile in range(len(tiles) - 1):
        start, size = tiles[tile], tiles[tile + 1] - tiles[tile]
        for radius in range(words.shape[1]):
            ln_b[-1, :size] = 0
            for bins in packing.quads:
                if bins[0] < tried[0] or (by_tile and np.isnan(ln_odds[group[bins[0]], radius, tile])):
                    break
                packed = words[packing.word[bins[0]], radius, start : start + size]
                weights = ln_odds[:, radius], ln_rest[:, radius], group
                _add_quad(packed, packing, bins, table, weights, by_tile, tile if by_tile else start, ln_b)
                record_quad(scores, ln_b, bins, tried, start, size, radius)


@inline_kernel
def _add_quad(
    packed: Words,
    packing: Packing,
    bins: Ints,
    table: BetaTable,
    weights: _LnWeights,
    by_tile: bool,
    place: int,
    ln_b: Floats,
) -> None:
    """Add four bins' terms to the last row of `ln_b`. The sum after each goes in a row."""
    fields, rows, stored = fields_of(packing, bins), rows_of(table, bins), len(table.values) > 0
    slopes, rests = _weights_of(weights, bins, place)
    for i in range(len(packed)):
        if not by_tile:
            slopes, rests = _weights_of(weights, bins, place + i)
        word, total = packed[i], ln_b[QUAD - 1, i]
        for j in range(QUAD):
            total += _term(table, stored, rows[j], count_in(word, fields[j]), slopes[j], rests[j])
            ln_b[j, i] = total


@inline_kernel
def _term(table: BetaTable, stored: bool, row: Row, count: np.uint64, slope: float, rest: float) -> float:
    return look_up(table, stored, row, count) - (np.int64(count) * slope + np.int64(row[1]) * rest)


@inline_kernel
def _weights_of(weights: _LnWeights, bins: Ints, place: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    ln_odds, ln_rest, group = weights
    b0, b1, b2, b3 = filled(bins)
    g0, g1, g2, g3 = np.uint64(group[b0]), np.uint64(group[b1]), np.uint64(group[b2]), np.uint64(group[b3])
    at = np.uint64(place)
    return (
        (ln_odds[g0, at], ln_odds[g1, at], ln_odds[g2, at], ln_odds[g3, at]),
        (ln_rest[g0, at], ln_rest[g1, at], ln_rest[g2, at], ln_rest[g3, at]),
    )


@kernel
def _find_best(
    words: Words,
    tiles: Ints,
    packing: Packing,
    table: BetaTable,
    best: Floats,
    ln_odds: Floats,
    ln_rest: Floats,
    group: Ints,
) -> None:
    """`_score` for a null sky, where every threshold is tried and the centres of a tile share their weights."""
    ln_b, most_gain = np.empty(np.diff(tiles).max()), np.empty(len(group))
    ranges = np.empty((len(group) + 1, 2), np.int64)
    for tile in range(len(tiles) - 1):
        start, stop = tiles[tile], tiles[tile + 1]
        for radius in range(words.shape[1]):
            weights, span = (ln_odds[:, radius], ln_rest[:, radius], group), (np.uint64(0), np.uint64(stop - start))
            ln_b[: stop - start] = 0
            for quad in range(len(packing.quads)):
                bins = packing.quads[quad]
                if np.isnan(ln_odds[group[bins[0]], radius, tile]):
                    break
                if quad == 1:
                    find_ranges(words, radius, start, stop, packing, ranges)
                    _bound_gains(table, ranges, weights, tile, bins[0], most_gain)
                if quad >= 1:
                    span = narrow(span, ln_b, most_gain[bins[0]], best[start:stop])
                if span[0] == span[1]:
                    break
                packed = words[packing.word[bins[0]], radius, start:stop]
                _add_quad_to_best(packed, span, packing, bins, table, weights, tile, ln_b, best[start:stop])


@inline_kernel
def _bound_gains(
    table: BetaTable, ranges: Ints, weights: _LnWeights, tile: int, highest: int, most_gain: Floats
) -> None:
    """most_gain[i] becomes the most that bin i and any number of the next lower bins can add to a score."""
    ln_odds, ln_rest, group = weights
    gain = 0.0
    for i in range(highest + 1):
        term = largest_term(table, ranges, i, ln_odds[group[i], tile]) - table.totals[i] * ln_rest[group[i], tile]
        most_gain[i] = gain = term + larger(0.0, gain)


@inline_kernel
def _add_quad_to_best(
    packed: Words,
    span: Span,
    packing: Packing,
    bins: Ints,
    table: BetaTable,
    weights: _LnWeights,
    tile: int,
    ln_b: Floats,
    best: Floats,
) -> None:
    """In sparse bins most centres have their neighbour's counts, and take over its sums."""
    fields, rows = fields_of(packing, bins), rows_of(table, bins)
    slopes, rests = _weights_of(weights, bins, tile)
    bits, last, gain, peak = bits_of(fields), ~packed[span[0]], 0.0, 0.0
    for i in range(span[0], span[1]):
        if (packed[i] ^ last) & bits:
            last, gain, peak = packed[i], 0.0, -np.inf
            for j in range(QUAD):
                gain += _term(table, True, rows[j], count_in(last, fields[j]), slopes[j], rests[j])
                peak = larger(peak, gain)
        ln_b[i], best[i] = ln_b[i] + gain, larger(best[i], ln_b[i] + peak)
