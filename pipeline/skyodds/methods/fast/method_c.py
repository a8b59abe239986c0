"""Method C, updated from each centre to its neighbour."""

from collections.abc import Sequence

import numpy as np

from skyodds.methods.fast.elementary import exp_of_negative, larger, log_of_positive
from skyodds.methods.fast.interface import Prepared, Scorer, Weights, WordsOf
from skyodds.methods.fast.tally import Scores, record
from skyodds.methods.method_c import MethodC
from skyodds.regions.interface import Block
from skyodds.regions.packing import Packing, Words, count_in
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel, summing_kernel

_LANES = 16  # alternatives are padded to a multiple of this, so that vector loops have no remainder
_IMPOSSIBLE = -1e30
_MOST_STEP = 6  # of a bin's count between neighbouring centres, for which powers of the rates are kept
# In ln, below the leading alternative. Terms start no lower than _FLOOR, so none underflows, and all start afresh once
# any may have moved by _MOST_DRIFT, so none that was raised to the floor comes within exp(-40) of mattering.
_FLOOR, _MOST_DRIFT = -300.0, 130.0


class FastC(Scorer):
    def __init__(self, method: MethodC, packings: Sequence[Packing]) -> None:
        (self._packing,) = packings
        (self._totals,) = method.setting.totals_used
        self._first = method.setting.thresholds.start
        rates = method.rates.transpose(0, 2, 1)
        padding = (0, -rates.shape[2] % _LANES)
        # [radius, bin, alternative]
        self._rates = np.ascontiguousarray(np.pad(rates, ((0, 0), (0, 0), padding), constant_values=1))
        self._ln_rates = np.log(self._rates)
        self._ln_prior = np.pad(method.ln_prior, padding, constant_values=_IMPOSSIBLE)

    def prepare(self, block: Block, weights: Sequence[Weights]) -> Prepared:
        return (_empty_region_terms(*weights[0], self._totals, self._first, self._rates, self._ln_prior),)

    def score(self, block: Block, words_of: WordsOf, prepared: Prepared, scores: Scores) -> None:
        _score(words_of(0, None), block.tiles, self._packing, self._ln_rates, self._first, scores, *prepared)


@kernel
def _empty_region_terms(
    weights: Floats, group: Ints, totals: Ints, first: int, rates: Floats, ln_prior: Floats
) -> Floats:
    """[radius, tile or centre, alternative]: ln P - sum_i n_i ln(1 + w_i (r_i - 1)); NaN if every w_i is 0 or 1."""
    terms = np.empty((weights.shape[1], weights.shape[2], len(ln_prior)))
    for radius in range(weights.shape[1]):
        for place in range(weights.shape[2]):
            row, informative = terms[radius, place], False
            for k in range(len(row)):
                row[k] = ln_prior[k]
            for energy_bin in range(first, len(totals)):
                w, n = weights[group[energy_bin], radius, place], float(totals[energy_bin])
                if n > 0 and w > 0:
                    informative |= w < 1
                    for k in range(len(row)):
                        row[k] -= n * log_of_positive(1 + w * (rates[radius, energy_bin, k] - 1))
            if not informative:
                row[0] = np.nan
    return terms


