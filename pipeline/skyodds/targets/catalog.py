"""A user's list of sources: any table with positions, or just the names of known sources."""

import os
import re
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from skyodds.support.errors import InputError, warn
from skyodds.tables.directions import find_directions, read_directions
from skyodds.tables.names import meaning_of
from skyodds.tables.read import read_table
from skyodds.tables.source import Source
from skyodds.tables.table import Column, InputTable
from skyodds.tables.text import TextTable
from skyodds.targets.known import find_source
from skyodds.targets.positions import parse_targets
from skyodds.targets.types import Target

_NAME_HEADINGS = re.compile(
    r"(?P<best>(source|src|object|obj|target|galaxy|common)?names?|mainid|designation|identifier)"
    r"|(?P<good>(source|src|object|obj|target|galaxy|label)s?)|(?P<fair>(source|src|object|obj|target)?id)|.*name.*"
)
_CURE = "Give it a header such as name,ra,dec or name,l,b, or list only names of known sources, one a line."
_MOST_NAME_LINES = 10_000
_LONGEST_NAME_LINE = 1000


def read_catalog(source: Any) -> list[Target]:
    """One Target for each row of a file or a table in memory. A row without a position is an error."""
    if listed := _listed_names(source):
        return listed
    try:
        table = read_table(source, name="the catalogue")
        targets = _from_table(table)
    except InputError as error:
        raise InputError(_for_catalogue(str(error))) from error
    for warning in table.warnings:
        warn(_for_catalogue(warning))
    has_accents = isinstance(table, TextTable) and not all(target.name.isascii() for target in targets)
    if has_accents and _is_file(source) and not Source(source).is_unicode:
        warn(f"{table.name} is not UTF-8, so its names are read as Windows-1252. If they look wrong, save it as UTF-8.")
    return targets


def _from_table(table: InputTable) -> list[Target]:
    column = _name_column(table)
    names = list(map(_tidy, table.text(column))) if column else [""] * len(table)
    if not names:
        raise InputError(f"{table.name} has no rows. Give a row for each source.")
    has_angles = any(other.meaning.quantity in ("ra", "dec", "glon", "glat") for other in table.columns)
    if not has_angles and any(map(find_source, names)):
        return [_parsed(name, partial(table.where, row)) for row, name in enumerate(names)]
    ra, dec = read_directions(table, find_directions(table, cure=_CURE))
    table.refuse(np.isnan(ra), ra, "the position is blank. Fill it in, or remove the row.")
    return [Target(*row) for row in zip(names, ra.tolist(), dec.tolist(), strict=True)]


def _tidy(name: str) -> str:
    """On one line, and without control characters, which would act on a terminal."""
    return " ".join(re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f]", "", name).split())


def _name_column(table: InputTable) -> Column | None:
    """The column headed most like a name, or else the first that holds text and is no angle."""
    ranks = {column: rank for column in table.columns if (rank := _heading_rank(column.name)) is not None}
    texts = (column for column in table.columns if column.is_text and not column.meaning.quantity)
    signs = ("de-", "dec-", "sign")  # of a declination that is split into columns
    first_text = next((column for column in texts if column.name.lower() not in signs), None)
    return min(ranks, key=ranks.__getitem__, default=first_text)


def _heading_rank(heading: str) -> int | None:
    match = _NAME_HEADINGS.fullmatch(re.sub(r"[\W_]", "", heading.lower()))
    return ["best", "good", "fair", None].index(match.lastgroup) if match else None


def _listed_names(source: Any) -> list[Target]:
    """The sources of a text file with a name on each line, which is no table: NGC 253 would be two cells."""
    if not _is_file(source):
        return []
    with Source(source).open_text() as stream:
        read = list(islice(iter(lambda: stream.readline(_LONGEST_NAME_LINE), ""), _MOST_NAME_LINES + 1))
    lines = {number: line.partition("#")[0].strip("\"',; \t\n\x1a") for number, line in enumerate(read, 1)}
    lines = {number: line for number, line in lines.items() if line}
    if not any(map(find_source, lines.values())) or any(_is_table_header(line) for line in read):
        return []
    if len(read) > _MOST_NAME_LINES:
        raise InputError(f"{source} lists over {_MOST_NAME_LINES:,} names. Give a table with columns name, ra and dec.")
    if _heading_rank(lines[min(lines)]) is not None:
        del lines[min(lines)]
    return [_parsed(line, partial("{}, line {}".format, source, number)) for number, line in lines.items()]


def _is_file(source: Any) -> bool:
    """Whether `source` can be read a second time, as a pipe cannot."""
    return isinstance(source, str | os.PathLike) and os.path.isfile(os.path.expanduser(source))  # noqa: PTH111, PTH113


def _is_table_header(line: str) -> bool:
    quantities = {meaning_of(word).quantity for word in re.split(r"[\s,;|]+", line.strip("# \n"))}
    return "=" not in line and ({"ra", "dec"} <= quantities or {"glon", "glat"} <= quantities)


def _parsed(text: str, where: Callable[[], str]) -> Target:
    try:
        return parse_targets(text)[0]
    except InputError as error:
        raise InputError(f"{where()}: {error}") from error


def _for_catalogue(message: str) -> str:
    """The table reader's cures name options that apply to event lists only."""
    if not re.search(r"--(angle-unit|\w+-column)", message):
        return message
    return f"{message} In a catalogue the header does that: write ra and dec, with any unit as in ra[hour] or dec[rad]."
