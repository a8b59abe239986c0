import pytest

from skyodds import InputError
from skyodds.support.files import atomic_output


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (tmp_path / "result").write_text("earlier")
    with pytest.raises(InputError, match="No space"), atomic_output(tmp_path / "result", overwrite=True) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("result", "earlier")]


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    with pytest.raises(InputError, match="--overwrite"), atomic_output(tmp_path / "result", overwrite=False) as scratch:
        scratch.write_text("mine")
        (tmp_path / "result").write_text("another run's")
    assert (tmp_path / "result").read_text() == "another run's"
