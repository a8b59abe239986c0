"""Reading one or several event lists into one sample."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import astropy.units as u
import numpy as np

from skyodds.events.from_table import Reading, read_one
from skyodds.events.merging import doubt_repeated_rows, leave_out_repeated_files, merge
from skyodds.events.options import EventSource, UnitLike, with_options
from skyodds.events.types import Events, InputFile, Origin
from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError, warn
from skyodds.tables.choice import PerFile, Place
from skyodds.tables.parts import TableChoice
from skyodds.tables.problems import Problems
from skyodds.tables.read import TableLike, read_table
from skyodds.tables.table import ColumnChoice


def read_events(
    *sources: TableLike,
    energy_unit: PerFile[UnitLike] = None,
    angle_unit: PerFile[UnitLike] = None,
    energy_column: PerFile[ColumnChoice] = None,
    ra_column: PerFile[ColumnChoice] = None,
    dec_column: PerFile[ColumnChoice] = None,
    glon_column: PerFile[ColumnChoice] = None,
    glat_column: PerFile[ColumnChoice] = None,
    zenith_column: PerFile[ColumnChoice] = None,
    selection: PerFile[str] = None,
    table: PerFile[TableChoice] = None,
) -> Events:
    """Read event lists into one sample. Published lists need no keywords.

    Each keyword takes one value for all lists, or a list with a value for each, where None or ``"auto"`` stands for
    a list that needs none.

    Parameters
    ----------
    *sources : path, table, Events, or a list of these
        File names, or tables in memory: an astropy Table, a DataFrame, a dict of columns or a structured array.
    energy_unit : str or astropy unit, optional
        For an energy column that states none: ``"EeV"``, ``u.GeV``, or ``"log10eV"`` for log10(E/eV).
    angle_unit : str or astropy unit, optional
        For angles that state none: ``"deg"`` (the default), ``"rad"``, or ``"hour"`` for RA in hours.
    energy_column, ra_column, dec_column, glon_column, glat_column, zenith_column : str or int, optional
        A column's name, or its number counted from 1. ``zenith_column="none"`` does without zenith angles.
    selection : str, optional
        ``"none"`` reads an Auger Open Data summary without the collaboration's selection.
    table : str or int, optional
        The HDU, HDF5 group, ROOT tree or other table of a file that holds several, by name or number.

    Returns
    -------
    Events
        Their ``origin`` counts the rows left out, by reason, and holds each decision taken and each warning.

    Raises
    ------
    InputError
        If a list cannot be read, or leaves its meaning open. The message names every such point, and its cure.

    Examples
    --------
    >>> south = {"ra": [201.4, 11.9], "dec": [-43.0, -25.3], "energy": [50.0, 100.0]}
    >>> north = {"ra": [149.0], "dec": [69.7], "energy": [2e4]}
    >>> events = skyodds.read_events(south, north, energy_unit=["EeV", "PeV"])
    >>> events.log10e.round(2).tolist()
    [19.7, 20.0, 19.3]
    """
    each = with_options(
        _flattened(sources),
        energy_unit=energy_unit,
        angle_unit=angle_unit,
        energy_column=energy_column,
        ra_column=ra_column,
        dec_column=dec_column,
        glon_column=glon_column,
        glat_column=glat_column,
        zenith_column=zenith_column,
        selection=selection,
        table=table,
    )
    return read_sample(each)[0]


def as_events(events: TableLike) -> Events:
    """`events` itself if it is Events, and otherwise what `read_events` makes of it."""
    return events if isinstance(events, Events) else read_events(events)


def read_energies(
    *sources: TableLike,
    energy_unit: PerFile[UnitLike] = None,
    energy_column: PerFile[ColumnChoice] = None,
    table: PerFile[TableChoice] = None,
) -> tuple[Floats, Origin]:
    """log10(E/eV) of event lists that need not have directions. An array with a unit of energy is such a list."""
    if len(sources) == 1 and isinstance(sources[0], Events):
        return sources[0].log10e, sources[0].origin
    each = with_options(_flattened(sources), energy_unit=energy_unit, energy_column=energy_column, table=table)
    readings = _read_each(each, directions=False)
    return _joined(readings, "log10e"), _origin(readings, [])


def read_sample(sources: Sequence[EventSource]) -> tuple[Events, list[Reading]]:
    """The events, and how each source was read."""
    readings = _read_each(sources, directions=True)
    for reading in readings:
        doubt_repeated_rows(reading)
    doubts = merge(readings) if len(readings) > 1 else []
    names = [name for name in ("ra", "dec", "log10e", "zenith") if all(name in one.values for one in readings)]
    origin = _origin(readings, doubts)
    return Events(**{name: _joined(readings, name) for name in names}, origin=origin), readings


def _read_each(sources: Sequence[EventSource], *, directions: bool) -> list[Reading]:
    if not sources:
        raise InputError("No event list was given. Give a file name or a table.")
    several = len(sources) > 1
    readings = []
    problems = Problems()
    for number, one in enumerate(sources, 1):
        place = one.place or Place(number - 1, len(sources))
        with problems.gathered(), place.advising():
            name = f"table {number}" if several else "the table"
            table = read_table(_as_table(one.source), name=name, table=one.options.table)
            readings.append(read_one(table, one.options, directions=directions, times=several and directions))
            table.warnings[:] = map(place.advice, table.warnings)
    problems.raise_any()
    leave_out_repeated_files(readings)
    return readings


def _flattened(sources: Iterable[TableLike]) -> list[TableLike]:
    found = []
    for source in sources:
        found += _flattened(source) if isinstance(source, list | tuple | Iterator) else [source]
    return found


def _as_table(source: TableLike) -> TableLike:
    if isinstance(source, Events):
        return source.to_table()
    return {"energy": source} if isinstance(source, u.Quantity) else source


def _joined(readings: list[Reading], name: str) -> Floats:
    """One quantity of all events. The readings give theirs up, so that it is never held twice for long."""
    parts = [reading.of_events(name) for reading in readings]
    for reading in readings:
        del reading.values[name]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _origin(readings: list[Reading], doubts: list[str]) -> Origin:
    dropped: Counter[str] = Counter()
    for reading in readings:
        dropped.update({reason: len(rows) for reason, rows in reading.left_out.items()})
    tables = [reading.table for reading in readings]
    warnings = tuple(dict.fromkeys([*(text for table in tables for text in table.warnings), *doubts]))
    for text in warnings:
        warn(text)
    flags = tuple(reading.options.flags() for reading in readings)
    return Origin(
        files=tuple(InputFile(table.name, table.sha256) for table in tables),
        n_dropped=dict(dropped),
        notes=tuple(dict.fromkeys(note for table in tables for note in table.notes)),
        warnings=warnings,
        options={flag: value for flag, value in flags[0].items() if all(own.get(flag) == value for own in flags)},
        file_options=flags,
    )
