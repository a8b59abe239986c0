"""Finding the header and the first row of a text table, under whatever stands above them."""

import re
from dataclasses import dataclass, field

from skyodds.tables.cells import is_blank
from skyodds.tables.dialect import (
    DELIMITER_NAMES,
    Dialect,
    count_values,
    is_comment,
    is_filler,
    is_value,
    likely_dialects,
    usual_width,
)
from skyodds.tables.header import count_known, heads_columns, may_be_names, splits, unmarked
from skyodds.tables.names import meaning_of
from skyodds.tables.prose import are_labels
from skyodds.tables.remarks import numbered_names
from skyodds.tables.row_shape import RowShape
from skyodds.tables.unit_row import is_cds_rule, row_of_units

_SAMPLE_ROWS = 60
_NEAREST_LINES = 200  # a header is sought among so many lines above the rows
_ANGLE = re.compile(r"(?<![a-z])(ra|dec|glon|glat)(?![a-z])", re.IGNORECASE)
_COLUMN_NUMBERS = re.compile(r"[\s|]*\(1\)([\s,;|]+\(\d+\))+[\s,;|]*")
_UNITS_LABEL = re.compile(r"\W*units *[:=]", re.IGNORECASE)
_HASH_LABEL = re.compile(r'"?#(?=\d+"?[\s,;|])')  # "#2" is how people number things
_OTHER_LABEL = re.compile(r"[%!](?=[^\s%!])")

Lines = dict[int, str]  # by index in the file


@dataclass
class Layout:
    dialect: Dialect
    width: int  # cells in a row
    skip: int  # lines above the first row
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    header: str = ""  # the line of names, which stands again where files were joined
    remarks: list[str] = field(default_factory=list)
    unnamed_because: str = ""
    doubtful_names: list[str] = field(default_factory=list)  # the words of a line that was taken for a title
    split_angles: tuple[range, ...] = ()
    label_marks: str = ""  # comment marks that may begin a row's label in this file

    def is_comment(self, line: str) -> bool:
        """A line that begins with a comment mark is a row all the same if that belongs to its label, as in ``#2``."""
        if not is_comment(line):
            return False
        text = line.removeprefix('"')
        if text[0] not in self.label_marks or not (_HASH_LABEL.match(text) or _OTHER_LABEL.match(text)):
            return True
        cells = self.dialect.split(line)
        known = [cell for cell, name in zip(cells, self.names, strict=False) if meaning_of(name).quantity]
        return len(cells) != self.width or not any(map(is_value, known))


def find_layout(lines: list[str], *, cds_units: bool = False, delimiter: str | None = None) -> Layout | None:
    """The layout of a file that begins with `lines`; None if it has no rows. See `cds_unit` for `cds_units`."""
    layout = _best_layout(lines, cds_units, delimiter)
    if layout is None:  # every row may begin with a label such as #1
        layout = _best_layout(
            [line.replace("#", "n", 1) if _HASH_LABEL.match(line) else line for line in lines], cds_units, delimiter
        )
        if layout is None or not _label_marks(layout, lines):
            return None
    layout.label_marks = _label_marks(layout, lines)
    return layout


def contradicts(line: str, layout: Layout) -> bool:
    """Whether `line` names the same quantities as the header, but in other places or units."""
    names = next((names for names in splits(line, layout.dialect) if len(names) == layout.width), [])
    if count_known(names) < 2 or not may_be_names(names) or not heads_columns(line, names):
        return False
    theirs = [meaning_of(name) for name in names]
    ours = [meaning_of(name) for name in layout.names]
    if {one.quantity for one in theirs} != {one.quantity for one in ours}:
        return False
    return any(
        one.quantity != other.quantity or (one.quantity and one.unit and other.unit and one.unit != other.unit)
        for one, other in zip(theirs, ours, strict=True)
    )


