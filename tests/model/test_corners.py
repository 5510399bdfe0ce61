"""Where a formula changes its case."""

import pytest
import sympy as sp

from derive._model.corners import corners, crossing

x, a, b = sp.symbols("x a b", positive=True)


@pytest.mark.parametrize(
    ("test", "place", "rises"),
    [
        ((x - a) / b, a, True),
        (1 - a * x - b * x, 1 / (a + b), False),
        ((a - sp.log(x / b)) / 2, b * sp.exp(a), False),
    ],
)
def test_a_line_in_x_or_in_its_log(test, place, rises):
    found = crossing(test, x)
    assert (found.place, found.slope.is_positive) == (place, rises)


def test_conditions_and_kinks_count_where_they_can_be_solved():
    formula = sp.Piecewise((sp.Abs(x - a), x < 2), (sp.Max(x, b), x**2 < 9), (0, a < b), (1, True))
    assert set(corners(formula, x)) == {a, b, 2}
