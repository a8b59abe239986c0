"""Do the events agree with the exposure? A wrong exposure is this field's classic false discovery."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from skyodds.binning import bin_index
from skyodds.events.types import Events
from skyodds.exposure.ground import GroundArray
from skyodds.exposure.interface import Exposure
from skyodds.exposure.load import PRESETS, load_exposure
from skyodds.exposure.maps import MapExposure
from skyodds.support.arrays import Bools, Floats
from skyodds.support.errors import InputError

MOST_UNEXPOSED = 0.01
WARN_BELOW_P = 1e-3

_STRIPS = 360  # of declination, in the test
_STRIPS_PER_SHOWN = 20
_ORDER = 4
_EVENTS_PER_ORDER = 15  # with fewer, the statistic has a longer tail than chi-square
_EVENTS_AT_ONCE = 2**18


@dataclass(frozen=True)
class DeclinationCheck:
    """Events against the exposure, in strips of declination. The test itself uses finer strips."""

    dec_edges: tuple[float, ...]
    observed: tuple[int, ...]
    expected: tuple[float, ...]
    p_value: float
    test: str
    warning: str | None


def exposed(exposure: Exposure, events: Events, edges: Floats) -> Bools:
    """False for each in-bin event that the exposure could not have seen; too many of them are an error."""
    keep, n_binned = _exposed(exposure, events, edges)
    lost = len(keep) - np.count_nonzero(keep)
    if lost > MOST_UNEXPOSED * n_binned:
        dec = events.dec[~keep]
        raise InputError(
            f"{lost:,} of {n_binned:,} events ({lost / n_binned:.1%}, at Dec {dec.min():.1f} to {dec.max():.1f}) lie "
            f"where exposure {exposure.name} is zero, and at most {MOST_UNEXPOSED:.0%} may be left out. "
            f"{_advice(exposure, events, edges)}"
        )
    return keep


def check_declinations(exposure: Exposure, events: Events, edges: Floats) -> DeclinationCheck:
    """Test whether the in-bin events' declinations are those of an isotropic sky seen with this exposure."""
    observed, chances = _strips(exposure, events, edges)
    p_value = _smooth_test(observed, chances)
    warning = None
    if p_value < WARN_BELOW_P:
        size = f"p = {p_value:.1g}" if p_value > 1e-99 else "p < 1e-99"
        warning = (
            f"The events' declinations disagree with exposure {exposure.name} ({size}). Either the exposure is "
            "wrong, which fakes sources, or a strong real source or dipole makes the sky that uneven. "
            f"{_advice(exposure, events, edges)}"
        )
    expected = observed.sum(axis=1) @ chances
    return DeclinationCheck(
        dec_edges=tuple(np.linspace(-90, 90, _STRIPS // _STRIPS_PER_SHOWN + 1).tolist()),
        observed=tuple(observed.sum(axis=0).reshape(-1, _STRIPS_PER_SHOWN).sum(axis=1).astype(int).tolist()),
        expected=tuple(expected.reshape(-1, _STRIPS_PER_SHOWN).sum(axis=1).tolist()),
        p_value=p_value,
        test="Neyman smooth test",
        warning=warning,
    )


def _exposed(exposure: Exposure, events: Events, edges: Floats) -> tuple[Bools, int]:
    """The events to keep, and the number in the bins."""
    bins = bin_index(events.log10e, edges)
    keep = bins < 0
    if keep.all():
        return keep, 0
    mixed = exposure.mixture(events, edges) > 0
    # No allowance here: discs that hold an event beyond the edge have weights near 0, and so any ln B at all.
    for pattern in np.flatnonzero(mixed.any(axis=0)).tolist():
        undecided = np.flatnonzero(~keep & mixed[:, pattern][bins])
        for start in range(0, len(undecided), _EVENTS_AT_ONCE):
            some = undecided[start : start + _EVENTS_AT_ONCE]
            keep[some] = exposure.density(pattern, events.ra[some], events.dec[some]) > 0
    if isinstance(exposure, GroundArray):
        keep &= (bins < 0) | ~exposure.beyond_own_band(events)
    return keep, int(np.count_nonzero(bins >= 0))


def _strips(exposure: Exposure, events: Events, edges: Floats) -> tuple[Floats, Floats]:
    """Counts and probabilities, [group, strip]. Events that tell their pattern are grouped by it."""
    bins = bin_index(events.log10e, edges)
    used = bins >= 0
    if not used.any():
        return np.zeros((1, _STRIPS)), np.zeros((1, _STRIPS))
    caps = exposure.disc_integrals(np.zeros(1), np.array([-90.0]), np.linspace(0, 180, _STRIPS + 1)[1:])[..., 0]
    chances = np.maximum(np.diff(caps, axis=1, prepend=0), 0)
    cell = np.minimum(((events.dec[used] + 90) * (_STRIPS / 180)).astype(int), _STRIPS - 1)
    own = exposure.patterns_of(events)
    if own is None:
        per_bin = np.bincount(bins[used], minlength=len(edges) - 1)
        chances = (per_bin @ exposure.mixture(events, edges) @ chances)[None]
    else:
        cell += own[used].astype(int) * _STRIPS
    counts = np.bincount(cell, minlength=chances.size).reshape(chances.shape)
    return counts.astype(float), chances / chances.sum(axis=1, keepdims=True)


def _smooth_test(observed: Floats, chances: Floats) -> float:
    """The p-value of the first Legendre moments of the events' quantiles, which are 0 for the right exposure.

    A wrong exposure bends the distribution smoothly, so a few moments see it sooner than a chi-square of strips does.
    Their mean and covariance are those of the strips themselves, and so hold however narrow the exposure is.
    """
    totals = observed.sum(axis=1)
    order = int(np.clip(totals.sum() // _EVENTS_PER_ORDER, 1, _ORDER))
    quantiles = np.cumsum(chances, axis=1) - chances / 2
    scores = np.polynomial.legendre.legvander(2 * quantiles - 1, order)[..., 1:]
    scores -= np.einsum("gs,gsk->gk", chances, scores)[:, None]
    moments = np.einsum("gs,gsk->k", observed, scores)
    variances, axes = np.linalg.eigh(np.einsum("gs,gsk,gsl->kl", totals[:, None] * chances, scores, scores))
    free = variances > 1e-9 * totals.sum()
    return float(chdtrc(free.sum(), ((moments @ axes)[free] ** 2 / variances[free]).sum())) if free.any() else 1.0


def _advice(exposure: Exposure, events: Events, edges: Floats) -> str:
    """Name the usual alternative that suits the events best, if one does."""
    rivals = {f"--exposure {name}": load_exposure(name) for name in (*PRESETS, "uniform") if name != exposure.name}
    if isinstance(exposure, MapExposure):
        other = exposure.in_other_frame()
        rivals[f"the same map taken as {other.frame}: check its COORDSYS and --exposure-frame"] = other
    suitable = {}
    for option, rival in rivals.items():
        p_value = _smooth_test(*_strips(rival, events, edges))
        if p_value >= WARN_BELOW_P:
            keep, n_binned = _exposed(rival, events, edges)
            if np.count_nonzero(~keep) <= MOST_UNEXPOSED * n_binned:
                suitable[option] = p_value
    if suitable:
        best = max(suitable, key=lambda option: (rivals[option].frame is not None, suitable[option]))
        return f"The events agree (p = {suitable[best]:.2g}) with {best}."
    doubt = "the map's frame (--exposure-frame)" if exposure.frame else "the site and zenith range"
    return f"Check {doubt} and the events' direction columns, or use method B with no exposure."
