"""An imagined experiment on one region: its expected counts, and the spread of ln B over its realisations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skyodds.bayes import ln_bayes_a, ln_bayes_b
from skyodds.simulation.spectrum import Spectrum
from skyodds.support.arrays import Floats, Ints

METHODS = ("A", "B")
BAND = (0.16, 0.5, 0.84)  # the median and the central 68%

_CELLS_AT_ONCE = 1 << 20
_HALVINGS = 9
_RETREATS = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    """`contamination` is the share of the region's events that follow the background's spectrum.

    As in the paper, the region holds only its exposure's share of the `n_events`, whatever the contamination. With
    `excess` it holds that many background events, and the source's come on top.
    """

    source: Spectrum
    background: Spectrum
    edges: Floats
    weight: Floats  # the region's share of the exposure in each bin
    n_events: float
    contamination: float
    excess: bool
    realisations: int
    seed: int

    def expected(self) -> tuple[Floats, Floats]:
        """The mean counts in the region and in its complement."""
        sky = self.n_events * self.background.probabilities(self.edges)
        background = self.weight * sky
        source = self.weight * self.source.probabilities(self.edges)
        region = self.contamination * background + (1 - self.contamination) * source * background.sum() / source.sum()
        return region / (self.contamination if self.excess else 1), sky - background

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """[realisation, bin]: Poisson counts in the region and in its complement."""
        region, complement = (rng.poisson(mean, (count, len(mean))) for mean in self.expected())
        return region, complement

    def ln_b(self) -> Floats:
        """[method, realisation, threshold], by the bare formulas, so that every realisation has a value."""
        rng = np.random.default_rng(self.seed)
        ln_b = np.empty((len(METHODS), self.realisations, len(self.weight)))
        step = _CELLS_AT_ONCE // len(self.weight)
        for start in range(0, self.realisations, step):
            a, b = self.draw(min(step, self.realisations - start), rng)
            ln_b[0, start : start + step] = ln_bayes_a(a, b, self.weight, by_threshold=True)
            ln_b[1, start : start + step] = ln_bayes_b(a, b, by_threshold=True)
        return ln_b


def crossing(margin: Callable[[float], float], weak: float, strong: float) -> float:
    """Where `margin` rises through 0 on the way from `weak` to `strong`; NaN if it never does.

    Bisection, because Monte Carlo noise misleads faster methods.
    """
    # Evidence can fall again at the far end, as when a very soft source leaves no event above the threshold.
    strong = next((place for place in np.linspace(strong, weak, _RETREATS + 1) if margin(place) >= 0), np.nan)
    if np.isnan(strong):
        return np.nan
    if margin(weak) >= 0:
        return weak
    for _ in range(_HALVINGS):
        middle = (weak + strong) / 2
        weak, strong = (middle, strong) if margin(middle) < 0 else (weak, middle)
    return float(weak + (strong - weak) * margin(weak) / (margin(weak) - margin(strong)))
