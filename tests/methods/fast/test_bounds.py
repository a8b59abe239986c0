import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brute_force import counts_around, grid, ln_b_a, ln_b_b
from skyodds import Events, Prior
from skyodds.exposure.load import load_exposure
from skyodds.regions.tophats import TophatGrid
from skyodds.search.observatory import Dataset
from skyodds.search.sample import make_sample
from skyodds.search.scoring import Search


@pytest.mark.filterwarnings("ignore::skyodds.SkyoddsWarning")
@given(st.lists(st.sampled_from([0, 1, 2, 9, 60, 400]), min_size=5, max_size=14).filter(any), st.integers(0, 999))
def test_skipping_low_bins_loses_no_maximum(totals, seed):
    """Some bins are crowded into a patch of their own, so that the best threshold lies anywhere."""
    rng, n, radii = np.random.default_rng(seed), np.array(totals), np.array([3.0, 12, 40, 130])
    bins, edges = np.repeat(np.arange(len(n)), n), 19 + np.arange(len(n) + 1) / 10
    crowded = rng.random(len(bins)) < rng.choice([0, 0, 0.1, 0.9], len(n))[bins]
    ra = np.where(crowded, rng.uniform(0, 340, len(n))[bins], 0) + rng.random(len(bins)) * np.where(crowded, 20, 360)
    dec = np.degrees(np.arcsin(rng.uniform(-1, 1, len(bins)) * np.where(crowded, 0.2, 1)))
    events = Events(ra=ra, dec=dec, log10e=edges[bins] + 0.05)
    sample = make_sample([Dataset(events=events, exposure=load_exposure("uniform"))], bins=edges)
    search = Search(sample, TophatGrid(8, radii), ["A", "B"], Prior())

    a = counts_around(grid(8), radii, ra, dec, bins, len(n))
    w = np.broadcast_to(np.sin(np.radians(radii) / 2)[:, None] ** 2, a.shape)
    expected = [np.nan_to_num(ln_b, nan=-np.inf).max(axis=(1, 2)) for ln_b in (ln_b_a(a, n, w), ln_b_b(a, n))]
    np.testing.assert_allclose(search.best_scores(sample.skies, search.methods), expected, atol=1e-6)
