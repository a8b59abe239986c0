"""Attempts to reach a score in one region. They are counts alone, and so far cheaper than skies."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from skyodds.methods.fast.quick import quick_score
from skyodds.methods.interface import Counts, Method
from skyodds.search.scoring import Search
from skyodds.support.arrays import Floats, Ints
from skyodds.trials.weighted.kinds import Region
from skyodds.trials.weighted.planting import Centre, EventClasses, Plot
from skyodds.trials.weighted.proposal import Proposal

_MOST_THRESHOLDS = 48
_MOST_SHAPES = 512
_CHUNK_NUMBERS = 2**21  # in the arrays of the attempts that are handled at once
_KEPT_NUMBERS = 2**24  # in the regions and proposals that are kept for the next sky
_FREE_BESIDE_OWN = 0.15  # the share of free ways, for a method that names the shapes that it looks for
_FREE_BESIDE_GENERIC = 0.75  # and for one that does not


class Hits(NamedTuple):
    """The attempts that reached the score."""

    counts: Ints  # [hit, class]
    ln_weights: Floats  # their sum is an unbiased estimate of the region's chance to reach it

    @property
    def ln_chance(self) -> float:
        return float(np.logaddexp.reduce(self.ln_weights, initial=-np.inf))


class Attempts:
    def __init__(self, search: Search, method: Method, events: list[EventClasses]) -> None:
        self.search = search
        self.method = method
        self._events = events
        thresholds = np.array(search.setting.thresholds)
        self._thresholds = _thinned(thresholds[search.sample.totals[thresholds] > 0], thresholds[0])
        kept = max(_KEPT_NUMBERS // (int(search.sample.totals.sum()) + 1000 * search.setting.band_totals.size), 1)
        self.centre = lru_cache(kept)(self._centre)
        self.plot = lru_cache(kept)(self._plot)
        self._proposal = lru_cache(kept)(self._make_proposal)
        self._at_radius = cache(self._method_at)
        self._score = quick_score(method)
        self._score_at = cache(lambda radius: quick_score(self._at_radius(radius)))

    def hits(self, region: Region, level: float, surprise: float, count: int, rng: np.random.Generator) -> Hits:
        """Of `count` attempts with about this surprise."""
        plot = self.plot(region)
        if not plot.classes.can_vary:
            certain = np.rint(plot.classes.total * plot.classes.share).astype(int)[None]
            is_hit = self._scores(region.radius, plot.as_counts(certain)) >= level
            return Hits(certain[is_hit], np.zeros(is_hit.sum()))
        proposal = self._proposal(region, surprise)
        chunk = max(_CHUNK_NUMBERS // max(proposal.size, self.method.n_alternatives), 1)
        counts: list[Ints] = [np.empty((0, len(plot.classes.total)), np.int64)]
        ln_ratios = [np.empty(0)]
        for start in range(0, count, chunk):
            drawn = proposal.draw(min(chunk, count - start), rng)
            reached = drawn[self._scores(region.radius, plot.as_counts(drawn)) >= level] if len(drawn) else drawn
            if len(reached):
                counts.append(reached)
                ln_ratios.append(proposal.ln_ratio(reached))
        return Hits(np.vstack(counts), np.concatenate(ln_ratios) - np.log(count))

    def by_radius(self, counts: Counts) -> Floats:
        """[radius]: one centre's best scores over the thresholds."""
        return _best(self._score(counts))[0]

    def _scores(self, radius: int, counts: Counts) -> Floats:
        return _best(self._score_at(radius)(counts))[:, 0]

    def _centre(self, centre: int) -> Centre:
        return Centre(self.search, centre)

    def _plot(self, region: Region) -> Plot:
        return Plot(self.centre(region.centre), region.radius, self.method.null_sky, self._events)

    def _method_at(self, radius: int) -> Method:
        setting = self.search.setting
        return type(self.method)(replace(setting, radii=setting.radii[[radius]]))

    def _make_proposal(self, region: Region, surprise: float) -> Proposal:
        plot = self.plot(region)
        sought = self._at_radius(region.radius).sought_odds(plot.usual)
        if sought is None:
            shapes = _generic_shapes(plot.classes.bin, self._thresholds)
            return Proposal(plot.classes, shapes, self._thresholds, surprise, _FREE_BESIDE_GENERIC)
        kept = np.unique(np.linspace(0, len(sought) - 1, _MOST_SHAPES).round().astype(int))
        shapes = sought[kept].reshape(len(kept), -1)[:, plot.classes.cell]
        return Proposal(plot.classes, shapes, self._thresholds, surprise, _FREE_BESIDE_OWN)


def _best(scores: Floats) -> Floats:
    return np.fmax.reduce(scores, axis=-1, initial=-np.inf)


def _thinned(thresholds: Ints, lowest: int) -> Ints:
    """The lowest, and the others ever closer towards the top, where a bin more or less matters most."""
    if len(thresholds) > _MOST_THRESHOLDS:
        thresholds = thresholds[-np.geomspace(1, len(thresholds), _MOST_THRESHOLDS).round().astype(int)]
    return np.union1d(thresholds, [lowest])


def _generic_shapes(bins: Ints, thresholds: Ints) -> Floats:
    """[shape, class]: an excess or a deficit, from a threshold on or in one bin."""
    shapes = 1.0 * np.vstack([bins >= thresholds[:, None], bins == np.unique(bins)[:_MOST_SHAPES, None]])
    return np.vstack([shapes, -shapes])
