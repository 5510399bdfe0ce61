"""Complete a claim from its two sides: the ranges of its variables, and the prose's conditions."""

import re
from collections.abc import Iterator
from typing import Any

from derive._checker.language.helpers import calls_in, used_by
from derive._checker.manuscript.meaning.symbols import INDICATOR, PaperScope
from derive._checker.manuscript.text.heads import RANDOM
from derive._checker.manuscript.text.ranges import StatedRange, tests_of
from derive._checker.manuscript.text.story import DISPLAY, Clause
from derive._mathematics.properties.quantities import SIGNATURES, Place
from derive._model.latex.parser import LatexParser
from derive._model.latex.scope import OBSERVED
from derive._model.latex.trees import call, filled, names_in, rewritten
from derive._model.syntax import Call, FormulaError, Name, Relation, Tree, items, parse, walk
from derive._model.writing import write

_LIKELIHOODS = ("loglik", "score", "hessian")
_OF_THE_MODEL = {*SIGNATURES, *_LIKELIHOODS, "E", "under", "G", "g", "Gbar", "Ginv", "c", "total"}
_WHOLE = StatedRange("", "1", is_whole=True).text
_SPECIAL_CASE = re.compile(
    r"special|sub-?models?|particular cases?|reduces|limiting|without loss|standard(ized)? form"
)
_OTHER_SAMPLES = re.compile(
    r"censor|record|ranked set|truncated (?:sample|data)|complete[- ]data|\bem\b|covariate|regression|penal"
)
_QUALIFIES = re.compile(r"provided|valid|converge|holds|exists?|requir|as long as|only (?:if|for|when)")


class Unclaimed(Exception):
    """The equation turns out to define something, which the message names."""


def claim_keys(
    scope: PaperScope,
    clause: Clause,
    quantity: Tree,
    formula: Tree,
    symbol: str = "",
    may_define: bool = False,
) -> dict[str, Any]:
    """`may_define` lets a formula in the model's quantities alone count as a definition."""
    law, parameters = scope.law, set(scope.law.parameters) if scope.law else set()
    in_formula = scope.open_names(formula)
    calls = calls_in(formula, scope.helpers)
    if may_define and calls & _OF_THE_MODEL and not parameters & set(in_formula):
        if "quantile" in calls and "Integral" not in calls and write(quantity).startswith(("skew", "kurt")):
            raise Unclaimed("a measure of shape from quantiles")
        if not write(quantity).startswith(
            ("skew", "kurt", "renyi")
        ) or "defin" in scope.glossary.story.before(clause.at):
            scope.doubts.append("it may be the manuscript's own definition")
    quantity = _with_its_sample(quantity, formula, scope, clause)
    in_quantity = scope.open_names(quantity)
    of_the_quantity = calls_in(quantity, scope.helpers)
    has_sample = bool(of_the_quantity & {*_LIKELIHOODS, "total"})
    is_of_the_model = bool((calls | of_the_quantity) & _OF_THE_MODEL)
    if is_of_the_model and not law:
        raise FormulaError("no model was found for it.")
    if (
        law
        and law.is_a_series
        and parameters <= set(in_formula)
        and not calls & {*_OF_THE_MODEL, "a", "cinv"} - {"total"}
    ):
        raise FormulaError("it is for one member of the power series class, which could not be told.")
    if "total" in calls and not has_sample:
        raise FormulaError("it sets a quantity of the model against the sample, which is no identity.")
    known = {*parameters, *in_quantity, *(["n", INDICATOR] if has_sample else [])}
    stray = [name for name in in_formula if name not in known]
    stray += [
        name
        for name in in_quantity
        if OBSERVED in name or name in RANDOM - {"U"} - parameters or name == "x_"
    ]
    stray += [
        name
        for name in in_quantity
        if name not in parameters and re.fullmatch(r"[A-TV-Z]\w*|[a-z]_[a-z]+", name) and name != "x_"
    ]
    if stray:
        shown = ", ".join(name.replace(OBSERVED, "_") for name in stray[:4])
        raise FormulaError(f"the text does not say what {shown} {'are' if stray[1:] else 'is'}.")
    variables = [
        name
        for name in in_quantity
        if name not in parameters and not (has_sample and name in ("n", INDICATOR))
    ]
    if (
        parameters
        and not (set(in_formula) or calls & _OF_THE_MODEL)
        and not of_the_quantity & {"Limit", "Integral", "Sum"}
    ):
        scope.doubts.append("it may be an equation to be solved, and not an identity")
    if (
        law
        and is_of_the_model
        and not has_sample
        and scope.glossary.is_overtaken(law, clause.at, parameters & set(in_formula))
        and parameters & set(in_formula)
    ):
        scope.doubts.append("it may belong to a distribution that could not be read")
    uses_model = is_of_the_model or bool(parameters & {*in_quantity, *in_formula})
    missing = (
        []
        if calls & _OF_THE_MODEL - {"total"} or not is_of_the_model
        else [name for name in (*sorted(parameters), *variables) if name not in in_formula]
    )
    quantity, at = _special_case(quantity, missing, scope, clause)
    variables = [name for name in variables if name not in at]
    ranges = _ranges(scope, clause, quantity, formula, variables, {*variables, *parameters} - set(at))
    given = _conditions(scope, clause, {*known} - set(at), ranges)
    trees = [quantity, formula, *given]
    used = {key for tree in trees for key in used_by(tree, scope.helpers)}
    helpers = [each for key, each in scope.helpers.items() if key in used or f"{each.name}(" in used]
    keys = {
        "model": law.model if law and uses_model else "",
        "symbol": symbol,
        "quantity": write(quantity),
        "formula": write(formula),
        "where": {each.key: each.text for each in helpers},
        "ranges": ranges,
        "given": [write(each) for each in given],
        "at": at,
        "each": {INDICATOR: "{0, 1, ..., 1}"}
        if has_sample and INDICATOR in {*in_formula, *in_quantity} - parameters
        else {},
        "doubt": next(iter(scope.doubts), ""),
        "unusual": scope.is_unusual,
    }
    return {key: value for key, value in keys.items() if value}


