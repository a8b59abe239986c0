"""Finding the columns of a table that hold directions, and turning them into ICRS degrees.

::

    ra, dec = read_directions(table, find_directions(table))  # NaN where a cell is blank
"""

import re
from dataclasses import dataclass

import numpy as np

from skyodds.support.arrays import Bools, Floats
from skyodds.support.errors import InputError
from skyodds.tables.angles import AngleColumn, find_split_angle, read_angle, unit_option
from skyodds.tables.frames import EQUATORIAL, ICRS, Frame, frame_in_keywords, frame_in_words, to_icrs
from skyodds.tables.names import DIRECTIONS
from skyodds.tables.problems import Problems
from skyodds.tables.table import Column, ColumnChoice, InputTable

_LABELS = {
    "ra": "right ascension",
    "dec": "declination",
    "glon": "Galactic longitude",
    "glat": "Galactic latitude",
    "sgl": "supergalactic longitude",
    "sgb": "supergalactic latitude",
}
_FEWEST_TO_DOUBT = 3  # three directions lie within 24 degrees of RA 0 by chance once in 3,000 lists
_OLD_EQUINOX = re.compile(r"\b(B1950|FK4|(?i:equinox|epoch)\W+1950)\b")
_USUAL_EQUINOX = re.compile(r"(B?19[05]0|J?2000)(\.0*)?")
_OTHER_PLANE = re.compile(r"(?:coord\w*|frame)\W+(supergalactic|ecliptic)", re.IGNORECASE)


@dataclass(frozen=True)
class Directions:
    """The two angles of a table's directions, and their frame."""

    longitude: AngleColumn
    latitude: AngleColumn
    frame: Frame

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.longitude.columns, *self.latitude.columns)


def find_directions(
    table: InputTable,
    *,
    ra_column: ColumnChoice | None = None,
    dec_column: ColumnChoice | None = None,
    glon_column: ColumnChoice | None = None,
    glat_column: ColumnChoice | None = None,
    angle_unit: str | None = None,
    cure: str = "Name them with --ra-column and --dec-column, or --glon-column and --glat-column.",
) -> Directions:
    """The RA and Dec columns of `table`, or else its Galactic or supergalactic ones: as chosen, or as their names say.

    `angle_unit` ("deg", "rad", or "hour" for RA in hours) is for columns that state none. Without directions, the
    InputError ends in `cure`.
    """
    chosen = {"ra": ra_column, "dec": dec_column, "glon": glon_column, "glat": glat_column}
    pairs = [pair for pair in DIRECTIONS if any(chosen.get(key) is not None for key in pair)]
    if len(pairs) == 2:
        raise InputError("Directions are either equatorial or Galactic. Name the columns of one frame only.")
    given_unit = unit_option(angle_unit)
    missing = []
    for pair in pairs or DIRECTIONS:
        problems = Problems()
        angles: dict[str, AngleColumn | None] = {}
        for key in pair:
            with problems.gathered():
                angles[key] = _find_angle(table, key, chosen.get(key), given_unit)
        problems.raise_any()
        longitude, latitude = angles.values()
        if longitude and latitude:
            _check_pair(table, longitude, latitude, cure)
            return Directions(longitude, latitude, _frame(table, pair[0], longitude.columns[0], latitude.columns[0]))
        if longitude or latitude:
            missing.append(_LABELS[pair[bool(longitude)]])
    lack = f"{missing[0]} column" if missing else "columns of directions (RA and Dec, or Galactic l and b)"
    raise InputError(f"{table.name} has no {lack}. {table.describe_columns()} {cure}")


def read_directions(table: InputTable, found: Directions, *, used: Bools | None = None) -> tuple[Floats, Floats]:
    """ICRS right ascensions in [0, 360) and declinations, in degrees; both NaN where either cell is blank.

    An impossible angle is an InputError that gives its line, unless its row is not among those `used`. A conversion
    is added to `table.notes`, and angles that look like radians or hours to `table.warnings`.
    """
    problems = Problems()
    with problems.gathered():
        longitude = read_angle(table, found.longitude, -360, 360, used)
    with problems.gathered():
        latitude = read_angle(table, found.latitude, -90, 90, used)
    problems.raise_any()
    blank = np.isnan(longitude) | np.isnan(latitude)
    longitude[blank] = latitude[blank] = np.nan
    if len(blank) - np.count_nonzero(blank) >= _FEWEST_TO_DOUBT:
        _doubt_degrees(table, found, longitude, latitude)
    if found.frame != ICRS:
        to_icrs(longitude, latitude, found.frame)
        table.notes.append(f"{table.name}: {found.frame} directions are converted to ICRS.")
    return wrap_longitude(longitude), latitude


def wrap_longitude(degrees: Floats) -> Floats:
    """`degrees` in [0, 360): the same array if it is so already."""
    outside = (degrees < 0) | (degrees >= 360)
    if outside.any():
        degrees = degrees.copy()
        degrees[outside] = degrees[outside] % 360 % 360  # twice, as -1e-20 % 360 rounds to 360
    return degrees


def _find_angle(table: InputTable, key: str, choice: ColumnChoice | None, given_unit: str | None) -> AngleColumn | None:
    label = _LABELS[key]
    option = f"--{key}-column"
    split = find_split_angle(table, key, label)
    parts = {part.number for part in (*split.columns, split.sign) if part} if split else set()
    others = [own for own in table.candidates(key) if own.number not in parts]
    if choice is not None:
        column: Column | None = table.choose(choice, option)
    else:
        column = table.find(key, label, option) if len(others) > 1 else next(iter(others), None)
    if column is None or column.number in parts:
        return split
    if (named := column.meaning.quantity) in _LABELS and named != key:
        table.warnings.append(
            f"{table.name}: column {column} is named as the {_LABELS[named]}, but read as the {label}."
        )
    return AngleColumn.of(table, column, label, given_unit, may_be_hours=key == "ra")


