"""The sum over a mixture's alternatives, in full."""

import math
from typing import Any, NamedTuple

import numpy as np

from skyodds.methods.fast.elementary import ROUNDER, log_of_positive, series_of_power_of_two
from skyodds.methods.fast.layers import Fields
from skyodds.methods.fast.vectors import (
    DOUBLE_LANES,
    add,
    add_to_exponent,
    load,
    maximum,
    minimum,
    multiply_add,
    repeat,
    subtract,
    sum_of_lanes,
)
from skyodds.regions.packing import Words
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel

PER_LN2 = 1 / math.log(2)

_SERIES = series_of_power_of_two(7)
_WIDEST = 1000.0  # powers of two
_SAFE = 2.0**900  # a sum between this and its inverse has lost nothing to `_WIDEST`


class Offsets(NamedTuple):
    """Each region's offsets are the sum of a few rows of a table."""

    table: Floats  # [row, alternative]
    rows: Ints  # [summand, region], 32-bit


@kernel
def ln_sums(words: Words, fields: Fields, index: Ints, ln_rates: Floats, offsets: Offsets, ln_b: Floats) -> None:
    """Set `ln_b` for the regions with these rising indices. `ln_rates` is [radius, bin, alternative]."""
    n_centres = words.shape[2]
    # The bins that hold events in a region, and their counts times `PER_LN2`.
    bins = np.empty(fields.word.size + 1, np.uint64)
    factors = np.empty(fields.word.size + 1)
    radius = 0
    for region in range(len(index)):
        while index[region] >= (radius + 1) * n_centres:
            radius += 1
        centre = np.uint64(index[region] - radius * n_centres)
        if (
            region
            and centre
            and index[region - 1] == index[region] - 1
            and _is_as_before(words, radius, centre, offsets, region)
        ):
            ln_b[region] = ln_b[region - 1]
            continue
        n_terms = np.uint64(0)
        for layer in range(len(fields.word)):
            for energy_bin in range(fields.word.shape[1]):
                word = words[fields.word[layer, energy_bin], radius, centre]
                count = np.int64((word >> fields.shift[layer, energy_bin]) & fields.mask[layer, energy_bin])
                bins[n_terms] = energy_bin
                factors[n_terms] = count * PER_LN2
                n_terms += np.uint64(count != 0)
        scale = 0.0
        while True:
            total = _sum_powers(ln_rates[radius], bins[:n_terms], factors, offsets, region, scale)
            if scale != 0 or 1 / _SAFE < total < _SAFE:
                break
            scale = _largest_power(ln_rates[radius], bins[:n_terms], factors, offsets, region) + 0.5
        ln_b[region] = scale / PER_LN2 + log_of_positive(total)


@inline_kernel
def _is_as_before(words: Words, radius: int, centre: np.uint64, offsets: Offsets, region: int) -> bool:
    """Whether a region has the counts and offsets of its neighbour, as small ones often have."""
    for word in range(len(words)):
        if words[word, radius, centre] != words[word, radius, centre - np.uint64(1)]:
            return False
    for summand in range(len(offsets.rows)):
        if offsets.rows[summand, region] != offsets.rows[summand, region - 1]:
            return False
    return True


@inline_kernel
def _sum_powers(ln_rates: Floats, bins: Words, factors: Floats, offsets: Offsets, region: int, scale: float) -> float:
    """B in units of 2^scale."""
    total = repeat(0.0)
    for first in range(0, ln_rates.shape[1], DOUBLE_LANES):
        power = repeat(-scale)
        for summand in range(len(offsets.rows)):
            power = multiply_add(load(offsets.table[np.uint32(offsets.rows[summand, region])], first), PER_LN2, power)
        for term in range(len(bins)):
            power = multiply_add(load(ln_rates[bins[term]], first), factors[term], power)
        total = add(total, powers_of_two(power))
    return sum_of_lanes(total)


@inline_kernel
def _largest_power(ln_rates: Floats, bins: Words, factors: Floats, offsets: Offsets, region: int) -> float:
    largest = -math.inf
    for k in range(ln_rates.shape[1]):
        power = 0.0
        for summand in range(len(offsets.rows)):
            power += offsets.table[offsets.rows[summand, region], k] * PER_LN2
        for term in range(len(bins)):
            power += ln_rates[bins[term], k] * factors[term]
        largest = power if power > largest else largest
    return largest


@inline_kernel
def powers_of_two(powers: Any) -> Any:
    """Of a vector, to 1e-10 of themselves. Powers beyond 1000 either way count as 1000."""
    powers = minimum(maximum(powers, -_WIDEST), _WIDEST)
    rounded = add(powers, ROUNDER)
    part = subtract(powers, subtract(rounded, ROUNDER))
    series = repeat(_SERIES[0])
    for coefficient in _SERIES[1:]:
        series = multiply_add(series, part, coefficient)
    return add_to_exponent(series, rounded)
