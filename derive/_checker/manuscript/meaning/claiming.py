"""Complete a claim from its two sides, or say what keeps them from making one."""

import re
from typing import Any

from derive._checker.language.forms import LIKELIHOODS
from derive._checker.language.helpers import calls_in, used_by
from derive._checker.manuscript.meaning.domains import OF_THE_MODEL, arguments_in, conditions_for, ranges_for
from derive._checker.manuscript.meaning.symbols import INDICATOR, PaperScope
from derive._checker.manuscript.text.heads import RANDOM
from derive._checker.manuscript.text.story import Clause
from derive._model.latex.scope import OBSERVED
from derive._model.latex.trees import call, filled, rewritten
from derive._model.syntax import Call, FormulaError, Tree, parse, walk
from derive._model.writing import write

_SPECIAL_CASE = re.compile(
    r"special|sub-?models?|particular cases?|reduces|limiting|without loss|standard(ized)? form"
)
_OTHER_MODELS = re.compile(
    r"biased|weighted (?!moment|least)|truncated (?!moment)|record|variate|regression|concomitant|discrete"
)
_OTHER_SAMPLES = re.compile(
    r"censor|record|ranked set|truncated (?:sample|data)|complete[- ]data|\bem\b|covariate|regression|penal"
)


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
    if may_define and calls & OF_THE_MODEL and not parameters & set(in_formula):
        if "quantile" in calls and "Integral" not in calls and write(quantity).startswith(("skew", "kurt")):
            raise Unclaimed("a measure of shape from quantiles")
        if not write(quantity).startswith(
            ("skew", "kurt", "renyi")
        ) or "defin" in scope.glossary.story.before(clause.at):
            scope.doubts.append("it may be the manuscript's own definition")
    quantity = _with_its_sample(quantity, formula, scope, clause)
    in_quantity = scope.open_names(quantity)
    of_the_quantity = calls_in(quantity, scope.helpers)
    has_sample = bool(of_the_quantity & {*LIKELIHOODS, "total"})
    is_of_the_model = bool((calls | of_the_quantity) & OF_THE_MODEL)
    if is_of_the_model and not law:
        raise FormulaError("no model was found for it.")
    if (
        law
        and law.is_a_series
        and parameters <= set(in_formula)
        and not calls & {*OF_THE_MODEL, "a", "cinv"} - {"total"}
    ):
        raise FormulaError("it is for one member of the power series class, which could not be told.")
    if has_sample and calls & {"quantile", "moment"} and "Sum" in calls:
        raise FormulaError("it is not clear which symbol stands for the observations.")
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
    named = {
        write(name)
        for each in walk(quantity)
        if isinstance(each, Call) and each.name in LIKELIHOODS
        for name in each.arguments
    }
    stray += sorted(named - parameters)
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
        and not (set(in_formula) or calls & OF_THE_MODEL)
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
    story = scope.glossary.story
    is_elsewhere = law and law.at not in story.section(clause.at) and parameters & set(in_formula)
    if is_of_the_model and is_elsewhere and _OTHER_MODELS.search(story.heading(clause.at)):
        scope.doubts.append("its section may be about another distribution")
    uses_model = is_of_the_model or bool(parameters & {*in_quantity, *in_formula})
    missing = (
        []
        if calls & OF_THE_MODEL - {"total"} or not is_of_the_model
        else [name for name in (*sorted(parameters), *variables) if name not in in_formula]
    )
    if (
        "n" in variables
        and "n" not in in_formula
        and any(each.startswith("order_") for each in of_the_quantity)
    ):
        scope.doubts.append("it is not clear how large the sample is")
    quantity, at = _special_case(quantity, missing, scope, clause)
    variables = [name for name in variables if name not in at]
    # A symbol on the left alone, which is no argument of a quantity, is more likely a name than a variable.
    placed = dict(arguments_in(quantity, scope))
    if lone := [
        name
        for name in variables
        if name not in in_formula and name not in placed and name not in ("x", "t", "y")
    ]:
        raise FormulaError(f"the text does not say what {lone[0]} is.")
    ranges = ranges_for(scope, clause, quantity, formula, variables, {*variables, *parameters} - set(at))
    given = conditions_for(scope, clause, {*known} - set(at), ranges)
    trees = [quantity, formula, *given]
    used = {key for tree in trees for key in used_by(tree, scope.helpers)}
    helpers = [each for key, each in scope.helpers.items() if key in used or f"{each.name}(" in used]
    keys = {
        "model": law.model if law and uses_model else "",
        "symbol": symbol,
        "observation": scope.sample_letter if has_sample and scope.sample_letter != "x" else "",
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
    if not calls_in(quantity, {}) & set(LIKELIHOODS):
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
        if not term or not isinstance(part, Call) or part.name not in LIKELIHOODS:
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
