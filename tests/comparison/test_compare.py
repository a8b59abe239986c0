import re

import astropy.units as u
import mpmath
import numpy as np
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from skyodds import InputError, SkyoddsWarning, compare, read_events, simulate

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.filterwarnings("ignore:Bins are too sparse")]

ONE, TWO, BINS = [10, 5, 1], [100, 20, 2], "19:19.3:0.1"
spectra = st.lists(st.tuples(st.integers(1, 300), st.integers(1, 300)), min_size=2, max_size=8).map(np.transpose)


def binned(counts, low=19.0, **more):
    edges = np.round(low + np.arange(len(counts) + 1) / 10, 9)
    return Table({"log10e_min": edges[:-1], "log10e_max": edges[1:], "counts": counts, **more})


def energies(n_events, seed, *, factor=1.0, **options):
    return 10 ** simulate(n_events, seed=seed, emax=23, **options).log10e * factor * u.eV


@pytest.mark.parametrize(
    ("one", "two", "exposures", "ln_a", "ln_b"),
    [
        (ONE, TWO, (1, 9), -3.116674408706, -0.6174267602684),
        ([0, 0, 3], [50, 7, 0], (2, 98), 5.490061797859, 7.153877876095),
        ([83143, 47500, 2], [831000, 476000, 9], (1, 10), -14.83597484338, -7.429743007472),
    ],
)
def test_values_computed_at_fifty_digits(one, two, exposures, ln_a, ln_b):
    result = compare(one, two, exposures=exposures, prior_odds=0.01)
    for method, expected in (("A", ln_a), ("B", ln_b)):
        odds = 0.01 * np.exp(expected)
        assert result.ln_b[method][0] == pytest.approx(expected, abs=1e-7)
        assert result.contributions[method].sum() == pytest.approx(expected, abs=1e-7)
        assert result.posterior[method][0] == pytest.approx(odds / (1 + odds), rel=1e-6)
        assert result.posterior_same[method][0] == pytest.approx(1 / (1 + odds), rel=1e-6)


def test_exposures_for_each_bin_and_in_different_units():
    exposures = ([1, 2, 3] * u.km**2, [9e6, 6e6, 3e6] * u.m**2)
    with pytest.warns(SkyoddsWarning, match="ratio of the exposures changes"):
        result = compare(ONE, TWO, exposures=exposures)
    terms = [
        float(mpmath.log(mpmath.beta(a + 1, b + 1) / (w**a * (1 - w) ** b)))
        for a, b, w in zip(ONE, TWO, (0.1, 0.25, 0.5), strict=True)
    ]
    np.testing.assert_allclose(result.contributions["A"], terms)
    np.testing.assert_allclose(result.ln_b["A"], [sum(terms), sum(terms[1:]), terms[2]])


@given(spectra)
def test_the_chi_square_is_that_of_a_contingency_table(counts):
    result = compare(*counts).chi2
    for start in range(counts.shape[1] - 1):
        test = stats.chi2_contingency(counts[:, start:], correction=False)
        assert (result.statistic[start], result.p[start]) == pytest.approx((test.statistic, test.pvalue))
        assert (result.dof[start], result.sparse[start]) == (test.dof, test.expected_freq.min() < 5)
    assert np.isnan(result.p[-1])


@given(spectra)
def test_the_order_of_the_spectra_and_empty_bins_change_nothing(counts):
    result = compare(*counts, exposures=(1, 3))
    other = compare(*np.insert(counts[::-1], 1, 0, axis=1), exposures=(3, 1))
    assert [other.ln_b[method][0] for method in "AB"] == pytest.approx([result.ln_b[method][0] for method in "AB"])
    assert (other.chi2.p[0], other.chi2.sparse[0]) == (pytest.approx(result.chi2.p[0]), result.chi2.sparse[0])


def test_only_sparse_bins_draw_the_warning():
    with pytest.warns(SkyoddsWarning, match="too sparse .* 2 of 3 thresholds"):
        compare(ONE, TWO)
    assert not compare([50, 30], [40, 20]).chi2.sparse.any()


def test_what_was_not_observed_is_undefined():
    assert np.isnan(compare([5, 4, 0], [5, 4, 30]).ln_b["B"]).tolist() == [False, False, True]
    result = compare([0, 4, 2], [9, 4, 3], exposures=([0, 1, 1], 1), method="A")
    assert np.isnan(result.ln_b["A"]).tolist() == [True, False, False]
    assert result.peak["A"]["ln_b"] == np.nanmax(result.ln_b["A"])


