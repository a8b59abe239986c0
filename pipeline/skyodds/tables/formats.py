"""Formats that a library reads: ECSV, VOTable, journals' and IPAC tables, Parquet, HDF5 and numpy's own."""

import io
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.table.meta import get_header_from_yaml

from skyodds.support.errors import InputError
from skyodds.tables.dialect import Dialect
from skyodds.tables.layout import Layout
from skyodds.tables.memory import ArrayTable, from_astropy
from skyodds.tables.source import Source
from skyodds.tables.table import Column, InputTable
from skyodds.tables.text import TextTable


def read_ecsv(source: Source, head: list[str]) -> InputTable:
    """astropy reads the header; the rows go through the text reader, which is far faster and knows their lines."""
    top = next((number for number, line in enumerate(head) if line.strip() and not line.startswith("#")), len(head))
    described = "\n".join(head[:top])
    if top == len(head) or "SkyCoord" in described or "subtype" in described or "data_mask" in described:
        return read_with_astropy(source, "ascii.ecsv", "ECSV")
    empty = Table.read(head[: top + 1], format="ascii.ecsv")
    dialect = Dialect("," if "delimiter: ','" in described or 'delimiter: ","' in described else None)
    if [name.strip() for name in dialect.split(head[top])] != empty.colnames:
        return read_with_astropy(source, "ascii.ecsv", "ECSV")
    columns = from_astropy(empty, source.name, "ECSV").columns
    layout = Layout(dialect, len(columns), top + 1, empty.colnames, [column.unit for column in columns])
    return TextTable(source, layout, head, "ECSV", empty.meta)


def read_with_astropy(source: Source, astropy_format: str, format: str) -> InputTable:
    with source.open_text() as stream:
        lines = stream.read().removesuffix("\n").split("\n")
    return from_astropy(Table.read(lines, format=astropy_format, guess=False), source.name, format)


def read_votable(source: Source) -> InputTable:
    from astropy.io import votable

    with source.open() as stream:
        tables = list(votable.parse(io.BytesIO(stream.read()), verify="ignore").iter_tables())
    if not tables:
        raise InputError(f"{source.name} is a VOTable with no table in it. Check the query that made it.")
    chosen = next((table for table in tables if (table.name or "").lower() == "events"), tables[0])
    table = chosen.to_table(use_names_over_ids=True)
    table.meta.update({parameter.name: parameter.value for parameter in chosen.params})
    return from_astropy(table, source.name, "VOTable")


def read_npy(source: Source) -> InputTable:
    with source.open() as stream:
        array = np.load(io.BytesIO(stream.read()), allow_pickle=False)
    return from_astropy(Table(array, copy=False), source.name, "numpy array")


def read_parquet(source: Source) -> InputTable:
    """With pyarrow alone: astropy's own reader needs pandas, and reads every column."""
    parquet = _extra("pyarrow.parquet", "parquet", source)
    with source.open() as stream:
        file = parquet.ParquetFile(stream)
        schema, length = file.schema_arrow, file.metadata.num_rows
    described = (schema.metadata or {}).get(b"table_meta_yaml")
    header = get_header_from_yaml(described.decode().split("\n")) if described else {}
    units = {entry["name"]: entry.get("unit") for entry in header.get("datatype", [])}
    meta = dict(header.get("meta", {}))
    for stored in meta.pop("__serialized_columns__", {}).values():
        if "equinox" in stored:  # of a SkyCoord
            meta["equinox"] = stored["equinox"].value
    columns = [
        Column(
            number,
            field.name,
            units.get(field.name) or (field.metadata or {}).get(b"unit", b"").decode(),
            is_text="string" in str(field.type) or "binary" in str(field.type),
        )
        for number, field in enumerate((field for field in schema if not field.name.endswith(".mask")), 1)
    ]

    def load_one(file: Any, name: str) -> Any:
        values = file.read([name], use_threads=False).column(0).to_numpy()
        return np.ma.MaskedArray(values, load_one(file, f"{name}.mask")) if f"{name}.mask" in schema.names else values

    def load(some: Sequence[Column]) -> list[Any]:
        with source.open() as stream:
            try:
                return [load_one(parquet.ParquetFile(stream), column.name) for column in some]
            except ValueError as error:
                raise source.damaged(error) from error

    return ArrayTable(source.name, "Parquet", columns, meta, length=length, load=load)


def read_hdf5(source: Source) -> InputTable:
    """A dataset of records, or a group with a dataset for each column: the one named events, or else the only one."""
    h5py = _extra("h5py", "hdf5", source)

    def columns_in(group: Any) -> dict[str, Any]:
        items = {name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}
        plain = {name: item for name, item in items.items() if isinstance(item, h5py.Dataset) and item.ndim == 1}
        return {name: item for name, item in plain.items() if not item.dtype.names and "__table_column" not in name}

    with source.open() as stream, h5py.File(stream, "r") as file:
        paths = ["/"]
        file.visit(paths.append)
        tables = [
            path
            for path in paths
            if (columns_in(file[path]) if isinstance(file[path], h5py.Group) else file[path].dtype.names)
        ]
        tables = [path for path in tables if path.split("/")[-1].lower() == "events"] or tables
        if len(tables) != 1:
            raise InputError(
                f"{source.name} holds {len(tables)} tables{': ' if tables else ''}{', '.join(tables[:10])}. "
                "Give a file with one table, or with one named events."
            )
        item = file[tables[0]]
        if isinstance(item, h5py.Dataset):
            table = Table.read(file, path=tables[0], format="hdf5")
        else:
            table = Table(meta=dict(item.attrs))
            for name, dataset in columns_in(item).items():
                unit = dataset.attrs.get("unit", dataset.attrs.get("units"))
                table[name] = dataset[()]
                table[name].unit = unit.decode() if isinstance(unit, bytes) else unit
    return from_astropy(table, source.name, f"HDF5, {tables[0]}")


def _extra(module: str, extra: str, source: Source) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'Reading {source.name} needs {module.split(".")[0]}. In the skyodds folder, run: pip install ".[{extra}]"'
        ) from error