def _best_layout(lines: list[str], cds_units: bool, delimiter: str | None) -> Layout | None:
    sample = [line for line in lines if not is_comment(line) and not is_filler(line)]
    sample = [line for line in sample if re.search(r"(?<![A-Za-z\d])\d", line)][-_SAMPLE_ROWS:]
    declared = re.fullmatch(r'"?sep=([,;|\t])"?\s*', lines[0]) if lines else None  # as Excel writes it
    delimiter = declared[1] if declared else delimiter
    dialects = [Dialect(delimiter)] if delimiter else likely_dialects(sample)
    layouts = [layout for dialect in dialects if (layout := _layout(lines, sample, dialect, cds_units))]
    named = [layout for layout in layouts if layout.names]
    # Only a header can confirm that several tabs are one gap.
    return next(iter(named or [layout for layout in layouts if not layout.dialect.aligned]), None)


def _layout(lines: list[str], sample: list[str], dialect: Dialect, cds_units: bool) -> Layout | None:
    width = usual_width([dialect.split(line) for line in sample])
    sample = [line for line in sample if len(cells := dialect.split(line)) == width and count_values(cells)]
    rows = [dialect.split(line) for line in sample]
    first = _first_row(lines, rows, dialect) if rows else None
    if first is None:
        return None
    shape = RowShape.of(rows, sample)
    layout = Layout(dialect, width, first)
    above = {number: line for number, line in enumerate(lines[:first]) if not is_filler(unmarked(line))}
    _take_header(layout, above, shape)
    if layout.header:
        _take_units(layout, above, shape, cds_units or is_cds_rule(lines[first - 1], dialect))
        layout.units = layout.units or _labelled_units(layout, above, shape)
    else:
        _take_faulty_rows(layout, above)
    parts = [layout.names[place] for angle in shape.split_angles for place in angle[1:]] if layout.names else []
    if not count_known(parts):
        layout.split_angles = shape.split_angles
    layout.remarks = list(above.values())
    return layout


