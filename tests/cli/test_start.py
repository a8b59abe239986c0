import os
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


def test_compiled_code_is_kept_between_runs(tmp_path):
    program = "from skyodds.methods.fast.elementary import exp_of_negative as f;f(-1.0); print(len(f.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert [subprocess.check_output([sys.executable, "-c", program], env=environment).strip() for _ in range(2)] == [
        b"0",
        b"1",
    ]


def test_it_compiles_where_no_cache_can_be_written(tmp_path):
    """Files stand where the cache folders would go, which stops even root."""
    (tmp_path / "module.py").write_text(
        "from skyodds.support.compiled import kernel\n@kernel\ndef twice(x): return 2 * x\n"
    )
    (tmp_path / "__pycache__").touch()
    blocked = {name: str(tmp_path / "__pycache__") for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    program = "from module import twice; print(twice(21), len(twice.signatures))"
    assert subprocess.check_output([sys.executable, "-c", program], env=os.environ | blocked, cwd=tmp_path) == b"42 1\n"
