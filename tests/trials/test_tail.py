"""The estimate from weighted skies, on Gaussian scores whose tail is known."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from skyodds import InputError
from skyodds.trials.plan import TrialPlan
from skyodds.trials.tail import Tail


def shifted(shifts, size=2000, seed=1, levels=()):
    """Standard normal scores, drawn from an even mixture of shifted ones."""
    rng = np.random.default_rng(seed)
    scores = rng.choice(shifts, size) + rng.normal(size=size)
    ln_ratios = scores[:, None] * shifts - np.square(shifts) / 2
    ln_weights = np.log(len(shifts)) - logsumexp(ln_ratios, axis=1)
    return Tail(seed, "", {"A": scores}, {"A": ln_weights}, {"A": np.array(levels)})


@pytest.mark.parametrize("score", [-2, 0, 1.5, 5])
def test_the_truth_lies_within_two_errors_19_times_in_20(score):
    found = [shifted([0, 2.5, 5], 1000, seed).estimate("A", score) for seed in range(200)]
    pulls = np.array([(own["p"] - norm.sf(score)) / own["error"] for own in found])
    assert 0.9 <= np.mean(np.abs(pulls) < 2) <= 0.99
    assert abs(pulls.mean()) < 0.3
    assert all(own["reliable"] for own in found)


def test_p_goes_below_what_a_float_holds():
    found = shifted([0, 60], 20_000).estimate("A", 60)
    assert found["ln_p"] == pytest.approx(norm.logsf(60), abs=3 * found["relative_error"])
    assert found["sigma"] == pytest.approx(60, abs=0.01)
    assert found["p"] > found["error"] > 0


def test_a_score_that_every_sky_reaches_has_p_1():
    found = shifted([0, 5]).estimate("A", -10)
    assert found["p"] == pytest.approx(1)
    assert 0 < found["error"] < 1e-3


def test_ties_count():
    tail = Tail(1, "", {"A": np.repeat([5 - 1e-9, 4.99], [30, 70])}, {"A": np.zeros(100)})
    assert tail.estimate("A", 5)["p"] == pytest.approx(0.3)


def test_an_estimate_that_few_skies_carry_is_unreliable():
    tail = shifted([0, 2])
    assert not tail.estimate("A", 4.8)["reliable"]
    beyond = tail.estimate("A", 9)
    assert not beyond["reliable"]
    assert beyond["p"] > norm.sf(9)
    ln_weights = np.append(np.zeros(999), 5.8) - 20
    assert not Tail(1, "", {"A": np.ones(1000)}, {"A": ln_weights}).estimate("A", 1)["reliable"]
    assert not Tail(1, "", {"A": np.full(3, -np.inf)}, {"A": np.full(3, -np.inf)}).estimate("A", 1)["reliable"]


def test_skies_far_above_a_score_say_nothing_of_it():
    """They have equal weights, and so would pass for a sharp estimate."""
    scores = np.append(np.random.default_rng(1).normal(size=100), np.full(100, 10.0))
    tail = Tail(1, "", {"A": scores}, {"A": np.repeat([np.log(2), -50], 100)}, {"A": np.array([10.0])})
    assert tail.estimate("A", 10)["reliable"]
    assert not tail.estimate("A", 6)["reliable"]


def test_the_curve_follows_the_truth_as_far_as_it_goes():
    curve = shifted([0, 2, 4, 6]).curve("A")
    assert np.all(np.diff(curve.score) > 0)
    assert curve.score[0] < -1 and 6 < curve.score[-1] < 8.5
    assert np.all(np.abs(curve.p - norm.sf(curve.score)) < 4 * curve.error)
    assert len(shifted([0], 5).curve("A").score) == 0


def test_the_count_is_checked_and_scrambling_refused():
    assert TrialPlan(tail=1e4).tail == 10_000
    for wrong in (-1, 2.5, True, np.nan, np.inf, "many", 1e9):
        with pytest.raises(InputError, match="--tail is"):
            TrialPlan(tail=wrong)
    with pytest.raises(InputError, match=r"keeps its declination.*--null redraw"):
        TrialPlan(null="scramble", tail=10)
