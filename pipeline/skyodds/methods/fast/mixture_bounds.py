"""Upper bounds on a mixture's Bayes factor, a few per cent above it, at a fifth of its cost.

Only each centre's largest score is wanted of a null sky, so only radii whose bound reaches it are summed in full.

- An offset is convex in what it depends on, so along a tile it lies below the chord between its extremes.
- In terms of the counts *from* each bin on, a step or a bump in energy has only one or two coefficients.
- An alternative that is negligible along a whole tile is replaced by its largest value there.
- The bits of a float are a broken line through its logarithm, so turning an exponent into bits bounds its exponential.
  That is done in single precision, with a margin for rounding.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyodds.methods.fast.elementary import exp_of_negative, single_from_bits
from skyodds.methods.fast.layers import Fields, add_counts
from skyodds.regions.interface import Block
from skyodds.regions.packing import Words
from skyodds.support.arrays import Bools, Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel, summing_kernel

Singles = NDArray[np.float32]
# What an offset depends on, [radius, centre]; and that offset, [radius, tile, alternative], at values [radius, tile].
Dependence = tuple[NDArray[np.number], Callable[[np.ndarray], Floats]]

HIGHEST_LN_B = 60.0  # a bound that reaches this may fall short of B

_LANES = 32  # tiles are padded to a multiple of this, so that vector loops have no remainder
_BITS_PER_LN = 2**23 / math.log(2)
_BITS_OF_ONE = 127.0 * 2**23
_LOWEST_BITS = np.float32(_BITS_OF_ONE - 80 * _BITS_PER_LN)
_HIGHEST_BITS = np.float32(_BITS_OF_ONE + (HIGHEST_LN_B + 1) * _BITS_PER_LN)
_SINGLE_ROUNDING = 2.0**-23
_MARGIN = 1e-3  # in ln B, for the rounding of the sum
_NEGLIGIBLE = 0.1  # divided by the number of alternatives


class Steps(NamedTuple):
    """sum_i a_i ln r_i = sum_i (the count from bin i on) x (the rise of ln r at bin i)."""

    rises: Floats  # [radius, bin, alternative]
    bins: Ints  # [alternative, term]: those where it rises or falls come first
    n_bins: Ints  # [alternative]: how many those are


class Chords(NamedTuple):
    """An offset is at most base + sum_c rise_c x fraction_c."""

    base: Floats  # [radius, tile, alternative]
    rises: Singles  # [radius, tile, chord, alternative]
    fractions: Singles  # [radius, chord, centre], from 0 to 1


class _Tile(NamedTuple):
    """Scratch arrays. The exponents along a tile are constant + sum_c coefficient_c x column_c."""

    counts: Ints
    columns: Singles  # [bin or chord, centre]: the counts less those of the first centre; the chords' fractions
    coefficients: Singles  # [bin or chord, alternative], in bits
    constant: Floats  # [alternative]
    most_gain: Floats  # [alternative]: the most that the columns add to it
    magnitude: Floats  # [alternative]: of the terms, which sets their rounding error
    terms: Words  # the columns of one alternative
    partial: Singles  # [centre]
    total: Singles  # [centre]


def steps_of(ln_rates: Floats) -> Steps:
    rises = np.diff(ln_rates, axis=1, prepend=0)
    is_used = rises.any(axis=0).T
    return Steps(rises, np.argsort(~is_used, axis=1, kind="stable").copy(), is_used.sum(axis=1))


def chords_of(block: Block, base: Floats, dependences: Sequence[Dependence]) -> Chords:
    """`base` is the part of the offsets that a tile's centres share."""
    n_radii, n_tiles, n_alternatives = base.shape
    rises = np.empty((n_radii, n_tiles, len(dependences), n_alternatives), np.float32)
    fractions = np.empty((n_radii, len(dependences), block.size), np.float32)
    for chord, (values, offset_at) in enumerate(dependences):
        low = np.minimum.reduceat(values, block.tiles[:-1], axis=1)
        high = np.maximum.reduceat(values, block.tiles[:-1], axis=1)
        at_low = offset_at(low)
        base = base + at_low
        rises[:, :, chord] = offset_at(high) - at_low
        fractions[:, chord] = (values - block.at_centres(low)) / block.at_centres(np.where(high > low, high - low, 1))
    return Chords(base, rises, fractions)


