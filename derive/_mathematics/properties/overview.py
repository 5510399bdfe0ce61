"""The table of properties that `derive describe` prints."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import sympy as sp
from mpmath import mp

from derive._mathematics.formulas import display
from derive._mathematics.multiprecision.ball import Number
from derive._mathematics.multiprecision.failures import DoesNotExist, Unresolved
from derive._mathematics.multiprecision.nodes import Coefficient
from derive._mathematics.properties.quantities import Quantities
from derive._mathematics.properties.values import Properties
from derive._model.parts import COUNT, Compounder, SymbolicModel

CHECKED_BY_SERIES = ("mean()", "moment(2)", "moment(3)", "moment(4)", "shannon()", "renyi(1/2)", "renyi(2)")


@dataclass(frozen=True)
class PropertyValue:
    """`status` is "value", "does not exist" or "out of reach". `series` tells how the cross-check went."""

    quantity: str
    status: str
    text: str
    value: Number | None = None
    series: str | None = None

    def as_json(self) -> dict[str, Any]:
        value = float(self.value) if self.value is not None and math.isfinite(self.value) else None
        always = {"quantity": self.quantity, "status": self.status, "value": value, "text": self.text}
        return always | ({"series": self.series} if self.series else {})


def usual_quantities(model: SymbolicModel) -> dict[str, list[str]]:
    """One example of every kind of property, under headings."""
    ends = [display.text(end) for end in model.support.ends]
    names = [parameter.name for parameter in model.parameters]
    # A defective model's median may be infinite, so its examples take that of the finite lifetimes.
    middle = "quantile(cdf(inf)/2)" if model.defective else "median()"
    failing = ["sf(inf)", middle, "incomplete_moment(1, inf)/cdf(inf)"]
    sections = {
        "Cure fraction, and the median and the mean of those who fail": failing if model.defective else [],
        "Location and shape": [
            *("mean()", "median()", "mode()", "variance()", "skewness()", "kurtosis()"),
            *("quantile(0.25)", "quantile(0.75)", "mean_deviation()", "median_deviation()"),
        ],
        "Moments": [
            *(f"moment({r})" for r in (2, 3, 4)),
            *(f"{kind}({r})" for kind in ("central_moment", "cumulant") for r in (3, 4)),
            *("mgf(-1)", "mgf(0.1)", f"incomplete_moment(1, {middle})", f"conditional_moment(1, {middle})"),
            *("lorenz(0.5)", "bonferroni(0.5)"),
        ],
        "Hazard and residual life": [
            *("hazard_shape()", *(f"hazard({end})" for end in ends)),
            *(f"mean_residual_life({middle})", f"residual_moment(2, {middle})"),
            *(f"mean_inactivity_time({middle})", f"reversed_residual_moment(2, {middle})"),
        ],
        "Order statistics of 5": [
            *("order_moment(1, 1, 5)", "order_moment(1, 5, 5)"),
            *(f"order_pdf({middle}, 3, 5)", f"order_cdf({middle}, 1, 5)"),
        ],
        "Entropy": ["shannon()", "renyi(1/2)", "renyi(2)"],
        "Fisher information": [f"fisher({p}, {q})" for p, q in combinations_with_replacement(names, 2)],
        "The count": [f"pmf({n})" for n in range(0 if model.cure else 1, 4)] if has_count(model) else [],
    }
    return {heading: quantities for heading, quantities in sections.items() if quantities}


def has_count(model: SymbolicModel) -> bool:
    return any(isinstance(step, Compounder) for step in model.maps)


def moment_series(model: SymbolicModel) -> str:
    """The series for the rth moment, as a formula that a claim would accept."""
    taken = model.names
    r = sp.Symbol(display.free_name("r", taken), positive=True)
    series = Quantities(model, series=True).moment(r)
    pmf = {each: sp.Function("pmf")(COUNT) for each in series.atoms(Coefficient)}
    plain = {each: sp.Symbol(display.free_name(each.name[1:], taken)) for each in (COUNT, model.variable)}
    return f"moment({r}) = {display.text(series.xreplace(pmf).xreplace(plain))}"


def rows(
    properties: Properties, quantities: Sequence[str], digits: int, series: Sequence[str] = ()
) -> Iterator[PropertyValue]:
    """Those quantities that are in `series` are summed as series too."""
    for quantity in quantities:
        try:
            if quantity == "hazard_shape()":
                yield PropertyValue(quantity, "value", properties.hazard_shape())
                continue
            value = properties.evaluate(quantity)
        except (DoesNotExist, Unresolved) as failure:
            status = "does not exist" if isinstance(failure, DoesNotExist) else "out of reach"
            reason = str(failure).removeprefix(quantity).removeprefix(" is").strip(" .")
            yield PropertyValue(quantity, status, reason)
            continue
        text = mp.nstr(value, digits).replace("+inf", "inf")
        check = _by_series(properties, quantity, digits) if quantity in series else None
        yield PropertyValue(quantity, "value", text, value, check)


def _by_series(properties: Properties, quantity: str, digits: int) -> str:
    try:
        properties.evaluate(quantity, series=True)
    except (DoesNotExist, Unresolved) as failure:
        return str(failure).rstrip(".")
    return f"series agrees to {digits} digits"
