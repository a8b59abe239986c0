"""The two ways that such a scan is done without skyodds. The benchmark times them, and checks that all three agree.

Both take weights that are ready made, so their times hold no exposure integral.
"""

from typing import NamedTuple

import healpy as hp
import numba
import numpy as np
from scipy.special import gammaln

from skyodds.support.arrays import Floats, Ints


class Inputs(NamedTuple):
    vectors: Floats  # [event, axis]
    bins: Ints  # [event]
    n_bins: int
    nside: int
    radii: Floats  # degrees


def query_disc_scan(inputs: Inputs, weights: Floats) -> Floats:
    """What users do today: `healpy.query_disc` for each event, then `gammaln`. Gives method A's map."""
    vectors, bins, n_bins, nside, radii = inputs
    totals = np.bincount(bins, minlength=n_bins)[:, None]
    best = np.full(12 * nside**2, np.nan)
    for radius, weight in zip(np.radians(radii), weights, strict=True):
        inside = np.zeros((n_bins, len(best)), np.int64)
        for vector, energy_bin in zip(vectors, bins, strict=True):
            inside[energy_bin, hp.query_disc(nside, vector, radius)] += 1
        w = np.where(weight > 0, weight, np.nan)
        outside = totals - inside
        terms = gammaln(inside + 1) + gammaln(outside + 1) - gammaln(totals + 2)
        terms -= inside * np.log(w) + outside * np.log1p(-w)
        best = np.fmax(best, np.cumsum(terms[::-1], axis=0).max(axis=0))
    return best


def all_pairs_scan(inputs: Inputs, logs: Floats | None) -> Floats:
    """The Auger collaboration's algorithm, compiled: at each centre, a distance-by-energy histogram of all events.

    Gives method A's map from `logs`, [centre, radius, ln w or ln(1 - w)], or without them method B's. The radii are
    1, 2, 3, ... degrees.
    """
    vectors, bins, n_bins, nside, radii = inputs
    centres = np.transpose(hp.pix2vec(nside, np.arange(12 * nside**2))).copy()
    ln_factorial = gammaln(np.arange(1, len(bins) + 3))
    has_weights = logs is not None
    logs = np.empty((0, 0, 2)) if logs is None else logs
    totals = np.bincount(bins, minlength=n_bins)
    return _all_pairs(*vectors.T.copy(), bins, totals, centres, len(radii), has_weights, logs, ln_factorial)


@numba.njit(error_model="numpy", fastmath={"contract"})
def _all_pairs(
    x: Floats,
    y: Floats,
    z: Floats,
    bins: Ints,
    totals: Ints,
    centres: Floats,
    n_radii: int,
    has_weights: bool,
    logs: Floats,
    ln_factorial: Floats,
) -> Floats:
    best = np.full(len(centres), -np.inf)
    histogram = np.empty((n_radii, len(totals)), np.int64)
    cosines = np.empty(len(x))
    farthest = np.cos(np.radians(n_radii))
    for centre in range(len(centres)):
        centre_x, centre_y, centre_z = centres[centre]
        for event in range(len(x)):
            cosines[event] = x[event] * centre_x + y[event] * centre_y + z[event] * centre_z
        histogram[:] = 0
        for event in range(len(x)):
            if cosines[event] > farthest:
                histogram[min(int(np.degrees(np.arccos(min(cosines[event], 1.0)))), n_radii - 1), bins[event]] += 1
        for radius in range(n_radii):
            ln_w, ln_rest = (logs[centre, radius, 0], logs[centre, radius, 1]) if has_weights else (0.0, 0.0)
            ln_b = 0.0
            inside = outside = 0
            for i in range(len(totals) - 1, -1, -1):
                if radius:
                    histogram[radius, i] += histogram[radius - 1, i]
                a, b = histogram[radius, i], totals[i] - histogram[radius, i]
                inside, outside = inside + a, outside + b
                ln_b += ln_factorial[a] + ln_factorial[b] - ln_factorial[a + b + 1] - a * ln_w - b * ln_rest
                if has_weights:
                    if ln_b > best[centre]:  # never where the weight is NaN
                        best[centre] = ln_b
                elif inside and outside:
                    common = ln_factorial[inside] + ln_factorial[outside] - ln_factorial[inside + outside + 1]
                    best[centre] = max(best[centre], ln_b - common)
    return np.where(best > -np.inf, best, np.nan)
