"""The smooth source's likelihood, written out plainly. It imports nothing from skyodds."""

import numpy as np
from scipy.optimize import minimize

AUGER_LATITUDE = -35.2


def vectors_of(ra, dec):
    """[point, component]"""
    ra, dec = np.broadcast_arrays(np.radians(ra), np.radians(dec))
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)


def sommers(vectors, latitude, highest_zenith):
    """A ground array's relative exposure."""
    along = np.sin(np.radians(latitude)) * vectors[:, 2]
    across = np.cos(np.radians(latitude)) * np.sqrt(1 - vectors[:, 2] ** 2)
    hour = np.arccos(np.clip((np.cos(np.radians(highest_zenith)) - along) / across, -1, 1))
    return across * np.sin(hour) + along * hour


def sky_grid(n_rings):
    """Points [point, component] and their shares of the sky: Gauss-Legendre in sin(dec), and even in RA."""
    sines, weights = np.polynomial.legendre.leggauss(n_rings)
    ra, dec = np.meshgrid((np.arange(n_rings) + 0.5) * 360 / n_rings, np.degrees(np.arcsin(sines)))
    return vectors_of(ra.ravel(), dec.ravel()), np.repeat(weights / 2 / n_rings, n_rings)


def brightness(points, sources, weights, spread):
    """With mean 1 over the sky. `spread` is one number, or one for each point."""
    kappa = 1 / (2 * (1 - np.cos(np.radians(np.reshape(spread, (-1, 1))))))
    profiles = 2 * kappa / (1 - np.exp(-2 * kappa)) * np.exp(kappa * (points @ sources.T - 1))
    return profiles @ weights / np.sum(weights)


class PlainFit:
    """Each observatory is (vectors, log10e, exposure), where exposure(points, log10e) has any scale."""

    def __init__(self, observatories, threshold, null_flux=None, n_rings=120):
        self.observatories = observatories
        self.threshold = threshold
        self.null_flux = null_flux or (lambda points, log10e: np.ones(len(points)))
        self.points, shares = sky_grid(n_rings)
        self.groups = [
            (vectors[log10e == energy], energy, shares * exposure(self.points, energy))
            for vectors, log10e, exposure in observatories
            for energy in np.unique(log10e)
        ]

    def ts_and_share(self, sources, weights, amplitude, spread, hardening=0.0, blur=0.0):
        energies = 10 ** (np.concatenate([log10e for _, log10e, _ in self.observatories]) - self.threshold)
        ts = 0.0
        n_source = 0.0
        for vectors, log10e, exposure in self.groups:
            energy = 10 ** (log10e - self.threshold)
            rate = amplitude * energy**hardening / np.mean(energies**hardening)
            own_spread = min(spread * energy**-blur, 180)
            odds = rate * exposure @ brightness(self.points, sources, weights, own_spread)
            odds /= exposure @ self.null_flux(self.points, log10e)
            gain = rate * brightness(vectors, sources, weights, own_spread) / self.null_flux(vectors, log10e)
            ts += 2 * np.sum(np.log((1 + gain) / (1 + odds)))
            n_source += len(vectors) * odds / (1 + odds)
        return ts, n_source / len(energies)

    def maximum(self, sources, weights, amplitude, spread):
        """TS, share and spread without hardening or blur, from a start."""
        found = minimize(
            lambda x: -self.ts_and_share(sources, weights, *np.exp(x))[0],
            np.log([amplitude, spread]),
            method="Nelder-Mead",
            options={"xatol": 1e-4, "fatol": 1e-6},
        )
        return *self.ts_and_share(sources, weights, *np.exp(found.x)), np.exp(found.x[1])
