"""The sum over a mixture's alternatives, in full.

A term is a product of factors, r_i^a_i for each bin and the exponential of each offset. Where regions lie close, few
distinct factors occur: they are kept, and a term is a few multiplications. Otherwise, and where a product could leave
the range of a float, the exponents are added and each term takes an exponential.
"""

import math
from typing import NamedTuple

import numpy as np

from skyodds.methods.fast.elementary import PER_LN2, log_of_positive, powers_of_two
from skyodds.methods.fast.layers import Fields
from skyodds.methods.fast.vectors import (
    DOUBLE_LANES,
    add,
    largest_lane,
    load,
    maximum,
    multiply,
    multiply_add,
    repeat,
    store,
    subtract,
    sum_of_lanes,
)
from skyodds.regions.packing import Words
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel

_SLOTS = 128  # for each bin and summand
_MOST_KEPT = 2**21
_FEWEST_PER_RADIUS = 256  # regions, for which keeping factors pays
_AT_ONCE = 6  # factors
_ONES = 0  # the slot that holds ones
_PARTIAL = 1  # the slot for the product of those that are too many
# If the factors can raise a term by no more than this power of two, nothing overflows, and what underflowed on the way
# is negligible in a sum above `_LEAST_SUM`.
_MOST_GROWTH = 850.0
_LEAST_SUM = 2.0**-100


class Offsets(NamedTuple):
    """Each region's offsets are the sum of a few rows of a table."""

    table: Floats  # [row, alternative]
    rows: Ints  # [summand, region], 32-bit


class _Factors(NamedTuple):
    """Those of one radius that were used last. A count or a row has the slot given by its lowest bits."""

    are_kept: bool
    values: Floats  # [slot, alternative]
    tags: Ints  # [slot]: the count or row that it holds
    growth: Floats  # [slot]: its largest value as a power of two, or 0
    steepest: Floats  # [bin]: the growth per event
    slots: Words  # those of one region


def fill_ln_sums(
    words: Words, fields: Fields, index: Ints, ln_rates: Floats, offsets: Offsets, ln_b: Floats, *, may_keep: bool
) -> None:
    """Set `ln_b` for the regions with these rising indices. `ln_rates` is [radius, bin, alternative]."""
    if len(index) == 0:
        return
    _, n_bins, n_alternatives = ln_rates.shape
    n_kinds = n_bins + len(offsets.rows)
    n_radii = 1 + index[-1] // words.shape[2] - index[0] // words.shape[2]
    are_close = len(index) >= _FEWEST_PER_RADIUS * n_radii
    are_kept = bool(may_keep and are_close and n_kinds * _SLOTS * n_alternatives <= _MOST_KEPT)
    n_slots = 2 + n_kinds * _SLOTS * are_kept
    factors = _Factors(
        are_kept=are_kept,
        values=np.empty((n_slots, n_alternatives)),
        tags=np.empty(n_slots, np.int64),
        growth=np.empty(n_slots),
        steepest=np.empty(n_bins),
        slots=np.empty(n_kinds + _AT_ONCE, np.uint64),
    )
    factors.values[_ONES] = 1
    _fill_ln_sums(words, fields, index, ln_rates, offsets, factors, ln_b)


@kernel
def _fill_ln_sums(
    words: Words, fields: Fields, index: Ints, ln_rates: Floats, offsets: Offsets, factors: _Factors, ln_b: Floats
) -> None:
    n_centres = words.shape[2]
    n_bins, n_alternatives = ln_rates.shape[1], ln_rates.shape[2]
    all_counts = np.empty((n_bins, _FEWEST_PER_RADIUS), np.int32)
    totals = np.empty(_FEWEST_PER_RADIUS)
    # Of one region: the bins that hold events, and their counts.
    bins = np.empty(n_bins + 1, np.uint64)
    counts = np.empty(n_bins + 1, np.int64)
    powers = np.empty(n_alternatives)
    radius = np.int64(-1)
    start = 0
    while start < len(index):
        if index[start] // n_centres != radius:
            radius = index[start] // n_centres
            if factors.are_kept:
                _forget(ln_rates[radius], factors)
        stop = start
        while stop < min(start + len(totals), len(index)) and index[stop] < (radius + 1) * n_centres:
            stop += 1
        _unpack(words, fields, radius, index[start:stop], all_counts)
        for i in range(stop - start):
            region = start + i
            n_filled = np.uint64(0)
            for energy_bin in range(n_bins):
                bins[n_filled] = energy_bin
                counts[n_filled] = all_counts[energy_bin, i]
                n_filled += np.uint64(all_counts[energy_bin, i] != 0)
            total = scale = 0.0
            if factors.are_kept:
                total = _sum_of_products(ln_rates[radius], bins[:n_filled], counts, offsets, region, factors)
            if total < _LEAST_SUM:
                total, scale = _sum_of_powers(ln_rates[radius], bins[:n_filled], counts, offsets, region, powers)
            totals[i] = total
            ln_b[region] = scale * math.log(2)
        own = ln_b[start:stop]
        for i in range(len(own)):
            own[i] += log_of_positive(totals[i])
        start = stop


