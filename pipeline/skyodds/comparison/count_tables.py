"""Tables of binned counts: finding their bins, counts and exposures."""

import re
from dataclasses import dataclass

import astropy.units as u
import numpy as np

from skyodds.binning import MAX_BINS
from skyodds.comparison.count_checks import WHY_COUNTS, flux_refused, not_counts, refuse_bins_without_counts
from skyodds.comparison.count_columns import (
    COUNT,
    EXPOSURE,
    FLUX,
    WIDTH,
    bare_name,
    centre_column,
    edge_columns,
    named_like,
    only_named_like,
    unit_text,
)
from skyodds.events.energy import read_energy, unit_option
from skyodds.events.options import UnitLike
from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError
from skyodds.tables.names import DIRECTIONS
from skyodds.tables.problems import Problems
from skyodds.tables.table import Column, ColumnChoice, InputTable

_CUMULATIVE = re.compile(r"[>≥]|cumul|integral|above", re.IGNORECASE)
_SAID_CUMULATIVE = re.compile(r"(?<!not )(?<!non-)(cumul|integral)|above (each|this|that|lg|log|e\b)", re.IGNORECASE)
_THRESHOLD = re.compile(r"((lg|log\w*)\W*)?(E|energy)\W*[>≥]", re.IGNORECASE)
_LATITUDES = [latitude for _, latitude in DIRECTIONS]
_ROUNDING = 2.5e-3  # in log10 E, of an energy written with three digits


@dataclass(frozen=True)
class CountTable:
    edges: Floats
    counts: Ints
    exposure: Floats | None
    exposure_unit: str


def edge_tolerance(edges: Floats) -> float:
    """How far two edges may differ and still be one edge, rounded."""
    return min(_ROUNDING, 0.05 * float(np.diff(edges).min()))


def read_counts(
    table: InputTable,
    *,
    energy_unit: UnitLike | None,
    energy_column: ColumnChoice | None,
    count_column: ColumnChoice | None,
) -> CountTable | None:
    """The bins of `table`, or None if it is an event list. `energy_column` may name two: ``LOWER,UPPER``."""
    if isinstance(count_column, str) and count_column.lower() == "none":
        return None
    has_directions = any(column.meaning.quantity in _LATITUDES for column in table.columns)
    if count_column is None and has_directions:
        return None
    if count_column is None and not named_like(table, COUNT):
        refuse_bins_without_counts(table, energy_column)
        return None
    problems = Problems()
    counted = None
    with problems.gathered():
        counted = _count_column(table, count_column)
        counts = _counts(table, counted)
    if len(table) <= MAX_BINS:
        with problems.gathered():
            edges, order = _bins(table, energy_unit, energy_column, counted)
    with problems.gathered():
        exposed = only_named_like(table, EXPOSURE, "exposure")
        exposure = None if exposed is None else _exposure(table, exposed)
    problems.raise_any()
    if exposed is None or exposure is None:
        return CountTable(edges, counts[order], None, "")
    _refuse_expected_counts(table, exposed, exposure, counts)
    return CountTable(edges, counts[order], exposure[order], unit_text(exposed))


def _count_column(table: InputTable, choice: ColumnChoice | None) -> Column:
    column = only_named_like(table, COUNT, "counts") if choice is None else table.choose(choice, "--count-column")
    assert column is not None
    if not 0 < len(table) <= MAX_BINS:
        raise InputError(
            f"{table.name} has a column of counts, {column}, and {len(table):,} rows. Give 1 to {MAX_BINS} bins; "
            "if each row is one event, pass --count-column none."
        )
    return column


def _bins(
    table: InputTable, unit: UnitLike | None, choice: ColumnChoice | None, counted: Column | None
) -> tuple[Floats, Ints]:
    """The edges, and the rows in the order of their bins."""
    if len(table) == 0:
        raise InputError(f"{table.name} has no rows. Give a row for each bin.")
    columns = edge_columns(table, choice) or (centre_column(table, choice),)
    if counted is not None and counted.number in (column.number for column in columns):
        raise InputError(f"{table.name}: column {counted} is taken for the counts and the energy. Give each its own.")
    readings = [read_energy(table, column, unit_option(unit)) for column in columns]
    energies = [values for values, _, _ in readings]
    for column, values in zip(columns, energies, strict=True):
        table.refuse(~np.isfinite(values), values, f"column {column} is blank. Give every bin its energy.")
    order = np.argsort(energies[0], kind="stable")
    if len(columns) == 2:
        return _edges(table, energies[0], energies[1], order), order
    if (edges := _edges_around(table, energies[0][order])) is not None:
        return edges, order
    widths = named_like(table, WIDTH)
    if len(widths) == 1 and readings[0][1].log == "log10":
        half = table.numbers(widths[0]) / (1 if "half" in bare_name(widths[0]) else 2)
        table.refuse(np.isnan(half), half, f"column {widths[0]} is blank. Give every bin its width.")
        return _edges(table, energies[0] - half, energies[0] + half, order), order
    if len(table) == 1:
        raise InputError(f"{table.name} has one bin, whose centre does not tell its width. Give e_min and e_max.")
    raise InputError(
        f"{table.name} has a column of counts, but its energies are not evenly spaced in log E, so they do not tell "
        "the bins. Give columns e_min and e_max, with a row for every bin. If each row is one event, pass "
        "--count-column none."
    )


