"""How a command ends when it cannot finish: with the cause and the cure, and exit status 2."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import click

from skyodds.cli.terminal import abandon, say_wrapped
from skyodds.support.errors import InputError
from skyodds.support.files import DISK_IS_FULL

_SHORTER_LIST = "a shorter event list"
_TO_SAVE_MEMORY = {
    "inspect": "Inspect one file at a time, or a part of the file",
    "scan": f"Use a smaller --nside, fewer radii, bins, trials or --jobs, or {_SHORTER_LIST}",
    "region": f"Use fewer targets, radii, bins, trials or --jobs, or {_SHORTER_LIST}",
    "fit": f"Use a higher --emin, a smaller catalogue, fewer thresholds, trials or --jobs, or {_SHORTER_LIST}",
    "compare": "Use fewer bins or energy shifts, or give tables of counts in place of long event lists",
    "plot": "Plot a map of a smaller nside",
    "report": "Report on a map of a smaller nside",
    "export": "Export a map of a smaller nside",
    "simulate": "Simulate fewer events (-n) in each file, with a seed for each",
    "sensitivity": "Use fewer --realisations or bins",
}
# What Python says when a limit on memory leaves no room for a thread or a library.
_NO_ROOM = ("can't start new thread", "failed to map segment", "Cannot allocate memory")


class _Failure(click.ClickException):
    exit_code = 2

    def show(self, file: IO[str] | None = None) -> None:
        with suppress(InputError):  # stderr cannot be written either
            say_wrapped(f"Error: {self.message}", err=True)


@contextmanager
def explained(context: click.Context) -> Iterator[None]:
    """Turn the failures that a user can mend into messages. `context` is that of the ``skyodds`` command itself."""
    try:
        yield
    except InputError as error:
        raise _Failure(str(error)) from error
    except KeyboardInterrupt:
        raise click.exceptions.Exit(130) from None  # as shells report it; click would exit with 1
    except (MemoryError, OSError, RuntimeError, ImportError) as error:
        if isinstance(error, MemoryError) or any(phrase in str(error) for phrase in _NO_ROOM):
            cure = _TO_SAVE_MEMORY.get(context.invoked_subcommand or "", "Close other programs")
            raise _Failure(f"Out of memory. {cure}; or run it where there is more memory.") from error
        if isinstance(error, OSError) and error.errno in DISK_IS_FULL:  # as when click prints the help
            abandon(sys.stdout)
            raise _Failure(
                f"Cannot write {error.filename or 'the output'}: {error.strerror}. Make room on that disk."
            ) from error
        raise