@inline_kernel
def _unpack(words: Words, fields: Fields, radius: int, index: Ints, counts: Ints) -> None:
    """counts[bin, i] becomes the count of all layers in region index[i]."""
    first = radius * words.shape[2]
    for layer in range(len(fields.word)):
        for energy_bin in range(len(counts)):
            sums = counts[energy_bin]
            packed = words[fields.word[layer, energy_bin], radius]
            shift = fields.shift[layer, energy_bin]
            mask = fields.mask[layer, energy_bin]
            for i in range(len(index)):
                count = np.int32((packed[np.uint64(index[i] - first)] >> shift) & mask)
                sums[i] = sums[i] + count if layer else count


@inline_kernel
def _sum_of_powers(
    ln_rates: Floats, bins: Words, counts: Ints, offsets: Offsets, region: int, powers: Floats
) -> tuple[float, float]:
    """B as a sum, and the power of two that is its unit."""
    highest = repeat(-1e300)
    for first in range(0, len(powers), DOUBLE_LANES):
        exponent = repeat(0.0)
        for summand in range(len(offsets.rows)):
            exponent = add(exponent, load(offsets.table[np.uint32(offsets.rows[summand, region])], first))
        for term in range(len(bins)):
            exponent = multiply_add(load(ln_rates[bins[term]], first), counts[term], exponent)
        power = multiply(exponent, PER_LN2)
        store(powers, first, power)
        highest = maximum(highest, power)
    scale = largest_lane(highest)
    total = repeat(0.0)
    for first in range(0, len(powers), DOUBLE_LANES):
        total = add(total, powers_of_two(subtract(load(powers, first), scale)))
    return sum_of_lanes(total), scale


@inline_kernel
def _sum_of_products(
    ln_rates: Floats, bins: Words, counts: Ints, offsets: Offsets, region: int, factors: _Factors
) -> float:
    """B, or 0 if the range of a float may not do."""
    growth = 0.0
    for term in range(len(bins)):
        growth += counts[term] * factors.steepest[bins[term]]
    if growth > _MOST_GROWTH:
        return 0.0
    slots = factors.slots
    for term in range(len(bins)):
        slots[term] = _slot_for(np.int64(bins[term]), counts[term], ln_rates[bins[term]], float(counts[term]), factors)
    n_slots = len(bins)
    for summand in range(len(offsets.rows)):
        row = np.int64(offsets.rows[summand, region])
        slot = _slot_for(len(ln_rates) + summand, row, offsets.table[np.uint64(row)], np.float64(1), factors)
        growth += factors.growth[slot]
        slots[np.uint64(n_slots)] = slot
        n_slots += 1
    if growth > _MOST_GROWTH:
        return 0.0
    for extra in range(_AT_ONCE):
        slots[np.uint64(n_slots + extra)] = _ONES
    values = factors.values
    while n_slots > _AT_ONCE:
        last = slots[n_slots - 4 :]
        one, two, three, four = values[last[0]], values[last[1]], values[last[2]], values[last[3]]
        for first in range(0, values.shape[1], DOUBLE_LANES):
            product = multiply(multiply(load(one, first), load(two, first)), load(three, first))
            store(values[_PARTIAL], first, multiply(product, load(four, first)))
        last[0] = _PARTIAL
        last[1] = last[2] = _ONES
        n_slots -= 3
    one, two, three = values[slots[0]], values[slots[1]], values[slots[2]]
    four, five, six = values[slots[3]], values[slots[4]], values[slots[5]]
    total = repeat(0.0)
    for first in range(0, values.shape[1], DOUBLE_LANES):
        left = multiply(multiply(load(one, first), load(two, first)), load(three, first))
        right = multiply(multiply(load(four, first), load(five, first)), load(six, first))
        total = multiply_add(left, right, total)
    return sum_of_lanes(total)


@inline_kernel
def _slot_for(kind: int, tag: int, ln_values: Floats, multiple: float, factors: _Factors) -> np.uint64:
    """The slot that holds exp(multiple x ln_values). `kind` numbers the bins, and then the summands."""
    slot = np.uint64(2 + kind * _SLOTS + (tag & (_SLOTS - 1)))
    if factors.tags[slot] != tag:
        factors.tags[slot] = tag
        highest = repeat(0.0)
        for first in range(0, len(ln_values), DOUBLE_LANES):
            power = multiply(load(ln_values, first), multiple * PER_LN2)
            store(factors.values[slot], first, powers_of_two(power))
            highest = maximum(highest, power)
        factors.growth[slot] = largest_lane(highest)
    return slot


@inline_kernel
def _forget(ln_rates: Floats, factors: _Factors) -> None:
    """Start on another radius."""
    for slot in range(len(factors.tags)):
        factors.tags[slot] = -1
    for energy_bin in range(len(ln_rates)):
        highest = repeat(0.0)
        for first in range(0, ln_rates.shape[1], DOUBLE_LANES):
            highest = maximum(highest, load(ln_rates[energy_bin], first))
        factors.steepest[energy_bin] = largest_lane(highest) * PER_LN2
