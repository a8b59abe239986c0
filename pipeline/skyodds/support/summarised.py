"""One summary of a study's result, for the terminal and for a notebook."""

from abc import ABC, abstractmethod
from html import escape

from skyodds.support.text_columns import aligned


class Summarised(ABC):
    @abstractmethod
    def _heading(self) -> list[str]:
        """Lines above the tables."""

    @abstractmethod
    def _tables(self) -> list[tuple[str, dict[str, list[str]]]]:
        """Each table's title, and its columns by name."""

    @abstractmethod
    def _conclusions(self) -> list[str]:
        """Lines below the tables."""

    @abstractmethod
    def _notes(self) -> list[str]:
        """Lines at the end, on how the result came about."""

    def __repr__(self) -> str:
        blocks = [self._heading()]
        for title, columns in self._tables():
            blocks.append([f"{title}:", *aligned(list(columns), zip(*columns.values(), strict=True))])
        return "\n\n".join("\n".join(lines) for lines in [*blocks, self._conclusions(), self._notes()] if lines)

    def _repr_html_(self) -> str:
        def paragraph(lines: list[str]) -> str:
            return f"<p>{'<br>'.join(map(escape, lines))}</p>"

        def row(cells: tuple[str, ...], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        tables = [
            f"<table><caption>{escape(title)}</caption>{row(tuple(columns), 'th')}"
            f"{''.join(row(cells, 'td') for cells in zip(*columns.values(), strict=True))}</table>"
            for title, columns in self._tables()
        ]
        return "".join([paragraph(self._heading()), *tables, paragraph(self._conclusions()), paragraph(self._notes())])