def test_events_tables_and_arrays_agree():
    # Each event lies on its bin's lower edge, in a different unit on each side.
    one, two = (np.repeat([10, 10**1.1, 10**1.2], counts) * u.EeV for counts in (ONE, TWO))
    expected = compare(ONE, TWO, bins=BINS, emin=19.1)
    assert expected.thresholds.tolist() == [19.1]
    assert np.nansum(expected.contributions["B"]) == pytest.approx(expected.ln_b["B"][0])
    for pair in [
        (one, two.to(u.GeV)),
        (binned(ONE), binned(TWO)),
        (Table({"E": one}), binned(TWO)),
        (binned(ONE), TWO),
    ]:
        result = compare(*pair, emin=19.1)
        assert (result.n_one.tolist(), result.n_two.tolist(), result.ln_b) == (ONE, TWO, expected.ln_b)


def test_bins_join_and_select_a_table_s_own_and_the_rest_is_counted():
    result = compare(
        binned([7, *ONE], low=18.9, exposure=[1, 2, 2, 2]), binned(TWO, exposure=[6] * 3), bins="19,19.1,19.3"
    )
    assert (result.n_one.tolist(), result.n_two.tolist(), result.weight.tolist()) == ([10, 6], [100, 22], [0.25] * 2)
    assert result.summary()["one"]["n_dropped"] == {"outside the bins": 7}


def test_edges_that_differ_by_rounding_are_matched_with_a_warning():
    rounded = Table({"E_lo": [10, 12.6, 15.8] * u.EeV, "E_hi": [12.6, 15.8, 20] * u.EeV, "N": TWO})
    with pytest.warns(SkyoddsWarning, match="taken for rounding"):
        assert compare(binned(ONE), rounded).n_two.tolist() == TWO


def test_a_list_with_a_higher_cut_draws_a_warning():
    low, high = energies(2000, 1), energies(500, 2, emin=19.3)
    for first in (low, binned(compare(low, energies(100, 3)).n_one)):
        with pytest.warns(SkyoddsWarning, match="spectrum two begins only at .* 19.30"):
            compare(first, high)
        assert compare(first, high, emin=19.3).ln_b["B"][0] < 0


def test_the_north_and_south_of_auger_s_list(auger_2022):
    events = read_events(auger_2022)
    result = compare(events[events.dec > -24], events[events.dec <= -24])
    assert (result.n_one + result.n_two).tolist() == [1239, 754, 375, 171, 61, 25, 8, 2]


class TestEnergyShift:
    def test_a_wrong_energy_scale_is_found_and_its_evidence_vanishes(self):
        one, two = energies(150_000, 3, emin=18.7), energies(150_000, 4, emin=18.7, factor=1.25)
        result = compare(one, two, exposures=(1, 1), bins="19:20.4:0.1", emin=19, energy_shift="30%")
        weakest = result.energy_shift.weakest
        assert min(result.ln_b["A"], result.ln_b["B"]) > np.log(100)
        assert max(weakest["A"]["ln_b"], weakest["B"]["ln_b"]) < -10
        assert weakest["A"]["shift"] == pytest.approx(1 / 1.25 - 1, abs=0.02)

    def test_a_real_difference_survives(self):
        result = compare(energies(20_000, 5), energies(20_000, 6, spectrum=2.59), energy_shift=0.3)
        assert result.energy_shift.weakest["B"]["ln_b"] > np.log(100)

    def test_each_shift_is_a_comparison_of_scaled_energies_where_both_lists_are_complete(self):
        one, two = energies(3000, 7), energies(1000, 8, spectrum=2.2)
        scan = compare(one, two, exposures=(3, 1), energy_shift=[0.4, -0.2, 0]).energy_shift
        assert scan.shifts.tolist() == [-0.2, 0, 0.4]
        assert scan.thresholds[0] == 19.2  # the first edge above 19 + log10(1.4)
        for method, ln_b in scan.ln_b.items():
            for shift, row in zip(scan.shifts, ln_b, strict=True):
                alone = compare(one, two * (1 + shift), exposures=(3, 1), bins="19.2:24:0.1")
                np.testing.assert_allclose(row, alone.ln_b[method][: len(row)], atol=1e-9)
            assert scan.weakest[method]["ln_b"] == np.nanmax(ln_b, axis=1).min()

    def test_an_exposure_for_each_bin_moves_with_its_energies(self):
        one, two, shift = energies(3000, 9, emin=18.8), energies(3000, 10, emin=18.8), 10**0.1 - 1
        options = {"bins": "19:19.4:0.1", "method": "A"}
        scan = compare(one, two, exposures=(1, [1, 2, 3, 4]), energy_shift=[0, shift], **options).energy_shift
        alone = compare(one, two * (1 + shift), exposures=(1, [1, 1, 2, 3]), **options)
        np.testing.assert_allclose(scan.ln_b["A"][1], alone.ln_b["A"])

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({"energy_shift": 25}, "0.25 or 25%"),
            ({"energy_shift": float("nan")}, "finite"),
            ({"energy_shift": 0.25, "emin": 19}, "complete only from .* 19.09"),
        ],
    )
    def test_refusals(self, options, message):
        with pytest.raises(InputError, match=message):
            compare(energies(900, 1), energies(900, 2), **options)


