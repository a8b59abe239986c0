import itertools

import pytest

from skyodds.support import progress


@pytest.mark.parametrize("terminal", [False, True])
def test_long_work_shows_the_time_left_on_stderr(capsys, monkeypatch, terminal):
    clock = itertools.count(0, 4)
    monkeypatch.setattr("time.monotonic", lambda: next(clock))
    monkeypatch.setattr("rich.console.monotonic", lambda: next(clock))
    monkeypatch.setattr("rich.console.Console.is_terminal", terminal)
    with progress.track("Null skies", 100, show=True) as advance:
        for _ in range(10):
            advance(5)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "Null skies" in printed.err
    assert "left" in printed.err
