"""What papers take for granted: special functions, and the letters of a distribution."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from derive._checker.manuscript.meaning.lookup import naming_for
from derive._checker.manuscript.meaning.naming import Naming
from derive._checker.manuscript.text.story import DISPLAY, EQUALITY, INLINE
from derive._model.latex.lexemes import Lexeme, flat
from derive._model.latex.nesting import split_at, unbraced
from derive._model.latex.scope import Glyph, SubParser, arguments_of, indices_of
from derive._model.latex.trees import call, quotient
from derive._model.syntax import Call, Name, Tree, parse
from derive._model.writing import PRIME

if TYPE_CHECKING:
    from derive._checker.manuscript.meaning.symbols import PaperScope


_REGULARISED = re.compile(r"regulari[sz]ed|normali[sz]ed|\bratio")
USUAL = {"f": "pdf", "F": "cdf", "S": "sf", "Fbar": "sf", "h": "hazard", "Q": "quantile", "Finv": "quantile"}
_OPEN = {"": "G", "bar": "Gbar", "inv": "Ginv"}
# A letter is one of these special functions for certain only if the text has the word.
_SPECIAL_WORDS = {
    **dict.fromkeys(("psi", "Psi"), "gamma function|digamma|psi function"),
    **dict.fromkeys(("Phi", "phi"), "normal|lerch"),
    **dict.fromkeys("IJK", "bessel|incomplete beta"),
    "W": "lambert",
    "E": "exponential integral",
    "zeta": "zeta",
}


def special_function(
    scope: PaperScope, glyph: Glyph, naming: Naming | None, bracket: Lexeme, parser: SubParser
) -> Tree | None:
    said = flat(naming.value) if naming and naming.has_value else ""
    is_standard = glyph.stem in ("Gamma", "gamma", "B", "beta", "Li", "zeta", "erf") and said.startswith(
        ("int", "sum")
    )
    is_standard |= (
        glyph.stem in ("psi", "Psi", "B") and "Gamma" in said and not naming.senses if naming else False
    )
    is_standard |= glyph.stem in ("I", "Phi") and "int" in said and bool(re.search(r"B\(|pi", said))
    if naming and not is_standard or not (found := scope.special(glyph, bracket, parser)):
        return None
    if not naming and not re.search(_SPECIAL_WORDS.get(glyph.stem.rstrip(PRIME), ""), scope.glossary.text):
        scope.doubts.append(f"the text does not say what {glyph.stem} is")
    if not isinstance(found, Call):
        return found
    words = _explanation(scope, glyph)
    if found.name in ("lowergamma", "uppergamma"):
        found = call(_incomplete_gamma(scope, found.name, said, words), *found.arguments)
    assert isinstance(found, Call)
    if found.name in ("lowergamma", "uppergamma", "betainc") and not said and _REGULARISED.search(words):
        whole = (
            call("beta", *found.arguments[:2])
            if found.name == "betainc"
            else call("gamma", found.arguments[0])
        )
        return quotient(found, whole)
    if found.name == "LambertW" and not glyph.tag and scope.choices.leniently("branch"):
        scope.is_unusual |= not re.search(r"(negative|lower|second\w*) (real )?branch", scope.glossary.text)
        return call("LambertW", *found.arguments, parse("-1"))
    return found


def _explanation(scope: PaperScope, glyph: Glyph) -> str:
    """The words that follow the function where the text names it, as in "is the lower incomplete ..."."""
    story = scope.glossary.story
    named = [
        each for each in story.clauses if not each.shown.is_displayed and each.lexemes[0].text == glyph.stem
    ]
    texts = (re.split(f"[{INLINE}{EQUALITY}{DISPLAY}]| and ", story.after(each.at))[0] for each in named)
    return next((text for text in texts if "incomplete" in text), "")


def _incomplete_gamma(scope: PaperScope, usual: str, said: str, words: str) -> str:
    if said:
        return "uppergamma" if "infty" in said[:20] else "lowergamma"
    if side := re.search("upper|complementary|lower", words):
        return "lowergamma" if side[0] == "lower" else "uppergamma"
    is_settled = re.search("(upper|lower|complementary)[ -]incomplete", scope.glossary.text)
    if is_settled or not scope.choices.leniently(usual):
        return usual
    scope.is_unusual = True
    return "uppergamma" if usual == "lowergamma" else "lowergamma"


def derived_function(scope: PaperScope, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree | None:
    """A function with a prime, or the inverse of a cdf."""
    stem = glyph.stem.removesuffix("inv").rstrip(PRIME)
    if stem in scope.free:
        return None
    if glyph.stem.endswith("inv"):
        naming = naming_for(scope, glyph._replace(stem=stem), 1)
        law = naming and scope.glossary.law_of(naming)
        return (
            scope.of_a_law(law, "quantile", glyph, bracket, parser)
            if law and naming and naming.roles == ["cdf"]
            else None
        )
    mode, scope.mode = scope.mode, "formula" if scope.mode == "quantity" else scope.mode
    try:
        base = scope.applied(glyph._replace(stem=stem), bracket, parser)
    finally:
        scope.mode = mode
    is_plain = isinstance(base, Call) and (scope.mode != "definition" or base.name == "c")
    return (
        call(base.name + glyph.stem[len(stem) :], *base.arguments)
        if is_plain and isinstance(base, Call)
        else None
    )


def may_be_a_series(scope: PaperScope) -> bool:
    return scope.law.is_a_series if scope.law else "power series" in scope.glossary.text


def usual_function(scope: PaperScope, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree | None:
    stem, letter = glyph.stem, glyph.stem[0]
    if (
        stem in ("C", "c", "A", "Cinv", "cinv", "Ainv")
        and not glyph.tag
        and may_be_a_series(
            scope,
        )
    ):
        return call("c" + stem[1:], *arguments_of(bracket, parser))
    if stem == "Q" and glyph.tag in ("G", "F") and (glyph.tag == "G" or glyph.tag == scope.generic):
        return usual_function(scope, Glyph(f"{glyph.tag}inv", (), glyph.offset), bracket, parser)
    if glyph.tag not in ("", "X", "T") or stem[1:] not in _OPEN:
        return None
    if scope.mode == "definition" and letter in "FGfg" and not scope.generic:
        scope.generic = letter.upper()
    if letter.upper() == scope.generic:
        name = _OPEN[stem[1:]] if letter.isupper() else "g"
        return call(name, parser.read(split_at(unbraced(bracket.items), ",", ";", "|")[0]))
    if scope.mode == "definition":
        return None
    if stem in USUAL and scope.law:
        return scope.of_a_law(scope.law, USUAL[stem], glyph, bracket, parser)
    # The other functions of a law go by the letter of the one that defines it.
    for naming in scope.glossary.nearest_first(scope.glossary.namings, scope.at):
        if naming.head.stem.removesuffix("bar").upper() == letter.upper() in "GH" and (
            law := scope.glossary.law_of(naming)
        ):
            role = "pdf" if letter.islower() else {"": "cdf", "bar": "sf", "inv": "quantile"}[stem[1:]]
            if naming.roles[0] in ("cdf", "sf", "pdf"):
                return scope.of_a_law(law, role, glyph, bracket, parser)
    return None


def usual_value(scope: PaperScope, glyph: Glyph, parser: SubParser) -> Tree | None:
    if scope.mode == "definition" or not scope.law:
        return None
    if glyph.stem in ("ell", "l", "L") and glyph.tag in ("", "n") and scope.mode == "quantity":
        return call("Likelihood" if glyph.stem == "L" else "loglik")
    if glyph.stem == f"mu{PRIME}" and glyph.tag:
        return scope.named(f"mu{PRIME}_", ["r"], parse("moment(r)"), indices_of(glyph, parser)[:1])
    if (
        glyph.stem == "sigma"
        and not glyph.tag
        and re.search("variance|variation|standard deviation", scope.glossary.text)
    ):
        return scope.named("sigma", [], parse("sqrt(variance())"), [])
    if glyph.stem == "mu" and not glyph.tag:
        return scope.named("mu", [], call("mean"), [])
    if glyph.stem == "gamma" and not glyph.tag and "euler" in scope.glossary.text:
        return Name("EulerGamma", 0)
    return None
