"""The operations that a graph may call: their code, and the SymPy expression that each one computes."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from derive._graph.nodes import Graph, Node

ARGUMENTS = sp.symbols("_p0:3", real=True)
_A, _B, _C = ARGUMENTS


class Unsupported(Exception):
    """A formula needs a function, or a derivative of one, that NumPy and SciPy do not have."""


class Operation(NamedTuple):
    """SymPy differentiates `meaning`. Without one, derivatives are in partials.py, if anywhere."""

    code: str
    meaning: sp.Expr | None = None


OPERATIONS = {
    "reciprocal": Operation("1.0 / {0}", 1 / _A),
    "minus": Operation("{0} - {1}", _A - _B),
    "exp": Operation("np.exp({0})", sp.exp(_A)),
    "expm1": Operation("np.expm1({0})", sp.exp(_A) - 1),
    "log": Operation("np.log({0})", sp.log(_A)),
    "log_abs": Operation("np.log(np.abs({0}))", sp.log(_A)),
    "log1p": Operation("np.log1p({0})", sp.log(1 + _A)),
    "sqrt": Operation("np.sqrt({0})", sp.sqrt(_A)),
    "Abs": Operation("np.abs({0})", sp.Abs(_A)),
    "sign": Operation("np.sign({0})", sp.S.Zero),
    "sin": Operation("np.sin({0})", sp.sin(_A)),
    "cos": Operation("np.cos({0})", sp.cos(_A)),
    "tan": Operation("np.tan({0})", sp.tan(_A)),
    "asin": Operation("np.arcsin({0})", sp.asin(_A)),
    "acos": Operation("np.arccos({0})", sp.acos(_A)),
    "atan": Operation("np.arctan({0})", sp.atan(_A)),
    "asinh": Operation("np.arcsinh({0})"),
    "hypot": Operation("np.hypot({0}, {1})"),
    "erf": Operation("special.erf({0})", sp.erf(_A)),
    "erfc": Operation("special.erfc({0})", sp.erfc(_A)),
    "erfinv": Operation("special.erfinv({0})"),
    "erfcinv": Operation("special.erfcinv({0})"),
    "gamma": Operation("special.gamma({0})", sp.gamma(_A)),
    "loggamma": Operation("special.gammaln({0})", sp.loggamma(_A)),
    "polygamma": Operation("_polygamma({0}, {1})", sp.polygamma(_A, _B)),
    "besseli": Operation("special.iv({0}, {1})", sp.besseli(_A, _B)),
    "besselk": Operation("special.kv({0}, {1})", sp.besselk(_A, _B)),
    # Rounding can take the argument just past the branch point, -1/e.
    "LambertW": Operation("special.lambertw(np.maximum({0}, -0.3678794411714423)).real"),
    "log_gamma_kernel": Operation("_log_gamma_kernel({0}, {1}, {2})", _A * _C - _B - sp.loggamma(_A)),
    "total": Operation("total({0})"),
    "dot": Operation("dot({0}, {1})"),
    "frozen": Operation("np.positive({0})"),
    "rule_nodes": Operation("_rule_nodes({0})"),
    "rule_weights": Operation("_rule_weights({0})"),
    "rule_sum": Operation("np.sum({0}, axis=0)"),
    "less": Operation("{0} < {1}"),
    "where": Operation("np.where({0}, {1}, {2})"),
    "maximum": Operation("np.maximum({0}, {1})"),
    "minimum": Operation("np.minimum({0}, {1})"),
    "fmin": Operation("np.fmin({0}, {1})"),
    "log1p_product": Operation("_log1p_product({0}, {1})", sp.log(1 + _A * _B)),
    "softplus": Operation("_softplus({0})"),
    "log_softplus": Operation("_log_softplus({0})"),
    "log_rise": Operation("_log_rise({0})"),
    "log1mexp": Operation("_log1mexp({0})"),
    "gamma_rise": Operation("_gamma_rise({0}, {1}, {2})"),
    "log_decay": Operation("_log_decay({0})"),
    "log_decay_slopes": Operation("_log_decay_slopes({0})"),
    "log_gamma_decay": Operation("_log_gamma_decay({0}, {1})"),
    "log_erfc": Operation("_log_erfc({0})"),
    "log_erfcx": Operation("_log_erfcx({0})"),
    "log_erfcx_slopes": Operation("_log_erfcx_slopes({0})"),
    "log_beta": Operation("special.betaln({0}, {1})"),
    "log_beta_slopes": Operation("_log_beta_slopes({0}, {1})"),
    "gamma_switch": Operation("_gamma_switch({0})"),
    "gamma_tail": Operation("_gamma_tail({0}, {1}, {2}, slopes=False)"),
    "gamma_tail_slopes": Operation("_gamma_tail({0}, {1}, {2}, slopes=True)"),
    "beta_fraction": Operation("_beta_fraction({0}, {1}, {2}, slopes=False)"),
    "beta_fraction_slopes": Operation("_beta_fraction({0}, {1}, {2}, slopes=True)"),
    "lambert_guess": Operation("_lambert_guess({0}, {1})"),
}


def number(expression: sp.Expr) -> Fraction:
    """A SymPy number, rounded by mpmath so that every machine gets the same digits."""
    if expression.is_Rational:
        return Fraction(expression.p, expression.q)
    try:
        return Fraction(float(expression.evalf(30)))
    except (OverflowError, TypeError, ValueError):
        raise Unsupported(f"the number {expression} is not a real number that float64 can hold") from None


def as_written(graph: Graph, expression: sp.Expr, known: Mapping[sp.Expr, Node]) -> Node:
    """The node of a plain expression, with no rewriting."""
    if expression in known:
        return known[expression]
    if expression.is_number:
        return graph.of(number(expression))
    if isinstance(expression, sp.DiracDelta):
        return graph.of(0)
    name = type(expression).__name__
    if not (expression.is_Add or expression.is_Mul or expression.is_Pow or name in OPERATIONS):
        raise Unsupported(_missing(expression))
    args = [as_written(graph, argument, known) for argument in expression.args]
    if expression.is_Add:
        return graph.sum(args)
    if expression.is_Mul:
        return multiplied(args[0], args[1:])
    if expression.is_Pow and expression.exp.is_Rational:
        return graph.power(args[0], args[1].detail)
    if expression.is_Pow:
        return graph.call("exp", args[1] * as_written(graph, sp.log(expression.base, evaluate=False), known))
    if name == "LambertW" and len(args) == 2:
        raise Unsupported("only the principal branch of LambertW can stand in a formula")
    return graph.call(name, *args)


def multiplied(node: Node, factors: list[Node]) -> Node:
    for factor in factors:
        node = node * factor
    return node


def _missing(expression: sp.Expr) -> str:
    if isinstance(expression, sp.Derivative | sp.Subs):
        name = min(type(call).__name__ for call in expression.atoms(sp.Function))
        return f"{name} has no derivative in this argument that NumPy can evaluate"
    return f"NumPy and SciPy cannot evaluate {type(expression).__name__} at these arguments"
