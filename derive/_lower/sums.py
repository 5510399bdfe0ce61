"""The logs of sums whose terms may lie beyond the range of float64."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING

import sympy as sp

from derive._graph.nodes import Node, split
from derive._graph.operations import multiplied, number
from derive._lower.reach import HAVE_VALUES, MODERATE, UNDERFLOWS
from derive._stable import forms

if TYPE_CHECKING:
    from derive._lower.stage import Stage


def log1p(stage: Stage, z: sp.Expr, whole: sp.Expr | None = None) -> Node:
    """log(1 + z), with its relative accuracy. `whole` is the form of 1 + z, if there is one."""
    graph, call = stage.graph, stage.graph.call
    if whole is not None and is_over_a_small_parameter(stage, z):
        is_as_written = whole == forms.Total(1, z)
        large = stage.log(z) + call("log1p", stage.value(1 / z)) if is_as_written else stage.log(whole)
        return graph.where(call("less", stage.value(z), 1), call("log1p", stage.value(z)), large)
    if (stage.reaches.of(z).up <= 1 and not _is_over_a_small_function(stage, z)) or forms.sign(z) != 1:
        factor, scalar, array = split(stage.value(z))
        if scalar and array and stage.reaches.of(z).up and forms.sign(z) == 1 and not stage.with_slopes:
            return call("log1p_product", scalar * factor, array)
        return call("log1p", stage.value(z))
    coefficient, rest = _split_size(stage, z)
    by_logs = call("softplus", stage.log(z))
    powers = forms.factors(coefficient)[1].items()
    if not any(
        power > 0 and not (isinstance(base, forms.Sum) and forms.sign(base)) for base, power in powers
    ):
        return by_logs
    # The coefficient can vanish, and its log would then spoil the derivatives.
    small = stage.value(coefficient) * call("exp", stage.log(rest))
    return graph.where(call("less", small, 1), call("log1p", small), by_logs)


def _is_over_a_small_function(stage: Stage, z: sp.Expr) -> bool:
    """The second derivative of 1/f overflows long before 1/f does."""
    below = [
        base for base, power in forms.factors(z)[1].items() if power < 0 and isinstance(base, forms.Factor)
    ]
    return any(stage.reaches.of(base).down for base in below)


def is_over_a_small_parameter(stage: Stage, z: sp.Expr) -> bool:
    """In log(1 + v/p) with p << v, cross derivatives of size 1/p cancel; in log(p + v) - log(p), none."""
    return stage.varies(z) and stage.reaches.of(z).up == 0 and divides_by_a_parameter(stage, z)


def divides_by_a_parameter(stage: Stage, z: sp.Expr) -> bool:
    """Whether z is over a parameter of a map, or its distance to an end. Those are taken to 1e-12."""
    return bool(stage.incoming) and bool(_bare_parameters(stage, 1 / z))


def _bare_parameters(stage: Stage, form: sp.Expr) -> list[sp.Expr]:
    above = [base for base, power in forms.factors(form)[1].items() if power > 0 and not stage.varies(base)]
    return [base for base in above if isinstance(base, sp.Symbol | forms.Gap)]


def joins_parameters(stage: Stage, total: forms.Total) -> bool:
    """Whether a map's sum can come down to one small term, which has two parameters in separate factors."""

    def joins(term: sp.Expr) -> bool:
        others = term.free_symbols - {stage.reaches.variable} - stage.reaches.constants
        return any(others - small.free_symbols for small in _bare_parameters(stage, term))

    can_be_small = all(_bare_parameters(stage, term) or stage.reaches.of(term).down for term in total.args)
    return bool(stage.incoming) and can_be_small and any(map(joins, total.args))


