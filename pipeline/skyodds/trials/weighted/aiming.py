"""The pilot run: at which scores to plant, how improbable those are, and in which regions they arise.

It decides the error of an estimate, never its expectation. It depends on the search and the observed scores alone.
"""

from typing import NamedTuple

import numpy as np

from skyodds.support.arrays import Floats
from skyodds.trials.p_values import tie_level
from skyodds.trials.weighted.attempts import Attempts, Hits
from skyodds.trials.weighted.kinds import Kind, Region, kinds_of

_MOST_RUNGS = 8  # beside the observed score
_RUNG_SPACING = 2.0  # in units of the null maxima's Gumbel scale, in which p falls by a factor e
_LEAST_RANGE = 10.0  # likewise
_PILOT_ATTEMPTS = 256
_FEWEST_ATTEMPTS, _MOST_ATTEMPTS = 128, 4096
_WANTED_HITS = 2.0  # effective ones, among a region's attempts
_OVERSHOOT = 2.0  # -ln P exceeds the surprise of the likeliest way by about this much
_MOST_SURPRISE = 1e8
_MOST_GUESSES = 6
_OBSERVED_EFFORT = 6  # times that of a rung of the curve
# Of a rung's regions: the shares that are picked as on all rungs together, and evenly.
_POOLED_SHARE = 0.25
_EVEN_SHARE = 0.15
_CLUSTER_SHARE = 0.65  # of the others, those that are picked in inverse proportion to their radius
# Of all skies: plain ones, and those at the observed score if plain ones seldom reach it. The rest draw the curve.
_PLAIN_SHARE = 0.15
_OBSERVED_SHARE = 0.5
# The curve's rungs are aimed roughly, so a sky of theirs that overshoots a rare observed score must count for little.
_OBSERVED_PRECEDENCE = 20.0
_COMMON = 0.4  # the p from which plain skies are best, and take the observed score's share too


class Rung(NamedTuple):
    """A score that some of the skies are made to reach."""

    score: float
    surprise: float
    n_attempts: int
    chances: Floats  # [kind]: where to plant
    ln_expected: float  # about how many regions of a null sky reach the score
    precedence: float = 1.0  # a factor on its share of a sky that several rungs could have planted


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

    rungs = []
    surprise = 1.0
    for level in _levels(plain[np.isfinite(plain)], score):
        rung = pilot.rung(level, surprise, effort=1)
        if rung is None:
            break
        rungs.append(rung)
        surprise = rung.surprise
    shares = [(1 - _PLAIN_SHARE - _OBSERVED_SHARE) / len(rungs) for _ in rungs]

    rarity = max(1 - float(np.mean(plain >= tie_level(np.array(score)))) / _COMMON, 0)
    if rarity > 0:
        surprise = pilot.surprise_in(Region(peak, radius), score, surprise)
        blind = Rung(score, surprise, _MOST_ATTEMPTS, pilot.even, -surprise)
        own = pilot.rung(score, surprise, effort=_OBSERVED_EFFORT) or blind
        rungs.append(own._replace(precedence=_OBSERVED_PRECEDENCE if rarity == 1 else 1.0))
        shares.append(_OBSERVED_SHARE * rarity)
    shares.append(_PLAIN_SHARE + _OBSERVED_SHARE * (1 - rarity))
    return Aim(pilot.kinds, _hedged(rungs, pilot.even), np.array(shares) / sum(shares))


def _hedged(rungs: list[Rung], even: Floats) -> list[Rung]:
    """The pilot is short and may miss a kind of region, so each rung also plants where the others do, and evenly."""
    of_all = sum(rung.chances for rung in rungs) / max(len(rungs), 1)
    hedge = _POOLED_SHARE * of_all + _EVEN_SHARE * even
    return [rung._replace(chances=(1 - _POOLED_SHARE - _EVEN_SHARE) * rung.chances + hedge) for rung in rungs]


def _levels(plain: Floats, observed: float) -> Floats:
    """The rungs of the curve: from where plain skies thin out up to the observed score, or past a low one."""
    if len(plain) == 0:
        return np.empty(0)
    start = np.median(plain)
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
        self._inverse_radii = np.array([np.mean(1 / attempts.search.regions.radii[kind.radii]) for kind in kinds])
        self.even = (self._sizes / self._sizes.sum() + 1 / len(kinds)) / 2

    def surprise_in(self, region: Region, score: float, surprise: float) -> float:
        """That of the likeliest way to reach the score in one region, from a first guess."""
        for _ in range(40):
            hits = self._hits(region, score, surprise, 2 * _PILOT_ATTEMPTS)
            found = _surprise_of(hits.ln_chance) if len(hits.counts) else min(1.5 * surprise + 4, _MOST_SURPRISE)
            if len(hits.counts) and _is_near(found, surprise):
                return found
            surprise = found
        return surprise

    def rung(self, score: float, surprise: float, effort: int) -> Rung | None:
        """From a first guess of the surprise. None if no region is found to reach the score."""
        drawn = [[kind.draw(self._rng) for _ in range(effort)] for kind in self.kinds]
        regions = [region for own in drawn for region in own]
        for _ in range(_MOST_GUESSES):
            ln_chances = np.array([self._hits(own, score, surprise, _PILOT_ATTEMPTS).ln_chance for own in regions])
            if np.isneginf(ln_chances).all():
                surprise = 2 * surprise + 4
                continue
            ln_expected = ln_chances + np.repeat(np.log(self._sizes / effort), effort)
            ln_total = float(np.logaddexp.reduce(ln_expected))
            shares = np.exp(ln_expected - ln_total)
            guess, surprise = surprise, _surprise_of(shares[shares > 0] @ ln_chances[shares > 0])
            if _is_near(guess, surprise):
                break
        if np.isneginf(ln_chances).all():
            return None
        n_attempts = self._attempts_needed(regions[shares.argmax()], score, surprise, effort)
        return Rung(score, surprise, n_attempts, self._chances(shares.reshape(-1, effort).sum(axis=1)), ln_total)

    def _chances(self, shares: Floats) -> Floats:
        """Large regions that overlap reach a score together, and so account for less of p than of the regions."""
        of_clusters = shares * self._inverse_radii
        return (1 - _CLUSTER_SHARE) * shares + _CLUSTER_SHARE * of_clusters / of_clusters.sum()

    def _attempts_needed(self, region: Region, score: float, surprise: float, effort: int) -> int:
        count = 4 * effort * _PILOT_ATTEMPTS
        hits = self._hits(region, score, surprise, count)
        per_hit = count * np.sum(np.exp(2 * (hits.ln_weights - hits.ln_chance))) if len(hits.counts) else count
        return int(np.clip(_WANTED_HITS * per_hit, _FEWEST_ATTEMPTS, _MOST_ATTEMPTS))

    def _hits(self, region: Region, score: float, surprise: float, count: int) -> Hits:
        return self._attempts.hits(region, lenient_level(score), surprise, count, self._rng)


def _surprise_of(ln_chance: float) -> float:
    return max(-ln_chance - _OVERSHOOT, 0.5)


def _is_near(one: float, other: float) -> bool:
    """Within a standard deviation."""
    return bool(abs(np.sqrt(2 * one) - np.sqrt(2 * other)) < 1)