def _exposure(table: InputTable, column: Column) -> Floats:
    if column.log or re.match(r"log|lg|ln|dex", unit_text(column)):
        raise InputError(f"{table.name}: column {column} holds logarithms. Give the exposures themselves.")
    exposure = table.numbers(column)
    table.refuse(np.isnan(exposure), exposure, f"column {column} is blank. Fill it in, or remove the column.")
    table.refuse(
        ~(np.isfinite(exposure) & (exposure >= 0)),
        exposure,
        f"the exposure {{value}} in column {column} is impossible. Give every bin one that is 0 or more.",
    )
    return exposure


def _refuse_expected_counts(table: InputTable, column: Column, values: Floats, counts: Ints) -> None:
    is_like_counts = counts.sum() / 3 < values.sum() < 3 * counts.sum() and values.max() > 2 * values.min()
    if bare_name(column) == "exp" and not unit_text(column) and is_like_counts:
        raise InputError(
            f"{table.name}: column {column} could be the exposure, but looks like expected counts. Name it exposure or "
            "expected."
        )


def _counts(table: InputTable, column: Column) -> Ints:
    unit = unit_text(column)
    if FLUX.fullmatch(bare_name(column)) or re.search(
        r"(?<![a-z])(sr|[ck]?m|y(ea)?r|s|[kmgtpe]?ev)(?![a-z])", unit.lower()
    ):
        raise flux_refused(table, column)
    thresholds = (other for other in table.columns if _THRESHOLD.match(other.name) and not other.is_text)
    if _CUMULATIVE.search(column.name) or _SAID_CUMULATIVE.search(column.description) or any(thresholds):
        raise InputError(
            f"{table.name}: column {column} seems to count the events above each energy, and such counts are not "
            "independent. Give the number in each bin, in columns named e_min, e_max and counts."
        )
    if column.log or re.match(r"[x×/]?\s*1(0|e\d)|%|log", unit):
        raise InputError(
            f"{table.name}: column {column} is scaled or logarithmic, and not plain counts. {WHY_COUNTS} Give those, "
            "in a column named counts."
        )
    values = table.numbers(column)
    table.refuse(np.isnan(values), values, f"column {column} is blank. Write 0 for a bin without events.")
    table.refuse(
        not_counts(values), values, f"{{value}} in column {column} is not a number of events. {WHY_COUNTS} Give those."
    )
    return values.astype(np.int64)


def _edges(table: InputTable, lower: Floats, upper: Floats, order: Ints) -> Floats:
    table.refuse(upper <= lower, upper, "the bin's upper edge is not above its lower one. Correct it.")
    tolerance = min(_ROUNDING, 0.05 * (upper - lower).min())
    apart = np.zeros(len(lower), bool)
    apart[order[1:]] = np.abs(lower[order[1:]] - upper[order[:-1]]) > tolerance
    table.refuse(
        apart,
        lower,
        "the bin from log10(E/eV) = {value} does not begin where the one below it ends. Give bins that adjoin, with "
        "each event in one of them and 0 for a bin without events.",
    )
    return np.round(np.append(lower[order], upper[order[-1]]), 13)


def _edges_around(table: InputTable, centres: Floats) -> Floats | None:
    """None unless the centres are evenly spaced."""
    if len(centres) == 1:
        return None
    places = np.arange(len(centres) + 1) - 0.5
    width, first = np.polyfit(places[1:] - 0.5, centres, 1)
    fitted = first + width * places
    for edges in (np.round(fitted, 1), np.round(fitted, 2), np.round(fitted, 6)):  # the roundest that fit
        steps = np.diff(edges)
        even = steps.min() > 1e-5 and np.ptp(steps) < 3e-6
        if even and np.abs(edges[:-1] + steps / 2 - centres).max() <= edge_tolerance(edges):
            table.notes.append(
                f"{table.name}: the energies are read as the centres of bins {steps[0]:.4g} wide in log10 E."
            )
            return edges
    return None


def parsed_unit(text: str) -> u.UnitBase | None:
    """An exposure's unit as papers write it, such as ``km^2 sr yr``; None if astropy does not know it."""
    try:
        return u.Unit(re.sub(r"\byears?\b", "yr", text.replace("²", "2").replace("_", " ").replace("·", " ")))
    except (ValueError, TypeError):
        return None
