"""The formula that the model itself gives for a claim's quantity, to show beside a refutation."""

import contextlib

import sympy as sp

from derive._properties.numeric import nodes
from derive._properties.numeric.algebra import log_slope
from derive._symbolic.quantile import Q, quantile
from derive._verify.clock import within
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
    forms = [quantity]
    # Whatever stops SymPy here, the untidy formula is just as right.
    with contextlib.suppress(Exception):
        within(_SECONDS, lambda: _tidy(statement, forms))
    return notation(min(forms, key=sp.count_ops), reserved, sizes)


def _tidy(statement: Statement, forms: list[sp.Expr]) -> None:
    """Add other forms of the first, the quickest to find first."""
    quantity, quantities = forms[0], statement.general.quantities
    if quantities and quantity.has(nodes.Root) and not quantities.definition.cdf.has(Unknown):
        closed = quantile(quantities.model)
        if closed is not None:
            quantity = quantity.xreplace(
                {root: closed.xreplace({Q: q}) for root, q in quantities.levels.items()}
            )
            forms[0] = quantity
    if not quantity.has(sp.Integral, sp.Sum, nodes.Binder, sp.Piecewise):
        forms.append(sp.factor_terms(sp.together(quantity)))
        forms.append(sp.powsimp(sp.factor(quantity)))
