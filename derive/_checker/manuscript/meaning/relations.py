"""Displays that are no plain identities: equations to be solved, estimates, limits and inequalities."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from derive._checker.manuscript.meaning.chances import settled
from derive._checker.manuscript.meaning.claiming import Unclaimed, claim_keys
from derive._checker.manuscript.meaning.symbols import PaperScope
from derive._model.latex.lexemes import flat
from derive._model.latex.nesting import everything_in, split_at
from derive._model.latex.trees import call, filled, operation
from derive._model.syntax import FormulaError, Name, parse
from derive._model.writing import write

if TYPE_CHECKING:
    from derive._checker.manuscript.meaning.equations import EquationReader


_ESTIMATING = re.compile(r"(?:likelihood|normal|score|estimating) equations?|scores?\b|\bmles?\b|likelihood")


def is_a_score_equation(equation: EquationReader) -> bool:
    """Such as n/a = the sum of x_i, in which no quantity of the model stands."""
    text = flat(equation.clause.lexemes)
    is_bare = not re.search(r"partial|(?<![a-z])(ell|l)\b|[LEUFS]", text) and re.search(
        r"sum_[ij]=1\^n", text
    )
    return bool(is_bare and re.search(r"^(frac)?n|^sum", text))


def set_to_zero(equation: EquationReader, scope: PaperScope) -> dict[str, Any]:
    """An expression that is set to zero: a score, or the equation of the mode."""
    side, words = (
        equation.clause.sides[0],
        equation.glossary.story.text(equation.glossary.story.section(equation.clause.at)),
    )
    if any(each.is_mark("partial") for each in everything_in(side)) or equation.namings:
        raise Unclaimed("an equation to be solved")
    formula = settled(scope.read(side), scope)
    if not equation.is_zero:
        formula = operation("+", formula, operation("neg", scope.read(equation.clause.sides[1])))
    scope.doubts.append("it is an equation to be solved, which may have been rearranged")
    if scope.law and scope.law.parameters and "total(" in write(formula) and _ESTIMATING.search(words):
        options = [f"{sign}score({name})" for sign in ("", "-") for name in scope.law.parameters]
        return claim_keys(
            scope, equation.clause, parse(options[scope.choices.pick("score", len(options))]), formula
        )
    unknown = [name for name in scope.open_names(formula) if name not in scope.free]
    if len(unknown) != 1 or not re.search(r"\bmod(e|es|al)\b", words):
        raise FormulaError("it is an equation to be solved, and the text does not say by what.")
    keys = claim_keys(scope, equation.clause, call("pdf", Name(unknown[0], 0)), formula)
    return keys | {"quantity": "mode()", "formula": f"{keys['formula']} = 0", "given": []}


def estimate(equation: EquationReader, scope: PaperScope) -> dict[str, Any]:
    assert equation.naming
    name = scope.spelling(
        equation.naming.head.glyph._replace(stem=equation.naming.head.stem.removesuffix("hat"))
    )
    formula = scope.read(equation.explicit[-1])
    if name not in scope.free or name in scope.open_names(formula) or "total(" not in write(formula):
        raise FormulaError("an estimate is checked only if it solves a score equation in closed form.")
    scope.doubts.append("it may be another estimate than that of maximum likelihood")
    slope = filled(f"Subs(score({name}), {name}, a) + 1", a=formula)
    return claim_keys(scope, equation.clause, slope, parse("1"))


def limiting(equation: EquationReader, scope: PaperScope) -> dict[str, Any]:
    """F(x) -> G(x), or f(x) ~ g(x), as the sentence says that something tends to a limit."""
    left, right = split_at(equation.clause.lexemes, *equation.clause.relations)
    quantity, formula = equation.written(left, scope, []), settled(scope.read(right), scope)
    sentence = equation.glossary.story.sentence(equation.clause.at)
    names = dict.fromkeys([*scope.open_names(quantity), *(scope.law.parameters if scope.law else ())])
    limits = [
        (name, value[2:])
        for name in names
        if (value := equation.glossary.ranges.value(name, sentence)).startswith("->")
    ]
    if len(limits) != 1:
        raise FormulaError("the text does not say in which limit this holds.")
    if equation.clause.relations == ["sim"]:
        quantity, formula = filled("a/b", a=quantity, b=formula), parse("1")
        scope.doubts.append("it may be meant only up to a constant")
    limit = call("Limit", quantity, Name(limits[0][0], 0), parse(limits[0][1]))
    return claim_keys(scope, equation.clause, limit, formula)


def inequality(equation: EquationReader, scope: PaperScope) -> dict[str, Any]:
    scope.mode = "quantity"
    sides = [
        settled(scope.read(side), scope)
        for side in split_at(equation.clause.lexemes, *equation.clause.relations)
    ]
    scope.doubts.append("an inequality may be a condition, or hold only under one")
    keys = claim_keys(scope, equation.clause, operation("+", *sides), sides[-1])
    marks = ["", *(f" {mark} " for mark in equation.clause.relations)]
    statement = "".join(mark + write(side) for mark, side in zip(marks, sides, strict=True))
    return {key: value for key, value in keys.items() if key not in ("quantity", "formula")} | {
        "statement": statement
    }
