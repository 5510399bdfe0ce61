"""Functions of Arb's real numbers, for what mpmath is too slow at: integrands and some special functions.

They take numbers or NumPy arrays of them, so that a whole quadrature rule costs one pass over a formula.
"""

from collections.abc import Callable
from functools import reduce
from operator import add, mul
from typing import Any

import mpmath as mp
import numpy as np
from flint import acb, arb, ctx

Ball = Any
Real = Any

# Arb's time for a special function grows with its order, and a call cannot be interrupted.
_LARGEST_ORDER = 2000
LARGEST_EXPONENT = arb(10) ** 400
_GAMMAS: dict[Any, arb] = {}


def ball(value: Real) -> arb:
    if not isinstance(value, mp.mpf):
        raise TypeError("a sum or an integral takes real numbers only")
    if not mp.isfinite(value):
        return arb(float(value))
    negative, mantissa, exponent, _ = value._mpf_
    return arb((-int(mantissa) if negative else int(mantissa), int(exponent)))


def midpoint(value: arb) -> Real:
    if not value.mid().is_finite():
        return mp.mpf(float(value))
    return mp.mpf(tuple(map(int, value.mid().man_exp())))


def elementwise(function: Callable[..., Ball]) -> Callable[..., Ball]:
    return lambda *values: np.frompyfunc(function, len(values), 1)(*values)


def from_mpmath(function: Callable[..., Real]) -> Callable[..., Ball]:
    """Any other function, by way of mpmath. It is nan where it has no real value."""

    def value(*arguments: Any) -> Any:
        with mp.workprec(ctx.prec):
            try:
                found = function(*(midpoint(each) if isinstance(each, arb) else each for each in arguments))
                return ball(found) if isinstance(found, mp.mpf | mp.mpc) else found
            except (ArithmeticError, ValueError, TypeError, mp.libmp.NoConvergence):
                return arb.nan()

    return lambda *arguments: elementwise(value)(*arguments) if arguments else value()


def _gamma(z: arb) -> arb:
    """The sums of one count share their weights, and a step in one parameter leaves most as they were."""
    if not z.is_finite():
        return z.gamma()
    if (key := (ctx.prec, *z.mid().man_exp())) not in _GAMMAS:
        if len(_GAMMAS) > 100_000:
            _GAMMAS.clear()
        _GAMMAS[key] = z.gamma()
    return _GAMMAS[key]


def _gamma_tail(name: str) -> Callable[[arb, arb], arb | None]:
    """Arb is slow near the mode of a large shape."""
    return lambda a, y: getattr(y, name)(a) if a < 1e5 and y < LARGEST_EXPONENT else None


def _regularized_beta(a: arb, b: arb, lower: arb, upper: arb) -> arb | None:
    if not (lower.is_zero() and 0 < upper < 1 and a > 0 and b > 0):
        return None
    # The hypergeometric series has positive terms, and soon falls on this side of the mean.
    if upper > 0.5 and (upper > 0.99 or upper * (a + b) > a + 1):
        return 1 - _beta_series(b, a, 1 - upper)
    return _beta_series(a, b, upper)


def _beta_series(a: arb, b: arb, w: arb) -> arb:
    scale = (a * w.log() + b * (-w).log1p() + (a + b).lgamma() - (a + 1).lgamma() - b.lgamma()).exp()
    return scale * w.hypgeom([a + b, 1], [a + 1])


# These take arrays as they are.
ARITHMETIC: dict[str, Callable[..., Ball]] = {
    "Add": lambda *terms: reduce(add, terms),
    "Mul": lambda *factors: reduce(mul, factors),
    "Pow": pow,
    "Abs": abs,
    "Held": lambda value: value,
}
ELEMENTARY: dict[str, Callable[..., arb]] = {
    name: getattr(arb, name)
    for name in (
        "exp",
        "log",
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "asinh",
        "atanh",
    )
}
# These give None where Arb would take too long.
SPECIAL: dict[str, Callable[..., arb | None]] = {
    "gamma": _gamma,
    "factorial": lambda n: _gamma(n + 1),
    "beta": lambda a, b: _gamma(a) * _gamma(b) / _gamma(a + b),
    "binomial": lambda n, k: _gamma(n + 1) * (k + 1).rgamma() * (n - k + 1).rgamma(),
    "erf": arb.erf,
    "erfc": arb.erfc,
    "LambertW": lambda z, branch=0: z.lambertw(int(float(branch))),
    "besseli": lambda order, z: z.bessel_i(order) if abs(order) < _LARGEST_ORDER else None,
    "uppergamma": _gamma_tail("gamma_upper"),
    "lowergamma": _gamma_tail("gamma_lower"),
    "betainc_regularized": _regularized_beta,
}


def of_balls(name: str, in_mpmath: Callable[..., Real]) -> Callable[..., Ball]:
    """The function of this name for numbers or arrays, by way of mpmath where Arb lacks it."""
    slow = from_mpmath(in_mpmath)
    if name in SPECIAL:
        return elementwise(lambda *each: slow(*each) if (found := SPECIAL[name](*each)) is None else found)
    return elementwise(ELEMENTARY[name]) if name in ELEMENTARY else ARITHMETIC.get(name, slow)


def _to_all_digits(function: Callable[..., acb], place: int | None) -> Callable[..., Real]:
    """Arb says how many digits it has lost, so it is tried again with more. `place` is that of z."""

    def exact(value: Any) -> Any:
        return (
            list(map(exact, value)) if isinstance(value, tuple) else acb(ball(value.real), ball(value.imag))
        )

    def value(*arguments: Any) -> Real:
        orders = np.hstack([each for k, each in enumerate(arguments) if k != place])
        for extra in (
            (40, 400, mp.mp.prec + 800) if all(abs(each) < _LARGEST_ORDER for each in orders) else ()
        ):
            with ctx.workprec(mp.mp.prec + extra):
                found = function(*map(exact, arguments))
            if found.is_finite() and found.rel_accuracy_bits() >= mp.mp.prec:
                real, imaginary = midpoint(found.real), midpoint(found.imag)
                return real if found.imag.contains(0) else mp.mpc(real, imaginary)
        raise ArithmeticError("a special function has no value here, or none within reach")

    return value


def _hyper(tops: list[acb], bottoms: list[acb], z: acb) -> acb:
    special = {(0, 1): z.hypgeom_0f1, (1, 1): z.hypgeom_1f1, (2, 1): z.hypgeom_2f1}
    function = special.get((len(tops), len(bottoms)))
    return function(*tops, *bottoms) if function else z.hypgeom(tops, bottoms)


# Functions of mpmath's numbers. Its own take seconds at hundreds of digits, or near an argument of 1.
BY_ARB: dict[str, Callable[..., Real]] = {
    "hyper": _to_all_digits(_hyper, 2),
    "polylog": _to_all_digits(lambda s, z: s.zeta() if z == 1 else z.polylog(s), 1),
    "lerchphi": _to_all_digits(lambda z, s, a: s.zeta(a) if z == 1 else z.lerch_phi(s, a), 0),
    "zeta": _to_all_digits(lambda s, *a: s.zeta(*a), None),
    "besseli": _to_all_digits(lambda order, z: z.bessel_i(order), 1),
    "besselk": _to_all_digits(lambda order, z: z.bessel_k(order), 1),
}
