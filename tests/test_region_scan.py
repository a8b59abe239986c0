import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from scipy.stats import binom

from skyodds import Events, InputError, Source, scan_region, simulate

CENTAURUS = (201.4, -43.0)


def test_auger_centaurus(auger_2022):
    found = scan_region(auger_2022, CENTAURUS, exposure="auger", method="A,B", radius=27, bins="19.5:20.3:0.1")
    assert found.n_in[0, 0].tolist() == [127, 96, 50, 27, 8, 5, 0, 1]
    np.testing.assert_allclose(found.weight, 0.093780, atol=1e-6)
    np.testing.assert_allclose(found.ln_b["A"][0, 0, :2], [-4.2957, -1.0003], atol=5e-5)
    np.testing.assert_allclose(found.ln_b["B"][0, 0, :2], [-9.4268, -9.0745], atol=5e-5)


def test_the_collaborations_published_excess(auger_2022):
    found = scan_region(auger_2022, CENTAURUS, exposure="auger", method="counts", radius=27, bins="38,200EeV")
    (region,) = found.summary()["regions"]
    assert (region["n_in"], region["n_out"], round(region["expected"][0], 1)) == ([215], [1621 - 215], 152.0)
    assert region["minus_ln_p"][0] == pytest.approx(-binom.logsf(214, 1621, region["weight"][0]))
    alpha = region["weight"][0] / (1 - region["weight"][0])
    equation_17 = np.sqrt(
        2 * (215 * np.log((1 + alpha) / alpha * 215 / 1621) + 1406 * np.log((1 + alpha) * 1406 / 1621))
    )
    assert region["li_ma"][0] == pytest.approx(equation_17)


def test_fermi_galactic_centre(real_data):
    found = scan_region(real_data("fermi_2fhl_events.fits.gz"), (266.4, -28.9), radius=10, bins="10.7:12.3:0.1")
    assert found.provenance["n_dropped"] == {"outside the energy bins": 207}
    assert found.n_in[0, 0, :3].tolist() == [957, 726, 445]
    assert found.ln_b["B"][0, 0, 0] == pytest.approx(-53.1229, abs=5e-5)


@pytest.fixture(scope="module")
def events():
    return simulate(2000, exposure="auger", sources=Source("Cen A", spread=5, n_events=50, spectrum=1.5), seed=4)


def test_a_catalogue_is_corrected_for_its_length(events):
    rng = np.random.default_rng(0)
    others = Table(
        {"name": [f"s{i}" for i in range(20)], "ra": rng.uniform(0, 150, 20), "dec": rng.uniform(-60, 0, 20)}
    )
    options = {"exposure": "auger", "radius": [5, 10], "trials": 199, "seed": 1}
    alone, listed = scan_region(events, "Cen A", **options), scan_region(events, "Cen A", catalog=others, **options)
    assert listed.mean_ln_b["C"] == pytest.approx(alone.mean_ln_b["C"] - np.log(21), abs=0.01)
    table = listed.table
    assert table["NAME"].tolist() == ["Cen A", *others["name"]]
    assert table["PPOST_C"][0] == listed.post_trial_p["C"] == 1 / 200
    assert np.all(table["PPOST_C"] >= table["PLOCAL_C"])
    assert np.median(table["PPOST_C"][1:]) > 0.9 > 0.8 > np.median(table["PLOCAL_C"][1:])
    assert table["EXCESS_LO_C"][0] > 0
    assert table["HARDENING_LO_C"][0] > 0
    assert table["LNB_SHAPE_C"][0] > 5
    assert "the 10 highest of 21 targets" in str(listed)
    assert "p <= 0.005 alone, p <= 0.005 in the list" in str(listed)
    assert "p = 1 in the list" in str(listed)


def test_prior_odds_and_undefined_regions(events):
    found = scan_region(events, SkyCoord([201.4, 0], [-43, 80], unit="deg"), exposure="auger", prior_odds=1e-3)
    seen, unseen = found.summary()["regions"]
    odds = 1e-3 * np.exp(seen["ln_b"]["A"])
    np.testing.assert_allclose(seen["posterior"]["A"], odds / (1 + odds))
    assert np.isnan(list(unseen["ln_b"].values())).all()
    assert found.summary()["targets"][1]["best"] == {"A": None, "B": None, "C": None}


