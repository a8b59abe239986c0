"""HDF5: a table is a dataset of records, or a group with a dataset for each column."""

from functools import partial
from typing import Any  # h5py has no types

import numpy as np
from astropy.table import Table
from numpy.typing import ArrayLike

from skyodds.support.errors import InputError
from skyodds.tables.formats.libraries import import_extra
from skyodds.tables.frames import frame_in_keywords
from skyodds.tables.memory import from_arrays, from_astropy
from skyodds.tables.parts import Part
from skyodds.tables.source import Source
from skyodds.tables.table import NULL_KEYS, Column, InputTable, as_metadata, as_nulls


def hdf5_parts(source: Source) -> list[Part]:
    h5py = import_extra("h5py", "hdf5", source)
    with source.open() as stream, h5py.File(stream, "r") as file:
        paths = ["/"]
        file.visit(paths.append)
        tables = [path for path in paths if _is_records(file[path]) or _datasets(file[path])]
    if not tables:
        raise InputError(
            f"{source.name} holds no table. Give a dataset of records, or a group with a dataset for each column."
        )
    return [Part(path, number, partial(_read, source, path)) for number, path in enumerate(tables, 1)]


def _is_records(item: Any) -> bool:
    return bool(getattr(getattr(item, "dtype", None), "names", None))


def _datasets(group: Any) -> dict[str, Any]:
    """A group's columns. Links are not followed, as they may lead to other files."""
    import h5py

    if not isinstance(group, h5py.Group):
        return {}
    items = {name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}
    plain = {name: item for name, item in items.items() if isinstance(item, h5py.Dataset) and item.ndim == 1}
    return {name: item for name, item in plain.items() if not _is_records(item) and "__table_column" not in name}


def _read(source: Source, path: str) -> InputTable:
    import h5py

    format = f"HDF5, {path}"
    with source.open() as stream, h5py.File(stream, "r") as file:
        item = file[path]
        meta = {**file.attrs, **item.parent.attrs, **item.attrs}
        if _is_records(item):
            table = Table.read(file, path=path, format="hdf5")
            table.meta = meta | dict(table.meta)
            return from_astropy(table, source.name, format)
        read = [_column(number, *named) for number, named in enumerate(_datasets(item).items(), 1)]
    return from_arrays(source.name, format, [column for column, _ in read], [values for _, values in read], meta)


def _column(number: int, name: str, dataset: Any) -> tuple[Column, ArrayLike]:
    """Attributes follow the conventions of netCDF: units, _FillValue, scale_factor and add_offset."""
    attributes = as_metadata(dataset.attrs)
    values = dataset[()]
    if values.dtype.kind in "iuf":
        nulls = np.array(as_nulls(*map(attributes.get, NULL_KEYS)))
        values = np.ma.MaskedArray(
            values, np.isin(values, nulls.astype(values.dtype) if values.dtype.kind == "f" else nulls)
        )
        if "scale_factor" in attributes or "add_offset" in attributes:
            values = values.astype(float) * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    column = Column(
        number,
        name,
        unit=str(attributes.get("unit") or attributes.get("units") or ""),
        description=str(attributes.get("description") or attributes.get("long_name") or ""),
        frame=frame_in_keywords(attributes),
    )
    return column, values
