"""Simulated skies against brute force: a flux that falls on a turning, flat array."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord, angular_separation, offset_by
from scipy import stats

from skyodds import InputError, Source, Spectrum, simulate

LEVEL = 0.001


def detected(ra, dec, latitude, zenith_range, rng):
    """Of directions at random sidereal times, those that a flat array records: (ra, dec, zenith) in degrees."""
    overhead = rng.uniform(0, 2 * np.pi, len(ra))
    zenith = angular_separation(np.radians(ra), np.radians(dec), overhead, np.radians(latitude))
    low, high = np.radians(zenith_range)
    seen = (zenith >= low) & (zenith < high) & (rng.random(len(ra)) < np.cos(zenith))
    return ra[seen], dec[seen], np.degrees(zenith[seen])


def isotropic(count, rng):
    return rng.uniform(0, 360, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))


def assert_same_sky(events, ra, dec, zenith):
    pairs = [(events.ra, ra), (events.dec, dec), (events.zenith, zenith)]
    pairs += [(events.zenith + sign * events.dec, zenith + sign * dec) for sign in (1, -1)]
    # At a pole, zenith - dec is the same for all events, and only its rounding errors would be compared.
    assert min(stats.ks_2samp(ours.round(9), theirs.round(9)).pvalue for ours, theirs in pairs) > LEVEL


def separation(events, ra, dec):
    return np.degrees(angular_separation(*map(np.radians, (events.ra, events.dec, ra, dec))))


@pytest.mark.parametrize(
    ("exposure", "latitude", "zenith_range"),
    [
        ("auger", -35.2, (0, 80)),
        ("auger-inclined", -35.2, (60, 80)),
        ("ta", 39.3, (0, 55)),
        ("lat=-90,zmax=90", -90, (0, 90)),
    ],
)
def test_directions_and_zeniths_are_those_of_a_flat_array(exposure, latitude, zenith_range):
    rng = np.random.default_rng(1)
    events = simulate(20_000, exposure=exposure, seed=2)
    assert_same_sky(events, *detected(*isotropic(200_000, rng), latitude, zenith_range, rng))
    assert zenith_range[0] <= events.zenith.min() < events.zenith.max() < zenith_range[1]
    assert np.all(events.zenith >= np.abs(events.dec - latitude) - 1e-6)


def test_a_dipole_is_folded_with_the_exposure_and_leaves_the_spectrum_alone():
    rng = np.random.default_rng(3)
    ra, dec = isotropic(300_000, rng)
    cosine = np.cos(angular_separation(*map(np.radians, (ra, dec, 100, 40))))
    flux = rng.random(len(ra)) * 1.8 < 1 + 0.8 * cosine
    events = simulate(20_000, exposure="auger", dipole=(0.8, 100, 40), spectrum=2, seed=4)
    assert_same_sky(events, *detected(ra[flux], dec[flux], -35.2, (0, 80), rng))
    near = separation(events, 100, 40) < 70
    for part in (near, ~near):
        assert stats.kstest(10 ** (events.log10e[part] - 19), stats.truncpareto(1, 10**1.4).cdf).pvalue > LEVEL


@pytest.mark.parametrize(("dec", "spread"), [(20, 15), (50, 5), (-89, 10)])
def test_a_source_is_folded_with_the_exposure(dec, spread):
    rng = np.random.default_rng(5)
    count = 600_000 if dec == 50 else 60_000
    bearing, distance = rng.uniform(0, 360, count) * u.deg, rng.rayleigh(spread, count) * u.deg
    around = offset_by(2 * u.deg, dec * u.deg, bearing, distance)
    events = simulate(3000, exposure="auger", sources=Source((2, dec), spread=spread, share=1), seed=6)
    assert_same_sky(events, *detected(around[0].deg, around[1].deg, -35.2, (0, 80), rng))


def test_sources_have_their_own_size_and_spectrum():
    sources = [
        Source(SkyCoord(10, 20, unit="deg"), spread="30 arcsec", n_events=500, spectrum=1),
        Source("Cen A", share=0.1),
    ]
    events = simulate(10_000, spectrum=3, sources=sources, emin=19, emax=20, seed=7)
    first, second = separation(events, 10, 20) < 0.05, separation(events, 201.365, -43.019) < 0.05
    assert len(events) == 10_000
    assert first.sum() == 500
    assert second.sum() == events.settings["sources"][1]["n_events"] == pytest.approx(1000, abs=4 * 30)
    assert stats.kstest(events.log10e[first], stats.uniform(19, 1).cdf).pvalue > LEVEL
    assert stats.kstest(10 ** (events.log10e[second] - 19), stats.truncpareto(2, 10).cdf).pvalue > LEVEL
    assert 200 < first[:5000].sum() < 300
    assert events.zenith is None


def test_a_spectrum_in_bins_sets_the_default_range():
    log10e = simulate(1000, spectrum=Spectrum.from_bins([11, 12], [1]), seed=8).log10e
    assert 11 <= log10e.min() < 11.02 and 11.98 < log10e.max() < 12


def test_a_drawn_seed_is_recorded_and_repeats_the_sky():
    options = {"exposure": "auger", "dipole": (0.1, "100,-24"), "sources": [Source("Cen A", spread=5, share=0.1)]}
    first, other = simulate(200, **options), simulate(200, **options)
    again = simulate(200, seed=first.seed, **options)
    assert other.seed != first.seed
    assert first.origin.notes == (f"Seed {first.seed}: the events are simulated.",)
    for name in ("ra", "dec", "log10e", "zenith"):
        assert np.array_equal(getattr(first, name), getattr(again, name))
        assert not np.array_equal(getattr(first, name), getattr(other, name))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: simulate(0), "number of events"),
        (lambda: simulate(10.5), "whole number"),
        (lambda: simulate(10, seed=-1), "--seed"),
        (lambda: simulate(10, emin=20, emax=19), "--emax above --emin"),
        (lambda: simulate(10, dipole=0.1), "amplitude, ra, dec"),
        (lambda: simulate(10, dipole=(6.5, 100, -24)), "amplitude"),
        (lambda: simulate(10, sources=["Cen A"]), "not a Source"),
        (lambda: simulate(10, sources=[Source("0,0", n_events=6), Source("0,0", share=0.5)]), "11 of the 10"),
        (lambda: simulate(10, exposure="ta", sources=Source("0,-80", spread=2, n_events=1)), "sees nothing"),
        (lambda: Source("0,0"), "needs a size"),
        (lambda: Source("0,0", share=0.1, n_events=3), "needs a size"),
        (lambda: Source("0,0", share=0.1, spread="3 m"), "not an angle"),
        (lambda: Source(SkyCoord([1, 2], [3, 4], unit="deg"), share=0.1), "one position"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(("reference", "log10e"), [(None, 19.2), ("100EeV", 20)])
def test_a_blurred_source_is_narrower_at_high_energies(reference, log10e):
    source = Source((40, 80), spread=3, share=1, blur=0.7, reference_energy=reference)
    events = simulate(5000, spectrum=1, emin=19.2, sources=source, seed=9)
    width = 3 * (10**events.log10e / 10**log10e) ** -0.7
    assert stats.kstest(separation(events, 40, 80) / width, stats.rayleigh.cdf).pvalue > LEVEL
    assert events.settings["sources"][0]["log10e_reference"] == pytest.approx(log10e)


def test_a_disc_is_even_in_solid_angle_and_folded_with_the_exposure():
    rng = np.random.default_rng(10)
    ra, dec = isotropic(600_000, rng)
    inside = np.degrees(angular_separation(*map(np.radians, (ra, dec, 2, 20)))) < 80
    events = simulate(30_000, exposure="auger", sources=Source((2, 20), spread=80, share=1, shape="disc"), seed=11)
    assert_same_sky(events, *detected(ra[inside], dec[inside], -35.2, (0, 80), rng))
    assert 79.9 < separation(events, 2, 20).max() < 80


def test_a_dipole_grows_with_energy_until_it_is_1():
    events = simulate(100_000, spectrum=1, dipole=(0.2, 100, -24), dipole_index=1, dipole_energy="20EeV", seed=12)
    amplitude = np.minimum(0.2 * 10 ** (events.log10e - 18) / 20, 1)
    cosine = np.cos(np.radians(separation(events, 100, -24)))
    below = (1 + cosine) / 2 + amplitude * (cosine**2 - 1) / 4  # the integral of (1 + amplitude cosine) / 2
    for part in (amplitude < 0.3, (amplitude > 0.3) & (amplitude < 1), amplitude == 1):
        assert stats.kstest(below[part], stats.uniform.cdf).pvalue > LEVEL
