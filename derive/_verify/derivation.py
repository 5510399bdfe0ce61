"""The formula that the model itself gives for a claim's quantity, to show beside a refutation."""

import contextlib

import sympy as sp

from derive._properties.numeric import nodes
from derive._properties.numeric.algebra import log_slope
from derive._symbolic.quantile import Q, quantile
from derive._verify.clock import OutOfTime, within
from derive._verify.language.printer import notation
from derive._verify.language.worlds import Unknown
from derive._verify.statement import Statement

_SECONDS = 3


def derived_formula(statement: Statement) -> str:
    """For an equation in the mode, the equation that the mode does satisfy."""
    sides = statement.sides(statement.general)
    quantity = sides.quantity if sides.solution is None else sides.solution
    sizes = (
        {statement.names["n"]: "n"}
        if statement.sample.kinds == ("exact",) and statement.names["n"].is_Symbol
        else {}
    )
    reserved = {*statement.names, *statement.claim.helpers, *statement.claim.at}
    if isinstance(quantity, nodes.Peak) and statement.unknown:
        slope = log_slope(quantity.args[1], quantity.args[0])
        return (
            notation(slope.xreplace({quantity.args[0]: sp.Symbol(statement.unknown)}), reserved, sizes)
            + " = 0"
        )
    with contextlib.suppress(OutOfTime):
        quantity = within(_SECONDS, lambda: _tidied(statement, quantity))
    return notation(quantity, reserved, sizes)


def _tidied(statement: Statement, quantity: sp.Expr) -> sp.Expr:
    quantities = statement.general.quantities
    if quantities and quantity.has(nodes.Root) and not quantities.definition.cdf.has(Unknown):
        closed = quantile(quantities.model)
        if closed is not None:
            quantity = quantity.xreplace(
                {root: closed.xreplace({Q: q}) for root, q in quantities.levels.items()}
            )
    if quantity.has(sp.Integral, sp.Sum, nodes.Binder, sp.Piecewise):
        return quantity
    return min((quantity, sp.factor_terms(sp.together(quantity))), key=sp.count_ops)
