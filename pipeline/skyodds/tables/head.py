"""The start of a text file, by which its format and layout are told."""

from skyodds.support.errors import InputError
from skyodds.tables.dialect import is_comment
from skyodds.tables.source import Source

_HEAD_ROWS = 300
_MOST_LINES_ABOVE = 20_000  # comments are not counted
_LONGEST_LINE = 1 << 20


def first_lines(source: Source) -> list[str]:
    """Enough lines to hold whatever stands above the table, and a sample of its rows."""
    lines: list[str] = []
    rows = 0
    others = 0
    with source.open_text() as stream:
        while rows < _HEAD_ROWS and others < _MOST_LINES_ABOVE and (line := stream.readline(_LONGEST_LINE)):
            if len(line) == _LONGEST_LINE:
                raise InputError(
                    f"{source.name}, line {len(lines) + 1} is too long for a table. Give one row per line."
                )
            lines.append(line.removesuffix("\n"))
            if line.startswith("\\") or (is_comment(line)):
                continue
            has_digits = any(map(str.isdigit, line))
            rows += has_digits
            others += not has_digits
    return lines
