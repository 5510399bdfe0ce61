"""Rough values of a printed function, to tell whether it is a distribution, and which others it agrees with.

They only decide which equations make the model. Every verdict comes from the checker.
"""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, TypeVar

import sympy as sp
from mpmath import mp

from derive._checker.clock import OutOfTime, within
from derive._checker.manuscript.text.ranges import StatedRange
from derive._mathematics.reference.evaluate import NO_VALUE, evaluator
from derive._model.formula import Builder
from derive._model.latex.trees import filled, rewritten
from derive._model.syntax import Call, Tree, parse
from derive._model.writing import PRIME

Ranges = Mapping[str, StatedRange]
Support = tuple[str, str]
Result = TypeVar("Result")

_SECONDS = 4.0
_DIGITS = 30
_CLOSE = 1e-6
# What stands for a baseline and a power series that are left open.
_EXAMPLES = {"G": "1 - exp(-a)", "Gbar": "exp(-a)", "g": "exp(-a)", "Ginv": "-log(1 - a)"}
_EXAMPLES |= {"a": "1/a!", "c": "exp(a) - 1", f"c{PRIME}": "exp(a)", "cinv": "log(1 + a)"}


def _with_examples(tree: Tree) -> Tree:
    def example(part: Tree) -> Tree | None:
        is_open = isinstance(part, Call) and part.name in _EXAMPLES
        return (
            filled(_EXAMPLES[part.name], a=_with_examples(part.arguments[0]))
            if is_open and isinstance(part, Call)
            else None
        )

    return rewritten(tree, example)


def _attempt(work: Callable[[], Result]) -> Result | None:
    """A printed formula can fail in any way, which only means that nothing is known of it."""
    try:
        with mp.workdps(_DIGITS):
            return within(_SECONDS, work)
    except (Exception, OutOfTime):
        return None


def _drawn(ranges: Ranges, draw: int) -> dict[str, Any]:
    values = {}
    for place, (name, stated) in enumerate(sorted(ranges.items())):
        lower, upper = map(float, stated.ends)
        share = ((0.62, 0.7, 0.66), (0.44, 0.4, 0.47))[draw][place % 3] + 0.003 * place
        if stated.is_whole:
            value = lower + 2 + draw
        elif math.isinf(lower) and math.isinf(upper):
            value = 3 * share - 1.5
        elif math.isinf(lower) or math.isinf(upper):
            value = lower + share / (1 - share) if math.isinf(upper) else upper - share / (1 - share)
        else:
            value = lower + share * (upper - lower)
        values[name] = mp.mpf(value)
    return values


