"""The functions that a part's formula may call."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp


class Function(NamedTuple):
    build: Callable[..., sp.Expr]
    arities: tuple[int, ...] = (1,)


def _normal_cdf(z: sp.Expr) -> sp.Expr:
    return sp.erfc(-z / sp.sqrt(2)) / 2


def _regularized_beta(a: sp.Expr, b: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    return sp.functions.special.beta_functions.betainc_regularized(a, b, lower, upper)


FUNCTIONS: dict[str, Function] = {
    "exp": Function(sp.exp),
    "expm1": Function(lambda z: sp.exp(z) - 1),
    "log": Function(sp.log, (1, 2)),
    "ln": Function(sp.log),
    "log1p": Function(lambda z: sp.log(1 + z)),
    "sqrt": Function(sp.sqrt),
    "abs": Function(sp.Abs),
    "Abs": Function(sp.Abs),
    "sign": Function(sp.sign),
    "sin": Function(sp.sin),
    "cos": Function(sp.cos),
    "tan": Function(sp.tan),
    "asin": Function(sp.asin),
    "acos": Function(sp.acos),
    "atan": Function(sp.atan),
    "arcsin": Function(sp.asin),
    "arccos": Function(sp.acos),
    "arctan": Function(sp.atan),
    "sinh": Function(sp.sinh),
    "cosh": Function(sp.cosh),
    "tanh": Function(sp.tanh),
    "sech": Function(lambda z: 1 / sp.cosh(z)),
    "asinh": Function(sp.asinh),
    "atanh": Function(sp.atanh),
    "erf": Function(sp.erf),
    "erfc": Function(sp.erfc),
    "Phi": Function(_normal_cdf),
    "gamma": Function(sp.gamma),
    "Gamma": Function(sp.gamma),
    "loggamma": Function(sp.loggamma),
    "factorial": Function(sp.factorial),
    "binomial": Function(sp.binomial, (2,)),
    "beta": Function(sp.beta, (2,)),
    "uppergamma": Function(sp.uppergamma, (2,)),
    "lowergamma": Function(sp.lowergamma, (2,)),
    "betainc": Function(sp.betainc, (4,)),
    "betainc_regularized": Function(_regularized_beta, (4,)),
    "LambertW": Function(sp.LambertW, (1, 2)),
    "polylog": Function(sp.polylog, (2,)),
    "zeta": Function(sp.zeta, (1, 2)),
    "besseli": Function(sp.besseli, (2,)),
    "besselk": Function(sp.besselk, (2,)),
}
