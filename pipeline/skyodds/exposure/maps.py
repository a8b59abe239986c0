"""An exposure given as a HEALPix map, or as a cube of maps by energy. It is constant within each of its pixels."""

import copy
from dataclasses import dataclass
from functools import cache, cached_property, partial

import healpy as hp
import numpy as np

from skyodds.binning import bin_counts
from skyodds.events.types import Events, InputFile
from skyodds.exposure.discs import disc_shares
from skyodds.exposure.interface import Exposure
from skyodds.exposure.map_discs import integrate_discs
from skyodds.exposure.map_levels import levels_of, without_subdivision
from skyodds.exposure.map_pixels import nested_integrals, sampled_integrals
from skyodds.exposure.rings import nside_of, points_in_pixels
from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError
from skyodds.tables.directions import wrap_longitude

FRAMES = ("equatorial", "galactic")
MAX_MAP_VALUES = 2**27  # pixels times planes: nside 2048, or 42 planes at nside 512

_RANGE_SLACK = 1e-6  # in log10 E, for energies stored in single precision


@dataclass(frozen=True)
class CubeEnergies:
    """log10(E/eV) of each plane, in any order; the range that the cube covers; and any doubt about the unit."""

    log10e: Floats
    low: float
    high: float
    doubt: str | None = None


class MapExposure(Exposure):
    """`values` is [pixel, plane] in RING order, NaN where unobserved. It is taken over, not copied."""

    def __init__(
        self, name: str, values: Floats, frame: str, energies: CubeEnergies | None = None, file: InputFile | None = None
    ) -> None:
        self.name, self.frame, self.file = name, frame, file
        self._energies = energies
        _clean(name, values)
        values /= values.max()  # so that no sum overflows
        self._totals = values.sum(axis=0)
        if not self._totals.all():  # a plane below the threshold has no pattern, but still counts in interpolation
            values = values[:, self._totals > 0]
        values *= len(values) / (4 * np.pi * self._totals[self._totals > 0])
        self._values = np.ascontiguousarray(without_subdivision(values))
        self.nside = nside_of(len(self._values))
        self.n_patterns = self._values.shape[1]
        self._levels = levels_of(self._values)
        # Pixels of neighbouring rings interlock, so even a map that is constant on each ring varies with RA.
        self.declination_only = bool(np.all(self._values == self._values[0]))

    def in_other_frame(self) -> "MapExposure":
        other = copy.copy(self)
        other.frame = FRAMES[self.frame == FRAMES[0]]
        return other

    def mixture(self, events: Events, edges: Floats) -> Floats:
        """A cube is interpolated linearly in log E at each bin's centre, and held at its end planes beyond them."""
        if self._energies is None:
            return np.ones((len(edges) - 1, 1))
        if edges[0] > self._energies.high or edges[-1] < self._energies.low:
            raise InputError(
                f"{self._coverage}, and the bins run from {edges[0]:g} to {edges[-1]:g}. "
                "Check the units of the events' and the cube's energies, and --bins."
            )
        centres, order = (edges[1:] + edges[:-1]) / 2, np.argsort(self._energies.log10e)
        planes, seen = self._energies.log10e, self._totals > 0
        shares = np.array([np.interp(centres, planes[order], order == plane) for plane in np.flatnonzero(seen)]).T
        shares *= self._totals[seen]
        blind = np.flatnonzero(~shares.any(axis=1))
        if len(blind) and (held := bin_counts(events.log10e, edges)[blind]).any():
            raise InputError(
                f"Exposure {self.name} is zero over the whole sky at log10(E/eV) = {centres[blind[held > 0][0]]:g}, "
                f"yet {held.sum():,} events lie in such bins. Choose --bins that leave those energies out."
            )
        shares[blind, np.abs(centres[blind, None] - planes[seen]).argmin(axis=1)] = 1
        return shares / shares.sum(axis=1, keepdims=True)

    def concerns(self, events: Events, edges: Floats) -> list[str]:
        if self._energies is None:
            return []
        found = [self._energies.doubt] if self._energies.doubt else []
        centres = (edges[1:] + edges[:-1]) / 2
        outside = (centres < self._energies.low - _RANGE_SLACK) | (centres > self._energies.high + _RANGE_SLACK)
        if count := bin_counts(events.log10e, edges)[outside].sum():
            found.append(
                f"{self._coverage}. {count:,} events lie in bins centred outside that range, which take the cube's "
                "nearest plane. Choose --bins inside the range to avoid that."
            )
        return found

    def density(self, pattern: int, ra: Floats, dec: Floats) -> Floats:
        return self._values[hp.vec2pix(self.nside, *self._to_map(ra, dec)), pattern]

    def disc_integrals(self, ra: Floats, dec: Floats, radii: Floats) -> Floats:
        centres = _angles(self._to_map(ra, dec))
        return disc_shares(partial(integrate_discs, self._levels), *centres, np.radians(radii))

    def pixel_integrals(self, nside: int) -> Floats:
        if self.declination_only:
            return np.full((self.n_patterns, hp.nside2npix(nside)), 1 / hp.nside2npix(nside))
        if self.frame == "equatorial" and hp.isnsideok([nside, self.nside], nest=True).all():
            return nested_integrals(self._values, nside)
        return sampled_integrals(self._values, self._levels[0].roughness, nside, _rotation(self.frame))

    def draw(self, pattern: int, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        cumulative = self._cumulative[pattern]
        pixels = np.searchsorted(cumulative, rng.random(count) * cumulative[-1], side="right")
        to_icrs = _rotation(self.frame).T.copy()
        points = points_in_pixels(self.nside, pixels, rng.random(count), rng.random(count), to_icrs)
        ra, dec = np.degrees(_angles(points))
        return wrap_longitude(ra), dec

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self._values.T, axis=1, out=np.empty(self._values.shape[::-1]))

    @property
    def _coverage(self) -> str:
        assert self._energies is not None
        return f"Exposure {self.name} covers log10(E/eV) from {self._energies.low:.4g} to {self._energies.high:.4g}"

    def _to_map(self, ra: Floats, dec: Floats) -> Floats:
        ra, dec = np.broadcast_arrays(np.radians(ra), np.radians(dec))
        vectors = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
        return np.einsum("ij,j...->i...", _rotation(self.frame), vectors)


