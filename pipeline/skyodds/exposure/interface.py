"""What the rest of the package asks of an exposure.

An exposure is a few *patterns* on the sky, each of which integrates to 1, and a rule that mixes them in each energy
bin: one pattern for a plain map, a zenith band each for a ground array, an energy plane each for a cube. A region's
weight in a bin is the same mixture of its integrals of the patterns. Angles are ICRS degrees.
"""

from abc import ABC, abstractmethod

import numpy as np

from skyodds.events.types import Events, InputFile
from skyodds.support.arrays import Floats, Ints


class Exposure(ABC):
    name: str  # as given to --exposure
    n_patterns: int
    declination_only: bool  # lets a whole HEALPix ring share one weight
    file: InputFile | None = None
    frame: str | None = None  # of a map: "equatorial" or "galactic"

    @abstractmethod
    def mixture(self, events: Events, edges: Floats) -> Floats:
        """[bin, pattern]: each pattern's share of each bin. Rows sum to 1."""

    @abstractmethod
    def density(self, pattern: int, ra: Floats, dec: Floats) -> Floats:
        """A pattern's value per steradian; exactly 0 where it is unobserved."""

    @abstractmethod
    def disc_integrals(self, ra: Floats, dec: Floats, radii: Floats) -> Floats:
        """[pattern, radius, centre]: exactly 0 for a disc that holds none of a pattern, exactly 1 for all of it."""

    @abstractmethod
    def pixel_integrals(self, nside: int) -> Floats:
        """[pattern, pixel] on the equatorial RING grid; exactly 0 for a pixel that holds none of a pattern."""

    @abstractmethod
    def draw(self, pattern: int, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Right ascensions and declinations of `count` independent directions."""

    def patterns_of(self, events: Events) -> Ints | None:
        """Each event's own pattern where the events tell it, as a zenith angle tells the band."""
        return None

    def concerns(self, events: Events, edges: Floats) -> list[str]:
        """Warnings about using this exposure for these events and bins."""
        return []
