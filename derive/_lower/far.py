"""The fall-back for a hazard whose density and tail do not cancel as forms: far out, the density serves."""

from math import inf

import sympy as sp

from derive._graph.jets import derivatives
from derive._graph.nodes import Node
from derive._lower.stage import Stage
from derive._spec.parts import Tail
from derive._stable import forms
from derive._stable.part import StablePart

# At this size the difference of two logs and the expansion are both off by about 1e-11.
_FAR_LOG = 7000
_HUGE = 1e300
_HIDE_A_LOG = (forms.Sum, forms.Area, forms.Rise, forms.Log1p)
_WITHOUT_SLOPES = (forms.Area, forms.GammaLower, forms.GammaUpper, forms.ScaledGammaUpper, forms.BetaTail)


def with_far_ratio(stage: Stage, part: StablePart, tail: Tail, direct: Node) -> Node:
    """The log of a baseline's density over its tail, given that as a difference of logs.

    For a log density L, the ratio tends to |L' - L''/L'|, with a relative error of (L''/L'^2)^2.
    """
    graph, call, x = stage.graph, stage.graph.call, stage.known[stage.reaches.variable]
    density = part.slope[1]
    if stage.with_slopes or x.op != "input" or density.has(*_WITHOUT_SLOPES):
        return direct
    if not _is_over_an_underflow(stage, part.ratios[tail][1]):
        return direct
    first, second = derivatives(stage.log(density), [x])
    inverse = graph.reciprocal(first)
    correction = graph.where(call("less", call("Abs", second), _HUGE), second * inverse * inverse, 0)
    far = call("log", first * (1 if tail == "cdf" else -1)) + call("log1p", -correction)
    rounding = call("maximum", correction * correction * 2**53, _FAR_LOG)
    is_better = call(
        "less", graph.where(call("less", far, _HUGE), rounding, _HUGE), -stage.log(part.tails[tail])
    )
    return graph.where(is_better, far, direct)


def _is_over_an_underflow(stage: Stage, ratio: sp.Expr) -> bool:
    below = [base for base, power in forms.factors(ratio)[1].items() if power < 0 and stage.varies(base)]
    return any(isinstance(base, _HIDE_A_LOG) and stage.reaches.of(base).down == inf for base in below)
