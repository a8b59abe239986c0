"""One table turned into events, with the record of what was taken for what and which rows were left out."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from skyodds.events import energy, open_data
from skyodds.events.options import Options
from skyodds.events.types import SIMULATED_NOTE
from skyodds.support.arrays import Bools, Floats, Ints
from skyodds.support.errors import InputError
from skyodds.tables.angles import AngleColumn, read_angle, unit_option
from skyodds.tables.directions import Directions, find_directions, read_directions
from skyodds.tables.table import Column, InputTable

# Clocks that tell one event in two lists, and what makes Unix time of them (to within the leap seconds).
_CLOCKS = {"utc": 0, "utctime": 0, "unixtime": 0, "gpstime": 315_964_800}
_PLAUSIBLE_UNIX_TIME = (3e8, 4e9)
_FEWEST_TO_DOUBT = 5


@dataclass(frozen=True)
class Taken:
    """The columns that were taken for a quantity."""

    quantity: str
    columns: tuple[Column, ...]
    unit: str
    unit_assumed: bool


@dataclass
class Reading:
    """A table's `values` (log10e, and ra, dec, zenith and time where read), of which the rows in `kept` are events."""

    table: InputTable
    options: Options = field(default_factory=Options)
    values: dict[str, Floats] = field(default_factory=dict)
    taken: list[Taken] = field(default_factory=list)
    left_out: dict[str, Ints] = field(default_factory=dict)  # indices of rows, by reason
    kept: Bools = field(default_factory=lambda: np.ones(0, bool))

    def leave_out(self, rows: Bools | Ints, reason: str) -> None:
        """A row is counted once, under the first reason that applies."""
        indices = np.flatnonzero(rows) if rows.dtype == bool else rows
        indices = indices[self.kept[indices]]
        if len(indices):
            self.kept[indices] = False
            self.left_out[reason] = np.sort(np.append(self.left_out.get(reason, indices[:0]), indices))

    def of_events(self, name: str) -> Floats:
        return self.values[name] if self.kept.all() else self.values[name][self.kept]


def read_one(table: InputTable, options: Options, *, directions: bool, times: bool) -> Reading:
    """Read the energies of `table`; and its `directions` and zenith angles, and its `times` if it has any."""
    given = options
    selection = None
    is_open_data = open_data.is_open_data(table)
    if is_open_data:
        options = _with_open_data_columns(options)
        selection = open_data.select(table) if options.selection != "none" else None
    energy_column = energy.find_energy(table, options.energy_column)
    given_unit = energy.unit_option(options.energy_unit)
    if is_open_data and energy_column == table.named("sd_energy"):
        given_unit = energy.unit_option("EeV")
    found = _find_directions(table, options) if directions else None
    zenith = _find_zenith(table, options) if directions else None
    clock = next((column for name in _CLOCKS if (column := table.named(name))), None) if times else None
    columns = [energy_column, *(found.columns if found else ()), *(zenith.columns if zenith else ())]
    if twice := next((column for column in columns if columns.count(column) > 1), None):
        raise InputError(f"{table.name}: column {twice} is taken for two quantities. Give each a column of its own.")
    table.read_ahead(columns)
    if len(table) == 0:
        raise InputError(f"{table.name} has no rows. Give a table with a row for each event.")

    reading = Reading(table, given, kept=np.ones(len(table), bool))
    for reason, rows in selection.rejected.items() if selection else ():
        reading.leave_out(rows, reason)
    used = reading.kept.copy() if selection else None
    reading.values["log10e"], unit, assumed = energy.read_energy(table, energy_column, given_unit, used)
    reading.taken.append(Taken("energy", (energy_column,), str(unit), assumed))
    reading.leave_out(np.isnan(reading.values["log10e"]), "no energy")
    if found:
        reading.values["ra"], reading.values["dec"] = read_directions(table, found, used=used)
        reading.taken += [_taken(found.longitude), _taken(found.latitude)]
        reading.leave_out(np.isnan(reading.values["ra"]), "no direction")
    if zenith:
        _read_zenith(reading, zenith)
        if selection and selection.vertical and "zenith" in reading.values:
            open_data.keep_vertical(table, reading.values["zenith"])
    if clock:
        _read_times(reading, clock)
    if not reading.kept.any():
        reasons = ", ".join(f"{reason}: {len(rows):,}" for reason, rows in reading.left_out.items())
        raise InputError(f"{table.name} has no usable event ({reasons}). Check that the right columns are read.")
    if _says_simulated(table):
        table.notes.append(f"{table.name}: these {SIMULATED_NOTE}")
    return reading


