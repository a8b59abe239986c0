"""VOTables, with the frames that their COOSYS elements state."""

import io
from collections.abc import Iterable
from functools import partial

import astropy.units as u
from astropy.io import votable
from astropy.io.votable import tree

from skyodds.support.errors import InputError
from skyodds.tables.frames import Frame, system_of
from skyodds.tables.memory import from_arrays
from skyodds.tables.parts import Part
from skyodds.tables.source import Source
from skyodds.tables.table import Column, InputTable, as_nulls
from skyodds.tables.units import cds_unit


def votable_parts(source: Source) -> list[Part]:
    with source.open() as stream:
        document = votable.parse(io.BytesIO(stream.read()), verify="ignore")
    parts = [
        Part(table.name or table.ID or "", number, partial(_read, source, document, table))
        for number, table in enumerate(document.iter_tables(), 1)
    ]
    if not parts:
        raise InputError(f"{source.name} is a VOTable with no table in it. Check the query that made it.")
    return parts


def _read(source: Source, document: tree.VOTableFile, table: tree.TableElement) -> InputTable:
    frames = {system.ID: _frame(system) for system in document.iter_coosys()}
    grouped = {
        entry.ref: group.ref
        for group in table.iter_groups()
        for entry in group.entries
        if isinstance(entry, tree.FieldRef)
    }
    columns = [
        Column(
            number,
            field.name,
            unit=_unit(field),
            ucd=field.ucd or "",
            description=" ".join((field.description or "").split()),
            frame=frames.get(field.ref) or frames.get(grouped.get(field.ID)) or Frame(),
            nulls=as_nulls(field.values.null),
        )
        for number, field in enumerate(table.fields, 1)
    ]
    resource = next((one for one in _resources(document.resources) if any(table is it for it in one.tables)), document)
    meta = {
        entry.name: entry.value for holder in (document, resource, table) for entry in (*holder.infos, *holder.params)
    }
    # A COOSYS that no column refers to is meant for all, if there is only one.
    claimed = {field.ref for field in table.fields} | set(grouped.values())
    nearest = resource.coordinate_systems or document.coordinate_systems
    if unclaimed := {_frame(system).completed() for system in nearest if system.ID not in claimed}:
        meta |= _keywords(unclaimed)
    read = from_arrays(source.name, "VOTable", columns, [table.array[name] for name in table.array.dtype.names], meta)
    if str(meta.get("QUERY_STATUS")).upper() == "OVERFLOW":
        read.warnings.append(f"{source.name} says that its query was cut off at a limit, so rows are missing.")
    return read


def _resources(resources: Iterable[tree.Resource]) -> list[tree.Resource]:
    return [one for resource in resources for one in (resource, *_resources(resource.resources))]


def _frame(system: tree.CooSys) -> Frame:
    name = system.system or "eq_FK5"  # the standard's default
    return Frame(system_of(name) or name, system.equinox or "")


def _keywords(frames: set[Frame]) -> dict[str, str]:
    known = [frame for frame in frames if frame.is_known and frame.system not in ("galactic", "supergalactic")]
    if len(known) > 1:
        return {"coosys": " or ".join(sorted(map(str, known)))}
    frame = (known or sorted(frames, key=str))[0]
    return {"coosys": frame.system, "equinox": frame.equinox}


def _unit(field: tree.Field) -> str:
    if field.unit is None:
        return ""
    return cds_unit(field.unit.name if isinstance(field.unit, u.UnrecognizedUnit) else str(field.unit))
