import errno
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from skyodds import InputError
from skyodds.support.locks import locked

HOLD = """
import sys
from skyodds.support.locks import locked
with locked(sys.argv[1]):
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def another_run(path):
    with subprocess.Popen([sys.executable, "-c", HOLD, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"\n"
        yield process


def lock_once(path):
    with locked(path):
        pass


@pytest.mark.parametrize(
    "arguments",
    [
        ["simulate", "-n", 5, "-o"],
        ["sensitivity", "-n", 5, "--spectrum", 2, "--weight", 0.1, "-o"],
        ["compare", "unread", "unread too", "-o"],
        ["scan", "unread", "--trials", 9, "-o"],
        ["scan", "unread", "--trials", 9, "--checkpoint"],
        ["region", "unread", "--at", "Cen A", "--trials", 9, "-o"],
    ],
)
def test_a_second_run_stops_before_any_work(run, tmp_path, arguments):
    with another_run(tmp_path / "out.fits"):
        assert "Another run" in run(*arguments, tmp_path / "out.fits", status=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_a_killed_run_holds_nothing(run, tmp_path):
    with another_run(tmp_path / "out.csv") as process:
        process.kill()
    run("simulate", "-n", 5, "-o", tmp_path / "out.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_a_lock_covers_every_name_of_its_file_and_may_be_nested(tmp_path):
    (tmp_path / "link").symlink_to("out")
    with locked(tmp_path / "out", None), ThreadPoolExecutor(1) as other:
        lock_once(tmp_path / "out")
        other.submit(lock_once, tmp_path / "another").result()
        with pytest.raises(InputError, match="Another run"):
            other.submit(lock_once, tmp_path / "link").result()


def test_a_file_system_without_locks_does_not_stop_the_work(run, tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", unsupported)
    run("simulate", "-n", 5, "-o", tmp_path / "out.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]
