"""The sum over a mixture's alternatives, in full."""

import math
from typing import NamedTuple

import numpy as np

from skyodds.methods.fast.elementary import larger, log_of_positive, power_of_two
from skyodds.methods.fast.layers import Fields
from skyodds.regions.packing import Words
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel, summing_kernel

LANES = 16  # alternatives are padded to a multiple of this, so that vector loops have no remainder
_RUN = 255  # regions after which the exponents start afresh, so that rounding errors do not pile up
_PER_LN2 = 1 / math.log(2)
_WIDEST = 1000.0  # powers of two
_SAFE = 1e200  # a sum between this and its inverse has lost nothing to `_WIDEST`


class Offsets(NamedTuple):
    """Each region's offsets are the sum of a few rows of a table."""

    table: Floats  # [row, alternative]
    rows: Ints  # [summand, region], 32-bit


@kernel
def ln_sums(words: Words, fields: Fields, index: Ints, ln_rates: Floats, offsets: Offsets, ln_b: Floats) -> None:
    """Set `ln_b` for the regions with these rising indices.

    Neighbours differ by a few events, so each one's exponents are the last one's plus a few multiples of ln r.
    """
    n_centres = words.shape[2]
    n_bins, n_alternatives = ln_rates.shape[1], ln_rates.shape[2]
    counts = np.empty((n_bins, _RUN + 1), np.int32)
    exponents = np.empty(n_alternatives)
    offset = np.empty(n_alternatives)
    totals = np.empty(_RUN)
    # The bins whose counts have changed, and by how much. They are taken four at a time.
    changed = np.empty(n_bins + 4, np.uint64)
    steps = np.empty(n_bins + 4)
    ln_scale = 0.0
    start = 0
    while start < len(index):
        radius = index[start] // n_centres
        stop = start
        while stop < min(start + _RUN, len(index)) and index[stop] < (radius + 1) * n_centres:
            stop += 1
        _unpack(words, fields, radius, index[start:stop], counts)
        for k in range(n_alternatives):
            exponents[k] = 0
        for i in range(stop - start):
            n_changed = _find_changes(counts, i, changed, steps)
            if not _renew_offset(offsets, start + i, offset) and n_changed == 0 and i > 0:
                totals[i] = totals[i - 1]
                ln_b[start + i] = ln_scale
                continue
            done = 0
            while n_changed - done > 4:
                _advance(exponents, ln_rates[radius], changed[done:], steps[done:])
                done += 4
            total = _advance_and_sum(exponents, ln_rates[radius], changed[done:], steps[done:], offset, ln_scale)
            if not 1 / _SAFE < total < _SAFE:
                ln_scale = -np.inf
                for k in range(n_alternatives):
                    ln_scale = larger(ln_scale, exponents[k] + offset[k])
                none = n_changed
                total = _advance_and_sum(exponents, ln_rates[radius], changed[none:], steps[none:], offset, ln_scale)
            totals[i] = total
            ln_b[start + i] = ln_scale
        for i in range(np.uint64(stop - start)):
            ln_b[np.uint64(start) + i] += log_of_positive(totals[i])
        start = stop


@inline_kernel
def _unpack(words: Words, fields: Fields, radius: int, index: Ints, counts: Ints) -> None:
    """counts[bin, i + 1] becomes the count of all layers in region index[i]; counts[bin, 0] becomes 0."""
    first = radius * words.shape[2]
    for energy_bin in range(len(counts)):
        for i in range(len(index) + 1):
            counts[energy_bin, i] = 0
        sums = counts[energy_bin, 1:]
        for layer in range(len(fields.word)):
            packed = words[fields.word[layer, energy_bin], radius]
            shift = fields.shift[layer, energy_bin]
            mask = fields.mask[layer, energy_bin]
            for i in range(len(index)):
                sums[i] += np.int32((packed[np.uint64(index[i] - first)] >> shift) & mask)


@inline_kernel
def _find_changes(counts: Ints, i: int, changed: Words, steps: Floats) -> int:
    """List the bins whose counts change from column i to the next, and four steps of 0 after them."""
    n_changed = np.uint64(0)
    for energy_bin in range(len(counts)):
        step = counts[energy_bin, np.uint64(i + 1)] - counts[energy_bin, np.uint64(i)]
        changed[n_changed] = energy_bin
        steps[n_changed] = step
        n_changed += np.uint64(step != 0)
    for extra in range(np.uint64(4)):
        changed[n_changed + extra] = 0
        steps[n_changed + extra] = 0
    return np.int64(n_changed)


@inline_kernel
def _renew_offset(offsets: Offsets, region: int, offset: Floats) -> bool:
    """Make `offset` the region's, and tell whether it differs from that of the region before."""
    table, rows = offsets
    differs = region == 0
    for summand in range(len(rows)):
        differs = differs or rows[summand, region] != rows[summand, region - 1]
    if not differs:
        return False
    one = table[rows[0, region]]
    two = table[rows[min(1, len(rows) - 1), region]]
    has_two = 1.0 if len(rows) > 1 else 0.0
    for k in range(len(offset)):
        offset[k] = one[k] + has_two * two[k]
    for summand in range(2, len(rows)):
        further = table[rows[summand, region]]
        for k in range(len(offset)):
            offset[k] += further[k]
    return True


@inline_kernel
def _advance(exponents: Floats, ln_rates: Floats, bins: Words, steps: Floats) -> None:
    b0, b1, b2, b3 = bins[0], bins[1], bins[2], bins[3]
    s0, s1, s2, s3 = steps[0], steps[1], steps[2], steps[3]
    for k in range(len(exponents)):
        exponents[k] += s0 * ln_rates[b0, k] + s1 * ln_rates[b1, k] + s2 * ln_rates[b2, k] + s3 * ln_rates[b3, k]


@summing_kernel
def _advance_and_sum(
    exponents: Floats, ln_rates: Floats, bins: Words, steps: Floats, offset: Floats, ln_scale: float
) -> float:
    """`_advance`, and then give B in units of exp(ln_scale)."""
    b0, b1, b2, b3 = bins[0], bins[1], bins[2], bins[3]
    s0, s1, s2, s3 = steps[0], steps[1], steps[2], steps[3]
    total = 0.0
    for k in range(len(exponents)):
        exponents[k] += s0 * ln_rates[b0, k] + s1 * ln_rates[b1, k] + s2 * ln_rates[b2, k] + s3 * ln_rates[b3, k]
        power = (exponents[k] + offset[k] - ln_scale) * _PER_LN2
        power = power if power > -_WIDEST else -_WIDEST
        total += power_of_two(power if power < _WIDEST else _WIDEST)
    return total
