"""Two spectra compared: event lists or binned counts, with no need of directions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skyodds.bayes import posterior_probability
from skyodds.binning import BinsLike, EnergyLike, bin_edges, threshold_bin
from skyodds.comparison.energy_shift import EnergyShift, parse_shifts, scan_shifts, start_of
from skyodds.comparison.result import Comparison
from skyodds.comparison.sides import Sample, common_edges, counts_in, exposures_in, load_sample
from skyodds.comparison.statistics import FEWEST_EXPECTED, weight_of
from skyodds.events.bands import band_starts
from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError, warn

_SURE_GAP = 20  # chance all but never leaves room for this many events below a list's lowest
_STEADY_RATIO = 0.01  # of the exposures, from bin to bin


def compare(
    one: Any,
    two: Any,
    *,
    exposures: Sequence[Any] | None = None,
    method: str | Sequence[str] | None = None,
    bins: BinsLike = None,
    emin: EnergyLike | None = None,
    energy_shift: Any = None,
    prior_odds: float = 1.0,
    energy_unit: Any = None,
    energy_column: Any = None,
    count_column: Any = None,
) -> Comparison:
    """Weigh two parent spectra against one, for two independent samples.

    Parameters
    ----------
    one, two
        Each an event list (a file, a table, Events, or energies with a unit), a table of binned counts, or an array of
        counts.
    exposures
        A pair, each a total or one value a bin. Method A needs them, unless both tables have an ``exposure`` column.
    method
        ``"A"``, ``"B"`` or ``"A,B"``. By default B, and A too when there are exposures.
    bins, emin
        The bin edges, and one threshold in place of all.
    energy_shift
        For event lists: repeat the comparison with the energies of `two` multiplied by 1 + shift. ``0.25`` means from
        -25% to +25%; a list gives the shifts themselves.
    energy_unit, energy_column, count_column
        For tables that do not say. One value serves both tables, and a pair gives each its own.
    """
    posterior_probability(0, prior_odds=prior_odds)
    shifts = None if energy_shift is None else parse_shifts(energy_shift)
    given = _pair_of_exposures(exposures)
    columns = {"energy_unit": energy_unit, "energy_column": energy_column, "count_column": count_column}
    samples = [
        load_sample(source, side, **{name: _for_each(value, name)[place] for name, value in columns.items()})
        for place, (source, side) in enumerate([(one, "one"), (two, "two")])
    ]
    edges = common_edges(samples, bins)
    counts = [counts_in(sample, edges) for sample in samples]
    if len(counts[0]) != len(counts[1]):
        raise InputError(f"The spectra have {len(counts[0])} and {len(counts[1])} bins. Give counts in the same bins.")
    if emin is not None and edges is None:
        raise InputError("emin is an energy, and arrays of counts have none. Give their bins too.")
    threshold = None if emin is None or edges is None else threshold_bin(emin, edges)
    first = threshold or 0
    exposed = exposures_in(samples, given, edges, len(counts[0]))
    methods = _choose_methods(method, has_exposure=exposed is not None)
    _check_counts(samples, counts, exposed, first)
    cautions = [] if edges is None else _late_starts(samples, edges[first])
    weight = None if exposed is None else weight_of(*exposed)
    if exposed is not None and "B" in methods and _ratio_varies(*(exposure[first:] for exposure in exposed)):
        cautions.append(
            "The ratio of the exposures changes from bin to bin. Method B and the chi-square take it to be constant, "
            "and will see the change as a difference between the spectra: rely on method A."
        )
    for caution in cautions:
        warn(caution)
    shifted = None
    if shifts is not None:
        shifted = _shifted(samples, shifts, edges, exposed, methods, threshold, widen=bins is None)
    result = Comparison(samples, counts, edges, weight, methods, threshold, prior_odds, shifted, cautions)
    if result.chi2.sparse.any():
        warn(
            f"Bins are too sparse for the chi-square p-value at {result.chi2.sparse.sum()} of {len(result.thresholds)} "
            f"thresholds: some expect fewer than {FEWEST_EXPECTED} events on one side. ln B needs no such minimum."
        )
    return result


def _pair_of_exposures(exposures: Any) -> Sequence[Any]:
    if exposures is None:
        return None, None
    is_sequence = isinstance(exposures, tuple | list) or np.ndim(exposures) > 0
    if not is_sequence or len(exposures) != 2:
        raise InputError(f"exposures is {exposures!r}. Give a pair: that of spectrum one, and that of spectrum two.")
    return exposures[0], exposures[1]


def _for_each(value: Any, name: str) -> Sequence[Any]:
    values = value if isinstance(value, tuple | list) else [value]
    if len(values) > 2:
        raise InputError(
            f"--{name.replace('_', '-')} has {len(values)} values. Give one for both spectra, or one each."
        )
    return (values[0], values[-1]) if values else (None, None)


def _choose_methods(method: str | Sequence[str] | None, *, has_exposure: bool) -> list[str]:
    if method is None:
        return ["A", "B"] if has_exposure else ["B"]
    asked = {str(part).strip().upper() for part in (method.split(",") if isinstance(method, str) else method)}
    if not asked or not asked <= {"A", "B"}:
        raise InputError(f"--method {method} is not a way to compare two spectra. Give A, B or A,B.")
    if "A" in asked and not has_exposure:
        raise InputError("Method A needs both exposures. Give --exposure-one and --exposure-two, or use --method B.")
    return sorted(asked)


def _check_counts(samples: list[Sample], counts: list[Ints], exposed: tuple[Floats, Floats] | None, first: int) -> None:
    if not any(side[first:].any() for side in counts):
        raise InputError("Neither spectrum has an event in the bins used. Check --bins, --emin and --energy-unit.")
    for place, (sample, side) in enumerate(zip(samples, counts, strict=True)):
        if not side[first:].any():
            warn(f"{sample.name} has no event in the bins used, so method B is undefined. Check its energies' unit.")
        if exposed is not None and (lost := np.flatnonzero((exposed[place] == 0) & (side > 0))).size:
            raise InputError(f"{sample.name} has events in bin {lost[0] + 1}, where its exposure is 0. Correct either.")


def _late_starts(samples: list[Sample], lowest: float) -> list[str]:
    """A caution for a list that was cut at a higher energy than the other, within the bins used."""
    lists = [sample.log10e for sample in samples if sample.log10e is not None]
    if len(lists) == 2:
        used = [log10e[log10e >= lowest] for log10e in lists]
        starts = band_starts(np.concatenate(used), np.repeat([0, 1], list(map(len, used))))
        late = [(sample, start) for sample, start in zip(samples, starts, strict=False) if start > lowest]
    else:
        late = [
            (sample, sample.log10e.min())
            for sample in samples
            if sample.log10e is not None and len(sample.log10e) and start_of(sample.log10e, room=_SURE_GAP) > lowest
        ]
    return [
        f"{sample.name} begins only at log10(E/eV) = {start:.3f}, above the lowest threshold ({lowest:.6g}). "
        "If that is a cut, ln B from below it measures the cut and not the spectra: start --bins above it."
        for sample, start in late
    ]


def _ratio_varies(one: Floats, two: Floats) -> bool:
    seen = one + two > 0
    return bool(np.any(np.abs(one * two.sum() - two * one.sum())[seen] > _STEADY_RATIO * (two * one.sum())[seen]))


def _shifted(
    samples: list[Sample],
    shifts: Floats,
    edges: Floats | None,
    exposed: tuple[Floats, Floats] | None,
    methods: list[str],
    threshold: int | None,
    *,
    widen: bool,
) -> EnergyShift:
    """With `widen`, default bins grow upwards so that no event is shifted out of them."""
    one, two = (sample.log10e for sample in samples)
    if two is None or one is None or edges is None:
        raise InputError("--energy-shift needs two event lists: counts in bins cannot be moved by part of a bin.")
    if not len(one) or not len(two):
        raise InputError("--energy-shift needs events in both lists.")
    if widen:
        wider = bin_edges(None, np.array([edges[0], edges[-2], two.max() + max(np.log10(1 + shifts.max()), 0)]))
        if exposed is not None:
            first, second = (np.pad(exposure, (0, len(wider) - len(edges)), mode="edge") for exposure in exposed)
            exposed = first, second
        edges = wider
    return scan_shifts((one, two), shifts, edges, methods=methods, exposures=exposed, threshold=threshold)
