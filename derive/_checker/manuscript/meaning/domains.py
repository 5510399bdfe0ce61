"""Where a claim is made: the ranges of its variables, and the conditions that the prose sets."""

from __future__ import annotations

import re
from collections.abc import Iterator

from derive._checker.language.forms import LIKELIHOODS
from derive._checker.language.helpers import calls_in, used_by
from derive._checker.manuscript.meaning.symbols import PaperScope
from derive._checker.manuscript.text.ranges import StatedRange, tests_of
from derive._checker.manuscript.text.story import DISPLAY, Clause
from derive._mathematics.properties.quantities import SIGNATURES, Place
from derive._model.latex.parser import LatexParser
from derive._model.latex.trees import names_in
from derive._model.syntax import Call, Name, Relation, Tree, items, walk
from derive._model.writing import write

OF_THE_MODEL = {*SIGNATURES, *LIKELIHOODS, "E", "under", "G", "g", "Gbar", "Ginv", "c", "total"}
_WHOLE = StatedRange("", "1", is_whole=True).text
_QUALIFIES = re.compile(r"provided|valid|converge|holds|exists?|requir|as long as|only (?:if|for|when)")


def ranges_for(
    scope: PaperScope, clause: Clause, quantity: Tree, formula: Tree, variables: list[str], names: set[str]
) -> dict[str, str]:
    """The checker knows the range of a quantity's own argument. What ends a sum is a whole number."""
    glossary = scope.glossary
    trees = [quantity, formula, *(each.tree for each in scope.helpers.values())]
    calls = [each for tree in trees for each in walk(tree) if isinstance(each, Call)]
    counted = {
        name
        for each in calls
        if each.name in ("Sum", "Product")
        for end in items(each.arguments[-1])[1:]
        for name in names_in(end)
    }
    sentence = glossary.story.sentence(clause.at)
    nearby = range(glossary.story.sentence(clause.at, -1).start or sentence.start, sentence.stop)
    placed = dict(arguments_in(quantity, scope))
    times = {
        each.head.variables[0]
        for each in glossary.by_clause.get(clause, ())
        if each.roles and each.head.arguments
    }
    if (
        scope.law
        and set(scope.law.parameters) & set(scope.open_names(quantity))
        or calls_in(quantity, scope.helpers) & {"under", "pdf", "cdf", "sf"}
    ):
        times |= {"x", "y", "t"}
    found = {}
    for name in sorted(names):
        stated = glossary.ranges.nearest(name, clause.at)
        is_whole = (
            name in counted
            or glossary.ranges.is_whole(name, nearby)
            or (
                name in variables
                and name not in placed
                and name.upper() in {each.letter for each in glossary.counts}
            )
        )
        if name not in variables:
            if is_whole and not (scope.law and scope.law.parameters[name].is_whole):
                found[name] = _WHOLE
        elif name in placed:
            if is_whole and placed[name] is Place.POSITIVE:
                found[name] = "{2, 3, ...}"
        elif scope.law and name in times and not is_whole:
            found[name] = f"({', '.join(scope.law.support)})"
        elif scope.law and name.partition("_")[0] in scope.law.parameters:
            found[name] = scope.law.parameters[name.partition("_")[0]].text
        elif is_whole or (name in "ijkmnr" and not (stated and stated.at in nearby)):
            found[name] = _WHOLE
        elif stated and stated.is_numeric and stated.at in glossary.story.section(clause.at):
            found[name] = stated.text
        else:
            found[name] = "(0, 1)" if name in "upqzU" else "(0, inf)"
            if not calls_in(quantity, scope.helpers) & OF_THE_MODEL:
                scope.doubts.append(f"the text gives no range for {name}")
    return found


def arguments_in(quantity: Tree, scope: PaperScope) -> Iterator[tuple[str, Place]]:
    trees = [quantity, *(each.tree for each in used_by(quantity, scope.helpers).values())]
    for part in (each for tree in trees for each in walk(tree) if isinstance(each, Call)):
        places = SIGNATURES[part.name][1] if part.name in SIGNATURES else ()
        pairs = list(zip(part.arguments, places, strict=False))
        if part.name in ("logpdf", "G", "g", "Gbar"):
            pairs = [(part.arguments[0], Place.TIME)]
        elif part.name == "Integral" and "pdf(" in write(part):
            pairs = [(end, Place.TIME) for end in items(part.arguments[-1])[1:]]
        yield from ((each.name, place) for each, place in pairs if isinstance(each, Name))


def conditions_for(scope: PaperScope, clause: Clause, known: set[str], ranges: dict[str, str]) -> list[Tree]:
    """Those beside the equation go first. Others count only for names that these leave alone."""
    story = scope.glossary.story
    sentence, before, after = (story.sentence(clause.at, shift) for shift in (0, -1, 1))
    start = story.words.rfind(DISPLAY, sentence.start, clause.at) + 1 or sentence.start
    stop = story.words.find(DISPLAY, clause.at + 1, sentence.stop)
    spans = [
        range(clause.at, clause.at + 1),
        range(start, clause.at),
        range(clause.at + 1, sentence.stop if stop < 0 else stop),
        sentence,
    ]
    spans += [after] * bool(_QUALIFIES.search(story.text(after)) and DISPLAY not in story.text(after))
    spans += [before] * bool(
        re.search(r"\b(let|suppose|assume|throughout)\b", story.text(before))
        and DISPLAY not in story.text(before)
    )
    found: dict[str, Tree] = {}
    settled: set[str] = set()
    for span in spans:
        named: set[str] = set()
        for other in story.within(span):
            for test in (
                tests_of(other, LatexParser(scope, scope.choices))
                if other is not clause and (other.shown is clause.shown or not other.shown.is_displayed)
                else ()
            ):
                names = set(scope.open_names(test))
                if names and names <= known and not names <= settled and not _is_known(test, scope, ranges):
                    found[write(test)] = test
                    named |= names
        settled |= named
    return list(found.values())


def _is_known(test: Relation, scope: PaperScope, ranges: dict[str, str]) -> bool:
    """Whether it only repeats the range of a parameter, or the support."""
    texts = [write(each) for each in test.operands]
    law = scope.law
    if {"-inf", "inf"} <= set(texts):
        return True
    for name in filter(str.isidentifier, texts):
        ends = (
            law.parameters[name].ends
            if law and name in law.parameters
            else law.support
            if law and name in "xty"
            else ()
        )
        is_a_chance = name in "upq" and not ends and name not in ranges
        if set(texts) - {name} <= set(ends or ranges.get(name, "0, 1" * is_a_chance).strip("()").split(", ")):
            return True
    return False
