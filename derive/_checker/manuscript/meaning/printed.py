"""Read an equation as one function of a distribution, or as the pmf of a count."""

from __future__ import annotations

import re
from dataclasses import dataclass

from derive._checker.manuscript.meaning.curves import RoughCurve, Support
from derive._checker.manuscript.meaning.laws import CountLaw, Glossary, Law
from derive._checker.manuscript.meaning.naming import Naming
from derive._checker.manuscript.meaning.symbols import PaperScope
from derive._checker.manuscript.text.heads import head_of
from derive._checker.manuscript.text.story import Clause
from derive._model.latex.choices import Choices, every_reading
from derive._model.latex.lexemes import Lexemes, flat
from derive._model.latex.trees import call, operation, product, substituted
from derive._model.syntax import (
    Call,
    FormulaError,
    Name,
    Number,
    Relation,
    Tree,
    is_operation,
    items,
    parse,
    walk,
)
from derive._model.writing import PRIME, children, write


@dataclass(eq=False)
class Printed:
    """An equation that gives one function of a distribution. `curves` are its readings."""

    naming: Naming
    curves: list[RoughCurve]
    names: frozenset[str]
    generic: str
    stated_support: Support | None

    @property
    def role(self) -> str:
        return self.curves[0].role

    @property
    def is_a_series(self) -> bool:
        return any(
            isinstance(each, Call) and each.name.rstrip(PRIME) == "c" for each in walk(self.curves[0].tree)
        )

    def is_of_the_kind_of(self, law: Law) -> bool:
        return bool(law.generic) == bool(self.generic) and law.is_a_series == self.is_a_series

    @property
    def is_closed(self) -> bool:
        return not any(
            isinstance(each, Call) and each.name in ("Sum", "Integral") for each in walk(self.curves[0].tree)
        )


def explicit_readings(
    lexemes: Lexemes, variable: str, clause: Clause, glossary: Glossary
) -> list[tuple[Tree, str]]:
    """Its readings in x and without helpers, each with the letter of an open baseline."""

    def read(choices: Choices) -> tuple[Tree, str]:
        scope = PaperScope(glossary, None, clause.at, choices)
        scope.mode, scope.hidden = "definition", list(glossary.by_clause.get(clause, ()))
        scope.free |= {variable, *(name for each in scope.hidden for name in each.head.signature)} - {""}
        tree = scope.read(lexemes)
        names = scope.open_names(tree)
        if variable not in names and len(own := {"x", "t", "y"} & set(names)) == 1:
            tree, names = (
                substituted(tree, {own.pop(): Name(variable, 0)}),
                [*(set(names) - {"x", "t", "y"}), variable],
            )
        if unknown := [
            name
            for name in names
            if re.fullmatch(r"[fFgGhHQSW](bar|inv)?(_\w+)?", name) and name not in glossary.ranges.stated
        ]:
            raise FormulaError(f"the text does not say what {unknown[0]} is.")
        if variable not in names or (variable != "x" and "x" in names) or any("@" in each for each in names):
            raise FormulaError("it is not a function of its variable alone.")
        return parse(write(substituted(tree, {variable: Name("x", 0)})).replace("'", "\u02b9")), scope.generic

    try:
        return every_reading(read, is_lenient=True).found[:4]
    except FormulaError as fault:
        glossary.rejected[clause] = fault.message
        return []


def parameters_in(tree: Tree, glossary: Glossary) -> frozenset[str]:
    return frozenset(PaperScope(glossary, None, 0, Choices({}, False)).open_names(tree)) - {"x"}


