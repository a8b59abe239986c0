import numpy as np
import pytest

from skyodds.methods.fast import exposure_offsets
from skyodds.methods.fast.elementary import log_of_positive, powers_of_two
from skyodds.support.compiled import kernel
from skyodds.support.simd import DOUBLE_LANES, load, store


@kernel
def raise_two(values):
    for first in range(0, len(values), DOUBLE_LANES):
        store(values, first, powers_of_two(load(values, first)))


@kernel
def take_log(value):
    return log_of_positive(value)


def test_powers_of_two():
    powers = np.append(np.random.default_rng(0).uniform(-1000, 1000, 508), [-5e3, -np.inf, np.nan, 5e3])
    values = powers.copy()
    raise_two(values)
    np.testing.assert_allclose(values, np.exp2(np.append(powers[:-4], [-1000, -1000, -1000, 1000])), rtol=2e-12)


def test_log():
    for x in np.random.default_rng(0).exponential(30, 500) - 30:
        assert take_log(np.exp(x)) == pytest.approx(x, rel=1e-14, abs=1e-15)


@pytest.mark.parametrize("largest", [1e-9, 1e-3, 0.5])
def test_the_series_in_the_weight(monkeypatch, largest):
    monkeypatch.setattr(exposure_offsets, "_WEIGHTS_PER_SERIES", 0)
    rng = np.random.default_rng(1)
    weights = np.append(largest * rng.random(300) ** 3, 0)
    radius = rng.integers(0, 2, len(weights))
    totals = np.array([5000, 0, 3])
    excess = np.exp(rng.uniform(np.log(0.05), np.log(20 / largest), (2, 3, DOUBLE_LANES))) - 1
    table = np.zeros((len(weights), DOUBLE_LANES))
    exposure_offsets.subtract_logs_by_series(table, radius, weights, totals, excess)
    expected = -totals @ np.log1p(weights[:, None, None] * excess[radius])
    np.testing.assert_allclose(table, expected, rtol=1e-12, atol=2e-12)
