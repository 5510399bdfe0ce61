"""The log of a product whose leading term depends on the size of an argument.

For a small parameter p, the cross derivatives of log(p a + v) are differences of terms of size 1/p. Those of
log(p) + log(a) + log1p(v/(p a)) are not, but that holds only while v is the smaller term. So, as in
stabilise/leading_terms.py, a factor is written as its leading term times a moderate rest, and leading terms
cancel exactly. Here a factor has several such cases, and the code chooses among them for each row.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from derive._compiler.graph.nodes import Node
from derive._compiler.graph.operations import as_written, number
from derive._compiler.lower.magnitude import UNDERFLOWS
from derive._compiler.stabilise import forms

if TYPE_CHECKING:
    from derive._compiler.lower.stage import Stage

Powers = dict[sp.Expr, sp.Rational]


class Regime(NamedTuple):
    """Where `size` is below `limit`, a factor is `leading` times a rest whose log is `log_rest`.

    The first of a factor's regimes applies wherever no other does.
    """

    leading: sp.Expr
    log_rest: Node | int
    size: Node | None = None
    limit: float = 1


def logs_by_regime(stage: Stage, powers: Powers) -> tuple[list[Node], Powers]:
    """The logs of the factors that have regimes, and the factors that are left."""
    logs, left = [], dict(powers)
    for base in powers:
        group = (_cancelling(stage, base, left) or [base]) if base in left else []
        found = [_regimes(stage, each, is_paired=len(group) > 1) for each in group]
        if group and all(found):
            power = left[base]
            factors = [(regimes, left.pop(each) / power) for each, regimes in zip(group, found, strict=True)]
            logs.append(_log_of_product(stage, factors) * number(power))
    return logs, left


def _log_of_product(stage: Stage, factors: Sequence[tuple[list[Regime], sp.Rational]]) -> Node:
    """The factors change regime together. What leads in every regime stays outside, to cancel with others."""
    graph, powers = stage.graph, [power for _, power in factors]
    cases = list(zip(*(regimes for regimes, _ in factors), strict=True))
    leading = [sp.Mul(*map(forms.raised, (each.leading for each in case), powers)) for case in cases]
    common, found = forms.common_factor(leading), graph.of(0)
    for case, term in zip(cases, leading, strict=True):
        rests = [graph.of(each.log_rest) * number(power) for each, power in zip(case, powers, strict=True)]
        log, sizes = graph.sum([stage.log(term / common), *rests]), [each.size for each in case if each.size]
        smallest = reduce(lambda a, b: graph.call("minimum", a, b), sizes) if sizes else None
        found = graph.where(graph.call("less", smallest, case[0].limit), log, found) if smallest else log
    return graph.flat_sum([stage.log(common), found])


def _regimes(stage: Stage, base: sp.Expr, is_paired: bool) -> list[Regime]:
    """None are given where one formula serves throughout, since each costs passes over the data."""
    graph, call, value, one = stage.graph, stage.graph.call, stage.value, sp.S.One
    fixed = not stage.varies(base)
    match base:
        case forms.PositiveSum() if _can_hide_a_small_parameter(stage, base):
            terms = base.args[::-1]
            rests = [graph.sum(value(other / term) for other in terms if other != term) for term in terms]
            return [
                Regime(term, call("log1p", rest), rest if place else None, len(terms) - 1)
                for place, (term, rest) in enumerate(zip(terms, rests, strict=True))
            ]
        case forms.ErlangRatio(args=(1, y)) if is_paired or (y.is_Mul and forms.sign(y) == 1 and fixed):
            decay = value(1 / y.args[1]) if isinstance(y, forms.Log1p) else call("exp", -value(y))
            near_zero = call("log_exprel_neg", value(y))
            return [Regime(1 / y, call("log1p", -decay)), Regime(one, near_zero, value(y))]
        case forms.Exp() if is_paired:
            return [Regime(base, 0)] * 2
        case forms.ErlangRatio(args=(order, y)) if order > 1 and (forms.sign(y) == -1 or is_paired):
            growth, size, z = forms.exponential(-y) if is_paired else forms.Exp(-y), value(-y), sp.Symbol("z")
            terms = [sp.ff(order - 1, k) * (-1 / z) ** k for k in range(1, order)]
            excess = as_written(graph, sp.Add(*terms) - terms[-1] * sp.exp(-z), {z: size})
            return [
                Regime(growth * order / -y, call("log1p", excess)),
                Regime(one, call("log_erlang_ratio", int(order), -size), size, 2 * int(order))
                if is_paired
                else Regime(growth, call("log_erlang_ratio", int(order), -size) - size, size, 2 * int(order)),
            ]
        case forms.OverArgument(args=(function,)):
            # Below 0.1 the series to z^16 is exact.
            size, z = value(function.args[0]), sp.Symbol("z")
            series = sp.horner(sp.expand(function.function(z).series(z, 0, 18).removeO() / z))
            near_zero = call("log", as_written(graph, series, {z: size}))
            return [Regime(function / function.args[0], 0), Regime(one, near_zero, size, 0.1)]
    return []


def _cancelling(stage: Stage, base: sp.Expr, powers: Powers) -> list[sp.Expr]:
    """Both factors of ErlangRatio(c L)/ErlangRatio(L), where a small parameter can make L large.

    Or those of ErlangRatio(n, y) exp(y), whose logs cancel where y is far below 0.
    """
    if isinstance(base, forms.ErlangRatio) and base.args[0] > 1 and not forms.sign(base.args[1]):
        (growth, power), *more = forms.factors(forms.exponential(base.args[1]))[1].items()
        return [base, growth] if not more and powers.get(growth) == power * powers[base] else []

    def large_logs(each: sp.Expr) -> set[sp.Expr]:
        match each:
            case forms.ErlangRatio(args=(1, y)) if forms.sign(y) == 1:
                logs = [log for log in sp.Mul.make_args(y) if isinstance(log, forms.Log1p)]
                return {log for log in logs if _parameters(stage, 1 / log.args[0])}
        return set()

    others = [b for b, power in powers.items() if power == -powers[base] and large_logs(b) & large_logs(base)]
    return [base, others[0]] if others else []


def log1p_by_regime(stage: Stage, z: sp.Expr, whole: sp.Expr) -> Node | None:
    """log(1 + z), given the form of 1 + z; None if one formula serves throughout."""
    if not _grows_with_a_small_parameter(stage, z):
        return None
    if whole == forms.PositiveSum(1, z):
        return stage.log(whole)
    near_zero = Regime(sp.S.One, stage.graph.call("log1p", stage.value(z)), stage.value(z))
    return _log_of_product(stage, [([Regime(whole, 0), near_zero], sp.S.One)])


def _can_hide_a_small_parameter(stage: Stage, total: forms.PositiveSum) -> bool:
    """Whether a map's sum can come down to one term that has a small parameter and another one in it."""

    def has_two(term: sp.Expr) -> bool:
        others = term.free_symbols - {stage.magnitudes.variable} - stage.magnitudes.constants
        return any(others - small.free_symbols for small in _parameters(stage, term))

    if len(total.args) == 2 and total.args[0] == 1:
        return _grows_with_a_small_parameter(stage, total.args[1])
    can_be_small = all(_parameters(stage, term) or stage.magnitudes.of(term).down for term in total.args)
    return can_be_small and any(map(has_two, total.args))


def _grows_with_a_small_parameter(stage: Stage, z: sp.Expr) -> bool:
    return stage.varies(z) and stage.magnitudes.of(z).up == 0 and bool(_parameters(stage, 1 / z))


def _parameters(stage: Stage, form: sp.Expr) -> list[sp.Expr]:
    """The factors that are a map's parameter, or its distance to an end. Those are taken down to 1e-12."""
    above = [base for base, power in forms.factors(form)[1].items() if power > 0 and not stage.varies(base)]
    return [base for base in above if isinstance(base, sp.Symbol | forms.Distance) and stage.incoming]


def with_leading_terms(stage: Stage, form: sp.Expr) -> sp.Expr:
    """Expand a factor such as 1 - exp(-theta u), so that theta need not go into a log with u."""
    for base, power in forms.factors(form)[1].items():
        if forms.is_exponential_cdf(base) or isinstance(base, forms.Log1p):
            leading, rest = base.expansion()
            if stage.magnitudes.of(leading) == UNDERFLOWS:
                return with_leading_terms(stage, form * forms.raised(leading * rest / base, power))
    return form
