"""Sum a count whose weights have a narrow peak far from 0, as those of a Poisson with a large mean do.

The logs of such weights are huge, and their derivatives are cumulants that cancel between two sums. So the
terms are taken relative to the peak, at positions that move with it: the trapezoidal rule in units of the
peak's width. The log of the peak's height stays outside, where it cancels exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from derive._compiler.graph.nodes import Node
from derive._compiler.graph.routines import position
from derive._compiler.stabilise import forms
from derive._compiler.stabilise.numerical import TERM, Numerical, Rising, RisingRatio
from derive._model.parts import U

if TYPE_CHECKING:
    from derive._compiler.lower.stage import Stage

# Up to this count the plain sum keeps its digits, and from it on two terms of Stirling's series are exact.
_FAR = 300
# The rule's step in widths, its nodes, and how many of them lie below the peak.
_STEP, _NODES, _BELOW = Fraction(3, 5), 48, 25
# The peak must lie so many widths from 0, so that all nodes are positive.
_LEAST_WIDTHS = 17
# A row that moves the peak by more widths than this gets a peak of its own.
_LARGEST_SHIFT = 4


class _Growth(NamedTuple):
    """The factor f(start + step TERM)^power, where f is the gamma function or the identity."""

    is_gamma: bool
    power: sp.Expr
    start: sp.Expr
    step: sp.Expr


@dataclass
class PeakedTerm:
    """A term as weights, times exp(tilt TERM) with a tilt that differs by row, times a rest that is gentle.

    The weights are exp(slope TERM) and the growths.
    """

    weights: sp.Expr = sp.S.One
    rest: sp.Expr = sp.S.One
    slopes: list[sp.Expr] = field(default_factory=list)
    tilts: list[sp.Expr] = field(default_factory=list)
    growths: list[_Growth] = field(default_factory=list)


def peaked_term(term: sp.Expr, variable: sp.Symbol) -> PeakedTerm | None:
    """None if the term has another form, or if its weights could have no such peak, or two."""
    found = PeakedTerm()
    for base, power in forms.factors(term)[1].items():
        exponent = power * (base.args[0] if isinstance(base, forms.Exp) else forms.Log(base))
        size, moving = exponent.as_independent(TERM, as_Add=False)
        if _is_gentle(base):
            found.rest *= base**power
        elif moving == TERM and size.has(variable):
            found.tilts.append(size)
        elif exponent.has(variable) or not (moving == TERM or _growths(size, moving)):
            return None
        else:
            found.weights *= base**power
            found.slopes += [size] * (moving == TERM)
            found.growths += _growths(size, moving)
    powers = [each.power if each.is_gamma else None for each in found.growths]
    has_one_peak = len(powers) <= 2 or (set(powers) <= {1, -1} and max(map(powers.count, powers)) <= 2)
    return found if found.slopes and powers and has_one_peak else None


def _is_gentle(base: sp.Expr) -> bool:
    """Whether a factor is about a low power of TERM. Beside such a term, a sum may have powers of U."""
    if isinstance(base, forms.PositiveSum):
        exponents, rests = zip(*map(forms.split_exponent, base.args), strict=True)
        is_falling = all(forms.sign(each) == -1 and each.has(U) for terms in exponents for each in terms)
        return is_falling and not all(exponents) and not any(map(_is_steep, rests))
    return forms.is_exponential_cdf(base) and not _is_steep(base)


def _is_steep(form: sp.Expr) -> bool:
    return any(each.has(TERM) for each in form.atoms(forms.Exp, Rising, RisingRatio, Numerical))


def _growths(power: sp.Expr, log: sp.Expr) -> list[_Growth]:
    match log:
        case forms.Log(args=(Rising(args=(c, m)),)):
            found = [_Growth(True, power, c, m / TERM)]
        case forms.Log(args=(RisingRatio(args=(c, d, m)),)):
            found = [_Growth(True, power, c, m / TERM), _Growth(True, -power, forms.summed([c, d]), m / TERM)]
        case forms.Log1p(args=(z, _)):
            found = [_Growth(False, power, sp.S.One, z / TERM)]
        case _:
            return []
    return found if forms.sign(found[0].step) == 1 and not found[0].step.has(TERM) else []


class _Peak:
    """Where the weights times exp(tilt TERM) are highest. `is_narrow` says whether the rule applies there."""

    def __init__(self, stage: Stage, term: PeakedTerm, tilt: Node) -> None:
        graph, call, s = stage.graph, stage.graph.call, position(stage.graph)
        self.graph, value = graph, stage.value
        self.growths = [(is_gamma, value(p), value(c), value(k)) for is_gamma, p, c, k in term.growths]
        linear = graph.sum([*map(stage.value, term.slopes), tilt])
        rises = call("less", 0, linear + self._slope(graph.of(_FAR)))
        miss = graph.case(rises, -linear - self._slope(call("exp", s) * _FAR), s)
        self.root = stage.routine("root", [], miss, s)
        self.count = call("exp", self.root) * _FAR
        self.width = graph.reciprocal(call("sqrt", self._curvature(self.count)))
        tests = [rises, call("less", 2.5, self.width), call("less", self.width * _LEAST_WIDTHS, self.count)]
        tests += [call("less", _FAR, c + k * self.count) for is_gamma, _, c, k in self.growths if is_gamma]
        self.is_narrow = reduce(partial(call, "and"), tests)

    def _slope(self, n: Node) -> Node:
        """With the log in place of the digamma function. `fall` has the difference."""
        graph = self.graph
        return graph.sum(
            power * k * (graph.call("log", c + k * n) if is_gamma else graph.reciprocal(c + k * n))
            for is_gamma, power, c, k in self.growths
        )

    def _curvature(self, n: Node) -> Node:
        each = ((is_gamma, p * k * k, self.graph.reciprocal(c + k * n)) for is_gamma, p, c, k in self.growths)
        return self.graph.sum(
            size * (-1 if is_gamma else inverse) * inverse for is_gamma, size, inverse in each
        )

    def fall(self, distance: Node) -> Node:
        """The log of the tilted weights at this distance from the peak, relative to the peak."""
        graph, call, terms = self.graph, self.graph.call, []
        for is_gamma, power, c, k in self.growths:
            x = c + k * self.count
            log = call("log1p", k * distance * graph.reciprocal(x))
            # With r = exp(log) - 1, these are (1 + r) log - r and r - log.
            ratio = call("log_erlang_ratio", 2, -log) if is_gamma else call("log_erlang_ratio", 2, log) + log
            bend = log * log * call("exp", ratio) * 0.5
            rest = _stirling(x + k * distance) - _stirling(x)
            terms.append(power * (x * bend - log * 0.5 + rest if is_gamma else -bend))
        return graph.sum(terms)


def _stirling(x: Node) -> Node:
    inverse = x.graph.reciprocal(x)
    return inverse * (Fraction(1, 12) - inverse * inverse * Fraction(1, 360))


def log_around_peak(
    stage: Stage, term: PeakedTerm, skipped: Node | None, plain: Callable[[Node], Node]
) -> Node:
    """The log of the infinite sum. `plain` gives it for the other rows, given those that it may skip."""
    graph, call, zero = stage.graph, stage.graph.call, stage.graph.of(0)
    peak = own = _Peak(stage, term, zero)
    height = _at_count(stage, peak.count).log(term.weights)
    # Weights can fall before they rise, so the peak must tower over the first of them.
    is_peaked = applies = call("and", peak.is_narrow, call("less", 60, height))
    tilt, lift = graph.sum(map(stage.value, term.tilts)), zero
    if term.tilts:
        is_far = call("and", is_peaked, call("less", _LARGEST_SHIFT, call("Abs", tilt) * peak.width))
        own = _Peak(stage, term, graph.case(is_far, tilt, zero))
        lift = graph.case(is_far, peak.fall(own.count - peak.count) + tilt * own.count, zero)
        applies = call("and", call("and", is_peaked, own.is_narrow), call("less", 60, height + lift))
        tilt = graph.case(is_far, zero, tilt)
    s = position(graph)
    distance = (call("expm1", s) - _BELOW) * own.width * _STEP
    count = own.count + distance
    logs = [own.fall(distance), tilt * count, _at_count(stage, count).log(term.rest), s]
    last = graph.case(applies, graph.of(_NODES - 1), graph.of(-1))
    last = graph.case(skipped, graph.of(-1), last) if skipped else last
    total = stage.routine("log_series", [last], graph.sum(logs), s, unexpanded=[own.root])
    around, height = total + call("log", own.width * _STEP), graph.case(is_peaked, height, zero)
    others = plain(call("or", applies, skipped) if skipped else applies)
    # The first term is the same for all sums of these weights, and the second for all with this tilt.
    lift = graph.case(applies, lift, -height) if term.tilts else zero
    return graph.sum([height, lift, graph.case(applies, around, others)])


def _at_count(stage: Stage, count: Node) -> Stage:
    successor, log_successor = forms.PositiveSum(1, TERM), stage.graph.call("log1p", count)
    values = {TERM: count, forms.Log1p(TERM, successor): log_successor}
    return stage.at(values, {TERM: stage.graph.call("log", count), successor: log_successor})
