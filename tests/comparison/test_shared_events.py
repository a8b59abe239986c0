import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

from skyodds import SkyoddsWarning, compare, simulate

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.filterwarnings("ignore:Bins are too sparse")]

SKY = simulate(3000, exposure="auger", seed=1)


def shared(one, two, **options):
    with pytest.warns(SkyoddsWarning, match="must be independent"):
        result = compare(one, two, **options)
    assert "Caution:" in repr(result)
    return result.summary()["n_shared"]


def test_a_region_against_the_whole_sky_counts_the_events_used():
    region = SKY[SKY.dec > 10]
    assert shared(region, SKY) == len(region)
    assert shared(SKY, region, emin=19.5) == np.count_nonzero(region.log10e >= 19.5)
    assert compare(region, SKY[SKY.dec <= 10]).n_shared == 0


def test_files_that_round_differently(run_json, tmp_path):
    rounded = SKY[1000:].to_table()
    rounded.round(1)
    rounded.write(tmp_path / "rounded.ecsv")
    SKY[:1200].to_table().write(tmp_path / "exact.ecsv")
    result = run_json("compare", tmp_path / "exact.ecsv", tmp_path / "rounded.ecsv")
    assert result["n_shared"] == pytest.approx(200, abs=10)
    assert (result["one"]["n_events"], result["two"]["n_events"]) == (1200, 2000)


@pytest.mark.parametrize("stored", [np.float64, np.float32])
def test_energies_alone_in_another_unit(stored):
    energies = 10**SKY.log10e * u.eV
    assert shared(Table({"E": energies[970:].to(u.EeV).astype(stored)}), energies[:1000]) == pytest.approx(30, abs=2)


def test_times_tell_where_energies_are_too_coarse():
    seconds = np.random.default_rng(2).integers(1.1e9, 1.6e9, len(SKY))
    table = Table({"E": np.ceil(10 ** (SKY.log10e - 18)) * u.EeV, "utc": seconds})
    assert shared(table[:1000], table[900:]) == pytest.approx(100, abs=1)


@pytest.mark.parametrize("decimals", [(0, 0), (1, 1), (2, 2), (3, 3), (1, 3), (5, 5)])
@pytest.mark.parametrize("sizes", [(300, 300), (30_000, 30_000), (500, 30_000)])
def test_rounding_is_not_taken_for_sharing(sizes, decimals):
    rng = np.random.default_rng(3)
    one, two = (
        np.round(10 * (1 + rng.pareto(slope, size)), places) * u.EeV
        for slope, size, places in zip((2, 2.3), sizes, decimals, strict=True)
    )
    assert compare(one, two).n_shared == 0


def test_one_file_twice_but_not_two_of_its_columns(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text("log10e_min,log10e_max,north,south\n19,19.1,50,70\n19.1,19.2,30,20\n")
    with pytest.warns(SkyoddsWarning, match="share all their events"):
        compare(path, path, count_column="north")
    assert compare(path, path, count_column=("north", "south")).summary()["cautions"] == []


def test_auger_s_lists_of_2014_and_2022(auger_2022, real_data):
    """The later list reconstructs the 231 events of the earlier one anew."""
    assert 150 < shared(auger_2022, real_data("auger_2014.txt"), bins="52,70,100,200EeV") <= 231
