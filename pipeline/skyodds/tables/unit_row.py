"""The row of units that may stand under the header of a text table."""

import re

from skyodds.tables.cells import is_blank
from skyodds.tables.dialect import Dialect, is_comment
from skyodds.tables.header import are_units, splits, unmarked
from skyodds.tables.names import ANGLES, meaning_of
from skyodds.tables.row_shape import RowShape
from skyodds.tables.units import cds_unit


def row_of_units(line: str, names: list[str], dialect: Dialect, shape: RowShape, *, cds: bool) -> list[str] | None:
    """The unit of each column; None if `line` holds no units, and nothing if spaces leave open whose they are.

    With `cds`, square brackets mean a logarithm, unless the angles' units have them too.
    """
    ways = list(splits(line, dialect))
    is_delimited = dialect.delimiter is not None and not dialect.aligned and len(ways[0]) > 1
    if is_delimited and not any(ways[0][shape.width :]) and not (is_comment(line) and len(ways[0]) > shape.width):
        cells = (ways[0] + [""] * shape.width)[: shape.width]
    else:
        ways.append(unmarked(line).split())
        ways += [shape.spread(cells) for cells in ways]
        cells = next((cells for cells in ways if len(cells) == shape.width), [])
    # A commented sentence may have a unit in the right place, as "# energies in GeV" has.
    if not are_units(ways[0]) and (is_comment(line) or not are_units(cells, names)):
        return None
    among_bare = any(not is_blank(cell) and not cell.startswith(("(", "[")) for cell in cells)
    named = list(zip(cells, names or [""] * shape.width, strict=False))
    cds = cds and not any(cell.startswith("[") and meaning_of(name).quantity in ANGLES for cell, name in named)
    return [_unit(cell, name, cds=cds, among_bare=among_bare) for cell, name in named]


def is_cds_rule(line: str, dialect: Dialect) -> bool:
    """VizieR's rule under the units, which survives where its comments were removed."""
    return dialect.delimiter in ("\t", ";") and bool(re.fullmatch(rf"-+({dialect.delimiter}-+)+", line))


def _unit(cell: str, name: str, *, cds: bool, among_bare: bool) -> str:
    meaning = meaning_of(name)
    if cell.startswith("["):
        if cds:
            return cds_unit(cell)
        if among_bare and meaning.quantity == "energy" and not meaning.log:
            return cell  # it may be a logarithm all the same: left as an unknown unit, it makes the user say
    return cell[1:-1].strip() if cell.startswith(("(", "[")) else cell
