"""Reading an exposure map or cube from a HEALPix FITS file."""

import re
import warnings
from typing import Any

import healpy as hp
import numpy as np
from astropy.io import fits

from skyodds.events.types import InputFile
from skyodds.exposure.cube_energies import read_energies
from skyodds.exposure.maps import MAX_MAP_VALUES, MapExposure, check_map_size
from skyodds.exposure.rings import nside_of
from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError
from skyodds.tables.source import Source

_FRAME_SPELLINGS = {
    "equatorial": "C Q CEL CELESTIAL EQU EQ EQUATORIAL ICRS FK5 J2000",
    "galactic": "G GAL GALACTIC",
    "ecliptic": "E ECL ECLIPTIC",
}
_INDEX_COLUMNS = ("PIXEL", "PIX", "IPIX", "HPX_IDX")
_REWRITE = "Write it as a full-sky HEALPix map, as healpy.write_map does."


def read_map_exposure(path: str, frame: str | None) -> MapExposure:
    source = Source(path)
    if not source.head.startswith(b"SIMPLE  ="):
        raise InputError(f"Exposure {path} is not a FITS file. {_REWRITE}")
    try:
        with warnings.catch_warnings(action="ignore"), source.open() as stream, fits.open(stream, memmap=False) as hdus:
            table = _map_table(path, hdus)
            frame = _frame(path, [table.header, hdus[0].header], frame)
            energies = read_energies(path, hdus, table)
            values = _read_values(path, table, None if energies is None else len(energies.log10e))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # on a damaged file, astropy raises errors of every kind
        raise source.damaged(error) from error
    return MapExposure(path, values, frame, energies, InputFile(path, source.sha256))


def _keyword(header: fits.Header, key: str) -> str:
    return str(header.get(key) or "").strip().upper()


def _map_table(name: str, hdus: fits.HDUList) -> fits.BinTableHDU:
    maps = [
        hdu
        for hdu in hdus
        if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)
        and (_keyword(hdu.header, "PIXTYPE") == "HEALPIX" or "NSIDE" in hdu.header or "ORDERING" in hdu.header)
    ]
    if not maps:
        raise InputError(
            f"Exposure {name} is not a HEALPix map, or is cut short: no table in it has PIXTYPE, NSIDE or ORDERING. "
            f"{_REWRITE}"
        )
    named = [hdu for hdu in maps if "EXPO" in hdu.name.upper()] or maps
    if len(named) > 1:
        listed = ", ".join(hdu.name or "unnamed" for hdu in named)
        raise InputError(f"Exposure {name} holds several maps ({listed}). Keep one, or name its HDU EXPOSURE.")
    if named[0].size > 16 * MAX_MAP_VALUES:
        raise InputError(f"Exposure {name} has a table of {named[0].size:,} bytes, past the limit. Lower its nside.")
    return named[0]


def _frame(name: str, headers: list[fits.Header], given: str | None) -> str:
    stated = next((word for header in headers if (word := _keyword(header, "COORDSYS"))), "")
    frame = next((frame for frame, spellings in _FRAME_SPELLINGS.items() if stated in spellings.split()), given)
    if frame == "ecliptic":
        raise InputError(
            f"Exposure {name} is in ecliptic coordinates (COORDSYS = {stated}). Rotate it to equatorial or Galactic "
            "ones, as healpy.Rotator does; if it is equatorial already, set COORDSYS = C."
        )
    if frame is None:
        cause = f"has the unknown COORDSYS = {stated}" if stated else "has no COORDSYS keyword to say its frame"
        raise InputError(f"Exposure {name} {cause}. Give --exposure-frame equatorial or --exposure-frame galactic.")
    if given not in (None, frame):
        raise InputError(
            f"Exposure {name} says that it is {frame} (COORDSYS = {stated}), but --exposure-frame is {given}. "
            "Leave the option out, or correct the file."
        )
    return frame


def _read_values(name: str, table: fits.BinTableHDU, n_energies: int | None) -> Floats:
    """[pixel, plane] for the whole sky in RING order, NaN where unobserved."""
    ordering, scheme = _keyword(table.header, "ORDERING"), _keyword(table.header, "INDXSCHM")
    if ordering not in ("RING", "NESTED", "NEST"):
        cause = f"has ORDERING = {ordering}" if ordering else "has no ORDERING keyword"
        raise InputError(f"Exposure {name} {cause}. Give a map of one nside, with ORDERING = RING or NESTED.")
    if scheme not in ("", "IMPLICIT", "EXPLICIT"):
        raise InputError(f"Exposure {name} has INDXSCHM = {scheme}, and not IMPLICIT or EXPLICIT. {_REWRITE}")
    index = next((column for column in table.columns if column.name.upper() in _INDEX_COLUMNS), None)
    if index is None and scheme == "EXPLICIT":
        index = table.columns[0]
    columns = _value_columns(name, [column for column in table.columns if column is not index], n_energies)
    n_planes = n_energies or 1
    n_listed = table.header["NAXIS2"] * int(np.prod(columns[0].dtype.shape)) * len(columns) // n_planes
    nside = _nside(name, table.header, None if index else n_listed, nested=ordering != "RING")
    check_map_size(name, 12 * nside**2, n_planes)
    pixels = _pixels(name, table, index, n_listed, nside)
    if ordering != "RING":
        pixels = hp.nest2ring(nside, pixels)
    values = np.full((12 * nside**2, n_planes), np.nan)
    if len(columns) < n_planes:
        values[pixels] = _numbers(table, columns[0])
    else:
        for plane, column in enumerate(columns):
            values[pixels, plane] = _numbers(table, column).ravel()
    return values


