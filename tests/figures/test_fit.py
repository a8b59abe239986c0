import numpy as np
import pytest

from skyodds import Source, fit_source, plot_fit, simulate
from skyodds.sources.smooth.diagnostics import posterior_grid, radial_profile

pytestmark = pytest.mark.filterwarnings("ignore::skyodds.SkyoddsWarning")

CATALOG = {"ra": [201.4, 180.0, 11.9], "dec": [-43.0, -30.0, -25.3]}


@pytest.fixture(scope="module")
def events():
    return simulate(800, exposure="auger", sources=Source((201.4, -43), spread=8, n_events=70), seed=1)


@pytest.mark.parametrize("where", [{"at": (201.4, -43)}, {"catalog": CATALOG}])
def test_the_models_profile_holds_all_events(events, where):
    profile = radial_profile(fit_source(events, exposure="auger", **where)._analysis, 180, 30)
    assert [own.sum() for own in profile[1:4]] == pytest.approx([800] * 3, rel=0.01)
    assert profile.areas.sum() == pytest.approx(360**2 / np.pi, rel=0.01)
    assert profile.fitted[:3].sum() > profile.null[:3].sum() + 30


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"at": (205, -40), "free_position": True}, {"Position, 90% credible", "Best position", "Given position"}),
        ({"catalog": CATALOG, "emin": "10,15,20EeV"}, {"Out of view", "Highest TS at each threshold"}),
        ({"at": (50, 0), "spread": 5}, {"Upper limit at 90%", "No source"}),
        ({"at": (50, 89), "spread": 2}, {"Out of view"}),
    ],
)
def test_the_legends_name_the_marks(events, options, labels):
    axes = plot_fit(fit_source(events, exposure="auger", **options))
    assert labels <= {text.get_text() for ax in axes if ax.get_legend() for text in ax.get_legend().get_texts()}
    assert "simulated" in axes[0].figure.get_suptitle()


def test_the_contours_agree_with_the_intervals_when_more_is_free(events):
    found = fit_source(events, (205, -40), exposure="auger", free_position=True)
    grid = posterior_grid(found._analysis)
    for name, values, axis in (("spread", grid.spread, 1), ("share", grid.share, 0)):
        masses = grid.density.sum(axis=axis)
        ends = np.interp([0.1587, 0.8413], (np.cumsum(masses) - masses / 2) / masses.sum(), values)
        assert ends == pytest.approx(found.intervals[name]["68"], rel=0.03)
    assert grid.density[grid.level < 0.68].sum() / grid.density.sum() == pytest.approx(0.68, abs=0.01)