@pytest.mark.parametrize(
    ("one", "two", "options", "message"),
    [
        (ONE, TWO[:2], {}, "3 and 2 bins"),
        (ONE, TWO, {"bins": "19,20"}, "3 counts for 1 bins"),
        (ONE, TWO, {"emin": 19}, "Give their bins"),
        (ONE, TWO, {"method": "A"}, "needs both exposures"),
        (ONE, TWO, {"method": "C"}, "A, B or A,B"),
        (ONE, TWO, {"exposures": 3}, "Give a pair"),
        (ONE, TWO, {"exposures": (1, None)}, "--exposure-two"),
        (ONE, TWO, {"exposures": (1, -1)}, "positive total"),
        (ONE, TWO, {"exposures": (1, [1, 2])}, "2 values for 3 bins"),
        (ONE, TWO, {"exposures": (1, [1, 0, 1])}, "bin 2, where its exposure is 0"),
        (ONE, TWO, {"exposures": (1 * u.m, 1 * u.s)}, "one unit"),
        (ONE, TWO, {"prior_odds": 0}, "prior odds"),
        (ONE, TWO, {"energy_shift": 0.2}, "two event lists"),
        ([0, 0], [0, 0], {}, "Neither spectrum"),
        (ONE, [19.2, 19.5, 19.1], {}, "give them a unit"),
        (ONE, TWO / u.km**2, {}, "flux"),
        (ONE, np.ma.array(TWO, mask=[0, 1, 0]), {}, "not the numbers of events"),
        (ONE, [TWO, TWO], {}, "one row of counts"),
        (ONE, ["a.csv", "b.csv"], {}, "read_events"),
        (ONE, [20, 30] * u.EeV, {}, "the array's bins"),
        (binned(ONE), binned(TWO, low=19.05), {}, "do not match.*Bin both alike"),
        (binned(ONE), binned(TWO, low=19.1), {}, "do not match.*--bins 19.1,19.2,19.3$"),
        (binned(ONE), binned(TWO), {"bins": "19,19.15"}, "cannot be split"),
        (binned(ONE, exposure=[1, 2, 3]), binned(TWO), {"bins": "19,19.3"}, "different exposures"),
    ],
)
def test_what_cannot_be_compared_is_refused(one, two, options, message):
    with pytest.raises(InputError, match=message):
        compare(one, two, **options)


def test_a_notebook_shows_a_file_s_name_as_text(tmp_path):
    binned(ONE).write(tmp_path / "<b>.csv")
    page = compare(tmp_path / "<b>.csv", TWO)._repr_html_()
    assert "&lt;b&gt;.csv" in page and "<b>" not in page and "<td>-0.62</td>" in page


class TestMethodD:
    def test_its_bayes_factor_has_mean_1_over_all_ways_to_split_the_events(self):
        totals = np.array([5, 3, 2])
        splits = [np.array(one) for one in np.ndindex(*totals + 1) if sum(one) == 4]
        chances = stats.multivariate_hypergeom(totals, 4).pmf(splits)
        factors = np.exp([compare(one, totals - one, method="D").ln_b["D"][0] for one in splits])
        assert chances @ factors == pytest.approx(1)
        assert factors.max() > 2 * factors.min()

    def test_it_tells_shapes_apart_and_not_sizes(self):
        assert compare([900, 300, 100], [90, 30, 10], method="D").ln_b["D"][0] < 0
        assert compare([900, 300, 100], [90, 30, 50], method="D").ln_b["D"][0] > np.log(100)

    def test_it_takes_no_largest_over_thresholds(self):
        one, two = energies(3000, 7), energies(1000, 8)
        result = compare(one, two, method="d,B", energy_shift=[-0.1, 0, 0.1])
        ln_b, scan = result.ln_b["D"], result.energy_shift
        assert list(result.ln_b) == ["B", "D"]
        assert np.nanargmax(ln_b) > 0
        assert result.peak["D"] == {"ln_b": ln_b[0], "log10e_min": 19}
        assert result.contributions["D"].sum() == pytest.approx(ln_b[0])
        assert result.to_table()["ln_b_D"][3] == pytest.approx(compare(one, two, method="D", emin=19.3).ln_b["D"][0])
        assert scan.ln_b["D"][1, 0] == pytest.approx(ln_b[1])
        assert scan.weakest["D"]["ln_b"] == scan.ln_b["D"][:, 0].min()
        assert "largest" not in next(line for line in repr(result).splitlines() if line.startswith("Method D"))


def test_extreme_probabilities_are_not_rounded_to_0_or_1():
    assert "<1e-300" in (said := repr(compare([9000, 10], [10, 9000])))
    assert re.search(r" \d\.\de-5\d\d\d ", said)
    assert ">0.999" in repr(compare([9000] * 5, [9000] * 5))
