"""FITS tables, read block by block so that memory holds only the columns asked for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table

from skyodds.support.errors import InputError
from skyodds.tables.memory import ArrayTable, from_astropy
from skyodds.tables.source import Source
from skyodds.tables.table import Column

_BLOCK_BYTES = 1 << 22


def read_fits(source: Source) -> ArrayTable:
    """The HDU named EVENTS, or else the first table."""
    with source.open() as stream, fits.open(stream, memmap=False, character_as_bytes=True) as hdus:
        tables = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            raise InputError(f"{source.name} is a FITS file with no table in it, or is cut short. Give a FITS table.")
        hdu = next((table for table in tables if table.name.upper() == "EVENTS"), tables[0])
        format = f"FITS, HDU {hdus.index(hdu)} {hdu.name}".rstrip()
        meta = _keywords(hdus[0].header) | _keywords(hdu.header)
        # Only astropy knows the frame of a SkyCoord that it wrote.
        if isinstance(hdu, fits.TableHDU) or "SkyCoord" in "".join(hdu.header.get("COMMENT", [])):
            whole = Table.read(hdu)
            whole.meta.update(meta)
            return from_astropy(whole, source.name, format)
        rows = _BinaryRows(source, hdu)
        columns = [
            Column(
                number,
                column.name,
                (column.unit or "").strip(),
                str(hdu.header.get(f"TUCD{number}", "")),
                is_text=column.format.format == "A",
            )
            for number, column in enumerate(hdu.columns, 1)
        ]
    return ArrayTable(source.name, format, columns, meta, length=rows.count, load=rows.load)


class _BinaryRows:
    def __init__(self, source: Source, hdu: fits.BinTableHDU) -> None:
        self.count = hdu.header["NAXIS2"]
        self._source = source
        self._start = hdu.fileinfo()["datLoc"]
        self._dtype = hdu.columns.dtype.newbyteorder(">")
        self._storage = [(column.format.format, column.null, column.bscale, column.bzero) for column in hdu.columns]
        if self._dtype.itemsize != hdu.header["NAXIS1"]:
            raise source.damaged("the columns of its table do not add up to the length of a row")

    def load(self, columns: Sequence[Column]) -> list[Any]:
        parts = [bytearray() for _ in columns]
        step = max(1, _BLOCK_BYTES // self._dtype.itemsize)
        with self._source.open() as stream:
            stream.seek(self._start)
            for done in range(0, self.count, step):
                size = min(step, self.count - done) * self._dtype.itemsize
                block = stream.read(size)
                if len(block) < size:
                    raise self._source.damaged(f"its table ends before row {self.count:,}")
                for part, column in zip(parts, columns, strict=True):
                    part += np.frombuffer(block, self._dtype)[self._dtype.names[column.number - 1]].tobytes()
            while stream.read(_BLOCK_BYTES):  # a compressed file's checksum is tested at its end
                pass
        return [self._physical(column, part) for column, part in zip(columns, parts, strict=True)]

    def _physical(self, column: Column, stored: bytearray) -> Any:
        code, null, scale, zero = self._storage[column.number - 1]
        if code not in "ABIJKED":
            raise InputError(
                f"{self._source.name}: column {column} has FITS type {code}, which is not one number a row. "
                "Choose another column."
            )
        values: Any = np.frombuffer(stored, self._dtype[column.number - 1])
        if code in "BIJK" and isinstance(null, int):
            values = np.ma.masked_equal(values, null)
        if code != "A" and (scale not in (None, "", 1) or zero not in (None, "", 0)):
            if code == "K" and zero == 2**63:  # unsigned: in floats, adding the offset would lose the low digits
                return values.astype(np.uint64) ^ np.uint64(zero)
            values = values.astype(np.float64) * (scale or 1) + (zero or 0)
        return values


def _keywords(header: fits.Header) -> dict[str, Any]:
    return {key: header[key] for key in ("SIMULATE", "SIMULATED", "RADESYS", "RADECSYS", "EQUINOX") if key in header}
