"""A table whose columns are arrays: an astropy Table, or whatever a library has read."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError
from skyodds.tables.cells import parse_numbers, widen
from skyodds.tables.table import Column, InputTable


class ArrayTable(InputTable):
    """`load` gives the array of a column, masked or not, when it is asked for."""

    def __init__(
        self,
        name: str,
        format: str,
        columns: Iterable[Column],
        meta: dict[str, Any],
        *,
        length: int,
        load: Callable[[Sequence[Column]], list[Any]],
    ) -> None:
        super().__init__(name, format, columns, meta)
        self._length = length
        self._load = load

    def __len__(self) -> int:
        return self._length

    def text(self, column: Column) -> list[str]:
        return _as_text(self._flat(column, self._load([column])[0]))

    def _read_numbers(self, columns: Sequence[Column]) -> list[Floats]:
        arrays = self._load(columns)
        return [self._as_numbers(column, self._flat(column, arrays.pop(0))) for column in columns]

    def _flat(self, column: Column, array: Any) -> np.ma.MaskedArray:
        values = np.asarray(getattr(array, "unmasked", array))
        if values.size != len(self):
            raise InputError(
                f"{self.name}: column {column} holds several values in each row. Give a table with one value a cell."
            )
        mask = np.asarray(getattr(array, "mask", False))
        return np.ma.MaskedArray(values.reshape(-1), mask.reshape(-1) if mask.any() else np.ma.nomask)

    def _as_numbers(self, column: Column, array: np.ma.MaskedArray) -> Floats:
        if array.dtype.kind not in "iuf":
            cells = _as_text(array)
            values, bad = parse_numbers(cells)
            if bad is not None:
                raise self._not_a_number(self.where(bad), column, cells[bad])
            return values
        single = array.dtype.kind == "f" and array.dtype.itemsize == 4
        values = widen(array.data) if single else array.data.astype(np.float64)
        if array.mask is not np.ma.nomask:
            values[array.mask] = np.nan
        return values


def from_astropy(table: Table, name: str, format: str) -> ArrayTable:
    """A SkyCoord column becomes two, ``NAME.ra`` and ``NAME.dec`` in ICRS degrees."""
    columns: list[Column] = []
    arrays = []
    meta = dict(table.meta)
    for title, array in table.columns.items():
        parts = {title: array}
        if hasattr(array, "transform_to"):
            icrs, meta["radesys"] = array.icrs.spherical, "ICRS"
            parts = {f"{title}.ra": icrs.lon.to(u.deg), f"{title}.dec": icrs.lat.to(u.deg)}
        for part, values in parts.items():
            unit = getattr(values, "unit", None)
            ucd = (getattr(values.info, "meta", None) or {}).get("ucd") or ""
            is_text = getattr(getattr(values, "dtype", None), "kind", "O") not in "iuf"
            columns.append(Column(len(columns) + 1, part, "" if unit is None else str(unit), str(ucd), is_text))
            arrays.append(values)
    return ArrayTable(
        name, format, columns, meta, length=len(table), load=lambda some: [arrays[c.number - 1] for c in some]
    )


def from_memory(source: Any, name: str) -> ArrayTable:
    """An astropy Table, a dict of columns, a structured array, or a data frame of pandas or Arrow."""
    try:
        if isinstance(source, Table):
            table = source
        elif isinstance(source, dict) or getattr(getattr(source, "dtype", None), "names", None):
            table = Table(source, copy=False)
        elif hasattr(source, "columns"):
            names = source.column_names if hasattr(type(source), "column_names") else source.columns
            table = Table([np.asarray(source[name]) for name in names], names=list(map(str, names)), copy=False)
        else:
            raise TypeError(f"it is of type {type(source).__name__}")
        return from_astropy(table, name, "table in memory")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot read {name}: {error}. Give a file name, an astropy Table, a DataFrame or a dict of columns."
        ) from error


def _as_text(array: np.ma.MaskedArray) -> list[str]:
    cells = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in array.tolist())
    return ["" if cell is None or (isinstance(cell, float) and np.isnan(cell)) else str(cell).strip() for cell in cells]
