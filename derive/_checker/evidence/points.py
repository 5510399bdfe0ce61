"""Seeded points at which to try a claim. Generic ones are Latin hypercubes that reach ever further out."""

import contextlib
import itertools
import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

import sympy as sp
from mpmath import mp

from derive._checker.domain import Variable, range_conditions
from derive._checker.evidence.methods import Accuracy, Methods
from derive._checker.language.instances import ModelInstance
from derive._checker.statement import Statement
from derive._mathematics.multiprecision.algebra import substituted
from derive._mathematics.multiprecision.ball import Number, size
from derive._mathematics.multiprecision.failures import DoesNotExist, Unresolved
from derive._mathematics.properties.quantities import Place

BLOCK = 6
# A positive number goes up to e^reach either way, and a time up to e^(3 reach) in the odds of its quantile.
MODERATE = 1.5

_REACHES = (MODERATE, 3.0, MODERATE, 5.0, 3.0, 5.0)
_MAX_DRAWS = 1_500
_DIGITS = 4
_MAX_BITS = 12_000
_TIME = sp.Symbol("_time", real=True)
_OF_AN_END = Accuracy(30, 5_000)

Rows = list[list[sp.Expr]]


@dataclass(frozen=True)
class PointPlan:
    """How to make a point. `levels` place each variable in its range: from 0 to 1 they span the `reach`.

    `pins` set variables to expressions in the others instead, exactly or off by the share `nudge`.
    """

    instance: ModelInstance
    levels: Mapping[sp.Symbol, float]
    reach: float = MODERATE
    pins: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    nudge: float = 0.0
    rows: int | None = None


@dataclass(frozen=True)
class TrialPoint:
    """Values for a claim's variables. `ties` are the continuous ones that lie exactly on a boundary."""

    plan: PointPlan
    values: dict[sp.Symbol, sp.Expr]
    samples: dict[sp.Symbol, Rows]
    ties: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @property
    def instance(self) -> ModelInstance:
        return self.plan.instance

    @property
    def boundary(self) -> str:
        return " and ".join(f"{symbol} = {value}".replace("**", "^") for symbol, value in self.ties.items())

    @property
    def is_moderate(self) -> bool:
        plan = self.plan
        is_large = any(value.is_Integer and value > 9 for value in plan.pins.values())
        is_far = plan.reach > MODERATE or any(not 0 <= level <= 1 for level in plan.levels.values())
        return not (plan.nudge or is_far or is_large)

    @property
    def is_ordinary(self) -> bool:
        return self.is_moderate and not self.plan.pins


class _Unusable(Exception):
    pass


