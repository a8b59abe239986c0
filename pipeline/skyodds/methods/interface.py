"""The one interface through which the scan, the trials and the output use a method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from skyodds.methods.fast.tally import Scores
from skyodds.methods.prior import Prior
from skyodds.regions.interface import Block
from skyodds.regions.packing import Packing, Words
from skyodds.search.sample import Sample
from skyodds.support.arrays import Floats, Ints


class Setting(NamedTuple):
    """What stays the same on every null sky."""

    sample: Sample
    packing: Packing
    radii: Floats
    prior: Prior


class Weights(NamedTuple):
    """A block's shares of the exposure. Bins with the same mixture of patterns form one group."""

    values: Floats  # [group, radius, tile], or [group, radius, centre] where a tile's centres differ
    group: Ints  # of each bin


# Gives a block's packed counts: of all events, or of all but those of one zenith band.
CountsOf = Callable[[int | None], Words]


class Method(ABC):
    name: ClassVar[str]
    title: ClassVar[str]
    # A method that uses the exposure tests directions, and its null skies get new ones; any other's get new energies.
    uses_exposure: ClassVar[bool] = True
    is_bayes_factor: ClassVar[bool] = True
    # Whether every region has the same null hypothesis, under which its Bayes factor has expectation 1.
    has_sky_mean: ClassVar[bool] = False

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.notes: list[str] = []  # what a reader of the results must know

    def settings(self) -> str:
        """All that tells this method's scores from another's on the same sample."""
        return self.name

    def prepare(self, block: Block, weights: Weights) -> tuple[Any, ...]:
        """The arrays that `score` needs of a block's exposure. Trials keep them."""
        return ()

    @abstractmethod
    def score(self, block: Block, counts_of: CountsOf, prepared: tuple[Any, ...], scores: Scores) -> None:
        """Record the score of every region of the block, at each of the sample's thresholds."""

    def extra_columns(self, observed: Floats, expected: Floats, total: Floats) -> dict[str, Floats]:
        """Further results, from the counts at and above a threshold."""
        return {}
