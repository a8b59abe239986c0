"""Method C as a mixture, whose offsets are ln P_k - sum_i n_i ln(1 + w_i (r_ki - 1))."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from skyodds.methods.fast.elementary import log_of_positive
from skyodds.methods.fast.interface import Weights, WordsOf
from skyodds.methods.fast.mixture import MixtureScorer, PreparedMixture
from skyodds.methods.fast.mixture_bounds import chords_of
from skyodds.methods.fast.mixture_sums import Offsets
from skyodds.methods.method_c import MethodC
from skyodds.regions.interface import Block
from skyodds.regions.packing import Packing
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import kernel

_OFFSETS_AT_ONCE = 2**16


class _Group(NamedTuple):
    """The bins of one observatory that share their weights."""

    weights: Floats  # [radius, place]
    totals: Ints  # [used bin], with 0 for the other bins


class _Exposure(NamedTuple):
    of_tiles: Offsets  # the prior, and the exposures that a tile's centres share; for every region of the block
    of_centres: tuple[_Group, ...]  # the other exposures. Their offsets would fill the memory, and are not kept.


class FastC(MixtureScorer[_Exposure]):
    def __init__(self, method: MethodC, packings: Sequence[Packing]) -> None:
        self._set_alternatives(method.setting, packings, method.rates, method.ln_prior)
        self._totals = method.setting.totals_used[:, self._bins]
        self._excess = np.expm1(self._ln_rates)

    def prepare(
        self, block: Block, words_of: WordsOf, weights: Sequence[Weights], *, only_best: bool
    ) -> PreparedMixture[_Exposure]:
        n_radii = len(self._ln_rates)
        base = np.tile(self._ln_prior, (n_radii, block.n_tiles, 1))
        is_defined = np.zeros((n_radii, block.size), bool)
        of_centres = []
        for own, totals in zip(weights, self._totals, strict=True):
            group_of = own.group[self._bins]
            for number in np.unique(group_of[totals > 0]):
                group = _Group(own.values[number], totals * (group_of == number))
                is_informative = (group.weights > 0) & (group.weights < 1)
                if own.by_tile:
                    base += self._offsets_at(group.totals, group.weights)
                    is_defined |= block.at_centres(is_informative)
                else:
                    of_centres.append(group)
                    is_defined |= is_informative
        chords = None
        if only_best and self._bounds_pay(block, len(of_centres)):
            chords = chords_of(
                block, base, [(own.weights, partial(self._offsets_at, own.totals)) for own in of_centres]
            )
        rows = block.at_centres(np.arange(n_radii * block.n_tiles, dtype=np.int32).reshape(n_radii, -1))
        of_tiles = Offsets(base.reshape(-1, base.shape[2]), rows.reshape(1, -1))
        return PreparedMixture(is_defined, chords, _Exposure(of_tiles, tuple(of_centres)))

    def _offsets_at(self, totals: Ints, weights: Floats) -> Floats:
        """[radius, tile, alternative] from weights [radius, tile]."""
        n_radii, n_tiles = weights.shape
        table = np.zeros((weights.size, len(self._ln_prior)))
        _add_offsets(table, np.repeat(np.arange(n_radii), n_tiles), weights.ravel(), totals, self._excess)
        return table.reshape(n_radii, n_tiles, -1)

    def _offsets(self, own: _Exposure, index: Ints) -> Iterator[tuple[slice, Offsets]]:
        rows = own.of_tiles.rows.take(index, axis=1)
        if not own.of_centres:
            yield slice(None), Offsets(own.of_tiles.table, rows)
            return
        step = max(_OFFSETS_AT_ONCE // len(self._ln_prior), 1)
        for start in range(0, len(index), step):
            part = slice(start, start + step)
            table = own.of_tiles.table[rows[0, part]]
            for group in own.of_centres:
                radius = index[part] // group.weights.shape[1]
                _add_offsets(table, radius, group.weights.take(index[part]), group.totals, self._excess)
            yield part, Offsets(table, np.arange(len(table), dtype=np.int32)[None])


@kernel
def _add_offsets(table: Floats, radius: Ints, weights: Floats, totals: Ints, excess: Floats) -> None:
    """Take sum_i n_i ln(1 + w (r_i - 1)) off each row of `table`, with that row's radius and weight."""
    for row in range(len(table)):
        w = weights[row]
        for energy_bin in range(len(totals)):
            n = float(totals[energy_bin])
            own = excess[radius[row], energy_bin]
            if n > 0 and w > 0:
                for k in range(len(own)):
                    table[row, k] -= n * log_of_positive(1 + w * own[k])
