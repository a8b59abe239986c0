"""One search repeated on a span of null skies: the unit of work of a thread or a cluster's worker."""

import hashlib
import time
from typing import NamedTuple

import healpy as hp
import numpy as np

from skyodds.methods.interface import NullSky
from skyodds.search.scoring import Search
from skyodds.support.arrays import Floats, Ints
from skyodds.trials.nulls import NullSkies
from skyodds.trials.p_values import tie_level


class Batch(NamedTuple):
    maxima: Floats  # [method, sky]
    exceeded: Ints  # [method, centre]
    seconds: float


class Job:
    def __init__(self, search: Search, skies: NullSkies, observed: Floats) -> None:
        """`observed` is [method, centre]: the real sky's best scores, NaN where undefined."""
        self.search, self.skies = search, skies
        self._to_reach = tie_level(observed)

    def run(self, seed: int, start: int, stop: int) -> Batch:
        began = time.perf_counter()
        methods = self.search.methods
        maxima = np.empty((len(methods), stop - start))
        exceeded = np.zeros(self._to_reach.shape, np.int32)
        for null_sky in NullSky:
            rows = [row for row, method in enumerate(methods) if method.null_sky is null_sky]
            for index in range(start, stop) if rows else ():
                best = self.search.best_scores(self.skies.draw(null_sky, seed, index), [methods[row] for row in rows])
                for row, scores in zip(rows, best, strict=True):
                    maxima[row, index - start] = scores.max()
                    exceeded[row] += scores >= self._to_reach[row]
        return Batch(maxima, exceeded, time.perf_counter() - began)

    def fingerprint(self) -> str:
        """A hash of all that the null skies' scores depend on, apart from the seed. Stored files hold it."""
        search, sample = self.search, self.search.sample
        regions = search.regions
        words: list[object] = [
            self.skies.null,
            type(regions).__name__,
            sample.thresholds,
            *(method.identity() for method in search.methods),
        ]
        numbers: list[np.ndarray] = [column for own in self.skies.by_observatory for column in own.observed]
        numbers += [sample.edges, regions.radii]
        numbers += [observatory.mixture.astype(np.float32) for observatory in sample.observatories]
        numbers += [angles.astype(np.float32) for angles in regions.centres(np.arange(regions.n_centres))]
        probes = hp.pix2ang(32, np.arange(12 * 32**2), lonlat=True)
        for exposure in filter(None, (observatory.exposure for observatory in sample.observatories)):
            words += [exposure.file and exposure.file.sha256, exposure.frame]
            numbers += [exposure.density(p, *probes).astype(np.float32) for p in range(exposure.n_patterns)]
        digest = hashlib.sha256(repr(words).encode())
        for array in numbers:
            digest.update(repr(array.shape).encode() + np.asarray(array, "<f8").tobytes())
        return digest.hexdigest()
