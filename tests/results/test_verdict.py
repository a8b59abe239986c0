import math

import pytest

from skyodds import Source, scan_sky, simulate
from skyodds.results.verdict import SKY, bayes_verdict, p_value_text
from skyodds.support.number_text import exp_text
from skyodds.trials.p_values import significance


def test_a_high_peak_on_a_null_sky_is_not_called_evidence():
    skies = (scan_sky(simulate(3000, seed=seed), exposure="uniform", nside=16) for seed in range(30))
    text = str(next(sky for sky in skies if sky.peak["A"]["ln_b"] > math.log(100)))
    verdict, peaks = text.split("Peaks")
    assert "not corrected for the search" in peaks
    assert "evidence" not in peaks
    assert "A: No evidence" in verdict
    assert "B: No verdict without null skies" in verdict


@pytest.mark.parametrize(
    ("factor", "words"), [(1e-9, "No evidence"), (9, "No evidence"), (99, "Only a hint"), (101, "Strong")]
)
def test_words(factor, words):
    assert bayes_verdict(math.log(factor), "C", SKY).startswith(words)


def test_no_exceeding_sky_is_a_limit():
    assert "a limit" in p_value_text(significance(0, 999))
    assert "limit" not in p_value_text(significance(1, 999))
    assert "inf" not in p_value_text(significance(999, 999))


def test_factors_beyond_floats():
    assert [exp_text(math.log(x)) for x in (0.01234, 2345, 9.99e20)] == ["0.0123", "2,340", "1.0e21"]
    assert exp_text(-5000) == "3.4e-2172"


def test_one_trial_claims_no_sigma():
    assert "sigma" not in p_value_text(significance(0, 1))


def test_small_numbers_of_events_are_not_rounded_to_nothing():
    text = str(scan_sky(simulate(1, seed=1), exposure="uniform", method="A,B", nside=4))
    assert "1 event, 0.017 expected" in text  # sin^2(7.5 deg)
    assert "B: Undefined everywhere" in text


def test_one_bin_gives_no_verdict_on_the_shape():
    events = simulate(300, seed=1)
    text = str(scan_sky(events, nside=2, bins="19,19.2,21", emin=19.2, trials=5))
    assert "one bin of events has no shape" in text
    assert "Post-trial" not in text
    assert f"events from there on: {(events.log10e >= 19.2).sum()}" in text


@pytest.mark.filterwarnings("ignore:The events' declinations")
@pytest.mark.parametrize(("nside", "coarse"), [(4, True), (64, False)])
def test_a_credible_area_of_a_pixel_or_so_is_put_down_to_the_grid(nside, coarse):
    events = simulate(1000, sources=Source((45, 10), spread=8, n_events=60), seed=1)
    text = str(scan_sky(events, exposure="uniform", method="C", nside=nside))
    assert "square degrees" in text
    assert ("raise --nside" in text) == coarse
