"""Reading a table of any format, which is told by the file's content and never by its name."""

import os
import re
import warnings
from typing import Any

from skyodds.support.errors import InputError
from skyodds.tables import formats
from skyodds.tables.fits import read_fits
from skyodds.tables.layout import find_layout
from skyodds.tables.memory import from_memory
from skyodds.tables.source import Source
from skyodds.tables.table import InputTable
from skyodds.tables.text import TextTable

_BINARY = {
    b"SIMPLE  =": read_fits,
    b"PAR1": formats.read_parquet,
    b"\x89HDF": formats.read_hdf5,
    b"\x93NUMPY": formats.read_npy,
}
_UNSUPPORTED = {
    b"root\x00": "a ROOT file. Export its tree as CSV or Parquet, with uproot for instance",
    b"%PDF": "a PDF document. Copy its table into a text file",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or an office document. Save the table as CSV",
    b"version https://git-lfs": "a Git LFS pointer and not the data. Run git lfs pull",
}
_HEAD_ROWS = 300
_MOST_HEAD_LINES = 20_000
_LONGEST_LINE = 1 << 20


def read_table(source: Any, *, name: str = "the table") -> InputTable:
    """Open a file, or wrap a table in memory (which messages then call `name`).

    Files: delimited or whitespace text, ECSV, FITS, VOTable, machine-readable and IPAC tables, Parquet, HDF5 and .npy,
    compressed or not. In memory: an astropy Table, a DataFrame, a dict of columns or a structured array. ::

        table = read_table("sources.csv")
        flux = table.numbers(table.choose("flux", "--flux-column"))  # NaN where blank
        table.refuse(flux < 0, flux, "the flux {value} is negative. Correct it.")  # names the file and the line
    """
    if not isinstance(source, str | os.PathLike):
        return from_memory(source, name)
    file = Source(source)
    try:
        # Libraries warn of flaws in parts of a file that are not used; what is used is checked here.
        with warnings.catch_warnings(action="ignore"):
            table = _read_file(file)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # on a damaged file, the libraries raise errors of every kind
        raise file.damaged(error) from error
    table.sha256 = file.sha256
    return table


def _read_file(file: Source) -> InputTable:
    for magic, reader in _BINARY.items():
        if file.head.startswith(magic):
            return reader(file)
    for magic, what in _UNSUPPORTED.items():
        if file.head.startswith(magic):
            raise InputError(f"{file.name} is {what}.")
    head = _first_lines(file)
    text = "\n".join(head).strip()
    if not text:
        raise InputError(f"{file.name} is empty. Give a table with a row for each entry.")
    if text.startswith("<") and "<VOTABLE" in text.upper():
        return formats.read_votable(file)
    if re.match(r"<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise InputError(f"{file.name} is a web page or XML, not a table. If it is a download, fetch the raw file.")
    if re.match(r'\[?\s*\{\s*"', text):
        raise InputError(f"{file.name} is JSON, not a table. Save it as CSV.")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > len(text) / 50:
        raise InputError(f"{file.name} is a binary file of no known format. Give a text, FITS or VOTable table.")
    if text.startswith("# %ECSV"):
        return formats.read_ecsv(file, head)
    if re.search(r"^\s*Byte-by-byte Description", text, re.IGNORECASE | re.MULTILINE):
        return formats.read_with_astropy(file, "ascii.mrt", "machine-readable table")
    if re.match(r"(\\.*\n\s*)*(\|.*\|\s*\n){2,4}[^|]*$", text):
        return formats.read_with_astropy(file, "ascii.ipac", "IPAC table")
    layout = find_layout(head)
    if layout is None:
        raise InputError(f"{file.name} has no rows of numbers. Give a table with a header and a row for each entry.")
    return TextTable(file, layout, head)


def _first_lines(file: Source) -> list[str]:
    """Enough lines to hold whatever stands above the table, and a sample of its rows."""
    lines: list[str] = []
    rows = 0
    with file.open_text() as stream:
        while rows < _HEAD_ROWS and len(lines) < _MOST_HEAD_LINES and (line := stream.readline(_LONGEST_LINE)):
            if len(line) == _LONGEST_LINE:
                raise InputError(f"{file.name}, line {len(lines) + 1} is too long for a table. Give one row a line.")
            lines.append(line.removesuffix("\n"))
            rows += not line.startswith("#") and any(map(str.isdigit, line))
    return lines
