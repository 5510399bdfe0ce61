"""The level at which a defective model's survival function ends."""

from itertools import product

import sympy as sp

from derive._mathematics.multiprecision import nodes
from derive._model.binders import has_binders
from derive._model.definition import Definition
from derive._model.parts import SymbolicModel, U

_MOST_SIGNS = 2


def plateau(definition: Definition) -> sp.Expr:
    """The probability of an infinite lifetime. A numerical limit is slow, so it is the last resort."""
    model = definition.model
    if not model.baseline.defective:
        return model.cure.at_zero if model.cure else sp.S.Zero
    limit = nodes.sealed(nodes.NumericLimit(model.variable, definition.sf, model.support.upper, -1))
    signed = [each.symbol for each in model.arguments_of(model.baseline) if 0 in each.interval]
    survival = definition.stages[0]["survival"]
    if model.support.upper != sp.oo or len(signed) > _MOST_SIGNS or has_binders(survival):
        return limit
    cases = []
    for signs in product((-1, 1), repeat=len(signed)):
        sizes = {each: side * sp.Dummy(positive=True) for each, side in zip(signed, signs, strict=True)}
        if (level := _at_infinity(survival.xreplace(sizes), model.variable)) is not None:
            level = level.xreplace({abs(value): each * sp.sign(value) for each, value in sizes.items()})
            holds = sp.And(*(each * side > 0 for each, side in zip(signed, signs, strict=True)))
            cases.append((_after_the_maps(level, model), holds))
    return sp.Piecewise(*cases, (limit, True))


def _at_infinity(formula: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """By the arithmetic of infinities alone, since SymPy's limits can take any time."""
    try:
        level = formula.xreplace({x: sp.oo})
    except (TypeError, ValueError):
        return None
    return None if level.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.AccumBounds, sp.Piecewise) else level


def _after_the_maps(survival: sp.Expr, model: SymbolicModel) -> sp.Expr:
    if survival == 0:  # A map's formula may be 0/0 there.
        return model.cure.at_zero if model.cure else survival
    for step in model.maps:
        is_own = step.tail == "survival"
        tail = step.formula.xreplace({U: survival if is_own else 1 - survival})
        survival = tail if is_own else 1 - tail
    return survival