def _says_simulated(table: InputTable) -> bool:
    """In its metadata, or in a comment, as plain text has no other place."""
    in_meta = any(str(table.meta.get(key)).lower() in ("true", "t") for key in ("simulated", "simulate"))
    return in_meta or bool(re.search(r"^\W*simulated *[:=] *true\W*$", table.remarks, re.IGNORECASE | re.MULTILINE))


def _with_open_data_columns(options: Options) -> Options:
    galactic = options.glon_column is not None or options.glat_column is not None
    defaults = {
        name: column
        for name, column in open_data.COLUMNS.items()
        if getattr(options, name) is None and not (galactic and name in ("ra_column", "dec_column"))
    }
    return replace(options, **defaults)


def _find_directions(table: InputTable, options: Options) -> Directions:
    return find_directions(
        table,
        ra_column=options.ra_column,
        dec_column=options.dec_column,
        glon_column=options.glon_column,
        glat_column=options.glat_column,
        angle_unit=unit_option(options.angle_unit),
    )


def _find_zenith(table: InputTable, options: Options) -> AngleColumn | None:
    if options.zenith_column is None:
        column = table.find("zenith", "zenith angle", "--zenith-column, or pass --zenith-column none")
    elif str(options.zenith_column).lower() == "none":
        return None
    else:
        column = table.choose(options.zenith_column, "--zenith-column")
    return AngleColumn.of(table, column, "zenith angle", unit_option(options.angle_unit)) if column else None


def _read_zenith(reading: Reading, angle: AngleColumn) -> None:
    table = reading.table
    try:
        zenith = read_angle(table, angle, 0, 180, reading.kept)
    except InputError as error:
        raise InputError(f"{error} To do without zenith angles, pass --zenith-column none.") from error
    blank = np.isnan(zenith)
    if blank.all():
        table.notes.append(f"{table.name}: column {angle} is blank, so the events have no zenith angles.")
        return
    if lost := np.count_nonzero(blank & reading.kept):
        table.warnings.append(
            f"{table.name}: rows that lack only the zenith angle are left out ({lost:,} of them). "
            "To keep them and do without zenith angles, pass --zenith-column none."
        )
    reading.leave_out(blank, "no zenith angle")
    if angle.assumed and np.count_nonzero(reading.kept) >= _FEWEST_TO_DOUBT and np.nanmax(zenith) <= np.pi:
        table.warnings.append(
            f"{table.name}: the zenith angles in column {angle} all look like radians, but are read as degrees. "
            "If they are radians, put (rad) after the column's name, or pass --angle-unit rad if all angles are."
        )
    reading.values["zenith"] = zenith
    reading.taken.append(_taken(angle))


def _read_times(reading: Reading, clock: Column) -> None:
    try:
        seconds = reading.table.numbers(clock) + _CLOCKS[clock.name.lower()]
    except InputError:
        return  # dates in words: events are then matched without their times
    known = seconds[reading.kept]
    if np.all((known > _PLAUSIBLE_UNIX_TIME[0]) & (known < _PLAUSIBLE_UNIX_TIME[1])):
        reading.values["time"] = seconds


def _taken(angle: AngleColumn) -> Taken:
    return Taken(angle.label, angle.columns, angle.unit, angle.assumed)
