"""What fitting needs to know of a model's parts. This loads SymPy, so a plain fit never imports it."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from derive._spec.parts import Compounder, Model, Part

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: sum(terms),
    "Mul": lambda *factors: math.prod(factors),
    "Pow": np.power,
    "Abs": np.abs,
    "uppergamma": lambda a, x: special.gammaincc(a, x) * special.gamma(a),
    "lowergamma": lambda a, x: special.gammainc(a, x) * special.gamma(a),
    "betainc_regularized": lambda a, b, low, high: special.betainc(a, b, high) - special.betainc(a, b, low),
    "LambertW": lambda z, branch=0: special.lambertw(z, int(branch)).real,
    "besseli": special.iv,
    "besselk": special.kv,
    "binomial": special.binom,
}


def evaluate(expression: sp.Expr, values: Mapping[str, Any]) -> Any:
    """A formula as it stands, in floats, with its symbols given by name; nan for an unknown function.

    It is quicker to start than `lambdify`, and no more accurate: for use well inside the tails only.
    """
    return _evaluator(expression)(values)


@lru_cache(maxsize=4096)
def _evaluator(expression: sp.Expr) -> Callable[[Mapping[str, Any]], Any]:
    if expression.is_Symbol:
        return lambda values: np.asarray(values[expression.name])
    name = type(expression).__name__
    function = _FUNCTIONS.get(name) or getattr(np, name, None) or getattr(special, name, None)
    if expression.is_Atom or function is None:
        number = np.float64(expression if expression.is_Atom else np.nan)
        return lambda _: number
    terms = [_evaluator(term) for term in expression.args]
    return lambda values: function(*[term(values) for term in terms])


def chain_name(parts: Sequence[Part]) -> str:
    """The name of the plain chain of these parts."""
    return "_".join(part.name + ("_max" if is_maximum(part) else "") for part in parts)


def is_maximum(part: Part) -> bool:
    return isinstance(part, Compounder) and part.tail == "cdf"


def chain_arguments(model: Model, parts: Sequence[Part]) -> dict[str, sp.Expr]:
    """The parameters, then constants, of some of a model's parts, in the model's own parameters."""
    known = {argument.name: argument.symbol for argument in model.arguments}
    known |= {replaced.name: value for replaced, value in reversed(model.settings)}
    declared = [
        *(p for part in parts for p in part.parameters),
        *(c for part in parts for c in part.constants),
    ]
    return {argument.name: known[argument.name] for argument in declared}
