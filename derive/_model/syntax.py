"""Parse a formula into a tree. Nothing here gives a name its meaning, and nothing is evaluated."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

MAX_LENGTH = 10_000
MAX_DEPTH = 50
MAX_DIGITS = 1_000


class FormulaError(Exception):
    """A fault at an offset of a formula. Whoever knows the file turns it into an InputError."""

    def __init__(self, message: str, offset: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.offset = offset


@dataclass(frozen=True)
class Number:
    value: Fraction
    text: str
    offset: int


@dataclass(frozen=True)
class Name:
    name: str
    offset: int


@dataclass(frozen=True)
class Call:
    name: str
    arguments: tuple[Tree, ...]
    offset: int


@dataclass(frozen=True)
class Arithmetic:
    """One of: + and * (any number of operands), neg, inverse, ^, ! and tuple."""

    operator: str
    operands: tuple[Tree, ...]
    offset: int


@dataclass(frozen=True)
class Relation:
    """A chain such as `0 < a <= 1`."""

    operators: tuple[str, ...]
    operands: tuple[Tree, ...]
    offset: int


Tree = Number | Name | Call | Arithmetic | Relation


class _Token(NamedTuple):
    kind: str
    text: str
    offset: int


_LOOK_ALIKES = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("×·⋅∗∙", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("\u200b\u2060\u2061\ufeff", " "),
    "∞": "inf",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "ˆ": "^",
    "…": "...",
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_]\w*)"
    r"|(?P<mark>\*\*|[<>=!]=|[-+*/^!<>=,()\[\]{}])"
    r"|(?P<space>\s+)"
    r"|(?P<other>.)",
    re.DOTALL,
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_COMPARISONS = ("<", "<=", ">", ">=", "=", "==", "!=")


def plain(text: str) -> str:
    """The text with typographic characters, as pasted from a PDF, replaced by typed ones."""
    return "".join(piece for piece, _ in _plain_pieces(text))


def _plain_pieces(text: str) -> Iterator[tuple[str, int]]:
    for match in re.finditer(f"[{_SUPERSCRIPTS}]+|.", text, re.DOTALL):
        normal = _LOOK_ALIKES.get(match[0]) or unicodedata.normalize("NFKC", match[0]).replace("−", "-")
        yield f"^({normal})" if match[0][0] in _SUPERSCRIPTS else normal, match.start()


def _tokens(text: str) -> Iterator[_Token]:
    pieces = list(_plain_pieces(text))
    offsets = [offset for piece, offset in pieces for _ in piece]
    for match in _TOKEN.finditer("".join(piece for piece, _ in pieces)):
        offset = offsets[match.start()]
        if match.lastgroup == "other":
            hint = " LaTeX stands between dollar signs, as the whole formula." * (text[offset] in "\\$")
            raise FormulaError(f"the character {text[offset]!r} has no meaning in a formula.{hint}", offset)
        if match.lastgroup != "space":
            yield _Token(str(match.lastgroup), "^" if match[0] == "**" else match[0], offset)
    yield _Token("end", "", len(text))


def parse(text: str) -> Tree:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}.")
    parser = _Parser(list(_tokens(text)))
    tree = parser.comparison()
    if parser.next.kind != "end":
        raise parser.unexpected("an operator")
    return tree


def walk(tree: Tree) -> Iterator[Tree]:
    yield tree
    if not isinstance(tree, Number | Name):
        for child in tree.arguments if isinstance(tree, Call) else tree.operands:
            yield from walk(child)


def is_operation(tree: Tree, *operators: str) -> bool:
    return isinstance(tree, Arithmetic) and tree.operator in operators


def items(tree: Tree) -> tuple[Tree, ...]:
    """The members of a list. The parser reads a list of one as that one in brackets."""
    return tree.operands if isinstance(tree, Arithmetic) and tree.operator == "tuple" else (tree,)


class _Parser:
    """Recursive descent, with one method for each level of precedence, loosest first."""

    def __init__(self, tokens: list[_Token]) -> None:
        self.tokens = tokens
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def unexpected(self, wanted: str) -> FormulaError:
        token = self.next
        if token.kind == "end":
            return FormulaError(f"the formula ends where {wanted} should follow.", token.offset)
        if token.kind != "mark" or token.text in _CLOSERS:
            message = f"an operator is missing before {token.text!r}. Write * for a product."
            return FormulaError(message, token.offset)
        return FormulaError(f"found {token.text!r} where {wanted} should be.", token.offset)

    def comparison(self) -> Tree:
        operators, operands = [], [self.sum()]
        while self.next.text in _COMPARISONS:
            operator = self.take().text
            operators.append("==" if operator == "=" else operator)
            operands.append(self.sum())
        return Relation(tuple(operators), tuple(operands), operands[0].offset) if operators else operands[0]

    def sum(self) -> Tree:
        terms = [self.product()]
        while self.next.text in ("+", "-"):
            sign, term = self.take(), self.product()
            terms.append(Arithmetic("neg", (term,), sign.offset) if sign.text == "-" else term)
        return Arithmetic("+", tuple(terms), terms[0].offset) if len(terms) > 1 else terms[0]

    def product(self) -> Tree:
        factors = [self.signed()]
        while self.next.text in ("*", "/"):
            mark, factor = self.take(), self.signed()
            factors.append(Arithmetic("inverse", (factor,), mark.offset) if mark.text == "/" else factor)
        return Arithmetic("*", tuple(factors), factors[0].offset) if len(factors) > 1 else factors[0]

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise FormulaError(f"the formula is nested more than {MAX_DEPTH} deep.", self.next.offset)
        if self.next.text in ("+", "-"):
            sign, tree = self.take(), self.signed()
            if sign.text == "-":
                tree = Arithmetic("neg", (tree,), sign.offset)
        else:
            tree = self.power()
        self.depth -= 1
        return tree

    def power(self) -> Tree:
        base = self.atom()
        if self.next.text == "!":
            base = Arithmetic("!", (base,), self.take().offset)
        if self.next.text == "^":
            mark = self.take()
            return Arithmetic("^", (base, self.signed()), mark.offset)
        return base

    def atom(self) -> Tree:
        token = self.next
        if token.kind == "number":
            return _number(self.take())
        if token.kind == "name":
            self.take()
            if self.next.text == "(":
                return Call(token.text, self.bracketed(may_be_empty=True), token.offset)
            return Name(token.text, token.offset)
        if token.text in _CLOSERS:
            is_an_item = self.position > 0 and self.tokens[self.position - 1].text in ("(", "[", ",")
            found = self.bracketed(may_be_empty=is_an_item)
            return found[0] if len(found) == 1 else Arithmetic("tuple", found, token.offset)
        raise self.unexpected("a number, a name or a bracket")

    def bracketed(self, may_be_empty: bool) -> tuple[Tree, ...]:
        opener = self.take()
        closer = _CLOSERS[opener.text]
        found = [] if may_be_empty and self.next.text == closer else [self.comparison()]
        while self.next.text == ",":
            self.take()
            if self.next.text != closer:
                found.append(self.comparison())
        if self.next.kind == "end":
            raise FormulaError(f"this {opener.text!r} is never closed.", opener.offset)
        if self.next.text != closer:
            raise self.unexpected(repr(closer))
        self.take()
        return tuple(found)


def _number(token: _Token) -> Number:
    exponent = token.text.lower().partition("e")[2]
    if len(token.text) > MAX_DIGITS or abs(int(exponent or 0)) > MAX_DIGITS:
        raise FormulaError(f"this number has more than {MAX_DIGITS:,} digits.", token.offset)
    return Number(Fraction(token.text), token.text, token.offset)
