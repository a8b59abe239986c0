"""A map's columns as figures and pages show them."""

import math
from dataclasses import dataclass

import healpy as hp
import numpy as np

from skyodds.figures import colour_scales as scales
from skyodds.figures.captions import decades_name
from skyodds.methods.registry import METHODS, leading_method
from skyodds.results.columns import column_name, quantities_of, score_column
from skyodds.results.skymap import SkyMap
from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError

_STYLES: dict[str, tuple[str, scales.ScaleMaker]] = {
    "radius": ("Best radius (degrees)", scales.linear_scale),
    "log10e_min": ("Best threshold, log₁₀(E / eV)", scales.linear_scale),
    "observed": ("Events in the best region", scales.linear_scale),
    "expected": ("Events expected in the best region", scales.linear_scale),
    "posterior": ("Posterior of the centre, per pixel", scales.posterior_scale),
    "local_p": ("Local p-value, not corrected", scales.p_value_scale),
    "post_trial_p": ("Post-trial p-value", scales.p_value_scale),
}


@dataclass(frozen=True, eq=False)
class Layer:
    """One column. A score is shown in decades: log10 B, or -log10 p."""

    column: str
    method: str | None  # None for a column that the user added
    label: str
    values: Floats
    score: Floats  # the method's, which says what is undefined and which pixels matter most
    make_scale: scales.ScaleMaker

    def scale(self, limits: scales.Limits | None = None) -> scales.Scale:
        return self.make_scale(self.values[np.isfinite(self.values)], limits)


def columns_of(sky_map: SkyMap, method: str) -> dict[str, str]:
    """The stored columns of `method`, by quantity."""
    names = {"score": score_column(method)} | {
        quantity: column_name(quantity, method) for quantity in quantities_of(method)
    }
    return {quantity: name for quantity, name in names.items() if name in sky_map.table.colnames}


def layer_of(sky_map: SkyMap, column: str | None) -> Layer:
    """`column` is a column's name or a method's, in any case; by default the leading method's score."""
    wanted = str(leading_method(sky_map.methods) if column is None else column)
    for method in sky_map.methods:
        for quantity, name in columns_of(sky_map, method).items():
            if wanted.upper() in (name, method.upper()):
                return _method_layer(sky_map, method, quantity, name)
    if wanted not in sky_map.table.colnames:
        hint = " p-values need a scan with --trials." if wanted.upper().startswith(("PLOCAL", "PPOST")) else ""
        raise InputError(f"The map has no column {wanted!r}.{hint} Choose one of {', '.join(sky_map.table.colnames)}.")
    added = sky_map.table[wanted]
    if added.ndim != 1 or added.dtype.kind not in "fiub":
        raise InputError(f"The column {wanted!r} does not hold one number a pixel. Choose another.")
    values = np.ma.filled(np.ma.asarray(added).astype(float), np.nan)
    return Layer(wanted, None, wanted, values, values, scales.linear_scale)


def _method_layer(sky_map: SkyMap, method: str, quantity: str, name: str) -> Layer:
    score = sky_map.table[score_column(method)].data
    if quantity == "score":
        label = f"{decades_name(method)}, not corrected for the search"
        scale = scales.evidence_scale if METHODS[method].is_bayes_factor else scales.surprise_scale
        return Layer(name, method, label, score / math.log(10), score, scale)
    meaning = quantities_of(method)[quantity].meaning
    label, make_scale = _STYLES.get(quantity, (meaning[:1].upper() + meaning[1:], scales.linear_scale))
    return Layer(name, method, label, np.where(np.isnan(score), np.nan, sky_map.table[name].data), score, make_scale)


def highest_pixels(score: Floats, nside: int) -> Ints:
    """The highest pixel of `score` inside each pixel of a coarser map, so that no peak is lost. Both are RING."""
    fine, cells = hp.npix2nside(len(score)), np.arange(hp.nside2npix(nside))
    if fine == nside:
        return cells
    nested = np.nan_to_num(hp.reorder(score, r2n=True), copy=False, nan=-np.inf).reshape(len(cells), -1)
    return hp.nest2ring(fine, cells * nested.shape[1] + nested.argmax(axis=1))[hp.ring2nest(nside, cells)]


def credible_region(posterior: Floats, level: float) -> np.ndarray:
    """True in the fewest pixels that hold `level` of the posterior, and in those that tie with the last of them."""
    falling = np.sort(posterior[posterior > 0])[::-1]
    return posterior >= falling[min(int(np.searchsorted(np.cumsum(falling), level)), len(falling) - 1)]
