"""Energy bins in log10(E/eV), and the edge rule: bins are [lo, hi)."""

import re
from collections.abc import Sequence
from typing import TypeAlias

import astropy.units as u
import numpy as np

from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError
from skyodds.support.ranges import check_count, parse_numbers

BinsLike: TypeAlias = str | Sequence[float] | Floats | u.Quantity | None
EnergyLike: TypeAlias = str | float | u.Quantity

MAX_BINS = 500
# Converting units moves log10 E by about 4e-15, which must not carry an event on an edge below it.
EDGE_TOLERANCE = 1e-11
_MAX_LOG10E = 25.0
_WITH_UNIT = re.compile(r"(?P<numbers>.*?)\s*(?P<unit>[kMGTPEZ]?eV)")


def bin_edges(bins: BinsLike, log10e: Floats | None = None) -> Floats:
    """Edges in log10(E/eV) from a user's description. None means 0.1-wide bins that cover `log10e`."""
    if bins is None:
        if log10e is None or len(log10e) == 0:
            raise InputError("There are no energies to choose bins from. Give --bins.")
        lowest, highest = np.floor((np.array([log10e.min(), log10e.max()]) + EDGE_TOLERANCE) * 10)
        check_count(highest - lowest + 2, option="--bins (by default 0.1 wide over all events)", most=MAX_BINS + 1)
        return np.arange(lowest, highest + 2) / 10
    edges = log10_energies(bins, "--bins")
    if len(edges) < 2 or np.any(np.diff(edges) <= 10 * EDGE_TOLERANCE):
        raise InputError(f"--bins {bins} needs two or more rising edges, such as 19.5:20.4:0.1 or 38,50,80,200EeV.")
    return edges


def bin_index(log10e: Floats, edges: Floats) -> Ints:
    """Each event's bin, or -1 outside the bins."""
    index = np.searchsorted(edges - EDGE_TOLERANCE, log10e, side="right") - 1
    index[index == len(edges) - 1] = -1
    return index


def bin_counts(log10e: Floats, edges: Floats) -> Ints:
    return np.bincount(bin_index(log10e, edges) + 1, minlength=len(edges))[1:]


def threshold_bin(emin: EnergyLike, edges: Floats) -> int:
    """The bin whose lower edge is `emin`."""
    values = log10_energies(emin, "--emin")
    distance = np.abs(edges[:-1] - values[0])
    # Summaries print edges to four decimals, and such a value must be accepted back.
    if len(values) != 1 or distance.min() > 5.1e-5:
        choices = ", ".join(f"{edge:.6g}" for edge in edges[:-1])
        raise InputError(f"--emin {emin} is not the lower edge of a bin. Choose one of {choices}, or change --bins.")
    return int(distance.argmin())


def log10_energies(energies: BinsLike | EnergyLike, option: str) -> Floats:
    """log10(E/eV) from such numbers, from energies with a unit, or from text of either."""
    values = energies
    if isinstance(energies, str):
        match = _WITH_UNIT.fullmatch(energies.strip())
        numbers = parse_numbers(match["numbers"] if match else energies, option=option, most=MAX_BINS + 1)
        values = numbers * u.Unit(match["unit"]) if match else numbers
    try:
        parts = values if isinstance(values, list | tuple) else [values]
        if any(getattr(part, "unit", None) is not None for part in parts):  # also a table's column, or a list
            values = u.Quantity(values, subok=True)
        with np.errstate(all="ignore"):
            plain = np.log10(values.to_value(u.eV)) if isinstance(values, u.Quantity) else values
        log10e = np.round(np.array(plain, float).ravel(), 13)
    except (TypeError, ValueError) as error:
        raise InputError(f"Cannot read {option} {energies!r}. Give log10(E/eV), or energies with a unit.") from error
    check_count(len(log10e), option=option, most=MAX_BINS + 1)
    if len(log10e) == 0 or not np.all(np.isfinite(log10e)):
        raise InputError(f"{option} {energies} holds no energy, or an impossible one. Give positive, finite energies.")
    if log10e.max() > _MAX_LOG10E:
        raise InputError(f"{option} {energies} is too high for log10(E/eV). For energies add the unit, as in 38EeV.")
    return log10e
