"""Fractions, roots, sums and the like: each finds how far it reaches."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from derive._model.latex.cursor import Cursor
from derive._model.latex.derivatives import (
    derivative,
    is_d,
    limit,
    variable_at,
)
from derive._model.latex.integrals import integral
from derive._model.latex.lexemes import Lexeme, Lexemes, flat
from derive._model.latex.nesting import rows_of, split_at, unbraced
from derive._model.latex.scope import OBSERVED
from derive._model.latex.trees import (
    call,
    filled,
    names_in,
    operation,
    product,
    quotient,
    ranged,
    substituted,
)
from derive._model.syntax import MAX_DEPTH, FormulaError, Name, Tree, is_operation
from derive._model.writing import children, write

if TYPE_CHECKING:
    from derive._model.latex.parser import LatexParser


def operator(parser: LatexParser, sign: Lexeme, cursor: Cursor) -> Tree:
    match sign.text:
        case "frac" | "binom":
            build = fraction if sign.text == "frac" else binomial
            return build(parser, cursor.argument(), cursor.argument(), cursor)
        case "sqrt":
            degree = cursor.take() if cursor.next.kind == "bracket" and cursor.next.text == "[" else None
            body = parser.read(cursor.argument(), sign.offset)
            return filled("a^(1/b)", a=body, b=parser.read([degree])) if degree else call("sqrt", body)
        case "int":
            return integral(parser, sign, cursor)
        case "lim":
            return limit(parser, sign, cursor)
    return _sum(parser, sign, cursor)


def binomial(parser: LatexParser, top: Lexemes, bottom: Lexemes, cursor: Cursor) -> Tree:
    return call("binomial", *(parser.read(each, cursor.next.offset) for each in (top, bottom)))


def column(parser: LatexParser, each: Lexeme) -> Tree | None:
    """Two rows in round brackets are a binomial coefficient."""
    inner = unbraced(each.items) if each.text == "(" else [each] if each.style == "pmatrix" else []
    rows = rows_of(inner[0]) if len(inner) == 1 and inner[0].kind == "array" else split_at(inner, "atop")
    if len(rows) != 2 or any(part.is_mark("&") for row in rows for part in row):
        return None
    return binomial(parser, rows[0], rows[1], Cursor([each]))


def fraction(parser: LatexParser, top: Lexemes, bottom: Lexemes, cursor: Cursor) -> Tree:
    above, below, at = Cursor(unbraced(top)), Cursor(unbraced(bottom)), cursor.next.offset
    is_named = parser.scope.is_declared("d") and above.next.style != "upright"
    if is_d(above.next) and is_d(below.next) and below.rest[1:]:
        is_a_word = parser.scope.is_word(flat(unbraced([above.next]))) and len(unbraced([above.next])) > 1
        is_plain = is_a_word or above.next.text == "d" and (is_named or below.peek(1).kind == "mark")
        if is_plain and not above.rest[1:] and below.peek(1).kind == "letter" and cursor.has_factor:
            is_plain = bool(parser.choices.pick(("d", flat(bottom)), offset=above.next.offset))
        if not is_plain:
            return derivative(parser, above, below, cursor)
    return quotient(parser.read(top, at), parser.read(bottom, at))


def _indices(parser: LatexParser, below: Lexemes, at: int) -> tuple[list[str], list[Lexeme], list[Lexeme]]:
    """The indices of a sum, their first value, and their last if that stands below the sign too."""
    sides = split_at(below, "=", ">=")
    last: list[Lexeme] = []
    if len(chain := split_at(below, "<=")) == 3:
        sides, last = [chain[1], chain[0]], chain[2]
    elif len(sides) == 2 and any(each.is_mark(">=") for each in below):
        last = [Lexeme("mark", "infty", at)]
    cursors = [Cursor(part, at) for side in sides[: max(len(sides) - 1, 1)] for part in split_at(side, ",")]
    names = [variable_at(parser, each) for each in cursors] if below else []
    if any(each.rest for each in cursors) or len(names) > MAX_DEPTH // 5:
        raise FormulaError("the range of this sum is not of the form j = 0 to n.", at)
    return names, sides[-1] if sides[1:] else [], last


def starts_another_sum(parser: LatexParser, cursor: Cursor) -> bool:
    """A sum over an index that is in use cannot be part of the sum that uses it."""
    skip = int(cursor.next.is_mark("/", "*"))
    sign, mark, below = (cursor.peek(skip + k) for k in range(3))
    is_sum = sign.kind == "operator" and sign.text in ("sum", "prod") and mark.is_mark("_")
    return is_sum and flat([below]).partition("=")[0] in parser.bound[-1:] and cursor.is_in_a_sum


def _sum(parser: LatexParser, sign: Lexeme, cursor: Cursor) -> Tree:
    below, above = cursor.limits()
    if flat(below) == "1" and flat(above) == "n":
        below, above = [], []
    names, first, last = _indices(parser, below, sign.offset)
    lower, upper = (parser.read(each) if each else None for each in (first, above or last))
    before, cursor.is_in_a_sum = cursor.is_in_a_sum, True
    with parser.binding(*(names or ["i"])):
        body = parser.term(cursor)
    cursor.is_in_a_sum = before
    outside: list[Tree] = []
    if sign.text == "prod" and is_operation(body, "*") and names:
        factors = list(children(body))
        while factors[1:] and not re.search(rf"(\b|_){names[0]}\b", write(factors[-1])):
            outside.insert(0, factors.pop())
        if (
            outside
            and not is_operation(outside[0], "inverse")
            and parser.choices.leniently(("product", write(body)))
        ):
            body = product(factors)
        else:
            outside = []
    is_sample = (
        len(names) < 2 and (not lower or write(lower) == "1") and (not upper or write(upper) in ("n", "N"))
    )
    if is_sample and (total := _total(parser, body, (names or ["i"])[0], sign)):
        return product([total, *outside])
    if not (names and lower and upper):
        raise FormulaError(f"this {'sum' if sign.text == 'sum' else 'product'} lacks a limit.", sign.offset)
    for name in reversed(names):
        body = ranged("Sum" if sign.text == "sum" else "Product", body, name, lower, upper)
    return product([body, *outside])


def _total(parser: LatexParser, body: Tree, index: str, sign: Lexeme) -> Tree | None:
    names = names_in(body)
    observed = [name for name in names if name.endswith(OBSERVED + index)]
    if not observed and not any(parser.scope.is_of_an_observation(name, index) for name in names):
        return None
    if index in names or observed[1:]:
        what = "its index alone" if index in names else "two variables of each observation"
        raise FormulaError(f"a sum over the sample cannot hold {what}.", sign.offset)
    variable = Name(observed[0].replace(OBSERVED, "_") if observed and "x" in names else "x", 0)
    body = substituted(body, dict.fromkeys(observed, variable))
    named = [] if variable.name == "x" else [variable]
    if sign.text == "sum":
        return call("total", body, *named)
    return call("exp", call("total", call("log", body), *named))


def hypergeometric(parser: LatexParser, cursor: Cursor) -> Tree | None:
    """pFq(a, b; c; z), whose numbers say how the arguments divide."""
    start = int(cursor.next.kind == "group" and not cursor.next.items)
    if not cursor.peek(start).is_mark("_"):
        return None
    orders = re.fullmatch(r"_(\d)F_(\d)", flat([cursor.peek(start + k) for k in range(5)]))
    bracket = Cursor([cursor.peek(start + 5)]).bracket()
    if not orders or not bracket:
        return None
    del cursor.rest[-(start + 6) :]
    inner = [
        part for each in unbraced(bracket.items) for part in (each.items if _is_a_list(each) else [each])
    ]
    values = [parser.read(part) for part in split_at(inner, ",", ";", "|") if flat(part) not in ("", "-")]
    tops, bottoms = int(orders[1]), int(orders[2])
    if len(values) != tops + bottoms + 1:
        raise FormulaError(f"this function takes {tops + bottoms + 1} arguments.", bracket.offset)
    return call("hyper", operation("tuple", *values[:tops]), operation("tuple", *values[tops:-1]), values[-1])


def _is_a_list(each: Lexeme) -> bool:
    return each.kind == "bracket" and any(part.is_mark(",") for part in each.items) and each.text == "["
