"""A row of a result table as the dictionary that describes a method's best region there."""

from typing import cast

import numpy as np
from astropy.table import Row

from skyodds.methods.interface import NullSky
from skyodds.methods.registry import METHODS
from skyodds.results.columns import column_name, quantities_of, score_column
from skyodds.results.types import Best
from skyodds.support.arrays import Floats, Ints


def best_of(method: str, row: Row, n_in: Ints, totals: Ints, edges: Floats) -> Best:
    """`n_in` holds the best region's counts by bin."""
    score = float(row[score_column(method)])
    best: dict[str, object] = {"ln_b": score}
    if not METHODS[method].is_bayes_factor:
        best = {"ln_b": None, "minus_ln_p": score}
    for quantity in quantities_of(method):
        name = column_name(quantity, method)
        if quantity != "posterior" and name in row.colnames:
            best[quantity] = float(row[name])
    found = cast(Best, best)
    found["observed"] = int(found["observed"])
    found["kind"] = kind_of(method, n_in, totals, edges, found["log10e_min"], found["expected"])
    return found


def kind_of(method: str, n_in: Ints, totals: Ints, edges: Floats, log10e_min: float, expected: float) -> str:
    """How a region differs: "excess" or "deficit", or "harder" or "softer" by a method that is blind to the count."""
    used = edges[:-1] >= log10e_min
    has_all_events = not totals[~used].any()
    is_blind = METHODS[method].null_sky is NullSky.ENERGIES and (has_all_events or not METHODS[method].scans_thresholds)
    if is_blind and n_in[used].any():
        energies = edges[:-1][used]
        is_harder = np.average(energies, weights=n_in[used]) >= np.average(energies, weights=totals[used])
        return "harder" if is_harder else "softer"
    return "deficit" if n_in[used].sum() < expected else "excess"
