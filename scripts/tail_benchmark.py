"""The core time that weighted skies take to a 20% error at 5 sigma, beside what plain skies would need.

scripts/benchmark calls `time_tail`, and scripts/tail-check shares the helpers.
"""

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import click
import numpy as np

from skyodds import Events, Prior
from skyodds.regions.tophats import TophatGrid
from skyodds.search.inputs import gather
from skyodds.search.observed import survey
from skyodds.search.sample import make_sample
from skyodds.search.scoring import Search
from skyodds.support.arrays import Floats
from skyodds.trials.nulls import NullSkies
from skyodds.trials.plan import TrialPlan
from skyodds.trials.run import run_jobs
from skyodds.trials.search_job import NullJob
from skyodds.trials.tail import TailP
from skyodds.trials.weighted.job import WeightedJob, weighted_job

WANTED_ERROR = 0.2
MOST_MINUTES = 15
# Near the scores with p = 3e-7 on the Auger 2022 list. A run reports the p that it finds.
SCORES = {"A": 23.5, "B": 20.2, "C": 23.3, "D": 21.7, "counts": 27.5}
_PLAIN_SKIES = 30


class Timing(NamedTuple):
    """Core seconds."""

    found: TailP
    aiming: float
    weighted_sky: float
    plain_sky: float

    @property
    def skies_needed(self) -> float:
        return self.found["n"] * (self.found["relative_error"] / WANTED_ERROR) ** 2

    @property
    def weighted(self) -> float:
        return self.aiming + self.skies_needed * self.weighted_sky

    @property
    def plain_skies_needed(self) -> float:
        return 1 / (self.found["p"] * WANTED_ERROR**2)


def observed_with_peak(search: Search, score: float) -> Floats:
    """[1, centre]: the real map of a search by one method, shifted so that this is its highest score."""
    observed = survey(search, jobs=1, progress=False).scores
    return observed - np.nanmax(observed) + score


def aimed_at(search: Search, score: float) -> WeightedJob:
    return weighted_job(search, NullSkies(search.sample, "redraw"), observed_with_peak(search, score))


def estimate(job: WeightedJob, score: float, n_skies: int, seed: int, jobs: int | None = 1) -> TailP:
    _, tail = run_jobs(TrialPlan(seed=seed, jobs=jobs, tail=n_skies), None, job)
    assert tail is not None
    return tail.estimate(job.names[0], score)


def measure(search: Search, score: float, n_skies: int) -> Timing:
    plain = NullJob(search, NullSkies(search.sample, "redraw"), observed_with_peak(search, score))
    aimed_at(search, score).run(0, 0, 2)  # loads the compiled code
    start = time.process_time()
    plain.run(1, 0, _PLAIN_SKIES)
    after_plain = time.process_time()
    job = aimed_at(search, score)
    after_aiming = time.process_time()
    found = estimate(job, score, n_skies, seed=1)
    per_sky = (time.process_time() - after_aiming) / n_skies
    return Timing(found, after_aiming - after_plain, per_sky, (after_plain - start) / _PLAIN_SKIES)


def time_tail(
    events: Events, all_pairs: Mapping[str, float], methods: Sequence[str] = tuple(SCORES), n_skies: int = 500
) -> None:
    """`all_pairs` holds the baseline's seconds per sky. A method that it lacks is given that of method A."""
    sample = make_sample(gather(events, exposure="auger"), bins="19.5:20.3:0.1")
    for method in methods:
        search = Search(sample, TophatGrid(64, np.arange(1.0, 31)), [method], Prior())
        timing = measure(search, SCORES[method], n_skies)
        found = timing.found
        is_met = found["reliable"] and timing.weighted <= 60 * MOST_MINUTES
        hours = timing.plain_skies_needed / 3600
        click.echo(
            f"Tail, {method}: p = {found['p']:.2g} +- {found['relative_error']:.0%} at {SCORES[method]:g} from "
            f"{n_skies} skies of {1e3 * timing.weighted_sky:.0f} ms, after {timing.aiming:.1f} s of aiming\n"
            f"  to {WANTED_ERROR:.0%}: {timing.skies_needed:.0f} skies, {timing.weighted:.0f} core-seconds "
            f"(at most {60 * MOST_MINUTES}{'' if is_met else ': MISSED'}); plain skies: "
            f"{hours * timing.plain_sky:,.0f} core-hours, and by all pairs "
            f"{hours * all_pairs.get(method, all_pairs['A']):,.0f}"
        )
