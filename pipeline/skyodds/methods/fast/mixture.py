"""What methods C and D share: a Bayes factor that is a sum over alternatives k,

    B = sum_k exp(sum_i a_i ln r_ki + offset_k)

where a_i counts the events of all observatories. The offset holds the prior and what normalises the alternative. It
depends on the region's exposure for method C, and on its numbers of events for method D.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from skyodds.methods.fast.interface import Scorer, WordsOf
from skyodds.methods.fast.layers import stack_fields, stack_words
from skyodds.methods.fast.mixture_bounds import HIGHEST_LN_B, Chords, Steps, steps_of, upper_bounds
from skyodds.methods.fast.mixture_sums import Offsets, fill_ln_sums
from skyodds.methods.fast.tally import Scores, record_all
from skyodds.methods.fast.vectors import DOUBLE_LANES
from skyodds.methods.interface import Setting
from skyodds.regions.interface import Block
from skyodds.regions.packing import Packing, Words
from skyodds.support.arrays import Bools, Floats, Ints

Own = TypeVar("Own")

_FEWEST_RADII_TO_BOUND = 3  # one radius of each centre is summed in full anyway
_MOST_CHORD_VALUES = 2**24


class PreparedMixture(NamedTuple, Generic[Own]):
    is_defined: Bools  # [radius, centre]
    chords: Chords | None  # where bounds are used
    own: Own  # what the method makes its offsets from


class MixtureScorer(Scorer[PreparedMixture[Own]]):
    """A region's *index* here is its place in a block's flattened [radius, centre]."""

    def _set_alternatives(self, setting: Setting, packings: Sequence[Packing], rates: Floats, ln_prior: Floats) -> None:
        """`rates` is [radius, alternative, bin]."""
        self._first = setting.thresholds.start
        self._bins = np.flatnonzero(setting.totals_used.any(axis=0))
        self._fields = stack_fields(packings, self._bins)
        # Copies of the last alternative fill the last vector, and share its probability.
        n_copies = -len(ln_prior) % DOUBLE_LANES
        self._alternatives = np.minimum(np.arange(len(ln_prior) + n_copies), len(ln_prior) - 1)
        self._ln_prior = ln_prior[self._alternatives]
        self._ln_prior[len(ln_prior) - 1 :] -= np.log(1 + n_copies)
        self._ln_rates = np.empty((len(rates), len(self._bins), len(self._ln_prior)))  # [radius, used bin, alternative]
        for radius, own in enumerate(rates):
            self._ln_rates[radius] = np.log(own[:, self._bins])[self._alternatives].T

    @abstractmethod
    def _offsets(self, own: Own, index: Ints) -> Iterator[tuple[slice, Offsets]]:
        """The offsets of the regions `index`, in as many parts of it as memory demands."""

    def _bounds_pay(self, block: Block, n_chords: int) -> bool:
        n_radii, _, n_alternatives = self._ln_rates.shape
        n_values = n_radii * block.n_tiles * (n_chords + 1) * n_alternatives
        return n_radii >= _FEWEST_RADII_TO_BOUND and n_values <= _MOST_CHORD_VALUES

    def score(self, block: Block, words_of: WordsOf, prepared: PreparedMixture[Own], scores: Scores) -> None:
        words = stack_words([words_of(observatory, None) for observatory in range(len(self._fields.word))])
        if prepared.chords is not None:
            bounds = upper_bounds(words, block, self._fields, self._steps, prepared.chords, prepared.is_defined)
            self._raise_best(block, words, prepared.own, bounds, scores.best[: block.size])
            return
        index = np.flatnonzero(prepared.is_defined)
        ln_b = np.full((len(self._ln_rates), 1, block.size), np.nan)
        ln_b.ravel()[index] = self._ln_b(block, words, prepared.own, index)
        record_all(scores, ln_b, 0, self._first)

    def _raise_best(self, block: Block, words: Words, own: Own, bounds: Floats, best: Floats) -> None:
        """Sum each centre's most promising radius in full, and then those whose `bounds` on B still reach that."""
        level = bounds.max(axis=0, initial=0)
        for _ in range(2):
            index = np.flatnonzero(bounds >= level)
            np.maximum.at(best, index % len(best), self._ln_b(block, words, own, index))
            bounds.ravel()[index] = -1
            level = np.exp(np.clip(best, -HIGHEST_LN_B, HIGHEST_LN_B)).astype(bounds.dtype) * (best > -HIGHEST_LN_B)

    def _ln_b(self, block: Block, words: Words, own: Own, index: Ints) -> Floats:
        ln_b = np.empty(len(index))
        for part, offsets in self._offsets(own, index):
            may_keep = not block.holds_skies
            fill_ln_sums(words, self._fields, index[part], self._ln_rates, offsets, ln_b[part], may_keep=may_keep)
        return ln_b

    @cached_property
    def _steps(self) -> Steps:
        return steps_of(self._ln_rates)