def _first_row(lines: list[str], rows: list[list[str]], dialect: Dialect) -> int | None:
    """The index of the first line that is surely like `rows`."""
    width = len(rows[0])
    usual_values = sorted(map(count_values, rows))[len(rows) // 2]
    numeric = [place for place in range(width) if 2 * sum(is_value(row[place]) for row in rows) > len(rows)]

    def has_numbers(cells: list[str]) -> bool:
        return all(is_value(cells[place]) or is_blank(cells[place]) for place in numeric)

    if not any(map(has_numbers, rows)):
        numeric = []
    for number, line in enumerate(lines):
        cells = [] if is_comment(line) else dialect.split(line)
        if (
            len(cells) == width
            and has_numbers(cells)
            and 2 * count_values(cells) > usual_values
            and count_known(cells) < 2
        ):
            return number
    return None


def _take_header(layout: Layout, above: Lines, shape: RowShape) -> None:
    """Of the lines that fit the rows and read as names, the one with most known names, or the last."""
    candidates = _candidates(above)
    fitted = {number: shape.fit(splits(line, layout.dialect), line) for number, line in candidates.items()}
    fitted = {number: names for number, names in fitted.items() if may_be_names(names)}
    headers = {number: names for number, names in fitted.items() if heads_columns(above[number], names)}
    # A header outside the comments is the file's own, and no comment above it counts against it.
    own = [number for number, names in headers.items() if not is_comment(above[number]) and not count_values(names)]
    if own:
        headers = {number: names for number, names in headers.items() if number in own or number > max(own)}
    # Nor does a line with plain words count against a later one that is surely names.
    sure = max((number for number, names in headers.items() if count_known(names) and are_labels(names)), default=0)
    headers = {
        number: names for number, names in headers.items() if number >= sure or number in own or are_labels(names)
    }
    misfits = _misfits({number: line for number, line in candidates.items() if number not in fitted}, layout.dialect)

    def merit(number: int) -> tuple[int, bool, bool, int]:
        names = headers[number]
        return min(count_known(names), 3), "-" not in names, not is_comment(above[number]), number  # "-" marks units

    top = max(headers, key=merit, default=None)
    known = -1 if top is None else count_known(headers[top])
    numbered = numbered_names(list(above.values()), shape.width)
    if numbered and count_known(numbered) > known and not (own and known):
        layout.names = numbered
    elif top is None or (misfits and not known and is_comment(above[top])):
        _explain_missing_header(layout, fitted, misfits, shape)
    else:
        layout.names = headers[top]
        layout.header = above.pop(top)
        layout.skip = top + 1
        rival = next((number for number in headers if number != top and contradicts(above[number], layout)), None)
        if rival is not None:
            layout.names = []
            layout.unnamed_because = f"Lines {rival + 1} and {top + 1} name its columns in different ways."


def _candidates(above: Lines) -> Lines:
    """For speed, a comment far above the rows counts only if it names an angle."""
    far = set(list(above)[:-_NEAREST_LINES])
    return {
        number: line
        for number, line in above.items()
        if number not in far or not is_comment(line) or _ANGLE.search(line)
    }


def _misfits(lines: Lines, dialect: Dialect) -> dict[int, list[str]]:
    """Those of `lines` that read as a header of some other table."""
    named = {number: max(splits(line, dialect), key=count_known) for number, line in lines.items()}
    return {
        number: names
        for number, names in named.items()
        if count_known(names) > 1 and may_be_names(names) and heads_columns(lines[number], names)
    }


def _explain_missing_header(
    layout: Layout, titles: dict[int, list[str]], misfits: dict[int, list[str]], shape: RowShape
) -> None:
    if misfits:
        number = max(misfits)
        layout.unnamed_because = (
            f"Its header on line {number + 1} has {sum(map(bool, misfits[number]))} names, but its rows have "
            f"{shape.filled} cells between {DELIMITER_NAMES[layout.dialect.delimiter]}, so the names do not line up "
            "with the columns."
        )
    elif titles:
        number = max(titles, key=lambda number: (count_known(titles[number]), number))
        layout.doubtful_names = titles[number]
        layout.unnamed_because = (
            f"It has no header that names its columns: line {number + 1} reads as a title or a sentence. If that line "
            "is the header, put commas between its names."
        )
    else:
        layout.unnamed_because = "It has no header that names its columns."


def _take_units(layout: Layout, above: Lines, shape: RowShape, cds_units: bool) -> None:
    """A row of units, and one of column numbers, under the header. Units that fit no columns stay a remark."""
    has_units = False
    for number in [number for number in above if number >= layout.skip][:2]:
        line = above[number]
        if not _COLUMN_NUMBERS.fullmatch(unmarked(line)):
            units = None if has_units else row_of_units(line, layout.names, layout.dialect, shape, cds=cds_units)
            if units is None:
                return
            has_units = True
            if units:
                layout.units = units
                del above[number]
        layout.skip = number + 1


def _labelled_units(layout: Layout, above: Lines, shape: RowShape) -> list[str]:
    """From a line such as ``# Units: deg deg EeV``, wherever it stands."""
    labelled = (line for line in above.values() if _UNITS_LABEL.match(line))
    rows = (row_of_units(line, layout.names, layout.dialect, shape, cds=False) for line in labelled)
    return next(filter(None, rows), [])


def _take_faulty_rows(layout: Layout, above: Lines) -> None:
    """Without a header, faulty first rows must be reported, and not passed over as a title."""
    for number in sorted((number for number in above if not is_comment(above[number])), reverse=True):
        cells = layout.dialect.split(above[number])
        only_values = all(is_value(cell) or is_blank(cell) for cell in cells)
        if not only_values and not (len(cells) == layout.width and count_values(cells)):
            return
        layout.skip = number


def _label_marks(layout: Layout, lines: list[str]) -> str:
    """Rows have labels if the file's own header heads a first column that holds words."""
    if not layout.header or is_comment(layout.header) or not layout.names or meaning_of(layout.names[0]).quantity:
        return ""
    rows = [line for line in lines[layout.skip :] if not is_comment(line) and not is_filler(line)]
    if rows and all(is_value(layout.dialect.split(line)[0]) for line in rows[:_SAMPLE_ROWS]):
        return ""
    for_comments = {line[0] for line in lines if line.startswith(("%", "!")) and not _OTHER_LABEL.match(line)}
    return "#" + "".join(mark for mark in "%!" if mark not in for_comments)
