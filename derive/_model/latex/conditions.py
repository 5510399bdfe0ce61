"""Comparisons, intervals and the cases of a formula."""

from __future__ import annotations

from collections.abc import Sequence

from derive._model.latex.clauses import clauses
from derive._model.latex.cursor import Cursor
from derive._model.latex.lexemes import Lexeme, Lexemes, flat
from derive._model.latex.nesting import (
    RELATIONS,
    has_relation,
    rows_of,
    seen,
    split,
    split_at,
    unbraced,
)
from derive._model.latex.scope import SubParser
from derive._model.latex.trees import call, number, operation, ranged
from derive._model.syntax import FormulaError, Name, Relation, Tree
from derive._model.writing import write

_COMPARISONS = ("=", "<", "<=", ">", ">=", "!=")
_OTHERWISE = ("otherwise", "else", "elsewhere", "ow", "o.w", "other")


def joined(name: str, tests: Sequence[Tree]) -> Tree:
    return call(name, *tests) if tests[1:] else tests[0]


def condition(lexemes: Lexemes, parser: SubParser, offset: int = 0) -> Tree:
    """Comparisons that are joined by commas, "and" or "or"."""
    options = split(unbraced(lexemes) if len(seen(lexemes)) == 1 else lexemes, lambda each: each.text == "or")
    found = []
    for option in options:
        parts = [clause for part in split_at(option, "and") for clause in clauses(part)]
        if not parts:
            raise FormulaError("a condition must stand here, such as x > 0.", offset)
        found.append(joined("And", [test for part in parts for test in comparisons(part, parser)]))
    return joined("Or", found)


def comparisons(clause: Lexemes, parser: SubParser) -> list[Tree]:
    """`a, b > 0` makes two of them."""
    shown = unbraced(clause)
    if len(shown) == 1 and shown[0].kind == "bracket" and shown[0].text == "(":
        return [condition(shown[0].items, parser, shown[0].offset)]
    marks, sides = [each for each in shown if each.is_mark(*RELATIONS)], split_at(shown, *RELATIONS)
    at = shown[0].offset if shown else 0
    if [each.text for each in marks] == ["in"]:
        lower, upper, signs = interval(sides[1], parser, at)
        return [
            Relation(signs, (lower, parser.read(each, at), upper), at) for each in split_at(sides[0], ",")
        ]
    if not marks or (odd := next((each for each in marks if each.text not in _COMPARISONS), None)):
        raise FormulaError(
            "a comparison must stand here, such as x > 0.", odd.offset if marks and odd else at
        )
    signs = tuple("==" if each.text == "=" else each.text for each in marks)
    place = 1 if len(sides) == 3 else 0
    return [
        Relation(
            signs, tuple(parser.read(side, at) for side in [*sides[:place], each, *sides[place + 1 :]]), at
        )
        for each in split_at(sides[place], ",")
    ]


def interval(lexemes: Lexemes, parser: SubParser, offset: int = 0) -> tuple[Tree, Tree, tuple[str, ...]]:
    """Its ends, and the signs that stand between them and a member."""
    shown, infinity = unbraced(lexemes), Name("inf", 0)
    if flat(shown) in ("R", "R^1", "\\Re"):
        return operation("neg", infinity), infinity, ("<", "<")
    if flat(shown) in ("R^+", "R_+", "R_>0", "\\Re^+"):
        return number(0), infinity, ("<", "<")
    ends = split_at(shown[0].items, ",", ";") if len(shown) == 1 and shown[0].kind == "bracket" else []
    if len(ends) != 2 or shown[0].text not in "([":
        raise FormulaError(r"an interval is written like (0, \infty) or [0, 1).", offset)
    signs = ("<=" if shown[0].text == "[" else "<", "<=" if shown[0].style == "]" else "<")
    return parser.read(ends[0], offset), parser.read(ends[1], offset), signs


def cases(block: Lexeme, parser: SubParser) -> Tree:
    found = []
    for row in rows_of(block):
        cells = [cell for cell in split_at(row, "&") if flat(cell).strip(",;.")]
        if len(cells) == 1:
            cut = next((k for k, each in enumerate(row) if each.kind == "text" or each.is_mark(",", ";")), 0)
            cells = [row[:cut], row[cut:]]
        value, rest = clauses(cells[0]) if cells else [], [each for cell in cells[1:] for each in cell]
        is_last = flat(rest).strip(",;.").lower() in _OTHERWISE
        if len(value) != 1 or not (is_last or has_relation(rest) or len(unbraced(rest)) == 1):
            raise FormulaError("each case is a value and its condition, parted by &.", row[0].offset)
        test = Name("True", 0) if is_last else condition(rest, parser, row[0].offset)
        found.append(operation("tuple", parser.read(value[0]), test))
    if not found:
        raise FormulaError("there are no cases here.", block.offset)
    return call("Piecewise", *found)


def indicator(event: Lexemes, cursor: Cursor, parser: SubParser) -> Tree:
    """1 where a condition holds, or where the argument that follows is in an interval."""
    shown = unbraced(event)
    inner = unbraced(shown[0].items) if len(shown) == 1 and shown[0].kind == "bracket" else shown
    if not has_relation(inner) and (bracket := cursor.bracket()):
        inner = [*bracket.items, Lexeme("mark", "in", cursor.take().offset), *shown]
    one, zero = (
        operation("tuple", number(1), condition(inner, parser, cursor.next.offset)),
        operation("tuple", number(0), Name("True", 0)),
    )
    return call("Piecewise", one, zero)


def root(bracket: Lexeme, parser: SubParser) -> Tree:
    """[t in (a, b) : f = 0] is the zero of f."""
    head, *rest = split_at(bracket.items, ":")
    member, sides = split_at(head, "in"), split_at(rest[0], "=")
    if len(rest) != 1 or len(member) != 2 or len(sides) != 2 or flat(sides[1]) != "0":
        raise FormulaError(r"a root is written [t \in (a, b) : f = 0].", bracket.offset)
    lower, upper, _ = interval(member[1], parser, bracket.offset)
    return ranged("Root", parser.read(sides[0]), write(parser.read(member[0])), lower, upper)
