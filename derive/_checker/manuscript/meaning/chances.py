"""Expectations, probabilities and likelihoods, as the checker's quantities."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from derive._checker.manuscript.meaning.laws import Compounding
from derive._checker.manuscript.text.heads import RANDOM, name_of
from derive._model.latex.lexemes import Lexeme, Lexemes, flat
from derive._model.latex.nesting import RELATIONS, everything_in, split_at, unbraced
from derive._model.latex.scope import Glyph, SubParser
from derive._model.latex.trees import call, filled, names_in, number, operation, product, ranged, substituted
from derive._model.syntax import Call, FormulaError, Name, Tree, is_operation, items, parse
from derive._model.writing import children, with_children, write

if TYPE_CHECKING:
    from derive._checker.manuscript.meaning.symbols import PaperScope

_LIFETIME = Name("X", 0)


def _lifetime_letters(lexemes: Lexemes, scope: PaperScope) -> set[str]:
    """The random variables there, once it is certain that they are the lifetime."""
    letters = {each.text for each in everything_in(lexemes) if each.kind == "letter" and each.text in RANDOM}
    letters = {
        each
        for each in letters
        if each not in scope.free
        and not any(
            naming.is_introduced and not naming.clause.letters & RANDOM
            for naming in scope.glossary.by_stem.get(each, ())
        )
    }
    own = (
        {each.head.variables[0].upper() for each in scope.law.members if each.head.arguments}
        if scope.law
        else set()
    )
    scope.random |= letters
    if len(scope.random) > 1 or not letters <= {"X", "T", *own}:
        raise FormulaError(f"it is not clear which distribution {' and '.join(sorted(scope.random))} has.")
    return letters


def _compounding(scope: PaperScope) -> Compounding:
    if not scope.law or not scope.law.compounding:
        raise FormulaError("it needs the baseline and the count, from which the model could not be rebuilt.")
    return scope.law.compounding


def _is_the_count(lexemes: Lexemes, scope: PaperScope) -> bool:
    return name_of(lexemes).partition("_")[0] in {each.letter for each in scope.glossary.counts}


def of_the_count(kind: str, scope: PaperScope, time: Tree, count: Tree) -> Tree:
    """The pmf, a function of the lifetime given the count, the joint density, or the posterior pmf."""
    compounding = _compounding(scope)
    pmf = substituted(compounding.count.pmf, {"x": count})
    own = compounding.tail
    if scope.glossary.extremes == {"min", "max"} and scope.choices.pick("the other extreme"):
        own = "cdf" if own == "sf" else "sf"
    tail, density = (scope.function_of(compounding.baseline, role, time) for role in (own, "pdf"))
    templates = {
        "pmf": "p",
        "pdf": "n*d*u^(n - 1)",
        "joint": "p*n*d*u^(n - 1)",
        "posterior": "p*n*d*u^(n - 1)/pdf(x)",
    }
    template = templates.get(kind) or ("u^n" if kind == own else "1 - u^n")
    return filled(template, p=pmf, n=count, d=density, u=tail, x=time)


def with_its_bracket(side: Lexemes) -> Lexemes:
    """E X^r is E(X^r)."""
    shown = unbraced(side)
    if len(shown) > 1 and flat(shown[:1]) == "E" and flat(shown[1:2])[:1] in (*RANDOM, "|"):
        return [shown[0], Lexeme("bracket", "(", shown[1].offset, tuple(shown[1:]), ")")]
    return side


def expectation(scope: PaperScope, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree:
    body, *given = split_at(unbraced(bracket.items), "|")
    if _is_the_count(body, scope) and scope.glossary.counts:
        count = Name("n_", 0)
        time = _given_time(given[0], parser) if given else count
        term = of_the_count("posterior" if given else "pmf", scope, time, count)
        if glyph.stem == "E":
            return ranged("Sum", product([count, term]), "n_", number(1), Name("inf", 0))
    letters = _lifetime_letters(body, scope)
    inner = substituted(parser.read(body), dict.fromkeys(letters, _LIFETIME))
    if glyph.stem != "E":
        if glyph.stem.lower().startswith("cov") or given or inner != _LIFETIME:
            raise FormulaError(f"{glyph.stem} is read only for the lifetime itself.")
        return call("variance")
    if not given:
        return call("E", inner)
    is_above, time = _event(given[0], scope, parser)
    return call("EAbove" if is_above else "EBelow", inner, time)


def _given_time(lexemes: Lexemes, parser: SubParser) -> Tree:
    name = name_of(split_at(split_at(lexemes, ",", ";")[0], "=")[-1])
    if not name:
        raise FormulaError("the condition is not understood.")
    return Name(name[0].lower() if name[0] in RANDOM or name.endswith("_i") else name, 0)


def _event(lexemes: Lexemes, scope: PaperScope, parser: SubParser) -> tuple[bool, Tree]:
    """Whether the lifetime is above a time, and that time."""
    marks, sides = [each.text for each in lexemes if each.is_mark(*RELATIONS)], split_at(lexemes, *RELATIONS)
    if (
        len(marks) != 1
        or marks[0][0] not in "<>"
        or name_of(sides[0]) not in _lifetime_letters(lexemes, scope)
    ):
        raise FormulaError(f"the event {flat(lexemes)[:30]} is not understood.")
    return marks[0][0] == ">", parser.read(sides[1])


def probability(scope: PaperScope, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree:
    event, *given = split_at(unbraced(bracket.items), "|")
    sides = split_at(split_at(event, ";")[0], *RELATIONS)
    if len(sides) == 2 and _is_the_count(sides[0], scope):
        count = parser.read(sides[1])
        if given:
            return of_the_count("posterior", scope, _given_time(given[0], parser), count)
        known = [
            each for each in scope.glossary.counts if each.clause.at <= scope.at
        ] or scope.glossary.counts
        return substituted(known[-1].pmf, {"x": count})
    if compared := re.fullmatch(r"([XYTZ](?:_\d)?)([<>])=?([XYTZ](?:_\d)?)", flat(event)):
        return _stress_and_strength(
            scope, *(compared.group(1, 3) if compared[2] == ">" else compared.group(3, 1))
        )
    if ranked := re.fullmatch(r"[XYT]_\(?(\w)(?::(\w))?\)?(<=?|>)([a-z])", flat(event)):
        below = parse(f"order_cdf({ranked[4]}, {ranked[1]}, {ranked[2] or 'n'})")
        if not given:
            scope.doubts.append("it is not clear of which sample this is an order statistic")
            return filled("1 - a", a=below) if ranked[3] == ">" else below
        is_above, time = ranked[3] == ">", parse(ranked[4])
    else:
        is_above, time = _event(event, scope, parser)
    role = "sf" if is_above else "cdf"
    if given and _is_the_count(split_at(given[0], "=")[0], scope):
        return of_the_count(role, scope, time, parser.read(split_at(given[0], "=")[-1]))
    if given:
        raise FormulaError(f"the condition {flat(given[0])[:30]} is not understood.")
    return call(role, time)


def _stress_and_strength(scope: PaperScope, larger: str, smaller: str) -> Tree:
    """The two lifetimes differ in the parameters that the text numbers 1 and 2."""
    story, law = scope.glossary.story, scope.law
    text = " ".join(flat(each.lexemes) for each in story.within(story.section(scope.at)))
    varied = [name for name in (law.parameters if law else ()) if f"{name}_1" in text and f"{name}_2" in text]
    if not law or not varied:
        raise FormulaError("it is not clear in which parameters the two lifetimes differ.")
    said = re.search(rf"{larger}sim[^ ]*?{varied[0]}_([12])", text)
    first = said[1] if said else larger[-1] if larger[-1] in "12" else "12"[larger > smaller]
    if not said and scope.choices.leniently("stress"):
        first, scope.is_unusual = "21"[first == "2"], True
    one, other = (", ".join(f"{name} = {name}_{k}" for name in varied) for k in (first, "21"[first == "2"]))
    both = f"under({law.model}, pdf(x_), {one})*under({law.model}, cdf(x_), {other})"
    return parse(f"Integral({both}, (x_, {', '.join(law.support)}))")


def settled(tree: Tree, scope: PaperScope) -> Tree:
    """With each expectation, and each derivative of the likelihood, as the quantity that it is."""
    parts = children(tree)
    # Authors write E(X - a)^r for the mean of the power.
    inner = children(parts[0])[0] if is_operation(tree, "^") and _is(parts[0], "E") else None
    if inner and is_operation(inner, "+") and not scope.choices.pick(("power of E", write(tree))):
        return settled(call("E", operation("^", inner, parts[1])), scope)
    tree = with_children(tree, [settled(each, scope) for each in parts])
    parts = children(tree)
    if _is(tree, "log", "ln") and write(parts[0]) in ("exp(loglik())", "Likelihood()"):
        return call("loglik")
    if _is(tree, "Derivative") and write(parts[0]) in ("loglik()", "Likelihood()"):
        names = [
            items(each)[0] for each in parts[1:] for _ in range(2 if write(each).endswith(", 2)") else 1)
        ]
        if len(names) < 3 and not any(
            is_operation(each, "tuple") and not write(each).endswith(", 2)") for each in parts[1:]
        ):
            return call(("score", "hessian")[len(names) - 1], *names)
    if is_operation(tree, "neg") and is_operation(parts[0], "neg"):
        return children(parts[0])[0]
    if _is(tree, "E"):
        return _mean_of(parts[0], scope)
    if _is(tree, "EAbove", "EBelow"):
        return _conditional_mean(parts[0], parts[1], _is(tree, "EAbove"), scope)
    return tree


def _is(tree: Tree, *names: str) -> bool:
    return isinstance(tree, Call) and tree.name in names


def _mean_of(body: Tree, scope: PaperScope) -> Tree:
    base, power = children(body) if is_operation(body, "^") else (body, number(1))
    if is_operation(body, "neg") and _is(children(body)[0], "hessian"):
        return children(_mean_of(children(body)[0], scope))[0]
    if _is(body, "hessian"):
        is_of_one = scope.choices.leniently("information of one observation")
        return operation(
            "neg",
            call("fisher", *children(body))
            if is_of_one
            else call("expected_information", *children(body), Name("n", 0)),
        )
    if "X" not in names_in(power) and base == _LIFETIME:
        return call("mean") if base is body else call("moment", power)
    if _is(base, "Ranked"):
        return call("order_moment", power, *children(base))
    if (
        _is(body, "exp")
        and is_operation(exponent := children(body)[0], "*")
        and children(exponent).count(_LIFETIME) == 1
    ):
        rest = [each for each in children(exponent) if each != _LIFETIME]
        if all("X" not in names_in(each) for each in rest):
            return call("mgf", product(rest))
    if "X" not in scope.open_names(body) or "Ranked(" in write(body):
        raise FormulaError("it is not clear what is random in this expectation.")
    return call("E", body)


def _conditional_mean(body: Tree, time: Tree, is_above: bool, scope: PaperScope) -> Tree:
    base, power = children(body) if is_operation(body, "^") else (body, number(1))
    known = {
        ("X", True): "conditional_moment(r, t)",
        ("X", False): "incomplete_moment(r, t)/cdf(t)",
        (f"X - {write(time)}", True): "residual_moment(r, t)",
        (f"{write(time)} - X", False): "reversed_residual_moment(r, t)",
    }
    lower, upper = scope.law.support if scope.law else ("0", "inf")
    other = (
        f"Integral(b*pdf(x_), (x_, t_, {upper}))/sf(t_)"
        if is_above
        else f"Integral(b*pdf(x_), (x_, {lower}, t_))/cdf(t_)"
    )
    integrand = substituted(body, {"X": Name("x_", 0)})
    return substituted(
        parse(known.get((write(base), is_above), other.replace("b*", f"({write(integrand)})*"))),
        {"r": power, "t": time} if (write(base), is_above) in known else {"t_": time},
    )
