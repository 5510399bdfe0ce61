"""The logs of the special functions among a form's factors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import permutations
from typing import TYPE_CHECKING

import sympy as sp

from derive._graph.nodes import Node
from derive._graph.operations import as_written, number
from derive._lower import sums
from derive._stable import forms

if TYPE_CHECKING:
    from derive._lower.stage import Stage

# Below exp(-40), the first term of a series is exact in float64.
_NEGLIGIBLE = -40
# Every bounded function here has reached its limit by then, and no power in a derivative overflows yet.
_SATURATED = 10**20

Powers = dict[sp.Expr, sp.Rational]


def log_of(stage: Stage, base: sp.Expr) -> Node:
    call, value = stage.graph.call, stage.value
    match base:
        case forms.Decay(args=(1, y)) if (
            y.is_Mul and forms.sign(y) == 1 and not y.has(stage.reaches.variable)
        ):
            # For large y this is -log(y), whose cross derivatives vanish only if each factor has its own log.
            large = call("log1p", -call("exp", -value(y))) - stage.log(y)
            return stage.graph.where(call("less", value(y), 1), call("log_decay", value(y)), large)
        case forms.Decay(args=(1, y)):
            return call("log_decay", value(y))
        case forms.Decay(args=(order, y)) if forms.sign(y) == -1:
            return stage.graph.flat_sum([value(-y), _log_decay_over_growth(stage, int(order), -y)])
        case forms.Decay(args=(order, y)):
            return call("log_gamma_decay", int(order), value(y))
        case forms.Vanishing(args=(z,)):
            return log_of_vanishing(stage, z, 1, partial(call, base.function.__name__))
        case forms.OverArgument(args=(function,)):
            return _log_over_argument(stage, function)
        case forms.Arccotangent(args=(z,)):
            far = call("atan", stage.graph.reciprocal(call("maximum", value(z), 0.5)))
            near = number(sp.pi / 2) - call("atan", call("minimum", value(z), 2))
            return call("log", stage.graph.where(call("less", value(z), 1), near, far))
        case forms.Erfc(args=(z,)):
            return call("log_erfc", value(z))
        case forms.ScaledErfc(args=(z,)):
            return call("log_erfcx", value(z))
        case forms.TiltedErfc(args=(z, t, rest)):
            scaled = call("log_erfcx", value(z)) + value(rest)
            return stage.graph.where(call("less", value(z), 1), call("log_erfc", value(z)) + value(t), scaled)
        case forms.Gamma(args=(a,)):
            return call("loggamma", value(a))
        case forms.Beta(args=(a, b)):
            return call("log_beta", value(a), value(b))
        case forms.GammaKernel(args=(a, y)):
            return call("log_gamma_kernel", value(a), value(y), stage.log(y))
        case forms.BetaTail():
            return _incomplete_beta(stage, *base.args)
    return _incomplete_gamma(stage, base)


def logs_of_decay_ratios(stage: Stage, powers: Powers) -> tuple[list[Node], Powers]:
    """The log of each Decay(c L)/Decay(L) with L = log(1 + z/p), and the factors that are left.

    For small p both are about 1/L, and derivatives of size 1/p^2 cancel unless L is divided out.
    """
    graph, logs, left = stage.graph, [], dict(powers)
    for inner, outer in permutations(powers, 2):
        match inner, outer:
            case forms.Decay(args=(1, forms.Log1p(args=(z, _)) as y)), forms.Decay(args=(1, scaled)):
                if left.get(inner, 0) * left.get(outer, 0) >= 0 or not sums.divides_by_a_parameter(stage, z):
                    continue
                if left[inner] != -left[outer] or (scaled / y).has(y) or forms.sign(z * scaled) != 1:
                    continue
                near = log_of(stage, outer) - log_of(stage, inner)
                far = graph.call("log1p", -graph.call("exp", -stage.value(scaled))) - stage.log(scaled / y)
                far += graph.call("log1p", stage.value(1 / z))
                is_near = graph.call("less", graph.call("minimum", stage.value(y), stage.value(scaled)), 1)
                logs.append(graph.where(is_near, near, far) * number(left.pop(outer)))
                del left[inner]
    return logs, left


def _log_decay_over_growth(stage: Stage, order: int, y: sp.Expr) -> Node:
    """log(Decay(n, -y) exp(-y)), which tends to log(n/y). With the growth apart, that can cancel exactly."""
    graph, size, symbol = stage.graph, stage.value(y), sp.Symbol("y")
    terms = [sp.ff(order - 1, k) * (-1 / symbol) ** k for k in range(1, order)]
    excess = as_written(graph, sp.Add(*terms) - terms[-1] * sp.exp(-symbol), {symbol: size})
    far = graph.call("log1p", excess) - stage.log(y / order)
    return graph.where(
        graph.call("less", size, 2 * order), graph.call("log_gamma_decay", order, -size) - size, far
    )


def gamma_rise(order: int, y: Node) -> Node:
    return y.graph.call("gamma_rise", order, y, y.graph.call("exp", -y))


def log_of_vanishing(stage: Stage, z: sp.Expr, order: int, function: Callable[[Node], Node]) -> Node:
    """The log of a function that is about c z^order near 0, also after z has underflowed."""
    call = stage.graph.call
    held = call("minimum", call("maximum", stage.value(z), number(sp.exp(_NEGLIGIBLE))), _SATURATED)
    shortfall = call("minimum", stage.log(z) - _NEGLIGIBLE, 0)
    return call("log", function(held)) + shortfall * order


def _log_over_argument(stage: Stage, function: forms.Vanishing) -> Node:
    """Below 0.1 the derivatives of log f(z) - log z cancel, and the series to z^16 is exact."""
    graph, z, symbol = stage.graph, stage.value(function.args[0]), sp.Symbol("z")
    series = sp.horner(sp.expand(function.function(symbol).series(symbol, 0, 18).removeO() / symbol))
    near_zero = graph.call("log", as_written(graph, series, {symbol: z}))
    return graph.where(graph.call("less", z, 0.1), near_zero, stage.log(function / function.args[0]))


def _series(stage: Stage, name: str, *arguments: Node) -> Node:
    graph = stage.graph
    return graph.item(graph.call(f"{name}_slopes" if stage.with_slopes else name, *arguments), 0)


def _incomplete_gamma(stage: Stage, base: sp.Expr) -> Node:
    """The run-time function gives the lower tail up to a switch, and the upper over the kernel beyond it."""
    graph, (a, y) = stage.graph, base.args
    kernel = stage.log(forms.GammaKernel(a, y))
    beyond = graph.call("less", graph.call("gamma_switch", stage.value(a)), stage.value(y))
    found = _series(stage, "gamma_tail", stage.value(a), stage.log(y), stage.value(y))
    near = found + graph.where(beyond, kernel, 0)
    far = graph.call("log1mexp", near)
    if isinstance(base, forms.ScaledGammaUpper):
        return graph.where(beyond, found, far - kernel)
    return (
        graph.where(beyond, near, far)
        if isinstance(base, forms.GammaUpper)
        else graph.where(beyond, far, near)
    )


def _incomplete_beta(stage: Stage, a: sp.Expr, b: sp.Expr, w: sp.Expr, rest: sp.Expr) -> Node:
    """The continued fraction converges on one side of the mean, so the other side is its complement."""
    graph, value = stage.graph, stage.value
    mirrored = sp.default_sort_key(rest) < sp.default_sort_key(w)
    if mirrored:
        a, b, w, rest = b, a, rest, w
    below = graph.call("less", value(w) * (value(b) + 1), value(rest) * (value(a) + 1))
    first, second, argument = (graph.where(below, value(p), value(q)) for p, q in ((a, b), (b, a), (w, rest)))
    exponent = value(a) * value(forms.Log1p(rest / w, 1 / w)) + value(b) * value(
        forms.Log1p(w / rest, 1 / rest)
    )
    near = graph.sum(
        [
            _series(stage, "beta_fraction", first, second, argument),
            -exponent,
            -graph.call("log_beta", value(a), value(b)),
            -graph.call("log", first),
        ]
    )
    far = graph.call("log1mexp", near)
    return graph.where(below, far, near) if mirrored else graph.where(below, near, far)
