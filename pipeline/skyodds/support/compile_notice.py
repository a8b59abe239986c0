"""Telling the user, once, why the first run is slow."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

_NOTICE = "Compiling for this machine, which can take a minute. Later runs reuse the result."

_listeners: list[TextIO] = []
_said = False


@contextmanager
def announce_compiling(stream: TextIO | None) -> Iterator[None]:
    """If any thread compiles within this block, say so on `stream`. Of nested blocks, the outermost is heeded."""
    if stream is None:
        yield
        return
    _listeners.append(stream)
    try:
        yield
    finally:
        _listeners.remove(stream)


def note_compiling() -> None:
    global _said
    if _listeners and not _said:
        _said = True
        with suppress(OSError, ValueError):  # the stream is full or closed
            print(_NOTICE, file=_listeners[0], flush=True)
