"""Dask clusters on loopback."""

import gc
import os
import shutil
import signal
import socket
import subprocess
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

import skyodds
from skyodds import InputError, scan_sky, simulate
from skyodds.trials import run, workers
from skyodds.trials.checkpoints import read_checkpoint

EVENTS = simulate(300, exposure="auger", seed=1)
OPTIONS = {"exposure": "auger", "nside": 4, "trials": 400, "seed": 7}
JOB = SimpleNamespace(run=max)


@pytest.fixture(autouse=True)
def close_leftover_sockets():
    """Dask leaves some open when a peer dies, and their warnings would fail whichever strict test came next."""
    yield
    with warnings.catch_warnings(action="ignore", category=ResourceWarning):
        gc.collect()


def test_a_worker_killed_mid_run_loses_no_trial_and_repeats_none(monkeypatch):
    reference = scan_sky(EVENTS, **OPTIONS)
    batches = run._batches
    killed = []
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        before = client.run(os.getpid)

        def kill_after_the_first_batch(*arguments):
            for batch in batches(*arguments):
                if not killed:
                    (holders,) = (where for key, where in client.who_has().items() if "unpack" in str(key))
                    killed.append(before[next(iter(holders))])
                    os.kill(killed[0], signal.SIGKILL)
                yield batch

        monkeypatch.setattr(run, "_batches", kill_after_the_first_batch)
        assert scan_sky(EVENTS, scheduler=cluster.scheduler_address, **OPTIONS) == reference
        assert killed[0] not in client.run(os.getpid).values()
        assert scan_sky(EVENTS, scheduler=client, **OPTIONS) == reference


def test_no_scheduler(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            scan_sky(EVENTS, scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}", **OPTIONS)


def test_a_lost_cluster_is_an_error_that_keeps_the_trials(monkeypatch, tmp_path):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 1)
    batches = run._batches
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster, monkeypatch.context() as patch:

        def close_after_the_first_batch(*arguments):
            for batch in batches(*arguments):
                yield batch
                cluster.close()

        patch.setattr(run, "_batches", close_after_the_first_batch)
        with pytest.raises(InputError, match=r"The cluster at .* failed"):
            scan_sky(EVENTS, scheduler=cluster.scheduler_address, checkpoint=tmp_path / "trials", **OPTIONS)
    assert 0 < len(read_checkpoint(tmp_path / "trials").trials) < OPTIONS["trials"]
    assert scan_sky(EVENTS, checkpoint=tmp_path / "trials", **OPTIONS) == scan_sky(EVENTS, **OPTIONS)


@pytest.fixture
def client():
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:
        yield client


@contextmanager
def worker_with_a_copy(client, folder, change):
    shutil.copytree(Path(skyodds.__file__).parent, folder / "skyodds", ignore=shutil.ignore_patterns("__pycache__"))
    change(folder / "skyodds")
    command = [sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address, "--host", "127.0.0.1"]
    command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(folder)}, cwd=folder) as process:
        try:
            client.wait_for_workers(2, timeout=120)
            yield
        finally:
            process.kill()


def change_a_formula(package):
    (package / "bayes.py").write_text((package / "bayes.py").read_text() + "\nchanged = True\n")


def predate_the_check(package):
    (package / "support" / "code_identity.py").unlink()


@pytest.mark.parametrize("change", [change_a_formula, predate_the_check])
def test_a_worker_with_other_code_is_refused_whenever_it_joins(client, tmp_path, change):
    (first,) = client.nthreads()
    refused = {"expected_exception": InputError, "match": "A worker has other code.*Install the same"}
    with pytest.raises(**refused), workers.cluster(JOB, client) as pool:
        assert pool.submit(1, 2, 3).result() == 3
        with worker_with_a_copy(client, tmp_path, change):
            with pytest.raises(**refused), workers.cluster(JOB, client):
                pytest.fail("A run began on this cluster.")
            client.retire_workers([first])
            pool.submit(1, 2, 3).result()


def test_the_same_code_in_another_folder_is_accepted(client, tmp_path):
    (first,) = client.nthreads()
    with worker_with_a_copy(client, tmp_path, lambda package: None), workers.cluster(JOB, client) as pool:
        client.retire_workers([first])
        assert pool.submit(1, 2, 3).result() == 3
