"""What a candidate source amounts to: its share of the events, and its flux."""

import numpy as np

from skyodds.sources.bin_exposure import BinExposure
from skyodds.sources.smooth.fitter import COARSE_STEP
from skyodds.sources.smooth.likelihood import by_level, in_parts, source_odds
from skyodds.sources.smooth.model import Parameters
from skyodds.sources.smooth.sky import FitSky
from skyodds.sources.smooth.visibility import Visibility
from skyodds.support.arrays import Floats


class Yields:
    def __init__(self, sky: FitSky, visibility: Visibility) -> None:
        self._sky = sky
        self._visibility = visibility
        self._levels = sky.levels(COARSE_STEP / 2)

    def shares(self, parameters: Parameters) -> tuple[Floats, Floats]:
        """[candidate]: the expected share of the detected events, and its derivative by the amplitude."""
        fractions = self._levels.counts / len(self._sky)
        share = np.empty(parameters.size)
        slope = np.empty(parameters.size)
        for part in in_parts(parameters.size, 4 * len(fractions)):
            some = parameters.select(part)
            unit = by_level(some._replace(amplitude=np.ones(some.size)), self._levels, self._sky.threshold)
            per_amplitude = source_odds(unit, self._levels, self._visibility)
            odds = per_amplitude * some.amplitude[:, None]
            share[part] = odds / (1 + odds) @ fractions
            slope[part] = per_amplitude / (1 + odds) ** 2 @ fractions
        return share, slope

    def fluxes(self, parameters: Parameters, exposure: BinExposure) -> Floats:
        """[candidate], in km^-2 yr^-1: in each bin, the source's events over the exposure towards it."""
        levels = self._sky.levels(COARSE_STEP, by_bin=True)
        level_bin = levels.place % exposure.total.shape[1]
        counts = levels.counts * exposure.counted.ravel()[levels.place]
        flux = np.empty(parameters.size)
        for part in in_parts(parameters.size, 4 * len(counts)):
            sources = by_level(parameters.select(part), levels, self._sky.threshold)
            odds = source_odds(sources, levels, self._visibility)
            seen = np.zeros(odds.shape)
            for total, view in zip(exposure.total, self._sky.views.of, strict=True):
                seen += total[level_bin] * self._visibility.at(sources.centres, sources.spreads, view[level_bin])
            flux[part] = np.divide(4 * np.pi * odds / (1 + odds), seen, out=0 * seen, where=seen > 0) @ counts
        return flux
