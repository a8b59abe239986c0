"""The summaries of the Pierre Auger Open Data, and the selection that the collaboration applies to them."""

from dataclasses import dataclass

import numpy as np

from skyodds.events.bands import INCLINED_ZENITH
from skyodds.support.arrays import Bools, Floats
from skyodds.tables.table import InputTable

# The surface detector's columns. The telescopes' fd_ra, fd_dec and fd_totalEnergy stand beside them.
COLUMNS = {"ra_column": "sd_ra", "dec_column": "sd_dec", "energy_column": "sd_energy", "zenith_column": "sd_theta"}

_VERTICAL_EEV, _INCLINED_EEV = 2.5, 4.0
_ZENITH_SPILL = 2.0  # degrees by which rounding and resolution may carry a sample past its zenith limit


@dataclass(frozen=True)
class Selection:
    rejected: dict[str, Bools]  # by reason; no row has two
    vertical: bool  # the file is the vertical sample


def is_open_data(table: InputTable) -> bool:
    return all(table.named(name) for name in ("id", "sd_exposure", *COLUMNS.values()))


def select(table: InputTable) -> Selection:
    """``sd_exposure > 0``, ``sd_energy`` above the sample's threshold, and one row for each ``id``."""
    columns = [table.choose(name, "") for name in ("id", "sd_exposure", "sd_energy", "sd_theta")]
    table.read_ahead(columns)
    ids, exposure, energy, zenith = map(table.numbers, columns)
    exposed = exposure > 0
    vertical = not np.any(zenith[exposed] > INCLINED_ZENITH + _ZENITH_SPILL) and np.any(zenith < INCLINED_ZENITH)
    inclined = not vertical and not np.any(zenith[exposed] < INCLINED_ZENITH - _ZENITH_SPILL)
    if vertical or inclined:
        threshold = np.full(len(zenith), _VERTICAL_EEV if vertical else _INCLINED_EEV)
        limit = f"{_VERTICAL_EEV if vertical else _INCLINED_EEV:g} EeV"
    else:  # the two summaries joined into one file
        threshold = np.where(zenith < INCLINED_ZENITH, _VERTICAL_EEV, _INCLINED_EEV)
        limit = f"{_VERTICAL_EEV:g} EeV (inclined: {_INCLINED_EEV:g} EeV)"
    above = energy > threshold
    passed = np.flatnonzero(above & exposed & ~np.isnan(ids))
    repeated = np.zeros(len(ids), bool)
    repeated[passed] = True
    repeated[passed[np.unique(ids[passed], return_index=True)[1]]] = False
    rejected = {
        "no surface-detector energy": np.isnan(energy),
        f"sd_energy not above {limit}": energy <= threshold,
        "sd_exposure blank or zero": above & ~exposed,
        "same id as an earlier row": repeated,
    }
    sample = "vertical" if vertical else "inclined" if inclined else "vertical and inclined"
    table.notes.append(
        f"{table.name}: Auger Open Data, {sample} events. The collaboration's selection is applied: sd_exposure > 0, "
        f"sd_energy > {limit}, one row for each id."
    )
    if 2 * np.count_nonzero(exposed & ~above) > np.count_nonzero(exposed):
        table.warnings.append(
            f"{table.name}: most events with an exposure lie below {limit}, the threshold of the 1500 m array. "
            "If they come from another array, make your own selection and pass --selection none."
        )
    return Selection(rejected, bool(vertical))


def keep_vertical(table: InputTable, zenith: Floats) -> None:
    """Keep the vertical sample's events in their band, though 59.96 is printed as 60.0.

    One of them at 2.6 EeV, taken for inclined, would hide that the inclined band begins only at 4 EeV.
    """
    spilled = zenith >= INCLINED_ZENITH
    if spilled.any():
        zenith[spilled] = INCLINED_ZENITH - 0.001
        table.notes.append(
            f"{table.name}: zenith angles rounded up to {INCLINED_ZENITH:g} degrees still count as vertical "
            f"({np.count_nonzero(spilled):,} of them)."
        )
