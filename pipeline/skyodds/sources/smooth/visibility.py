"""How much of a source is seen: the integral over the sky of exposure times brightness. Under a uniform exposure, 1.

The exposure is averaged on rings around the source, which are even in ln tan(angle / 2). That needs nothing of an
exposure but its values, and serves every spread at once.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from skyodds.sources.smooth.model import Model
from skyodds.sources.smooth.plane import Plane, chord, east_and_north
from skyodds.sources.smooth.profile import SpreadGrid, concentration
from skyodds.sources.smooth.sky import Views
from skyodds.support.arrays import Floats, Ints

# The table of positions is too coarse for the far tail of a source beyond the field of view. Seeing too little of it
# would make a few events at the edge look like a source, so it errs the other way.
_LEAST_OF_MOVING = 0.01

_GOLDEN = (3 - np.sqrt(5)) / 2
_PAIRS = 128  # of rays, around a lone source; around one of a catalogue, times the root of its weight
_MOST_PAIRS = 3000  # in all, beyond the one pair of each source
_RAYS_AT_ONCE = 768
_RAYS_PER_POSITION = 12
_POSITION_STEP = 0.3  # in asinh(offset / scale)
_LEAST_SCALE = 1.5  # degrees


class Focus(NamedTuple):
    """Where a grid on the sky is finest. Its steps are even within `scale` degrees, and grow with distance beyond."""

    centre: Floats
    scale: float


class Visibility:
    """Of sources that stay where they are."""

    def __init__(self, views: Views, model: Model, grid: SpreadGrid) -> None:
        self.grid = grid
        # Rays come in opposite pairs, in which the exposure's gradient cancels.
        n_pairs = np.ceil(np.minimum(_PAIRS * np.sqrt(model.weights), _MOST_PAIRS * model.weights)).astype(int)
        seen = np.zeros((views.mixtures.shape[1], len(grid.spreads)))  # [pattern, spread]
        # The errors of faint sources average out, so coarser rings serve them.
        for sources, step in ((np.flatnonzero(n_pairs > 1), 0.05), (np.flatnonzero(n_pairs == 1), 0.2)):
            source = np.repeat(sources, 2 * n_pairs[sources])
            gaps = np.pi / n_pairs[source]
            bearings = gaps * (np.arange(len(source)) + source * _GOLDEN)
            shares = model.weights[source] / (2 * n_pairs[source])
            rings = _rings(min(grid.spreads[0] / 20, 0.05), step)
            ring_weights = _ring_weights(rings, grid)
            for start in range(0, len(source), _RAYS_AT_ONCE):
                some = slice(start, start + _RAYS_AT_ONCE)
                densities = _along_rays(views, model.vectors[:, source[some]], bearings[some], gaps[some], rings)
                seen += shares[some] @ densities @ ring_weights
        self._ln_table = np.log(np.maximum(views.mixtures @ seen, 1e-100))

    def at(self, centres: Floats, spreads: Floats, view: Ints) -> Floats:
        """[candidate, level], from centres [component, candidate], spreads [candidate, level] and views [level]."""
        first, weights = self.grid.stencil(spreads)
        return np.exp(sum(weight * self._ln_table[view, first + node] for node, weight in enumerate(weights)))


class MovingVisibility(Visibility):
    """Of a lone source anywhere within the model's reach, from a table of positions."""

    def __init__(self, views: Views, model: Model, grid: SpreadGrid, focus: Focus) -> None:
        self.grid = grid
        self._plane = Plane(focus.centre)
        self._scale = chord(max(focus.scale, _LEAST_SCALE))
        middle = self._plane.offsets(model.vectors)
        ends = np.arcsinh((middle + np.array([-1.1, 1.1]) * chord(model.reach)) / self._scale) / _POSITION_STEP
        # The focus lies in the middle of a cell, away from the kinks of the interpolation.
        axes = [np.arange(np.floor(low - 0.5), np.ceil(high - 0.5) + 1) + 0.5 for low, high in ends]
        self._first = np.array([[axis[0]] for axis in axes])
        self._shape = np.array([[len(axis)] for axis in axes])
        offsets = self._scale * np.sinh(_POSITION_STEP * np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1)))
        origins = np.repeat(self._plane.vectors(offsets), _RAYS_PER_POSITION, axis=1)
        gaps = np.full(origins.shape[1], 2 * np.pi / _RAYS_PER_POSITION)
        bearings = np.cumsum(gaps)
        rings = _rings(np.clip(grid.spreads[0] / 4, 0.1, 0.3), 0.2)
        parts = []
        for start in range(0, len(bearings), _RAYS_AT_ONCE):
            some = slice(start, start + _RAYS_AT_ONCE)
            densities = _along_rays(views, origins[:, some], bearings[some], gaps[some], rings)
            means = densities.reshape(len(densities), -1, _RAYS_PER_POSITION, len(rings)).mean(axis=2)
            parts.append(np.tensordot(views.mixtures, means, 1) @ _ring_weights(rings, grid))
        self._table = np.maximum(np.concatenate(parts, axis=1), _LEAST_OF_MOVING)  # [view, position, spread]

    def at(self, centres: Floats, spreads: Floats, view: Ints) -> Floats:
        place = np.arcsinh(self._plane.offsets(centres) / self._scale) / _POSITION_STEP - self._first
        corner = np.clip(place.astype(np.intp), 0, self._shape - 2)
        east, north = np.clip(place - corner, 0, 1)[:, :, None]
        _, n_positions, n_spreads = self._table.shape
        per_column = int(self._shape[1, 0])
        first, weights = self.grid.stencil(spreads)
        index = (view * n_positions + (corner[0] * per_column + corner[1])[:, None]) * n_spreads + first
        table = self._table.ravel()
        steps = np.array([0, 1, per_column, per_column + 1]) * n_spreads
        shares = [(1 - east) * (1 - north), (1 - east) * north, east * (1 - north), east * north]
        seen = sum(
            share * sum(weight * table[step + node :][index] for node, weight in enumerate(weights))
            for step, share in zip(steps, shares, strict=True)
        )
        return np.asarray(seen)


def _rings(innermost: float, step: float) -> Floats:
    """Angles in radians, from `innermost` degrees to almost 180."""
    return 2 * np.arctan(np.exp(np.arange(np.log(np.radians(innermost) / 2), 3.5, step)))


def _ring_weights(rings: Floats, grid: SpreadGrid) -> Floats:
    """[ring, spread]: the share of a source's flux that falls on each."""
    versines = 2 * np.sin(rings[:, None] / 2) ** 2
    return softmax(2 * np.log(np.sin(rings[:, None])) - concentration(grid.spreads) * versines, axis=0)


def _along_rays(views: Views, origins: Floats, bearings: Floats, gaps: Floats, rings: Floats) -> Floats:
    """[pattern, ray, ring]: the exposure. A ray turns a little from ring to ring, to fill the gap to the next."""
    east, north = east_and_north(origins)
    turned = bearings[:, None] + gaps[:, None] * (np.arange(len(rings)) * _GOLDEN % 1)
    outward = east[..., None] * np.sin(turned) + north[..., None] * np.cos(turned)
    vectors = origins[..., None] * np.cos(rings) + outward * np.sin(rings)
    return views.pattern_densities(vectors.reshape(3, -1)).reshape(-1, len(bearings), len(rings))
