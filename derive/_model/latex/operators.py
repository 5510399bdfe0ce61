"""Fractions, sums, integrals, derivatives and limits: each finds how far it reaches."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from derive._model.latex.cursor import Cursor
from derive._model.latex.lexemes import Lexeme, Lexemes, flat
from derive._model.latex.nesting import SIGNS, rows_of, split_at, unbraced
from derive._model.latex.scope import OBSERVED
from derive._model.latex.trees import (
    call,
    filled,
    names_in,
    number,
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
            return _integral(parser, sign, cursor)
        case "lim":
            return _limit(parser, sign, cursor)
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
    if _is_d(above.next) and _is_d(below.next) and below.rest[1:]:
        is_plain = above.next.text == "d" and (is_named or below.peek(1).kind == "mark")
        if is_plain and not above.rest[1:] and below.peek(1).kind == "letter" and cursor.has_factor:
            is_plain = bool(parser.choices.pick(("d", flat(bottom)), offset=above.next.offset))
        if not is_plain:
            return _derivative(parser, above, below, cursor)
    return quotient(parser.read(top, at), parser.read(bottom, at))


def _is_d(each: Lexeme) -> bool:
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


def _derivative(parser: LatexParser, above: Cursor, below: Cursor, cursor: Cursor) -> Tree:
    at = _opened(above).take().offset
    order = parser.exponent(above) or number(1)
    steps: list[tuple[Tree, Tree]] = []
    while _is_d(below.next):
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
    return _derivative(parser, Cursor(halves[0]), Cursor(below), cursor)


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


def _limit(parser: LatexParser, sign: Lexeme, cursor: Cursor) -> Tree:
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


def _integral(parser: LatexParser, sign: Lexeme, cursor: Cursor) -> Tree:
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
            if not open_integrals and _is_differential(parser, Cursor(above[-2:])) and not _is_d(bottom):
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
