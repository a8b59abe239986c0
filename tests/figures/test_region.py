from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from scipy import stats

from planted_maps import SOURCE, planted_events
from skyodds import InputError, plot_region, scan_region
from skyodds.figures.region_spectrum import poisson_mean, region_spectrum
from skyodds.targets.types import Target

pytestmark = pytest.mark.filterwarnings("ignore::skyodds.SkyoddsWarning")


@cache
def result():
    at = ["Cen A", Target("Planted $\\bad{$", *SOURCE)]
    return scan_region(planted_events(), at, exposure="uniform", method="A,B,C,counts", radius=[3, 6, 20])


def draw(found, **options):
    return plot_region(found, axes=Figure().subplots(5), **options)


def points(ax):
    return ax.containers[0].lines[0].get_ydata()


def lines(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def sums(ax):
    return {bars.get_label(): sum(bars.datavalues) for bars in ax.containers}


def test_poisson_intervals_are_the_published_ones():
    _, low, high = poisson_mean(np.array([0, 1, 10]))  # Gehrels 1986, ApJ 303, 336, at one sigma
    assert low == pytest.approx([0, 0.173, 6.891], abs=1e-3) and high == pytest.approx([1.841, 3.300, 14.27], abs=4e-3)


def test_the_ratios_interval_is_the_exact_binomial_one():
    n_in, totals, w = np.array([7, 0, 3, 0]), np.array([50, 9, 3, 0]), 0.2
    spectrum = region_spectrum(n_in, totals, np.full(4, w))
    for i in range(2):
        ends = np.array(stats.binomtest(n_in[i], totals[i]).proportion_ci(stats.norm.cdf(1) - stats.norm.cdf(-1)))
        assert (spectrum.ratio.low[i], spectrum.ratio.high[i]) == pytest.approx(ends / (1 - ends) * 4)
    assert spectrum.outside.value[:3] == pytest.approx([43 / 4, 9 / 4, 0])
    assert spectrum.ratio.value == pytest.approx([28 / 43, 0, np.inf, np.nan], nan_ok=True)
    assert np.nansum(region_spectrum(n_in, totals, np.full(4, np.nan)).outside.value) == pytest.approx(10)


def test_the_default_is_the_highest_target_at_its_best_radius():
    found = result()
    axes = plot_region(found)
    size = list(found.radii).index(found.summary()["targets"][1]["best"]["C"]["radius"])
    n_in, cap = found.n_in[1, size], (1 - np.cos(np.radians(found.radii[size]))) / 2
    assert points(axes[0]).tolist() == n_in[n_in > 0].tolist()
    assert points(axes[1]) == pytest.approx((n_in / (found.totals - n_in) * (1 - cap) / cap)[n_in > 0], rel=1e-4)
    assert list(sums(axes[2]).values()) == pytest.approx([np.nanmax(found.ln_b[m][1, size]) for m in "AB"])
    assert lines(axes[3])["Method B"] == pytest.approx(found.ln_b["B"][1, size], nan_ok=True)
    assert lines(axes[4])["Method C"] == pytest.approx(found.ln_b["C"][1, :, 0])
    assert "Counts: −ln p" in lines(axes[4])
    figure = axes.flat[0].figure
    assert all(words in figure.get_suptitle() for words in ("Planted", "Simulated", "not corrected", "of 2 targets"))
    figure.draw_without_rendering()  # the name is no formula
    plt.close(figure)


@pytest.mark.parametrize("target", [0, -2, "centaurus a", (201.3651, -43.0191)])
def test_a_target_and_radius_can_be_chosen(target):
    n_in = result().n_in[0, 2]
    assert points(draw(result(), target=target, radius="20 deg")[0]).tolist() == n_in[n_in > 0].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"target": "M83"}, "such as Cen A"), ({"target": 2}, "0 to 1"), ({"radius": 7}, "3, 6, 20")],
)
def test_what_was_not_tried_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        draw(result(), **options)


def test_too_few_axes_are_refused():
    with pytest.raises(InputError, match="5 panels"):
        plot_region(result(), axes=Figure().subplots(2, 2))


def test_b_is_split_only_where_it_uses_the_events_shown():
    events = planted_events()
    inclined = (np.arange(len(events)) % 2 == 0) & (events.log10e > 19.2)
    events = replace(events, zenith=np.where(inclined, 70.0, 30.0))
    found = scan_region(events, SOURCE, radius=6)
    assert any("leaves them out" in note for note in found.provenance["notes"])
    axes, scores = draw(found), found.ln_b["B"][0, 0]
    assert lines(axes[3])["Method B without one zenith band"].tolist() == scores[:2].tolist()
    assert list(sums(axes[2]).values()) == pytest.approx([np.nanmax(scores[2:])])
    assert min(bar.get_x() for bar in axes[2].patches) >= 19.2

    axes = draw(scan_region(events, SOURCE, radius=6, emin=19.0))
    assert not axes[2].containers and "leaves a zenith band out" in axes[2].texts[0].get_text()


@pytest.mark.filterwarnings("error::UserWarning:matplotlib", "error::RuntimeWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"at": (0, 89), "radius": 1},
        {"at": (0, 89), "radius": 1, "exposure": "auger"},
        {"at": SOURCE, "radius": 180, "exposure": "uniform"},
        {"at": SOURCE, "exposure": "uniform", "method": "counts", "bins": "19,20"},
    ],
)
def test_empty_and_undefined_regions_are_drawn(options):
    events = planted_events(south_of=20)
    axes = draw(scan_region(events, **options))
    axes[0].figure.draw_without_rendering()
    assert axes[2].texts and not axes[2].containers
    assert ("ln B" in axes[3].get_ylabel()) == (options.get("method") != "counts")
