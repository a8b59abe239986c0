"""A method that the package has never heard of runs through scan, trials, FITS, plot and report."""

from typing import ClassVar

import numpy as np
import pytest

from brute_force import counts_around, grid
from planted_maps import SOURCE, planted_events, quiet_scan
from skyodds import plot_map, plot_region, read_map, scan_region, write_map, write_report
from skyodds.methods.interface import Column, Method, NullSky
from skyodds.methods.registry import METHODS


class Doubled(Method):
    """The likelihood ratio of a rate that is twice the sky's."""

    name = "doubled"
    title = "twice the rate"
    colour = "#123456"
    claim = "{region} is twice as bright"
    scans_thresholds = False
    has_sky_mean = True
    extra_columns: ClassVar = {"ratio": Column("RATIO", "events over those expected")}

    def score(self, counts):
        terms = counts.inside * np.log(2) - self.setting.totals * np.log1p(counts.weights)
        return terms.sum(axis=(2, 3))[..., None]

    def extras(self, observed, expected, total):
        return {"ratio": observed / expected}


class Highest(Method):
    """No Bayes factor, and no exposure: it counts the events of the upper bins."""

    name = "top"
    title = "the upper bins"
    null_sky = NullSky.ENERGIES
    needs_exposure = False
    is_bayes_factor = False
    scans_thresholds = False

    def score(self, counts):
        return counts.inside[..., 5:].sum(axis=(2, 3))[..., None]


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    for method in (Doubled, Highest):
        monkeypatch.setitem(METHODS, method.name, method)


@pytest.mark.filterwarnings("ignore::skyodds.SkyoddsWarning")
def test_from_the_scan_to_the_report(tmp_path):
    events = planted_events()
    search = {"exposure": "uniform", "method": "doubled,top", "radius": [8, 12], "trials": 19, "seed": 1}
    sky_map = quiet_scan(events, nside=8, **search)

    inside = counts_around(grid(8), [8, 12], events.ra, events.dec, np.zeros(len(events)), 1)[..., 0]
    by_hand = inside * np.log(2) - len(events) * np.log1p(np.sin(np.radians([4, 6])) ** 2)
    np.testing.assert_allclose(sky_map.ln_b["doubled"], by_hand.max(axis=1), atol=1e-3)
    assert sky_map.post_trial_p == {"doubled": 0.05, "top": 0.05}
    assert sky_map.peak["doubled"]["ratio"] > 3
    assert "doubled: Very strong evidence that a region is twice as bright" in str(sky_map)
    assert "directions redrawn (doubled), energies permuted (top)" in str(sky_map)

    write_map(sky_map, tmp_path / "map.fits")
    assert read_map(tmp_path / "map.fits") == sky_map
    for column in ("doubled", "top", "RATIO_DOUBLED"):
        assert plot_map(tmp_path / "map.fits", column).images
    write_report(sky_map, tmp_path / "report.html")
    assert "twice the rate" in (tmp_path / "report.html").read_text("utf-8")

    result = scan_region(events, SOURCE, **search)
    assert result.summary()["regions"][0]["ratio"][0] > 3
    assert "the region is twice as bright" in str(result)
    assert any(line.get_color() == "#123456" for ax in plot_region(result) for line in ax.lines)
