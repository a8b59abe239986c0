"""A region's counts in all energy bins, packed side by side in 64-bit words.

A bin's count never exceeds its all-sky total, so it needs only that total's bits. One addition then updates every bin
of a word at once; the eight bins of a few thousand events share a single word.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyodds.support.arrays import Ints
from skyodds.support.compiled import inline_kernel

Words = NDArray[np.uint64]
Field = tuple[np.uint64, np.uint64]  # a shift and a mask


QUAD = 4
NO_BIN = -1


class Packing(NamedTuple):
    """Bin i's count is ``(words[word[i]] >> shift[i]) & mask[i]``."""

    word: Ints
    shift: Words
    mask: Words
    # [quad, 4]: the bins from the highest down, in fours that share a word, filled up with NO_BIN. A loop that takes
    # four bins at a time keeps its running sums in registers.
    quads: Ints

    @property
    def n_words(self) -> int:
        return int(self.word[-1]) + 1

    def unpack(self, words: Words) -> Ints:
        """[word, ...] -> [..., bin]."""
        return ((np.moveaxis(words, 0, -1)[..., self.word] >> self.shift) & self.mask).astype(np.int64)


def packing_for(totals: Ints) -> Packing:
    fields = []
    word = used = 0
    for total in totals:
        width = max(int(total).bit_length(), 1)
        if used + width > 64:
            word, used = word + 1, 0
        fields.append((word, used, 2**width - 1))
        used += width
    words, shifts, masks = zip(*fields, strict=True)
    quads = []
    for number in range(word, -1, -1):
        bins = np.flatnonzero(np.equal(words, number))[::-1]
        quads.append(np.append(bins, [NO_BIN] * (-len(bins) % QUAD)).reshape(-1, QUAD))
    return Packing(
        np.array(words), np.array(shifts, np.uint64), np.array(masks, np.uint64), np.vstack(quads).astype(int)
    )


@inline_kernel
def field_of(packing: Packing, energy_bin: int) -> Field:
    """NO_BIN's count is always 0."""
    return packing.shift[energy_bin], np.uint64(0) if energy_bin == NO_BIN else packing.mask[energy_bin]


@inline_kernel
def fields_of(packing: Packing, bins: Ints) -> tuple[Field, Field, Field, Field]:
    return (
        field_of(packing, bins[0]),
        field_of(packing, bins[1]),
        field_of(packing, bins[2]),
        field_of(packing, bins[3]),
    )


@inline_kernel
def bits_of(fields: tuple[Field, Field, Field, Field]) -> np.uint64:
    bits = np.uint64(0)
    for shift, mask in fields:
        bits |= mask << shift
    return bits


@inline_kernel
def filled(bins: Ints) -> tuple[int, int, int, int]:
    """A quad's bins, with the lowest real one standing in for NO_BIN."""
    second = bins[0] if bins[1] == NO_BIN else bins[1]
    third = second if bins[2] == NO_BIN else bins[2]
    return bins[0], second, third, third if bins[3] == NO_BIN else bins[3]


@inline_kernel
def count_in(word: np.uint64, field: Field) -> np.uint64:
    return (word >> field[0]) & field[1]