@kernel
def _score(
    words: Words, tiles: Ints, packing: Packing, ln_rates: Floats, first: int, scores: Scores, empty: Floats
) -> None:
    """Neighbours on a ring differ by a few events, so each one's terms are the last one's times a few powers of r."""
    n_bins, n_alternatives = ln_rates.shape[1:]
    ln_b, terms = np.empty(np.diff(tiles).max()), np.empty(n_alternatives)
    counts, anchor, rows = np.zeros(n_bins, np.int64), np.zeros(n_bins, np.int64), np.zeros(n_bins + 3, np.uint64)
    by_tile = empty.shape[1] < words.shape[2]
    powers, steepest = np.ones((n_bins * (2 * _MOST_STEP + 1), n_alternatives)), np.zeros(n_bins)
    for radius in range(words.shape[1]):
        _tabulate_powers(ln_rates[radius], powers, steepest)
        for tile in range(len(tiles) - 1):
            start, size, ln_scale = tiles[tile], tiles[tile + 1] - tiles[tile], 0.0
            if by_tile and np.isnan(empty[radius, tile, 0]):
                continue
            for i in range(size):
                n_rows, longest_step, drift = np.uint64(0), 0, 0.0
                for energy_bin in range(np.uint64(first), np.uint64(n_bins)):
                    word = words[np.uint64(packing.word[energy_bin]), radius, np.uint64(start + i)]
                    count = np.int64(count_in(word, (packing.shift[energy_bin], packing.mask[energy_bin])))
                    step, counts[energy_bin] = count - counts[energy_bin], count
                    rows[n_rows] = np.int64(energy_bin) * (2 * _MOST_STEP + 1) + _MOST_STEP + step
                    n_rows += np.uint64(step != 0)
                    longest_step = max(longest_step, abs(step))
                    drift += abs(count - anchor[energy_bin]) * steepest[energy_bin]
                if i == 0 or not by_tile or longest_step > _MOST_STEP or drift > _MOST_DRIFT:
                    anchor[:] = counts
                    ln_scale, total = _start_afresh(
                        empty[radius, tile if by_tile else start + i], ln_rates[radius], counts, terms
                    )
                    ln_b[i] = ln_scale + np.log(total)
                elif n_rows:
                    ln_b[i] = ln_scale + log_of_positive(_multiply(terms, powers, rows, int(n_rows)))
                else:
                    ln_b[i] = ln_b[i - 1]
            record(scores, ln_b, start, size, radius, first)


@inline_kernel
def _tabulate_powers(ln_rates: Floats, powers: Floats, steepest: Floats) -> None:
    """Bin i's rows of `powers` become r_i^step for every step, and `steepest[i]` the largest |ln r_i|."""
    for energy_bin in range(len(ln_rates)):
        middle = energy_bin * (2 * _MOST_STEP + 1) + _MOST_STEP
        steepest[energy_bin] = 0
        for k in range(ln_rates.shape[1]):
            steepest[energy_bin] = max(steepest[energy_bin], abs(ln_rates[energy_bin, k]))
            powers[middle + 1, k] = np.exp(ln_rates[energy_bin, k])
            powers[middle - 1, k] = 1 / powers[middle + 1, k]
        for step in range(2, _MOST_STEP + 1):
            for k in range(ln_rates.shape[1]):
                powers[middle + step, k] = powers[middle + step - 1, k] * powers[middle + 1, k]
                powers[middle - step, k] = powers[middle - step + 1, k] * powers[middle - 1, k]


@summing_kernel
def _start_afresh(empty: Floats, ln_rates: Floats, counts: Ints, terms: Floats) -> tuple[float, float]:
    """Set `terms` to each alternative's share of B, in units of exp(ln_scale). Gives ln_scale and their sum."""
    if np.isnan(empty[0]):
        return np.nan, 1.0
    for k in range(len(terms)):
        terms[k] = empty[k]
    for energy_bin in range(len(counts)):
        count = float(counts[energy_bin])
        if count:
            for k in range(len(terms)):
                terms[k] += count * ln_rates[energy_bin, k]
    ln_scale = -np.inf
    for k in range(len(terms)):
        ln_scale = larger(terms[k], ln_scale)
    total = 0.0
    for k in range(len(terms)):
        terms[k] = exp_of_negative(larger(terms[k] - ln_scale, _FLOOR))
        total += terms[k]
    return ln_scale, total


@summing_kernel
def _multiply(terms: Floats, powers: Floats, rows: Words, n_rows: int) -> float:
    """Multiply `terms` by these `rows` of `powers`, three at a time, and give their sum."""
    rows[n_rows] = rows[n_rows + 1] = _MOST_STEP  # a row of ones
    total = 0.0
    for place in range(0, n_rows, 3):
        one, two, three, total = rows[place], rows[place + 1], rows[place + 2], 0.0
        for k in range(len(terms)):
            terms[k] *= powers[one, k] * powers[two, k] * powers[three, k]
            total += terms[k]
    return total
