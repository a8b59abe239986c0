import numpy as np
import pytest

from skyodds.events.read import read_events
from skyodds.events.types import Events
from skyodds.exposure.binned import Binned
from skyodds.exposure.load import load_exposure

AUGER = load_exposure("auger")


def sample(log10e, zenith=None):
    log10e = np.array(log10e, float)
    return Events(ra=0 * log10e, dec=0 * log10e, log10e=log10e, zenith=None if zenith is None else np.array(zenith))


def test_the_published_centaurus_weight(auger_2022):
    events, edges = read_events(auger_2022), np.arange(195, 204) / 10
    mixture = AUGER.mixture(events, edges)
    assert mixture == pytest.approx(np.tile([2040 / 2635, 595 / 2635], (8, 1)))
    weights = mixture @ AUGER.disc_integrals(np.array([201.4]), np.array([-43.0]), np.array([27.0]))[:, 0, 0]
    assert weights == pytest.approx(0.093780, abs=1e-6)
    assert 1621 * weights[0] == pytest.approx(152.0, abs=0.05)
    assert AUGER.concerns(Binned.of(events, edges)) == []


def test_bands_weigh_bin_by_bin_below_full_efficiency_and_pooled_above():
    events = sample([18.45] * 50 + [18.75] * 4 + [19.2] * 4, [30] * 50 + [30, 30, 30, 60] + [30, 30, 70, 70])
    assert AUGER.mixture(events, np.array([18.4, 18.7, 19, 19.5])).tolist() == [[1, 0], [5 / 8, 3 / 8], [5 / 8, 3 / 8]]


def test_without_zenith_angles_or_events_bands_weigh_by_aperture():
    edges, vertical = np.array([19.0, 20]), 0.75 / np.sin(np.radians(80)) ** 2
    for events in (sample([19.5]), sample([], [])):
        assert AUGER.mixture(events, edges)[0] == pytest.approx([vertical, 1 - vertical])
    assert "no zenith angles" in AUGER.concerns(Binned.of(sample([19.5]), edges))[0]


@pytest.mark.parametrize(
    ("name", "log10e", "zenith", "concern"),
    [
        ("auger", 18.5, 30, None),
        ("auger", 18.5, 70, "below 4 EeV"),
        ("auger", 18.3, 30, "below 2.5 EeV"),
        ("ta", 18.9, 30, "below 10 EeV"),
        ("ta", 19.0, 30, None),
        ("ta", 17.5, 70, None),
        ("auger-inclined", 19.5, 80.1, None),
        ("auger-vertical", 19.5, 65, "outside the 0 to 60"),
    ],
)
def test_concerns(name, log10e, zenith, concern):
    found = load_exposure(name).concerns(Binned.of(sample([log10e], [zenith]), np.array([18.0, 20])))
    assert [concern in text for text in found] == ([True] if concern else [])
