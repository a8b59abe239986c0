"""A search: one sample's regions, thresholds and methods, ready to score the observed sky or any null sky."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from skyodds.methods.fast.interface import Prepared, Weights, WordsOf
from skyodds.methods.fast.registry import scorer_for
from skyodds.methods.fast.tally import Scores
from skyodds.methods.interface import Method, Setting
from skyodds.methods.prior import Prior
from skyodds.methods.registry import METHODS
from skyodds.regions.interface import Block, Counter, Regions, Sky
from skyodds.regions.packing import Words, packing_for
from skyodds.search.sample import Sample
from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError

Kept = TypeVar("Kept", bound=Sequence[np.ndarray])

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
        self.sample = sample
        self.regions = regions
        self.setting = Setting(
            edges=sample.edges,
            thresholds=sample.thresholds,
            band_totals=np.array([observatory.band_totals for observatory in sample.observatories]),
            complete_from=np.array([observatory.complete_from for observatory in sample.observatories]),
            radii=regions.radii,
            prior=prior,
        )
        self.packings = [packing_for(totals) for totals in self.setting.totals]
        self.methods = [METHODS[name](self.setting) for name in methods]
        self.scorers = {method: scorer_for(method, self.packings) for method in self.methods}
        self._mixtures = [np.unique(own.mixture, axis=0, return_inverse=True) for own in sample.observatories]
        self._kept_weights = _Store()
        self._kept_preparations = _Store()

    def __reduce__(self) -> tuple[object, ...]:
        """A cluster's workers get the inputs, and rebuild the tables themselves."""
        return Search, (self.sample, self.regions, [method.name for method in self.methods], self.setting.prior)

    def weights(self, block: Block, observatory: int, regions: Regions | None = None) -> Weights:
        """A block's shares of an exposure; NaN without one. The block is of `regions`, by default the search's own."""
        regions = regions or self.regions
        exposure = self.sample.observatories[observatory].exposure
        mixtures, group = self._mixtures[observatory]
        if exposure is None:
            return Weights(np.full((1, len(regions.radii), len(block.tiles) - 1), np.nan), group.ravel())
        integrals = regions.integrals(exposure, block)
        values = np.einsum("gp,prc->grc", mixtures, integrals, order="C")
        # Rounding must not leave a sliver of exposure outside a region that holds all of it.
        values[np.einsum("gp,prc->grc", mixtures, 1 - integrals) <= 0] = 1
        return Weights(values, group.ravel())

    def counts(self, skies: Sequence[Sky], regions: Regions | None = None) -> Callable[[Block], WordsOf]:
        """Makes each block's counts on first use, so that methods share them. `skies` has one per observatory."""
        regions = regions or self.regions
        # Made before threads race to sort the events.
        counters: dict[tuple[int, int | None], Counter] = {
            (observatory, None): regions.counter(sky, self.packings[observatory])
            for observatory, sky in enumerate(skies)
        }

        def of_block(block: Block) -> WordsOf:
            made: dict[tuple[int, int | None], Words] = {}

            def words_of(observatory: int, band: int | None) -> Words:
                key = observatory, band
                if key not in counters:
                    sky = skies[observatory]
                    counters[key] = regions.counter(sky.select(sky.band == band), self.packings[observatory])
                if key not in made:
                    made[key] = counters[key](block)
                return made[key]

            return words_of

        return of_block

    def best_scores(self, skies: Sequence[Sky], methods: Sequence[Method]) -> Floats:
        """[method, centre]: the largest score over radii and thresholds, -inf where none is defined."""
        best = np.full((len(methods), self.regions.n_centres), -np.inf)
        counts = self.counts(skies)
        unwanted = Scores.blank(0)[1:]
        for block in self.regions.blocks:
            words_of = counts(block)
            for method, row in zip(methods, best, strict=True):
                scores = Scores(row[block.start : block.stop], *unwanted)
                self.scorers[method].score(block, words_of, self._prepared(method, block), scores)
        return best

    def _prepared(self, method: Method, block: Block) -> Prepared:
        if not method.needs_exposure:
            return ()

        def kept_weights(observatory: int) -> Weights:
            return self._kept_weights.get((block.start, observatory), lambda: self.weights(block, observatory))

        def prepare() -> Prepared:
            return self.scorers[method].prepare(block, [kept_weights(index) for index in range(len(self.packings))])

        return self._kept_preparations.get((method, block.start), prepare)


class _Store:
    """Keeps tuples of arrays until it is full."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Sequence[np.ndarray]] = {}
        self._bytes = 0

    def get(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        if key in self._kept:
            return self._kept[key]  # type: ignore[return-value]
        arrays = make()
        size = sum(array.nbytes for array in arrays)
        if self._bytes + size <= _KEPT_BYTES:
            self._kept[key] = arrays
            self._bytes += size
        return arrays