class RoughCurve:
    """One function of a distribution, by its role, as a formula in x."""

    def __init__(self, role: str, tree: Tree) -> None:
        self.role = role
        self.tree = tree
        self._survivals: dict[object, list[Any] | None] = {}

    def _function(self, tree: Tree, values: Mapping[str, Any]) -> Callable[[Any], Any]:
        symbols = {name: sp.Symbol(name, real=True) for name in ("x", *values)}
        evaluate = evaluator([Builder(symbols).build(_with_examples(tree))], list(symbols.values()))

        def real(x: Any) -> Any:
            (value,) = evaluate(x, *values.values())
            if not abs(mp.im(value)) <= 1e-15 * abs(value):
                raise ValueError
            return mp.re(value)

        return real

    def _time(self, support: Support, values: Mapping[str, Any]) -> Callable[[Any], Any]:
        """A map of the real line onto the support."""
        infinite = {"inf": mp.inf, "-inf": -mp.inf}
        lower, upper = (infinite.get(end) or self._function(parse(end), values)(0) for end in support)
        if mp.isinf(lower):
            return mp.sinh if mp.isinf(upper) else lambda s: upper - mp.exp(-s)
        return lambda s: lower + (mp.exp(s) if mp.isinf(upper) else (upper - lower) / (1 + mp.exp(-s)))

    def survivals(self, ranges: Ranges, support: Support, draw: int = 0) -> list[Any] | None:
        """Near the lower end, at three ordinary times, and near the upper end; None if that fails."""
        key = support, draw, *((name, each.text) for name, each in sorted(ranges.items()))
        if key not in self._survivals:
            self._survivals[key] = _attempt(lambda: self._at_places(_drawn(ranges, draw), support))
        return self._survivals[key]

    def _at_places(self, values: Mapping[str, Any], support: Support) -> list[Any]:
        function, time = self._function(self.tree, values), self._time(support, values)
        places = [mp.mpf(each) for each in (-1.3, -0.4, 0.3)]
        if self.role == "quantile":
            return [1, *(1 - _root(function, time(s)) for s in places), 0]
        if self.role in ("pdf", "hazard"):
            return self._integrated(lambda s: function(time(s)) * mp.diff(time, s), places)
        tail = {"cdf": lambda y: 1 - y, "sf": lambda y: y, "cumhazard": lambda y: mp.exp(-y)}[self.role]
        ends = [_limit(lambda s: tail(function(time(s))), side) for side in (-1, 1)]
        return [ends[0], *(tail(function(time(s))) for s in places), ends[1]]

    def _integrated(self, density: Callable[[Any], Any], places: list[Any]) -> list[Any]:
        def piece(start: Any, stop: Any) -> Any:
            with mp.workdps(10):
                return mp.quad(
                    lambda s: _precisely(density, s), [start, stop], method="gauss-legendre", maxdegree=3
                )

        def outwards(start: Any, side: int) -> Any:
            total, step = 0, 0.5
            while abs(start) < 1e7:
                try:
                    part = side * piece(start, start + side * step)
                except NO_VALUE:
                    if abs(start) < 50:
                        raise
                    break
                total, start, step = (
                    total + part,
                    start + side * step,
                    step * (1.5 if abs(start) < 50 else 2.5),
                )
                if abs(part) < 1e-7 * abs(total) or (self.role == "hazard" and total > 30):
                    break
            return total

        masses = [0, outwards(places[0], -1)]
        for part in [*(piece(*pair) for pair in pairwise(places)), outwards(places[-1], 1)]:
            masses.append(masses[-1] + part)
        return [1 - each if self.role == "pdf" else mp.exp(-each) for each in masses]

    def is_valid(self, ranges: Ranges, support: Support, may_level_off: bool = False) -> bool:
        for draw in (0, 1):
            values = self.survivals(ranges, support, draw)
            if not values or abs(values[0] - 1) > 1e-3 or values[-1] < -1e-3 or values[1] - values[3] < 1e-12:
                return False
            if (values[-1] > 1e-3 and not may_level_off) or any(b > a + 1e-5 for a, b in pairwise(values)):
                return False
        return True

    def agrees(self, other: "RoughCurve", ranges: Ranges, support: Support) -> bool:
        first, second = (each.survivals(ranges, support) for each in (self, other))
        if not first or not second:
            return False
        return all(
            abs(a - b) < _CLOSE * 10 + 1e-4 * min(abs(a), abs(1 - a))
            for a, b in zip(first[1:4], second[1:4], strict=True)
        )


def _precisely(function: Callable[[Any], Any], at: Any) -> Any:
    with mp.workdps(60):
        return function(at)


def _limit(function: Callable[[Any], Any], side: int) -> Any:
    """Further and further out, but no further than is needed, since exponentials may be nested."""
    value = None
    for reach in (2, 3, 5, 10, 20, 45, 90, 1e3, 1e6, 1e12):
        try:
            value = _precisely(function, mp.mpf(side * reach))
        except NO_VALUE:
            if reach < 100:
                raise
            break
        if abs(value - (side < 0)) < 1e-5:
            break
    return value


def _root(rising: Callable[[Any], Any], target: Any) -> Any:
    low, high = mp.zero, mp.one
    for _ in range(34):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    return low
