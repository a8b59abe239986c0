import subprocess
import sys

import pytest

import skyodds
from skyodds.cli import main


@pytest.mark.parametrize("command", ["", *main.list_commands(None)])
def test_help_needs_no_scientific_stack(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "skyodds", *command.split(), "--help"]
    result = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "Usage:" in result.stdout
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "astropy", "healpy", "numba", "matplotlib"}


def test_every_public_name_is_documented():
    assert [name for name in skyodds.__all__ if not getattr(skyodds, name).__doc__] == []
