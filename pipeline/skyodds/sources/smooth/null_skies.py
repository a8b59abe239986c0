"""Null skies for a fit. Every event keeps its energy and its observatory, and gets a new direction."""

from dataclasses import replace

import numpy as np

from skyodds.sources.smooth.sky import FitSky, Levels
from skyodds.support.arrays import Floats, Ints
from skyodds.support.sphere import unit_vectors


def scrambled(sky: FitSky, rng: np.random.Generator) -> FitSky:
    """With new right ascensions."""
    x, y, z = sky.vectors
    across = np.hypot(x, y)
    longitude = rng.uniform(0, 2 * np.pi, len(sky))
    return replace(sky, vectors=np.array([across * np.cos(longitude), across * np.sin(longitude), z]))


def redrawn(sky: FitSky, levels: Levels, rng: np.random.Generator) -> FitSky:
    """With directions from the likelihood's own null density: the exposure, times any dipole."""
    vectors = _from_views(sky, levels.view[levels.of], rng)
    pending = np.arange(0 if sky.dipole is None else len(sky))
    while len(pending):
        amplitudes = levels.dipole[levels.of[pending]]
        pending = pending[
            rng.random(len(pending)) * (1 + amplitudes) > sky.background_at(vectors[:, pending], amplitudes)
        ]
        vectors[:, pending] = _from_views(sky, levels.view[levels.of[pending]], rng)
    return replace(sky, vectors=vectors)


def _from_views(sky: FitSky, view: Ints, rng: np.random.Generator) -> Floats:
    """[component, event]: a direction from each of these views."""
    cumulative = np.cumsum(sky.views.mixtures, axis=1)
    chance = rng.random(len(view))
    pattern = np.zeros(len(view), np.intp)
    for boundary in (cumulative[:, :-1] / cumulative[:, -1:]).T:
        pattern += chance >= boundary[view]
    ra = np.empty(len(view))
    dec = np.empty(len(view))
    patterns = [(exposure, own) for exposure in sky.views.exposures for own in range(exposure.n_patterns)]
    for index in np.flatnonzero(np.bincount(pattern)):
        exposure, own = patterns[index]
        members = np.flatnonzero(pattern == index)
        ra[members], dec[members] = exposure.draw(own, len(members), rng)
    return unit_vectors(ra, dec)
