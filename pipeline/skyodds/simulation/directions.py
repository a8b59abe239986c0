"""Random arrival directions and zenith angles: a flux on the sky, folded with an exposure.

`mixture` is [event, pattern]: the share of each of the exposure's patterns at the event's energy. Each function that
draws directions returns the right ascensions, the declinations and the pattern under which each event was seen.
"""

import numpy as np

from skyodds.events.types import Events
from skyodds.exposure.ground import GroundArray
from skyodds.exposure.interface import Exposure
from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError

Directions = tuple[Floats, Floats, Ints]

_MIN_CANDIDATES = 1024
_MAX_CANDIDATES = 1 << 19
_LEAST_ACCEPTANCE = 1e-4
_HEADROOM = 1.25


def pattern_shares(exposure: Exposure, edges: Floats) -> Floats:
    """[bin, pattern]: the mixture that is expected before there are any events. Zenith bands weigh by aperture."""
    unplaced = np.zeros(len(edges) - 1)
    return exposure.mixture(Events(ra=unplaced, dec=unplaced, log10e=(edges[1:] + edges[:-1]) / 2), edges)


def draw_diffuse(
    exposure: Exposure, mixture: Floats, dipole: tuple[float, float, float] | None, rng: np.random.Generator
) -> Directions:
    """A flux that is isotropic, or proportional to 1 + amplitude cos(angle from the dipole's direction)."""
    ra, dec, pattern = np.empty(len(mixture)), np.empty(len(mixture)), np.empty(len(mixture), np.intp)
    pending = np.arange(len(mixture))
    while len(pending):
        pattern[pending] = _choose(mixture[pending], rng)
        for index in np.flatnonzero(np.bincount(pattern[pending])):
            members = pending[pattern[pending] == index]
            ra[members], dec[members] = exposure.draw(int(index), len(members), rng)
        if dipole is None:
            break
        # A rejected event keeps its energy, so that the spectrum is the one asked for.
        amplitude, (pole_ra, pole_dec) = dipole[0], np.radians(dipole[1:])
        latitude, longitude = np.radians(dec[pending]), np.radians(ra[pending]) - pole_ra
        cosine = np.sin(latitude) * np.sin(pole_dec) + np.cos(latitude) * np.cos(pole_dec) * np.cos(longitude)
        pending = pending[rng.random(len(pending)) * (1 + amplitude) > 1 + amplitude * cosine]
    return ra, dec, pattern


def draw_source(
    exposure: Exposure, mixture: Floats, centre: tuple[float, float], spread: float, rng: np.random.Generator
) -> Directions:
    """A flux that is Gaussian around `centre`, by rejection under a ceiling that rises until no candidate tops it."""
    ra, dec, pattern = np.empty(len(mixture)), np.empty(len(mixture)), np.empty(len(mixture), np.intp)
    pending = np.arange(len(mixture))
    ceiling, n_tried = 0.0, 0
    while len(pending):
        batch = min(max(_MIN_CANDIDATES, 4 * len(pending), n_tried // 2), _MAX_CANDIDATES)
        owner = np.resize(pending, batch)
        trial_ra, trial_dec = _scatter(centre, spread, batch, rng)
        rates = mixture[owner]
        for index in np.flatnonzero(rates.any(axis=0)):
            rates[:, index] *= exposure.density(int(index), trial_ra, trial_dec)
        total = rates.sum(axis=1)
        if total.max() > ceiling:
            ceiling, pending = _HEADROOM * total.max(), np.arange(len(mixture))  # what was accepted so far is biased
        accepted = np.flatnonzero(rng.random(batch) * ceiling < total)
        events, first = np.unique(owner[accepted], return_index=True)
        kept = accepted[first]
        ra[events], dec[events], pattern[events] = trial_ra[kept], trial_dec[kept], _choose(rates[kept], rng)
        pending = np.setdiff1d(pending, events, assume_unique=True)
        n_tried += batch
        if len(pending) and n_tried >= _MAX_CANDIDATES and len(accepted) < _LEAST_ACCEPTANCE * batch:
            raise InputError(
                f"Exposure {exposure.name} sees nothing, or next to nothing, of a source at RA {centre[0]:g}, "
                f"Dec {centre[1]:g} with a spread of {spread:g} degrees. Move it, or choose another exposure."
            )
    return ra, dec, pattern


def draw_zeniths(array: GroundArray, dec: Floats, band_of: Ints, rng: np.random.Generator) -> Floats:
    """Zenith angles at random hour angles within each event's band, weighted by cos(zenith) as on a flat array."""
    limits = np.array([(band.low, band.high) for band in array.bands], float)
    along = np.sin(np.radians(array.latitude)) * np.sin(np.radians(dec))
    across = np.maximum(np.cos(np.radians(array.latitude)) * np.cos(np.radians(dec)), 1e-300)
    cosines = np.cos(np.radians(limits))[band_of].T
    first_hour, last_hour = np.arccos(np.clip((cosines - along) / across, -1, 1))
    highest = np.minimum(cosines[0], along + across)
    cosine = np.empty(len(dec))
    pending = np.arange(len(dec))
    while len(pending):
        hour = rng.uniform(first_hour[pending], last_hour[pending])
        cosine[pending] = along[pending] + across[pending] * np.cos(hour)
        pending = pending[rng.random(len(pending)) * highest[pending] > np.abs(cosine[pending])]
    # Rounding must not carry an event into the next band.
    low, high = limits[band_of].T
    return np.clip(np.degrees(np.arccos(np.clip(cosine, -1, 1))), low, np.nextafter(high, 0))


def _choose(rates: Floats, rng: np.random.Generator) -> Ints:
    """For each row, a column with probability proportional to its rate."""
    cumulative = np.cumsum(rates, axis=1)
    return (cumulative[:, :-1] <= rng.random((len(rates), 1)) * cumulative[:, -1:]).sum(axis=1)


def _scatter(centre: tuple[float, float], spread: float, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Directions whose offsets from `centre`, east and north, are Gaussian with `spread` degrees each."""
    east, north = rng.normal(0, np.radians(spread), (2, count))
    distance = np.hypot(east, north)
    shrink, centre_dec = np.sinc(distance / np.pi), np.radians(centre[1])
    outward = np.cos(distance) * np.cos(centre_dec) - shrink * north * np.sin(centre_dec)
    upward = np.cos(distance) * np.sin(centre_dec) + shrink * north * np.cos(centre_dec)
    ra = (centre[0] + 360 + np.degrees(np.arctan2(shrink * east, outward))) % 360
    return ra, np.degrees(np.arctan2(upward, np.hypot(outward, shrink * east)))
