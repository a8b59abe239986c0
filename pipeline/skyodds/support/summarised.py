"""One summary of a study's result, for the terminal and for a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from html import escape
from typing import NamedTuple

from skyodds.support.text_columns import aligned

Columns = dict[str, list[str]]


class Wording(NamedTuple):
    heading: list[str]
    tables: dict[str, Columns]  # by title
    conclusions: list[str]
    notes: list[str]  # on how the result came about


class Summarised(ABC):
    @abstractmethod
    def _wording(self) -> Wording: ...

    def __repr__(self) -> str:
        heading, tables, conclusions, notes = self._wording()
        laid_out = [[f"{title}:", *aligned(list(columns), _rows(columns))] for title, columns in tables.items()]
        return "\n\n".join("\n".join(lines) for lines in [heading, *laid_out, conclusions, notes] if lines)

    def _repr_html_(self) -> str:
        heading, tables, conclusions, notes = self._wording()
        laid_out = [_html_table(title, columns) for title, columns in tables.items()]
        return "".join([_paragraph(heading), *laid_out, _paragraph(conclusions), _paragraph(notes)])


def _rows(columns: Columns) -> Iterable[tuple[str, ...]]:
    return zip(*columns.values(), strict=True)


def _paragraph(lines: list[str]) -> str:
    return f"<p>{'<br>'.join(map(escape, lines))}</p>"


def _html_table(title: str, columns: Columns) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row(cells, "td") for cells in _rows(columns))
    return f"<table><caption>{escape(title)}</caption>{row(columns, 'th')}{body}</table>"
