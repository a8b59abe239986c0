import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from skyodds import InputError, read_map, scan_sky, simulate, write_map
from skyodds.storage.tables import write_table
from skyodds.trials import search_job
from skyodds.trials.checkpoints import read_checkpoint

EVENTS = simulate(300, exposure="auger", seed=1)


def scan(events=EVENTS, **options):
    return scan_sky(events, **{"exposure": "auger", "nside": 4, "radius": [15, 30], "trials": 60, "seed": 7} | options)


@pytest.fixture(scope="module")
def reference():
    return scan(jobs=1)


def test_a_sky_depends_on_the_seed_and_its_index_alone(reference):
    assert scan(jobs=3) == reference
    assert scan(trials=17).null_maxima["A"].tolist() == reference.null_maxima["A"][:17].tolist()
    assert scan(method="B").null_maxima["B"].tolist() == reference.null_maxima["B"].tolist()
    assert scan(EVENTS[::-1]).null_maxima["C"].tolist() == reference.null_maxima["C"].tolist()
    assert not np.isin(scan(seed=8).null_maxima["C"], reference.null_maxima["C"]).any()
    assert len(set(reference.null_maxima["C"])) == 60


def test_a_seed_is_drawn_and_recorded():
    one, two = scan(seed=None), scan(seed=None)
    assert one != two
    assert scan(seed=one.summary()["seed"]) == one


def test_the_columns_follow_from_the_maxima(reference):
    for method, ln_b in reference.ln_b.items():
        defined, table = ~np.isnan(ln_b), reference.table
        expected = (1 + (reference.null_maxima[method] >= ln_b[:, None] - 1e-9).sum(axis=1)) / 61
        np.testing.assert_array_equal(table[f"PPOST_{method}"], np.where(defined, expected, np.nan))
        assert reference.post_trial_p[method] == np.nanmin(table[f"PPOST_{method}"])
        assert np.all(table[f"PLOCAL_{method}"][defined] <= table[f"PPOST_{method}"][defined])
    assert 0.4 < np.nanmean(reference.table["PLOCAL_C"]) < 0.6  # A and B tie too often to be uniform


def test_a_finished_run_is_extended_without_repeating_it(reference, tmp_path, monkeypatch):
    write_map(scan(trials=25, checkpoint=tmp_path / "trials.fits"), tmp_path / "map.fits")
    starts, run = [], search_job.NullJob.run
    monkeypatch.setattr(search_job.NullJob, "run", lambda self, *span: starts.append(span[1:]) or run(self, *span))
    assert scan(seed=None, checkpoint=tmp_path / "trials.fits") == reference
    assert scan(seed=None, extend=tmp_path / "map.fits") == reference
    assert sum(stop - start for start, stop in starts) == 2 * (60 - 25 + 12)  # 12 are repeated as a check
    assert len(read_checkpoint(tmp_path / "trials.fits").trials) == 60


@pytest.mark.filterwarnings("ignore::skyodds.SkyoddsWarning")
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        *(
            (change, "other data or options")
            for change in (
                {"events": EVENTS[1:]},
                {"radius": [15, 31]},
                {"nside": 2},
                {"emin": 19.1},
                {"bins": "19:21:0.5"},
                {"exposure": "uniform"},
                {"method": "A,B"},
                {"prior": "flat=1"},
                {"null": "scramble"},
            )
        ),
        ({"seed": 8}, "seed 7, not 8"),
        ({"trials": 2}, "holds 5 trials already"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_kept(tmp_path, change, cause):
    scan(trials=5, checkpoint=tmp_path / "trials.fits")
    before = (tmp_path / "trials.fits").read_bytes()
    with pytest.raises(InputError, match=cause):
        scan(checkpoint=tmp_path / "trials.fits", **change)
    assert (tmp_path / "trials.fits").read_bytes() == before


def test_no_other_file_is_replaced_by_a_checkpoint(reference, tmp_path):
    write_map(reference, tmp_path / "map.fits")
    (tmp_path / "notes.txt").write_text("mine")
    for name, cause in (("map.fits", "--extend"), ("notes.txt", "is no checkpoint")):
        with pytest.raises(InputError, match=cause):
            scan(checkpoint=tmp_path / name)
    assert read_map(tmp_path / "map.fits") == reference
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_command_resumes_to_the_same_result(tmp_path, run, how, status):
    write_table(EVENTS.to_table(), tmp_path / "events.ecsv")
    command = ["scan", tmp_path / "events.ecsv", "--exposure", "auger", "--nside", "2", "-o"]
    checkpoint = tmp_path / "map.fits.checkpoint"
    with subprocess.Popen(
        [sys.executable, "-m", "skyodds", *command, tmp_path / "map.fits", "--trials", "10000000"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
    ) as process:
        while not checkpoint.exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(how)
    assert process.returncode == status
    stopped = read_checkpoint(checkpoint).trials
    run(*command, tmp_path / "map.fits", "--trials", len(stopped) + 20)
    run(*command, tmp_path / "whole.fits", "--trials", len(stopped) + 20, "--seed", stopped.seed)
    assert read_map(tmp_path / "map.fits") == read_map(tmp_path / "whole.fits")
    assert not checkpoint.exists()
