"""A method without a compiled path: the counts are unpacked, and its plain formula scores them."""

from collections.abc import Sequence

import numpy as np

from skyodds.methods.fast.interface import Prepared, Scorer, Weights, WordsOf
from skyodds.methods.fast.tally import Scores, record
from skyodds.methods.interface import Counts, Method
from skyodds.regions.interface import Block
from skyodds.regions.packing import Packing
from skyodds.support.arrays import Floats
from skyodds.support.compiled import kernel

_VALUES_AT_ONCE = 2**19


class PlainScorer(Scorer):
    def __init__(self, method: Method, packings: Sequence[Packing]) -> None:
        self._method = method
        self._packings = packings

    def prepare(self, block: Block, weights: Sequence[Weights]) -> Prepared:
        return (np.stack([weights_by_centre(block, own) for own in weights], axis=2),)

    def score(self, block: Block, words_of: WordsOf, prepared: Prepared, scores: Scores) -> None:
        setting = self._method.setting
        n_centres = block.stop - block.start
        n_observatories, n_bands, n_bins = setting.band_totals.shape
        per_centre = len(setting.radii) * max(setting.band_totals.size, self._method.n_alternatives)
        step = max(_VALUES_AT_ONCE // per_centre, 1)
        for start in range(0, n_centres, step):
            some = slice(start, min(start + step, n_centres))
            shape = (some.stop - start, len(setting.radii), n_observatories)
            by_band = np.zeros((*shape, n_bands, n_bins), np.int64)
            for observatory, band in np.argwhere(setting.band_totals.any(axis=2)).tolist():
                unpacked = self._packings[observatory].unpack(words_of(observatory, band)[..., some])
                by_band[:, :, observatory, band] = unpacked.transpose(1, 0, 2)
            weights = prepared[0][some] if self._method.needs_exposure else np.full((*shape, n_bins), np.nan)
            values = self._method.score(Counts(by_band, weights))
            _record_all(scores, np.ascontiguousarray(values.transpose(1, 2, 0), float), start, setting.thresholds.start)


def weights_by_centre(block: Block, weights: Weights) -> Floats:
    """[centre, radius, bin]."""
    by_tile = weights.values.shape[2] < block.stop - block.start
    return np.repeat(weights.values[weights.group].T, np.diff(block.tiles) if by_tile else 1, axis=0)


@kernel
def _record_all(scores: Scores, values: Floats, start: int, first_threshold: int) -> None:
    """`values` is [radius, threshold, centre]."""
    for radius in range(values.shape[0]):
        for threshold in range(values.shape[1]):
            record(scores, values[radius, threshold], start, values.shape[2], radius, first_threshold + threshold)
