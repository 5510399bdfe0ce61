"""The points at which a formula changes its case."""

from typing import NamedTuple

import sympy as sp


class Crossing(NamedTuple):
    """Where a test is 0, and an expression with the sign of its slope there."""

    place: sp.Expr
    slope: sp.Expr


def corners(formula: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Those of its conditions and kinks that can be solved for x, and involve no bound variable."""
    tests = [part.args[0] for part in formula.atoms(sp.Abs, sp.sign, sp.Heaviside)]
    tests += [part.args[0] - part.args[1] for part in formula.atoms(sp.Max, sp.Min, sp.Rel)]
    found = (crossing(test, x) for test in tests if test.free_symbols <= formula.free_symbols)
    return sorted({each.place for each in found if each}, key=sp.default_sort_key)


def crossing(test: sp.Expr, x: sp.Symbol) -> Crossing | None:
    """None unless the test is linear in x, or in the log of such a test."""
    fixed, moving = sp.expand_mul(test).as_independent(x, as_Add=True)
    slopes, rests = zip(
        *(term.as_independent(x, as_Add=False) for term in sp.Add.make_args(moving)), strict=True
    )
    slope, rest = sp.Add(*slopes), rests[0]
    if set(rests) == {x}:
        return Crossing(sp.factor_terms(-fixed / slope), slope)
    if set(rests) == {rest} and isinstance(rest, sp.log):
        inner = crossing(rest.args[0] - sp.exp(sp.factor_terms(-fixed / slope)), x)
        return inner and Crossing(inner.place, slope * inner.slope)
    return None
