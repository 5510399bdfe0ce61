"""The value and the log of any form of one part, as nodes."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import cache, reduce
from math import inf

import sympy as sp

from derive._graph.nodes import Graph, Node
from derive._graph.operations import as_written, multiplied, number
from derive._lower import special
from derive._lower.area import log_of_area
from derive._lower.probability import Probability, is_rise
from derive._lower.reach import MODERATE, Reaches
from derive._stable import forms

# Below exp(-40), the first term of a series is exact in float64.
NEGLIGIBLE = -40

_HAVE_VALUES = (
    sp.Symbol,
    forms.Gap,
    forms.Sum,
    forms.Log,
    forms.Log1p,
    forms.Rise,
    forms.Lambert,
    forms.Applied,
)


class Stage:
    """`known` has the nodes of symbols. `incoming` has a map's U and V, which are lowered only if needed."""

    def __init__(
        self,
        graph: Graph,
        reaches: Reaches,
        known: Mapping[sp.Expr, Node],
        incoming: Mapping[sp.Expr, Probability],
        with_slopes: bool,
    ) -> None:
        self.graph = graph
        self.reaches = reaches
        self.known = known
        self.incoming = incoming
        self.with_slopes = with_slopes
        self.value = cache(self._value)
        self.log = cache(self._log)

    def with_inputs(self, known: Mapping[sp.Expr, Node], incoming: Mapping[sp.Expr, Probability]) -> Stage:
        return Stage(self.graph, self.reaches, {**self.known, **known}, incoming, self.with_slopes)

    def _value(self, form: sp.Expr) -> Node:
        constant, powers = forms.factors(form)
        if len(powers) > 1 and self.reaches.of(form).up > 1:
            constant, powers = forms.factors(self._with_parameters_bare(form))
        logged = {base for base in powers if not isinstance(base, _HAVE_VALUES)}
        logged |= {b for b, power in powers.items() if abs(power) < 1 and self.reaches.of(b).up > 1}
        extreme = {base: self.reaches.of_power(base, power) for base, power in powers.items()}
        extreme = {base: reach for base, reach in extreme.items() if reach != MODERATE}
        down, up = (sum(reach[side] for reach in extreme.values()) for side in (0, 1))
        if len(extreme) > 1 and up > 1 and down > 0:
            # One factor could overflow while another underflows.
            logged |= {base for base in extreme if forms.sign(base) == 1}
        nodes = [
            self.graph.power(self._factor_value(base), number(power))
            for base, power in powers.items()
            if base not in logged
        ]
        for varies in (True, False) if self._are_apart(powers, logged) else (None,):
            group = {b: p for b, p in powers.items() if b in logged and varies in (None, self._varies(b))}
            if group:
                nodes.append(self.graph.call("exp", self.log(forms.product(group))))
        return multiplied(self.graph.of(number(constant)), nodes)

    def _varies(self, form: sp.Expr) -> bool:
        return bool(form.has(self.reaches.variable))

    def _are_apart(self, powers: dict[sp.Expr, sp.Rational], logged: set[sp.Expr]) -> bool:
        """Whether the logged factors of parameters alone are moderate, and so can have their own exp."""
        return all(
            self._varies(base) or self.reaches.of_power(base, powers[base]) == MODERATE for base in logged
        )

    def _log(self, form: sp.Expr) -> Node:
        """The log of the form's absolute value."""
        constant, powers = forms.factors(form)
        terms = [self._factor_log(base) * number(power) for base, power in powers.items()]
        return self.graph.flat_sum([*terms, self.graph.of(number(sp.log(abs(constant))))])

    def _factor_value(self, base: sp.Expr) -> Node:
        graph = self.graph
        if base in self.known:
            return self.known[base]
        if base in self.incoming:
            return self.incoming[base].stage.value(self.incoming[base].form)
        match base:
            case forms.Gap(args=(distance,)):
                return self._gap(distance)
            case forms.Sum():
                return graph.sum(map(self.value, base.args))
            case forms.Log(args=(whole,)):
                return self.log(whole)
            case forms.Log1p(args=(_, whole)) if 1 / whole in self.incoming:
                return self.incoming[1 / whole].minus_log()
            case forms.Log1p(args=(_, whole)) if is_rise(1 / whole):
                return -graph.call("log_rise", self.log((1 / whole).args[1]))
            case forms.Log1p(args=(z, whole)) if self._is_over_a_small_parameter(z):
                near_one = graph.call("less", self.value(z), 1)
                return graph.where(near_one, graph.call("log1p", self.value(z)), self.log(whole))
            case forms.Log1p(args=(z, _)):
                return self._log1p(z)
            case forms.Rise(args=(1, y)):
                return -graph.call("expm1", -self.value(y))
            case forms.Rise(args=(order, y)):
                return graph.call("gamma_rise", int(order), self.value(y))
            case forms.Lambert(args=(z,)):
                return graph.call("LambertW", self.value(z))
        call, *arguments = base.args
        known = {plain: self.value(form) for plain, form in zip(call.args, arguments, strict=True)}
        return as_written(graph, call, known)

    def _gap(self, distance: sp.Expr) -> Node:
        """One subtraction that no sum may open, since it is exact near the end."""
        terms = sp.Add.make_args(distance)
        lower = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
        sides = (as_written(self.graph, side, self.known) for side in (distance + lower, lower))
        return self.graph.call("minus", *sides)

    def _factor_log(self, base: sp.Expr) -> Node:
        graph = self.graph
        if base in self.incoming:
            return self.incoming[base].stage.log(self.incoming[base].form)
        match base:
            case forms.Exp(args=(exponent,)):
                return self.value(exponent)
            case forms.Lambert(args=(z,)):
                return self.log(z) - self.value(base)
            case forms.Area():
                return log_of_area(self, base)
            case forms.Sum() if max(self.reaches.of(base)) > 1:
                return self._log_of_sum(base)
            case forms.Log1p(args=(_, whole)) if 1 / whole in self.incoming:
                before = self.incoming[1 / whole]
                return before.stage.log(before.minus_log_form)
            case forms.Log1p(args=(z, _)) if forms.sign(z) == 1 and self.reaches.of(z).down:
                return graph.call("log_softplus", self.log(z))
            case forms.Rise(args=(1, y)) if self.reaches.of(y).down:
                return graph.call("log_rise", self.log(y))
            case forms.Rise(args=(order, y)) if self.reaches.of(y).down:
                return special.log_of_vanishing(self, y, int(order), "gamma_rise", int(order))
        if not isinstance(base, _HAVE_VALUES):
            return special.log_of(self, base)
        return graph.call("log" if forms.sign(base) == 1 else "log_abs", self._factor_value(base))

    def _with_parameters_bare(self, form: sp.Expr) -> sp.Expr:
        """Write 1 - exp(-theta u) as theta u Decay(theta u), so that theta need not go into a log."""
        for base, power in forms.factors(form)[1].items():
            is_bounded = (is_rise(base) or isinstance(base, forms.Log1p)) and self.reaches.of(base) == (
                inf,
                0,
            )
            if is_bounded and self.reaches.of(argument := base.args[is_rise(base)]).up == 0:
                opened = (
                    argument * forms.Decay(1, argument)
                    if is_rise(base)
                    else argument / (base.args[1] * forms.Decay(1, base))
                )
                return self._with_parameters_bare(form * forms.raised(opened / base, power))
        return form

    def _split_size(self, form: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """A moderate coefficient, and the rest. A parameter's derivatives are best kept out of logs."""
        constant, powers = forms.factors(self._with_parameters_bare(form))
        kept = {
            base: power
            for base, power in powers.items()
            if forms.sign(base) != 1
            or (
                isinstance(base, _HAVE_VALUES)
                and not self._varies(base)
                and self.reaches.of(base) == MODERATE
            )
        }
        return constant * forms.product(kept), forms.product(
            {b: p for b, p in powers.items() if b not in kept}
        )

    def _is_over_a_small_parameter(self, z: sp.Expr) -> bool:
        """In log(1 + v/p) with p << v, cross derivatives of size 1/p cancel; in log(p + v) - log(p), none."""
        bare = [
            power
            for base, power in forms.factors(z)[1].items()
            if isinstance(base, sp.Symbol | forms.Gap) and not self._varies(base)
        ]
        return (
            bool(self.incoming)
            and self._varies(z)
            and self.reaches.of(z).up == 0
            and any(power < 0 for power in bare)
        )

    def _log1p(self, z: sp.Expr) -> Node:
        graph = self.graph
        if self.reaches.of(z).up <= 1 or forms.sign(z) != 1:
            return graph.call("log1p", self.value(z))
        coefficient, rest = self._split_size(z)
        vanishing = [
            power > 0 and (forms.sign(base) == 0 or not isinstance(base, forms.Sum))
            for base, power in forms.factors(coefficient)[1].items()
        ]
        by_logs = graph.call("softplus", self.log(z))
        if not any(vanishing):
            return by_logs
        small = self.value(coefficient) * graph.call("exp", self.log(rest))
        return graph.where(graph.call("less", small, 1), graph.call("log1p", small), by_logs)

    def _size_nodes(self, term: sp.Expr) -> tuple[Node, Node]:
        """A moderate c and a t with term = c exp(t). A factor that passes through zero has no log there."""
        graph, (coefficient, rest) = self.graph, self._split_size(term)
        scaled, log = [], self.log(rest)
        for base, power in forms.factors(coefficient)[1].items():
            if power > 1 and self.reaches.of(base).up:
                size = graph.call("frozen", graph.call("maximum", graph.call("Abs", self.value(base)), 1))
                scaled.append(graph.power(self.value(base) * graph.reciprocal(size), number(power)))
                coefficient, log = coefficient / base**power, log + graph.call("log", size) * number(power)
        return multiplied(self.value(coefficient), scaled), log

    def _log_of_sum(self, total: forms.Sum) -> Node:
        graph = self.graph
        if isinstance(total, forms.Total) and len(total.args) == 2 and 1 in total.args:
            return self._log1p(sp.Mul(*total.args))
        sizes = [self._size_nodes(term) for term in total.args]
        top = reduce(lambda a, b: graph.call("maximum", a, b), dict.fromkeys(log for _, log in sizes))
        scaled = graph.sum(coefficient * graph.call("exp", log - top) for coefficient, log in sizes)
        return top + graph.call("log" if isinstance(total, forms.Total) else "log_abs", scaled)

    def clamped(self, z: sp.Expr, highest: Fraction | int) -> tuple[Node, Node]:
        """z held between exp(-40) and `highest`, and the log of the factor by which it was raised."""
        call = self.graph.call
        held = call("minimum", call("maximum", self.value(z), number(sp.exp(NEGLIGIBLE))), highest)
        return held, call("minimum", self.log(z) - NEGLIGIBLE, 0)
