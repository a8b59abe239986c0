"""Every compiled path against its method's plain `score`, on counts by brute force."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

from brute_force import counts_around, from_each_bin, grid
from skyodds import Events, Prior
from skyodds.exposure.interface import Exposure
from skyodds.exposure.load import load_exposure
from skyodds.methods.fast import beta_table, method_d, mixture
from skyodds.methods.fast.plain import PlainScorer
from skyodds.methods.fast.quick import quick_score
from skyodds.methods.interface import Counts, NullSky
from skyodds.regions.interface import Sky
from skyodds.regions.tophats import TophatGrid, TophatList
from skyodds.search.observatory import Dataset
from skyodds.search.observed import survey
from skyodds.search.sample import make_sample
from skyodds.search.scoring import Search

pytestmark = pytest.mark.filterwarnings("ignore::skyodds.SkyoddsWarning")

ALL = ["A", "B", "C", "D", "counts"]
RADII = np.array([6.0, 25, 70, 150])
NSIDE = 2


class Blend(Exposure):
    """One exposure at the lowest energies, another at the highest, and mixtures between."""

    name = "blend"
    n_patterns = 2

    def __init__(self, *parts):
        self.parts = [load_exposure(part, frame=None if isinstance(part, str) else "equatorial") for part in parts]
        self.declination_only = all(part.declination_only for part in self.parts)

    def mixture_for(self, binned):
        share = np.clip(np.linspace(-0.3, 1, len(binned.edges) - 1), 0, 1)
        return np.stack([1 - share, share], axis=1)

    def density(self, pattern, ra, dec):
        return self.parts[pattern].density(0, ra, dec)

    def disc_integrals(self, ra, dec, radii):
        return np.concatenate([part.disc_integrals(ra, dec, radii) for part in self.parts])

    def pixel_integrals(self, nside):
        return np.concatenate([part.pixel_integrals(nside) for part in self.parts])

    def draw(self, pattern, count, rng):
        return self.parts[pattern].draw(0, count, rng)


def dataset(rng, kind, count, n_bins):
    """South has two zenith bands, of which "late" has one that begins in the third bin. North has no lowest bin."""
    lumpy = 1 + 0.8 * np.sin(np.arange(48))
    exposure = {
        "south": lambda: load_exposure("auger"),
        "late": lambda: load_exposure("auger"),
        "north": lambda: load_exposure("ta"),
        "rings": lambda: Blend("ta", "uniform"),  # where ta is blind, only the high thresholds are defined
        "map": lambda: Blend(lumpy * (np.arange(48) >= 12), lumpy[::-1]),
    }[kind]()
    ra, dec = exposure.draw(0, count, rng)
    lowest = 19.1 if kind == "north" else 19.0
    log10e = lowest + rng.exponential(0.2, count) % (19 + n_bins / 10 - lowest)
    inclined = (rng.random(count) < 0.3) & (kind in ("south", "late")) & ((log10e > 19.2) | (kind == "south"))
    events = Events(ra=ra, dec=dec, log10e=log10e, zenith=np.where(inclined, 70.0, 30.0))
    return Dataset(events=events, exposure=exposure)


def make_search(kinds, count, n_bins, emin=None, regions=None, methods=ALL):
    rng = np.random.default_rng(count)
    datasets = [dataset(rng, kind, count // (rank + 1), n_bins) for rank, kind in enumerate(kinds)]
    sample = make_sample(datasets, bins=19 + np.arange(n_bins + 1) / 10, emin=emin)
    return Search(sample, regions or TophatGrid(NSIDE, RADII), methods, Prior())


def plain_counts(search, skies):
    centres = search.regions.centres(np.arange(search.regions.n_centres))
    radii = search.regions.radii
    n_bins = len(search.sample.totals)
    by_band = [
        [counts_around(centres, radii, *sky.select(sky.band == band)[:3], n_bins) for band in (0, 1)] for sky in skies
    ]
    weights = [
        np.einsum("bp,prc->crb", own.mixture, own.exposure.disc_integrals(*centres, radii))
        for own in search.sample.observatories
    ]
    weights = np.stack(weights, axis=2)
    return Counts(np.transpose(by_band, (2, 3, 0, 1, 4)), np.where(weights > 1 - 1e-15, 1, weights))


def best_of(scores):
    return np.where(np.isnan(scores), -np.inf, scores).max(axis=(1, 2))


def plain_tilt(setting, counts):
    """[centre, radius, threshold]. Zenith bands are kept apart where one of them begins late."""
    edges = setting.edges[:-1]
    surplus = 0
    for observatory, totals in enumerate(setting.band_totals):
        inside = counts.by_band[:, :, observatory]
        if not setting.complete_from[observatory].any():
            totals = totals.sum(axis=0, keepdims=True)
            inside = inside.sum(axis=2, keepdims=True)
        usual = from_each_bin(totals * edges) / np.maximum(from_each_bin(totals), 1)
        surplus = surplus + (from_each_bin(inside * edges) - from_each_bin(inside) * usual).sum(axis=2)
    with np.errstate(invalid="ignore"):
        return surplus / from_each_bin(counts.inside.sum(axis=2))


def assert_equals_plain(search):
    counts = plain_counts(search, search.sample.skies)
    found = survey(search, jobs=1, progress=False, keep_every=True)
    as_null_sky = search.best_scores(search.sample.skies, search.methods)
    first = search.sample.thresholds.start
    np.testing.assert_array_equal(found.spectra.inside, counts.inside)
    for method, null_path in zip(search.methods, as_null_sky, strict=True):
        expected = method.score(counts)
        own = found.by_method[method.name]
        every = own.every.transpose(2, 0, 1)[..., first : first + expected.shape[2]]
        np.testing.assert_allclose(every, expected, atol=1e-8, rtol=1e-10, err_msg=method.name)
        np.testing.assert_allclose(null_path, best_of(expected), atol=1e-8, rtol=1e-10, err_msg=method.name)
        np.testing.assert_allclose(own.score, np.where(null_path > -np.inf, null_path, np.nan), atol=1e-8)

        centre = np.flatnonzero(~np.isnan(own.score))
        threshold = np.searchsorted(search.sample.edges, own.log10e_min[centre])
        place = centre, own.radius_index[centre], threshold
        lowest_of_equals = np.where(np.isnan(every), -np.inf, every).reshape(len(every), -1).argmax(axis=1)
        np.testing.assert_array_equal(place[1] * every.shape[2] + threshold - first, lowest_of_equals[centre])
        np.testing.assert_array_equal(own.observed[centre], from_each_bin(counts.inside.sum(axis=2))[place])
        mean = from_each_bin((counts.weights * search.setting.totals).sum(axis=2))
        np.testing.assert_allclose(own.expected[centre], mean[place], atol=1e-9)
        if method.null_sky is NullSky.ENERGIES:
            np.testing.assert_allclose(own.extra["tilt"][centre], plain_tilt(search.setting, counts)[place], atol=1e-12)
        if method.has_sky_mean:
            defined = expected[~np.isnan(expected)]
            assert own.mean_ln_b == pytest.approx(logsumexp(defined) - np.log(len(defined)), abs=1e-8)


@pytest.mark.parametrize(
    ("kinds", "count", "n_bins", "emin"),
    [
        (["south"], 150, 6, None),
        (["late"], 200, 5, None),
        (["late"], 200, 5, 19.1),
        (["rings"], 100, 7, None),
        (["map"], 100, 7, 19.2),
        (["south", "north"], 8, 3, None),
        (["late", "north"], 120, 5, None),
        (["north", "late"], 120, 5, 19.1),
        (["rings", "south"], 60, 6, None),
        (["map", "north"], 60, 6, None),
        (["south", "rings", "north"], 50, 5, None),
        (["north", "map", "late"], 60, 5, 19.3),
    ],
)
def test_compiled_equals_plain(kinds, count, n_bins, emin):
    assert_equals_plain(make_search(kinds, count, n_bins, emin))


@pytest.mark.parametrize("kinds", [["late"], ["south"], ["north", "late"]])
def test_counts_that_span_several_words(kinds):
    search = make_search(kinds, 4000, 14, methods=["A", "B", "C", "D"])
    assert search.packings[0].n_words > 1
    assert search.setting.complete_from.any() == ("late" in kinds)
    assert_equals_plain(search)


@pytest.mark.parametrize(("kinds", "n_bins"), [(["south"], 4), (["map"], 5), (["late", "north"], 12)])
def test_neighbours_that_share_factors_and_series(kinds, n_bins):
    regions = TophatGrid(8, np.array([12.0, 50]))
    assert_equals_plain(make_search(kinds, 900, n_bins, regions=regions, methods=["C", "D"]))


def test_without_room_for_tables(monkeypatch):
    monkeypatch.setattr(beta_table, "_MOST_ENTRIES", 0)
    monkeypatch.setattr(mixture, "_OFFSETS_AT_ONCE", 1000)
    monkeypatch.setattr(method_d, "_MOST_TABULATED", 5000)
    assert_equals_plain(make_search(["late", "map"], 200, 5, methods=["A", "B", "C", "D"]))


@pytest.mark.parametrize("emin", [None, 19.1])
def test_made_up_counts(emin):
    search = make_search(["late", "rings"], 80, 5, emin)
    counts = plain_counts(search, search.sample.skies)
    ring = slice(20, 28)
    counts = Counts(counts.by_band[ring], counts.weights[ring])
    for method in search.methods:
        np.testing.assert_allclose(quick_score(method)(counts), method.score(counts), atol=1e-8)


def test_a_method_without_a_compiled_path():
    search = make_search(["late", "map"], 40, 4, methods=["A", "B"])
    search.scorers = {method: PlainScorer(method, search.packings) for method in search.methods}
    assert_equals_plain(search)


@pytest.mark.parametrize("kinds", [["south"], ["map"], ["late", "north"]])
@pytest.mark.parametrize("crowded", [0, 0.03, 0.6])
def test_bounds_lose_no_maximum_of_a_mixture(kinds, crowded):
    """On a fine grid with close radii, and with a source that is absent, faint, or beyond the range of a float."""
    search = make_search(kinds, 3000, 8, regions=TophatGrid(16, np.arange(8.0, 16)), methods=["C", "D"])
    rng = np.random.default_rng(1)
    skies = []
    for sky in search.sample.skies:
        moved = rng.random(len(sky.ra)) < crowded * np.minimum(sky.bin, 2)
        skies.append(sky._replace(ra=np.where(moved, sky.ra / 60, sky.ra), dec=np.where(moved, sky.dec / 20, sky.dec)))
    observatories = (replace(own, sky=sky) for own, sky in zip(search.sample.observatories, skies, strict=True))
    moved = Search(replace(search.sample, observatories=tuple(observatories)), search.regions, ["C", "D"], Prior())
    in_full = survey(moved, jobs=1, progress=False).scores
    assert (np.nanmax(in_full) > 750) == (crowded > 0.5)
    search.best_scores(search.sample.skies, search.methods)  # what it keeps of these directions must not be used again
    bounded = search.best_scores(skies, search.methods)
    np.testing.assert_allclose(bounded, np.where(np.isnan(in_full), -np.inf, in_full), atol=1e-8, rtol=1e-10)


@pytest.mark.parametrize("null_sky", NullSky)
@pytest.mark.parametrize("regions", [TophatList(*np.array(grid(1))[:, ::3], RADII), TophatGrid(1, RADII[:2])])
def test_many_skies_at_once(regions, null_sky):
    search = make_search(["late", "map"], 60, 5, regions=regions)
    rng = np.random.default_rng(2)
    n_skies = 5
    stacked = []
    for own in search.sample.observatories:
        sky = own.sky
        if null_sky is NullSky.DIRECTIONS:
            ra, dec = np.transpose([own.exposure.draw(0, len(sky.ra), rng) for _ in range(n_skies)], (1, 0, 2))
            stacked.append(sky._replace(ra=ra, dec=dec))
        else:
            orders = np.array([rng.permutation(len(sky.ra)) for _ in range(n_skies)])
            stacked.append(sky._replace(bin=sky.bin[orders], band=sky.band[orders]))
    assert search.skies_at_once > n_skies
    found = search.best_scores_of_many(stacked, n_skies, search.methods)
    for index in range(n_skies):
        alone = [Sky(*(field if field.ndim == 1 else field[[index]] for field in fields)) for fields in stacked]
        np.testing.assert_array_equal(search.best_scores_of_many(alone, 1, search.methods)[:, 0], found[:, index])
        skies = [Sky(*(field if field.ndim == 1 else field[index] for field in fields)) for fields in stacked]
        counts = plain_counts(search, skies)
        np.testing.assert_allclose(found[:, index], [best_of(m.score(counts)) for m in search.methods], atol=1e-8)
