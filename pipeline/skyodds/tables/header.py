"""Reading one line of a text table as column names or as units."""

import re
from collections.abc import Iterator

from skyodds.tables.cells import is_blank, plain
from skyodds.tables.dialect import Dialect, count_values, is_comment, is_value
from skyodds.tables.names import meaning_of
from skyodds.tables.units import is_unit

_PROSE = frozenset({"and", "are", "in", "is", "of", "the", "with"})
_MARKER = re.compile(r"^[ \ufeff]*(?:#+|%+|//+|!+)? *(?:(?:columns?|fields?|format) *[:=] *)?", re.IGNORECASE)
# A name among spaces: quoted, or one word with the brackets and "/ unit" that follow it.
_NAME = re.compile(
    r"""\"([^"]*)"|(
        (?:right\ (?=asc)|zenith\ (?=angle|dist)|gal(?:actic|\.)\ (?=l|b\b)|julian\ (?=da)|(?:log|log10|lg)\ (?=E))?
        (?:[^\s(\[]|\ *\((?:[^()]|\([^()]*\))*\)|\ *\[[^\]]*\]|\ +/\ *|[(\[])+
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_EXPOSURE_UNIT = re.compile(r"[(\[]?[ck]?m(\^?2|²)([ .*·_](sr|yr|years?|s))+[)\]]?")
_NUMBERED = re.compile(r"(?:col(?:umn)?\.? *)?\(?(\d+)(?:[):.]|\s)[\s:=-]*(\S.*)", re.IGNORECASE)


def unmarked(line: str) -> str:
    """`line` without its comment mark and a label such as ``Columns:``."""
    return _MARKER.sub("", line)


def names_in(line: str, dialect: Dialect, fewest: int, width: int) -> list[str]:
    """The names in `line`, padded to `width`, if it has from `fewest` to `width` of them; otherwise nothing."""
    names = fitting(splits(line, dialect), fewest, width)
    return names if are_names(names) and _PROSE.isdisjoint(names) else []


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
    # A distance modulus or a colour, such as (m-M), is a name and not the unit of the one before.
    yield [part for word in words for part in re.split(r" +(?=\(\w+-\w+\)$)", word)]


def fitting(splits: Iterator[list[str]], fewest: int, width: int) -> list[str]:
    """The first of `splits` that has a name for every column that holds anything, padded to `width`."""
    for names in splits:
        if len(names) >= fewest and not any(names[width:]):
            return (names + [""] * width)[:width]
    return []


def count_known(names: list[str]) -> int:
    """How many different quantities `names` are recognised as."""
    return len({meaning_of(name).quantity for name in names if len(name) < 80 and not is_value(name)} - {""})


def are_names(cells: list[str]) -> bool:
    words = sum(not is_blank(cell) and not is_value(cell) for cell in cells)
    # log10(E/GeV) can be a unit, but alone on its line it is a name.
    return words > count_values(cells) and (not are_units(cells) or (len(cells) == 1 and "/" in cells[0]))


def are_units(cells: list[str]) -> bool:
    if set(cells) - {""} == {"-"}:  # a row of units in which no column has one
        return True
    units = sum((is_unit(cell.strip("()[] ")) and len(cell) > 1) or cell == "°" for cell in cells)
    units += sum(bool(_EXPOSURE_UNIT.fullmatch(cell)) for cell in cells)
    return units > 0 and not count_values(cells) and count_known([cell for cell in cells if not is_unit(cell)]) == 0


def numbered_names(lines: list[str], width: int) -> list[str]:
    """Names from a list with a line for each column, as in ``# Column 2: Dec (deg)``."""
    matches = [_NUMBERED.fullmatch(unmarked(line).strip()) for line in lines if is_comment(line)]
    entries = [(match[1], match[2]) for match in matches if match]
    if [number for number, _ in entries] != [str(number + 1) for number in range(width)]:
        return []
    return [" ".join(text.split()) for _, text in entries]
