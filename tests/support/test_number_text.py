import math

import pytest

from skyodds.support.number_text import exp_text, p_statement, p_text


@pytest.mark.parametrize(
    ("p", "text"),
    [(0.5, "0.5"), (0.00104, "0.001"), (3.46e-5, "3.5e-5"), (9.97e-8, "1.0e-7"), (0.9999, ">0.99"), (1, "1")],
)
def test_p_values(p, text):
    assert p_text(p) == text


def test_bayes_factors_even_beyond_floats():
    assert [exp_text(math.log(x)) for x in (0.01234, 2345, 9999, 9.99e20)] == ["0.0123", "2,340", "1.0e4", "1.0e21"]
    assert exp_text(-5000) == "3.4e-2172"


@pytest.mark.parametrize(
    ("p", "text"),
    [(0.0312, "p = 0.031"), (0.999, "p > 0.99"), (1, "p = 1"), (3e-120, "p = 3.0e-120"), (0, "p < 1e-300")],
)
def test_a_statement_has_one_relation(p, text):
    assert p_statement(p) == text
