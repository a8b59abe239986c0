"""What can be a number of events, and what gives away a spectrum in bins whose counts have no known name."""

import re
from contextlib import suppress

import numpy as np

from skyodds.binning import MAX_BINS
from skyodds.comparison.count_columns import (
    CENTRE,
    FLUX,
    bare_name,
    edge_columns,
    marked,
    named_like,
)
from skyodds.events.energy import find_energy
from skyodds.support.arrays import Bools, Floats
from skyodds.support.errors import InputError
from skyodds.tables.table import Column, ColumnChoice, InputTable

WHY_COUNTS = (
    "The Bayes factor needs the numbers of events themselves: a flux, or a weighted or unfolded count, has lost their "
    "Poisson errors."
)
MAX_COUNT = 1e12  # beyond this, rounding would show in the second decimal of ln B

_OF_AN_EVENT = re.compile(r".*(id|year|yr|month|day|date|time|run|stations?|zenith|theta)")
_FEWEST_TO_LOOK_BINNED = 4


def not_counts(values: Floats) -> Bools:
    return ~((values >= 0) & (values <= MAX_COUNT) & (values == np.rint(values)))


def flux_refused(table: InputTable, column: Column) -> InputError:
    return InputError(
        f"{table.name}: column {column} is a flux or a rate, not counts. {WHY_COUNTS} Give the counts of each bin, and "
        "its exposure in a column of its own. If each row is one event, pass --count-column none."
    )


def refuse_bins_without_counts(table: InputTable, energy_column: ColumnChoice | None) -> None:
    """A spectrum in bins must never pass for a list of events, one to a bin."""
    if fluxes := named_like(table, FLUX):
        raise flux_refused(table, fluxes[0])
    if len(table.columns) < 2 or len(table) > MAX_BINS:
        return
    if not edge_columns(table, energy_column) and not marked(table, CENTRE):
        if table.unnamed_because and energy_column is None:
            raise InputError(
                f"Cannot tell which column of {table.name} is which. {table.unnamed_because} Give columns by number, "
                "counted from 1: --energy-column 3 for events, or --energy-column 1,2 --count-column 3 for bins, "
                "and their unit, as in --energy-unit log10eV."
            )
        energy = find_energy(table, energy_column)
        if energy_column is None and (bins := _bins_beside(table, energy)):
            raise InputError(
                f"{table.name}: column {energy} is named as the energy, but holds whole numbers, beside evenly spaced "
                f"ones in column {bins}. If the line of names is a title over counts in bins, give --energy-column "
                f"{bins.number} --count-column {energy.number}, and the bins' unit with --energy-unit; if each row is "
                "one event, pass --count-column none."
            )
        if not _looks_binned(table.numbers(energy)) and not _has_falling_counts(table, energy):
            return
    raise InputError(
        f"{table.name} looks like a spectrum in bins, but has no column of counts. {table.describe_columns()} "
        "Name it with --count-column; if each row is one event, pass --count-column none."
    )


def _bins_beside(table: InputTable, energy: Column) -> Column | None:
    """A column that could hold bins, if `energy` could hold their counts. No rule on words tells every title."""
    if not_counts(table.numbers(energy)).any():
        return None
    for column, values in _other_numbers(table, energy):
        is_running_number = np.all(np.diff(values) == 1) and not not_counts(values).any()
        if _looks_binned(values) and not is_running_number:
            return column
    return None


def _has_falling_counts(table: InputTable, energy: Column) -> bool:
    """Whether the energies are in order, beside whole numbers that fall as a spectrum does, and not as a rank."""
    rising = np.sign(np.diff(table.numbers(energy)))
    if len(rising) < 2 or abs(rising.sum()) != len(rising):
        return False
    for column, values in _other_numbers(table, energy):
        if column.meaning.quantity or _OF_AN_EVENT.fullmatch(bare_name(column)):
            continue
        steps = np.diff(values) * rising
        if (
            not not_counts(values).any()
            and np.mean(steps < 0) > 0.6
            and values.max() > 2 * (values.min() + len(values))
        ):
            return True
    return False


def _other_numbers(table: InputTable, energy: Column) -> list[tuple[Column, Floats]]:
    found = []
    for column in table.columns:
        with suppress(InputError):  # it holds text
            if column.number != energy.number:
                found.append((column, table.numbers(column)))
    return found


def _looks_binned(values: Floats) -> bool:
    values = np.sort(values)
    scales = [values, np.log10(values)] if np.all(values > 0) else [values]
    return len(values) >= _FEWEST_TO_LOOK_BINNED and any(map(_looks_even, scales))


def _looks_even(values: Floats) -> bool:
    """Whether most steps are equal, as they still are where empty bins are left out."""
    steps = np.diff(values)
    return bool(steps.min() > 0 and np.mean(np.abs(steps / np.median(steps) - 1) < 0.05) > 0.7)
