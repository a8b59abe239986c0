"""Simulated skies with a source at a known place, for the tests of figures and pages."""

import warnings
from functools import cache

import numpy as np
from astropy.wcs import WCS

from skyodds import Events, SkyoddsWarning, scan_sky, write_map
from skyodds.events.types import SIMULATED_NOTE, Origin

SOURCE = (75.0, -32.0)  # far from every frame's axes of symmetry, so that no mirrored map passes


def planted_events(source=SOURCE, *, n_source=60, spread=2.0, south_of=90, lowest=19.0):
    rng, n = np.random.default_rng(7), 1500
    dec = np.degrees(np.arcsin(rng.uniform(-1, np.sin(np.radians(south_of)), n)))
    east, north = rng.normal(0, spread, (2, n_source))
    return Events(
        ra=np.r_[rng.uniform(0, 360, n), source[0] + east / np.cos(np.radians(source[1]))],
        dec=np.r_[dec, source[1] + north],
        log10e=lowest + np.r_[rng.exponential(0.15, n) % 0.8, rng.uniform(0, 0.8, n_source)],
        origin=Origin(notes=(f"These {SIMULATED_NOTE}",)),
    )


def quiet_scan(events, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkyoddsWarning)
        return scan_sky(events, **options)


@cache
def full_map():
    """Every method, with trials."""
    options = {"method": "A,B,C,counts", "nside": 16, "radius": [6, 12], "trials": 19, "seed": 1}
    return quiet_scan(planted_events(), exposure="uniform", **options)


@cache
def bare_map():
    """No exposure, no trials, and no event in the north."""
    return quiet_scan(planted_events(south_of=20), nside=16, radius=10)


@cache
def odd_map(kind):
    events = planted_events()
    return {
        "pixels": lambda: quiet_scan(events, exposure="uniform", pixels=True, nside=1, method="A,B"),
        "one bin": lambda: quiet_scan(events, exposure="uniform", nside=2, bins="19,20", trials=3, seed=1),
        "undefined": lambda: quiet_scan(events, exposure="uniform", nside=2, radius=180, trials=3, seed=1),
        "photons": lambda: quiet_scan(planted_events(lowest=10.7), nside=4),
    }[kind]()


def stored(sky_map, folder):
    write_map(sky_map, folder / "map.fits")
    return folder / "map.fits"


def wcs_to_sky(code, middle):
    """WCSLIB's projection, with x to the west in degrees."""
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.crval, wcs.wcs.cdelt = [f"RA---{code}", f"DEC--{code}"], middle, [-1, 1]
    wcs.wcs.crpix = [1, 1]
    return lambda x, y: np.array(wcs.wcs_pix2world(x, y, 0))


ODD_KINDS = ("pixels", "one bin", "undefined", "photons")
