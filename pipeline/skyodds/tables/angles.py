"""One angle of a table, in whatever unit or sexagesimal form, as degrees."""

import re
from dataclasses import dataclass

import numpy as np

from skyodds.support.arrays import Bools, Floats
from skyodds.support.errors import InputError
from skyodds.tables.cells import is_blank, parse_sexagesimal, plain
from skyodds.tables.table import Column, InputTable
from skyodds.tables.units import angle_unit_of, degrees_per

# Journals' tables give an angle a column for each part, and one for the sign, which -00 would lose.
_STEMS = {"ra": "ra", "dec": "de(cl?)?"}
_PART = {
    "hour": "h|hh|hrs?|hours?",
    "deg": "d|dd|deg|degrees?",
    "minutes": "m|mm|am|(arc)?min(ute)?s?",
    "seconds": "s|ss|as|(arc)?sec(ond)?s?",
    "sign": "-|sign|sgn",
    "plain": "",
}
_SIGN_NAME = re.compile(r"d?sign|n/?s|hemisphere", re.IGNORECASE)
_SIGNS = [{"-"}, {"+", "-"}]
_ROUNDED_RADIANS = 0.03  # degrees by which 1.571 and 6.284 overshoot


@dataclass
class AngleColumn:
    """An angle's column (or its whole, minutes and seconds) and unit. Reading sexagesimal cells settles the unit."""

    label: str  # "declination"
    columns: tuple[Column, ...]
    unit: str  # as `angle_unit_of` spells it
    assumed: bool = False  # neither the file nor the user gave the unit
    may_be_hours: bool = False
    sign: Column | None = None  # of a declination in parts

    @classmethod
    def of(
        cls, table: InputTable, column: Column, label: str, given_unit: str | None, *, may_be_hours: bool = False
    ) -> "AngleColumn":
        """The unit is the one that the column states, or else `given_unit`, or else degrees."""
        if given_unit == "hour" and not may_be_hours:
            given_unit = "deg"
        written = column.stated_units
        stated = {unit for text in written if (unit := angle_unit_of(text))}
        stated -= {unit.rpartition(" ")[2] for unit in stated if " " in unit}  # RAdeg may be in 0.1 deg
        if len(stated) != 1 and written and given_unit is None:
            cure = table.cure("Give --angle-unit deg, rad or hour.", "State deg, rad or hour in its place.")
            raise InputError(
                f"{table.name}: column {column} is the {label}, but '{' and '.join(written)}' is not one known unit "
                f"of angle. {cure}"
            )
        unit = stated.pop() if len(stated) == 1 else given_unit
        if given_unit not in (None, unit):
            table.warnings.append(
                f"{table.name}: column {column} says that it is in {unit}, so --angle-unit is not used."
            )
        return cls(label, _with_its_parts(table, column, label), unit or "deg", unit is None, may_be_hours)

    def __str__(self) -> str:
        return ", ".join(map(str, self.columns))


def unit_option(angle_unit: object) -> str | None:
    """The plain spelling of what a user gave to --angle-unit."""
    if angle_unit is None:
        return None
    unit = angle_unit_of(str(angle_unit))
    if unit is None:
        raise InputError(f"--angle-unit {angle_unit} is not known. Give deg, rad, or hour (for RA in hours).")
    return unit


def find_split_angle(table: InputTable, quantity: str, label: str) -> AngleColumn | None:
    """From names such as RAh RAm RAs, or Dec_deg Dec_min Dec_sec."""
    if quantity not in _STEMS:
        return None

    def part(name: str, of: str = quantity) -> Column | None:
        pattern = re.compile(f"{_STEMS[of]}[ _.]?({_PART[name]})", re.IGNORECASE)
        return next((column for column in table.columns if pattern.fullmatch(column.name)), None)

    seconds = part("seconds")
    minutes = part("minutes") if seconds or part("hour", of="ra") else None  # otherwise ra_min is rather a limit
    usual, other = ("hour", "deg") if quantity == "ra" else ("deg", "hour")
    unit = other if part(other) and not part(usual) else usual
    whole = part(unit) or (part("plain") if seconds else None)
    if whole is None or (minutes is None and (seconds or whole.meaning.quantity)):
        return None
    if minutes and not whole.is_text and np.any(table.numbers(whole) % 1 > 0):
        return None
    parts = tuple(column for column in (whole, minutes, seconds) if column)
    sign = (part("sign") or _signs_beside(table, whole)) if quantity == "dec" else None
    return AngleColumn(label, parts, unit, sign=sign)


