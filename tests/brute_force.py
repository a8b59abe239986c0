"""Slow, plain versions of what the package computes, and random inputs for comparing the two."""

import healpy as hp
import numpy as np
from astropy.coordinates import angular_separation
from astropy.io import fits
from scipy.optimize import brentq
from scipy.special import betaln, logsumexp
from scipy.stats import binom

from skyodds import Events


def random_events(rng, count, *, n_bins=5, south_of=90):
    dec = np.degrees(np.arcsin(rng.uniform(-1, np.sin(np.radians(south_of)), count)))
    return Events(ra=rng.uniform(0, 360, count), dec=dec, log10e=19 + rng.exponential(0.2, count) % (n_bins / 10))


def grid(nside):
    return hp.pix2ang(nside, np.arange(12 * nside**2), lonlat=True)


def counts_around(centres, radii, ra, dec, bins, n_bins):
    """[centre, radius, bin], rim included, by Vincenty's formula."""
    centre_ra, centre_dec = np.radians(centres)
    distance = angular_separation(centre_ra[:, None], centre_dec[:, None], np.radians(ra), np.radians(dec))
    inside = distance[:, None, :] <= np.radians(radii)[:, None] + 1e-11
    return inside.astype(int) @ (np.asarray(bins)[:, None] == np.arange(n_bins))


def from_each_bin(values):
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def ln_b_a(a, n, w):
    with np.errstate(all="ignore"):
        terms = betaln(a + 1, n - a + 1) - a * np.log(w) - (n - a) * np.log(1 - w)
    return from_each_bin(np.where((w > 0) & (w < 1), terms, np.nan))


def ln_b_b(a, n):
    inside, outside = from_each_bin(a), from_each_bin(n - a)
    ln_b = from_each_bin(betaln(a + 1, n - a + 1)) - betaln(inside + 1, outside + 1)
    return np.where((inside > 0) & (outside > 0), ln_b, np.nan)


SIMPLE_PRIOR = "strengths=2,5 hardenings=-1,1.5 flat=1 power_law=3 step=0 bump=0 tilt=0 deficit=0"


def simple_alternatives(n, edges, radius):
    """The probabilities and rates of SIMPLE_PRIOR, from the manual's definition of a strength."""
    disc = (1 - np.cos(np.radians(radius))) / 2
    for hardening, probability in ((0, 1 / 4), (-1, 3 / 8), (1.5, 3 / 8)):
        shape = 10 ** (hardening * ((edges[1:] + edges[:-1]) / 2 - edges[0]))
        for strength in (2, 5):

            def too_strong(ln_f, shape=shape, strength=strength):
                r = 1 + np.exp(ln_f) * shape
                return 2 * min(disc, 1 - disc) * np.sum(n * (r * np.log(r) - r + 1)) - strength**2

            yield probability / 2, 1 + np.exp(brentq(too_strong, -20, 30, xtol=1e-13)) * shape


def ln_b_c(a, n, w, edges, radii):
    """[centre, radius] under SIMPLE_PRIOR, from [centre, radius, observatory, bin] and n as [observatory, bin]."""
    ln_b = np.empty(a.shape[:2])
    for index, radius in enumerate(radii):
        inside, weight, terms = a[:, index], w[:, index], []
        for probability, r in simple_alternatives(n.sum(axis=0), edges, radius):
            with_source = binom.logpmf(inside, n, np.minimum(weight * r / (1 + weight * (r - 1)), 1))
            terms.append(np.log(probability) + (with_source - binom.logpmf(inside, n, weight)).sum(axis=(1, 2)))
        ln_b[:, index] = logsumexp(terms, axis=0)
    return np.where(((w > 0) & (w < 1) & (n > 0)).any(axis=(2, 3)), ln_b, np.nan)


def minus_ln_p_counts(a, n, w):
    """[centre, radius, threshold] for one or two observatories, with the axes of `ln_b_c`."""
    totals, observed = from_each_bin(n), from_each_bin(a).sum(axis=2)
    share = np.minimum(from_each_bin(n * w) / np.maximum(totals, 1), 1)
    if len(n) == 1:
        ln_p = binom.logsf(observed - 1, totals[0], share[:, :, 0])
    else:
        second = np.arange(totals[1, 0] + 1).reshape(-1, 1, 1, 1)
        ln_first_suffices = binom.logsf(observed - second - 1, totals[0], share[:, :, 0])
        ln_p = logsumexp(binom.logpmf(second, totals[1], share[:, :, 1]) + ln_first_suffices, axis=0)
    return np.where(((share > 0) & (share < 1)).any(axis=2), -ln_p, np.nan)


def by_formula(a, n, w, edges, radii, first=0):
    """[centre, radius, threshold] for each method, with the axes of `ln_b_c`. Method C fills threshold `first`."""

    def added(ln_b):
        return np.where(np.isnan(ln_b).all(axis=2), np.nan, np.nansum(ln_b, axis=2))

    by_c = np.full(a[:, :, 0].shape, np.nan)
    by_c[..., first] = ln_b_c(a[..., first:], n[:, first:], w[..., first:], edges[first:], radii)
    return {"A": added(ln_b_a(a, n, w)), "B": added(ln_b_b(a, n)), "C": by_c, "counts": minus_ln_p_counts(a, n, w)}


def write_cube(path, planes, log10e):
    """An equatorial exposure cube from [plane, pixel]."""
    columns = [fits.Column(f"ENERGY{number}", "D", array=plane) for number, plane in enumerate(planes, 1)]
    maps = fits.BinTableHDU.from_columns(columns, name="EXPOSURE")
    maps.header.update(PIXTYPE="HEALPIX", ORDERING="RING", NSIDE=hp.npix2nside(len(planes[0])), COORDSYS="C")
    energies = fits.Column("ENERGY", "D", unit="eV", array=10 ** np.asarray(log10e))
    fits.HDUList([fits.PrimaryHDU(), maps, fits.BinTableHDU.from_columns([energies], name="ENERGIES")]).writeto(path)
    return path
