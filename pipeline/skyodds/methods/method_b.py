"""Method B: the shape of the region's spectrum against its complement's, with no exposure."""

import numpy as np

from skyodds.bayes import ln_bayes_b
from skyodds.methods.interface import Counts, Method, NullSky, add_observatories
from skyodds.support.arrays import Floats


class MethodB(Method):
    """ln B = sum_i ln Beta(a_i + 1, b_i + 1) - ln Beta(sum a + 1, sum b + 1), added over the observatories.

    It assumes that the sky is covered alike at every energy. A zenith band that begins at a higher energy breaks that,
    so thresholds below its beginning are scored without it.
    """

    name = "B"
    title = "shape of the spectrum alone"
    colour = "#D55E00"
    null_sky = NullSky.ENERGIES
    needs_exposure = False
    fewest_bins = 2
    omits_late_bands = True
    claim = "{region}'s spectrum differs"
    assumption = "coverage is alike at all energies"
    default_with_exposure = True
    default_without_exposure = True

    def score(self, counts: Counts) -> Floats:
        return np.stack([self._from_bin(first, counts) for first in self.setting.thresholds], axis=-1)

    def _from_bin(self, first: int, counts: Counts) -> Floats:
        is_complete = (self.setting.complete_from <= first)[..., None]  # [observatory, band, 1]
        totals = (self.setting.band_totals * is_complete).sum(axis=-2)[..., first:]
        inside = (counts.by_band * is_complete).sum(axis=-2)[..., first:]
        outside = totals - inside
        has_both_sides = inside.any(axis=-1) & outside.any(axis=-1)
        return add_observatories(np.where(has_both_sides, ln_bayes_b(inside, outside), np.nan), axis=2)
