"""Evaluate SymPy expressions in mpmath, as written, without generating code."""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from operator import eq, ge, gt, le, lt, mul, ne
from typing import Any

import mpmath as mp
import sympy as sp

from derive._mathematics.reference.balls import BY_ARB, of_balls
from derive._mathematics.reference.binders import Accumulation, root
from derive._mathematics.reference.incomplete import beta, lower_gamma, regularized_beta, upper_gamma
from derive._mathematics.reference.steps import Step, in_steps

Real = Any

# What mpmath raises where a formula has no value, or none that it can reach.
NO_VALUE = (ArithmeticError, ValueError, mp.libmp.NoConvergence)

# Past this size, reducing the argument of exp needs more digits of log(2) than can be computed.
_LARGEST_EXPONENT = mp.mpf(10) ** 400


def _exp(z: Real) -> Real:
    if abs(z) < _LARGEST_EXPONENT:
        return mp.exp(z)
    raise OverflowError("the argument of exp is too large")


def _power(base: Real, exponent: Real) -> Real:
    if abs(exponent) < _LARGEST_EXPONENT:
        return base**exponent
    raise OverflowError("the exponent is too large")


def _remembered(function: Callable[..., Real]) -> Callable[..., Real]:
    """Differences in one parameter leave most special functions' arguments as they were."""
    at_precision = lru_cache(maxsize=256)(lambda _precision, *arguments: function(*arguments))
    return lambda *arguments: at_precision(mp.mp.prec, *arguments)


_SPECIAL: dict[str, Callable[..., Real]] = {
    "beta": beta,
    "uppergamma": upper_gamma,
    "lowergamma": lower_gamma,
    "betainc_regularized": regularized_beta,
    "LambertW": lambda z, branch=0: mp.lambertw(z, int(branch)),
    "polygamma": lambda order, z: mp.psi(int(order), z),
    **BY_ARB,
}
_FUNCTIONS: dict[str, Callable[..., Real]] = {
    "Add": lambda *terms: mp.fsum(terms),
    "Mul": lambda *factors: reduce(mul, factors),
    "Pow": _power,
    "exp": _exp,
    "log": mp.log,
    "Abs": abs,
    "Held": lambda value: value,
    "StrictLessThan": lt,
    "LessThan": le,
    "StrictGreaterThan": gt,
    "GreaterThan": ge,
    "Equality": eq,
    "Unequality": ne,
    "And": lambda *conditions: all(conditions),
    "Or": lambda *conditions: any(conditions),
    "Tuple": lambda *values: values,
    "TupleArg": lambda *values: values,
    "RisingFactorial": mp.rf,
    "Ei": mp.ei,
    "DiracDelta": lambda *_: mp.mpf(0),
    **{name: _remembered(function) for name, function in _SPECIAL.items()},
}


def _function(expression: sp.Expr) -> Callable[..., Real]:
    if expression.is_Integer:
        return lambda: mp.mpf(expression.p)
    if expression.is_Rational:
        return lambda: mp.mpf(expression.p) / expression.q
    if expression in (sp.true, sp.false):
        return lambda: bool(expression)
    if expression.is_Atom:
        return lambda: expression._to_mpmath(mp.mp.prec)
    name = type(expression).__name__
    if name not in _FUNCTIONS:
        if not hasattr(mp, name):
            raise NotImplementedError(f"mpmath has no function {name}")
        _FUNCTIONS[name] = _remembered(getattr(mp, name))
    return _FUNCTIONS[name]


def _cases(choice: sp.Piecewise, symbols: Sequence[sp.Symbol]) -> Callable[..., Real]:
    """Only the case that applies is evaluated, since the others may have no value."""
    cases = [(evaluator([test], symbols), evaluator([value], symbols)) for value, test in choice.args]

    def chosen(*values: Real) -> Real:
        for test, value in cases:
            if test(*values)[0]:
                return value(*values)[0]
        raise ValueError("no case of a Piecewise applies")

    return chosen


def _smaller_side(sides: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Real]:
    own, other = (evaluator([side], symbols) for side in sides.args)
    was_large = False

    def value(*values: Real) -> Real:
        # The next point is nearly always on the side of the last, so that side is tried first.
        nonlocal was_large
        found = (other if was_large else own)(*values)[0]
        if found > 0.5:
            was_large = not was_large
            found = (other if was_large else own)(*values)[0]
        return 1 - found if was_large else found

    return value


# Kinds of expression that are not a function of their arguments' values.
_AS_A_WHOLE: dict[str, Callable[[Any, Sequence[sp.Symbol]], Callable[..., Real]]] = {
    "Piecewise": _cases,
    "TwoSided": _smaller_side,
    "LazySum": lambda binder, symbols: Accumulation(binder, symbols, evaluator, _at_nodes),
    "LazyIntegral": lambda binder, symbols: Accumulation(binder, symbols, evaluator, _at_nodes),
    "Root": lambda binder, symbols: root(binder, symbols, evaluator),
}


@lru_cache(maxsize=256)
def _as_a_whole(expression: sp.Expr) -> tuple[Callable[..., Real], list[sp.Symbol]]:
    symbols = sorted(expression.free_symbols, key=sp.default_sort_key)
    return _remembered(_AS_A_WHOLE[type(expression).__name__](expression, symbols)), symbols


def least_difference(expression: sp.Expr, otherwise: float) -> float:
    """The smallest relative difference that means something. A quadrature gains no digits with precision."""
    return 1e-16 if expression.has(sp.Sum, sp.Integral) else otherwise


def _step(expression: sp.Expr) -> Step:
    if type(expression).__name__ in _AS_A_WHOLE:
        return _as_a_whole(expression)
    return _function(expression), expression.args


def evaluator(expressions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Callable[..., list[Real]]:
    """A function of the symbols' values that gives each expression, at mpmath's current precision."""
    evaluate = in_steps(expressions, symbols, _step)
    return lambda *arguments: evaluate(*map(mp.mpmathify, arguments))


def _at_nodes(expressions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Callable[..., list[Any]]:
    """Likewise for Arb's numbers and arrays of them, at Arb's precision."""

    def step(expression: sp.Expr) -> Step:
        function, inputs = _step(expression)
        return of_balls(type(expression).__name__, function), inputs

    return in_steps(expressions, symbols, step)
