"""Equal-area views of the sky as seen from inside: north is up, east is to the left, and x and y are in degrees."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache

import healpy as hp
import numpy as np
from astropy.coordinates import SkyCoord
from numpy.typing import ArrayLike

from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError

Pair = tuple[Floats, Floats]


@dataclass(frozen=True)
class Frame:
    astropy_name: str
    axis_names: tuple[str, str]
    symbols: tuple[str, str]
    middle: float  # the longitude in the middle of an all-sky map

    def from_icrs(self, ra: ArrayLike, dec: ArrayLike) -> Pair:
        return _angles(_vectors(ra, dec) @ self.rotation)

    def to_icrs(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        return _angles(_vectors(lon, lat) @ self.rotation.T)

    @property
    def rotation(self) -> Floats:
        """Its columns are this frame's axes in ICRS."""
        return _axes_in_icrs(self.astropy_name)


FRAMES = {
    "equatorial": Frame("icrs", ("Right ascension", "Declination"), ("RA", "Dec"), 180),
    "galactic": Frame("galactic", ("Galactic longitude", "Galactic latitude"), ("l", "b"), 0),
    "supergalactic": Frame("supergalactic", ("Supergalactic longitude", "Supergalactic latitude"), ("SGL", "SGB"), 180),
}


def frame_named(name: str) -> Frame:
    if str(name).lower() not in FRAMES:
        raise InputError(f"The frame {name!r} is unknown. Choose one of {', '.join(FRAMES)}.")
    return FRAMES[name.lower()]


class View(ABC):
    """The part of a projection from -half_width to half_width in x, and likewise in y."""

    frame: Frame
    half_width: float
    half_height: float

    @abstractmethod
    def project(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        """x and y of the frame's longitudes and latitudes."""

    @abstractmethod
    def unproject(self, x: ArrayLike, y: ArrayLike) -> Pair:
        """The frame's longitudes and latitudes; NaN off the sky."""

    def place(self, ra: ArrayLike, dec: ArrayLike) -> Pair:
        return self.project(*self.frame.from_icrs(ra, dec))

    def trace(self, ra: Floats, dec: Floats) -> Pair:
        """As `place`, for a line: NaN parts it wherever it leaves the map to come back elsewhere."""
        return self.place(ra, dec)

    def holds(self, x: Floats, y: Floats) -> np.ndarray:
        return (np.abs(x) <= self.half_width) & (np.abs(y) <= self.half_height)

    def grid(self, columns: int) -> Pair:
        """x and y of the middles of an image's columns and rows, from the lower left."""
        counts = (self.half_width, columns), (self.half_height, round(columns * self.half_height / self.half_width))
        x, y = (half * ((2 * np.arange(count) + 1) / count - 1) for half, count in counts)
        return x, y

    def pixels(self, nside: int, columns: int) -> Ints:
        """[row, column]: the equatorial RING pixel under each point of `grid`; -1 off the sky."""
        lon, lat = self.unproject(*np.meshgrid(*self.grid(columns)))
        pixels, on_sky = np.full(lon.shape, -1), ~np.isnan(lon)
        pixels[on_sky] = hp.vec2pix(nside, *(self.frame.rotation @ _vectors(lon[on_sky], lat[on_sky]).T))
        return pixels


class AllSky(View):
    """Hammer's projection."""

    half_width, half_height = float(np.degrees(8**0.5)), float(np.degrees(2**0.5))

    def __init__(self, frame: Frame) -> None:
        self.frame = frame

    def project(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        return self.project_offset(self._offset(lon), lat)

    def project_offset(self, east: ArrayLike, lat: ArrayLike) -> Pair:
        """`east` is the longitude from the middle, from -180 to 180, and so tells the two rims apart."""
        half, lat = np.radians(east) / 2, np.radians(lat)
        scale = self.half_height / np.sqrt(1 + np.cos(lat) * np.cos(half))
        return -2 * scale * np.cos(lat) * np.sin(half), scale * np.sin(lat)

    def unproject(self, x: ArrayLike, y: ArrayLike) -> Pair:
        x, y = np.radians(x), np.radians(y)
        squared = 1 - (x / 4) ** 2 - (y / 2) ** 2
        z = np.sqrt(np.where(squared >= 0.5, squared, np.nan))
        east = np.degrees(2 * np.arctan2(-z * x, 4 * squared - 2))
        return (self.frame.middle + east) % 360, np.degrees(np.arcsin(np.clip(z * y, -1, 1)))

    def trace(self, ra: Floats, dec: Floats) -> Pair:
        lon, lat = self.frame.from_icrs(ra, dec)
        jumps = np.flatnonzero(np.abs(np.diff(self._offset(lon))) > 180) + 1
        x, y = self.project(lon, lat)
        return np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)

    def _offset(self, lon: ArrayLike) -> Floats:
        return (np.asarray(lon, float) - self.frame.middle + 180) % 360 - 180


class Zoom(View):
    """Lambert's azimuthal projection about an ICRS position, `width` degrees from side to side."""

    def __init__(self, frame: Frame, ra: float, dec: float, width: float) -> None:
        self.frame = frame
        self.half_width = self.half_height = float(np.degrees(2 * np.sin(np.radians(width) / 4)))
        lon, lat = (ra, dec) if frame is FRAMES["equatorial"] else frame.from_icrs(ra, dec)  # a pole keeps its RA
        self._basis = _basis_at(float(lon), float(lat))

    def project(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        west, north, ahead = np.moveaxis(_vectors(lon, lat) @ self._basis.T, -1, 0)
        scale = np.degrees(np.sqrt(2 / (1 + np.where(ahead > -0.99, ahead, np.nan))))  # the antipode has no place
        return scale * west, scale * north

    def unproject(self, x: ArrayLike, y: ArrayLike) -> Pair:
        x, y = np.broadcast_arrays(np.radians(x), np.radians(y))
        squared = x**2 + y**2
        scale = np.sqrt(np.where(squared <= 4, 1 - squared / 4, np.nan))
        return _angles(np.stack([scale * x, scale * y, 1 - squared / 2], axis=-1) @ self._basis)


def circle(ra: float, dec: float, radius: float, points: int = 721) -> Pair:
    """RA and Dec of the rim of a top-hat."""
    turn, reach = np.linspace(0, 2 * np.pi, points), np.radians(radius)
    local = np.stack([np.sin(reach) * np.cos(turn), np.sin(reach) * np.sin(turn), np.full(points, np.cos(reach))])
    return _angles(local.T @ _basis_at(ra, dec))


def galactic_plane(points: int = 1441) -> Pair:
    return FRAMES["galactic"].to_icrs(np.linspace(-179.99, 179.99, points), 0)


def _basis_at(lon: float, lat: float) -> Floats:
    """Rows: west, north and straight ahead."""
    return _vectors([lon - 90, lon, lon], [0, lat + 90, lat])


def _vectors(lon: ArrayLike, lat: ArrayLike) -> Floats:
    lon, lat = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    across = np.cos(lat)
    return np.stack([across * np.cos(lon), across * np.sin(lon), np.sin(lat)], axis=-1)


def _angles(vectors: Floats) -> Pair:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


@cache
def _axes_in_icrs(name: str) -> Floats:
    return SkyCoord([0, 90, 0], [0, 0, 90], unit="deg", frame=name).icrs.cartesian.xyz.value
