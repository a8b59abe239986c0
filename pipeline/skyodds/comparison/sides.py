"""The two sides of a comparison, as events or counts, brought into common bins with their exposures."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np

from skyodds.binning import MAX_BINS, BinsLike, bin_counts, bin_edges
from skyodds.comparison.count_tables import WHY_COUNTS, edge_tolerance, not_counts, parsed_unit, read_counts
from skyodds.events.from_table import Options, read_one
from skyodds.events.read import read_energies
from skyodds.events.types import Events, InputFile, Origin
from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError, warn
from skyodds.support.values import numbers
from skyodds.tables.read import read_table

_SAME_EDGE = 1e-4  # in log10 E: a closer pair of edges deserves no warning


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Either events (`log10e`) or `counts`. Counts from a table have `edges`, and may have an `exposure` a bin."""

    name: str
    log10e: Floats | None = None
    counts: Ints | None = None
    edges: Floats | None = None
    exposure: Floats | None = None
    exposure_unit: str = ""
    origin: Origin = field(default_factory=Origin)

    @property
    def n_events(self) -> int:
        return int(self.counts.sum()) if self.counts is not None else 0 if self.log10e is None else len(self.log10e)


def load_sample(source: Any, side: str, **columns: Any) -> Sample:
    """`columns` are energy_unit, energy_column and count_column."""
    name = f"spectrum {side}"
    if isinstance(source, Events) or _is_energy(source):
        log10e, origin = read_energies(source if isinstance(source, Events) else u.Quantity(source))
        return Sample(name=name, log10e=log10e, origin=origin)
    is_array = isinstance(source, list | tuple | np.ndarray) or getattr(source, "ndim", None) == 1
    if is_array and not getattr(getattr(source, "dtype", None), "names", None):
        return Sample(name=name, counts=_array_of_counts(source, name))
    table = read_table(source, name=name)
    if binned := read_counts(table, **columns):
        content, n_dropped = vars(binned), {}
    else:
        options = Options(energy_unit=columns["energy_unit"], energy_column=columns["energy_column"])
        reading = read_one(table, options, directions=False, times=False)
        content = {"log10e": reading.of_events("log10e")}
        n_dropped = {reason: len(rows) for reason, rows in reading.left_out.items()}
    for text in table.warnings:
        warn(text)
    origin = Origin((InputFile(table.name, table.sha256),), n_dropped, tuple(table.notes), tuple(table.warnings))
    return Sample(name=table.name, origin=origin, **content)


def _is_energy(source: Any) -> bool:
    unit = getattr(source, "unit", None)
    return isinstance(unit, u.UnitBase) and unit.is_equivalent(u.eV)


def _array_of_counts(source: Any, name: str) -> Ints:
    if isinstance(source, list | tuple) and any(isinstance(item, str | os.PathLike) for item in source):
        raise InputError(f"{name} is a list of names. To join several files, pass read_events(*files).")
    try:
        values: Floats = np.ma.filled(np.ma.asarray(getattr(source, "value", source), float), np.nan)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or values.size == 0:
        raise InputError(f"Cannot read {name}. Give a file, a table, events, or one row of counts.")
    if (
        getattr(source, "unit", None) not in (None, u.one, u.ct, u.ph)
        or not_counts(values).any()
        or len(values) > MAX_BINS
    ):
        raise InputError(
            f"{name} is not the numbers of events in at most {MAX_BINS} bins. {WHY_COUNTS} "
            "If these are the energies of events, give them a unit, as in energies * u.EeV."
        )
    return np.asarray(values, np.int64)


def common_edges(samples: Sequence[Sample], bins: BinsLike) -> Floats | None:
    """The bins asked for, or else a table's, or else 0.1-wide ones. None for bare counts without `bins`."""
    if bins is not None:
        return bin_edges(bins)
    tables = [sample.edges for sample in samples if sample.edges is not None]
    if len(tables) == 2 and not _same_edges(tables[0], tables[1]):
        shared = tables[0][np.abs(tables[0][:, None] - tables[1]).min(axis=1) <= min(map(edge_tolerance, tables))]
        cure = f"The edges that they share are --bins {_listed(shared)}" if len(shared) > 1 else "Bin both alike."
        raise InputError(
            f"The bins do not match: {samples[0].name} has {_described(tables[0])}, and {samples[1].name} has "
            f"{_described(tables[1])}. Counts cannot be split between bins. {cure}"
        )
    if tables:
        return tables[0]
    lists = [sample.log10e for sample in samples if sample.log10e is not None]
    if len(lists) == 1:
        raise InputError("To compare events with an array of counts, give the array's bins.")
    return bin_edges(None, np.concatenate(lists)) if lists else None


