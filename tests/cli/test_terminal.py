import json
import os
import pty
import sys
import termios

import numpy as np
import pytest

from skyodds.cli.terminal import print_json, say_wrapped, wrapped

PROSE = "  Method B: " + "some words " * 12 + "/a/long/path-with-hyphens/" * 3


def test_json_is_strict_at_every_depth(capsys):
    rows = ({"row": np.int64(row), "values": np.array([np.nan, 1.5]), "more": iter([np.inf])} for row in range(2))
    print_json({"a": {50: (np.float32("-inf"), 'say "x"', True, None)}, "rows": rows, "none": iter([]), "b": {}})
    expected_rows = [{"row": row, "values": [None, 1.5], "more": [None]} for row in range(2)]
    expected = {"a": {"50": [None, 'say "x"', True, None]}, "rows": expected_rows, "none": [], "b": {}}
    assert capsys.readouterr().out == json.dumps(expected) + "\n"


def test_an_iterator_is_printed_while_it_is_produced(capsys):
    printed = []

    def rows():
        for _ in range(10):
            yield "x" * 100_000
            printed.append(capsys.readouterr().out)

    print_json({"rows": rows()})
    assert min(map(len, printed)) >= 100_000
    assert len(json.loads("".join(printed) + capsys.readouterr().out)["rows"]) == 10


def test_prose_hangs_and_keeps_its_words():
    first, *rest, path = wrapped(PROSE, 50).split("\n")
    assert first.startswith("  Method B")
    assert rest and all(line.startswith("    ") and len(line) <= 50 for line in rest)
    assert " ".join([first, *rest, path]).split() == PROSE.split()


@pytest.mark.parametrize("line", ["Cen A  1.0  " + "2.0 " * 30, "  skyodds scan " + "--flag " * 30, ""])
def test_tables_and_commands_stay_whole(line):
    assert wrapped(line, 50) == line


def test_only_a_terminal_is_wrapped(capsys, monkeypatch):
    say_wrapped(PROSE)
    assert capsys.readouterr().out == PROSE + "\n"
    screen, device = pty.openpty()
    termios.tcsetwinsize(device, (24, 60))
    with os.fdopen(screen, "rb") as shown, os.fdopen(device, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        say_wrapped(PROSE, err=True)
        assert 50 < len(shown.readline().rstrip()) <= 60
