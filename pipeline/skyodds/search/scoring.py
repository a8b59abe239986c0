"""A search: one sample's regions, thresholds and methods, ready to score the observed sky or any null sky."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from skyodds.methods.fast.tally import Scores
from skyodds.methods.interface import CountsOf, Method, Setting, Weights
from skyodds.methods.prior import Prior
from skyodds.methods.registry import METHODS
from skyodds.regions.interface import Block, Regions, Sky
from skyodds.regions.packing import packing_for
from skyodds.search.sample import Sample
from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError

MAX_SIZE = 2e10  # centres x radii x bins
_KEPT_BYTES = 2**30  # of weights, and as much again of what methods make of them; the rest is recomputed


class Search:
    def __init__(self, sample: Sample, regions: Regions, methods: Sequence[str], prior: Prior) -> None:
        size = regions.n_centres * len(regions.radii) * len(sample.totals)
        if size > MAX_SIZE:
            raise InputError(
                f"{regions.n_centres:,} centres x {len(regions.radii)} radii x {len(sample.totals)} bins is "
                f"{size:.2g}, over the limit of {MAX_SIZE:.0e}. Use a smaller --nside, or fewer radii or bins."
            )
        self.sample, self.regions, self.prior = sample, regions, prior
        self.packing = packing_for(sample.totals)
        setting = Setting(sample, self.packing, regions.radii, prior)
        self.methods = [METHODS[name](setting) for name in methods]
        self._mixtures, group = np.unique(sample.mixture, axis=0, return_inverse=True)
        self._group = group.ravel()
        self._kept_weights, self._kept_preparations = _Store(), _Store()

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's workers get the inputs, and rebuild the tables themselves."""
        return Search, (self.sample, self.regions, [method.name for method in self.methods], self.prior)

    def weights(self, block: Block, regions: Regions | None = None) -> Weights:
        """A block's shares of the exposure; NaN without one. The block is of `regions`, by default the search's own."""
        regions = regions or self.regions
        if self.sample.exposure is None:
            return Weights(np.full((1, len(regions.radii), len(block.tiles) - 1), np.nan), self._group)
        integrals = regions.integrals(self.sample.exposure, block)
        values = np.einsum("gp,prc->grc", self._mixtures, integrals, order="C")
        # Rounding must not leave a sliver of exposure outside a region that holds all of it.
        values[np.einsum("gp,prc->grc", self._mixtures, 1 - integrals) <= 0] = 1
        return Weights(values, self._group)

    def counts(self, sky: Sky, band: Ints) -> Callable[[Block], CountsOf]:
        """Makes each block's counts on first use, so that methods share them."""
        counters = cache(lambda without: self.regions.counter(_without(sky, band, without), self.packing))
        counters(None)  # before threads race to sort the events
        return lambda block: _once(lambda without: counters(without)(block))

    def best_scores(self, sky: Sky, band: Ints, methods: Sequence[Method]) -> Floats:
        """[method, centre]: the largest score over radii and thresholds, -inf where none is defined."""
        best = np.full((len(methods), self.regions.n_centres), -np.inf)
        counts, unwanted = self.counts(sky, band), Scores.blank(0)[1:]
        for block in self.regions.blocks:
            counts_of = counts(block)
            for method, row in zip(methods, best, strict=True):
                scores = Scores(row[block.start : block.stop], *unwanted)
                method.score(block, counts_of, self._prepared(method, block), scores)
        return best

    def _prepared(self, method: Method, block: Block) -> tuple[Any, ...]:
        if not method.uses_exposure:
            return ()
        return self._kept_preparations.get(
            (method, block.start),
            lambda: method.prepare(block, self._kept_weights.get(block.start, lambda: self.weights(block))),
        )


def _without(sky: Sky, band_of: Ints, band: int | None) -> Sky:
    return sky if band is None else sky.select(band_of != band)


def _once(function: CountsOf) -> CountsOf:
    """`functools.cache`, without its cost of setting up, which a null sky would pay for every block."""
    results: dict[int | None, Any] = {}
    return lambda key: results[key] if key in results else results.setdefault(key, function(key))


class _Store:
    """Keeps tuples of arrays until it is full."""

    def __init__(self) -> None:
        self._kept: dict[Any, Any] = {}
        self._bytes = 0

    def get(self, key: Any, make: Callable[[], Any]) -> Any:
        if key in self._kept:
            return self._kept[key]
        arrays = make()
        size = sum(array.nbytes for array in arrays)
        if self._bytes + size <= _KEPT_BYTES:
            self._kept[key], self._bytes = arrays, self._bytes + size
        return arrays
