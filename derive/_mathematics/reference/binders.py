"""The value of a sum, an integral or a root, as a function of the symbols that are free in it."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp
from flint import arb, ctx

from derive._mathematics.reference import quadrature
from derive._mathematics.reference.balls import Real, ball, midpoint
from derive._mathematics.reference.quadrature import Balls, Panel
from derive._model.binders import Root

# A factor that is free of the part's variable does not cancel as a tail gets small, so it needs no more.
_WEIGHT_BITS = 340
_LEAST_BITS = 70
_MAX_STEPS = 300


# From expressions and symbols to a function of the symbols' values.
MakeEvaluator = Callable[[Sequence[sp.Expr], Sequence[sp.Symbol]], Callable[..., list[Any]]]


class _ExactKey(tuple[Real, ...]):
    """A key for what is remembered of each panel. mpmath's numbers are slow to hash and to compare."""

    @cached_property
    def balls(self) -> list[arb]:
        return list(map(ball, self))

    @cached_property
    def _exact(self) -> tuple[Any, ...]:
        return tuple(getattr(each, "_mpf_", each) for each in self)

    def __hash__(self) -> int:
        return hash(self._exact)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ExactKey) and self._exact == other._exact


class Accumulation:
    """A sum or an integral. Its factors, and its choice of panels, are remembered from point to point."""

    def __init__(
        self,
        binder: sp.Sum | sp.Integral,
        symbols: Sequence[sp.Symbol],
        evaluator: MakeEvaluator,
        at_nodes: MakeEvaluator,
    ) -> None:
        index, *ends = binder.limits[0]
        self.is_a_sum = isinstance(binder, sp.Sum)
        self.ends = evaluator(ends, symbols)
        data = [each for each in symbols if each.name.startswith("_")]
        weight, rest = (
            binder.function.as_independent(*data, as_Add=False) if data else (binder.function, sp.S.One)
        )
        self.has_a_power = any(each.as_base_exp()[1].has(index) for each in sp.Mul.make_args(weight))
        self.of_weight, self.weight = _in_two_steps(weight, index, symbols, evaluator, at_nodes)
        self.of_rest, self.rest = _in_two_steps(rest, index, symbols, evaluator, at_nodes)
        self.points, self.weights = lru_cache(256)(self._points), lru_cache(2048)(self._weights)
        self.rests = lru_cache(1024)(self._rests)
        self.panels: dict[Any, list[Panel] | ArithmeticError] = {}

    def __call__(self, *values: Real) -> Real:
        lower, upper = self.ends(*values)
        if not self.is_a_sum and lower >= upper:
            return mp.mpf(0) if lower == upper else -self._between(upper, lower, values)
        return self._between(lower, upper, values)

    def _between(self, lower: Real, upper: Real, values: Sequence[Real]) -> Real:
        # From a distant end, a logarithmic scale cannot resolve a mass near 0.
        if lower < 0 < upper and not self.is_a_sum and (mp.isinf(lower) or mp.isinf(upper)):
            return self._between(lower, mp.mpf(0), values) + self._between(mp.mpf(0), upper, values)
        with mp.workprec(min(mp.mp.prec, _WEIGHT_BITS)):
            own = _ExactKey(self.of_weight(*values))
        ends, others = _ExactKey((lower, upper)), _ExactKey(self.of_rest(*values))
        bits, seen = 64 * (2 + mp.mp.prec // 64), {}

        def integrand(panel: Panel) -> Balls:
            if panel not in seen:
                weights = self.weights(panel, ends, min(bits, _WEIGHT_BITS), own)
                seen[panel] = weights * self.rests(panel, ends, bits, others)
            return seen[panel]

        key = tuple(map(_rounded, (lower, upper, *values, *(1 - value for value in values))))
        if isinstance(panels := self.panels.get(key), ArithmeticError):
            raise panels.with_traceback(None)
        if len(self.panels) > 2000:
            self.panels.clear()
        with ctx.workprec(bits):
            try:
                if panels is None and self.is_a_sum:
                    panels = quadrature.panels_of_sum(integrand, float(upper - lower + 1), self.has_a_power)
                elif panels is None:
                    panels = quadrature.panels_of_integral(integrand)
            except ArithmeticError as failure:
                self.panels[key] = failure
                raise
            found = quadrature.total(integrand, panels)
        if found.is_zero():
            return mp.mpf(0)
        if not found.rel_accuracy_bits() > _LEAST_BITS:
            raise ArithmeticError("a sum or an integral is lost in rounding")
        self.panels[key] = panels
        return midpoint(found)

    def _points(self, panel: Panel, ends: _ExactKey, _bits: int) -> tuple[Balls, Balls]:
        """The panel's values of the bound variable, and the factor that its scale brings in."""
        s, (lower, upper) = quadrature.points_of(panel), ends
        if self.is_a_sum:
            counts = s if panel.counts else np.exp(s)
            share = (
                quadrature.fading(counts, 1 if panel.counts else -1)
                if mp.isinf(upper) and quadrature.fades(panel)
                else np.full(len(s), arb(1))
            )
            return counts + (ball(lower) - 1), share if panel.counts else share * counts
        if mp.isinf(lower) or mp.isinf(upper):
            distance = np.exp(s)
            return distance + ball(lower) if mp.isinf(upper) else -distance + ball(upper), distance
        odds, width = np.exp(s), ball(upper) - ball(lower)
        distance = odds / (odds + 1) * width
        return distance + ball(lower), distance / (odds + 1)

    def _rests(self, panel: Panel, ends: _ExactKey, bits: int, values: _ExactKey) -> Balls:
        with ctx.workprec(bits + panel.extra_bits):
            return self.rest(self.points(panel, ends, ctx.prec)[0], *values.balls)[0]

    def _weights(self, panel: Panel, ends: _ExactKey, bits: int, values: _ExactKey) -> Balls:
        lower, upper = ends
        lost = (
            max(0, *(mp.mag(end) - mp.mag(upper - lower) for end in (lower, upper)))
            if mp.isfinite(upper - lower) and upper > lower
            else 0
        )
        with ctx.workprec(bits + panel.extra_bits + 64 * (int(lost) // 64)):
            points, scale = self.points(panel, ends, ctx.prec)
            return scale * self.weight(points, *values.balls)[0]


def _in_two_steps(
    factor: sp.Expr,
    index: sp.Symbol,
    symbols: Sequence[sp.Symbol],
    evaluator: MakeEvaluator,
    at_nodes: MakeEvaluator,
) -> tuple[Callable[..., list[Real]], Callable[..., list[Balls]]]:
    """What the factor needs that is free of the index, and the factor as a function of the index and that."""
    fixed: dict[sp.Expr, sp.Symbol] = {}

    def hoisted(part: sp.Basic) -> sp.Basic:
        if index not in part.free_symbols:
            is_a_value = part.free_symbols and isinstance(part, sp.Expr)
            return fixed.setdefault(part, sp.Dummy() if part.args else part) if is_a_value else part
        if isinstance(part, sp.Sum | sp.Integral | Root | sp.Piecewise):
            fixed.update({each: each for each in symbols if part.has(each)})
            return part
        return part.func(*map(hoisted, part.args)) if part.args else part

    rest = hoisted(factor)
    return evaluator(list(fixed), symbols), at_nodes([rest], [index, *fixed.values()])


def _rounded(value: Real) -> Any:
    with mp.workprec(48):
        return +value


def root(binder: Root, symbols: Sequence[sp.Symbol], evaluator: MakeEvaluator) -> Callable[..., Real]:
    """The probability at which a quantile function takes a value, by Newton's method in its log odds."""
    level, body = binder.args[:2]
    evaluate = evaluator([body, body.diff(level)], [level, *symbols])
    starts: dict[Any, Real] = {}

    def solve(*values: Real) -> Real:
        key, limit = tuple(map(_rounded, values)), mp.mpf(mp.mp.prec)
        low, high, s, step = -limit * 4, limit, starts.get(key, mp.mpf(0)), mp.inf
        with mp.extraprec(2 * mp.mp.prec):
            tolerance = mp.ldexp(1, -int(limit))
            for _ in range(_MAX_STEPS):
                p = 1 / (1 + mp.exp(-s))
                miss, slope = evaluate(p, *values)
                low, high = (s, high) if miss < 0 else (low, s)
                step, previous = miss / (slope * p * (1 - p)) if slope > 0 else mp.inf, step
                if abs(step) < tolerance:
                    starts[key] = s
                    return p
                if high - low < 1e-3 and abs(step) > 0.1:
                    # Beyond the range that was searched, or outside the quantile function's.
                    return mp.mpf(s > 0)
                is_quick = low < s - step < high and abs(step) < abs(previous) * 0.7
                s = s - step if is_quick else mp.sinh((mp.asinh(low) + mp.asinh(high)) / 2)
        raise ArithmeticError("the quantile function could not be inverted")

    return solve
