"""Bring a model's formulas into equal forms that can be evaluated wherever the model has a meaning."""

from dataclasses import replace
from functools import cache
from typing import TypeVar

import sympy as sp

from derive._mathematics.formulas.removable import ORDER, has_no_value, taylor_polynomial
from derive._mathematics.multiprecision.evaluator import Point
from derive._mathematics.multiprecision.nodes import NoMethod, Remainder
from derive._mathematics.properties.named_sums import with_named_sums
from derive._model.binders import LazyIntegral, Root
from derive._model.definition import Definition
from derive._model.parts import Baseline, Compounder, Cure, Part, SymbolicModel, U

_Part = TypeVar("_Part", bound=Part)


def for_evaluation(model: SymbolicModel, point: Point | None) -> SymbolicModel:
    """With a point, cases that the parameters decide are decided."""
    baseline = _prepared(model.baseline, model, point)
    return replace(model, baseline=baseline, maps=tuple(_prepared(step, model, point) for step in model.maps))


def definition_of(model: SymbolicModel) -> Definition:
    """Where the cdf is the integral of a density, so is the survival function, which then does not cancel."""
    definition, baseline = Definition(model), model.baseline
    constant, integral = baseline.formula.as_independent(baseline.variable, as_Add=False)
    if baseline.tail != "cdf" or baseline.defective or not isinstance(integral, sp.Integral):
        return definition
    t, *ends = integral.limits[0]
    if ends == [baseline.support.lower, baseline.variable] and not integral.function.has(baseline.variable):
        later = constant * LazyIntegral(integral.function, (t, baseline.variable, baseline.support.upper))
        tails = {1 - baseline.formula: later, baseline.formula - 1: -later}
        definition.stages = [
            {key: each.xreplace(tails) for key, each in stage.items()} for stage in definition.stages
        ]
    return definition


def _prepared(part: _Part, model: SymbolicModel, point: Point | None) -> _Part:
    def changed(formula: sp.Expr) -> sp.Expr:
        formula = with_named_sums(formula) if isinstance(part, Compounder) else formula
        for each in model.arguments_of(part):
            for value in (sp.S.Zero, sp.S.One):
                if value in each.interval and (point is None or point[each.symbol] == value):
                    formula = _with_limit(formula, each.symbol, value)
        return formula if point is None else _decided(formula, point, keep_ties=True)

    if isinstance(part, Baseline):
        lower, upper = (_decided(end, point or {}, keep_ties=False) for end in part.support.ends)
        part = replace(part, support=replace(part.support, lower=lower, upper=upper))
        if part.quantile is not None:
            return _by_quantile(part, changed(part.quantile))
    if isinstance(part, Cure):
        part = replace(part, written=changed(part.written), at_zero=changed(part.at_zero))
    if isinstance(part, Compounder) and part.pmf is not None:
        part = replace(part, pmf=changed(part.pmf))
    return replace(part, formula=changed(part.formula))


def _by_quantile(baseline: _Part, quantile: sp.Expr) -> _Part:
    assert isinstance(baseline, Baseline)
    level, _, *ends = baseline.formula.args
    cdf = Root(level, quantile.xreplace({U: level}) - baseline.variable, *ends)
    return replace(baseline, quantile=quantile, formula=cdf)


@cache
def _with_limit(formula: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    if not has_no_value(formula, symbol, value):
        return formula
    if (polynomial := taylor_polynomial(formula, symbol, value)) is None:
        limit = NoMethod(*sorted(formula.free_symbols, key=sp.default_sort_key))
    else:
        limit = polynomial * sp.exp(Remainder(ORDER, symbol - value))
    return sp.Piecewise((limit, sp.Eq(symbol, value)), (formula, True))


def _decided(formula: sp.Expr, point: Point, keep_ties: bool) -> sp.Expr:
    """On the border of a case, a derivative in the parameter needs the cases beside it."""
    tests = [each for each in formula.atoms(sp.Rel) if each.free_symbols <= point.keys()]
    if keep_ties and any((each.lhs - each.rhs).xreplace(point) == 0 for each in tests):
        return formula
    return formula.xreplace({each: each.xreplace(point) for each in tests})
