"""Null skies. Each depends on the seed and its own index alone, and moves nothing between observatories."""

import numpy as np

from skyodds.exposure.interface import Exposure
from skyodds.exposure.patterns import draw_patterns
from skyodds.methods.interface import NullSky
from skyodds.regions.interface import Sky
from skyodds.search.observatory import Observatory
from skyodds.search.sample import Sample
from skyodds.support.errors import InputError

NULLS = ("redraw", "scramble")
# Separate streams of random numbers, so that one method's skies do not depend on which others run.
_STREAMS = {NullSky.DIRECTIONS: 0, NullSky.ENERGIES: 1}


def check_scrambling(null: str, exposure: Exposure | None) -> None:
    if null == "scramble" and exposure is not None and not exposure.declination_only:
        raise InputError(
            f"Exposure {exposure.name} depends on right ascension, so scrambled skies would not follow it "
            "and their p-values would be false. Use --null redraw."
        )


class NullSkies:
    def __init__(self, sample: Sample, null: str) -> None:
        self.null = null
        self.by_observatory = [ObservatoryNulls(own, sample.thresholds.start, null) for own in sample.observatories]

    def draw(self, null_sky: NullSky, seed: int, index: int) -> list[Sky]:
        """A sky for each observatory."""
        return self.draw_with(null_sky, np.random.default_rng([seed, _STREAMS[null_sky], index]))

    def draw_many(self, null_sky: NullSky, seed: int, start: int, stop: int) -> list[Sky]:
        """Those of `draw`. A field is [sky, event] if the skies draw it anew, and otherwise [event]."""
        drawn = [self.draw(null_sky, seed, index) for index in range(start, stop)]
        if null_sky is NullSky.ENERGIES:
            fields = ["bin"]
        else:
            fields = ["ra"] if self.null == "scramble" else ["ra", "dec"]
        return [
            skies[0]._replace(**{field: np.array([getattr(sky, field) for sky in skies]) for field in fields})
            for skies in zip(*drawn, strict=True)
        ]

    def draw_with(self, null_sky: NullSky, rng: np.random.Generator) -> list[Sky]:
        if null_sky is NullSky.ENERGIES:
            return [own.with_new_energies(rng) for own in self.by_observatory]
        return [own.with_new_directions(rng) for own in self.by_observatory]


class ObservatoryNulls:
    """New skies with one observatory's own bin totals and zenith bands."""

    def __init__(self, observatory: Observatory, first_bin: int, null: str) -> None:
        check_scrambling(null, observatory.exposure)
        self._null = null
        self.observatory = observatory
        # Events below the lowest threshold enter no score. Sorting makes the skies independent of the files' order.
        sky = observatory.sky
        kept = np.flatnonzero(sky.bin >= first_bin)
        order = kept[np.lexsort([column[kept] for column in (sky.band, sky.bin, sky.ra, sky.dec)])]
        self.observed = sky.select(order)
        self.pattern = None if observatory.pattern is None else observatory.pattern[order]
        self._in_band = [np.flatnonzero(self.observed.band == band) for band in np.unique(self.observed.band)]

    def with_new_energies(self, rng: np.random.Generator) -> Sky:
        """Energies permuted among the events of each zenith band."""
        bins = self.observed.bin.copy()
        for members in self._in_band:
            bins[members] = rng.permutation(bins[members])
        return self.observed._replace(bin=bins)

    def with_new_directions(self, rng: np.random.Generator) -> Sky:
        """Directions redrawn from the exposure, or right ascensions alone drawn anew."""
        size = len(self.observed.bin)
        exposure = self.observatory.exposure
        if self._null == "scramble" or exposure is None:
            return self.observed._replace(ra=rng.uniform(0, 360, size))
        pattern_of = draw_patterns(self.observatory.pattern_chances, self.pattern, self.observed.bin, rng)
        ra, dec = np.empty(size), np.empty(size)
        for pattern in np.flatnonzero(np.bincount(pattern_of)):
            members = np.flatnonzero(pattern_of == pattern)
            ra[members], dec[members] = exposure.draw(int(pattern), len(members), rng)
        return self.observed._replace(ra=ra, dec=dec)
