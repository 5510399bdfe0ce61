"""The value and the log of any form of one part, as nodes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from math import gcd, prod

import sympy as sp

from derive._compiler.graph.kernels import X
from derive._compiler.graph.nodes import Graph, Node
from derive._compiler.graph.operations import as_written, number
from derive._compiler.graph.routines import call_routine
from derive._compiler.lower import special, sums
from derive._compiler.lower.distance import distance_node
from derive._compiler.lower.leading_terms import log1p_by_regime, logs_by_regime, with_leading_terms
from derive._compiler.lower.magnitude import HAVE_VALUES, MODERATE, Magnitudes
from derive._compiler.lower.numerical import log_of_numerical
from derive._compiler.lower.probability import Probability
from derive._compiler.lower.rising import log_of_poisson_kernel, log_of_rising
from derive._compiler.stabilise import forms, numerical
from derive._model.parts import U


@dataclass(eq=False)
class Stage:
    """One part of a model, whose forms become nodes through `value` and `log`.

    `known` has the nodes of symbols. `incoming` has the tails U and V that a map takes from the part before.
    """

    graph: Graph
    magnitudes: Magnitudes
    known: Mapping[sp.Expr, Node]
    incoming: Mapping[sp.Expr, Probability]
    with_derivatives: bool

    def __post_init__(self) -> None:
        self.known_logs: Mapping[sp.Expr, Node] = {}
        self.value = cache(self._value)
        self.log = cache(self._log)

    def with_inputs(self, known: Mapping[sp.Expr, Node], incoming: Mapping[sp.Expr, Probability]) -> Stage:
        return replace(self, known={**self.known, **known}, incoming=incoming)

    def at(self, values: Mapping[sp.Expr, Node], logs: Mapping[sp.Expr, Node]) -> Stage:
        """The stage at one value of the variable of a sum or an integral."""
        inner = self.with_inputs(values, self.incoming)
        inner.known_logs = {**self.known_logs, **logs}
        return inner

    def routine(
        self, op: str, controls: Sequence[Node], body: Node, at: Node, unexpanded: Sequence[Node] = ()
    ) -> Node:
        fixed = [self.graph.input(X, varies=True), *(self.known[each] for each in self.magnitudes.constants)]
        return call_routine(op, controls, body, at, fixed, self.with_derivatives, unexpanded)

    def _value(self, form: sp.Expr) -> Node:
        constant, powers = forms.factors(form)
        varying = {base: power for base, power in powers.items() if self.varies(base)}
        if (whole := _common_whole_power(varying)) > 1:
            # In (a x - b)^2/x^2 each square would overflow, and their ratio does not.
            root = forms.product({base: power / whole for base, power in varying.items()})
            return self.value(form / forms.product(varying)) * self.graph.power(self.value(root), whole)
        if len(powers) > 1 and self.magnitudes.of(form).up > 1:
            constant, powers = forms.factors(with_leading_terms(self, form))
        logged = {base for base in powers if not isinstance(base, HAVE_VALUES)}
        logged |= {b for b, power in powers.items() if abs(power) < 1 and self.magnitudes.of(b).up > 1}
        extreme = {base: self.magnitudes.of_power(base, power) for base, power in powers.items()}
        extreme = {base: reach for base, reach in extreme.items() if reach != MODERATE}
        down, up = (sum(reach[side] for reach in extreme.values()) for side in (0, 1))
        if len(extreme) > 1 and up > 1 and down > 0:
            # One factor could overflow while another underflows.
            logged |= {base for base in extreme if forms.sign(base) == 1}
        plain = {base: power for base, power in powers.items() if base not in logged}
        nodes = [self.graph.power(self._factor_value(base), number(power)) for base, power in plain.items()]
        for varies in (True, False) if self._are_apart(powers, logged) else (None,):
            group = {b: p for b, p in powers.items() if b in logged and varies in (None, self.varies(b))}
            if (product := forms.product(group)) != 1:
                nodes.append(sums.exp(self, product, self.log(product)))
        return prod(nodes, start=self.graph.of(number(constant)))

    def varies(self, form: sp.Expr) -> bool:
        return bool(
            form.has(self.magnitudes.variable, *(each for each in numerical.BOUND if each in self.known))
        )

    def _are_apart(self, powers: dict[sp.Expr, sp.Rational], logged: set[sp.Expr]) -> bool:
        """Whether the logged factors of parameters alone are moderate, and so can have their own exp."""
        constant = (base for base in logged if not self.varies(base))
        return all(self.magnitudes.of_power(base, powers[base]) == MODERATE for base in constant)

    def _log(self, form: sp.Expr) -> Node:
        """The log of the form's absolute value."""
        constant, powers = forms.factors(form)
        terms, powers = logs_by_regime(self, powers)
        terms += [self._factor_log(base) * number(power) for base, power in powers.items()]
        return self.graph.flat_sum([*terms, self.graph.of(number(sp.log(abs(constant))))])

    def _factor_value(self, base: sp.Expr) -> Node:
        graph = self.graph
        if base in self.known:
            return self.known[base]
        if base in self.incoming:
            return self.incoming[base].value()
        match base:
            case forms.Distance(args=(distance,)):
                tails = {U: self.value(U)} if U in self.incoming and distance.has(U) else {}
                return distance_node(graph, distance, {**self.known, **tails})
            case forms.Sum():
                return graph.sum(map(self.value, base.args))
            case forms.Log(args=(whole,)):
                return self.log(whole)
            case forms.Log1p(args=(_, whole)) if 1 / whole in self.incoming:
                return self.incoming[1 / whole].minus_log()
            case forms.Log1p(args=(_, whole)) if forms.is_exponential_cdf(1 / whole):
                return -graph.call("log_inv_cloglog", self.log((1 / whole).args[1]))
            case forms.Log1p(args=(z, whole)) if forms.sign(z) == 0 and forms.is_stable(whole):
                # Near z = -1, only the form of 1 + z has the digits.
                is_far = graph.call("less", 0.5, graph.call("Abs", self.value(z)))
                return graph.where(is_far, self.log(whole), graph.call("log1p", self.value(z)))
            case forms.Log1p(args=(z, whole)):
                return log1p_by_regime(self, z, whole) or sums.log1p(self, z)
            case forms.Log1pRatio(args=(log,)):
                z, near = self.value(log.args[0]), self.value(log)
                is_far = graph.call("less", 0.5, graph.call("Abs", z))
                near = graph.call("exp", -graph.call("log_exprel_neg", -near))
                return graph.where(is_far, self.value(log) * graph.reciprocal(z), near)
            case forms.ErlangCdf(args=(1, y)):
                return -graph.call("expm1", -self.value(y))
            case forms.ErlangCdf(args=(order, y)):
                return special.erlang_cdf(int(order), self.value(y))
            case numerical.Complementary(args=(own, _)):
                return self.value(own)
            case numerical.Smaller(args=(a, b, c, d)):
                first, second = (
                    graph.sum(graph.call("Abs", self.value(z)) for z in p) for p in ((a, b), (c, d))
                )
                return graph.where(graph.call("at_most", first, second), self.value(a), self.value(c))
            case forms.Lambert(args=(z,)):
                return graph.call("LambertW", self.value(z))
        call, *arguments = base.args
        known = {plain: self.value(form) for plain, form in zip(call.args, arguments, strict=True)}
        return as_written(graph, call, known)

    def _factor_log(self, base: sp.Expr) -> Node:
        graph = self.graph
        if base in self.known_logs:
            return self.known_logs[base]
        if base in self.incoming:
            return self.incoming[base].log()
        match base:
            case forms.Exp(args=(exponent,)):
                return self.value(exponent)
            case forms.Lambert(args=(z,)):
                return self.log(z) - self.value(base)
            case forms.TailIntegral() | numerical.Numerical():
                return log_of_numerical(self, base)
            case numerical.Rising() | numerical.RisingRatio():
                return log_of_rising(self, base)
            case numerical.PoissonKernel():
                return log_of_poisson_kernel(self, base)
            case forms.PositiveSum(args=(1, z)) if not self.incoming and base in self.magnitudes.logged_sums:
                return sums.log1p(self, z)
            case forms.Sum() if max(self.magnitudes.of(base)) > 1:
                return sums.log_of_sum(self, base)
            case forms.Log1p(args=(_, whole)) if 1 / whole in self.incoming:
                return self.incoming[1 / whole].log_minus_log()
            case forms.Log1p(args=(z, _)) if forms.sign(z) == 1 and self.magnitudes.of(z).down:
                return graph.call("log_softplus", self.log(z))
            case forms.ErlangCdf(args=(1, y)) if self.magnitudes.of(y).down:
                return graph.call("log_inv_cloglog", self.log(y))
            case forms.ErlangCdf(args=(order, y)) if self.magnitudes.of(y).down:
                return special.log_near_zero(self, y, int(order), partial(special.erlang_cdf, int(order)))
        if not isinstance(base, HAVE_VALUES):
            return special.log_of(self, base)
        return graph.call("log" if forms.sign(base) == 1 else "log_abs", self._factor_value(base))


def _common_whole_power(powers: dict[sp.Expr, sp.Rational]) -> int:
    """The largest k for which a ratio with a factor that changes sign is a k-th power."""
    is_ratio = len({power > 0 for power in powers.values()}) == 2
    if is_ratio and all(power.is_Integer for power in powers.values()) and not all(map(forms.sign, powers)):
        return gcd(*map(int, powers.values()))
    return 1