class PointSampler:
    """Draws the points of a claim's domain.

    `cautious` can be set while iterating, to keep parameters to the middle of their ranges. `out_of_reach`
    counts the points that could not be worked out, as against those that break a condition.
    """

    def __init__(
        self, statement: Statement, instances: list[ModelInstance], used: set[sp.Symbol], seed: int
    ) -> None:
        self.statement = statement
        self.instances = instances
        self.variables = _needed(statement, used)
        self.random = random.Random(seed)
        self.methods = Methods()
        self.cautious = False
        self.out_of_reach = 0
        known = {*self.variables, *statement.domain.fixed}
        tests = [test for test in statement.domain.conditions if test.free_symbols <= known]
        self.conditions = {instance: [instance.specific(test) for test in tests] for instance in instances}
        self._cdfs = {instance: instance.cdf_in(_TIME) for instance in instances}
        self._seen: set[object] = set()

    @property
    def is_single(self) -> bool:
        """Whether there is nothing to vary."""
        return not self.variables and not self.statement.sample.kinds and len(self.instances) == 1

    @property
    def is_small(self) -> bool:
        """Whether the draws reach every point: each variable has only a few whole values."""
        intervals = [variable.interval for variable in self.variables.values()]
        return not self.statement.sample.kinds and all(
            each.whole and not (each.upper - each.lower - _whole_span(max(_REACHES))).is_extended_nonnegative
            for each in intervals
        )

    def __iter__(self) -> Iterator[TrialPoint]:
        for block in range(1 if self.is_single else _MAX_DRAWS // BLOCK):
            strata = {symbol: self.random.sample(range(BLOCK), BLOCK) for symbol in self.variables}
            for row, instance in zip(range(BLOCK), itertools.cycle(self.instances), strict=False):
                levels = {key: (order[row] + self.random.random()) / BLOCK for key, order in strata.items()}
                reach = MODERATE if self.cautious and block < 40 else _REACHES[block % len(_REACHES)]
                if point := self.made(PointPlan(instance, levels, reach)):
                    yield point

    def random_plan(self, reach: float = MODERATE) -> PointPlan:
        levels = {symbol: self.random.random() for symbol in self.variables}
        return PointPlan(self.random.choice(self.instances), levels, reach)

    def made(self, plan: PointPlan) -> TrialPoint | None:
        """None if the point breaks a condition, or has been made before."""
        try:
            point = self._point(plan)
        except (_Unusable, DoesNotExist, Unresolved) as failure:
            self.out_of_reach += isinstance(failure, Unresolved)
            return None
        identity = plan.instance, frozenset(point.values.items()), str(point.samples) if point.samples else ""
        if identity in self._seen:
            return None
        self._seen.add(identity)
        return point

    def moved(
        self, point: TrialPoint, symbol: sp.Symbol, number: Number, digits: int = 7
    ) -> TrialPoint | None:
        """The point with one value changed, however far out that is; None if it breaks a condition."""
        if number and abs(size(number)) > _MAX_BITS:
            return None
        values = point.values | {symbol: sp.Rational(*Decimal(mp.nstr(number, digits)).as_integer_ratio())}
        variables = self.variables.values()
        ranges = [test for each in variables for test in range_conditions(each.symbol, each.interval)]
        self.methods.move_to(values)
        with contextlib.suppress(DoesNotExist, Unresolved):
            if all(map(self.methods.holds, [*ranges, *self.conditions[point.instance]])):
                return TrialPoint(replace(point.plan, reach=math.inf), values, point.samples)
        return None

    def rounded(self, point: TrialPoint) -> TrialPoint:
        """The point with as few digits as its conditions allow, for a reader with a calculator."""
        for symbol, variable in self.variables.items():
            value = point.values[symbol]
            for digits in () if variable.interval.whole or not value.is_Rational else (1, 2, 3):
                moved = self.moved(point, symbol, mp.mpf(value.p) / value.q, digits)
                # Errors hide at 1, at whole numbers of a shape, and where two values are equal.
                new = moved.values[symbol] if moved else 1
                if (
                    moved
                    and new not in (1, 2, sp.S.Half, *point.values.values())
                    and abs(new / value - 1) < 0.2
                ):
                    point = replace(moved, plan=point.plan)
                    break
        model = point.instance.model
        if model and model.support.ends in ((0, sp.oo), (-sp.oo, sp.oo)):
            samples = {
                size: [[_short(each) for each in row] for row in rows] for size, rows in point.samples.items()
            }
            return replace(point, samples=samples)
        return point

    def _point(self, plan: PointPlan) -> TrialPoint:
        instance, fixed = plan.instance, self.statement.domain.fixed
        values = {symbol: instance.specific(value) for symbol, value in fixed.items()}
        pins = {} if plan.nudge else plan.pins
        exact = {symbol: value for symbol, value in pins.items() if not self.variables[symbol].interval.whole}
        try:
            waiting = [substituted(test, exact) for test in self.conditions[instance]]
        except TypeError:
            # SymPy cannot order what has no value at the pins.
            raise _Unusable from None
        for symbol in [None, *self._in_order(plan.pins)]:
            if symbol in plan.pins:
                values[symbol] = self._pinned(self.variables[symbol], plan, values)
            elif symbol is not None:
                values[symbol] = self._draw(self.variables[symbol], plan.levels[symbol], plan, values)
            # Each condition is tried as early as it can be, since a time takes longest to draw.
            known = {each for each, value in values.items() if value.free_symbols <= values.keys()}
            for test in [test for test in waiting if test.free_symbols <= known]:
                waiting.remove(test)
                self.methods.move_to(values)
                if not self.methods.holds(test):
                    raise _Unusable
        samples = {}
        kinds = self.statement.sample.kinds
        counts = self.random.sample(range(2, 3 + max(3, len(kinds))), len(kinds))
        for kind, count in zip(kinds, counts, strict=True):
            rows = self.statement.sample.size(kind)
            values[rows] = sp.Integer(count + (plan.rows or 0))
            samples[rows] = [self._row(kind, plan, values) for _ in range(values[rows])]
        return TrialPoint(plan, values, samples, exact)

    def _in_order(self, pins: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Symbol]:
        """The variables, each after those on which its range or its pin depends."""
        if not any(value.free_symbols for value in pins.values()):
            return list(self.variables)
        needs = {
            symbol: (_depends_on(self.statement, variable) | pins.get(symbol, sp.S.Zero).free_symbols)
            & self.variables.keys()
            for symbol, variable in self.variables.items()
        }
        ordered: list[sp.Symbol] = []
        while len(ordered) < len(needs):
            ready = [symbol for symbol in needs if symbol not in ordered and needs[symbol] <= set(ordered)]
            if not ready:
                raise _Unusable
            ordered += ready
        return ordered

    def _pinned(self, variable: Variable, plan: PointPlan, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        value, interval = plan.instance.specific(plan.pins[variable.symbol]), variable.interval
        if not value.free_symbols <= values.keys():
            raise _Unusable
        if plan.nudge:
            number = self._number(value, values)
            with mp.workprec(128):
                value = _decimal(number + plan.nudge * (abs(number) or 1), [number])
        elif value.is_rational_function():
            value = value.xreplace(values)
        if interval.whole and not value.is_Integer:
            raise _Unusable
        number, lower, upper = (self._number(each, values) for each in (value, *interval.ends))
        # An end that a condition has set is closed or open by that condition.
        ends = zip((lower, upper), (interval.has_lower, interval.has_upper), strict=True)
        is_set = variable.symbol in self.statement.domain.bounded
        is_at_open_end = any(number == end and not (closed or is_set) for end, closed in ends)
        if is_at_open_end or not lower <= number <= upper:
            raise _Unusable
        return value

    def _row(self, kind: str, plan: PointPlan, values: dict[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
        levels = sorted(self.random.random() for _ in range(1 + (kind == "interval")))
        times = [self._time(level, plan, values) for level in levels]
        if len(set(times)) < len(times):
            raise _Unusable
        columns = self.statement.columns.values()
        return times + [self._draw(column, self.random.random(), plan, values) for column in columns]

    def _number(self, expression: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> Number:
        if expression.is_infinite:
            return mp.inf if expression.is_extended_positive else -mp.inf
        if expression.is_Rational:
            return mp.fdiv(expression.p, expression.q, prec=128)
        self.methods.move_to(values)
        number = self.methods.value(expression, _OF_AN_END)[0]
        if number.imag:
            raise _Unusable
        return number

    def _quantile(
        self, log_odds: float, instance: ModelInstance, values: dict[sp.Symbol, sp.Expr], bits: int = 14
    ) -> Number:
        assert instance.model
        self.methods.move_to(values)
        support = sp.Tuple(*instance.model.support.ends)
        return self.methods.encloser.quantile(_TIME, self._cdfs[instance], support, log_odds, bits)

    def _time(self, level: float, plan: PointPlan, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        instance, log_odds = plan.instance, 3 * plan.reach * (2 * level - 1)
        assert instance.model
        ends = [self._number(end, values) for end in instance.model.support.ends]
        time = _decimal(self._quantile(log_odds, instance, values), ends)
        with contextlib.suppress(DoesNotExist, Unresolved):
            self.methods.move_to(values | {_TIME: time})
            share = self.methods.encloser.value(self._cdfs[instance], 64, 1_000)[0].real
            if 0 < share < 1 and abs(mp.log(share / (1 - share)) - log_odds) < 2:
                return time
        # The distribution is so narrow that it takes more digits to stay within it.
        time, beside = (self._quantile(log_odds + shift, instance, values, 50) for shift in (0, 1))
        return _decimal(time, [*ends, beside])

    def _draw(
        self, variable: Variable, level: float, plan: PointPlan, values: dict[sp.Symbol, sp.Expr]
    ) -> sp.Expr:
        instance, position = plan.instance, plan.reach * (2 * level - 1)
        support = instance.model and instance.model.support.ends
        if variable.place is Place.TIME and variable.interval.ends == support:
            return self._time(level, plan, values)
        lower, upper = (self._number(end, values) for end in variable.interval.ends)
        if lower > upper or (lower == upper and not variable.interval.whole):
            raise _Unusable
        if variable.interval.whole:
            # A rank goes through the whole of a large sample.
            span = upper - lower + 1
            if not variable.interval.upper.free_symbols:
                span = min(span, _whole_span(plan.reach))
            return sp.Integer(int(lower) + int(min(max(level, 0), 0.999) * span))
        unit = mp.one
        if variable.place is Place.TILT:
            high, low = (self._quantile(log_odds, instance, values, 30) for log_odds in (2.2, -2.2))
            unit = 0.5 / (high - low or mp.one)
        with mp.workprec(200):
            if mp.isinf(lower) and mp.isinf(upper):
                magnitude = math.exp(2 * abs(position) - max(plan.reach, abs(position)))
                value = math.copysign(magnitude, position) * unit
            elif mp.isinf(lower) or mp.isinf(upper):
                growth = math.exp(position) * unit
                value = lower + growth if mp.isinf(upper) else upper - unit**2 / growth
            else:
                value = lower + (upper - lower) / (1 + math.exp(-1.4 * position))
        decimal = _decimal(value, [lower, upper])
        # Errors hide at whole numbers, and where two parameters are equal.
        if decimal.q <= 2 and abs(decimal) < 500 or decimal in values.values():
            raise _Unusable
        return decimal


def _short(value: sp.Expr) -> sp.Expr:
    return value if value.is_Integer else sp.Rational(*Decimal(f"{float(value):.2g}").as_integer_ratio())


def _whole_span(reach: float) -> int:
    """How many whole numbers, from the lowest up, a draw chooses from."""
    return 3 + int(1.4 * reach)


def _depends_on(statement: Statement, variable: Variable) -> set[sp.Symbol]:
    """The symbols of its range, and for a time those that set the scale."""
    model, fixed = statement.claim.model, statement.domain.fixed
    symbols = sp.Tuple(*variable.interval.ends).free_symbols
    if model and variable.place in (Place.TIME, Place.TILT):
        symbols |= {each.symbol for each in model.arguments}
    return symbols.union(*(fixed[symbol].free_symbols for symbol in symbols & fixed.keys()))


def _needed(statement: Statement, used: set[sp.Symbol]) -> dict[sp.Symbol, Variable]:
    """The variables that matter, each after those on which its range depends."""
    domain, model = statement.domain, statement.claim.model
    ordered: dict[sp.Symbol, Variable] = {}
    visited: set[sp.Symbol] = set()

    def visit(symbols: set[sp.Symbol]) -> None:
        for symbol in (*domain.variables, *domain.fixed):
            if symbol not in symbols or symbol in visited:
                continue
            visited.add(symbol)
            if symbol in domain.fixed:
                visit(domain.fixed[symbol].free_symbols)
            else:
                visit(_depends_on(statement, domain.variables[symbol]))
                ordered[symbol] = domain.variables[symbol]

    visit(used | {each.symbol for each in (model.arguments if model and statement.sample.kinds else ())})
    for _ in domain.conditions:
        for test in domain.conditions:
            visit(test.free_symbols if test.free_symbols & visited else set())
    return ordered


def _decimal(value: Number, ends: list[Number]) -> sp.Expr:
    """A short decimal that keeps the value's distance from the ends, for a reader to try again."""
    if not 1e-100 < abs(value) < 1e100:
        raise Unresolved("the point is too large or too small to be written")
    with mp.workprec(200):
        tolerance = min(abs(value - end) for end in ends) / 200
        for digits in range(_DIGITS, 16):
            text = mp.nstr(value, digits)
            if abs(mp.mpf(text) - value) < tolerance:
                return sp.Rational(*Decimal(text).as_integer_ratio())
    raise Unresolved("the point is too close to an end to be written")