def _signs_beside(table: InputTable, degrees: Column) -> Column | None:
    """For degrees without a sign of their own: a column that is named for it, or one of signs just before them."""
    if any(plain(cell).startswith(("+", "-")) for cell in table.text(degrees)):
        return None
    for column in table.columns:
        is_before = column.number == degrees.number - 1 and set(map(plain, table.text(column))) - {""} in _SIGNS
        if is_before or _SIGN_NAME.fullmatch(column.name):
            return column
    return None


def read_angle(table: InputTable, angle: AngleColumn, low: float, high: float, used: Bools | None = None) -> Floats:
    """Degrees from `low` to `high`; NaN where the cell is blank or the row is not `used`."""
    column = angle.columns[0]
    if len(angle.columns) > 1 or angle.sign:
        values = _joined(table, angle)
    else:
        values = _from_text(table, angle) if column.is_text else table.numbers(column)
    if used is not None:
        values[~used] = np.nan
    scale = degrees_per(angle.unit)
    slack = _ROUNDED_RADIANS if angle.unit == "rad" else 0
    table.refuse(
        (values < (low - slack) / scale) | (values > (high + slack) / scale),
        values,
        f"the {angle.label} {{value}} {angle.unit} in column {angle} is impossible: it must lie from {low:g} to "
        f"{high:g} degrees. Correct it, or check that this is the right column and unit.",
    )
    if scale != 1:
        np.clip(np.multiply(values, scale, out=values), low, high, out=values)
    return values


def _with_its_parts(table: InputTable, column: Column, label: str) -> tuple[Column, ...]:
    """`column`, and those of its minutes and seconds if spaces part them."""
    for split in table.split_angles:
        if column.number == split[0].number:
            return (column, *split[1:])
        if column.number in (part.number for part in split):
            firsts = " and ".join(str(one[0].number) for one in table.split_angles)
            raise InputError(
                f"{table.name}: column {column} is taken for the {label}, but holds the minutes or seconds of an angle "
                f"that is written with spaces. Give each angle by the number of its first part: here {firsts}."
            )
    return (column,)


def _joined(table: InputTable, angle: AngleColumn) -> Floats:
    whole, *parts = (table.numbers(column) for column in angle.columns)
    values = np.abs(whole)
    for place, part in enumerate(parts, 1):
        table.refuse((part < 0) | (part > 60), part, f"the {angle.label} has {{value}} minutes or seconds. Correct it.")
        values += part / 60**place
    negative = np.signbit(whole)
    if angle.sign:
        negative |= np.array([plain(cell)[:1] in ("-", "S") for cell in table.text(angle.sign)], bool)
    if any(angle.columns[0].number == split[0].number for split in table.split_angles):
        _settle_sexagesimal_unit(table, angle, values, "")
    return np.where(negative, -values, values)


def _from_text(table: InputTable, angle: AngleColumn) -> Floats:
    column = angle.columns[0]
    cells = table.text(column)
    parsed = [parse_sexagesimal(cell) for cell in cells]
    if not any(parsed):
        return table.numbers(column)
    values = np.full(len(cells), np.nan)
    marks = set()
    for row, (cell, result) in enumerate(zip(cells, parsed, strict=True)):
        if result is not None:
            values[row] = result[0]
            marks.add(result[1])
        if (result is None and not is_blank(cell)) or len(marks) > 1:
            example = next(cell for cell, result in zip(cells, parsed, strict=True) if result)
            raise InputError(
                f"{table.where(row)}: the {angle.label} '{cell[:40]}' in column {column} is not an angle written like "
                f"'{example[:40]}'. Write all of the column in one way."
            )
    _settle_sexagesimal_unit(table, angle, values, marks.pop())
    return values


def _settle_sexagesimal_unit(table: InputTable, angle: AngleColumn, values: Floats, mark: str) -> None:
    """`mark` is the unit that the cells show, if any."""
    column = angle.columns[0]
    if mark:
        angle.unit = mark
    elif angle.unit not in ("deg", "hour"):
        angle.unit = "deg"
    elif angle.assumed and angle.may_be_hours:
        # One mistyped hour must be an error, and not turn the whole column into degrees.
        angle.unit = "hour" if np.nanmedian(np.abs(values)) <= 24 else "deg"
        parts = "hours" if angle.unit == "hour" else "degrees"
        table.notes.append(f"{table.name}: column {column} is read as {parts}, minutes and seconds.")
    elif angle.may_be_hours and angle.unit == "deg" and np.nanmax(values) <= 24:
        table.warnings.append(
            f"{table.name}: column {column} looks like hours, minutes and seconds, but is read as degrees, its stated "
            "unit. If it is in hours, correct the unit."
        )
    angle.assumed = False
