"""The account of a reading that ``skyodds inspect`` prints."""

from typing import Any

import numpy as np

from skyodds.events.from_table import Options, Reading
from skyodds.events.read import read_sample
from skyodds.support.arrays import Ints


def inspect_events(*sources: Any, **options: Any) -> dict[str, Any]:
    """`options` are those of `read_events`."""
    events, readings = read_sample(sources, Options(**options))
    return {
        "n_events": len(events),
        "n_dropped": events.origin.n_dropped,
        "log10e_min": events.log10e.min(),
        "log10e_max": events.log10e.max(),
        "ra_mean": events.ra.mean(),
        "dec_mean": events.dec.mean(),
        "dec_min": events.dec.min(),
        "dec_max": events.dec.max(),
        "zenith_min": None if events.zenith is None else events.zenith.min(),
        "zenith_max": None if events.zenith is None else events.zenith.max(),
        "files": [_account(reading) for reading in readings],
        "notes": events.origin.notes,
        "warnings": events.origin.warnings,
    }


def _account(reading: Reading) -> dict[str, Any]:
    table = reading.table
    return {
        "name": table.name,
        "sha256": table.sha256,
        "format": table.format,
        "n_rows": len(table),
        "n_events": np.count_nonzero(reading.kept),
        "columns": [
            {
                "quantity": taken.quantity,
                "names": [column.name for column in taken.columns],
                "numbers": [column.number for column in taken.columns],
                "unit": taken.unit,
                "unit_assumed": taken.unit_assumed,
            }
            for taken in reading.taken
        ],
        "counted_in": table.row_word,
        "dropped": {reason: _runs(table.places(rows)) for reason, rows in reading.left_out.items()},
    }


def _runs(places: Ints) -> list[list[int]]:
    """[first, last] of each run of consecutive numbers."""
    breaks = np.flatnonzero(np.diff(places) > 1)
    return np.column_stack([places[np.append(0, breaks + 1)], places[np.append(breaks, -1)]]).tolist()
