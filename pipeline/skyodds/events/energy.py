"""Finding a table's energy column and its unit, and turning it into log10(E/eV)."""

import re
from dataclasses import replace

import numpy as np

from skyodds.events.types import MAX_LOG10E
from skyodds.support.arrays import Bools, Floats
from skyodds.support.errors import InputError
from skyodds.tables.cells import is_blank, plain
from skyodds.tables.table import Column, ColumnChoice, InputTable
from skyodds.tables.units import EnergyUnit, energy_unit_of, is_unit

_EV, _EEV = EnergyUnit("eV", 0), EnergyUnit("EeV", 18)
_LOOKS_LIKE_EV = 1e15
_LOOKS_LIKE_LOG = (14, 22)
_SCALED_UNIT = re.compile(r"(?:\bunits? of|\bin|[(\[/])\s*((?:1e|10\^|10\*\*)\d+ ?eV)\b")  # not "above 1e19 eV"
_HIGHEST_PLAUSIBLE_EEV = 1000  # three times the most energetic cosmic ray on record


def find_energy(table: InputTable, choice: ColumnChoice | None) -> Column:
    if choice is not None:
        return table.choose(choice, "--energy-column")
    if column := table.find("energy", "energy", "--energy-column", any_rank=True):
        return column
    if table.unnamed_because:
        raise InputError(
            f"Cannot tell which column of {table.name} is which. {table.unnamed_because} Correct the header, or give "
            "columns by number, counted from 1, as in --energy-column 3 --ra-column 1 --dec-column 2."
        )
    raise InputError(
        f"{table.name} has no energy column, and this method needs energies: it compares spectra. "
        f"{table.describe_columns()} If one of them is the energy, name it with --energy-column."
    )


def unit_option(energy_unit: object) -> EnergyUnit | None:
    """The unit that a user gave to --energy-unit."""
    if energy_unit is None:
        return None
    unit = energy_unit_of(str(energy_unit))
    if unit is None:
        raise InputError(
            f"--energy-unit {energy_unit} is not a unit of energy. Give one such as eV, GeV or EeV, or log10eV for "
            "log10(E/eV)."
        )
    return unit


def read_energy(
    table: InputTable, column: Column, given: EnergyUnit | None, used: Bools | None = None
) -> tuple[Floats, EnergyUnit, bool]:
    """log10(E/eV), NaN where a cell is blank or its row is not `used`; the unit; and whether that was assumed."""
    values = table.numbers(column)
    if used is not None:
        values[~used] = np.nan
    if given is not None:
        given = replace(given, log=given.log or column.meaning.log)
    stated = _stated_unit(table, column, given)
    unit = stated or given
    log = unit.log if unit else column.meaning.log
    table.refuse(
        np.isinf(values) if log else np.isinf(values) | (values <= 0),
        values,
        f"the energy {{value}} in column {column} is impossible: it must be positive and finite. Correct it, or leave "
        "the cell blank. For logarithms, give a unit such as --energy-unit log10EeV.",
    )
    assumed = unit is None
    unit = unit or _assume_unit(table, column, values)
    limit = (MAX_LOG10E - unit.log10_ev) * (np.log(10) if log == "ln" else 1)
    table.refuse(
        values > (limit if log else 10 ** min(limit, 300)),
        values,
        f"the energy {{value}} in column {column}, read as {unit}, is impossible: it is above 1e{MAX_LOG10E:g} eV. "
        "Correct it or the column's unit, or give --energy-unit.",
    )
    if log == "ln":
        values /= np.log(10)
    elif not log:
        np.log10(values, out=values)
    values += unit.log10_ev
    return values, unit, assumed


def _stated_unit(table: InputTable, column: Column, given: EnergyUnit | None) -> EnergyUnit | None:
    written = [text for text in (column.unit, column.meaning.unit) if not is_blank(text) and text != "dex"]
    units = [replace(unit, log=unit.log or column.meaning.log) for text in written if (unit := energy_unit_of(text))]
    if len({unit.log10_ev for unit in units}) != 1:
        if written and given is None:
            raise InputError(
                f"{table.name}: column {column} is the energy, but '{' and '.join(written)}' is not one known unit of "
                "energy. Give --energy-unit, or choose another column with --energy-column."
            )
        return None
    stated = units[0]
    if given is not None and given.log10_ev == stated.log10_ev:
        return replace(stated, log=stated.log or given.log)
    if given is not None:
        table.warnings.append(
            f"{table.name}: column {column} says that it is in {stated}, so --energy-unit is not used for it."
        )
    return stated


def _assume_unit(table: InputTable, column: Column, values: Floats) -> EnergyUnit:
    if np.isnan(values).all():
        return _EEV
    low, high = np.nanmin(values), np.nanmax(values)
    start = f"{table.name}: column {column} states no unit, and its values ({low:.6g} to {high:.6g})"
    if column.meaning.log:
        if column.meaning.log == "ln" or low < _LOOKS_LIKE_LOG[0]:
            raise InputError(f"{start} may be logarithms of E/eV, E/GeV or E/EeV. Say which, as in --energy-unit GeV.")
        unit = replace(_EV, log="log10")
    elif _LOOKS_LIKE_LOG[0] <= low and high <= _LOOKS_LIKE_LOG[1]:
        raise InputError(
            f"{start} could be log10(E/eV) or EeV. Which? Give --energy-unit log10eV or --energy-unit EeV."
        )
    elif high >= _LOOKS_LIKE_EV:
        if low < _LOOKS_LIKE_EV * 1e-6:
            raise InputError(f"{start} look like a mixture of units. Write them in one, and give it to --energy-unit.")
        unit = _EV
    else:
        unit = _EEV
        if mentioned := _other_unit_mentioned(table):
            raise InputError(
                f"{start} would be read as EeV, but the file speaks of {mentioned}. Say which it is with --energy-unit."
            )
        if high > _HIGHEST_PLAUSIBLE_EEV:
            table.warnings.append(
                f"{start} are too high for cosmic rays in EeV. If they are not EeV, give --energy-unit."
            )
    table.notes.append(
        f"{table.name}: column {column} states no unit and is read as {unit}; --energy-unit changes that."
    )
    return unit


def _other_unit_mentioned(table: InputTable) -> str | None:
    """A unit other than EeV in a column of units, or in remarks that never speak of EeV."""
    cells = {cell for one in table.columns if one.is_text and "unit" in one.name.lower() for cell in table.text(one)}
    in_cells = {unit.name for cell in cells if is_unit(cell) and (unit := energy_unit_of(cell))} - {"EeV"}
    in_remarks = set(re.findall(r"\b[kMGTPE]eV\b", table.remarks))
    scaled = [unit for text in _SCALED_UNIT.findall(plain(table.remarks)) if (unit := energy_unit_of(text))]
    in_remarks |= {unit.name for unit in scaled if unit.log10_ev != _EEV.log10_ev}
    return min(in_cells or (set() if "EeV" in in_remarks else in_remarks), default=None)
