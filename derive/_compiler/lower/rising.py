"""The logs of ratios of gamma functions, without the cancellation of their own large logs."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import sympy as sp

from derive._compiler.graph.nodes import Node
from derive._compiler.graph.operations import number
from derive._compiler.graph.routines import apart
from derive._compiler.stabilise import forms, numerical

if TYPE_CHECKING:
    from derive._compiler.lower.stage import Stage

# From here on, six terms of Stirling's series are exact in float64.
_LARGE = 16
# Beyond exp(200), a ratio of gamma functions is a power.
_POWER_LAW = 200


def log_of_rising(stage: Stage, factor: numerical.Rising | numerical.RisingRatio) -> Node:
    if isinstance(factor, numerical.Rising) and forms.sign(factor.args[1]) == -1:
        # The last gamma function of a finite sum can have a tiny argument, which is then a factor of its own.
        graph, (c, step) = stage.graph, map(stage.value, factor.args)
        ends = graph.call("log", c) - graph.call("log", apart(c) + step)
        return _log_rising(c + 1, step) + graph.where(graph.call("less", step, -1e-9), ends, 0)
    if isinstance(factor, numerical.Rising):
        return _log_rising(*map(stage.value, factor.args))
    graph, (c, d, m) = stage.graph, map(stage.value, factor.args)
    m = graph.call("minimum", m, Fraction(float(sp.exp(_POWER_LAW))))
    beyond = graph.call("maximum", stage.log(factor.args[2]) - _POWER_LAW, 0)
    # The ratio is symmetric in d and m, and the smaller is the better step.
    is_early = graph.call("less", m, graph.call("Abs", d))
    step, shift = graph.where(is_early, m, d), graph.where(is_early, d, m)
    return _log_rising(c, step) - _log_rising(c + shift, step) - d * beyond


def log_of_poisson_kernel(stage: Stage, factor: numerical.PoissonKernel) -> Node:
    graph, call = stage.graph, stage.graph.call
    m, n, _, *parts = map(stage.value, factor.args)
    excess, log_n = graph.sum(parts), stage.log(factor.args[1])
    start = number(forms.plain(factor.args[1]) - numerical.TERM)
    log = call("log1p", excess)
    # Near z = 1 this is z - 1 - log(z), without cancellation.
    bend = log * log * call("exp", call("log_erlang_ratio", 2, log) + log) * 0.5
    is_near = call("less", call("Abs", excess), 0.5)
    scale, rest = factor.args[2].as_independent(numerical.TERM, as_Add=False)
    log_z = stage.log(rest) + (call("log", apart(stage.value(scale))) if scale != 1 else 0)
    shape = graph.where(is_near, -n * bend - log * start, m * log_z - n * excess)
    return shape + call("log_gamma_kernel", n, n, log_n) - log_n * start


def _log_rising(x: Node, step: Node) -> Node:
    """log(gamma(x + step)/gamma(x))."""
    graph, call, y = x.graph, x.graph.call, x + step
    ratio = call("log1p", step * graph.reciprocal(x))
    large = (x - 0.5) * ratio - step + step * call("log", y) + (_stirling(y) - _stirling(x))
    return graph.where(
        call("less", call("minimum", x, y), _LARGE), call("loggamma", y) - call("loggamma", x), large
    )


def _stirling(x: Node) -> Node:
    inverse, total = x.graph.reciprocal(x), x.graph.of(0)
    for k in range(12, 0, -2):
        bernoulli = sp.bernoulli(k)
        total = total * (inverse * inverse) + Fraction(bernoulli.p, bernoulli.q * k * (k - 1))
    return total * inverse
