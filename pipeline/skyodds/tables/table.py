"""What every format's reader gives: named columns with units, read on demand as numbers or as text."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skyodds.support.arrays import Bools, Floats, Ints
from skyodds.support.errors import InputError
from skyodds.tables.names import Meaning, meaning_of

ColumnChoice = str | int  # a column's name, or its number counted from 1

_MOST_NAMES_SHOWN = 30


@dataclass(frozen=True)
class Column:
    number: int  # counted from 1
    name: str  # as written; empty without a header
    unit: str = ""  # from metadata or a row of units; a unit inside the name is `meaning.unit`
    ucd: str = ""
    is_text: bool = False  # holds words or sexagesimal angles, as far as its type or its first rows tell

    @cached_property
    def meaning(self) -> Meaning:
        return meaning_of(self.name, self.ucd)

    def __str__(self) -> str:
        return f"'{self.name}'" if self.name else str(self.number)


class InputTable(ABC):
    """A table from a file or from memory. Rows are indexed from 0; `where` turns an index into words for a message.

    Whoever interprets the table adds decisions to `notes` and doubts to `warnings`; nothing here issues them.
    """

    row_word = "row"  # "line" where rows are told by their line in a text file

    def __init__(self, name: str, format: str, columns: Iterable[Column], meta: dict[str, Any] | None = None) -> None:
        self.name = name
        self.format = format
        self.columns = tuple(columns)
        self.meta = {str(key).lower(): value for key, value in (meta or {}).items()}
        self.sha256 = ""  # of the file's bytes; empty for a table in memory
        self.remarks = ""  # the text above the data, other than the column names
        self.unnamed_because = ""  # why the columns have no names, if they have none
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._read_ahead: dict[Column, Floats] = {}

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def text(self, column: Column) -> list[str]:
        """A column's cells as trimmed text; empty where a cell has no value."""

    @abstractmethod
    def _read_numbers(self, columns: Sequence[Column]) -> list[Floats]: ...

    def numbers(self, column: Column) -> Floats:
        """A column as a new float64 array: NaN where a cell is blank, and an InputError if one is no number."""
        return self._read_ahead.pop(column) if column in self._read_ahead else self._read_numbers([column])[0]

    def read_ahead(self, columns: Iterable[Column]) -> None:
        """Read the numeric ones of `columns` in one pass over the file, for `numbers` to hand out. Only for speed."""
        wanted = [column for column in dict.fromkeys(columns) if not column.is_text]
        if wanted:
            self._read_ahead.update(zip(wanted, self._read_numbers(wanted), strict=True))

    def places(self, rows: Ints) -> Ints:
        """The line or row numbers, counted from 1, by which a user finds `rows`."""
        return rows + 1

    def where(self, row: int) -> str:
        """Such as ``events.csv, line 12``."""
        return f"{self.name}, {self.row_word} {self.places(np.array([row]))[0]}"

    def refuse(self, bad: Bools, values: Floats, complaint: str) -> None:
        """Raise for the first `bad` row, if any. ``{value}`` in `complaint` stands for its entry in `values`."""
        if bad.any():
            row, count = int(bad.argmax()), np.count_nonzero(bad)
            others = f" {count:,} rows have this fault." if count > 1 else ""
            raise InputError(f"{self.where(row)}: {complaint.replace('{value}', f'{values[row]:.10g}')}{others}")

    def named(self, name: str) -> Column | None:
        """The first column of this name, in any case."""
        return next((column for column in self.columns if column.name.lower() == name.lower()), None)

    def choose(self, choice: ColumnChoice, option: str) -> Column:
        """The column that a user gave to `option`: by name (in any case, with or without its unit), or by number."""
        text = str(choice).strip()
        names = [column.name for column in self.columns]
        bare = [name.replace("[", "(").split("(")[0].strip().lower() for name in names]
        tries = [(text, names), (text.lower(), [name.lower() for name in names]), (text.lower(), bare)]
        for wanted, spellings in tries if isinstance(choice, str) and text else ():
            if spellings.count(wanted) > 1:
                raise InputError(f"{self.name} has several columns named '{text}'. Give {option} the number of one.")
            if wanted in spellings:
                return self.columns[spellings.index(wanted)]
        if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(self.columns):
            return self.columns[int(text) - 1]
        raise InputError(
            f"{self.name} has no column '{text}'. {self.describe_columns()} "
            f"Give {option} a name, or a number from 1 to {len(self.columns)}."
        )

    def find(self, quantity: str, label: str, option: str, *, any_rank: bool = False) -> Column | None:
        """The column whose name says that it holds `quantity` (see `Meaning`); an InputError if two do equally well.

        With `any_rank`, a plain name does not win over a qualified one: `energy` beside `mc_energy` is an error.
        """
        found = [column for column in self.columns if column.meaning.quantity == quantity]
        best = min((column.meaning.rank for column in found), default=0)
        found = [column for column in found if any_rank or column.meaning.rank == best]
        if len(found) > 1:
            listed = " and ".join(f"{column} (number {column.number})" for column in found)
            raise InputError(f"{self.name}: columns {listed} could each be the {label}. Choose one with {option}.")
        return found[0] if found else None

    def describe_columns(self) -> str:
        """A sentence for a message about a missing column."""
        if self.unnamed_because:
            return self.unnamed_because
        names = [str(column) for column in self.columns[:_MOST_NAMES_SHOWN]]
        more = len(self.columns) - len(names)
        return f"Its columns are {', '.join(names)}{f' and {more} more' if more else ''}."

    def _not_a_number(self, where: str, column: Column, cell: str) -> InputError:
        return InputError(
            f"{where}: '{cell.strip()[:40]}' in column {column} is not a number. Correct it, or leave the cell blank."
        )
