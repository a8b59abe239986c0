import math

import pytest

from skyodds.support.number_text import exp_text, p_text


@pytest.mark.parametrize(
    ("p", "text"),
    [(0.5, "0.5"), (0.00104, "0.001"), (3.46e-5, "3.5e-5"), (9.97e-8, "1.0e-7"), (0.9999, ">0.99"), (1, "1")],
)
def test_p_values(p, text):
    assert p_text(p) == text


def test_bayes_factors_even_beyond_floats():
    assert [exp_text(math.log(x)) for x in (0.01234, 2345, 9999, 9.99e20)] == ["0.0123", "2,340", "1.0e4", "1.0e21"]
    assert exp_text(-5000) == "3.4e-2172"
