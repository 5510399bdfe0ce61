"""The mathematical sections of a report. Each passage comes with the claims that cover its formulas."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp

from derive._checker.clock import within
from derive._mathematics.formulas import display
from derive._mathematics.formulas.display import NamedDerivative
from derive._mathematics.formulas.formulas import (
    LOGLIK,
    Equation,
    as_given,
    cure_symbol,
    density_symbol,
    distribution,
    quantile_steps,
    row_derivatives,
    tail_symbol,
)
from derive._mathematics.formulas.quantile import Q
from derive._mathematics.formulas.removable import removable_zeros
from derive._mathematics.multiprecision.nodes import Coefficient
from derive._mathematics.properties.counts import pmf_of
from derive._mathematics.properties.extremes import moment_given_count
from derive._model.binders import LazyIntegral, has_binders
from derive._model.definition import Definition
from derive._model.parts import COUNT, Compounder, Cure, Parameter, SymbolicModel, Transform, U
from derive._papers.write.abbreviations import Abbreviations
from derive._papers.write.blocks import Block, Heading, MathBlock, paragraph, support

_SYMPY_SECONDS = 5.0
_ORDER = sp.Symbol("_r", positive=True, integer=True)
_ROWS = {"exact": ("logpdf", "observed at"), "right": ("logsf", "right-censored at")}


class StatedFormula(NamedTuple):
    """A formula of a report, as a claim for the checker.

    `quantity` is text for the checker, and `where` defines the names in `formula`. `given` is its condition.
    """

    label: str
    quantity: str
    formula: sp.Expr
    where: Sequence[Equation] = ()
    given: str = ""


class Passage(NamedTuple):
    """Blocks that are printed only if all the claims hold. Otherwise the report names `topic` as left out."""

    topic: str
    blocks: list[Block]
    claims: list[StatedFormula]


class Mathematics:
    def __init__(self, model: SymbolicModel) -> None:
        self.model = model
        self.abbreviated = Abbreviations(model.names).apply
        (self.steps,) = self.abbreviated(list(distribution(model)))
        self.density = density_symbol(len(model.maps), model)
        self.x = self.text(model.variable)

    def text(self, expression: sp.Expr) -> str:
        return display.text(expression, self.model.names)

    def passages(self) -> Iterator[Heading | Passage]:
        yield Heading("Distribution")
        yield self.distribution()
        yield from [self.cure_fraction(self.model.cure)] if self.model.cure else ()
        yield self.quantile()
        if self.model.maps and (limits := list(self.limiting_cases(self.model.maps[-1]))):
            yield Heading("Limiting cases")
            yield from limits
        yield Heading("Series and moments" if self.count else "Moments")
        yield from self.series(self.count) if self.count else [self.moment_integral()]
        yield Heading("Likelihood")
        yield self.likelihood()

    @property
    def count(self) -> Compounder | None:
        last = self.model.parts[-1]
        return last if isinstance(last, Compounder) else None

    def distribution(self) -> Passage:
        model, last = self.model, len(self.model.maps)
        density, hazard = self.density, self.steps[-1].name
        names = {"cdf": tail_symbol("cdf", last, model), "sf": tail_symbol("survival", last, model)}
        names |= {"pdf": density, "hazard": hazard}
        text = paragraph(
            "For", model.variable, "in", *support(model.support), ", the cdf", names["cdf"],
            ", survival function", names["sf"], ", density", density, "and hazard", hazard, "are as follows.",
            "An index counts the parts, from 0 for the baseline." if model.maps else "",
        )  # fmt: skip
        claims = [
            StatedFormula(name, f"{name}({self.x})", symbol, self.steps) for name, symbol in names.items()
        ]
        blocks: list[Block] = [text, MathBlock(list(map(as_given, self.steps)))]
        for symbol in (each for part in model.parts for each in removable_zeros(part, model)):
            blocks.append(paragraph("At", sp.Eq(symbol, 0, evaluate=False), "the limit is meant."))
        return Passage("the distribution functions", blocks, claims)

    def cure_fraction(self, count: Cure) -> Passage:
        more = "A defective baseline may add to them." * self.model.baseline.defective
        text = paragraph("The units whose count is 0 never fail.", more, "Their share is")
        equation = Equation(cure_symbol(self.model), count.at_zero)
        claim = StatedFormula("cure fraction", "pgf(0)" if more else "sf(inf)", count.at_zero)
        return Passage("the cure fraction", [text, MathBlock([equation])], [claim])

    def quantile(self) -> Passage:
        steps = quantile_steps(self.model)
        if isinstance(steps, str):
            note = f"No closed form was found for the inverse of {steps}. The module finds it numerically."
            return Passage("the quantile", [paragraph(note)], [])
        (steps,) = self.abbreviated(steps)
        text = paragraph(
            "The quantile", self.model.variable, "at the probability", Q, "follows from undoing each part:"
        )
        blocks: list[Block] = [text, MathBlock(steps)]
        q, given = self.text(Q), ""
        if self.model.defective:
            given = f"{q} < cdf(inf)"
            blocks.append(paragraph("The quantile is infinite if the cdf levels off below", Q, "."))
        claim = StatedFormula("quantile", f"quantile({q})", steps[-1].value, steps[:-1], given)
        return Passage("the quantile", blocks, [claim])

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
                label = f"limit at {parameter.name} = {self.text(value)}"
                formula = limit.xreplace({U: before})
                claim = StatedFormula(label, quantity, formula, self.steps)
                yield Passage(f"the {label}", [text, MathBlock([Equation(after, formula)])], [claim])

    def series(self, count: Compounder) -> Iterator[Passage]:
        model, last = self.model, len(self.model.maps)
        u, x = tail_symbol(count.tail, last - 1, model), model.variable
        chance = sp.Function("pmf")(COUNT)
        yield self._pmf(count, chance, u)

        given_count = COUNT * density_symbol(last - 1, model) * u ** (COUNT - 1)
        mixture = sp.Sum(chance * given_count, (COUNT, 1, sp.oo))
        which = "maximum" if count.tail == "cdf" else "minimum"
        text = paragraph(f"The density is a mixture of those of the {which} of", COUNT, "lifetimes:")
        claim = StatedFormula("mixture", f"pdf({self.x})", mixture, self.steps)
        yield Passage("the mixture series", [text, MathBlock([Equation(self.density, mixture)])], [claim])

        moment = moment_given_count(Definition(model).stages[-2][count.tail], x, model.support, _ORDER)
        moment = self._moment_against(given_count) if moment is None else sp.expand_power_base(moment)
        yield self._moments(sp.Sum(chance * moment, (COUNT, 1, sp.oo)))

    def _pmf(self, count: Compounder, chance: sp.Expr, u: sp.Symbol) -> Passage:
        opening = ("The probability", chance, "that the count equals", COUNT, "= 1, 2, ... is")
        pmf = _attempt(partial(_closed_pmf, count))
        if pmf is None:
            tail = tail_symbol(count.tail, len(self.model.maps), self.model)
            text = paragraph(*opening, "the coefficient of", u**COUNT, "in the power series of", tail, ".")
            return Passage("the pmf", [text], [])
        blocks: list[Block] = [paragraph(*opening), MathBlock([Equation(chance, pmf)])]
        if rising := sorted(pmf.atoms(sp.RisingFactorial), key=sp.default_sort_key):
            blocks.append(paragraph("Here", rising[0], "is the rising factorial."))
        return Passage("the pmf", blocks, [StatedFormula("pmf", f"pmf({self.text(COUNT)})", pmf)])

    def moment_integral(self) -> Passage:
        return self._moments(self._moment_against(self.density))

    def _moment_against(self, density: sp.Expr) -> sp.Expr:
        return LazyIntegral(
            self.model.variable**_ORDER * density, (self.model.variable, *self.model.support.ends)
        )

    def _moments(self, formula: sp.Expr) -> Passage:
        name = sp.Function("E")(sp.Symbol("_X") ** _ORDER)
        text, quantity = "Where they exist, the moments are", f"moment({self.text(_ORDER)})"
        if self.model.defective:
            text = (
                "No moment exists if some lifetimes are infinite. Where it exists, the part that the finite "
                "ones contribute is as follows. Divided by their share, it is the moment of those who fail."
            )
            name = sp.Function("m")(_ORDER)
            quantity = f"incomplete_moment({self.text(_ORDER)}, inf)"
        # The checker cannot take the limit of 0/0 under both a sum and an integral.
        zeros = {each for part in self.model.parts for each in removable_zeros(part, self.model)}
        given = f"{self.text(sp.Mul(*zeros))} != 0" if zeros and formula.has(sp.Sum) else ""
        claim = StatedFormula("moments", quantity, formula, self.steps, given)
        return Passage("the moments", [paragraph(text), MathBlock([Equation(name, formula)])], [claim])

    def likelihood(self) -> Passage:
        x = self.model.variable
        tails = [each for each in row_derivatives(self.model, "exact") if not each.name.has(LOGLIK)]
        rows = [[each for each in row_derivatives(self.model, row) if each.name.has(LOGLIK)] for row in _ROWS]
        tails, *rows = self.abbreviated(tails, *rows)
        shared = [each for group in (tails, *rows) for each in group if not each.name.has(LOGLIK)]
        blocks = _tails_shown(tails)
        claims = []
        for (row, (function, what)), equations in zip(_ROWS.items(), rows, strict=True):
            meaning = "to the log-likelihood, and its derivatives to the score and the Hessian."
            blocks += [paragraph(f"A value {what}", x, "adds", LOGLIK, meaning), MathBlock(equations)]
            for name in (each.name for each in equations if each.name.has(LOGLIK)):
                quantity = f"{function}({self.x})"
                for parameter in name.args[1:]:
                    quantity = f"Derivative({quantity}, {parameter})"
                claims.append(
                    StatedFormula(f"{row} row, {self.text(name)}", quantity, name, [*shared, *equations])
                )
        return Passage("the likelihood", blocks, claims)


def _tails_shown(tails: list[Equation]) -> list[Block]:
    shown = [each for each in tails if not _is_of_a_complement(each, tails)]
    text = paragraph(
        "The likelihood is built on these tails and their derivatives.",
        "A cdf and its survival function have derivatives of opposite sign." * (shown != tails),
    )
    return [text, MathBlock(list(map(as_given, shown)))] if shown else []


def _is_of_a_complement(equation: Equation, tails: list[Equation]) -> bool:
    name, opposite = equation.name, -equation.value
    return isinstance(opposite, NamedDerivative) and Equation(name.args[0], 1 - opposite.args[0]) in tails


def _closed_pmf(count: Compounder) -> sp.Expr | None:
    pmf = pmf_of(count)
    if pmf.has(Coefficient):
        return None
    if has_binders(pmf):
        return pmf
    pmf = sp.powsimp(min(pmf, sp.factor(pmf), key=sp.count_ops), combine="exp")
    # Factoring writes 1 - p as -(p - 1).
    differences = [each for each in pmf.args if each.is_Add and any(map(display.is_subtracted, each.args))]
    return -pmf / differences[0] * -differences[0] if display.is_subtracted(pmf) and differences else pmf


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
    if has_binders(formula):
        return None
    # SymPy must know that u is below 1.
    odds = sp.Dummy(positive=True)
    limit = sp.limit(formula.xreplace({U: 1 / (1 + odds)}), parameter.symbol, value, "+" if side > 0 else "-")
    if limit.has(sp.Limit, sp.oo, sp.nan, sp.zoo, sp.sign):
        return None
    return sp.simplify(limit.xreplace({odds: 1 / U - 1}))
