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

from skyodds.methods.fast.elementary import PER_LN2, powers_of_two
from skyodds.methods.fast.layers import Fields, add_counts
from skyodds.methods.fast.vectors import (
    DOUBLE_LANES,
    SINGLE_LANES,
    absolute,
    add,
    load,
    maximum,
    minimum,
    multiply,
    multiply_add,
    repeat,
    singles_from_bits,
    store,
)
from skyodds.regions.interface import Block
from skyodds.regions.packing import Words
from skyodds.support.arrays import Bools, Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel

Singles = NDArray[np.float32]
# What an offset depends on, [radius, centre]; and that offset, [radius, tile, alternative], at values [radius, tile].
Dependence = tuple[NDArray[np.number], Callable[[np.ndarray], Floats]]

HIGHEST_LN_B = 60.0  # a bound that reaches this may fall short of B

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
    # The rises that are not 0. Alternatives with equally many come together, which lets the processor foresee loops.
    order: Words  # of the alternatives
    n_terms: Words  # [alternative]
    bins: Words  # [alternative, term]
    coefficients: Singles  # [radius, alternative, term], in bits


class Chords(NamedTuple):
    """An offset is at most base + sum_c rise_c x fraction_c."""

    base: Floats  # [radius, tile, alternative]
    rises: Floats  # [radius, tile, chord, alternative]
    fractions: Singles  # [radius, chord, centre], from 0 to 1


class _Room(NamedTuple):
    """Scratch arrays for one tile. Its exponents are constant + sum_c coefficient_c x column_c."""

    counts: Ints  # [centre]
    # [bin or chord, centre]: the counts from that bin on, less the middle of their range; the chord's fractions
    columns: Singles
    middles: Floats  # [bin]
    half_ranges: Floats  # [bin]
    constants: Floats  # [alternative], in bits
    largest: Floats  # [alternative]: the most that it adds to B anywhere in the tile
    kept: Words  # the alternatives that are not negligible
    # Their terms, one alternative after the other.
    term_starts: Words  # of its column, in the flattened `columns`
    term_coefficients: Singles
    next_constants: Singles  # at an alternative's last term, the constant of the next one; at the others, NaN
    totals: Singles  # [centre]


def steps_of(ln_rates: Floats) -> Steps:
    rises = np.diff(ln_rates, axis=1, prepend=0)
    is_used = rises.any(axis=0).T
    n_terms = np.maximum(is_used.sum(axis=1), 1)
    bins = np.argsort(~is_used, axis=1, kind="stable")
    coefficients = np.take_along_axis(rises.transpose(0, 2, 1), bins[None], axis=2) * _BITS_PER_LN
    return Steps(
        rises=rises,
        order=np.argsort(n_terms, kind="stable").astype(np.uint64),
        n_terms=n_terms.astype(np.uint64),
        bins=bins.astype(np.uint64, order="C"),
        coefficients=coefficients.astype(np.float32, order="C"),
    )


