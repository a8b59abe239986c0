"""Keeping a second run away from the files that a run will write.

The lock is the operating system's, on a hidden file beside the output, so it ends with the process however that ends,
and holds between the machines of a shared file system. The file goes with the lock; after a kill, with the next one.
"""

import fcntl
import hashlib
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from skyodds.support.errors import InputError
from skyodds.support.files import PathLike

_held: set[tuple[int, Path]] = set()  # thread and lock file


@contextmanager
def locked(*paths: PathLike | None) -> Iterator[None]:
    """Raise at once if another run holds any of `paths`, which need not exist. A thread may lock a path again."""
    with ExitStack() as stack:
        for path in paths:
            if path is not None:
                stack.enter_context(_locked(path))
        yield


@contextmanager
def _locked(path: PathLike) -> Iterator[None]:
    target = Path(os.path.realpath(path))
    lock = target.parent / f".skyodds-{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:16]}.lock"
    holder = threading.get_ident(), lock
    try:
        descriptor = None if holder in _held else _acquire(lock)
    except BlockingIOError:
        raise InputError(
            f"Another run of skyodds is working on {os.fspath(path)}. Wait for it or stop it, or choose another name."
        ) from None
    if descriptor is None:
        yield
        return
    _held.add(holder)
    try:
        yield
    finally:
        _held.remove(holder)
        with suppress(OSError):
            lock.unlink()
        os.close(descriptor)


def _acquire(lock: Path) -> int | None:
    """The open, locked file. None where there can be no lock, which is no reason to refuse the work."""
    while True:
        try:
            descriptor = os.open(lock, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        except OSError:  # if the output cannot be written either, its own check says why
            return None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(descriptor)
            if isinstance(error, BlockingIOError):
                raise
            lock.unlink(missing_ok=True)  # a file system without locks
            return None
        # Its last holder may have removed the file since it was opened here.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                return descriptor
        os.close(descriptor)
