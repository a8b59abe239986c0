import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brute_force import counts_around, grid, ln_b_a, ln_b_b
from skyodds import Events, Prior
from skyodds.exposure.load import load_exposure
from skyodds.regions.tophats import TophatGrid
from skyodds.search.observatory import Dataset
from skyodds.search.observed import survey
from skyodds.search.sample import make_sample
from skyodds.search.scoring import Search

pytestmark = pytest.mark.filterwarnings("ignore::skyodds.SkyoddsWarning")


def crowded_events(rng, totals, edges, *, late):
    """Some bins are crowded into a patch of their own, so that the best threshold lies anywhere."""
    bins = np.repeat(np.arange(len(totals)), totals)
    crowded = rng.random(len(bins)) < rng.choice([0, 0, 0.1, 0.9], len(totals))[bins]
    patch = rng.uniform(0, 340, len(totals))[bins]
    ra = np.where(crowded, patch + 20 * rng.random(len(bins)), 360 * rng.random(len(bins)))
    dec = np.degrees(np.arcsin(rng.uniform(-1, 1, len(bins)) * np.where(crowded, 0.2, 1)))
    zenith = np.where(late & (bins >= 2) & (rng.random(len(bins)) < 0.3), 70.0, 30.0)
    return Events(ra=ra, dec=dec, log10e=edges[bins] + 0.1 * rng.uniform(0.01, 0.99, len(bins)), zenith=zenith), bins


TOTALS = st.lists(st.sampled_from([0, 1, 2, 9, 60, 400]), min_size=5, max_size=14).filter(any)
RADII = np.array([3.0, 12, 40, 130])


@given(TOTALS, st.integers(0, 999))
def test_skipping_low_bins_loses_no_maximum(totals, seed):
    n = np.array(totals)
    edges = 19 + np.arange(len(n) + 1) / 10
    events, bins = crowded_events(np.random.default_rng(seed), n, edges, late=False)
    sample = make_sample([Dataset(events=events, exposure=load_exposure("uniform"))], bins=edges)
    search = Search(sample, TophatGrid(8, RADII), ["A", "B"], Prior())

    a = counts_around(grid(8), RADII, events.ra, events.dec, bins, len(n))
    w = np.broadcast_to(np.sin(np.radians(RADII) / 2)[:, None] ** 2, a.shape)
    expected = [np.nan_to_num(ln_b, nan=-np.inf).max(axis=(1, 2)) for ln_b in (ln_b_a(a, n, w), ln_b_b(a, n))]
    np.testing.assert_allclose(search.best_scores(sample.skies, search.methods), expected, atol=1e-6)


@given(TOTALS, st.integers(0, 999), st.integers(1, 3), st.booleans())
def test_nor_with_several_observatories_or_a_late_band(totals, seed, n_observatories, late):
    """Against the scan of the observed sky, which skips nothing."""
    rng = np.random.default_rng(seed)
    edges = 19 + np.arange(len(totals) + 1) / 10
    datasets = [
        Dataset(
            events=crowded_events(rng, rng.permutation(totals), edges, late=late)[0], exposure=load_exposure("uniform")
        )
        for _ in range(n_observatories)
    ]
    search = Search(make_sample(datasets, bins=edges), TophatGrid(16, np.append(RADII, 175)), ["A", "B"], Prior())
    in_full = survey(search, jobs=1, progress=False).scores
    bounded = search.best_scores(search.sample.skies, search.methods)
    np.testing.assert_array_equal(bounded, np.where(np.isnan(in_full), -np.inf, in_full))
