"""Exact top-hat counts around any positions, on one sky or on many at once."""

import math
from typing import NamedTuple

import numpy as np

from skyodds.regions.packing import Packing, Words
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel, kernel

_CHUNK = 512  # events at a time, so that the scratch arrays stay in the fastest cache
# Taylor series, highest power first. They are exact to rounding up to 90 degrees.
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(11, -1, -1))


class EventRows(NamedTuple):
    """Each is [sky, event], or has one row that all skies share."""

    ra: Floats
    dec: Floats
    bin: Ints
    shares_directions: bool
    shares_bins: bool


def count_around(events: EventRows, n_skies: int, packing: Packing, centres: Floats, haversines: Floats) -> Words:
    """[word, radius, centre and sky] for unit vectors `centres`. With many, sort the events by declination first."""
    annuli = np.zeros((len(centres), n_skies, packing.n_words, len(haversines)), np.uint64)
    _fill_annuli(events, packing.word, packing.unit, centres, 4 * haversines, annuli)
    np.cumsum(annuli, axis=3, out=annuli)
    return annuli.reshape(-1, packing.n_words, len(haversines)).transpose(1, 2, 0).copy()


@kernel
def _fill_annuli(
    events: EventRows, word_of: Ints, unit_of: Words, centres: Floats, limits: Floats, annuli: Words
) -> None:
    """Add each event at the smallest radius that holds it. `limits` are the radii as squared chords."""
    vectors = np.empty((3, _CHUNK))
    distances = np.empty(_CHUNK)
    inside = np.empty(_CHUNK, np.uint64)
    widest = limits[len(limits) - 1]
    for start in range(0, events.bin.shape[1], _CHUNK):
        stop = min(start + _CHUNK, events.bin.shape[1])
        south = north = 0.0
        for sky in range(annuli.shape[1]):
            if sky == 0 or not events.shares_directions:
                south, north = _fill_vectors(events.ra[sky, start:stop], events.dec[sky, start:stop], vectors)
            bins = events.bin[0 if events.shares_bins else sky, start:stop]
            for centre in range(len(centres)):
                x, y, z = centres[centre, 0], centres[centre, 1], centres[centre, 2]
                if max(south - z, z - north, 0.0) ** 2 > widest:
                    continue
                for i in range(len(bins)):
                    distances[i] = (vectors[0, i] - x) ** 2 + (vectors[1, i] - y) ** 2 + (vectors[2, i] - z) ** 2
                n_inside = np.uint64(0)
                for i in range(len(bins)):
                    inside[n_inside] = i
                    n_inside += np.uint64(distances[i] <= widest)
                own = annuli[centre, sky]
                for rank in range(n_inside):
                    event = inside[rank]
                    energy_bin = np.uint64(bins[event])
                    own[np.uint64(word_of[energy_bin]), count_below(limits, distances[event])] += unit_of[energy_bin]


@inline_kernel
def count_below(rising: Floats, value: float) -> np.uint64:
    """How many of the `rising` values are less than `value`: a binary search without jumps."""
    first = np.uint64(0)
    size = np.uint64(len(rising))
    while size > 1:
        half = size >> np.uint64(1)
        first += half * np.uint64(rising[first + half] < value)
        size -= half
    return first + np.uint64(size > 0 and rising[first] < value)


@inline_kernel
def _fill_vectors(ra: Floats, dec: Floats, vectors: Floats) -> tuple[float, float]:
    """Set `vectors`, [axis, event], and give their lowest and highest z."""
    for i in range(len(ra)):
        sin_ra, cos_ra = _sine_and_cosine(ra[i])
        sin_dec, cos_dec = _sine_and_cosine(dec[i])
        vectors[0, i] = cos_dec * cos_ra
        vectors[1, i] = cos_dec * sin_ra
        vectors[2, i] = sin_dec
    south = north = vectors[2, 0]
    for i in range(len(ra)):
        south, north = min(south, vectors[2, i]), max(north, vectors[2, i])
    return south, north


@inline_kernel
def _sine_and_cosine(degrees: float) -> tuple[float, float]:
    """The C library's take one number at a time, which would be most of a null sky's cost."""
    half_turns = np.rint(degrees * (1 / 180))
    sign = 1 - 2 * abs(half_turns - 2 * np.rint(half_turns / 2))
    angle = (degrees - 180 * half_turns) * (math.pi / 180)
    square = angle * angle
    sine = cosine = 0.0
    for coefficient in _SINE:
        sine = sine * square + coefficient
    for coefficient in _COSINE:
        cosine = cosine * square + coefficient
    return sign * angle * sine, sign * cosine
