"""The pilot run: at which scores to plant, how improbable those are, and in which regions they arise.

It decides the error of an estimate, never its expectation. It depends on the search and the observed scores alone.
"""

from typing import NamedTuple

import numpy as np

from skyodds.support.arrays import Floats
from skyodds.trials.p_values import tie_level
from skyodds.trials.weighted.attempts import Attempts, Hits
from skyodds.trials.weighted.kinds import Kind, kinds_of

_MOST_RUNGS = 8  # beside the observed score
_RUNG_SPACING = 2.0  # in units of the null maxima's Gumbel scale, in which p falls by a factor e
_LEAST_RANGE = 10.0  # likewise
_PILOT_ATTEMPTS = 256
_FEWEST_ATTEMPTS, _MOST_ATTEMPTS = 128, 4096
_WANTED_HITS = 4.0  # effective ones, among a sky's attempts
_OVERSHOOT = 2.0  # -ln P exceeds the surprise of the likeliest way by about this much
_MOST_SURPRISE = 1e8
_EVEN_SHARE = 0.2  # of the planted skies ignore where the pilot found the score, in case it missed a way
# Of all skies: plain ones, and those at the observed score if plain ones seldom reach it. The rest draw the curve.
_PLAIN_SHARE, _OBSERVED_SHARE = 0.15, 0.5


class Rung(NamedTuple):
    """A score that some of the skies are made to reach."""

    score: float
    surprise: float
    n_attempts: int
    chances: Floats  # [kind]: where to plant
    ln_expected: float  # about how many regions of a null sky reach the score


class Aim(NamedTuple):
    kinds: list[Kind]
    rungs: list[Rung]
    shares: Floats  # of the skies: on each rung, and last the plain ones


def lenient_level(score: float) -> float:
    """What an attempt must score. It allows for any rounding between a method's formula and its compiled path."""
    return score - 1e-4 - 1e-9 * abs(score)


def take_aim(attempts: Attempts, observed: Floats, plain: Floats, rng: np.random.Generator) -> Aim:
    """`observed` is by centre, and `plain` holds the maxima of a few plain skies."""
    if np.isnan(observed).all():
        return Aim([], [], np.ones(1))
    peak = int(np.nanargmax(observed))
    score = float(observed[peak])
    radius = int(attempts.by_radius(attempts.centre(peak).counts(attempts.search.sample.skies)).argmax())
    pilot = _Pilot(attempts, kinds_of(attempts.search, attempts.method.null_sky, peak, radius), rng)

    is_common = np.count_nonzero(plain >= tie_level(np.array(score))) >= len(plain) / 8
    rungs = []
    surprise = 1.0
    for level in _levels(plain[np.isfinite(plain)], score):
        rung = pilot.rung(level, surprise, regions_per_kind=1)
        if rung is None:
            break
        rungs.append(rung)
        surprise = rung.surprise
    at_peak = pilot.surprise_in(peak, radius, score, surprise)
    own = None if is_common else pilot.rung(score, at_peak, regions_per_kind=3) or pilot.blind_rung(score, at_peak)

    for_curve = 1 - _PLAIN_SHARE - _OBSERVED_SHARE
    shares = [for_curve / len(rungs) for _ in rungs]
    if own is None:
        shares.append(_PLAIN_SHARE + _OBSERVED_SHARE)
    else:
        rungs.append(own)
        shares += [_OBSERVED_SHARE, _PLAIN_SHARE]
    return Aim(pilot.kinds, rungs, np.array(shares) / sum(shares))


def _levels(plain: Floats, observed: float) -> Floats:
    """The rungs of the curve: from where plain skies thin out up to the observed score, or past a low one."""
    if len(plain) == 0:
        return np.empty(0)
    start = np.quantile(plain, 0.75)
    scale = np.std(plain) * np.sqrt(6) / np.pi or max(observed - start, 0) / _LEAST_RANGE
    if scale == 0:
        return np.empty(0)
    end = max(observed, start + _LEAST_RANGE * scale)
    levels = np.linspace(start, end, min(round((end - start) / (_RUNG_SPACING * scale)), _MOST_RUNGS + 1) + 1)[1:]
    return levels[:-1] if end == observed else levels


class _Pilot:
    def __init__(self, attempts: Attempts, kinds: list[Kind], rng: np.random.Generator) -> None:
        self.kinds = kinds
        self._attempts = attempts
        self._rng = rng
        self._sizes = np.array([kind.size for kind in kinds], float)
        self._even = (self._sizes / self._sizes.sum() + 1 / len(kinds)) / 2

    def surprise_in(self, centre: int, radius: int, score: float, surprise: float) -> float:
        """That of the likeliest way to reach the score in one region, from a first guess."""
        for _ in range(40):
            hits = self._hits((centre, radius), score, surprise, 2 * _PILOT_ATTEMPTS)
            found = _surprise_of(hits.ln_chance) if len(hits.counts) else min(1.5 * surprise + 4, _MOST_SURPRISE)
            if len(hits.counts) and _is_near(found, surprise):
                return found
            surprise = found
        return surprise

    def rung(self, score: float, surprise: float, *, regions_per_kind: int) -> Rung | None:
        """None if no region is found to reach the score."""
        regions = [[kind.draw(self._rng) for _ in range(regions_per_kind)] for kind in self.kinds]
        for _ in range(6):
            hits = [[self._hits(region, score, surprise, _PILOT_ATTEMPTS) for region in own] for own in regions]
            ln_chances = np.array([[one.ln_chance for one in own] for own in hits])
            if np.isneginf(ln_chances).all():
                surprise = 2 * surprise + 4
                continue
            ln_expected = ln_chances + np.log(self._sizes / regions_per_kind)[:, None]
            ln_total = np.logaddexp.reduce(ln_expected.ravel())
            shares = np.exp(ln_expected - ln_total)
            found = _surprise_of(np.sum(shares[shares > 0] * ln_chances[shares > 0]))
            if _is_near(found, surprise):
                break
            surprise = found
        if np.isneginf(ln_chances).all():
            return None
        effective = np.sum(shares * [[_effective(one) for one in own] for own in hits])
        n_attempts = int(np.clip(_PILOT_ATTEMPTS * _WANTED_HITS / (effective - 0.75), _FEWEST_ATTEMPTS, _MOST_ATTEMPTS))
        chances = (1 - _EVEN_SHARE) * shares.sum(axis=1) + _EVEN_SHARE * self._even
        return Rung(score, found, n_attempts, chances, float(ln_total))

    def blind_rung(self, score: float, surprise: float) -> Rung:
        return Rung(score, surprise, _MOST_ATTEMPTS, self._even, -surprise)

    def _hits(self, region: tuple[int, int], score: float, surprise: float, count: int) -> Hits:
        return self._attempts.hits(*region, lenient_level(score), surprise, count, self._rng)


def _surprise_of(ln_chance: float) -> float:
    return max(-ln_chance - _OVERSHOOT, 0.5)


def _is_near(one: float, other: float) -> bool:
    """Within a standard deviation."""
    return bool(abs(np.sqrt(2 * one) - np.sqrt(2 * other)) < 1)


def _effective(hits: Hits) -> float:
    return float(1 / np.sum(np.exp(2 * (hits.ln_weights - hits.ln_chance)))) if len(hits.counts) else 0.0