def check_map_size(name: str, n_pixels: int, n_planes: int) -> None:
    if n_pixels * n_planes > MAX_MAP_VALUES:
        raise InputError(
            f"Exposure {name} has {n_pixels * n_planes:,} values (pixels times energies), and the limit is "
            f"{MAX_MAP_VALUES:,}. Lower its nside, as healpy.ud_grade does."
        )


def _clean(name: str, values: Floats) -> None:
    """Set unobserved pixels to 0, and refuse what no exposure can be."""
    for plane in values.T:
        plane[np.isnan(plane) | ((plane > hp.UNSEEN * 1.00001) & (plane < hp.UNSEEN * 0.99999))] = 0
    if values.min() < 0 or values.max() == np.inf:
        wrong = values[(values < 0) | (values == np.inf)]
        raise InputError(
            f"Exposure {name} has {len(wrong):,} negative or infinite values, such as {wrong[0]:g}. "
            "An exposure is finite and never negative: set unobserved pixels to 0, NaN or UNSEEN."
        )
    if not values.any():
        raise InputError(f"Exposure {name} is zero or unobserved in every pixel. Give a map with some exposure.")


def _angles(vectors: Floats) -> tuple[Floats, Floats]:
    x, y, z = vectors
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


@cache
def _rotation(frame: str) -> Floats:
    """The matrix that takes ICRS unit vectors into a frame."""
    if frame == "equatorial":
        return np.eye(3)
    from astropy.coordinates import SkyCoord

    return np.ascontiguousarray(SkyCoord([0, 90, 0], [0, 0, 90], unit="deg").galactic.cartesian.xyz)