def counts_in(sample: Sample, edges: Floats | None) -> Ints:
    """The sample's counts in the common bins. A table's bins may be joined or left out, but never split."""
    if sample.log10e is not None:
        assert edges is not None
        return bin_counts(sample.log10e, edges)
    assert sample.counts is not None
    if sample.edges is None or edges is None:
        if edges is not None and len(sample.counts) != len(edges) - 1:
            raise InputError(f"{sample.name} has {len(sample.counts)} counts for {_described(edges)}. Give one a bin.")
        return sample.counts
    places = _places(sample, edges)
    if (gap := np.abs(sample.edges[places] - edges).max()) > _SAME_EDGE:
        warn(
            f"The edges of {sample.name} differ from the bins used by up to {gap:.2g} in log10 E, which is taken for "
            "rounding. If it is not, the comparison is biased: bin both spectra alike."
        )
    return np.diff(np.concatenate([[0], np.cumsum(sample.counts)])[places])


def exposures_in(
    samples: Sequence[Sample], given: Sequence[Any], edges: Floats | None, n_bins: int
) -> tuple[Floats, Floats] | None:
    """Each side's exposure in each bin, in one unit; None unless both sides have one."""
    found = [_exposure(*pair, edges, n_bins) for pair in zip(samples, given, ("one", "two"), strict=True)]
    if found[0] is None or found[1] is None:
        if any(found):
            lacking, side = (samples[0], "one") if found[0] is None else (samples[1], "two")
            complaint = f"{lacking.name} has no exposure, and method A needs both. Give --exposure-{side}."
            if any(value is not None for value in given):
                raise InputError(complaint)
            warn(complaint)
        return None
    (first, first_unit), (second, second_unit) = found[0], found[1]
    if first_unit == second_unit:
        return first, second
    if not first_unit or not second_unit:
        warn(f"Only one exposure states its unit, so the other is taken to be in {first_unit or second_unit} too.")
        return first, second
    units = parsed_unit(first_unit), parsed_unit(second_unit)
    if units[0] is None or units[1] is None or not units[0].is_equivalent(units[1]):
        raise InputError(f"The exposures are in {first_unit} and in {second_unit}. Give both in one unit.")
    return first, units[1].to(units[0], second)


def _exposure(sample: Sample, given: Any, side: str, edges: Floats | None, n_bins: int) -> tuple[Floats, str] | None:
    option = f"--exposure-{side}"
    if given is None:
        if sample.exposure is None or edges is None:
            return None
        parts = np.split(sample.exposure, _places(sample, edges))[1:-1]
        if any(np.ptp(part) > 1e-9 * part.max() for part in parts):
            raise InputError(
                f"--bins joins bins of {sample.name} that have different exposures. Keep them apart, or give {option}."
            )
        return np.array([part[0] for part in parts]), sample.exposure_unit
    values = numbers(getattr(given, "value", given), option, most=MAX_BINS)
    if values.min() < 0 or not values.any():
        raise InputError(f"{option} is {given}. Give a positive total, or one exposure a bin.")
    if len(values) not in (1, n_bins):
        bins = f"{n_bins} bins" if edges is None else _described(edges)
        raise InputError(f"{option} has {len(values)} values for {bins}. Give one total, or one exposure a bin.")
    if sample.exposure is not None:
        warn(f"{option} replaces the exposures in {sample.name}.")
    return np.broadcast_to(values, n_bins), str(getattr(given, "unit", None) or "")


def _places(sample: Sample, edges: Floats) -> Ints:
    """Which of a table's own edges the common ones are."""
    assert sample.edges is not None
    places = np.abs(edges[:, None] - sample.edges).argmin(axis=1)
    if not _same_edges(sample.edges[places], edges, edge_tolerance(sample.edges)) or np.any(np.diff(places) == 0):
        raise InputError(
            f"The bins do not match: {sample.name} has the edges {_listed(sample.edges)}, and its counts cannot be "
            f"split into {_described(edges)}. Choose --bins among its edges."
        )
    return places


def _same_edges(first: Floats, second: Floats, tolerance: float | None = None) -> bool:
    return len(first) == len(second) and np.abs(first - second).max() <= (tolerance or edge_tolerance(first))


def _described(edges: Floats) -> str:
    return f"{len(edges) - 1} bins from log10(E/eV) = {edges[0]:.6g} to {edges[-1]:.6g}"


def _listed(edges: Floats) -> str:
    return ",".join(f"{edge:.6g}" for edge in edges)
