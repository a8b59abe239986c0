"""What the search asks of a compiled path."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skyodds.methods.fast.tally import Scores
from skyodds.methods.interface import Method
from skyodds.regions.interface import Block
from skyodds.regions.packing import Packing, Words
from skyodds.support.arrays import Floats, Ints

Prepared = tuple[np.ndarray, ...]
# (observatory, zenith band or None for all) -> a block's counts, [word, radius, centre], in that observatory's packing
WordsOf = Callable[[int, int | None], Words]


class Weights(NamedTuple):
    """A block's shares of one observatory's exposure. Bins with the same mixture of patterns form one group."""

    values: Floats  # [group, radius, tile], or [group, radius, centre] where a tile's centres differ
    group: Ints  # of each bin


class Scorer(ABC):
    """Scores a block of regions at a time for one method."""

    @abstractmethod
    def __init__(self, method: Method, packings: Sequence[Packing]) -> None: ...

    def prepare(self, block: Block, weights: Sequence[Weights]) -> Prepared:
        """The arrays that `score` needs of each observatory's exposure. Trials keep them."""
        return ()

    @abstractmethod
    def score(self, block: Block, words_of: WordsOf, prepared: Prepared, scores: Scores) -> None:
        """Record the score of every region of the block, at each threshold."""
