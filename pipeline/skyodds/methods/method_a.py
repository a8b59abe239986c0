"""Method A: each bin's count against the region's share of the exposure."""

from skyodds.bayes import ln_bayes_a
from skyodds.methods.interface import Counts, Method, add_observatories
from skyodds.support.arrays import Floats


class MethodA(Method):
    """ln B = sum_i [ln Beta(a_i + 1, b_i + 1) - a_i ln w_i - b_i ln(1 - w_i)], added over the observatories."""

    name = "A"
    title = "spectrum and flux, with exposure"
    colour = "#0072B2"
    has_sky_mean = True
    default_with_exposure = True

    def score(self, counts: Counts) -> Floats:
        inside = counts.inside
        outside = self.setting.totals - inside
        ln_b = ln_bayes_a(inside, outside, counts.weights, by_threshold=True)  # [centre, radius, observatory, bin]
        return add_observatories(ln_b[..., self.setting.thresholds], axis=2)
