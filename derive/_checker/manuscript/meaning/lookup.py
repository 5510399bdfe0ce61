"""Find which of the names in a manuscript a symbol refers to."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from derive._checker.manuscript.meaning.naming import Naming, rank_in
from derive._checker.manuscript.text.heads import OPERATORS, RANDOM
from derive._model.latex.lexemes import flat
from derive._model.latex.nesting import split_at, unbraced
from derive._model.latex.scope import Glyph

if TYPE_CHECKING:
    from derive._checker.manuscript.meaning.symbols import PaperScope


_OWN = ("f", "F", "Fbar", "S", "h")
_SERIES_LETTERS = ("C", "c", "a")


def naming_for(scope: PaperScope, glyph: Glyph, count: int | None) -> Naming | None:
    """`count` is that of the arguments, or None without a bracket."""
    named = scope.glossary.by_stem.get(glyph.stem, ())
    usable = [each for each in named if _matches(each, glyph, count) and _reaches(scope, each)]
    found = scope.glossary.nearest_first(usable, scope.at)
    local = [each for each in found if scope.glossary.is_local(each, scope.at) and not each.senses]
    exact = [each for each in found if glyph.tag and each.head.tag == glyph.tag and not each.indices]
    if exact and (exact[0] in local or not local) and glyph.stem not in found[0].clause.letters:
        return exact[0]
    if local:
        clauses = list({each.clause: each for each in local if each.head.tag == local[0].head.tag}.values())
        return clauses[scope.choices.pick(("helper", glyph.stem), min(len(clauses), 2))]
    own = [each for each in found if scope.law and scope.glossary.law_of(each) is scope.law]
    alike = [
        each
        for each in found
        if each.at <= scope.at and count and count > 1 and len(each.head.signature) == count - 1
    ]
    # The f that goes with the model's own F is its density, whatever an earlier model called f.
    is_own = scope.law and any(each.head.stem in _OWN for each in scope.law.members)
    if is_own and glyph.stem in _OWN and not glyph.tag and count == 1 and not own:
        # But one that the model's definition builds on is its baseline.
        is_used = bool(scope.law and scope.law.origin and glyph.stem in scope.law.origin.clause.letters)
        found = [each for each in found if is_used or not scope.glossary.law_of(each)]
    return next(iter(own or alike or found), None)


def _reaches(scope: PaperScope, naming: Naming) -> bool:
    """A plain letter is a helper near its definition only, since it is soon used for something else."""
    head, is_defining = naming.head, scope.mode == "definition"
    is_recurrence = (
        bool(naming.indices)
        and not is_defining
        and not any(each.varies or each.name == "quantile" for each in naming.senses)
    )
    if (naming in scope.hidden and not is_recurrence) or not (naming.has_value or naming.senses):
        return False
    is_random = head.stem in RANDOM and (not naming.is_introduced or bool(naming.clause.letters & RANDOM))
    if (is_random or head.stem in ("x", "n")) and not head.tag and not head.arguments:
        return False
    if (
        head.stem in _SERIES_LETTERS
        and (head.arguments or head.tag)
        and "power series" in scope.glossary.text
    ):
        return naming.at in scope.glossary.story.section(scope.at) and not (
            scope.law and scope.law.is_a_series
        )
    if scope.law and scope.law.generic and head.stem.removesuffix("bar").upper() == scope.generic:
        return scope.glossary.law_of(naming) is scope.law
    law = scope.glossary.law_of(naming)
    if (
        law
        and scope.law
        and law is not scope.law
        and naming.at > scope.at
        and not scope.glossary.is_local(naming, scope.at)
    ):
        return False
    # A series for the density is a claim about it, and does not make f another function.
    is_a_series = naming.clause.shown.is_displayed and naming.roles and "sum" in flat(naming.clause.sides[-1])
    if (
        is_a_series
        and not law
        and scope.law
        and not naming.is_introduced
        and head.stem in ("f", "F", "S", "h")
    ):
        return False
    if scope.glossary.is_local(naming, scope.at):
        return not (is_defining and naming.at > scope.at and naming.roles and not naming.is_introduced)
    if is_defining and (naming.at > scope.at or (naming.senses and not naming.roles)):
        return False
    if head.tag or head.arguments or naming.senses or head.stem[0].isupper():
        return True
    if is_defining:
        return head.stem not in scope.glossary.ranges.stated and naming.is_introduced
    return scope.mode == "formula" or not naming.clause.letters.isdisjoint(OPERATORS)


def _matches(naming: Naming, glyph: Glyph, count: int | None) -> bool:
    """Whether a symbol, with so many arguments, is a use of the name."""
    head, tags = naming.head, {naming.head.tag, glyph.tag}
    # h(0) = ... gives a value, and no function.
    if head.arguments and not head.variables[0]:
        return False
    if any(each.name in ("quantile", "variate") for each in naming.senses) and re.fullmatch(
        r"\(?[ijk]\)?", glyph.tag
    ):
        return False
    parts = {
        len(split_at(unbraced(glyph.subscript), ",", ":", ";")),
        len(unbraced(glyph.subscript)),
        len(glyph.tag),
    }
    is_same = len(tags) == 1 or (tags <= {"", "X", "T"} and bool(naming.senses) and head.stem != "L")
    is_indexed = (
        bool(naming.indices and glyph.tag) and len(naming.indices) in parts and glyph.tag not in RANDOM
    )
    is_ranked = bool(
        naming.rank and rank_in(glyph.tag) and naming.rank[0].isalpha() and len(set(naming.rank)) > 1
    )
    has_arguments = any(name not in RANDOM for name in head.variables)
    is_likelihood = any(sense.name in ("loglik", "likelihood") for sense in naming.senses)
    fits = has_arguments == bool(count) or (bool(head.arguments) and (bool(count) or not naming.senses))
    return (is_same or is_indexed or is_ranked) and (is_likelihood or fits)
