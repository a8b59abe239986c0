"""Finding a table's energy column and its unit, and turning it into log10(E/eV)."""

import re
from dataclasses import replace

import numpy as np

from skyodds.events.types import MAX_LOG10E
from skyodds.support.arrays import Bools, Floats
from skyodds.support.errors import InputError
from skyodds.tables.cells import plain
from skyodds.tables.table import Column, ColumnChoice, InputTable
from skyodds.tables.units import EnergyUnit, energy_unit_of, is_unit

_EV = EnergyUnit("eV", 0)
_EEV = EnergyUnit("EeV", 18)
_LOOKS_LIKE_EV = 1e15
_LOOKS_LIKE_LOG = (14, 22)
# A unit where remarks would state one: "in 10^19 eV" or "[0.001 EeV]", and not "above 1e19 eV".
_UNIT_IN_REMARK = re.compile(
    r"(?:\bunits? of|\b[Uu]nits? *[:=].*?|\bin|[(\[/])\s*([x×]?[\d.][\d.e^*{}+-]* ?[kMGTPEZ]?eV)\b"
)
_HIGHEST_PLAUSIBLE_EEV = 1000  # three times the most energetic cosmic ray on record
_PLACEHOLDER = re.compile(r"9{3,}(\.9*)?")


def find_energy(table: InputTable, choice: ColumnChoice | None) -> Column:
    if choice is not None:
        return table.choose(choice, "--energy-column")
    if column := table.find("energy", "energy", "--energy-column", any_rank=True):
        return column
    if table.unnamed_because:
        raise InputError(
            f"Cannot tell which column of {table.name} is which. {table.unnamed_because} Correct the header, or give "
            "columns by number, counted from 1, as in --energy-column 3 --ra-column 1 --dec-column 2 --energy-unit EeV."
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
        given = replace(given, log=given.log or column.log)
    stated = _stated_unit(table, column, given)
    unit = stated or given
    log = unit.log if unit else column.log
    as_logarithms = f"If the column holds logarithms, give --energy-unit log10{(unit or _EEV).name.replace(' ', '*')}."
    table.refuse(
        np.isinf(values) if log else np.isinf(values) | (values <= 0),
        values,
        f"the energy {{value}} in column {column} is impossible: it must be positive and finite. Correct it, or write "
        f"nan to leave the row out.{'' if log else ' ' + as_logarithms}",
    )
    assumed = unit is None
    unit = unit or _assume_unit(table, column, values)
    limit = (MAX_LOG10E - unit.log10_ev) * (np.log(10) if log == "ln" else 1)
    table.refuse(
        values > (limit if log else 10 ** min(limit, 300)),
        values,
        f"the energy {{value}} in column {column}, read as {unit}, is impossible: it is above 1e{MAX_LOG10E:g} eV. "
        f"Correct it, or {'the unit that the file states' if stated else 'give its unit with --energy-unit'}.",
    )
    _doubt_placeholder(table, column, values)
    if log == "ln":
        values /= np.log(10)
    elif not log:
        np.log10(values, out=values)
    values += unit.log10_ev
    return values, unit, assumed


def _doubt_placeholder(table: InputTable, column: Column, values: Floats) -> None:
    highest = np.fmax.reduce(values, initial=0)
    if _PLACEHOLDER.fullmatch(f"{highest:.10g}"):
        table.warnings.append(
            f"{table.where(int(np.nanargmax(values)))}: the highest energy, {highest:.10g} in column {column}, looks "
            "like a mark for a missing value, but is read as an energy. If it is such a mark, write nan in its place."
        )


def _stated_unit(table: InputTable, column: Column, given: EnergyUnit | None) -> EnergyUnit | None:
    written = column.stated_units
    units = [replace(unit, log=unit.log or column.log) for text in written if (unit := energy_unit_of(text))]
    if len({unit.log10_ev for unit in units}) != 1 or (len(units) < len(written) and written[0].startswith("[")):
        if written and given is None:
            bare = written[0].strip("[]")
            may_be_log = written[0].startswith("[") and is_unit(bare)
            choice = f"log10{bare} if the brackets mean a logarithm, as at CDS, or else --energy-unit {bare}"
            cure = choice if may_be_log else "with the right one, or choose another column with --energy-column"
            raise InputError(
                f"{table.name}: column {column} is the energy, but '{' and '.join(written)}' is not one known unit of "
                f"energy. Give --energy-unit {cure}."
            )
        return None
    stated = replace(units[0], log=next((unit.log for unit in units if unit.log), ""))
    if not column.unit and not column.meaning.unit:
        table.notes.append(f"{table.name}: column {column} is read as {stated}, as its description says.")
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
    low = np.nanmin(values)
    high = np.nanmax(values)
    start = f"{table.name}: column {column} states no unit, and its values ({low:.6g} to {high:.6g})"
    if column.log:
        if column.log == "ln" or low < _LOOKS_LIKE_LOG[0]:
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
    """A unit other than EeV in a column of units, or in remarks that speak of no plain EeV as the energy's."""
    cells = {cell for one in table.columns if one.is_text and "unit" in one.name.lower() for cell in table.text(one)}
    in_cells = {unit.name for cell in cells if is_unit(cell) and (unit := energy_unit_of(cell))} - {"EeV"}
    named = set(re.findall(r"\b[kMGTPE]eV\b", table.remarks))
    scaled = [unit for text in _UNIT_IN_REMARK.findall(plain(table.remarks)) if (unit := energy_unit_of(text))]
    # "(57 EeV)" is a threshold; a unit is a power of ten.
    others = {unit.name for unit in scaled if unit.log10_ev != _EEV.log10_ev and unit.log10_ev % 1 == 0}
    of_the_energy = {name for name in others if re.search(rf"(?i:energ).*{re.escape(name)}", table.remarks)}
    return min(in_cells or (of_the_energy if "EeV" in named else named | others), default=None)
