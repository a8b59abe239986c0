"""Rows of a result table as the dictionaries that describe a method's best region there."""

from typing import cast

import numpy as np
from astropy.table import Table

from skyodds.methods.interface import NullSky
from skyodds.methods.registry import METHODS
from skyodds.results.columns import column_name, quantities_of, score_column
from skyodds.results.types import Best
from skyodds.support.arrays import Floats, Ints


def best_of(method: str, table: Table, n_in: Ints, totals: Ints, edges: Floats) -> list[Best | None]:
    """One per row; None where the score is undefined. `n_in` is [row, bin]: the counts in each best region."""
    scores = table[score_column(method)].data
    columns: dict[str, np.ndarray] = {"ln_b": scores}
    if not METHODS[method].is_bayes_factor:
        columns = {"ln_b": np.full(len(table), None), "minus_ln_p": scores}
    for quantity in quantities_of(method):
        if quantity != "posterior" and column_name(quantity, method) in table.columns:
            columns[quantity] = table[column_name(quantity, method)].data
    columns["observed"] = np.nan_to_num(columns["observed"]).astype(int)
    columns["kind"] = kinds_of(method, n_in, totals, edges, columns["log10e_min"], columns["expected"])
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    entries = (cast(Best, dict(zip(columns, row, strict=True))) for row in rows)
    return [entry if is_defined else None for entry, is_defined in zip(entries, ~np.isnan(scores), strict=True)]


def kinds_of(method: str, n_in: Ints, totals: Ints, edges: Floats, log10e_min: Floats, expected: Floats) -> np.ndarray:
    """How regions differ: "excess" or "deficit", or "harder" or "softer" by a method that is blind to the count.

    `n_in` is [..., bin], and `log10e_min` and `expected` are [...].
    """
    is_used = edges[:-1] >= np.asarray(log10e_min)[..., None]
    inside = n_in * is_used
    everywhere = totals * is_used
    by_count = np.where(inside.sum(axis=-1) < expected, "deficit", "excess")
    if METHODS[method].null_sky is not NullSky.ENERGIES:
        return by_count
    # From a higher threshold on, even such a method finds too many or too few events.
    is_blind = (everywhere.sum(axis=-1) == totals.sum()) | (not METHODS[method].scans_thresholds)
    is_harder = (inside @ edges[:-1]) * everywhere.sum(axis=-1) >= (everywhere @ edges[:-1]) * inside.sum(axis=-1)
    return np.where(is_blind & inside.any(axis=-1), np.where(is_harder, "harder", "softer"), by_count)


def kind_of(method: str, n_in: Ints, totals: Ints, edges: Floats, log10e_min: float, expected: float) -> str:
    """`kinds_of` for one region."""
    return str(kinds_of(method, np.asarray(n_in), totals, edges, np.array(log10e_min), np.array(expected)))