def _value_columns(name: str, columns: list[fits.Column], n_energies: int | None) -> list[fits.Column]:
    numeric = [column for column in columns if column.dtype.base.kind in "biuf"]
    listed = ", ".join(column.name for column in numeric[:8]) + (", ..." if len(numeric) > 8 else "")
    if not numeric:
        raise InputError(f"Exposure {name} has no column of numbers. {_REWRITE}")
    if n_energies is not None:
        if len(numeric) != n_energies and [column.dtype.shape for column in numeric] != [(n_energies,)]:
            raise InputError(
                f"Exposure {name} lists {n_energies} energies but has {len(numeric)} columns of values ({listed}). "
                "Give one column for each energy."
            )
        return numeric
    named = [column for column in numeric if re.fullmatch("EXPO.*|SIGNAL", column.name.upper())] or numeric
    if len(named) > 1:
        raise InputError(
            f"Exposure {name} has {len(numeric)} columns ({listed}) and no table of their energies. For one map, keep "
            "one column or name it EXPOSURE; for a cube, add an HDU named ENERGIES."
        )
    return named


def _nside(name: str, header: fits.Header, n_pixels: int | None, *, nested: bool) -> int:
    order = header.get("ORDER")
    implied = 2**order if isinstance(order, int) and 0 <= order < 30 else nside_of(n_pixels or 0)
    nside = header.get("NSIDE", implied)
    if isinstance(nside, str) and nside.strip().isdecimal():
        nside = int(nside)
    if not isinstance(nside, int | float) or nside < 1 or nside != int(nside):
        raise InputError(f"Exposure {name} has no NSIDE keyword that is a positive whole number. {_REWRITE}")
    if nested and int(nside) & (int(nside) - 1):
        raise InputError(f"Exposure {name} is NESTED, but NSIDE = {nside} is no power of two. Correct its header.")
    return int(nside)


def _pixels(name: str, table: fits.BinTableHDU, index: fits.Column | None, n_listed: int, nside: int) -> Ints:
    """The pixel of each listed value."""
    n_pixels = 12 * nside**2
    if index is None:
        first, last = table.header.get("FIRSTPIX"), table.header.get("LASTPIX")
        if n_listed == n_pixels:
            return np.arange(n_pixels)
        # A full map of another nside more likely has a wrong NSIDE than covers a cap of the sky.
        ranged = isinstance(first, int) and isinstance(last, int) and 0 <= first <= last < n_pixels
        if ranged and last - first + 1 == n_listed and (first or not nside_of(n_listed)):
            return np.arange(first, last + 1)
        raise InputError(
            f"Exposure {name} has {n_listed:,} values, but NSIDE = {nside} has {n_pixels:,} pixels. "
            "Correct NSIDE, or number the pixels of a partial map in a PIXEL column."
        )
    numbers = np.ravel(table.data[index.name])
    if len(numbers) != n_listed or not np.all((numbers >= 0) & (numbers < n_pixels) & (numbers % 1 == 0)):
        raise InputError(
            f"Exposure {name}: column {index.name} must give each value a pixel from 0 to {n_pixels - 1:,} "
            f"(NSIDE = {nside}). Correct the column or NSIDE."
        )
    pixels = numbers.astype(np.int64)
    if np.any(np.diff(np.sort(pixels)) == 0):
        raise InputError(f"Exposure {name}: column {index.name} lists a pixel twice. Give each pixel one row.")
    return pixels


def _numbers(table: fits.BinTableHDU, column: fits.Column) -> Floats:
    stored: Any = table.data[column.name]
    values = np.array(stored, float)
    if isinstance(column.null, int):
        values[values == column.null * float(column.bscale or 1) + float(column.bzero or 0)] = np.nan
    bad = table.header.get("BAD_DATA")
    if isinstance(bad, int | float):  # a header's digits need not match a float's bits
        values[np.abs(values - bad) <= (1e-5 * abs(bad) if stored.dtype.kind == "f" else 0)] = np.nan
    return values