def upper_bounds(
    words: Words, block: Block, fields: Fields, steps: Steps, chords: Chords, is_defined: Bools
) -> Singles:
    """[radius, centre]: at least min(B, exp(HIGHEST_LN_B)); -1 where it is undefined."""
    _, n_bins, n_alternatives = steps.rises.shape
    n_columns = n_bins + chords.rises.shape[2]
    longest = -(-block.longest_tile // _LANES) * _LANES
    tile = _Tile(
        counts=np.empty(longest, np.int32),
        columns=np.zeros((n_columns + 1, longest), np.float32),  # the last stays 0, and fills up groups of terms
        coefficients=np.zeros((n_columns + 1, n_alternatives), np.float32),
        constant=np.empty(n_alternatives),
        most_gain=np.empty(n_alternatives),
        magnitude=np.empty(n_alternatives),
        terms=np.empty(n_columns + 4, np.uint64),
        partial=np.zeros(longest, np.float32),
        total=np.empty(longest, np.float32),
    )
    bounds = np.empty(is_defined.shape, np.float32)
    _fill_bounds(words, block.tiles, fields, steps, chords, is_defined, tile, bounds)
    return bounds


@kernel
def _fill_bounds(
    words: Words,
    tiles: Ints,
    fields: Fields,
    steps: Steps,
    chords: Chords,
    is_defined: Bools,
    room: _Tile,
    bounds: Singles,
) -> None:
    n_radii, n_bins, n_alternatives = steps.rises.shape
    ln_negligible = math.log(_NEGLIGIBLE / n_alternatives)
    for radius in range(n_radii):
        for energy_bin in range(n_bins):
            for k in range(n_alternatives):
                room.coefficients[energy_bin, k] = steps.rises[radius, energy_bin, k] * _BITS_PER_LN
        for tile in range(len(tiles) - 1):
            start, stop = tiles[tile], tiles[tile + 1]
            defined = is_defined[radius, start:stop]
            any_defined = False
            for i in range(len(defined)):
                any_defined |= defined[i]
            if any_defined:
                _lay_out_chords(chords, radius, tile, start, stop - start, n_bins, room)
                _lay_out_counts(words, fields, steps.rises[radius], radius, start, stop - start, room)
                padded = np.uint64((stop - start + _LANES - 1) // _LANES * _LANES)
                rest = np.float32(_sum_negligible(room.constant, room.most_gain, ln_negligible))
                for i in range(padded):
                    room.total[i] = rest
                for k in range(n_alternatives):
                    if not room.constant[k] + room.most_gain[k] < ln_negligible:
                        _add_alternative(steps, k, padded, room)
            result = bounds[radius, start:stop]
            for i in range(len(result)):
                total = room.total[i]
                result[i] = total if defined[i] else np.float32(-1)


@inline_kernel
def _lay_out_chords(chords: Chords, radius: int, tile: int, start: int, size: int, n_bins: int, room: _Tile) -> None:
    base = chords.base[radius, tile]
    for k in range(len(base)):
        room.constant[k] = base[k] + _MARGIN
        room.most_gain[k] = 0
        room.magnitude[k] = 0
    for chord in range(chords.rises.shape[2]):
        fractions = chords.fractions[radius, chord, start : start + size]
        column = room.columns[n_bins + chord]
        for i in range(size):
            column[i] = fractions[i]
        rises = chords.rises[radius, tile, chord]
        coefficients = room.coefficients[n_bins + chord]
        for k in range(len(rises)):
            rise = np.float64(rises[k])
            coefficients[k] = rise * _BITS_PER_LN
            room.most_gain[k] += (rise + abs(rise)) / 2
            room.magnitude[k] += abs(rise)


@inline_kernel
def _lay_out_counts(
    words: Words, fields: Fields, rises: Floats, radius: int, start: int, size: int, room: _Tile
) -> None:
    counts = room.counts
    for i in range(size):
        counts[i] = 0
    for energy_bin in range(len(rises) - 1, -1, -1):
        add_counts(words, fields, energy_bin, radius, start, size, counts)
        column = room.columns[energy_bin]
        first = low = high = counts[0]
        for i in range(size):
            low, high = min(low, counts[i]), max(high, counts[i])
            column[i] = np.int32(counts[i] - first)
        middle = (low + high) / 2 - first
        half_range = (high - low) / 2
        own = rises[energy_bin]
        for k in range(len(own)):
            room.constant[k] += own[k] * first
            room.most_gain[k] += own[k] * middle + abs(own[k]) * half_range
            room.magnitude[k] += abs(own[k]) * (2 * half_range)


@summing_kernel
def _sum_negligible(constant: Floats, most_gain: Floats, ln_negligible: float) -> float:
    total = 1e-30  # above all that single precision and the exponential take for 0
    for k in range(len(constant)):
        highest = constant[k] + most_gain[k]
        total += exp_of_negative(highest if highest < ln_negligible else -np.inf)
    return total


@inline_kernel
def _add_alternative(steps: Steps, k: int, size: np.uint64, room: _Tile) -> None:
    """Add its bound to `room.total`, taking its terms four at a time."""
    columns, terms, partial, total = room.columns, room.terms, room.partial, room.total
    n_terms = steps.n_bins[k]
    for term in range(n_terms):
        terms[term] = steps.bins[k, term]
    for chord in range(steps.rises.shape[1], len(columns) - 1):
        terms[n_terms] = chord
        n_terms += 1
    for term in range(n_terms, n_terms + 4):
        terms[term] = len(columns) - 1
    rounding = _SINGLE_ROUNDING * (n_terms + 4) * (100 + abs(room.constant[k]) + room.magnitude[k])
    constant = np.float32((room.constant[k] + rounding) * _BITS_PER_LN + _BITS_OF_ONE)
    for done in range(0, max(n_terms, 1), 4):
        t0, t1, t2, t3 = terms[done], terms[done + 1], terms[done + 2], terms[done + 3]
        c0, c1 = room.coefficients[t0, k], room.coefficients[t1, k]
        c2, c3 = room.coefficients[t2, k], room.coefficients[t3, k]
        x0, x1, x2, x3 = columns[t0], columns[t1], columns[t2], columns[t3]
        is_last = n_terms - done <= 4
        if n_terms <= 2:
            for i in range(size):
                total[i] += _above_exp(constant + c0 * x0[i] + c1 * x1[i])
        elif done == 0 and is_last:
            for i in range(size):
                total[i] += _above_exp(constant + c0 * x0[i] + c1 * x1[i] + c2 * x2[i] + c3 * x3[i])
        elif done == 0:
            for i in range(size):
                partial[i] = constant + c0 * x0[i] + c1 * x1[i] + c2 * x2[i] + c3 * x3[i]
        elif is_last:
            for i in range(size):
                total[i] += _above_exp(partial[i] + c0 * x0[i] + c1 * x1[i] + c2 * x2[i] + c3 * x3[i])
        else:
            for i in range(size):
                partial[i] = partial[i] + c0 * x0[i] + c1 * x1[i] + c2 * x2[i] + c3 * x3[i]


@inline_kernel
def _above_exp(bits: np.float32) -> np.float32:
    bits = bits if bits > _LOWEST_BITS else _LOWEST_BITS
    return single_from_bits(bits if bits < _HIGHEST_BITS else _HIGHEST_BITS)
