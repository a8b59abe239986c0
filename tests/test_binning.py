import astropy.units as u
import numpy as np
import pytest
from astropy.table import Column
from hypothesis import given
from hypothesis import strategies as st

from skyodds import InputError
from skyodds.binning import bin_edges, bin_index, threshold_bin


@pytest.mark.parametrize("unit", [u.eV, u.MeV, u.GeV, u.PeV, u.EeV, u.J])
def test_an_event_on_an_edge_belongs_above_it_in_any_unit(unit):
    log10e = np.log10(([38, 50, 80, 100, 200] * u.EeV).to(unit).to_value(u.eV))
    assert bin_index(log10e, bin_edges("38,50,80,100,200EeV")).tolist() == [0, 1, 2, 3, -1]
    assert bin_index(log10e[3:4], bin_edges("19.5:20.4:0.1")).tolist() == [5]


@given(st.lists(st.one_of(st.floats(9, 21), st.integers(170, 210).map(lambda n: n / 10)), min_size=1))
def test_default_bins_are_the_fewest_tenths_that_cover_all_events(energies):
    edges = bin_edges(None, np.array(energies))
    index = bin_index(np.array(energies), edges)
    assert (index.min(), index.max()) == (0, len(edges) - 2)
    assert edges.tolist() == [tenth / 10 for tenth in range(round(10 * edges[0]), round(10 * edges[-1]) + 1)]


def test_a_range_includes_both_ends():
    assert bin_edges("19.5:19.8:0.1").tolist() == [19.5, 19.6, 19.7, 19.8]
    assert bin_edges([10, 100] * u.EeV).tolist() == [19, 20]


def test_thresholds_are_edges():
    edges = bin_edges("32,38,50EeV")
    assert threshold_bin("38EeV", edges) == threshold_bin(19.5798, edges) == 1
    with pytest.raises(InputError, match=r"Choose one of 32 EeV, 38 EeV"):
        threshold_bin("50EeV", edges)


@pytest.mark.parametrize(
    ("bins", "cause"),
    [
        ("19.5", "two or more"),
        ("20,19", "rising"),
        ("19:20:0.3", "miss 20"),
        ("19:20:1e-12", "limit"),
        ("38,50,80", "add the unit"),
        ("0,5EeV", "positive"),
        ("19:nan:1", "Cannot read"),
    ],
)
def test_bad_bins(bins, cause):
    with pytest.raises(InputError, match=cause):
        bin_edges(bins)


@pytest.mark.parametrize("edges", [Column([1, 10], unit="EeV"), [1 * u.EeV, 1e19 * u.eV], [18, 19] * u.dex(u.eV)])
def test_edges_keep_their_unit_in_a_column_or_a_list(edges):
    assert bin_edges(edges).tolist() == [18, 19]