def chords_of(block: Block, base: Floats, dependences: Sequence[Dependence]) -> Chords:
    """`base` is the part of the offsets that a tile's centres share."""
    n_radii, n_tiles, n_alternatives = base.shape
    rises = np.empty((n_radii, n_tiles, len(dependences), n_alternatives))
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
    n_chords = chords.rises.shape[2]
    longest = -(-block.longest_tile // SINGLE_LANES) * SINGLE_LANES
    most_terms = n_alternatives * (n_bins + n_chords)
    room = _Room(
        counts=np.empty(longest, np.int32),
        columns=np.zeros((n_bins + n_chords, longest), np.float32),
        middles=np.empty(n_bins),
        half_ranges=np.empty(n_bins),
        constants=np.empty(n_alternatives),
        largest=np.empty(n_alternatives),
        kept=np.empty(n_alternatives + 1, np.uint64),
        term_starts=np.empty(most_terms, np.uint64),
        term_coefficients=np.empty(most_terms, np.float32),
        next_constants=np.empty(most_terms, np.float32),
        totals=np.empty(longest, np.float32),
    )
    bounds = np.empty(is_defined.shape, np.float32)
    _fill_bounds(words, block.tiles, fields, steps, chords, is_defined, room, bounds)
    return bounds


@kernel
def _fill_bounds(
    words: Words,
    tiles: Ints,
    fields: Fields,
    steps: Steps,
    chords: Chords,
    is_defined: Bools,
    room: _Room,
    bounds: Singles,
) -> None:
    for radius in range(len(bounds)):
        for tile in range(len(tiles) - 1):
            start = tiles[tile]
            size = tiles[tile + 1] - start
            defined = is_defined[radius, start : start + size]
            any_defined = False
            for i in range(size):
                any_defined |= defined[i]
            if any_defined:
                _lay_out_columns(words, fields, chords.fractions[radius], radius, start, size, room)
                _find_constants(steps.rises[radius], chords.base[radius, tile], chords.rises[radius, tile], room)
                n_kept, rest = _drop_negligible(steps.order, room)
                n_terms = _list_terms(steps, radius, chords.rises[radius, tile], n_kept, room)
                _sum_bounds(n_terms, rest, size, room)
            result = bounds[radius, start : start + size]
            for i in range(size):
                total = room.totals[i]
                result[i] = total if defined[i] else np.float32(-1)


@inline_kernel
def _lay_out_columns(
    words: Words, fields: Fields, fractions: Singles, radius: int, start: int, size: int, room: _Room
) -> None:
    counts = room.counts
    for i in range(size):
        counts[i] = 0
    for energy_bin in range(len(room.middles) - 1, -1, -1):
        add_counts(words, fields, energy_bin, radius, start, size, counts)
        low = high = counts[0]
        for i in range(size):
            low, high = min(low, counts[i]), max(high, counts[i])
        middle = np.int32(low + (high - low) // 2)
        room.middles[energy_bin] = middle
        room.half_ranges[energy_bin] = high - middle
        column = room.columns[energy_bin]
        for i in range(size):
            column[i] = np.int32(counts[i] - middle)
    for chord in range(len(fractions)):
        own = fractions[chord, start : start + size]
        column = room.columns[len(room.middles) + chord]
        for i in range(size):
            column[i] = own[i]


@inline_kernel
def _find_constants(rises: Floats, base: Floats, chord_rises: Floats, room: _Room) -> None:
    """Set `room.constants` and `room.largest`."""
    rounding = _SINGLE_ROUNDING * (len(rises) + len(chord_rises) + 4)
    for first in range(0, len(base), DOUBLE_LANES):
        constant = add(load(base, first), _MARGIN + 100 * rounding)
        swing = repeat(0.0)  # the most that the columns add or take
        for energy_bin in range(len(rises)):
            rise = load(rises[energy_bin], first)
            constant = multiply_add(rise, room.middles[energy_bin], constant)
            swing = multiply_add(absolute(rise), room.half_ranges[energy_bin], swing)
        highest = add(constant, swing)
        for chord in range(len(chord_rises)):
            rise = load(chord_rises[chord], first)
            highest = add(highest, maximum(rise, 0.0))
            swing = add(swing, absolute(rise))
        constant = multiply_add(add(absolute(constant), swing), rounding, constant)
        store(room.constants, first, multiply_add(constant, _BITS_PER_LN, _BITS_OF_ONE))
        store(room.largest, first, powers_of_two(multiply(highest, PER_LN2)))


@inline_kernel
def _drop_negligible(order: Words, room: _Room) -> tuple[np.uint64, np.float32]:
    """Fill `room.kept`. Gives their number, and a bound on the sum of the others."""
    negligible = _NEGLIGIBLE / len(order)
    rest = 1e-30  # above all that single precision takes for 0
    n_kept = np.uint64(0)
    for k in order:
        is_kept = np.uint64(room.largest[k] > negligible)
        room.kept[n_kept] = k
        n_kept += is_kept
        rest += room.largest[k] * np.int64(is_kept ^ np.uint64(1))
    return n_kept, np.float32(rest)


@inline_kernel
def _list_terms(steps: Steps, radius: int, chord_rises: Floats, n_kept: np.uint64, room: _Room) -> np.uint64:
    """One flat list spares the sum a loop for each alternative. Gives its length."""
    length = np.uint64(room.columns.shape[1])
    one = np.uint64(1)
    coefficients = steps.coefficients[radius]
    room.kept[n_kept] = 0
    place = np.uint64(0)
    for rank in range(n_kept):
        k = room.kept[rank]
        n_bins = steps.n_terms[k]
        for term in range(n_bins + np.uint64(len(chord_rises))):
            if term < n_bins:
                room.term_starts[place] = steps.bins[k, term] * length
                room.term_coefficients[place] = coefficients[k, term]
            else:
                room.term_starts[place] = (np.uint64(len(room.middles)) + term - n_bins) * length
                room.term_coefficients[place] = chord_rises[term - n_bins, k] * _BITS_PER_LN
            room.next_constants[place] = np.nan
            place += one
        room.next_constants[place - one] = room.constants[room.kept[rank + one]]
    return place


@inline_kernel
def _sum_bounds(n_terms: np.uint64, rest: np.float32, size: int, room: _Room) -> None:
    for first in range(0, size, SINGLE_LANES):
        total = repeat(rest)
        bits = repeat(np.float32(room.constants[room.kept[0]]))
        for place in range(n_terms):
            column = load(room.columns, np.int64(room.term_starts[place]) + first)
            bits = multiply_add(column, room.term_coefficients[place], bits)
            if not math.isnan(room.next_constants[place]):
                total = add(total, singles_from_bits(minimum(maximum(bits, _LOWEST_BITS), _HIGHEST_BITS)))
                bits = repeat(room.next_constants[place])
        store(room.totals, first, total)
