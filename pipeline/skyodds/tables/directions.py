"""Finding the columns of a table that hold directions, and turning them into ICRS degrees.

::

    ra, dec = read_directions(table, find_directions(table))  # NaN where a cell is blank
"""

from dataclasses import dataclass

import numpy as np

from skyodds.support.arrays import Bools, Floats
from skyodds.support.errors import InputError
from skyodds.tables.angles import AngleColumn, find_split_angle, read_angle, unit_option
from skyodds.tables.table import Column, ColumnChoice, InputTable

_LABELS = {"ra": "right ascension", "dec": "declination", "glon": "Galactic longitude", "glat": "Galactic latitude"}
_BLOCK = 1 << 18
_FEWEST_TO_DOUBT = 3  # three directions lie within 24 degrees of RA 0 by chance once in 3,000 lists


@dataclass(frozen=True)
class Directions:
    """The two angles of a table's directions, and their frame: "icrs", "galactic" or "fk4"."""

    longitude: AngleColumn
    latitude: AngleColumn
    frame: str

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
    """The RA and Dec columns of `table`, or else its Galactic ones: as chosen, or as their names say.

    `angle_unit` ("deg", "rad", or "hour" for RA in hours) is for columns that state none. Without directions, the
    InputError ends in `cure`.
    """
    chosen = {"ra": ra_column, "dec": dec_column, "glon": glon_column, "glat": glat_column}
    pairs = [pair for pair in (("ra", "dec"), ("glon", "glat")) if any(chosen[key] is not None for key in pair)]
    if len(pairs) == 2:
        raise InputError("Directions are either equatorial or Galactic. Name the columns of one frame only.")
    given_unit = unit_option(angle_unit)

    def find(key: str) -> AngleColumn | None:
        option, choice = f"--{key}-column", chosen[key]
        column = table.find(key, _LABELS[key], option) if choice is None else table.choose(choice, option)
        if column is None:
            return find_split_angle(table, key, _LABELS[key])
        return AngleColumn.of(table, column, _LABELS[key], given_unit, may_be_hours=key == "ra")

    missing = []
    for pair in pairs or [("ra", "dec"), ("glon", "glat")]:
        longitude, latitude = map(find, pair)
        if longitude and latitude:
            if longitude.columns == latitude.columns:
                raise InputError(f"{table.name}: column {longitude} cannot be both angles of a direction. {cure}")
            if "rad" in (longitude.unit, latitude.unit) and (longitude.assumed or latitude.assumed):
                raise InputError(
                    f"{table.name}: one of the columns {longitude} and {latitude} is in radians, and the other states "
                    "no unit. Give that one's with --angle-unit."
                )
            return Directions(longitude, latitude, "galactic" if pair[0] == "glon" else _equinox(table, longitude))
        if longitude or latitude:
            missing.append(_LABELS[pair[bool(longitude)]])
    lack = f"{missing[0]} column" if missing else "columns of directions (RA and Dec, or Galactic l and b)"
    raise InputError(f"{table.name} has no {lack}. {table.describe_columns()} {cure}")


def read_directions(table: InputTable, found: Directions, *, used: Bools | None = None) -> tuple[Floats, Floats]:
    """ICRS right ascensions in [0, 360) and declinations, in degrees; both NaN where either cell is blank.

    An impossible angle is an InputError that gives its line, unless its row is not among those `used`. A conversion
    is added to `table.notes`, and angles that look like radians or hours to `table.warnings`.
    """
    longitude = read_angle(table, found.longitude, -360, 360, used)
    latitude = read_angle(table, found.latitude, -90, 90, used)
    blank = np.isnan(longitude) | np.isnan(latitude)
    longitude[blank] = latitude[blank] = np.nan
    if len(blank) - np.count_nonzero(blank) >= _FEWEST_TO_DOUBT:
        _doubt_degrees(table, found, longitude, latitude)
    if found.frame != "icrs":
        _to_icrs(longitude, latitude, found.frame)
        origin = "Galactic" if found.frame == "galactic" else "B1950 (FK4)"
        table.notes.append(f"{table.name}: {origin} directions are converted to ICRS.")
    return wrap_longitude(longitude), latitude


def wrap_longitude(degrees: Floats) -> Floats:
    """`degrees` in [0, 360): the same array if it is so already."""
    outside = (degrees < 0) | (degrees >= 360)
    if outside.any():
        degrees = degrees.copy()
        degrees[outside] = degrees[outside] % 360 % 360  # twice, as -1e-20 % 360 rounds to 360
    return degrees


def _equinox(table: InputTable, ra: AngleColumn) -> str:
    """J2000 (FK5) and ICRS differ by less than 0.1 arcsecond, and are not told apart."""
    if ra.columns[0].meaning.b1950:
        return "fk4"
    stated = str(table.meta.get("equinox", "")).strip().lstrip("JB").partition(".")[0]
    system = str(table.meta.get("radesys", table.meta.get("radecsys", ""))).strip().upper()
    if system == "ICRS" or "2000" in ra.columns[0].name:
        return "icrs"
    if stated not in ("", "2000", "1950"):
        raise InputError(f"{table.name} has directions for equinox {stated}. Convert them to J2000 or ICRS.")
    return "fk4" if stated == "1950" or (system == "FK4" and not stated) else "icrs"


def _doubt_degrees(table: InputTable, found: Directions, longitude: Floats, latitude: Floats) -> None:
    if not found.longitude.assumed:
        return
    low, high = np.nanmin(longitude), np.nanmax(longitude)
    if low >= -3.15 and high <= 6.29 and np.nanmax(np.abs(latitude)) <= 1.58:
        looks, unit = f"the angles in columns {found.longitude} and {found.latitude} all look like radians", "rad"
    elif low >= 0 and high <= 24 and found.frame != "galactic":
        looks, unit = f"the right ascensions in column {found.longitude} all look like hours (0 to 24)", "hour"
    else:
        return
    table.warnings.append(
        f"{table.name}: {looks}, but are read as degrees. If they are not degrees, pass --angle-unit {unit}."
    )


def _to_icrs(longitude: Floats, latitude: Floats, frame: str) -> None:
    from astropy.coordinates import SkyCoord

    for start in range(0, len(longitude), _BLOCK):
        block = slice(start, start + _BLOCK)
        with np.errstate(invalid="ignore"):
            icrs = SkyCoord(longitude[block], latitude[block], unit="deg", frame=frame).icrs
            longitude[block], latitude[block] = icrs.ra.deg, icrs.dec.deg
