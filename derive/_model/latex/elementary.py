"""exp, log and their kin, whose argument may stand without brackets."""

from __future__ import annotations

from typing import TYPE_CHECKING

from derive._model.latex import commands
from derive._model.latex.cursor import Cursor, has_terms
from derive._model.latex.lexemes import Lexemes, flat
from derive._model.latex.nesting import seen, unbraced
from derive._model.latex.trees import call, operation, product, quotient
from derive._model.syntax import FormulaError, Tree
from derive._model.writing import write

if TYPE_CHECKING:
    from derive._model.latex.parser import LatexParser


_INVERSES = {"log": "exp", "ln": "exp", "exp": "log"}


def elementary(parser: LatexParser, name: str, cursor: Cursor) -> Tree:
    at = cursor.next.offset
    below, above = cursor.limits()
    if name == "exp" and above and not cursor.bracket():
        return call(name, parser.read(above))
    if name == "exp" and above and parser.choices.leniently(("exp", flat(above))):
        return call(name, parser.read(above))
    argument, outer = _argument(parser, name, cursor)
    if flat(above) == "-1" and f"a{name}" in commands.ELEMENTARY:
        name, above = f"a{name}", []
    elif flat(above) == "-1" and name in _INVERSES and parser.choices.pick(("inverse", name), offset=at):
        name, above = _INVERSES[name], []
    value = call(name, argument)
    if below and name not in ("log", "ln"):
        raise FormulaError(f"{name} takes no subscript.", at)
    if below and flat(below) != "e":
        value = quotient(value, call(name, parser.read(below)))
    for power in filter(None, [parser.read(above) if above else None, outer]):
        value = operation("^", value, power)
    return value


def _argument(parser: LatexParser, name: str, cursor: Cursor) -> tuple[Tree, Tree | None]:
    """That of an elementary function, and any power of the function's value."""
    if not cursor.bracket() and not (cursor.next.kind == "group" and has_terms(cursor.next.items)):
        return operand(parser, name, cursor), None
    inner = parser.read([cursor.take()])
    at = cursor.next.offset
    if cursor.next.is_mark("!") and name != "exp":
        return parser.raised(inner, cursor), None
    power = parser.exponent(cursor)
    if power and parser.choices.pick(("power", name, write(inner), write(power)), offset=at):
        return operation("^", inner, power), None
    return inner, power


def operand(parser: LatexParser, name: str, cursor: Cursor) -> Tree:
    """Without brackets it runs to the next function or sign. A bracket or a slash leaves that open."""
    if cursor.next.kind == "group" and is_one_factor(inner := unbraced([cursor.next])) and inner:
        cursor.take()
        cursor.put_back(inner)
    elif cursor.next.kind == "group" and not cursor.peek(1).is_mark("^"):
        return parser.read([cursor.take()])
    is_negative = name == "exp" and cursor.takes("-")
    factors = [parser.factor(cursor)]
    while (cursor.has_factor or cursor.next.is_mark("/")) and not _starts_a_function(parser, cursor):
        each = cursor.next
        key = ("operand", name, write(factors[-1]), flat([each]))
        if each.kind in ("letter", "number", "accent", "word") and each.text != "e":
            if parser.choices.leniently(key):
                break
        elif not parser.choices.pick(key, offset=each.offset):
            break
        factors.append(
            operation("inverse", parser.divisor(cursor)) if each.is_mark("/") else parser.factor(cursor)
        )
    return operation("neg", product(factors)) if is_negative else product(factors)


def _starts_a_function(parser: LatexParser, cursor: Cursor) -> bool:
    ahead = Cursor(cursor.rest[:-16:-1])
    ahead.takes("/")
    ahead.put_back(unbraced([ahead.take()]))
    each = ahead.next
    if each.kind == "operator":
        return each.text in ("sum", "prod", "int", "lim")
    if each.text in commands.ELEMENTARY or each.text == "Gamma":
        return True
    glyph = ahead.glyph(parser.scope.is_word)
    if ahead.takes("^"):
        ahead.take()
    return bool(glyph and ahead.bracket() and parser.scope.is_function(glyph))


def is_one_factor(lexemes: Lexemes) -> bool:
    """A symbol, a bracket, a fraction or a call, with any scripts."""
    shown = seen(lexemes)
    bare = [
        each
        for last, each in zip([None, *shown], shown, strict=False)
        if not each.is_mark("^", "_", "'", "!")
        and each.kind != "accent"
        and not (last and last.is_mark("^", "_"))
    ]
    if bare and bare[0].kind == "operator":
        return len(bare) <= {"frac": 3, "binom": 3, "sqrt": 2}.get(bare[0].text, 0)
    return len(bare) <= 1
