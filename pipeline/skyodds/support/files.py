"""Writing files without ever damaging an earlier one, and hashing inputs."""

import errno
import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from skyodds.support.errors import InputError

PathLike = str | os.PathLike[str]

DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def sha256_of(path: PathLike) -> str:
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def check_output(path: PathLike, *, overwrite: bool) -> None:
    """Raise now if `path` could not be written later."""
    target = Path(path)
    try:
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise InputError(f"{os.fspath(path) or target} is a folder. Give a file name for the output.")
        if target.exists() and not overwrite:
            raise InputError(f"{target} exists already. Choose another name, or pass --overwrite to replace it.")
        if target.exists() and not target.is_file():
            raise InputError(f"{target} is not a regular file. Give a file name for the output.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {target}: there is no folder {target.parent}. Create it first.")
        if target.is_symlink() and not target.exists() and Path(os.path.realpath(target)).is_symlink():
            raise InputError(f"{target} is a link that leads back to itself. Remove it, or choose another name.")
        probe = _scratch_beside(target.resolve(), target.suffix)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(target, error) from error


@contextmanager
def atomic_output(path: PathLike, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` only if the block succeeds."""
    check_output(path, overwrite=overwrite)
    target = Path(path).resolve()
    scratch = _scratch_beside(target, Path(path).suffix)  # that of a link, as it chose the format
    try:
        yield scratch
        with scratch.open("rb+") as stream:
            os.fsync(stream.fileno())
        check_output(path, overwrite=overwrite)  # another run may have taken the name meanwhile
        scratch.replace(target)
    except OSError as error:
        raise _unwritable(Path(path), error) from error
    finally:
        scratch.unlink(missing_ok=True)


def _scratch_beside(target: Path, suffix: str) -> Path:
    return target.with_name(f".skyodds-{secrets.token_hex(6)}{suffix[:16]}")


def _unwritable(target: Path, error: OSError) -> InputError:
    is_full = error.errno in DISK_IS_FULL
    cure = "Make room on that disk, or choose another folder" if is_full else "Choose another name or folder"
    return InputError(f"Cannot write {target}: {error.strerror or error}. {cure}.")
