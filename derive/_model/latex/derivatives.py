"""Derivatives, limits, and the bar that gives the place at which one is taken."""

from __future__ import annotations

from typing import TYPE_CHECKING

from derive._model.latex.cursor import Cursor
from derive._model.latex.lexemes import Lexeme, flat
from derive._model.latex.nesting import SIGNS, split_at, unbraced
from derive._model.latex.trees import (
    call,
    number,
    operation,
)
from derive._model.syntax import FormulaError, Name, Tree
from derive._model.writing import write

if TYPE_CHECKING:
    from derive._model.latex.parser import LatexParser


def is_d(each: Lexeme) -> bool:
    inner = unbraced([each])
    return bool(inner) and (inner[0].is_mark("partial") or (inner[0].kind, inner[0].text) == ("letter", "d"))


def _opened(cursor: Cursor) -> Cursor:
    while cursor.next.kind == "group":
        cursor.put_back(cursor.take().items)
    return cursor


def variable_at(parser: LatexParser, cursor: Cursor) -> str:
    glyph = _opened(cursor).glyph(parser.scope.is_declared)
    if glyph is None or not (name := parser.scope.spelling(glyph)):
        raise cursor.unexpected("a variable")
    return name


def derivative(parser: LatexParser, above: Cursor, below: Cursor, cursor: Cursor) -> Tree:
    at = _opened(above).take().offset
    order = parser.exponent(above) or number(1)
    steps: list[tuple[Tree, Tree]] = []
    while is_d(below.next):
        _opened(below).take()
        early = parser.exponent(below)
        steps.append((Name(variable_at(parser, below), at), parser.exponent(below) or early or number(1)))
    if below.rest:
        raise below.unexpected("a differential")
    orders = [write(each) for _, each in steps]
    if write(order) != (str(sum(map(int, orders))) if all(map(str.isdigit, orders)) else "+".join(orders)):
        raise FormulaError("the orders above and below in this derivative differ.", at)
    if above.rest:
        body = parser.read(above.remaining)
    elif (
        cursor.bracket()
        and Cursor([cursor.peek(1)]).has_factor
        and parser.choices.pick(("derived", at), offset=at)
    ):
        body = parser.factor(cursor)
    else:
        body = _body(parser, cursor)
    limits = (name if write(count) == "1" else operation("tuple", name, count) for name, count in steps)
    return call("Derivative", body, *limits)


def slashed_derivative(parser: LatexParser, cursor: Cursor) -> Tree:
    halves = split_at(cursor.remaining, "/")
    if len(halves) < 2 or not halves[1] or not halves[1][0].is_mark("partial"):
        raise cursor.unexpected("a number, a symbol or a bracket")
    below = split_at(halves[1], *SIGNS, "|")[0]
    del cursor.rest[-(len(halves[0]) + 1 + len(below)) :]
    return derivative(parser, Cursor(halves[0]), Cursor(below), cursor)


def _body(parser: LatexParser, cursor: Cursor) -> Tree:
    """The rest of the term, short of a bar that gives a place."""
    bar = next((k for k, each in enumerate(cursor.remaining) if each.is_mark("|")), None)
    if bar is None:
        return parser.term(cursor)
    inner = Cursor(cursor.remaining[:bar], cursor.next.offset)
    del cursor.rest[len(cursor.rest) - bar :]
    body = parser.term(inner)
    cursor.put_back(inner.remaining)
    return body


def evaluated(parser: LatexParser, body: Tree, cursor: Cursor) -> Tree:
    bar = cursor.take()
    below, above = cursor.limits()
    sides = split_at(below, "=")
    if above or len(sides) != 2:
        raise FormulaError("a bar with a subscript is read only as in |_{t = 0}.", bar.offset)
    name = Name(variable_at(parser, Cursor(sides[0], bar.offset)), bar.offset)
    return call("Subs", body, name, parser.read(sides[1], bar.offset))


def limit(parser: LatexParser, sign: Lexeme, cursor: Cursor) -> Tree:
    sides = split_at(cursor.limits()[0], "->")
    if len(sides) != 2:
        raise FormulaError(r"a limit is written \lim_{x \to a}.", sign.offset)
    name, target = variable_at(parser, Cursor(sides[0], sign.offset)), sides[1]
    side = []
    if len(target) > 1 and flat(target[-1:]) in ("+", "-"):
        side = [number(1) if flat(target[-1:]) == "+" else operation("neg", number(1))]
        target = target[: -2 if target[-2].is_mark("^", "_") else -1]
    end = parser.read(target, sign.offset)
    with parser.binding(name):
        return call("Limit", parser.term(cursor), Name(name, 0), end, *side)
