"""Checking the outputs' names and locking them, before any work."""

import os
from collections.abc import Iterable
from pathlib import Path

import click

from skyodds.support.errors import InputError
from skyodds.support.files import check_output
from skyodds.support.locks import locked
from skyodds.tables.file_names import split_table

# Formats that FITS must not pass for, and archives that astropy would fail to write after the work.
_NOT_FITS = {".csv", ".ecsv", ".html", ".json", ".pdf", ".png", ".svg", ".txt", ".z", ".zip"}


def claim_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Lock the outputs against other runs until the command ends.

    Not even --overwrite may let an output replace an input, or another output.
    """
    taken = {_identity(_file_of(name)): "an input" for name in inputs if name}
    for name in filter(None, outputs):
        if (identity := _identity(name)) in taken:
            raise InputError(f"{name} is {taken[identity]} of this run. Choose another name for the output.")
        taken[identity] = "another output"
        click.get_current_context().with_resource(locked(name))


def check_outputs(
    output: str | None,
    plot: str | None,
    *,
    overwrite: bool,
    inputs: Iterable[str | None],
    checkpoint: str | None = None,
) -> None:
    """For a command that writes a table and a figure."""
    claim_outputs([output, plot, checkpoint], inputs)
    if output is not None:
        from skyodds.storage.tables import check_table_output

        check_table_output(output, overwrite=overwrite)
    if plot is not None:
        from skyodds.figures.style import check_figure_output

        check_figure_output(plot, overwrite=overwrite)


def check_fits_output(name: str, *, overwrite: bool) -> None:
    if Path(name).suffix.lower() in _NOT_FITS:
        raise InputError(
            f"The output is FITS, which {name} would hide. End its name in .fits or .fits.gz; "
            "`skyodds plot` and `skyodds report` turn a map into a figure or a page."
        )
    check_output(name, overwrite=overwrite)


def _file_of(name: str) -> str:
    """Readers take FILE[TABLE], and expand a ~ that the shell has left, as in --catalog=~/list.csv."""
    return os.path.expanduser(split_table(name)[0])  # noqa: PTH111 (pathlib raises)


def _identity(name: str) -> object:
    """Equal for two names of one file, also where the file system ignores case."""
    try:
        status = Path(name).stat()
    except OSError:
        return os.path.realpath(name)
    return status.st_dev, status.st_ino
