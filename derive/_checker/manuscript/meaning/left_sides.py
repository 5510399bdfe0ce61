"""Left sides that are neither a named quantity nor written out, and the name for the report."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from derive._checker.manuscript.meaning.chances import of_the_count
from derive._checker.manuscript.meaning.printed import is_given_a_count
from derive._checker.manuscript.meaning.symbols import PaperScope
from derive._checker.manuscript.text.heads import Head, name_of
from derive._model.latex.lexemes import flat
from derive._model.latex.trees import call, filled, substituted
from derive._model.syntax import FormulaError, Name, Tree

if TYPE_CHECKING:
    from derive._checker.manuscript.meaning.equations import EquationReader


def parameters_under(equation: EquationReader, head: Head) -> list[str]:
    """The parameters in a subscript such as that of U_alpha or J_{alpha beta}."""
    laws = [law for law in equation.glossary.laws if law.at < equation.clause.at]
    text = equation.glossary.story.text(equation.glossary.story.section(equation.clause.at))
    if (
        not laws
        or head.stem not in ["U", "S", "u", "ell", "l", "L", "J", "I", "H", "K", "V", "A", "kappa", "ellddot"]
        or not re.search("likelihood|score|information|hessian", text)
    ):
        return []
    parameters = sorted({name for law in laws for name in law.parameters}, key=len, reverse=True)
    either = "|".join(map(re.escape, parameters))
    said = re.fullmatch(rf"({either})(?:,?({either}))?", head.tag)
    if said:
        return list(filter(None, said.groups()))
    return ["?", "?"] if re.fullmatch(r"\d,?\d", head.tag) and head.stem in "IJHLVA" else []


def by_subscripts(equation: EquationReader, scope: PaperScope, _: list[str]) -> Tree:
    if not equation.naming or not scope.law or not scope.law.parameters:
        raise FormulaError("no model was found for it.")
    head, names = equation.naming.head, parameters_under(equation, equation.naming.head)
    if "?" in names:
        order = scope.law.signature or list(scope.law.parameters)
        names = [order[min(int(digit), len(order)) - 1] for digit in re.findall(r"\d", head.tag)]
        scope.doubts.append("the text does not say in which order the parameters are numbered")
    if len(names) == 1:
        return call("score", Name(names[0], 0))
    # Papers give the second derivatives, their negatives, or the means of those.
    options = ["hessian(a, b)", "-hessian(a, b)"][:: -1 if head.stem in "IJ" else 1][
        : 1 if head.stem == "ell" else 2
    ]
    options += ["expected_information(a, b, n)", "fisher(a, b)"] * (
        "sum" not in flat(equation.explicit[-1]) and head.stem in "IK"
    )
    return filled(
        options[scope.choices.pick("information", len(options))], a=Name(names[0], 0), b=Name(names[1], 0)
    )


def given_a_count(equation: EquationReader, scope: PaperScope, _: list[str]) -> Tree:
    assert equation.naming
    head = equation.naming.head
    count, time = Name(is_given_a_count(equation.naming, equation.glossary), 0), Name(head.variables[0], 0)
    role = {"f": "pdf", "g": "pdf", "F": "cdf", "G": "cdf"}.get(head.stem, "sf")
    is_joint = role == "pdf" and not head.has_bar and "|" not in head.tag and len(head.arguments) > 1
    return of_the_count("joint" if is_joint else role, scope, time, count)


def from_its_source(equation: EquationReader, scope: PaperScope, _: list[str]) -> Tree:
    assert equation.own and equation.own.source and equation.naming
    return substituted(equation.own.source, {"x": Name(equation.naming.head.variables[0], 0)})


def shown_name(head: Head) -> str:
    return head.stem.replace("\u02b9", "'") + (f"_{head.tag}" if head.tag else "")


def symbol_for(head: Head) -> str:
    """The left side in the plain notation, for the report."""
    tag = re.sub(
        r"\W+",
        "_",
        ",".join(head.indices)
        if head.tag.isalpha() and head.tag.islower() and head.indices
        else head.tag.replace(":", "__"),
    ).strip("_")
    name = shown_name(replace(head, glyph=head.glyph._replace(subscript=()))) + (f"_{tag}" if tag else "")
    arguments = [name_of(each) or flat(each) for each in head.arguments]
    text = name + "^2" * head.is_squared + (f"({', '.join(arguments)})" if arguments else "")
    return text if re.fullmatch(r"[\w'^]+(\([\w, ./]+\))?", text) and "..." not in text else name
