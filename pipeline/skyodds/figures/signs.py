"""Which way each pixel's best region differs. A score is as high for a deficit as for an excess."""

from typing import NamedTuple

import numpy as np
from astropy.table import Row

from skyodds.figures.colour_scales import Sign
from skyodds.methods.interface import NullSky
from skyodds.methods.registry import METHODS
from skyodds.results.best import kind_of
from skyodds.results.columns import column_name, quantities_of
from skyodds.results.skymap import SkyMap
from skyodds.support.arrays import Ints

SIGN_OF_KIND = {"excess": Sign.MORE, "harder": Sign.MORE, "deficit": Sign.LESS, "softer": Sign.LESS}


class Signs(NamedTuple):
    by_pixel: Ints | None
    names: dict[Sign, str]  # for a legend


def signs_of(sky_map: SkyMap, method: str) -> Signs:
    """By the rule of `kind_of`, so that a map agrees with its hot spots."""
    table = sky_map.table
    observed, expected, threshold = (table[column_name(q, method)].data for q in ("observed", "expected", "log10e_min"))
    signs = np.where(observed < expected, Sign.LESS, Sign.MORE)
    kind = METHODS[method]
    if kind.null_sky is not NullSky.ENERGIES:
        return Signs(signs, {Sign.MORE: "Excess", Sign.LESS: "Deficit"})

    has_all_events = threshold <= sky_map.edges[np.flatnonzero(sky_map.totals)[0]]
    is_blind = (observed > 0) & (has_all_events | (not kind.scans_thresholds))  # to the count
    counts_matter = bool(np.any(~is_blind & ~np.isnan(observed)))
    if "tilt" in quantities_of(method) and column_name("tilt", method) in table.colnames:
        by_shape = np.where(table[column_name("tilt", method)].data < 0, Sign.LESS, Sign.MORE)
        names = ("Excess, or harder", "Deficit, or softer") if counts_matter else ("Harder", "Softer")
        return Signs(np.where(is_blind, by_shape, signs), {Sign.MORE: names[0], Sign.LESS: names[1]})
    # Maps of release 0.1 do not say whether a pixel is harder or softer.
    known = {Sign.MORE: "Excess", Sign.LESS: "Deficit"} if counts_matter else {}
    unknown = {Sign.UNKNOWN: "Harder or softer"} if is_blind.any() or not known else {}
    return Signs(np.where(is_blind, Sign.UNKNOWN, signs), known | unknown)


def kind_of_spot(sky_map: SkyMap, spot: Row) -> str:
    """Maps of release 0.1 lack the column KIND."""
    if "KIND" in spot.colnames:
        return str(spot["KIND"])
    return kind_of(str(spot["METHOD"]), spot["N_IN"], sky_map.totals, sky_map.edges, spot["LOGEMIN"], spot["NEXP"])
