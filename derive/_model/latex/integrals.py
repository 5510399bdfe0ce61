"""An integral, which reaches as far as its differential."""

from __future__ import annotations

from typing import TYPE_CHECKING

from derive._model.latex.cursor import Cursor
from derive._model.latex.derivatives import is_d, variable_at
from derive._model.latex.lexemes import Lexeme, Lexemes, flat
from derive._model.latex.nesting import split_at, unbraced
from derive._model.latex.trees import (
    number,
    ranged,
)
from derive._model.syntax import FormulaError, Tree

if TYPE_CHECKING:
    from derive._model.latex.parser import LatexParser


def integral(parser: LatexParser, sign: Lexeme, cursor: Cursor) -> Tree:
    below, above = cursor.limits()
    if not below or not above:
        raise FormulaError("this integral lacks a limit.", sign.offset)
    lower, upper = parser.read(below), parser.read(above)
    inner, name = _integrand(parser, sign, cursor)
    with parser.binding(name):
        return ranged("Integral", parser.read(inner) if inner else number(1), name, lower, upper)


def _integrand(parser: LatexParser, sign: Lexeme, cursor: Cursor) -> tuple[list[Lexeme], str]:
    """What stands before the differential, and its variable."""
    inner: list[Lexeme] = []
    open_integrals = 0
    while cursor.rest:
        each = cursor.next
        if (
            each.kind == "group"
            and not (inner and inner[-1].is_mark("^", "_"))
            and _ends_in_d(parser, each.items)
        ):
            if not any(part.is_mark("over") for part in each.items):
                cursor.put_back(cursor.take().items)
                continue
            top, bottom = (
                Lexeme("group", "", each.offset, tuple(half))
                for half in split_at(cursor.take().items, "over")[:2]
            )
            cursor.put_back([Lexeme("operator", "frac", each.offset), top, bottom])
            continue
        if each.kind == "operator" and each.text in ("frac", "binom"):
            cursor.take()
            top, bottom = (Lexeme("group", "", each.offset, tuple(cursor.argument())) for _ in range(2))
            above = unbraced(top.items)
            if not open_integrals and _is_differential(parser, Cursor(above[-2:])) and not is_d(bottom):
                top = top._replace(items=tuple(above[:-2]) or (Lexeme("number", "1", each.offset),))
                return [*inner, each, top, bottom], variable_at(parser, Cursor(above[-1:]))
            inner += [each, top, bottom]
            continue
        if _is_differential(parser, cursor) and not (inner and inner[-1].is_mark("^", "_")):
            if not open_integrals:
                cursor.take()
                return _against(parser, inner, cursor)
            open_integrals -= 1
        open_integrals += (each.kind, each.text) == ("operator", "int")
        inner.append(cursor.take())
    raise FormulaError("this integral has no differential, such as dx.", sign.offset)


def _against(parser: LatexParser, inner: list[Lexeme], cursor: Cursor) -> tuple[list[Lexeme], str]:
    """dF(x) is F'(x) dx."""
    start, bracket = cursor.next, cursor.peek(1)
    if start.text in ("F", "G") and bracket.text == "(":
        del cursor.rest[-2:]
        slope = [start, Lexeme("mark", "'", start.offset), bracket]
        return [*inner, *slope], variable_at(parser, Cursor(bracket.items, start.offset))
    name = variable_at(parser, cursor)
    if not inner and cursor.has_factor:
        raise FormulaError("write the differential behind what is integrated.", start.offset)
    return inner[:-1] if inner and inner[-1].is_mark("*", ".") else inner, name


def _ends_in_d(parser: LatexParser, lexemes: Lexemes) -> bool:
    shown = split_at(unbraced(lexemes), "over")[0]
    return flat(shown) == "d" or _is_differential(parser, Cursor(shown[-2:]))


def _is_differential(parser: LatexParser, cursor: Cursor) -> bool:
    each, variable = cursor.next, unbraced([cursor.peek(1)])
    if (each.kind, each.text) != ("letter", "d") or len(variable) != 1 or variable[0].kind != "letter":
        return False
    after = cursor.peek(2)
    is_last = not (Cursor([after]).has_factor or after.is_mark("^")) or after.text in ("d", "int")
    return each.style == "upright" or not parser.scope.is_declared("d") or is_last
