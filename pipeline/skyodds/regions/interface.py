"""What a search asks of a family of regions: counts and exposure, a block of centres at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skyodds.exposure.interface import Exposure
from skyodds.regions.packing import Packing, Words
from skyodds.support.arrays import Floats, Ints

# A block's counts then stay in the processor's cache, and memory is flat however fine the grid.
REGIONS_PER_BLOCK = 2**16
_TILE = 256


class Sky(NamedTuple):
    """Events as the counting sees them: ICRS degrees, energy bins and zenith bands."""

    ra: Floats
    dec: Floats
    bin: Ints
    band: Ints

    def select(self, which: np.ndarray | slice) -> "Sky":
        return Sky(self.ra[which], self.dec[which], self.bin[which], self.band[which])


class Block(NamedTuple):
    """Centres `start` up to `stop`, cut into tiles at the offsets `tiles`. On a HEALPix grid a tile is a ring."""

    start: int
    stop: int
    tiles: Ints


Counter = Callable[[Block], Words]


class Regions(ABC):
    n_centres: int
    radii: Floats  # degrees, rising; for pixels, the one radius of a disc of the same area
    blocks: list[Block]

    @property
    def reported_radii(self) -> Floats:
        return self.radii

    @abstractmethod
    def centres(self, index: Ints) -> tuple[Floats, Floats]:
        """Right ascensions and declinations."""

    @abstractmethod
    def counter(self, sky: Sky, packing: Packing) -> Counter:
        """A function that gives a block's packed counts, [word, radius, centre]. Threads may share it."""

    @abstractmethod
    def integrals(self, exposure: Exposure, block: Block) -> Floats:
        """[pattern, radius, centre], or [pattern, radius, tile] where a tile's centres share their exposure."""

    @abstractmethod
    def at_radius(self, index: int) -> "Regions":
        """The same centres, with this one of the radii."""

    @abstractmethod
    def only(self, index: Ints) -> "Regions":
        """The same regions, at these centres alone."""


def even_blocks(n_centres: int, n_radii: int) -> list[Block]:
    """Blocks for centres that have no ring structure."""
    size = max(REGIONS_PER_BLOCK // n_radii, _TILE)
    spans = [(start, min(start + size, n_centres)) for start in range(0, n_centres, size)]
    return [Block(start, stop, np.append(np.arange(0, stop - start, _TILE), stop - start)) for start, stop in spans]
