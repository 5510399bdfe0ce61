"""The mathematical sections of a report. Each passage comes with the claims that cover its formulas."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp

from derive._report.blocks import Block, Formulas, Heading, interval, paragraph
from derive._spec.parts import COUNT, Compounder, Model, Parameter, Transform, U
from derive._symbolic import display
from derive._symbolic.display import Slope
from derive._symbolic.formulas import (
    LOGLIK,
    Equation,
    distribution,
    quantile_steps,
    row_derivatives,
    tail_symbol,
)
from derive._symbolic.quantile import Q
from derive._verify.clock import within

_SYMPY_SECONDS = 5.0
_ORDER = sp.Symbol("_r", positive=True, integer=True)


class Claim(NamedTuple):
    """`quantity` is text for the checker, and `where` defines the names in `formula`."""

    label: str
    quantity: str
    formula: sp.Expr
    where: Sequence[Equation] = ()


class Passage(NamedTuple):
    """Blocks that are printed only if all the claims hold. Otherwise the report names `topic` as left out."""

    topic: str
    blocks: list[Block]
    claims: list[Claim]


class Mathematics:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.steps = list(distribution(model))
        self.x = self.text(model.variable)

    def text(self, expression: sp.Expr) -> str:
        return display.text(expression, self.model.names)

    def passages(self) -> Iterator[Heading | Passage]:
        yield Heading("Distribution")
        yield self.distribution()
        yield self.quantile()
        if self.model.maps and (limits := list(self.limiting_cases(self.model.maps[-1]))):
            yield Heading("Limiting cases")
            yield from limits
        yield Heading("Series and moments" if self.count else "Moments")
        yield from self.series(self.count) if self.count else [self.moment_integral()]
        yield Heading("Likelihood")
        yield self.likelihood("exact", "logpdf", "observed at")
        yield self.likelihood("right", "logsf", "right-censored at")

    @property
    def count(self) -> Compounder | None:
        last = self.model.parts[-1]
        return last if isinstance(last, Compounder) else None

    def distribution(self) -> Passage:
        model, last = self.model, len(self.model.maps)
        (density, _), (hazard, _) = self.steps[-2:]
        names = {"cdf": tail_symbol("cdf", last, model), "sf": tail_symbol("survival", last, model)}
        names |= {"pdf": density, "hazard": hazard}
        text = paragraph(
            "For", model.variable, "in", interval(model.support), ", the cdf", names["cdf"],
            ", survival function", names["sf"], ", density", density, "and hazard", hazard, "are as follows.",
            "An index counts the parts, from 0 for the baseline." if model.maps else "",
        )  # fmt: skip
        claims = [Claim(name, f"{name}({self.x})", symbol, self.steps) for name, symbol in names.items()]
        return Passage("the distribution functions", [text, Formulas(self.steps)], claims)

    def quantile(self) -> Passage:
        steps = quantile_steps(self.model)
        if isinstance(steps, str):
            note = f"No closed form was found for the inverse of {steps}. The module finds it numerically."
            return Passage("the quantile", [paragraph(note)], [])
        text = paragraph(
            "The quantile", self.model.variable, "at the probability", Q, "follows from undoing each part:"
        )
        claim = Claim("quantile", f"quantile({self.text(Q)})", steps[-1].value, steps[:-1])
        return Passage("the quantile", [text, Formulas(steps)], [claim])

    def limiting_cases(self, step: Transform) -> Iterator[Passage]:
        """Where the last map has a simpler limit at an end of an interval, or does nothing at 0 or 1."""
        model, last = self.model, len(self.model.maps)
        earlier = set().union(*(model.arguments_of(part) for part in model.parts[:-1]))
        before, after = (tail_symbol(step.tail, place, model) for place in (last - 1, last))
        for parameter in (each for each in model.arguments_of(step) if each not in earlier):
            for value, side in _places(parameter):
                limit = _attempt(partial(_limit, step.formula, parameter, value, side))
                if limit is None or not limit.has(U) or (value not in parameter.interval.ends and limit != U):
                    continue
                meaning = f", the model loses its part {step.name}:" if limit == U else ":"
                text = paragraph("As", parameter.symbol, "tends to", value, meaning)
                tail = f"{'cdf' if step.tail == 'cdf' else 'sf'}({self.x})"
                quantity = f"Limit({tail}, {parameter.name}, {self.text(value)}, {side})"
                label, formula = (
                    f"limit at {parameter.name} = {self.text(value)}",
                    limit.xreplace({U: before}),
                )
                claim = Claim(label, quantity, formula, self.steps)
                yield Passage(f"the {label}", [text, Formulas([Equation(after, formula)])], [claim])

    def series(self, count: Compounder) -> Iterator[Passage]:
        model, last = self.model, len(self.model.maps)
        u, density = tail_symbol(count.tail, last - 1, model), self.steps[-2].name
        (before,) = [
            name for name, _ in self.steps if name.name == display.free_name(f"f_{last - 1}", model.names)
        ]
        chance, n = sp.Function("pmf")(COUNT), self.text(COUNT)
        pmf = count.pmf if count.pmf is not None else _attempt(lambda: _coefficients(count.formula))
        which = "maximum" if count.tail == "cdf" else "minimum"
        if pmf is not None:
            text = paragraph("The probability that the count equals", COUNT, "= 1, 2, ... is")
            yield Passage(
                "the pmf", [text, Formulas([Equation(chance, pmf)])], [Claim("pmf", f"pmf({n})", pmf)]
            )

        given_count = COUNT * before * u ** (COUNT - 1)
        mixture = sp.Sum(chance * given_count, (COUNT, 1, sp.oo))
        text = paragraph(
            f"The density is a mixture of those of the {which} of",
            COUNT,
            "lifetimes, with the count's pmf as weights:",
        )
        claim = Claim("mixture", f"pdf({self.x})", mixture, self.steps)
        yield Passage("the mixture series", [text, Formulas([Equation(density, mixture)])], [claim])

        closed = _attempt(lambda: self._moment_of_minimum(count))
        integral = sp.Integral(model.variable**_ORDER * given_count, (model.variable, *model.support.ends))
        yield self._moments(sp.Sum(chance * (integral if closed is None else closed), (COUNT, 1, sp.oo)))

    def _moment_of_minimum(self, count: Compounder) -> sp.Expr | None:
        baseline, x = self.model.baseline, self.model.variable
        if (
            len(self.model.maps) > 1
            or {count.tail, baseline.tail} != {"survival"}
            or baseline.support.ends != (0, sp.oo)
        ):
            return None
        power = sp.powdenest(baseline.formula**COUNT, force=True)
        found = sp.integrate(_ORDER * x ** (_ORDER - 1) * power, (x, 0, sp.oo), meijerg=True)
        if found.has(sp.Integral, sp.Piecewise, sp.meijerg, sp.hyper):
            return None
        return sp.powsimp(sp.gammasimp(found).replace(sp.Pow, lambda base, power: base ** sp.expand(power)))

    def moment_integral(self) -> Passage:
        x = self.model.variable
        return self._moments(sp.Integral(x**_ORDER * self.steps[-2].name, (x, *self.model.support.ends)))

    def _moments(self, formula: sp.Expr) -> Passage:
        name = sp.Function("E")(sp.Symbol("_X") ** _ORDER)
        blocks: list[Block] = [
            paragraph("Where they exist, the moments are"),
            Formulas([Equation(name, formula)]),
        ]
        return Passage(
            "the moments", blocks, [Claim("moments", f"moment({self.text(_ORDER)})", formula, self.steps)]
        )

    def likelihood(self, row: str, function: str, what: str) -> Passage:
        equations = row_derivatives(self.model, row)
        claims = []
        for name, _ in equations:
            if name == LOGLIK or (isinstance(name, Slope) and name.args[0] == LOGLIK):
                quantity = f"{function}({self.x})"
                for parameter in name.args[1:]:
                    quantity = f"Derivative({quantity}, {parameter})"
                claims.append(Claim(f"{row} row, {self.text(name)}", quantity, name, equations))
        text = paragraph(
            f"A value {what}", self.model.variable, "adds", LOGLIK,
            "to the log-likelihood, and the derivatives below to the score and the Hessian.",
        )  # fmt: skip
        shown = equations
        if row != "exact":
            known = set(row_derivatives(self.model, "exact"))
            shown = [each for each in equations if each not in known or each.name.has(LOGLIK)]
        return Passage(f"the likelihood of a value {what} x", [text, Formulas(shown)], claims)


def _attempt(work: Callable[[], sp.Expr | None]) -> sp.Expr | None:
    """A closed form is a nicety, so whatever stops SymPy from finding one is no error."""
    try:
        return within(_SYMPY_SECONDS, work)
    except Exception:
        return None


def _places(parameter: Parameter) -> Iterator[tuple[sp.Expr, int]]:
    """Values to approach, each with the side from which."""
    if not parameter.interval.whole:
        lower, upper = parameter.interval.ends
        yield from ((lower, 1), (upper, -1))
        yield from ((sp.Integer(value), 1) for value in (0, 1) if lower < value < upper)


def _limit(formula: sp.Expr, parameter: Parameter, value: sp.Expr, side: int) -> sp.Expr | None:
    # SymPy must know that u is below 1.
    odds = sp.Dummy(positive=True)
    limit = sp.limit(formula.xreplace({U: 1 / (1 + odds)}), parameter.symbol, value, "+" if side > 0 else "-")
    if limit.has(sp.Limit, sp.oo, sp.nan, sp.zoo, sp.sign):
        return None
    return sp.simplify(limit.xreplace({odds: 1 / U - 1}))


def _coefficients(pgf: sp.Expr) -> sp.Expr | None:
    """The coefficient of u^n for n >= 1, where one formula gives all."""
    if pgf.is_rational_function(U):
        terms = [sp.factor(term) for term in sp.Add.make_args(sp.apart(pgf, U)) if term.has(U)]
        return sp.factor(sp.Add(*map(_coefficient_of_power, terms)))
    constant, varying = sp.factor_terms(pgf).as_independent(U, as_Add=False)
    varying = varying.as_independent(U, as_Add=True)[1]
    if isinstance(varying, sp.exp | sp.log) and not varying.args[0].diff(U).has(U):
        start, slope = varying.args[0].subs(U, 0), varying.args[0].diff(U)
        if isinstance(varying, sp.exp):
            return constant * sp.exp(start) * slope**COUNT / sp.factorial(COUNT)
        return -constant * (-slope / start) ** COUNT / COUNT
    return constant * _coefficient_of_power(varying)


def _coefficient_of_power(term: sp.Expr) -> sp.Expr:
    """Of c (a + b u)^k, by the binomial series."""
    constant, varying = term.as_independent(U, as_Add=False)
    base, power = varying.as_base_exp()
    start, slope = base.subs(U, 0), base.diff(U)
    if slope.has(U) or power.has(U) or start == 0:
        raise ValueError("not a power of a linear function")
    if power.is_Integer and power < 0:
        return (
            constant
            * start**power
            * sp.expand_func(sp.binomial(COUNT - power - 1, -power - 1))
            * sp.factor(-slope / start) ** COUNT
        )
    return constant * start**power * sp.binomial(power, COUNT) * (slope / start) ** COUNT