def count_in(clause: Clause, glossary: Glossary) -> CountLaw | None:
    for side in clause.sides[:-1] if clause.is_equation else ():
        said = re.fullmatch(r"P(?:r|rob)?(?:_\w)?[(\[{]([NZMKY])=([a-z])(?:;.*)?[)\]}]", flat(side))
        head = head_of(side)
        variable = (
            said[2] if said else head.variables[0] if head and head.arguments and not head.has_bar else ""
        )
        stated = glossary.ranges.nearest(variable, clause.at)
        is_counted = stated and stated.is_whole and stated.at in glossary.story.sentence(clause.at)
        is_a_pmf = (
            head
            and head.stem in ("p", "P", "f", "g")
            and (is_counted or head.tag in ("N", "Z"))
            and variable in "nzmk"
        )
        if (
            (said or is_a_pmf)
            and variable
            and (readings := explicit_readings(clause.sides[-1], variable, clause, glossary))
        ):
            first = int(stated.ends[0]) if stated and is_counted else 1
            return CountLaw(clause, said[1] if said else variable.upper(), readings[0][0], first)
    return None


def printed_function(glossary: Glossary, naming: Naming) -> Printed | None:
    head, ranges = naming.head, glossary.ranges
    variable = head.variables[0] if head.arguments else "".join(naming.indices)
    if not variable or (head.arguments and naming.indices) or is_given_a_count(naming, glossary):
        return None
    if ranges.is_whole(variable, glossary.story.sentence(naming.at)):
        glossary.rejected[naming.clause] = "the lifetime is discrete, and only continuous ones are checked."
        return None
    readings = explicit_readings(naming.value, variable, naming.clause, glossary)
    if not readings:
        return None
    stated = ranges.nearest(variable, naming.at) if naming.roles[0] != "quantile" else None
    support = (stated.lower or "0", stated.upper or "inf") if stated and not stated.is_whole else None
    trees = [_on_its_support(tree) for tree, _ in readings]
    curves = [RoughCurve(role, tree) for role in naming.roles for tree, _ in trees]
    names = parameters_in(trees[0][0], glossary)
    support = trees[0][1] or support
    is_usable = support and all(
        parameters_in(parse(end), glossary) <= names and "x" not in end.split() for end in support
    )
    return Printed(naming, curves, names, readings[0][1], support if is_usable else None)


def is_given_a_count(naming: Naming, glossary: Glossary) -> str:
    """The variable of the count, in f(x | N = n), F_{X|N=n}(x) or f(x, n); else empty."""
    letters = {each.letter for each in glossary.counts}
    texts = [naming.head.tag.partition("|")[2], *map(flat, (*naming.head.given, *naming.head.arguments[1:2]))]
    for text in texts:
        if (said := re.fullmatch(r"(?:([A-Z])=)?([a-z])", text)) and (said[1] or said[2].upper()) in letters:
            return said[2]
    return ""


def are_akin(first: Printed, second: Printed) -> bool:
    """f goes with F, and not with G. Nor does F_X go with F_Y."""
    heads = first.naming.head, second.naming.head
    letters = {each.stem[0].upper() for each in heads}
    tags = {each.tag for each in heads if each.arguments} - {""}
    return letters != {"F", "G"} and len(tags) < 2


def _on_its_support(tree: Tree) -> tuple[Tree, Support | None]:
    """A formula whose other cases are 0 or 1 is that formula, on the range of its own case."""
    if is_operation(tree, "*") and (step := children(tree)[-1]) and write(step).startswith("Piecewise((1, "):
        value, test = product(children(tree)[:-1]), items(children(step)[0])[1]
        tree = call("Piecewise", operation("tuple", value, test))
    cases = (
        [items(each) for each in tree.arguments]
        if isinstance(tree, Call) and tree.name == "Piecewise"
        else []
    )
    own = [case for case in cases if not isinstance(case[0], Number)]
    if len(own) != 1:
        return tree, None
    value, test = own[0]
    test = test.arguments[0] if isinstance(test, Call) and test.name == "And" else test
    sides = [write(each) for each in test.operands] if isinstance(test, Relation) else []
    if not isinstance(test, Relation) or "x" not in sides:
        return value, None
    sides = ["0", *sides[:: 1 if test.operators[0][0] == "<" else -1], "inf"]
    return value, (sides[sides.index("x") - 1], sides[sides.index("x") + 1])
