"""Running trials: batches go out to workers, and come back in order into a record that is checkpointed."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from skyodds.search.scoring import Search
from skyodds.support.arrays import Floats
from skyodds.support.compiled import thread_count
from skyodds.support.errors import InputError
from skyodds.support.files import PathLike, check_output
from skyodds.support.progress import track
from skyodds.support.seeds import seed_or_new
from skyodds.trials.checkpoints import read_checkpoint, read_trials, write_checkpoint
from skyodds.trials.job import Batch, Job
from skyodds.trials.nulls import NULLS, NullSkies
from skyodds.trials.p_values import Trials
from skyodds.trials.workers import Workers, cluster, threads

MAX_TRIALS = 10**9
_CHECKPOINT_SECONDS = 2.0
_CHECKPOINT_SHARE = 0.02  # of the run's time, at most


@dataclass(frozen=True)
class TrialPlan:
    """The options of `scan_sky` that concern trials, checked before any work."""

    count: int = 0
    null: str = "redraw"
    seed: int | None = None
    jobs: int | None = None
    checkpoint: PathLike | None = None
    extend: PathLike | None = None
    scheduler: Any = None
    progress: bool = False

    def __post_init__(self) -> None:
        thread_count(self.jobs)
        if isinstance(self.count, float) and self.count % 1 == 0:  # 1e6 is how physicists write it
            object.__setattr__(self, "count", int(self.count))
        if isinstance(self.count, bool) or not isinstance(self.count, Integral) or not 0 <= self.count <= MAX_TRIALS:
            raise InputError(f"--trials is {self.count}. Give a whole number from 0 to {MAX_TRIALS:,}.")
        if self.null not in NULLS:
            raise InputError(f"--null {self.null} is unknown. Give {' or '.join(NULLS)}.")
        seed_or_new(self.seed)
        for name in ("checkpoint", "extend", "scheduler"):
            if self.count == 0 and getattr(self, name) is not None:
                raise InputError(f"--{name} does nothing without null skies. Add --trials N.")
        if isinstance(self.scheduler, str) and not self.scheduler.strip():
            raise InputError("--scheduler is empty. Give a Dask scheduler's address, as tcp://HOST:PORT.")
        if self.checkpoint is not None:
            check_output(self.checkpoint, overwrite=True)


def run_trials(search: Search, observed: Floats, plan: TrialPlan) -> Trials | None:
    """`observed` is [method, centre]: the real sky's best scores, NaN where undefined."""
    if plan.count == 0:
        return None
    job = Job(search, NullSkies(search.sample, plan.null), observed)
    names, fingerprint = [method.name for method in search.methods], job.fingerprint()
    seed, earlier = _earlier_run(plan, fingerprint)
    maxima, exceeded, done = np.empty((len(names), plan.count)), np.zeros(observed.shape, np.int64), 0
    if earlier is not None:
        done = len(earlier)
        maxima[:, :done], exceeded[:] = [earlier.maxima[n] for n in names], [earlier.exceeded[n] for n in names]

    def record() -> Trials:
        by_name = (dict(zip(names, array, strict=True)) for array in (maxima[:, :done], exceeded))
        return Trials(seed, plan.null, fingerprint, *by_name)

    pool = threads(job, thread_count(plan.jobs)) if plan.scheduler is None else cluster(job, plan.scheduler)
    due = time.monotonic()
    try:
        with pool as workers, track("Null skies", plan.count, show=plan.progress, done=done) as advance:
            for batch in _batches(workers, seed, done, plan.count):
                size = batch.maxima.shape[1]
                maxima[:, done : done + size] = batch.maxima
                # One statement with no call in it, so that an interrupt cannot part the counts from their number.
                exceeded, done = exceeded + batch.exceeded, done + size
                advance(size)
                if plan.checkpoint is not None and (now := time.monotonic()) >= due:
                    write_checkpoint(record(), plan.checkpoint)
                    due = now + max(_CHECKPOINT_SECONDS, (time.monotonic() - now) / _CHECKPOINT_SHARE)
    finally:
        if plan.checkpoint is not None and done:
            write_checkpoint(record(), plan.checkpoint)
    return record()


def _earlier_run(plan: TrialPlan, fingerprint: str) -> tuple[int, Trials | None]:
    """The seed, and the longest stored run that this one continues."""
    stored = [] if plan.extend is None else [(plan.extend, read_trials(plan.extend))]
    if plan.checkpoint is not None and Path(plan.checkpoint).exists():
        stored.append((plan.checkpoint, read_checkpoint(plan.checkpoint)))
    seed = plan.seed
    for path, trials in stored:
        afresh = "To start afresh, delete or rename that file." if path is plan.checkpoint else ""
        seed = trials.seed if seed is None else seed
        if trials.fingerprint != fingerprint:
            cause = "holds trials of other data or options. Give the events and options of that run."
        elif trials.seed != seed:
            cause = f"holds trials of seed {trials.seed}, not {seed}. Give that seed, or none."
        elif len(trials) > plan.count:
            cause = f"holds {len(trials):,} trials already. Give --trials {len(trials)} or more."
        else:
            continue
        raise InputError(f"{path} {cause} {afresh}".strip())
    longest = max((trials for _, trials in stored), key=len, default=None)
    return seed_or_new(seed), longest


def _batches(workers: Workers, seed: int, start: int, stop: int) -> Iterator[Batch]:
    """Skies `start` up to `stop`, in order. Only a few batches are in flight, so memory does not grow with the run."""
    pending: deque[Any] = deque()
    size = 1
    while pending or start < stop:
        count = workers.capacity()
        while start < stop and len(pending) < 2 * count + 1:
            # Smaller towards the end, so that the workers finish together.
            end = start + max(min(size, (stop - start) // (2 * count)), 1)
            pending.append(workers.submit(seed, start, end))
            start = end
        batch = pending.popleft().result()
        skies = batch.maxima.shape[1]
        size = min(int(skies * workers.batch_seconds / max(batch.seconds, 1e-6)), 16 * skies)
        yield batch