def _with_its_sample(quantity: Tree, formula: Tree, scope: PaperScope, clause: Clause) -> Tree:
    """A likelihood is that of one observation, or of a censored sample, if its formula shows so."""
    quantity = rewritten(
        quantity, lambda part: parse("exp(loglik())") if write(part) == "Likelihood()" else None
    )
    if not calls_in(quantity, {}) & set(_LIKELIHOODS):
        return quantity
    story, names = scope.glossary.story, scope.open_names(formula)
    own = [name for name in names if name in ("x", "t", "y") and name not in scope.free]
    term = None
    if INDICATOR in names and INDICATOR not in scope.free:
        term = f"total({INDICATOR}*logpdf(x) + (1 - {INDICATOR})*logsf(x))"
    elif len(own) == 1 and "total" not in calls_in(formula, scope.helpers):
        term = f"logpdf({own[0]})"
    nearby = story.heading(clause.at) + story.text(
        range(max(story.section(clause.at).start, clause.at - 400), clause.at)
    )
    if not term and _OTHER_SAMPLES.search(re.sub(r"(un|non-?|without |no )censor", "", nearby)):
        scope.doubts.append("it may be the likelihood of another kind of sample")
    if re.search(
        r"constant|proportional|kernel", story.text(story.sentence(clause.at))
    ) and "loglik" in calls_in(quantity, {}):
        scope.doubts.append("it may be stated only up to a constant")

    def replaced(part: Tree) -> Tree | None:
        if not term or not isinstance(part, Call) or part.name not in _LIKELIHOODS:
            return None
        return call("Derivative", parse(term), *part.arguments) if part.arguments else parse(term)

    return rewritten(quantity, replaced)


def _special_case(
    quantity: Tree, missing: list[str], scope: PaperScope, clause: Clause
) -> tuple[Tree, dict[str, str]]:
    """A parameter that the formula lacks may have been given a value, or taken to a limit."""
    story, ranges = scope.glossary.story, scope.glossary.ranges
    sentence, section = story.sentence(clause.at), story.section(clause.at)
    at = {}
    bound = {
        write(each.arguments[1]) for each in walk(quantity) if isinstance(each, Call) and each.name == "Limit"
    }
    for name in (each for each in missing if each not in bound):
        value = ranges.value(name, sentence)
        if (
            not value
            and (value := ranges.value(name, range(section.start, clause.at)))
            and scope.choices.pick("general")
        ):
            continue
        stated = scope.law.parameters.get(name) if scope.law else None
        if value.startswith("->") or (stated and value in stated.ends and not stated.is_whole):
            quantity = filled(f"Limit(a, {name}, {value.removeprefix('->')})", a=quantity)
        elif value:
            at[name] = value
        elif stated and _SPECIAL_CASE.search(
            story.heading(clause.at) + story.text(story.sentence(clause.at, -1)) + story.text(sentence)
        ):
            scope.doubts.append(f"it may be a special case, for a value of {name} that was not found")
    return quantity, at


def _ranges(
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
    placed = dict(_placed(quantity, scope))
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
            if not calls_in(quantity, scope.helpers) & _OF_THE_MODEL:
                scope.doubts.append(f"the text gives no range for {name}")
    return found


def _placed(quantity: Tree, scope: PaperScope) -> Iterator[tuple[str, Place]]:
    trees = [quantity, *(each.tree for each in used_by(quantity, scope.helpers).values())]
    for part in (each for tree in trees for each in walk(tree) if isinstance(each, Call)):
        places = SIGNATURES[part.name][1] if part.name in SIGNATURES else ()
        pairs = list(zip(part.arguments, places, strict=False))
        if part.name in ("logpdf", "G", "g", "Gbar"):
            pairs = [(part.arguments[0], Place.TIME)]
        elif part.name == "Integral" and "pdf(" in write(part):
            pairs = [(end, Place.TIME) for end in items(part.arguments[-1])[1:]]
        yield from ((each.name, place) for each, place in pairs if isinstance(each, Name))


def _conditions(scope: PaperScope, clause: Clause, known: set[str], ranges: dict[str, str]) -> list[Tree]:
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
