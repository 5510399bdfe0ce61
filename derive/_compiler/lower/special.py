"""The logs of the special functions among a form's factors."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from derive._compiler.graph.nodes import Node
from derive._compiler.graph.operations import as_written, number, series
from derive._compiler.lower import incomplete_gamma, lambert
from derive._compiler.stabilise import forms, numerical

if TYPE_CHECKING:
    from derive._compiler.lower.stage import Stage

# Below exp(-40), the first term of a series is exact in float64.
_NEGLIGIBLE = -40
# Every bounded function here has reached its limit by then, and no power in a derivative overflows yet.
_SATURATED = 10**20


def log_of(stage: Stage, base: sp.Expr) -> Node:
    call, value = stage.graph.call, stage.value
    match base:
        case forms.ErlangRatio(args=(1, y)) if forms.sign(y) == 1 and y.has(
            numerical.POSITIVE, numerical.TERM
        ):
            # The variable of a sum or an integral goes beyond the range of floats.
            is_small = call("less", stage.log(y), -_NEGLIGIBLE)
            return stage.graph.where(is_small, call("log_exprel_neg", value(y)), -stage.log(y))
        case forms.ErlangRatio(args=(1, y)):
            return call("log_exprel_neg", value(y))
        case forms.ErlangRatio(args=(order, y)):
            return call("log_erlang_ratio", int(order), value(y))
        case forms.LinearAtZero(args=(z,)):
            return log_near_zero(stage, z, 1, partial(call, base.function.__name__))
        case forms.OddRatio(args=(function, z)):
            # Below 0.1 the series to z^16 is exact.
            known, ratio = {base.Z: value(z)}, function / base.Z
            near = sp.horner(sp.expand(function.series(base.Z, 0, 18).removeO() / base.Z))
            sides = (call("log", as_written(stage.graph, each, known)) for each in (near, ratio))
            return stage.graph.where(call("less", call("Abs", value(z)), 0.1), *sides)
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
        case forms.LaplaceTransform(args=(y, *weights)):
            return _laplace_transform(stage, y, weights)
        case forms.LambertGap(args=(c, margin, _, fall)):
            return lambert.log_gap(value(c), value(margin), stage.log(fall))
        case forms.LambertRatio(args=(c, _, w, _)):
            return stage.log(w) - value(c) * call("exp", stage.log(forms.LambertGap(*base.args)))
        case forms.HyperbolicGrowth(args=(z,)):
            return call("asinh", value(z))
        case forms.StandardGammaKernel(args=(q, w)):
            return incomplete_gamma.log_standard_kernel(value(q), value(w))
        case forms.StandardGammaTail(args=(q, w)) | forms.StandardGammaRatio(args=(q, w)):
            logs = incomplete_gamma.log_standard_tail(value(q), value(w), stage.with_derivatives)
            return logs[isinstance(base, forms.StandardGammaRatio)]
        case forms.ScaledBessel(args=(side, order, z)):
            return _scaled_bessel(stage, int(side), number(order), z)
        case forms.Gamma(args=(a,)):
            return call("loggamma", value(a))
        case forms.Beta(args=(a, b)):
            return call("log_beta", value(a), value(b))
        case forms.GammaKernel(args=(a, y)):
            return call("log_gamma_kernel", value(a), value(y), stage.log(y))
        case forms.BetaTail():
            return _incomplete_beta(stage, *base.args)
    return _incomplete_gamma(stage, base)


def _laplace_transform(stage: Stage, y: sp.Expr, weights: list[sp.Expr]) -> Node:
    """The terms have both signs, but cancel no further than the weight's own do."""
    graph = stage.graph
    (lead, first), *others = [
        (number(c / n), log_of(stage, forms.ErlangRatio(n, y))) for n, c in enumerate(weights, 1) if c
    ]
    return first + graph.call(
        "log", graph.sum([lead, *(graph.call("exp", log - first) * c for c, log in others)])
    )


def _scaled_bessel(stage: Stage, side: int, order: Fraction, z: sp.Expr) -> Node:
    """Beyond 1e9, and for I below 1e-17, the function is a power to the digits that its log has."""
    call, log = stage.graph.call, stage.log(z)
    held, far = call("minimum", stage.value(z), 10**9), call("maximum", log - number(sp.log(10**9)), 0) * -0.5
    if side == -1:
        return call("log_scaled_besselk", order, held) + far
    near = call("minimum", log - _NEGLIGIBLE, 0) * order
    return call("log_scaled_besseli", order, call("maximum", held, number(sp.exp(_NEGLIGIBLE)))) + far + near


def erlang_cdf(order: int, y: Node) -> Node:
    return y.graph.call("erlang_cdf", order, y, y.graph.call("exp", -y))


def log_near_zero(stage: Stage, z: sp.Expr, order: int, function: Callable[[Node], Node]) -> Node:
    """The log of a function that is about c z^order near 0, also after z has underflowed."""
    call = stage.graph.call
    held = call("minimum", call("maximum", stage.value(z), number(sp.exp(_NEGLIGIBLE))), _SATURATED)
    shortfall = call("minimum", stage.log(z) - _NEGLIGIBLE, 0)
    return call("log", function(held)) + shortfall * order


def _incomplete_gamma(stage: Stage, base: sp.Expr) -> Node:
    a, y = base.args
    kernel = stage.log(forms.GammaKernel(a, y))
    logs = incomplete_gamma.log_tails(
        stage.value(a), stage.value(y), stage.log(y), kernel, stage.with_derivatives
    )
    return logs[(forms.GammaLower, forms.GammaUpper, forms.ScaledGammaUpper).index(type(base))]


def _incomplete_beta(stage: Stage, a: sp.Expr, b: sp.Expr, w: sp.Expr, rest: sp.Expr) -> Node:
    """The continued fraction converges on one side of the mean, so the other side is its complement."""
    graph, value = stage.graph, stage.value
    mirrored = sp.default_sort_key(rest) < sp.default_sort_key(w)
    if mirrored:
        a, b, w, rest = b, a, rest, w
    # In 1/(1 + exp(t)) the divisor can overflow, which would leave no derivatives.
    shares = [
        graph.call("exp", stage.log(each)) if each.has(forms.Exp) else value(each) for each in (w, rest)
    ]
    below = graph.call(
        "less", stage.log(w / rest), graph.call("log", (value(a) + 1) * graph.reciprocal(value(b) + 1))
    )
    first, second = (graph.where(below, value(p), value(q)) for p, q in ((a, b), (b, a)))
    argument = graph.where(below, *shares)
    exponent = value(a) * value(forms.Log1p(rest / w, 1 / w))
    exponent = exponent + value(b) * value(forms.Log1p(w / rest, 1 / rest))
    terms = [series("beta_fraction", stage.with_derivatives, first, second, argument), -exponent]
    near = graph.sum([*terms, -graph.call("log_beta", value(a), value(b)), -graph.call("log", first)])
    far = graph.call("log1mexp", near)
    return graph.where(below, far, near) if mirrored else graph.where(below, near, far)
