"""Who runs a job's batches: this process's threads, or a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

from skyodds import __version__
from skyodds.support.errors import InputError, warn
from skyodds.trials.job import Batch, Job

_CONNECT_SECONDS = 10


class Workers(NamedTuple):
    submit: Callable[[int, int, int], Any]  # (seed, start, stop) -> a future of a Batch
    capacity: Callable[[], int]  # how many batches can run at once, now
    batch_seconds: float  # long enough to hide the cost of handing a batch out


@contextmanager
def threads(job: Job, count: int) -> Iterator[Workers]:
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(lambda *span: pool.submit(job.run, *span), lambda: count, 0.25)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(job: Job, scheduler: Any) -> Iterator[Workers]:
    """`scheduler` is an address, or a Dask client or cluster."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask. In the skyodds folder, run: pip install ".[cluster]"') from None
    try:
        client = (
            scheduler
            if isinstance(scheduler, Client)
            else Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}: {error}. Start one, and give its address as tcp://HOST:PORT."
        ) from error
    try:
        if not client.nthreads():
            warn(f"The scheduler at {scheduler} has no workers yet. The trials wait for them.")
        # Made by a task and not scattered, so that the scheduler can make it again when a worker dies.
        remote = client.submit(_unpack, pickle.dumps(job), __version__, pure=False)
        yield Workers(
            lambda *span: client.submit(_run, remote, *span, pure=False),
            lambda: max(sum(client.nthreads().values()), 1),
            3.0,
        )
    except Exception as error:
        # A client that has lost its scheduler fails in many ways.
        if client.status == "running" and not isinstance(error, OSError | CancelledError | KilledWorker | ImportError):
            raise
        cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
        raise InputError(
            f"The cluster at {scheduler} failed: {cause}. Check that it runs, and that its workers have skyodds and "
            "enough memory. A run with a checkpoint then resumes."
        ) from error
    finally:
        if client is not scheduler:
            client.close()


def _unpack(pickled: bytes, version: str) -> Job:
    if version != __version__:
        raise InputError(f"A worker has skyodds {__version__} and this is {version}. Install the same on both.")
    return pickle.loads(pickled)


def _run(job: Job, seed: int, start: int, stop: int) -> Batch:
    return job.run(seed, start, stop)
