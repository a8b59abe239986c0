import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from skyodds.cli import main


def with_stdout(stdout, *arguments):
    command = [sys.executable, "-m", "skyodds", *map(str, arguments)]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, check=False)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is always full")
@pytest.mark.parametrize(
    "arguments", [["--version"], ["scan", "--help"], ["simulate", "-n", 5, "--json", "-o", "a.csv"]]
)
def test_stdout_on_a_full_disk(tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    with Path("/dev/full").open("w") as full:
        result = with_stdout(full, *arguments)
    assert result.returncode == 2
    assert len(result.stderr.splitlines()) == 1
    assert "Make room" in result.stderr


def test_a_closed_pipe_is_quiet(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        assert with_stdout(pipe, "simulate", "-n", 5, "-o", tmp_path / "a.csv").stderr == ""


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
@pytest.mark.parametrize("name", main.list_commands(None))
def test_the_advice_on_memory_names_only_the_command_s_own_options(run, monkeypatch, name, error):
    def fail(*_):
        raise error

    command = import_module(f"skyodds.cli.{name}").command
    monkeypatch.setattr(command, "parse_args", fail)
    said = run(name, status=2).stderr
    named = {word.strip(",;") for word in said.split() if word.startswith("--")}
    assert "Out of memory" in said
    assert named <= {flag for parameter in command.params for flag in parameter.opts}
    assert ("Close other programs" in said) == (name == "fetch")