def test_no_target(events):
    with pytest.raises(InputError, match="--at"):
        scan_region(events)


def test_one_bin_measures_no_hardening(events):
    found = scan_region(events, "Cen A", exposure="auger", bins="19,21")
    assert found.table["EXCESS_LO_C"][0] > 0
    assert np.isnan(found.table["HARDENING_C"][0])
    assert "hardening" not in str(found)


def test_a_lone_target_gets_no_probability_that_is_always_1(events):
    found = scan_region(events, (30, -20), exposure="auger")
    assert [name for name in found.table.colnames if name.startswith("PROB")] == []
    assert "only if its E_min was chosen beforehand" in str(found)


def test_a_posterior_is_not_shown_as_certain():
    events = Events(ra=[0] * 40, dec=[89] * 20 + [-40] * 20, log10e=[19.15] * 20 + [19.05] * 20)
    assert ">0.999" in str(scan_region(events, (0, 90)))


@pytest.mark.parametrize(
    ("options", "cure"), [({"at": ([10, 20], [-30, -40])}, "Give SkyCoord"), ({"at": "M82", "trials": True}, "whole")]
)
def test_ambiguous_arguments_are_refused(events, options, cure):
    with pytest.raises(InputError, match=cure):
        scan_region(events, **options)


def test_a_region_that_is_barely_observed_gets_no_verdict_and_no_estimate(auger_2022):
    found = scan_region(auger_2022, "M82", exposure="auger", radius=25)
    (target,) = found.summary()["targets"]
    assert (target["barely_observed"], target["source"]) == (True, None)
    assert np.isnan(found.table["EXCESS_C"][0])
    assert "barely observed" in str(found)
    assert [word for word in ("%", "evidence", "ln B") if word in str(found)] == []
    assert not scan_region(auger_2022, "Cen A", exposure="auger").summary()["targets"][0]["barely_observed"]


def test_the_published_flux_of_centaurus(auger_2022):
    options = {"exposure": "auger", "radius": 25, "emin": "40EeV", "total_exposure": 122_000 * u.km**2 * u.sr * u.yr}
    found = scan_region(auger_2022, CENTAURUS, **options)
    flux = [found.flux[key][0, 0, 0].to_value("1 / (km2 sr yr)") for key in ("integral", "integral_error")]
    assert flux == pytest.approx([16.16e-3, 1.28e-3], abs=5e-6)
    assert found.table["FLUX"][0] == found.summary()["regions"][0]["flux"]["integral"][0] == flux[0]
    assert "not unfolded" in str(found)
    assert scan_region(auger_2022, CENTAURUS, exposure="auger").flux == {}


def test_shapes_and_top_hats_together_are_each_as_alone(events):
    options = {"exposure": "auger", "method": "A,C,D", "total_exposure": 100}
    bands = ["galactic:10", "dec:-90:-30"]
    together = scan_region(events, "Cen A", radius=[5, 10, 20], band=bands, **options)
    alone = [scan_region(events, "Cen A", radius=[5, 10, 20], **options)]
    alone += [scan_region(events, band=band, **options) for band in bands]
    entries = [entry for own in alone for entry in own.summary()["regions"]]
    assert [entry["name"] for entry in entries] == ["Cen A"] * 3 + bands
    for joint, own in zip(together.summary()["regions"], entries, strict=True):
        assert joint["n_in"] == own["n_in"]
        np.testing.assert_allclose(joint["flux"]["excess"], own["flux"]["excess"])
        np.testing.assert_allclose(list(joint["ln_b"].values()), list(own["ln_b"].values()), atol=1e-7)
    assert entries[-1]["observed"][0] == np.count_nonzero(events.dec <= -30)
    assert np.isnan(together.ln_b["C"][1:, 1:]).all()
    factors = [np.exp(entry["ln_b"]["C"][0]) for entry in entries]
    assert together.mean_ln_b["C"] == pytest.approx(np.log(np.mean(factors)))
    np.testing.assert_allclose(together.table["EXCESS_C"], [own.table["EXCESS_C"][0] for own in alone], rtol=1e-3)
    with pytest.raises(InputError, match="no centre"):
        scan_region(events, band=bands, radius=20)
