"""Writing a table as ECSV, CSV or FITS. Users' text stays text in each."""

import io
import json
import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.table import Table

from skyodds.storage.fits_text import card_text, escaped
from skyodds.support.errors import InputError
from skyodds.support.files import PathLike, atomic_output, check_output

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_RESERVED_KEYWORD = re.compile(r"SIMPLE|EXTEND|END|CONTINUE|COMMENT|HISTORY|BLANK|BSCALE|BZERO|BUNIT|THEAP|T[A-Z]+\d+")


def check_table_output(path: PathLike, *, overwrite: bool) -> None:
    """Raise now if `write_table` could not write `path` later."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"Cannot tell the format of the table {path}. End its name in .ecsv, .csv or .fits.")
    check_output(path, overwrite=overwrite)


def write_table(table: Table, path: PathLike, *, overwrite: bool = False) -> None:
    """Write ECSV, CSV or FITS, as the suffix says.

    ECSV keeps everything. CSV keeps no units, and of `table.meta` only the lines under ``comments``; text that a
    spreadsheet would run gets an apostrophe in front. FITS holds ASCII alone, so other text is written with Python's
    backslash escapes, and the keys of `table.meta` are cut to eight capitals.
    """
    check_table_output(path, overwrite=overwrite)
    with atomic_output(path, overwrite=overwrite) as scratch:
        _WRITERS[Path(path).suffix.lower()](Table(table, copy=False), scratch)


def _write_ecsv(table: Table, path: Path) -> None:
    lines = _as_text(table, "ascii.ecsv").split("\n")
    start = next(number for number, line in enumerate(lines) if not line.startswith("#"))
    # Unquoted, a row that begins with # would be read back as a comment.
    rows = [re.sub(r'^#[^ "]*(?= |$)', r'"\g<0>"', line) for line in lines[start:]]
    _save_text("\n".join(lines[:start] + rows), path)


def _write_csv(table: Table, path: Path) -> None:
    lines = [line for comment in table.meta.pop("comments", ()) for line in str(comment).splitlines()]
    # A spreadsheet splits comment lines into cells too.
    banner = "".join("# " + re.sub(r'([,;\t])(?=["=+\-@])', r"\1 ", line) + "\n" for line in lines)
    for name in _text_columns(table):
        table[name] = np.array([_inert(cell) for cell in _cells(table, name)], str)
    table.rename_columns(table.colnames, [_inert(name) for name in table.colnames])
    _save_text(banner + _as_text(table, "ascii.csv"), path)


def _write_fits(table: Table, path: Path) -> None:
    meta = dict(table.meta)
    table.meta = {}
    comments = list(meta.pop("comments", ()))
    rewritten = []
    for name in _text_columns(table):
        cells = _cells(table, name)
        if not all(cell.isascii() and cell.isprintable() for cell in cells):
            cells = [escaped(cell) for cell in cells]
            rewritten.append(name)
        table[name] = np.array(cells, "S")
    hdu = fits.table_to_hdu(Table(list(table.columns.values()), names=_fits_names(table.colnames), copy=False))
    hdu.header["LONGSTRN"] = ("OGIP 1.0", "long strings continue over several cards")
    if rewritten:
        comments.append(f"Text in {', '.join(rewritten)} is written with Python's unicode_escape codec.")
    for key, value in zip(meta, map(_header_value, meta.values()), strict=True):
        keyword = re.sub(r"[^A-Z0-9_-]", "_", str(key).upper())[:8]
        if keyword in hdu.header or _RESERVED_KEYWORD.fullmatch(keyword):
            comments.append(f"{key} = {value}")
        else:
            hdu.header[keyword] = card_text(value) if isinstance(value, str) else value
    for comment in comments:
        hdu.header.add_comment(escaped(str(comment)))
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(path, checksum=True)


_WRITERS: dict[str, Callable[[Table, Path], None]] = {".ecsv": _write_ecsv, ".csv": _write_csv, ".fits": _write_fits}


def _as_text(table: Table, table_format: str) -> str:
    stream = io.StringIO()
    table.write(stream, format=table_format)
    return stream.getvalue().replace("\r\n", "\n")


def _save_text(text: str, path: Path) -> None:
    path.write_bytes(text.encode(errors="backslashreplace"))


def _text_columns(table: Table) -> list[str]:
    return [name for name in table.colnames if getattr(table[name], "dtype", np.dtype(float)).kind in "USO"]


def _cells(table: Table, name: str) -> list[str]:
    return ["" if cell is None or cell is np.ma.masked else str(cell) for cell in table[name]]


def _inert(cell: str) -> str:
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def _fits_names(names: list[str]) -> list[str]:
    """Letters, digits and underscores, distinct whatever their case."""
    taken: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"\W", "_", name, flags=re.ASCII)[:60]
        while plain.upper() in taken:
            plain += "_"
        taken[plain.upper()] = plain
    return list(taken.values())


def _header_value(value: object) -> bool | int | float | str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, bool | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return value if isinstance(value, str) else json.dumps(value, default=str)
