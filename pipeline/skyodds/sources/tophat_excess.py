"""What method C says of one region's source: how large, how hard, and whether its spectrum differs at all."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logsumexp

from skyodds.methods.prior import LOWEST_RATE, Prior, prior_shapes, rates_for
from skyodds.support.arrays import Floats, Ints

_QUANTILES: dict[str, Any] = {"median": 0.5, "68": [0.158655, 0.841345], "95": [0.025, 0.975]}
_NEGLIGIBLE = 12.0  # in ln likelihood, below the maximum
_FEWEST_OUTSIDE = 10  # events. With fewer the sky's own rate is all but unknown, and the prior would set the excess
_FLAT_DEFICIT_SHARE = 0.1  # of "only the flux differs"


def fit_source(a: Ints, n: Ints, w: Floats, edges: Floats, prior: Prior) -> dict[str, Any] | None:
    """From the region's counts `a`, the totals `n` and its weights `w`. None where they can say nothing."""
    if not np.any((n > 0) & (w > 0) & (w < 1)) or np.sum(n - a) < _FEWEST_OUTSIDE:
        return None
    excess, hardening = _posterior(a[n > 0], n[n > 0], w[n > 0], ((edges[:-1] + edges[1:]) / 2)[n > 0], prior)
    if np.count_nonzero(n) < 2:  # one bin has no slope, so this is only the prior
        hardening = {name: (np.nan * np.array(levels)).tolist() for name, levels in _QUANTILES.items()}
    return {"excess": excess, "hardening": hardening, "shape_ln_b": _shape_against_flux(a, n, w, edges, prior)}


def ln_likelihood_ratio(rates: Floats, a: Ints, n: Ints, w: Floats) -> Floats:
    """ln prod_i r_i^a_i / (1 + w_i (r_i - 1))^n_i, with bins along the last axis."""
    return np.log(rates) @ a - np.log1p(w * (rates - 1)) @ n


def _posterior(a: Ints, n: Ints, w: Floats, log10e: Floats, prior: Prior) -> tuple[dict[str, Any], dict[str, Any]]:
    """Quantiles of f and g in r_i = 1 + f s_i, where s_i goes as E_i^g and has mean 1 over all events.

    The prior is flat in f and in g, over every f that keeps all rates above LOWEST_RATE and the region's share of the
    events below about 99%.
    """
    most_excess = 100 * n.sum() / (w @ n)

    def over_excess(hardenings: Floats) -> tuple[Floats, Floats]:
        """[g, f]: a grid of f for each g, and ln of the posterior mass of its cells."""
        shapes = 10 ** (hardenings[..., None] * (log10e - log10e[0]))
        shapes /= (shapes @ n)[..., None] / n.sum()
        top = shapes.max(axis=-1, keepdims=True)

        def ln_density(ln_top_rate: Floats) -> Floats:
            rates = 1 + (np.expm1(ln_top_rate) / top)[..., None] * shapes[..., None, :]
            return ln_likelihood_ratio(rates, a, n, w) + ln_top_rate - np.log(top)

        grid, ln_mass = _zoom(ln_density, np.full(top.shape, np.log(LOWEST_RATE)), np.log1p(most_excess * top), 200)
        return np.expm1(grid) / top, ln_mass

    ends = np.array([min(0, *prior.hardenings) - 1]), np.array([max(0, *prior.hardenings) + 1])
    hardenings, _ = _zoom(lambda g: logsumexp(over_excess(g)[1], axis=-1), *ends, 60)
    excesses, ln_mass = over_excess(hardenings)
    mass = np.exp(ln_mass - ln_mass.max())
    return _quantiles(excesses.ravel(), mass.ravel()), _quantiles(hardenings, mass.sum(axis=1))


def _zoom(ln_density: Callable[[Floats], Floats], low: Floats, high: Floats, cells: int) -> tuple[Floats, Floats]:
    """Cell centres that cover the density's peak between `low` and `high`, and ln of each cell's mass."""
    for count in (24,) * 6:
        step = (high - low) / count
        centres = low + step * (np.arange(count) + 0.5)
        values = ln_density(centres)
        matters = values > values.max(axis=-1, keepdims=True) - _NEGLIGIBLE
        low = np.maximum(low, np.where(matters, centres, np.inf).min(axis=-1, keepdims=True) - step)
        high = np.minimum(high, np.where(matters, centres, -np.inf).max(axis=-1, keepdims=True) + step)
        if matters.sum(axis=-1).min() >= count // 4:
            break
    centres = low + (high - low) * (np.arange(cells) + 0.5) / cells
    return centres, ln_density(centres) + np.log((high - low) / cells)


def _quantiles(values: Floats, mass: Floats) -> dict[str, Any]:
    order = np.argsort(values)
    below = (np.cumsum(mass[order]) - mass[order] / 2) / mass.sum()
    return {name: np.interp(levels, below, values[order]).tolist() for name, levels in _QUANTILES.items()}


def _shape_against_flux(a: Ints, n: Ints, w: Floats, edges: Floats, prior: Prior) -> float:
    """ln B of the prior's energy-dependent shapes against a rate that changes alike at all energies.

    Both sides get the same fine ladder of strengths, even in ln(strength). On the prior's own few strengths, whichever
    shape happened to hit the right amplitude would win.
    """
    shapes = prior_shapes(prior, edges, n)
    sloped = np.ptp(shapes.values[:, n > 0], axis=1) > 1e-9
    if not sloped.any():
        return np.nan
    share = (w @ n) / n.sum()
    share = min(share, 1 - share)
    seen = np.sqrt(np.sum((a - n * w) ** 2 / np.maximum(n * w * (1 - w), 1)))
    weakest, strongest = min(prior.strengths) / 2, 2 * max(*prior.strengths, seen)
    strengths = np.linspace(weakest, strongest, int(np.clip(4 * strongest, 50, 4000)))

    def ln_evidence(values: Floats, probability: Floats) -> float:
        ln_ratios = ln_likelihood_ratio(rates_for(values, strengths, n, np.array([share]))[0], a, n, w)
        return float(logsumexp(ln_ratios, b=probability[:, None] / probability.sum() / strengths))

    flat = np.outer([1.0, -1.0], n > 0), np.array([1 - _FLAT_DEFICIT_SHARE, _FLAT_DEFICIT_SHARE])
    return ln_evidence(shapes.values[sloped], shapes.probability[sloped]) - ln_evidence(*flat)
