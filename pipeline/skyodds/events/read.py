"""Reading one or several event lists into one sample."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import astropy.units as u
import numpy as np

from skyodds.events.from_table import Options, Reading, read_one
from skyodds.events.merging import doubt_repeated_rows, leave_out_repeated_files, merge
from skyodds.events.types import Events, InputFile, Origin
from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError, warn
from skyodds.tables.read import read_table


def read_events(
    *sources: Any,
    energy_unit: str | u.UnitBase | None = None,
    angle_unit: str | u.UnitBase | None = None,
    energy_column: str | int | None = None,
    ra_column: str | int | None = None,
    dec_column: str | int | None = None,
    glon_column: str | int | None = None,
    glat_column: str | int | None = None,
    zenith_column: str | int | None = None,
    selection: str | None = None,
) -> Events:
    """Read event lists into one sample. Published lists need no keywords.

    Parameters
    ----------
    sources
        File names, lists of them, or tables in memory: an astropy Table, a DataFrame, a dict of columns, or Events.
    energy_unit
        For an energy column that states none: ``"EeV"``, ``u.GeV``, or ``"log10eV"`` for log10(E/eV).
    angle_unit
        For angles that state none: ``"deg"`` (the default), ``"rad"``, or ``"hour"`` for RA in hours.
    energy_column, ra_column, dec_column, glon_column, glat_column, zenith_column
        A column's name, or its number counted from 1. ``zenith_column="none"`` does without zenith angles.
    selection
        ``"none"`` reads an Auger Open Data summary without the collaboration's selection.

    Returns
    -------
    Events
        Their ``origin`` counts the rows left out, by reason, and holds each decision taken and each warning.
    """
    options = Options(
        energy_unit=energy_unit,
        angle_unit=angle_unit,
        energy_column=energy_column,
        ra_column=ra_column,
        dec_column=dec_column,
        glon_column=glon_column,
        glat_column=glat_column,
        zenith_column=zenith_column,
        selection=selection,
    )
    return read_sample(sources, options)[0]


def as_events(events: Any) -> Events:
    """`events` itself if it is Events, and otherwise what `read_events` makes of it."""
    return events if isinstance(events, Events) else read_events(events)


def read_energies(
    *sources: Any, energy_unit: str | u.UnitBase | None = None, energy_column: str | int | None = None
) -> tuple[Floats, Origin]:
    """log10(E/eV) of event lists that need not have directions. An array with a unit of energy is such a list."""
    if len(sources) == 1 and isinstance(sources[0], Events):
        return sources[0].log10e, sources[0].origin
    options = Options(energy_unit=energy_unit, energy_column=energy_column)
    readings = _read_each(sources, options, directions=False)
    return _joined(readings, "log10e"), _origin(readings, options, [])


def read_sample(sources: Any, options: Options) -> tuple[Events, list[Reading]]:
    """The events, and how each source was read."""
    readings = _read_each(sources, options, directions=True)
    for reading in readings:
        doubt_repeated_rows(reading)
    doubts = merge(readings) if len(readings) > 1 else []
    names = [name for name in ("ra", "dec", "log10e", "zenith") if all(name in one.values for one in readings)]
    origin = _origin(readings, options, doubts)
    return Events(**{name: _joined(readings, name) for name in names}, origin=origin), readings


def _read_each(sources: Any, options: Options, *, directions: bool) -> list[Reading]:
    each = list(_flattened(sources))
    if not each:
        raise InputError("No event list was given. Give a file name or a table.")
    several = len(each) > 1
    tables = (
        read_table(source, name=f"table {number}" if several else "the table") for number, source in enumerate(each, 1)
    )
    readings = [read_one(table, options, directions=directions, times=several and directions) for table in tables]
    leave_out_repeated_files(readings)
    return readings


def _flattened(sources: Any) -> Iterator[Any]:
    for source in sources:
        if isinstance(source, list | tuple | Iterator):
            yield from _flattened(source)
        elif isinstance(source, Events):
            yield source.to_table()
        else:
            yield {"energy": source} if isinstance(source, u.Quantity) else source


def _joined(readings: list[Reading], name: str) -> Floats:
    """One quantity of all events. The readings give theirs up, so that it is never held twice for long."""
    parts = [reading.of_events(name) for reading in readings]
    for reading in readings:
        del reading.values[name]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _origin(readings: list[Reading], options: Options, doubts: list[str]) -> Origin:
    dropped: Counter[str] = Counter()
    for reading in readings:
        dropped.update({reason: len(rows) for reason, rows in reading.left_out.items()})
    tables = [reading.table for reading in readings]
    warnings = tuple(dict.fromkeys([*(text for table in tables for text in table.warnings), *doubts]))
    for text in warnings:
        warn(text)
    return Origin(
        files=tuple(InputFile(table.name, table.sha256) for table in tables),
        n_dropped=dict(dropped),
        notes=tuple(dict.fromkeys(note for table in tables for note in table.notes)),
        warnings=warnings,
        options=options.flags(),
    )
