"""The value and the log of any form of one part, as nodes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial
from math import gcd

import sympy as sp

from derive._graph.nodes import Graph, Node
from derive._graph.operations import as_written, multiplied, number
from derive._lower import special, sums
from derive._lower.area import log_of_area
from derive._lower.probability import Probability
from derive._lower.reach import HAVE_VALUES, MODERATE, Reaches
from derive._stable import forms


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
        self.known_logs: Mapping[sp.Expr, Node] = {}
        self.incoming = incoming
        self.with_slopes = with_slopes
        self.value = cache(self._value)
        self.log = cache(self._log)

    def with_inputs(self, known: Mapping[sp.Expr, Node], incoming: Mapping[sp.Expr, Probability]) -> Stage:
        return Stage(self.graph, self.reaches, {**self.known, **known}, incoming, self.with_slopes)

    def _value(self, form: sp.Expr) -> Node:
        constant, powers = forms.factors(form)
        varying = {base: power for base, power in powers.items() if self.varies(base)}
        if (whole := _common_whole_power(varying)) > 1:
            # In (a x - b)^2/x^2 each square would overflow, and their ratio does not.
            root = forms.product({base: power / whole for base, power in varying.items()})
            return self.value(form / forms.product(varying)) * self.graph.power(self.value(root), whole)
        if len(powers) > 1 and self.reaches.of(form).up > 1:
            constant, powers = forms.factors(sums.with_parameters_bare(self, form))
        logged = {base for base in powers if not isinstance(base, HAVE_VALUES)}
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
            group = {b: p for b, p in powers.items() if b in logged and varies in (None, self.varies(b))}
            if (product := forms.product(group)) != 1:
                nodes.append(sums.exp(self, product, self.log(product)))
        return multiplied(self.graph.of(number(constant)), nodes)

    def varies(self, form: sp.Expr) -> bool:
        return bool(form.has(self.reaches.variable))

    def _are_apart(self, powers: dict[sp.Expr, sp.Rational], logged: set[sp.Expr]) -> bool:
        """Whether the logged factors of parameters alone are moderate, and so can have their own exp."""
        return all(
            self.varies(base) or self.reaches.of_power(base, powers[base]) == MODERATE for base in logged
        )

    def _log(self, form: sp.Expr) -> Node:
        """The log of the form's absolute value."""
        constant, powers = forms.factors(form)
        terms, powers = special.logs_of_decay_ratios(self, powers)
        terms += [self._factor_log(base) * number(power) for base, power in powers.items()]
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
            case forms.Log1p(args=(_, whole)) if forms.is_rise(1 / whole):
                return -graph.call("log_rise", self.log((1 / whole).args[1]))
            case forms.Log1p(args=(z, whole)):
                return sums.log1p(self, z, whole)
            case forms.Rise(args=(1, y)):
                return -graph.call("expm1", -self.value(y))
            case forms.Rise(args=(order, y)):
                return special.gamma_rise(int(order), self.value(y))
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
        if base in self.known_logs:
            return self.known_logs[base]
        if base in self.incoming:
            return self.incoming[base].stage.log(self.incoming[base].form)
        match base:
            case forms.Exp(args=(exponent,)):
                return self.value(exponent)
            case forms.Lambert(args=(z,)):
                return self.log(z) - self.value(base)
            case forms.Area():
                return log_of_area(self, base)
            case forms.Total(args=(1, z)) if not self.incoming and base in self.reaches.logged_sums:
                return sums.log1p(self, z)
            case forms.Total(args=(1, z)) if sums.is_over_a_small_parameter(self, z):
                return sums.log1p(self, z, base)
            case forms.Total() if sums.joins_parameters(self, base):
                return sums.log_from_largest_term(self, base)
            case forms.Sum() if max(self.reaches.of(base)) > 1:
                return sums.log_of_sum(self, base)
            case forms.Log1p(args=(_, whole)) if 1 / whole in self.incoming:
                before = self.incoming[1 / whole]
                return before.stage.log(before.minus_log_form)
            case forms.Log1p(args=(z, _)) if forms.sign(z) == 1 and self.reaches.of(z).down:
                return graph.call("log_softplus", self.log(z))
            case forms.Rise(args=(1, y)) if self.reaches.of(y).down:
                return graph.call("log_rise", self.log(y))
            case forms.Rise(args=(order, y)) if self.reaches.of(y).down:
                return special.log_of_vanishing(self, y, int(order), partial(special.gamma_rise, int(order)))
        if not isinstance(base, HAVE_VALUES):
            return special.log_of(self, base)
        return graph.call("log" if forms.sign(base) == 1 else "log_abs", self._factor_value(base))


def _common_whole_power(powers: dict[sp.Expr, sp.Rational]) -> int:
    """The largest k for which a ratio with a factor that changes sign is a k-th power."""
    is_ratio = len({power > 0 for power in powers.values()}) == 2
    if is_ratio and all(power.is_Integer for power in powers.values()) and not all(map(forms.sign, powers)):
        return gcd(*map(int, powers.values()))
    return 1
