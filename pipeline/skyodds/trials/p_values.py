"""What is kept of a run of null skies, and the p-values that follow from it."""

from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np
from scipy.special import ndtri

from skyodds.support.arrays import Floats, Ints
from skyodds.support.intervals import clopper_pearson

_CONFIDENCE = 0.95


class Significance(TypedDict):
    p: float
    k: int
    n: int
    interval: list[float]
    sigma: float
    is_limit: bool


def tie_level(scores: Floats) -> Floats:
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
    # `job.score_digest` of the observed scores that `exceeded` refers to. Files of skyodds 0.1 have none.
    observed_digests: dict[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.maxima.values())))

    def local_p(self, method: str, scores: Floats) -> Floats:
        """Each centre's p-value, corrected for its radii and thresholds but not for the other centres."""
        return np.where(np.isnan(scores), np.nan, (self.exceeded[method] + 1) / (len(self) + 1))

    def post_trial_p(self, method: str, scores: Floats) -> Floats:
        """The chance that the whole search finds such a score anywhere on a null sky."""
        higher = len(self) - np.searchsorted(np.sort(self.maxima[method]), tie_level(scores))
        return np.where(np.isnan(scores), np.nan, (higher + 1) / (len(self) + 1))

    def significance(self, method: str, score: float) -> Significance:
        return significance(int(np.count_nonzero(self.maxima[method] >= tie_level(np.array(score)))), len(self))


def significance(k: int, n: int) -> Significance:
    """p = (k + 1) / (n + 1) when k of n null skies reach the score, with its 95% Clopper-Pearson interval."""
    p = (k + 1) / (n + 1)
    interval = [float(end) for end in clopper_pearson(k, n, _CONFIDENCE)]
    return Significance(p=p, k=k, n=n, interval=interval, sigma=-float(ndtri(p)), is_limit=k == 0)
