import astropy.units as u
import healpy as hp
import numpy as np
import pytest
from astropy_healpix import HEALPix
from hypothesis import given
from hypothesis import strategies as st

from brute_force import counts_around, grid, random_events
from skyodds import InputError
from skyodds.regions import tophats
from skyodds.regions.interface import Sky
from skyodds.regions.packing import packing_for
from skyodds.regions.pixels import Pixels, check_nside
from skyodds.regions.tophats import TophatGrid, parse_radii

right_ascensions = st.one_of(st.floats(0, 360, exclude_max=True), st.sampled_from([0, 1e-13, 45, 180, 360 - 1e-13]))
declinations = st.one_of(st.floats(-90, 90), st.sampled_from([-90, 90, 0, 89.9999999, -89.99]))
radii = st.one_of(st.floats(1e-3, 180), st.sampled_from([1e-6, 0.5, 45, 89.999, 90, 90.001, 179.99, 180]))


def counted(regions, ra, dec, bins, totals=None):
    """[centre, radius, bin]. Larger `totals` than the true ones spread the bins over several words."""
    sky = Sky(np.array(ra, float), np.array(dec, float), np.array(bins, np.int16), np.zeros(len(ra), np.int8))
    packing = packing_for(np.bincount(sky.bin) if totals is None else totals)
    count = regions.counter(sky, packing)
    return np.concatenate([packing.unpack(count(block)) for block in regions.blocks], axis=1).transpose(1, 0, 2)


def assert_exact(nside, radii, ra, dec, bins, totals=None):
    regions = TophatGrid(nside, np.unique(radii).astype(float))
    n_bins = max(bins) + 1 if totals is None else len(totals)
    expected = counts_around(grid(nside), regions.radii, ra, dec, bins, n_bins)
    np.testing.assert_array_equal(counted(regions, ra, dec, bins, totals), expected)
    np.testing.assert_array_equal(counted(regions.only(np.arange(regions.n_centres)), ra, dec, bins, totals), expected)


@given(
    st.sampled_from([1, 2, 4, 16]),
    st.lists(radii, min_size=1, max_size=5),
    st.lists(st.tuples(right_ascensions, declinations, st.integers(0, 6)), min_size=1, max_size=30),
    st.sampled_from([None, [2**25] * 7]),
)
def test_tophats_equal_brute_force(nside, radii, events, totals):
    assert_exact(nside, radii, *zip(*events, strict=True), totals)


@pytest.mark.parametrize(
    ("nside", "count", "radii"), [(4, 5000, [1, 27, 100]), (64, 150, [0.3, 15, 140]), (256, 8, [5, 88])]
)
def test_many_events_and_fine_grids(nside, count, radii):
    rng = np.random.default_rng(nside)
    events = random_events(rng, count)
    assert_exact(nside, radii, events.ra, events.dec, rng.integers(0, 2, count))


@pytest.mark.parametrize("radius", [0.01, 15, 90, 150])
@pytest.mark.parametrize(("beyond", "inside"), [(0, True), (-1e-7, True), (1e-7, False)])
def test_the_rim_is_included_and_no_more(radius, beyond, inside):
    regions = TophatGrid(8, np.array([float(radius)]))
    for pixel in (0, 100, 383, 767):
        centre, angle = np.array(hp.pix2vec(8, pixel)), np.radians(radius + beyond)
        east = np.cross([0, 0, 1], centre) / np.hypot(*centre[:2])
        bearing = np.radians(np.arange(0, 360, 15))[:, None]
        x, y, z = (
            np.cos(angle) * centre + np.sin(angle) * (np.sin(bearing) * east + np.cos(bearing) * np.cross(centre, east))
        ).T
        ra, dec = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        assert counted(regions, ra % 360, dec, [0] * 24)[pixel, 0, 0] == 24 * inside


def test_a_bin_that_fills_its_bits_does_not_spill():
    totals = [255, 256, 1, 0, 3]
    bins = np.repeat(np.arange(5), totals)
    assert np.all(counted(TophatGrid(2, np.array([180.0])), bins * 7.0, bins * 9.0, bins) == totals)


@pytest.mark.parametrize("nside", [1, 8])
def test_pixels_agree_with_another_healpix(nside):
    rng = np.random.default_rng(nside)
    events, bins = random_events(rng, 2000), rng.integers(0, 4, 2000)
    expected = np.zeros((12 * nside**2, 1, 4), int)
    np.add.at(expected, (HEALPix(nside, "ring").lonlat_to_healpix(events.ra * u.deg, events.dec * u.deg), 0, bins), 1)
    np.testing.assert_array_equal(counted(Pixels(nside), events.ra, events.dec, bins, [2**25] * 4), expected)


@pytest.mark.parametrize(
    ("given", "degrees"),
    [(15, [15]), ("15 deg", [15]), ("15°", [15]), ("1:3:1", [1, 2, 3]), ("20,5,5", [5, 20]), (30 * u.arcmin, [0.5])],
)
def test_radii_as_users_give_them(given, degrees):
    assert parse_radii(given).tolist() == degrees


@pytest.mark.parametrize("given", [0, -1, 181, "0:5:1", np.nan, [], "wide", "15 kg", 15 * u.m, "1:30:1e-9"])
def test_bad_radii(given):
    with pytest.raises(InputError, match="--radius"):
        parse_radii(given)


@pytest.mark.parametrize("nside", [0, -4, 48, 2.5, 2**20])
def test_bad_nside(nside):
    with pytest.raises(InputError, match="--nside"):
        check_nside(nside)


def test_a_long_list_is_counted_in_parts(monkeypatch):
    monkeypatch.setattr(tophats, "_PART", 16)
    events = random_events(np.random.default_rng(1), 50)
    assert_exact(4, [10, 100], events.ra, events.dec, np.arange(50) % 3)


@pytest.mark.parametrize("regions", [TophatGrid(2, np.array([10.0, 70])), Pixels(2)])
def test_depth_tells_inside_from_outside_and_is_not_overstated(regions):
    events = random_events(np.random.default_rng(3), 600)
    depth = regions.depth(7, len(regions.radii) - 1, events.ra, events.dec)
    is_inside = depth >= 0
    assert (
        is_inside.sum() == counted(regions, events.ra[is_inside], events.dec[is_inside], [0] * is_inside.sum())[7, -1]
    )
    assert is_inside.sum() == counted(regions, events.ra, events.dec, [0] * 600)[7, -1] > 0
    vectors = hp.ang2vec(events.ra, events.dec, lonlat=True)
    across = np.degrees(np.arccos(vectors[is_inside] @ vectors[~is_inside].T))
    assert np.all(depth[is_inside, None] - depth[~is_inside] <= across + 1e-9)
