"""Evaluate SymPy expressions as written in Arb, which at hundreds of digits is far quicker than mpmath.

Whatever Arb lacks, or cannot reach, is left to evaluate.py. Both work at mpmath's current precision.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import mpmath as mp
import sympy as sp
from flint import arb, ctx

from derive._mathematics.reference.balls import (
    ARITHMETIC,
    ELEMENTARY,
    LARGEST_EXPONENT,
    SPECIAL,
    ball,
    midpoint,
)
from derive._mathematics.reference.evaluate import Real, evaluator
from derive._mathematics.reference.steps import Step, in_steps


def _real(value: Real) -> arb:
    return ball(value) if isinstance(value, mp.mpf) else arb.nan()


def _exp(z: arb) -> arb:
    if abs(z) > LARGEST_EXPONENT:
        raise OverflowError("the argument of exp is too large")
    return z.exp()


_ELEMENTARY = ARITHMETIC | ELEMENTARY | {"exp": _exp}


def _special(call: sp.Expr) -> Callable[..., arb]:
    """Differences in one parameter leave most special functions' arguments as they were."""
    own, symbols = SPECIAL[type(call).__name__], [sp.Dummy() for _ in call.args]
    slow = evaluator([call.func(*symbols)], symbols)

    @lru_cache(maxsize=256)
    def value(precision: int, *exact: tuple[Any, Any]) -> arb:
        arguments = [arb(each) for each in exact]
        for bits in (precision + 30, 2 * precision + 200):
            with ctx.workprec(bits):
                if (found := own(*arguments)) is None:
                    break
            if found.is_finite() and found.rel_accuracy_bits() > precision - 10:
                return found
        return _real(slow(*map(midpoint, arguments))[0])

    def at_midpoints(*arguments: arb) -> arb:
        if not all(each.is_finite() for each in arguments):
            raise ValueError("not a real number")
        return value(ctx.prec, *(each.mid().man_exp() for each in arguments))

    return at_midpoints


def _in_mpmath(expression: sp.Basic, symbols: Sequence[sp.Symbol]) -> Callable[..., Real]:
    slow = evaluator([expression], symbols)
    return lambda *values: slow(*map(midpoint, values))[0]


def _whole(expression: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., arb]:
    """An expression that is no function in the tables of its arguments' values."""
    if not isinstance(expression, sp.Piecewise):
        slow = _in_mpmath(expression, symbols)
        return lambda *values: _real(slow(*values))
    cases = [(_in_mpmath(test, symbols), quick_evaluator([each], symbols)) for each, test in expression.args]

    def chosen(*values: arb) -> arb:
        for test, value in cases:
            if test(*values):
                return value(*values)[0]
        raise ValueError("no case of a Piecewise applies")

    return chosen


def _step(expression: sp.Expr) -> Step:
    if expression.is_Rational:
        return lambda: arb(expression.p) / expression.q, ()
    if (name := type(expression).__name__) in _ELEMENTARY or name in SPECIAL:
        return _ELEMENTARY.get(name) or _special(expression), expression.args
    symbols = sorted(expression.free_symbols, key=sp.default_sort_key)
    return _whole(expression, symbols), symbols


def quick_evaluator(expressions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Callable[..., list[arb]]:
    """A function from the symbols' values to each expression's. Only the balls' midpoints have a meaning."""
    evaluate = in_steps(expressions, symbols, _step)

    def at_mpmaths_precision(*arguments: arb) -> list[arb]:
        with ctx.workprec(mp.mp.prec):
            return evaluate(*arguments)

    return at_mpmaths_precision
