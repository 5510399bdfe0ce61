"""The logs of the factors that a module sums, integrates or solves for."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from derive._compiler.graph.nodes import Node, flat_terms, split_number
from derive._compiler.graph.operations import as_written, number
from derive._compiler.graph.routines import apart, depending_on, position
from derive._compiler.lower.peak import log_around_peak, peaked_term
from derive._compiler.lower.probability import Probability
from derive._compiler.lower.sums import largest
from derive._compiler.stabilise import forms, numerical
from derive._compiler.stabilise.forms import V
from derive._compiler.stabilise.numerical import FRACTION, POSITIVE, TERM
from derive._model.parts import U

if TYPE_CHECKING:
    from derive._compiler.lower.stage import Stage

_SHIFT = sp.Symbol("_shift", real=True)
# A difference is taken as written for as long as it keeps more than exp(-3) of its terms.
_TOLERATED_LOSS = 3
# Far out, its terms come from large logs and have lost digits already, so less is tolerated.
_LOST_IN_ALL = 7
_SLIGHT_LOSS = 0.5
# Up to a probability of exp(-1/4), its complement loses less than a digit.
_NEAR_ONE = -0.25
# Stands for the log of the first index, 0. Minus infinity would make derivatives nan.
_LOG_OF_ZERO = -2000


def log_of_numerical(stage: Stage, factor: sp.Expr, skipped: Node | None = None) -> Node:
    """In the rows that are `skipped`, a sum or an integral need not be taken."""
    match factor:
        case numerical.TermSum(args=(term, last)):
            plain = partial(_log_of_series, stage, term, last)
            peaked = stage.incoming and last.is_infinite and peaked_term(term, stage.magnitudes.variable)
            return log_around_peak(stage, peaked, skipped, plain) if peaked else plain(skipped)
        case numerical.FixedIntegral(args=(integrand, index)):
            return _log_of_fixed_integral(stage, integrand, index, skipped or stage.graph.of(0))
        case numerical.OtherTail(args=(own, rest)):
            return _log_of_other_tail(stage, own, rest)
        case numerical.RunningIntegral(args=(_, slope, end)):
            return _log_of_running_integral(stage, slope, end, stage.graph.of(0))
        case numerical.Complementary(args=(own, _)):
            return stage.log(own)
        case numerical.Level(args=(_, side, of_level, of_x)):
            return -stage.graph.call("softplus", _log_odds(stage, of_level, of_x) * int(side))
    return _log_of_difference(stage, *factor.args)


def _log_of_total(stage: Stage, op: str, controls: list[Node], logs: list[Node], at: Node) -> Node:
    """The terms of the log that do not depend on the position stay outside, where they can cancel."""
    graph = stage.graph
    body = graph.flat_sum(logs)
    terms, moving = flat_terms(body), depending_on(body, [at])
    inside = [each for each in terms if split_number(each)[1] in moving]
    outside = [each for each in terms if each not in inside]
    return graph.flat_sum([stage.routine(op, controls, graph.sum(inside), at), *outside])


def _log_of_series(stage: Stage, term: sp.Expr, last: sp.Expr, skipped: Node | None) -> Node:
    """The position is log(TERM + 1)."""
    graph, call, s = stage.graph, stage.graph.call, position(stage.graph)
    log_index, successor = call("maximum", s + call("log1mexp", -s), _LOG_OF_ZERO), forms.PositiveSum(1, TERM)
    inner = stage.at(
        {TERM: call("expm1", s), forms.Log1p(TERM, successor): s}, {TERM: log_index, successor: s}
    )
    end = graph.of(-2) if last.is_infinite else as_written(graph, last, stage.known)
    end = graph.case(skipped, graph.of(-1), end) if skipped else end
    logs, powers = [s], forms.factors(term)[1]
    exponents = (each for each in forms.split_exponent(term)[0] if not each.has(U))
    if not all(isinstance(each.as_independent(TERM)[1], forms.Log | forms.Log1p) for each in exponents):
        # Slopes in the parameters grow like TERM, so 1 - u^n must leave its constant slope outside the sum.
        tails = (base for base in powers if forms.is_exponential_cdf(base) and stage.incoming and base.has(U))
        term *= sp.Mul(*((forms.expanded(base) / base) ** powers[base] for base in tails))
    for base, power in powers.items():
        if (small := _raised_parameter(stage, base)) and (term / base**power).has(small):
            own = inner.at({small: apart(stage.value(small))}, {})
            logs.append(own.log(base**power))
            term /= base**power
    return _log_of_total(stage, "log_series", [end], [inner.log(term), *logs], s)


def _raised_parameter(stage: Stage, factor: sp.Expr) -> sp.Symbol | None:
    """The p of a factor p^TERM."""
    match factor.args[0] / TERM if isinstance(factor, forms.Exp) else None:
        case forms.Log(args=(base,)) | forms.Log1p(args=(_, base)):
            return next((p for p in (base, 1 / base) if p.is_Symbol and not stage.varies(p)), None)
    return None


def _log_of_fixed_integral(stage: Stage, integrand: sp.Expr, index: sp.Symbol, skipped: Node) -> Node:
    """The position is the log of the index, or its log odds."""
    graph, s = stage.graph, position(stage.graph)
    logs = {POSITIVE: s}
    if index == FRACTION:
        logs = {
            FRACTION: -graph.call("softplus", -s),
            forms.Distance(1 - FRACTION): -graph.call("softplus", s),
        }
    inner = stage.at({form: graph.call("exp", log) for form, log in logs.items()}, logs)
    return _log_of_total(
        stage, "log_integral", [graph.of(-1), skipped], [inner.log(integrand), *logs.values()], s
    )


def _log_of_other_tail(stage: Stage, own: sp.Expr, rest: sp.Expr) -> Node:
    graph, log_rest = stage.graph, stage.log(rest)
    is_direct = graph.call("less", log_rest, _NEAR_ONE)
    total = next(base for base in forms.factors(own)[1] if stage.varies(base))
    by_terms = graph.flat_sum([log_of_numerical(stage, total, is_direct), stage.log(own / total)])
    return graph.where(is_direct, graph.call("log1mexp", log_rest), by_terms)


def _log_of_running_integral(stage: Stage, slope: sp.Expr, end: sp.Expr, skipped: Node) -> Node:
    s = position(stage.graph)
    moved, log_jacobian = _moved(stage, s * int(end))
    return _log_of_total(
        stage, "log_integral", [stage.graph.of(0), skipped], [moved.log(slope), log_jacobian], s
    )


def _log_of_difference(stage: Stage, direct: sp.Expr, slope: sp.Expr, end: sp.Expr) -> Node:
    """For a difference that no rule makes stable: where it cancels, integrate its derivative."""
    graph, call = stage.graph, stage.graph.call
    losses = [
        _log_loss(stage, base) for base in forms.factors(direct)[1] if isinstance(base, forms.CancellingSum)
    ]
    tolerated = call("minimum", _TOLERATED_LOSS, _LOST_IN_ALL - call("log1p", call("Abs", stage.log(direct))))
    is_direct = call("less", graph.sum(losses), call("maximum", tolerated, _SLIGHT_LOSS))
    return graph.where(is_direct, stage.log(direct), _log_of_running_integral(stage, slope, end, is_direct))


def _log_odds(stage: Stage, of_level: sp.Expr, of_x: sp.Expr) -> Node:
    """Of the cdf, at which the two forms are equal. The search needs the slope, also for values alone."""
    s = position(stage.graph)
    odds = replace(stage, known={**stage.known, _SHIFT: s}, with_derivatives=True)
    whole = forms.PositiveSum(1, forms.Exp(_SHIFT))
    level = replace(
        odds,
        magnitudes=stage.magnitudes.of_a_map(),
        incoming=_tails(odds, forms.Exp(_SHIFT) / whole, 1 / whole),
    )
    return stage.routine("root", [], level.log(of_level) - stage.log(of_x), s)


def _tails(stage: Stage, u: sp.Expr, v: sp.Expr) -> dict[sp.Expr, Probability]:
    return {key: Probability(stage, a, b, forms.Log1p(b / a, 1 / a)) for key, a, b in ((U, u, v), (V, v, u))}


def _log_loss(stage: Stage, difference: forms.CancellingSum) -> Node:
    """The log of the largest term over the whole."""
    return largest([stage.log(term) for term in difference.args]) - stage.log(difference)


def _moved(stage: Stage, shift: Node) -> tuple[Stage, Node]:
    """The stage at an argument moved along the whole line: in log odds, in log distance, or in asinh."""
    graph, variable = stage.graph, stage.magnitudes.variable
    if stage.incoming:
        inner = stage.with_inputs({_SHIFT: shift}, stage.incoming)
        whole = forms.PositiveSum(U * forms.Exp(_SHIFT), V)
        u, v = U * forms.Exp(_SHIFT) / whole, V / whole
        return stage.with_inputs({}, _tails(inner, u, v)), inner.log(u * v)
    lower, upper = stage.magnitudes.support.ends
    if lower.is_infinite and upper.is_infinite:
        z = graph.call("asinh", stage.value(variable)) + shift
        sinh = (graph.call("expm1", z) - graph.call("expm1", -z)) * 0.5
        log_cosh = graph.flat_sum([z, graph.call("softplus", z * -2), graph.of(number(-sp.log(2)))])
        return stage.with_inputs({variable: sinh}, {}), log_cosh
    finite = ((end, inward) for end, inward in ((lower, 1), (upper, -1)) if end.is_finite)
    gaps = {end: (forms.Distance(inward * (variable - end)), inward) for end, inward in finite}
    old = {end: inward * variable if end == 0 else gap for end, (gap, inward) in gaps.items()}
    growth = {end: shift * inward for end, (_, inward) in gaps.items()}
    if len(gaps) == 2:
        lower_gap, upper_gap = map(stage.value, old.values())
        log_width = graph.call("log", lower_gap + upper_gap)
        scale = log_width - graph.call("log", lower_gap * graph.call("exp", shift) + upper_gap)
        growth = {lower: shift + scale, upper: scale}
    # In two steps, since the way from the smallest float to 1 is longer than the largest.
    roots = {end: graph.call("exp", growth[end] * 0.5) for end in gaps}
    new = {end: stage.value(old[end]) * roots[end] * roots[end] for end in gaps}
    end, (_, inward) = next(iter(gaps.items()))
    known = {gaps[end][0]: new[end] for end in gaps}
    known[variable] = as_written(graph, end, stage.known) + new[end] * inward
    # A slowly falling power needs points closer to the end than a float can be, so their logs go along.
    logs = {end: stage.log(old[end]) + growth[end] for end in gaps}
    moved = stage.with_inputs(known, {})
    moved.known_logs = {variable if end == 0 else old[end]: logs[end] for end in gaps}
    return moved, graph.flat_sum([*logs.values(), -log_width] if len(gaps) == 2 else logs.values())
