import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "scripts" / "calibration"


def test_p_values_are_uniform_on_skies_with_no_source(tmp_path):
    """The script fails unless every case is uniform, and unless the same check notices the dipole by method C."""
    options = ["--skies", "50", "--trials", "19", "--nside", "2", "--jobs", "1", "--figure", tmp_path / "p.png"]
    result = subprocess.run([sys.executable, SCRIPT, *options], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("| Pixels") == result.stdout.count("| Top-hats") == 4
    assert (tmp_path / "p.png").stat().st_size > 10_000
