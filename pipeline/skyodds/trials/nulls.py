"""Null skies. Each depends on the seed and its own index alone."""

import numpy as np

from skyodds.regions.interface import Sky
from skyodds.search.sample import Sample
from skyodds.support.arrays import Ints
from skyodds.support.errors import InputError

NULLS = ("redraw", "scramble")
_DIRECTIONS, _ENERGIES = 0, 1  # separate streams, so that one method's skies do not depend on which others run


class NullSkies:
    """New skies with the sample's own bin totals and zenith bands."""

    def __init__(self, sample: Sample, null: str) -> None:
        if null == "scramble" and sample.exposure is not None and not sample.exposure.declination_only:
            raise InputError(
                f"Exposure {sample.exposure.name} depends on right ascension, so scrambled skies would not follow it "
                "and their p-values would be false. Use --null redraw."
            )
        self.null = null
        self._sample = sample
        # Events below the lowest threshold enter no score. Sorting makes the skies independent of the files' order.
        kept = np.flatnonzero(sample.sky.bin >= sample.thresholds.start)
        order = kept[np.lexsort([column[kept] for column in (sample.band, sample.sky.bin, *sample.sky[:2])])]
        self.observed, self.band = sample.sky.select(order), sample.band[order]
        self.pattern = None if sample.pattern is None else sample.pattern[order]
        self._in_band = [np.flatnonzero(self.band == band) for band in np.unique(self.band)]

    def with_new_energies(self, seed: int, index: int) -> Sky:
        """Energies permuted among the events of each zenith band."""
        rng = np.random.default_rng([seed, _ENERGIES, index])
        bins = self.observed.bin.copy()
        for members in self._in_band:
            bins[members] = rng.permutation(bins[members])
        return self.observed._replace(bin=bins)

    def with_new_directions(self, seed: int, index: int) -> Sky:
        """Directions redrawn from the exposure, or right ascensions alone drawn anew."""
        rng = np.random.default_rng([seed, _DIRECTIONS, index])
        size, exposure = len(self.band), self._sample.exposure
        if self.null == "scramble" or exposure is None:
            return self.observed._replace(ra=rng.uniform(0, 360, size))
        pattern_of = self._draw_patterns(rng) if self.pattern is None else self.pattern
        ra, dec = np.empty(size), np.empty(size)
        for pattern in np.flatnonzero(np.bincount(pattern_of)):
            members = np.flatnonzero(pattern_of == pattern)
            ra[members], dec[members] = exposure.draw(int(pattern), len(members), rng)
        return Sky(ra, dec, self.observed.bin)

    def _draw_patterns(self, rng: np.random.Generator) -> Ints:
        mixture = self._sample.mixture
        if mixture.shape[1] == 1:
            return np.zeros(len(self.band), np.int8)
        cumulative = np.cumsum(mixture, axis=1)
        chance = rng.random(len(self.band))
        pattern = np.zeros(len(self.band), np.int16)
        for boundary in (cumulative[:, :-1] / cumulative[:, -1:]).T:
            pattern += chance >= boundary[self.observed.bin]
        return pattern