def log_from_largest_term(stage: Stage, total: forms.Total) -> Node:
    """In log(p a + v) with v << p, cross derivatives of size 1/p cancel; in log(p a) + log1p(...), none."""
    graph, logs = stage.graph, [stage.log(term) for term in total.args]
    options = [
        log
        + graph.call("log1p", graph.sum(stage.value(other / term) for other in total.args if other != term))
        for term, log in zip(total.args, logs, strict=True)
    ]
    found = options[0]
    for place in range(1, len(logs)):
        found = graph.where(graph.call("less", largest(logs[:place]), logs[place]), options[place], found)
    return found


def log_of_sum(stage: Stage, total: forms.Sum) -> Node:
    graph = stage.graph
    if isinstance(total, forms.Total) and len(total.args) == 2 and 1 in total.args:
        return log1p(stage, sp.Mul(*total.args))
    sizes = [_size_nodes(stage, term) for term in total.args]
    if total.has(*stage.reaches.closed):
        # At a closed end of its interval a parameter can remove a term, which must then not set the scale.
        logs = [graph.where(graph.call("less", 0, graph.call("Abs", c)), log, -1e300) for c, log in sizes]
        top = largest(logs)
        scaled = graph.sum(c * graph.call("exp", graph.call("minimum", log - top, 300)) for c, log in sizes)
    else:
        top = largest([log for _, log in sizes])
        pairs = zip(total.args, sizes, strict=True)
        scaled = graph.sum(c * exp(stage, term, log - top) for term, (c, log) in pairs)
    return top + graph.call("log" if isinstance(total, forms.Total) else "log_abs", scaled)


def exp(stage: Stage, form: sp.Expr, log: Node) -> Node:
    """A form that has vanished has no derivatives, even where those of its log have overflowed."""
    graph, exponents = stage.graph, forms.split_exponent(form)[0]
    if any(forms.sign(each) == -1 and stage.reaches.of(each).up > 1 for each in exponents):
        return graph.where(graph.call("less", log, -750), 0, graph.call("exp", log))
    return graph.call("exp", log)


def largest(nodes: list[Node]) -> Node:
    return reduce(lambda a, b: a.graph.call("maximum", a, b), dict.fromkeys(nodes))


def _size_nodes(stage: Stage, term: sp.Expr) -> tuple[Node, Node]:
    """A moderate c and a t with term = c exp(t). A factor that passes through zero has no log there."""
    graph, (coefficient, rest) = stage.graph, _split_size(stage, term)
    scaled, log = [], stage.log(rest)
    for base, power in forms.factors(coefficient)[1].items():
        if power > 1 and stage.reaches.of(base).up:
            size = graph.call("frozen", graph.call("maximum", graph.call("Abs", stage.value(base)), 1))
            scaled.append(graph.power(stage.value(base) * graph.reciprocal(size), number(power)))
            coefficient, log = coefficient / base**power, log + graph.call("log", size) * number(power)
    return multiplied(stage.value(coefficient), scaled), log


def _split_size(stage: Stage, form: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """A moderate coefficient, and the rest. A parameter's derivatives are best kept out of logs."""

    def stays_a_value(base: sp.Expr) -> bool:
        is_moderate = not stage.varies(base) and stage.reaches.of(base) == MODERATE
        return forms.sign(base) != 1 or (is_moderate and isinstance(base, HAVE_VALUES))

    constant, powers = forms.factors(with_parameters_bare(stage, form))
    rest = forms.product({base: power for base, power in powers.items() if not stays_a_value(base)})
    return constant * forms.product(powers) / rest, rest


def with_parameters_bare(stage: Stage, form: sp.Expr) -> sp.Expr:
    """Write 1 - exp(-theta u) as theta u Decay(theta u), so that theta need not go into a log."""
    for base, power in forms.factors(form)[1].items():
        if forms.is_rise(base) or isinstance(base, forms.Log1p):
            if stage.reaches.of(base.args[1 if forms.is_rise(base) else 0]) != UNDERFLOWS:
                continue
            return with_parameters_bare(stage, form * forms.raised(base.opened() / base, power))
    return form
