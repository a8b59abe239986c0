"""A comparison repeated with the second list's energies multiplied by 1 + shift."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skyodds.binning import EDGE_TOLERANCE, bin_counts
from skyodds.comparison.statistics import ln_b_by_threshold, peak_of, weight_of
from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError
from skyodds.support.values import numbers

_STEPS_EACH_WAY = 100
_MAX_SHIFTS = 2001
_MAX_SHIFT = 0.9
_LOWEST_EVENTS = 20


@dataclass(frozen=True, eq=False)
class EnergyShift:
    """`ln_b` is [shift, threshold] for each method. `weakest` holds the shift whose largest ln B is smallest."""

    shifts: Floats
    thresholds: Floats
    ln_b: dict[str, Floats]
    weakest: dict[str, dict[str, float]]


def parse_shifts(energy_shift: Any) -> Floats:
    """One number stands for the range from minus to plus that much. Text may be a list or a range, and in percent."""
    shifts = numbers(energy_shift, "--energy-shift", most=_MAX_SHIFTS)
    if np.abs(shifts).max() > _MAX_SHIFT:
        raise InputError(
            f"--energy-shift is {energy_shift}. Give a fraction up to {_MAX_SHIFT} or a percentage, as 0.25 or 25%, "
            "or a range such as -0.1:0.3:0.01."
        )
    if len(shifts) == 1:
        shifts = np.round(shifts[0] * np.linspace(-1, 1, 2 * _STEPS_EACH_WAY + 1), 12)
    return np.unique(shifts) + 0.0


def scan_shifts(
    lists: tuple[Floats, Floats],
    shifts: Floats,
    edges: Floats,
    *,
    methods: Sequence[str],
    exposures: tuple[Floats, Floats] | None,
    threshold: int | None,
) -> EnergyShift:
    """Only thresholds at which both lists are complete at every shift are used.

    Below them, a list's own cut would move through the bins and pass for a difference between the spectra.
    """
    one, two = lists[0], np.sort(lists[1])
    moves = np.log10(1 + shifts)
    complete = max(start_of(one), start_of(two) + moves.max())
    usable = np.flatnonzero(edges[:-1] >= complete - EDGE_TOLERANCE)
    if len(usable) == 0 or (threshold is not None and threshold < usable[0]):
        raise InputError(
            f"With --energy-shift up to {shifts.max():+.0%}, both lists are complete only from log10(E/eV) = "
            f"{complete:.3f}. Give --bins and --emin that reach above that, or lists that begin lower."
        )
    chosen = usable if threshold is None else np.array([threshold])
    n_one = bin_counts(one, edges)
    n_two = np.diff(np.searchsorted(two, edges - EDGE_TOLERANCE - moves[:, None]))
    weight = None
    if exposures is not None:
        # The second exposure is a function of that experiment's own energies, so it moves with them.
        centres = (edges[1:] + edges[:-1]) / 2
        weight = weight_of(exposures[0], np.interp(centres - moves[:, None], centres, exposures[1]))
    ln_b = {method: ln_b_by_threshold(method, n_one, n_two, weight)[:, chosen] for method in methods}
    weakest = {}
    for method, values in ln_b.items():
        peaks = [
            peak_of(row, edges[chosen]) | {"shift": float(shift)} for row, shift in zip(values, shifts, strict=True)
        ]
        # A shift at which nothing is defined gives no evidence at all, and argmin prefers its NaN.
        weakest[method] = peaks[np.argmin([peak["ln_b"] for peak in peaks])]
    return EnergyShift(shifts, edges[chosen], ln_b, weakest)


def start_of(log10e: Floats, *, room: float = 3) -> float:
    """Where a list may have been cut: its lowest energy, less the span that `room` more events would take."""
    count = min(_LOWEST_EVENTS, len(log10e) - 1)
    lowest = np.partition(log10e, count)[: count + 1]
    return float(lowest.min() - room * np.ptp(lowest) / max(count, 1))