def _check_pair(table: InputTable, longitude: AngleColumn, latitude: AngleColumn, cure: str) -> None:
    if longitude.columns[0].number == latitude.columns[0].number:
        raise InputError(f"{table.name}: column {longitude} cannot be both angles of a direction. {cure}")
    if "rad" in (longitude.unit, latitude.unit) and (longitude.assumed or latitude.assumed):
        cure = table.cure("Give that one's with --angle-unit.", "Put that one's in its name, as in dec[rad].")
        raise InputError(
            f"{table.name}: one of the columns {longitude} and {latitude} is in radians, and the other states no unit. "
            f"{cure}"
        )


def _frame(table: InputTable, quantity: str, longitude: Column, latitude: Column) -> Frame:
    """What the two columns say of their frame, or else what the table does. It must suit `quantity`."""
    stated = {frame.completed() for column in (longitude, latitude) for frame in _frames_of(column, quantity)}
    if len(stated) > 1:
        raise InputError(
            f"{table.name} gives columns {longitude} and {latitude} different frames: "
            f"{' and '.join(sorted(map(str, stated)))}. Correct their names or the metadata."
        )
    frame = stated.pop() if stated else _frame_of_table(table, quantity)
    if not frame.is_known:
        raise InputError(
            f"{table.name} says that its directions are in a frame that skyodds cannot convert: {frame}. "
            "Convert them to J2000 or ICRS."
        )
    if (frame.system in EQUATORIAL) != (quantity == "ra"):
        options = "--ra-column and --dec-column" if frame.system in EQUATORIAL else "--glon-column and --glat-column"
        cure = table.cure(f"give them to {options}", "name them for that frame")
        raise InputError(
            f"{table.name} says that columns {longitude} and {latitude} are {frame} coordinates, but the first is "
            f"taken for the {_LABELS[quantity]}. If the file is right, {cure}."
        )
    return frame


def _frames_of(column: Column, quantity: str) -> list[Frame]:
    """The format's own statement and the name's, which must agree; or else the description's."""
    if quantity != "ra":
        return [column.frame] if column.frame.system not in ("", *EQUATORIAL) else []
    stated = [frame for frame in (column.frame, frame_in_words(f"{column.name} {column.unit}")) if frame]
    return stated or [frame for frame in [frame_in_words(column.description)] if frame]


def _frame_of_table(table: InputTable, quantity: str) -> Frame:
    stated = frame_in_keywords(table.meta)
    frame = stated.completed()
    if quantity == "sgl":
        return Frame("supergalactic")
    if quantity == "glon":
        is_plain = not any(column.name.lower().startswith("g") for column in table.candidates("glon"))
        if is_plain and not stated and (other := _OTHER_PLANE.search(table.remarks)):
            table.warnings.append(
                f"{table.name} speaks of {other[1]} coordinates, but its directions are read as Galactic. If they are "
                f"not, write '# frame: {other[1]}' above them."
            )
        return frame if is_plain and frame.system in ("supergalactic", "ecliptic") else Frame("galactic")
    if "galactic" in frame.system and (table.candidates("glon") or table.candidates("sgl")):
        return Frame("", stated.equinox).completed()  # the system is that of the other columns
    if not stated:
        _refuse_equinoxes_by_row(table)
    if not stated and (old := _OLD_EQUINOX.search(table.remarks)) and "2000" not in table.remarks:
        table.warnings.append(
            f"{table.name} speaks of {old[0]}, but its directions are read as J2000. If they are B1950, name their "
            "columns RA1950 and DE1950."
        )
    return frame


def _refuse_equinoxes_by_row(table: InputTable) -> None:
    """A column "epoch" holds equinoxes only if all its values are those of the usual catalogues."""
    for column in filter(None, map(table.named, ("equinox", "epoch"))):
        cells = set(table.text(column))
        is_equinox = column.name.lower() == "equinox" or all(map(_USUAL_EQUINOX.fullmatch, cells))
        if is_equinox and any(frame_in_words(cell).completed() != ICRS for cell in cells):
            raise InputError(
                f"{table.name}: column {column} gives rows an equinox other than J2000. Convert the directions to "
                "J2000 and remove that column; or, if all are B1950, name their columns RA1950 and DE1950."
            )


def _doubt_degrees(table: InputTable, found: Directions, longitude: Floats, latitude: Floats) -> None:
    if not found.longitude.assumed:
        return
    low = np.nanmin(longitude)
    high = np.nanmax(longitude)
    if low >= -3.15 and high <= 6.29 and np.nanmax(np.abs(latitude)) <= 1.58:
        looks = f"the angles in columns {found.longitude} and {found.latitude} all look like radians"
        cure = table.cure("pass --angle-unit rad", "put [rad] after both names")
    elif low >= 0 and high <= 24 and found.longitude.may_be_hours:
        looks = f"the right ascensions in column {found.longitude} all look like hours (0 to 24)"
        cure = table.cure("pass --angle-unit hour", "name the column ra[hour]")
    else:
        return
    table.warnings.append(f"{table.name}: {looks}, but are read as degrees. If they are not degrees, {cure}.")
