"""ln Beta(a + 1, n - a + 1) by look-up: a search's totals n are fixed, so it depends on the count a alone."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import inline_kernel

Row = tuple[np.uint64, np.uint64]  # where it starts, and its total

_MOST_ENTRIES = 2**21


class BetaTable(NamedTuple):
    """A row for each total, and a last one for NO_BIN.

    Rows too long to store are put together from ln k! at each use, at twice the cost.
    """

    totals: Ints
    starts: Ints
    values: Floats
    ln_factorial: Floats


def ln_factorials(largest: int) -> Floats:
    values = np.arange(1.0, largest + 2)
    return gammaln(values, out=values)


def beta_table(totals: Ints, ln_factorial: Floats) -> BetaTable:
    """`ln_factorial` reaches one past the largest total."""
    totals, rows = np.append(totals, 0), [np.empty(0)]
    if totals.sum() < _MOST_ENTRIES:
        rows = [ln_factorial[: n + 1] + ln_factorial[n::-1] - ln_factorial[n + 1] for n in totals]
    return BetaTable(totals, np.cumsum(totals + 1) - totals - 1, np.concatenate(rows), ln_factorial)


@inline_kernel
def rows_of(table: BetaTable, bins: Ints | tuple[int, ...]) -> tuple[Row, Row, Row, Row]:
    return _row(table, bins[0]), _row(table, bins[1]), _row(table, bins[2]), _row(table, bins[3])


@inline_kernel
def _row(table: BetaTable, energy_bin: int) -> Row:
    return np.uint64(table.starts[energy_bin]), np.uint64(table.totals[energy_bin])


@inline_kernel
def look_up(table: BetaTable, stored: bool, row: Row, count: np.uint64) -> float:
    """`stored` tells whether the table has values. Callers find that out before their loops."""
    start, total = row
    if stored:
        return table.values[start + count]
    return table.ln_factorial[count] + table.ln_factorial[total - count] - table.ln_factorial[total + np.uint64(1)]
