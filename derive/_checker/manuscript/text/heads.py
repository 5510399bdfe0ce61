"""The left side of an equation, if it is a name: a symbol with its indices and arguments."""

import re
from dataclasses import dataclass

from derive._model.latex import commands
from derive._model.latex.cursor import Cursor
from derive._model.latex.lexemes import Lexeme, Lexemes, flat, letter_run
from derive._model.latex.nesting import everything_in, split_at, unbraced
from derive._model.latex.scope import Glyph, Scope
from derive._model.syntax import FormulaError

RANDOM = frozenset("XYTZWUVN")
# These act on random variables, so what starts with one is an expression.
OPERATORS = frozenset({"E", "P", "Pr", "Prob", "Var", "var", "V", "Cov", "cov"})


@dataclass(frozen=True)
class Head:
    """`arguments` stand before any semicolon or bar, and `given` behind it."""

    glyph: Glyph
    arguments: tuple[tuple[Lexeme, ...], ...] = ()
    given: tuple[tuple[Lexeme, ...], ...] = ()
    is_squared: bool = False
    has_bar: bool = False

    @property
    def stem(self) -> str:
        return self.glyph.stem

    @property
    def tag(self) -> str:
        return self.glyph.tag

    @property
    def variables(self) -> list[str]:
        """The arguments by name; empty for one that is not a name."""
        return [name_of(each) for each in self.arguments]

    @property
    def signature(self) -> list[str]:
        """The names behind the first argument."""
        return [name_of(each) for each in (*self.arguments[1:], *self.given)]

    @property
    def indices(self) -> list[str]:
        """The letters of the subscript, if it has nothing else."""
        shown = [each for each in unbraced(self.glyph.subscript) if not each.is_mark(",", ":", ";")]
        return [each.text for each in shown] if all(each.kind == "letter" for each in shown) else []


def name_of(lexemes: Lexemes) -> str:
    cursor = Cursor(unbraced(lexemes))
    try:
        glyph = cursor.glyph(lambda _: False)
    except FormulaError:
        return ""
    return Scope().spelling(glyph) if glyph and not cursor.rest else ""


def head_of(side: Lexemes) -> Head | None:
    if re.fullmatch(r"[A-Z](\.[A-Z])+\.?", dotted := flat(side)):
        return Head(Glyph(dotted.replace(".", ""), (), side[0].offset, is_word=True))
    cursor = Cursor(unbraced(side))
    while cursor.next.kind == "group" and cursor.next.items:
        cursor.put_back(cursor.take().items)
    run = letter_run(cursor.remaining[:12], 0)
    is_a_word = re.fullmatch(r"[A-Z]{2,5}|[A-Z][a-z]+|mrl|[a-z]{1,2}[dghr]f|var|cov|med(ian)?|mean|mode", run)
    try:
        glyph = cursor.glyph(lambda letters: bool(is_a_word) and letters == run)
        raised = flat(cursor.argument()) if cursor.takes("^") else ""
    except FormulaError:
        return None
    bracket = cursor.bracket()
    if bracket:
        cursor.take()
    if glyph is None or cursor.rest or raised not in ("", "-1", "2") or glyph.stem in commands.WORDS:
        return None
    if raised == "-1":
        glyph = glyph._replace(stem=f"{glyph.stem}inv")
    if bracket is None:
        return Head(glyph, is_squared=raised == "2")
    is_random = any(each.kind == "letter" and each.text in RANDOM for each in everything_in(bracket.items))
    if raised == "2" or (glyph.stem in OPERATORS and (is_random or glyph.stem == "E" and not glyph.tag)):
        return None
    first, *later = split_at(unbraced(bracket.items), ";", "|")
    arguments, given = (
        tuple(map(tuple, parts))
        for parts in (split_at(first, ","), [each for part in later for each in split_at(part, ",")])
    )
    if not all(name_of(each) or re.fullmatch(r"[\d./]+|infty|\.\.\.", flat(each)) for each in arguments):
        return None
    return Head(glyph, arguments, given, has_bar=any(each.is_mark("|") for each in bracket.items))
