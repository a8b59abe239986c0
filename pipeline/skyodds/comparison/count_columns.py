"""Finding the columns of a table of binned counts by their names: counts, edges or centres, widths and exposure."""

import re

from skyodds.support.errors import InputError
from skyodds.tables.cells import is_blank
from skyodds.tables.names import meaning_of
from skyodds.tables.table import Column, ColumnChoice, InputTable

COUNT = re.compile(
    r"(n|n[or]|num|number)?(of)?(raw|obs|observed)?(counts?|cts|events|evts|entries)(perbin|raw|obs|observed)?"
    r"|n|n(ev|evt|event|obs|raw)|observed"
)
FLUX = re.compile(r".*(flux|intensity|dnde|dphide).*|(e\d*x?)?j(e\d*|xe\d*)?")
EXPOSURE = re.compile(r"(total|bin)?(exposures?|expo|exp)")
_LOWER = re.compile(r"(?:low(?:er)?|lo|min|left|from|start)(?:[\W_]?(?:edge|bound))?(?![a-z])")
_UPPER = re.compile(r"(?:high(?:er)?|hi|max|upper|up|right|to|stop|end)(?:[\W_]?(?:edge|bound))?(?![a-z])")
CENTRE = re.compile(r"(?:cent(?:er|re)|mid(?:dle|point)?|ref)(?![a-z])")
WIDTH = re.compile(r"(half|bin|halfbin|binhalf)?width")
_DESCRIBED_AREA = re.compile(r"(?:\(|\bin )([ck]?m(?:\^?2|²)[^()]*)")
_DESCRIBED_EDGE = re.compile(r"\b(lower|low|left|upper|high|right) (bin )?(edge|bound|limit)", re.IGNORECASE)


def bare_name(column: Column) -> str:
    """The name in small letters and digits, without its unit."""
    return re.sub(r"[^a-z\d]", "", re.sub(r"(?<=\S)\s*[(\[].*[)\]]", "", column.name.lower()))


def unit_text(column: Column) -> str:
    if not is_blank(column.unit):
        return column.unit
    bracket = re.search(r"\S\s*[(\[](.*)[)\]]", column.name) or re.search(r"\[(.*)\]$", column.description)
    bracket = bracket or _DESCRIBED_AREA.search(column.description)
    return bracket[1].strip() if bracket else ""


def named_like(table: InputTable, pattern: re.Pattern[str]) -> list[Column]:
    return [column for column in table.columns if pattern.fullmatch(bare_name(column))]


def only_named_like(table: InputTable, pattern: re.Pattern[str], label: str) -> Column | None:
    found = named_like(table, pattern)
    if len(found) > 1:
        cure = "Choose one with --count-column." if pattern is COUNT else "Rename or remove the others."
        raise InputError(f"{table.name}: columns {' and '.join(map(str, found))} could each be the {label}. {cure}")
    return found[0] if found else None


def marked(table: InputTable, mark: re.Pattern[str]) -> list[Column]:
    """The columns whose name is that of an energy, or "bin", with `mark`: E_min, logElow, bin_centre."""
    found = []
    for column in table.columns:
        name, n_marks = mark.subn(" ", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", column.name).lower())
        name = re.sub(r"(?<![a-z])(bin|edge)(?![a-z])", " ", name)
        if n_marks and "energy" in (meaning_of(name).quantity, meaning_of(f"energy {name}").quantity * _is_bare(name)):
            found.append(column)
    return found


def _is_bare(name: str) -> bool:
    return not re.search("[a-z]", re.split(r"[(\[]", name)[0])


def edge_columns(table: InputTable, choice: ColumnChoice | None) -> tuple[Column, ...]:
    if choice is not None:
        parts = str(choice).split(",")
        is_pair = len(parts) == 2 and table.named(str(choice)) is None
        return tuple(table.choose(part, "--energy-column") for part in parts) if is_pair else ()
    lower = marked(table, _LOWER)
    upper = marked(table, _UPPER)
    if max(len(lower), len(upper)) > 1:
        names = ", ".join(map(str, lower + upper))
        raise InputError(f"{table.name}: {names} could all be bin edges. Choose two with --energy-column LOWER,UPPER.")
    return (*lower, *upper) if lower and upper else ()


def centre_column(table: InputTable, choice: ColumnChoice | None) -> Column:
    if choice is not None:
        return table.choose(choice, "--energy-column")
    if len(centres := marked(table, CENTRE)) == 1:
        return centres[0]
    edges = marked(table, _LOWER) + marked(table, _UPPER)
    column = table.find("energy", "energy", "--energy-column", any_rank=True)
    if column is not None and column not in edges and not _DESCRIBED_EDGE.search(column.description):
        return column
    # One edge alone often heads counts above a threshold, which are not independent.
    raise InputError(
        f"{table.name} holds counts, but neither both edges nor the centre of each bin. {table.describe_columns()} "
        "Give columns e_min and e_max, or name them: --energy-column LOWER,UPPER, or --energy-column CENTRE."
    )
