"""Compare the two sides of a claim at one point."""

import enum
from dataclasses import dataclass
from decimal import Decimal

import sympy as sp
from mpmath import mp

from derive._properties.numeric import ball
from derive._properties.numeric.ball import Ball, Number
from derive._properties.numeric.evaluator import Evaluator, bits_for
from derive._properties.numeric.failures import Diverges, DoesNotExist, Unresolved
from derive._verify.statement import Sides

DIGITS = 25
FEWER_DIGITS = 11

_STEPS = 150_000
# Bits to compare at, and to check a difference at; then the same where those take too much work.
_FINE = bits_for(DIGITS + 2), bits_for(DIGITS + 10)
_COARSE = bits_for(FEWER_DIGITS + 2), bits_for(FEWER_DIGITS + 6)


class Outcome(enum.Enum):
    AGREE = enum.auto()
    NEARLY = enum.auto()
    DIFFER = enum.auto()
    NO_QUANTITY = enum.auto()
    UNRESOLVED = enum.auto()


@dataclass(frozen=True)
class Comparison:
    outcome: Outcome
    quantity: Number | None = None
    formula: Number | None = None
    remark: str = ""
    solution: Number | None = None


def compare(evaluator: Evaluator, sides: Sides, printed: Decimal | None) -> Comparison:
    """The evaluator is already at the point."""
    try:
        if printed is not None:
            return _compare_digits(evaluator, sides.quantity, printed)
        return _compare_twice(evaluator, sides, *_FINE, mp.mpf(10) ** -DIGITS, _STEPS)
    except _NoQuantity as absence:
        return absence.comparison
    except Unresolved as failure:
        unresolved = Comparison(Outcome.UNRESOLVED, remark=str(failure))
    # Fewer digits cannot confirm, but they still show an error of one part in a billion.
    try:
        rough = _compare_twice(evaluator, sides, *_COARSE, mp.mpf(10) ** -FEWER_DIGITS, _STEPS)
    except (Unresolved, _NoQuantity):
        return unresolved
    return rough if rough.outcome is Outcome.DIFFER else Comparison(Outcome.NEARLY)


class _NoQuantity(Exception):
    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison


def _quantity(
    evaluator: Evaluator, expression: sp.Expr, formula: sp.Expr | None, bits: int, steps: int
) -> Ball:
    try:
        value = evaluator.value(expression, bits, steps)
    except DoesNotExist as failure:
        as_claimed = isinstance(failure, Diverges) and formula == sp.oo
        raise _NoQuantity(
            Comparison(Outcome.AGREE if as_claimed else Outcome.NO_QUANTITY, remark=str(failure))
        ) from None
    if not ball.is_real(value) and not expression.has(sp.I):
        raise _NoQuantity(Comparison(Outcome.NO_QUANTITY, remark="it is not a real number"))
    return value


def _compare_twice(
    evaluator: Evaluator, sides: Sides, bits: int, more: int, tolerance: Number, steps: int
) -> Comparison:
    """A difference counts only if it comes out the same when worked again to more digits."""
    first = _compare_once(evaluator, sides, bits, tolerance, steps)
    if first.outcome is Outcome.AGREE:
        return first
    second = _compare_once(evaluator, sides, more, tolerance, 3 * steps)
    pairs = (first.quantity, second.quantity), (first.formula, second.formula)
    if second.outcome is Outcome.DIFFER and all(close(*pair, tolerance / 4) for pair in pairs):
        return second
    raise Unresolved("the values change with the precision")


def _compare_once(evaluator: Evaluator, sides: Sides, bits: int, tolerance: Number, steps: int) -> Comparison:
    solution = None if sides.solution is None else _quantity(evaluator, sides.solution, None, bits, steps)[0]
    quantity = _quantity(evaluator, sides.quantity, sides.formula, bits, steps)
    try:
        formula = evaluator.value(sides.formula, bits, steps)
    except DoesNotExist as failure:
        if mp.isinf(quantity[0]):
            raise Unresolved("neither side is finite") from None
        return Comparison(Outcome.DIFFER, quantity[0], None, f"the formula has no value: {failure}", solution)
    if close(quantity[0], formula[0], tolerance):
        return Comparison(Outcome.AGREE, quantity[0], formula[0])
    # A side that has cancelled to nothing says only that it is smaller than its error.
    if any(
        not one[0] and ball.size(other[0]) < one[1] + 16
        for one, other in ((quantity, formula), (formula, quantity))
    ):
        raise Unresolved("too many digits are lost to cancellation")
    remark = "" if ball.is_real(formula) or not ball.is_real(quantity) else "the formula is not a real number"
    return Comparison(Outcome.DIFFER, quantity[0], formula[0], remark, solution)


def close(first: Number | None, second: Number | None, tolerance: Number) -> bool:
    if first is None or second is None or mp.isinf(first) or mp.isinf(second):
        return bool(first == second)
    with mp.workprec(64):
        return bool(abs(first - second) <= tolerance * max(abs(first), abs(second)))


def _compare_digits(evaluator: Evaluator, quantity: sp.Expr, printed: Decimal) -> Comparison:
    """A printed number is right if the quantity rounds to it."""
    digits = len(printed.as_tuple().digits)
    bits = bits_for(digits + 15)
    value = _quantity(evaluator, quantity, None, bits, 4 * _STEPS)[0]
    with mp.workprec(2 * bits):
        number, unit = mp.mpf(str(printed)), mp.mpf(10) ** printed.as_tuple().exponent
        units = abs(value - number) / unit
        if units <= 0.5 + 1e-12:
            return Comparison(Outcome.AGREE, value, number)
        cut = units < 1 and abs(number) < abs(value)
    remark = (
        "the digits are cut off, not rounded" if cut else "only the last digit is off" if units < 5 else ""
    )
    return Comparison(Outcome.DIFFER, value, number, remark)
