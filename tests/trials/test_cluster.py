import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster

from skyodds import InputError, scan_sky, simulate
from skyodds.trials import run, workers
from skyodds.trials.checkpoints import read_checkpoint

EVENTS = simulate(300, exposure="auger", seed=1)
OPTIONS = {"exposure": "auger", "nside": 4, "trials": 400, "seed": 7}


def test_a_worker_killed_mid_run_loses_no_trial_and_repeats_none(monkeypatch):
    reference, batches, killed = scan_sky(EVENTS, **OPTIONS), run._batches, []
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
    assert 0 < len(read_checkpoint(tmp_path / "trials")) < OPTIONS["trials"]
    assert scan_sky(EVENTS, checkpoint=tmp_path / "trials", **OPTIONS) == scan_sky(EVENTS, **OPTIONS)
