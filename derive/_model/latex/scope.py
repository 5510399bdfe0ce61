"""What the symbols of a formula stand for: declared names first, and then the usual special functions."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple, Protocol

from derive._model.latex import commands
from derive._model.latex.choices import Choices
from derive._model.latex.lexemes import Lexeme, Lexemes, flat
from derive._model.latex.nesting import split_at, unbraced
from derive._model.latex.trees import call, filled, number
from derive._model.syntax import FormulaError, Name, Tree, items, parse
from derive._model.writing import PRIME

# The name of an observation until the sum around it has become a total: a letter, this, and its index.
OBSERVED = "@"

_SAMPLE_LETTERS = frozenset("xytzwXYTZ")
# By the symbol, its number of subscripts and its number of arguments. a, b, c are those, in that order.
_SPECIAL = {
    ("Gamma", 0, 1): "gamma(a)",
    ("Gamma", 0, 2): "uppergamma(a, b)",
    (f"Gamma{PRIME}", 0, 1): "gamma(a)*digamma(a)",
    ("gamma", 0, 2): "lowergamma(a, b)",
    **dict.fromkeys([("B", 0, 2), ("beta", 0, 2), ("Beta", 0, 2)], "beta(a, b)"),
    **dict.fromkeys([("B", 1, 2), ("B", 0, 3)], "betainc(b, c, 0, a)"),
    **dict.fromkeys([("I", 1, 2), ("I", 0, 3)], "betainc_regularized(b, c, 0, a)"),
    ("B", 2, 2): "betainc(c, d, a, b)",
    ("I", 2, 2): "betainc_regularized(c, d, a, b)",
    **dict.fromkeys([("psi", 0, 1), ("Psi", 0, 1)], "digamma(a)"),
    **dict.fromkeys([(f"psi{PRIME}", 0, 1), (f"Psi{PRIME}", 0, 1)], "polygamma(1, a)"),
    (f"psi{PRIME * 2}", 0, 1): "polygamma(2, a)",
    **dict.fromkeys([("psi", 1, 1), ("psi", 0, 2)], "polygamma(a, b)"),
    ("Phi", 0, 1): "Phi(a)",
    ("Phiinv", 0, 1): "sqrt(2)*erfinv(2*a - 1)",
    ("erfinv", 0, 1): "erfinv(a)",
    ("phi", 0, 1): "exp(-a^2/2)/sqrt(2*pi)",
    ("Phi", 0, 3): "lerchphi(a, b, c)",
    ("W", 0, 1): "LambertW(a)",
    ("W", 1, 1): "LambertW(b, a)",
    ("Li", 1, 1): "polylog(a, b)",
    ("zeta", 0, 1): "zeta(a)",
    ("zeta", 0, 2): "zeta(a, b)",
    ("E", 1, 1): "expint(a, b)",
    ("K", 1, 1): "besselk(a, b)",
    ("I", 1, 1): "besseli(a, b)",
    ("J", 1, 1): "besselj(a, b)",
    ("delta", 0, 2): "KroneckerDelta(a, b)",
    ("sgn", 0, 1): "sign(a)",
}
_VARIANTS = {"ell": "l", "l": "ell"} | {name: name[3:] for name in commands.LETTERS if name.startswith("var")}


class Glyph(NamedTuple):
    """A symbol as printed. `stem` has its accent and primes in it, as `Gbar` does."""

    stem: str
    subscript: tuple[Lexeme, ...]
    offset: int
    is_word: bool = False

    @property
    def tag(self) -> str:
        return flat(self.subscript)


class SubParser(Protocol):
    """What a scope may ask of the parser."""

    choices: Choices
    bound: tuple[str, ...]

    def read(self, lexemes: Lexemes, offset: int = 0) -> Tree: ...


def arguments_of(bracket: Lexeme, parser: SubParser) -> list[Tree]:
    return [parser.read(part, bracket.offset) for part in split_at(unbraced(bracket.items), ",", ";", "|")]


def indices_of(glyph: Glyph, parser: SubParser, count: int | None = None) -> list[Tree]:
    """Two indices may stand side by side without a comma, if `count` asks for that."""
    shown = unbraced(glyph.subscript)
    parts = split_at(shown, ",", ":", ";") if shown else []
    if len(parts) == 1 and count and count > 1:
        if len(shown) == count and all(each.kind in ("letter", "number") for each in shown):
            parts = [[each] for each in shown]
        elif len(glyph.tag) == count and glyph.tag.isdigit():
            return [number(int(digit)) for digit in glyph.tag]
    if len(shown) == 1 and shown[0].kind == "bracket":
        parts = split_at(shown[0].items, ",")
    return [parser.read(part, glyph.offset) for part in parts]


class Scope:
    """`names` are declared. `functions` gives a function's plain name, or several that are parted by |."""

    def __init__(self, names: Collection[str] = (), functions: Mapping[str, str] | None = None) -> None:
        self.names = names
        self.functions = functions or {}

    def is_declared(self, name: str) -> bool:
        return name in self.names

    def is_word(self, letters: str) -> bool:
        """Whether these letters, typed side by side, make one name."""
        is_a_stem = any(re.fullmatch(rf"{letters}(_.+|\d+)?", name) for name in self.names)
        return is_a_stem or letters in self.functions or letters in commands.WORDS

    def is_function(self, glyph: Glyph) -> bool:
        is_known = glyph.stem.rstrip(PRIME) in self.functions or any(key[0] == glyph.stem for key in _SPECIAL)
        return (is_known or glyph.is_word) and not self.is_declared(self.spelling(glyph))

    def spelling(self, glyph: Glyph) -> str:
        """The name for a symbol, as it is declared if it is. Empty if its subscript is a formula."""
        words = [flat(part) for part in split_at(unbraced(glyph.subscript), ",", ":")] if glyph.tag else []
        words = [word.strip("()") for word in words]
        if not all(re.fullmatch(r"\w+", word) for word in words):
            return ""
        stems = [glyph.stem, _VARIANTS.get(glyph.stem, glyph.stem), re.sub("(bar|hat)$", r"_\1", glyph.stem)]
        if glyph.stem.startswith("var") and glyph.stem in _VARIANTS and not self.is_declared(stems[1]):
            del stems[1]
        ways = [
            way
            for stem in stems
            for way in ("_".join([stem, *words]), stem + "_".join(words), f"{stem}_{''.join(words)}")
        ]
        return next(filter(self.is_declared, ways), ways[0])

    def value(self, glyph: Glyph, parser: SubParser) -> Tree:
        name = self.spelling(glyph)
        if not self.is_declared(name) and name not in parser.bound and glyph.tag:
            if glyph.stem in self.functions and self.functions[glyph.stem] == glyph.stem:
                return call(glyph.stem, *indices_of(glyph, parser))
            if observation := self.observation(glyph):
                return observation
        if (
            name in ("xbar", "Xbar", "ybar", "tbar")
            and "total" in self.functions
            and not self.is_declared(name)
        ):
            return parse("total(x)/n")
        if not name:
            message = f"{glyph.stem} with the subscript {glyph.tag} is not a known symbol."
            raise FormulaError(message, glyph.offset)
        return Name(name, glyph.offset)

    def observation(self, glyph: Glyph) -> Tree | None:
        index = re.fullmatch(r"([ijkl])|\(([ijkl])\)|([ijkl]):n", glyph.tag)
        if index and glyph.stem in _SAMPLE_LETTERS and "total" in self.functions:
            return Name(f"{glyph.stem}{OBSERVED}{index[index.lastindex or 0]}", glyph.offset)
        return None

    def is_of_an_observation(self, name: str, index: str) -> bool:
        """Whether a helper, such as A_i, makes the sum over this index a total."""
        return name.endswith(f"_{index}") and "total" in self.functions and not self.is_declared("n")

    def applied(self, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree | None:
        """The call, or None if the symbol is a factor of the bracket."""
        name, count = self.spelling(glyph), len(split_at(unbraced(bracket.items), ",", ";", "|"))
        plain, primes = name.rstrip(PRIME), name[len(name.rstrip(PRIME)) :]
        is_own = self.functions.get(plain) == plain and not self.is_declared(plain)
        if count == 1 and (self.is_declared(name) or name in parser.bound):
            return None
        if not bracket.items and glyph.is_word:
            return call(name)
        if is_own:
            return self._known(plain + primes, arguments_of(bracket, parser))
        if self.functions.get(glyph.stem) == glyph.stem and glyph.tag and not glyph.tag.isdigit():
            return call(glyph.stem, *indices_of(glyph, parser), *arguments_of(bracket, parser))
        if special := self.special(glyph, bracket, parser):
            return special
        if plain in self.functions:
            meanings = self.functions[plain].split("|")
            meant = meanings[parser.choices.pick(plain, len(meanings), glyph.offset) if meanings[1:] else 0]
            return self._known(meant + primes, arguments_of(bracket, parser))
        if count > 1 or (glyph.is_word and not glyph.tag and not self.is_declared(name)):
            return call(name or glyph.stem, *arguments_of(bracket, parser))
        return None

    def _known(self, name: str, arguments: list[Tree]) -> Tree:
        """G(x; xi) is G(x), and Var(X) the variance."""
        is_of_the_model = name.rstrip(PRIME) in ("G", "Gbar", "g", "H", "h", "Ginv", "pdf", "cdf", "sf")
        if is_of_the_model and [getattr(each, "name", "") for each in arguments[1:]] == ["xi"]:
            return call(name, arguments[0])
        if name == "variance" and [getattr(each, "name", "") for each in arguments] == ["X"]:
            return call(name)
        return call(name, *arguments)

    def special(self, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree | None:
        count = len(split_at(unbraced(bracket.items), ",", ";", "|"))
        shown = unbraced(glyph.subscript)
        inner = shown[0].items if len(shown) == 1 and shown[0].kind == "bracket" else shown
        template = _SPECIAL.get((glyph.stem, len(split_at(inner, ",")) if shown else 0, count))
        if not template or (bracket.text != "(" and count == 1 and glyph.stem in ("W", "K", "I", "J")):
            return None
        values = [*indices_of(glyph, parser), *arguments_of(bracket, parser)]
        if (
            glyph.stem in ("B", "I")
            and count == 3
            and not any(each.is_mark(";") for each in bracket.items[:-3])
        ):
            # The limit of an incomplete beta function stands first or last.
            turn = 2 * parser.choices.pick(("limit", glyph.stem), offset=glyph.offset)
            values = values[turn:] + values[:turn]
        return filled(template, **dict(zip("abcd", (items(each)[0] for each in values), strict=False)))
