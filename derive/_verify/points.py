"""Seeded, generic points at which to try a claim: Latin hypercubes that reach ever further out."""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import sympy as sp
from mpmath import mp

from derive._properties.numeric.ball import Number
from derive._properties.numeric.evaluator import Evaluator
from derive._properties.numeric.failures import DoesNotExist, Unresolved
from derive._properties.quantities import Place
from derive._verify.domain import Variable
from derive._verify.language.worlds import World
from derive._verify.statement import Statement

BLOCK = 6

# How far each block of points reaches: a positive number up to e^reach either way, and a time up to
# e^(3 reach) in the odds of its quantile.
_REACHES = (1.5, 3.0, 1.5, 5.0, 3.0, 5.0)
_MAX_DRAWS = 1_500
_DIGITS = 4
_LEVEL = sp.Symbol("_level", positive=True)

Rows = list[list[sp.Expr]]


@dataclass(frozen=True)
class Point:
    """`halves` tells for each variable whether it lies in the upper half of its range."""

    world: World
    values: dict[sp.Symbol, sp.Expr]
    samples: dict[sp.Symbol, Rows]
    halves: frozenset[tuple[str, bool]]


class _Unusable(Exception):
    pass


class Points:
    """`cautious` can be set while iterating, to keep parameters to the middle of their ranges."""

    def __init__(self, statement: Statement, used: set[sp.Symbol], seed: int) -> None:
        self.statement = statement
        self.variables = _needed(statement, used)
        self.random = random.Random(seed)
        self.evaluator = Evaluator()
        self.cautious = False
        self._conditions = {
            world: [
                world.specific(test)
                for test in statement.domain.conditions
                if test.free_symbols <= {*self.variables, *statement.domain.fixed}
            ]
            for world in statement.worlds
        }
        self._quantiles = {
            world: world.quantities.quantile(_LEVEL) for world in statement.worlds if world.quantities
        }

    @property
    def is_single(self) -> bool:
        """Whether there is nothing to vary."""
        return not self.variables and not self.statement.sample.kinds and len(self.statement.worlds) == 1

    @property
    def is_small(self) -> bool:
        """Whether the draws reach every point: each variable has only a few whole values."""
        intervals = [variable.interval for variable in self.variables.values()]
        return not self.statement.sample.kinds and all(
            each.whole and not (each.upper - each.lower - _whole_span(max(_REACHES))).is_extended_nonnegative
            for each in intervals
        )

    def __iter__(self) -> Iterator[Point]:
        seen = set()
        for block in range(1 if self.is_single else _MAX_DRAWS // BLOCK):
            reach = _REACHES[block % len(_REACHES)]
            strata = {symbol: self.random.sample(range(BLOCK), BLOCK) for symbol in self.variables}
            for row, world in zip(range(BLOCK), itertools.cycle(self.statement.worlds), strict=False):
                levels = {
                    symbol: (order[row] + self.random.random()) / BLOCK for symbol, order in strata.items()
                }
                try:
                    point = self._point(world, levels, reach)
                except (_Unusable, DoesNotExist, Unresolved):
                    continue
                identity = world, tuple(point.values.values()), str(point.samples)
                if identity not in seen:
                    seen.add(identity)
                    yield point

    def _point(self, world: World, levels: dict[sp.Symbol, float], reach: float) -> Point:
        values = {symbol: world.specific(value) for symbol, value in self.statement.domain.fixed.items()}
        waiting = list(self._conditions[world])
        for symbol, variable in [(None, None), *self.variables.items()]:
            if variable:
                values[symbol] = self._draw(variable, levels[symbol], reach, world, values)
            # Each condition is tried as early as it can be, since a time takes longest to draw.
            known = {each for each, value in values.items() if value.free_symbols <= set(values)}
            for test in [test for test in waiting if test.free_symbols <= known]:
                waiting.remove(test)
                self.evaluator.move_to(values)
                if not self.evaluator.holds(test):
                    raise _Unusable
        samples = {}
        kinds = self.statement.sample.kinds
        for kind, count in zip(
            kinds, self.random.sample(range(2, 3 + max(3, len(kinds))), len(kinds)), strict=True
        ):
            size = self.statement.sample.size(kind)
            values[size] = sp.Integer(count)
            samples[size] = [self._row(kind, reach, world, values) for _ in range(count)]
        halves = {(str(symbol), level > 0.5) for symbol, level in levels.items()}
        return Point(world, values, samples, frozenset(halves))

    def _row(self, kind: str, reach: float, world: World, values: dict[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
        levels = sorted(self.random.random() for _ in range(1 + (kind == "interval")))
        times = [self._time(level, reach, world, values) for level in levels]
        if len(set(times)) < len(times):
            raise _Unusable
        columns = self.statement.columns.values()
        return times + [self._draw(column, self.random.random(), reach, world, values) for column in columns]

    def _number(self, expression: sp.Expr, values: dict[sp.Symbol, sp.Expr], bits: int = 40) -> Number:
        self.evaluator.move_to(values)
        return self.evaluator.value(expression, bits, 5_000)[0]

    def _quantile(self, probability: float, world: World, values: dict[sp.Symbol, sp.Expr]) -> Number:
        return self._number(self._quantiles[world], values | {_LEVEL: sp.Rational(probability)}, 20)

    def _time(self, level: float, reach: float, world: World, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        assert world.model
        x = self._quantile(1 / (1 + math.exp(3 * reach * (1 - 2 * level))), world, values)
        return _decimal(x, [self._number(end, values, 200) for end in world.model.support.ends])

    def _draw(
        self, variable: Variable, level: float, reach: float, world: World, values: dict[sp.Symbol, sp.Expr]
    ) -> sp.Expr:
        if variable.place is Place.TIME and world.model and variable.interval == world.model.support:
            return self._time(level, reach, world, values)
        reach = _REACHES[0] if self.cautious else reach
        lower, upper = (self._number(end, values, 200) for end in variable.interval.ends)
        if lower > upper or (lower == upper and not variable.interval.whole):
            raise _Unusable
        if variable.interval.whole:
            return sp.Integer(int(lower) + int(level * min(upper - lower + 1, _whole_span(reach))))
        unit = mp.one
        if variable.place is Place.TILT:
            unit = 0.5 / (self._quantile(0.9, world, values) - self._quantile(0.1, world, values) or mp.one)
        with mp.workprec(200):
            if mp.isinf(lower) and mp.isinf(upper):
                value = math.copysign(math.exp(reach * (2 * abs(2 * level - 1) - 1)), level - 0.5) * unit
            elif mp.isinf(lower) or mp.isinf(upper):
                growth = math.exp(reach * (2 * level - 1)) * unit
                value = lower + growth if mp.isinf(upper) else upper - unit**2 / growth
            else:
                value = lower + (upper - lower) / (1 + math.exp(1.4 * reach * (1 - 2 * level)))
        decimal = _decimal(value, [lower, upper])
        # Errors hide at whole numbers, and where two parameters are equal.
        if (2 * decimal).is_Integer and abs(decimal) < 500 or decimal in values.values():
            raise _Unusable
        return decimal


def _whole_span(reach: float) -> int:
    """How many whole numbers, from the lowest up, a draw chooses from."""
    return 3 + int(1.4 * reach)


def _needed(statement: Statement, used: set[sp.Symbol]) -> dict[sp.Symbol, Variable]:
    """The variables that matter, each after those on which its range depends."""
    model = statement.claim.model
    parameters = {each.symbol for each in model.arguments} if model else set()
    ordered: dict[sp.Symbol, Variable] = {}
    visited: set[sp.Symbol] = set()

    def visit(symbols: set[sp.Symbol]) -> None:
        for symbol in [
            each
            for each in (*statement.domain.variables, *statement.domain.fixed)
            if each in symbols - visited
        ]:
            visited.add(symbol)
            if symbol in statement.domain.fixed:
                visit(statement.domain.fixed[symbol].free_symbols)
                continue
            variable = statement.domain.variables[symbol]
            visit(sp.Tuple(*variable.interval.ends).free_symbols)
            visit(parameters if variable.place in (Place.TIME, Place.TILT) else set())
            ordered[symbol] = variable

    visit(used | (parameters if statement.sample.kinds else set()))
    for _ in statement.domain.conditions:
        for test in statement.domain.conditions:
            visit(test.free_symbols if test.free_symbols & visited else set())
    return ordered


def _decimal(value: Number, ends: list[Number]) -> sp.Expr:
    """A short decimal that keeps the value's distance from the ends, for a reader to try again."""
    if not 1e-100 < abs(value) < 1e100:
        raise _Unusable
    for digits in range(_DIGITS, 16):
        text = mp.nstr(value, digits)
        with mp.workprec(200):
            if abs(mp.mpf(text) - value) < min(abs(value - end) for end in ends) / 200:
                return sp.Rational(*Decimal(text).as_integer_ratio())
    raise _Unusable
