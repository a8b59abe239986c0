"""What is kept of a run of null skies, and the p-values that follow from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtri

from skyodds.support.arrays import Floats, Ints

_CONFIDENCE = 0.95


def reach(scores: Floats) -> Floats:
    """What a null sky must score to count as at least as high. A tie counts, whatever rounding did to it."""
    return scores - 1e-7 - 1e-12 * np.abs(scores)


@dataclass(frozen=True, eq=False)
class Trials:
    """Null skies 0 to n - 1 of one seed. Arrays are by method."""

    seed: int
    null: str
    fingerprint: str  # of the data and options
    maxima: dict[str, Floats]  # each sky's largest score; -inf where it had none
    exceeded: dict[str, Ints]  # at each centre, the skies that scored at least as high there as the observed one

    def __len__(self) -> int:
        return len(next(iter(self.maxima.values())))

    def local_p(self, method: str, scores: Floats) -> Floats:
        """Each centre's p-value, corrected for its radii and thresholds but not for the other centres."""
        return np.where(np.isnan(scores), np.nan, (self.exceeded[method] + 1) / (len(self) + 1))

    def post_trial_p(self, method: str, scores: Floats) -> Floats:
        """The chance that the whole search finds such a score anywhere on a null sky."""
        higher = len(self) - np.searchsorted(np.sort(self.maxima[method]), reach(scores))
        return np.where(np.isnan(scores), np.nan, (higher + 1) / (len(self) + 1))

    def significance(self, method: str, score: float) -> dict[str, Any]:
        return significance(int(np.count_nonzero(self.maxima[method] >= reach(np.array(score)))), len(self))


def significance(k: int, n: int) -> dict[str, Any]:
    """p = (k + 1) / (n + 1) when k of n null skies reach the score, with its 95% Clopper-Pearson interval."""
    p, tail = (k + 1) / (n + 1), (1 - _CONFIDENCE) / 2
    low = float(betaincinv(k, n - k + 1, tail)) if k > 0 else 0.0
    high = float(betaincinv(k + 1, n - k, 1 - tail)) if k < n else 1.0
    return {"p": p, "k": k, "n": n, "interval": [low, high], "sigma": -float(ndtri(p)), "is_limit": k == 0}
