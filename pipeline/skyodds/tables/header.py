"""Reading one line of a text table as column names or as units."""

import re
from collections.abc import Iterator

from skyodds.tables.cells import is_blank, plain
from skyodds.tables.dialect import Dialect, count_values, is_comment, is_value
from skyodds.tables.names import meaning_of
from skyodds.tables.prose import is_header
from skyodds.tables.units import is_unit

_COMMENT_MARK = r"[ \ufeff]*(?:#+|%+|//+|!+)? *"
_LABEL = r"(?:(?:[a-z]+ ){0,3}(?:columns?|cols|fields?|format|header)(?: [a-z]+){0,4} *[:=]|units *[:=]|columns are ) *"
_MARKER = re.compile(rf"^{_COMMENT_MARK}(?P<label>{_LABEL})?", re.IGNORECASE)
# A name among spaces: quoted, or one word with the brackets and "/ unit" that follow it.
_NAME = re.compile(
    r"""\"([^"]*)"|(
        (?:right\ (?=asc)|zenith\ (?=angle|dist)|(?:super)?gal(?:actic|\.)\ (?=l|b\b)|julian\ (?=da)
            |(?:log|log10|lg)\ (?=E))?
        (?:[^\s(\[]|\ *\((?:[^()]|\([^()]*\))*\)|\ *\[[^\]]*\]|\ +/\ *|[(\[])+
    )""",
    re.IGNORECASE | re.VERBOSE,
)
# A distance modulus or a colour, such as (m-M), or a bracket after a wide gap, may be a name of its own.
_BRACKETED_NAME = re.compile(r" +(?=\(\w+-\w+\)\S*$)| {2,}(?=[(\[])")
_EXPOSURE_UNIT = re.compile(r"[(\[]?[ck]?m(\^?2|²)([ .*·_](sr|yr|years?|s))+[)\]]?")
_LONGEST_NAME = 80


def unmarked(line: str) -> str:
    """`line` without its comment mark and a label such as ``Columns:``."""
    return _MARKER.sub("", line)


def splits(line: str, dialect: Dialect) -> Iterator[list[str]]:
    """The ways to read a line as names, the most literal first."""
    text = unmarked(line).rstrip(" #")
    if dialect.delimiter is not None:
        cells = [plain(cell) for cell in dialect.split(text)]
        yield cells
        if is_comment(line) and text.startswith(dialect.delimiter):
            yield cells[1:]
        if dialect.delimiter == "\t":
            yield [cell for cell in cells if cell]
        if len(cells) > 1:
            return
    elif "," in re.sub(r"\(.*?\)|\[.*?\]", "", text):
        yield [plain(cell) for cell in Dialect(",").split(text)]
    words = [plain(quoted or word) for quoted, word in _NAME.findall(text)]
    if all(word[:1] in "([" for word in text.split()):
        words = text.split()  # a row of units in brackets
    spaced = [plain(cell) for cell in re.split(r"\s{2,}|\t", text.strip())]
    # Wide gaps part names that hold spaces, unless a part is itself two known names.
    if 1 < len(spaced) < len(words) and all(count_known(cell.split()) < 2 for cell in spaced):
        yield spaced
    yield words
    parted = [part for word in words for part in _BRACKETED_NAME.split(word)]
    if len(parted) > len(words) and not any(is_unit(part.strip("()[]")) for part in parted if part not in words):
        yield parted


def heads_columns(line: str, names: list[str]) -> bool:
    """Whether `names`, one of the `splits` of `line`, are a header rather than prose."""
    marker = _MARKER.match(line)
    given = [name for name in names if name]
    pieces = [piece for piece in re.split(r'\s{2,}|[\t,;|]|" "', unmarked(line)) if piece.strip()]
    is_labelled = bool(marker and marker["label"])
    set_out = is_labelled or 1 < len(given) <= len(pieces)
    return is_header(names, set_out=set_out, commented=is_comment(line) or is_labelled)


def count_known(names: list[str]) -> int:
    """How many different quantities `names` are recognised as."""
    return len({meaning_of(name).quantity for name in names if len(name) < _LONGEST_NAME and not is_value(name)} - {""})


def may_be_names(cells: list[str]) -> bool:
    """Whether `cells` are mostly words, and not only units."""
    words = [cell for cell in cells if not is_blank(cell) and not is_value(cell)]
    # log10(E/eV) is a unit that names its quantity too.
    is_named = any(re.search(r"E\s*/", cell, re.IGNORECASE) and meaning_of(cell).log for cell in words)
    return len(words) > count_values(cells) and (is_named or not are_units(cells))


def are_units(cells: list[str], names: list[str] | None = None) -> bool:
    """Whether `cells` are a row of units. Under `names`, it is enough that the known quantities have units."""
    if set(cells) - {""} == {"-"}:  # a row of units in which no column has one
        return True
    known = [cell for cell, name in zip(cells, names or [], strict=False) if meaning_of(name).quantity]
    if len(cells) == len(names or []) and any(map(_is_unit_cell, known)) and not count_values(known):
        return True
    has_units = any(_is_unit_cell(cell) or _EXPOSURE_UNIT.fullmatch(cell) for cell in cells)
    return has_units and not count_values(cells) and count_known([cell for cell in cells if not is_unit(cell)]) == 0


def _is_unit_cell(cell: str) -> bool:
    bare = cell[1:-1].strip() if cell.startswith(("(", "[")) else cell
    return (is_unit(bare) and len(cell) > 1) or cell == "°" or bool(re.fullmatch(r"[BJ](19|20)\d\d(\.0)?", bare))
