"""Part a formula from the conditions and the further equations that follow it."""

from __future__ import annotations

from collections.abc import Iterator

from derive._model.latex.lexemes import Lexeme, Lexemes
from derive._model.latex.nesting import BLANKS, RELATIONS, SIGNS, has_relation, seen, split_at, unbraced

# The left side of a condition or an equation has no more lexemes than this.
_REACH = 60


def clauses(lexemes: Lexemes) -> list[list[Lexeme]]:
    """The formula, and then each condition or further equation. `a, b > 0` and `j = 1, 2` stay whole."""
    found: list[list[Lexeme]] = []
    waiting: list[Lexeme] = []
    for before, piece in _pieces(lexemes):
        is_listed = before is not None and before.is_mark(",")
        first = seen(piece)[0]
        if found and not has_relation(piece) and not waiting and is_listed and _goes_on(found[-1], first):
            found[-1] += [*filter(None, [before]), *piece]
        elif not has_relation(piece) and _is_a_name(piece) and (found or not waiting or is_listed):
            waiting += [*([before] if waiting and before else []), *piece]
        elif waiting and (found or _is_a_name(split_at(piece, *RELATIONS)[0])) and has_relation(piece):
            found.append([*waiting, Lexeme("mark", ",", first.offset), *piece])
            waiting = []
        else:
            found += [*filter(None, [waiting]), piece]
            waiting = []
    return [*found, *filter(None, [waiting])]


def _is_a_name(piece: Lexemes) -> bool:
    shown = unbraced(piece)
    return len(shown) in (1, 3) and shown[0].kind == "letter" and (not shown[1:] or shown[1].is_mark("_"))


def _goes_on(clause: Lexemes, first: Lexeme) -> bool:
    """Whether this is the next member of a list such as 1, 2, ..., n."""
    last = seen(clause)[-1]
    is_counting = (first.kind == "number" or first.is_mark("...")) and has_relation(clause)
    return is_counting or last.is_mark("...")


def _pieces(lexemes: Lexemes) -> Iterator[tuple[Lexeme | None, list[Lexeme]]]:
    """The stretches between punctuation, words and those wide spaces that part two statements."""
    before, start = None, 0
    for place, each in enumerate([*lexemes, Lexeme("text", "", 0)]):
        if _is_punctuation(lexemes, place) or each.kind == "text" or _parts_statements(lexemes, start, place):
            if seen(piece := list(lexemes[start:place])):
                yield before, piece
                before = None
            before, start = each if before is None or each.kind == "text" else before, place + 1


def _is_punctuation(lexemes: Lexemes, place: int) -> bool:
    """A full stop with a factor close behind it is a sign of multiplication."""
    if place == len(lexemes) or not lexemes[place].is_mark(",", ";", ".", "=>"):
        return False
    after = lexemes[place + 1 : place + 2]
    return lexemes[place].text != "." or not seen(after) or after[0].kind == "text"


def _parts_statements(lexemes: Lexemes, start: int, place: int) -> bool:
    """Whether a wide space, a break or two thin spaces stand between a formula and a condition."""
    if place == len(lexemes) or lexemes[place].kind not in BLANKS:
        return False
    ahead = lexemes[place : place + _REACH]
    if ahead[0].kind == "space" and not any(each.kind == "space" for each in ahead[1:2]):
        return False
    right: list[Lexeme] = []
    for each in ahead:
        if each.is_mark(",", ";", *RELATIONS) or each.kind == "text" or (right and each.kind == "gap"):
            is_condition = each.is_mark(*RELATIONS) or (each.is_mark(",") and _is_a_name(right))
            break
        right += [] if each.kind in BLANKS or each.text == "&" else [each]
    else:
        right = [each for each in right if not each.is_mark(".")]
        is_condition = len(right) == 1 and right[0].kind == "bracket" and has_relation(right[0].items)
    left = seen(lexemes[max(start, place - _REACH) : place]) if right and is_condition else []
    if not left or left[-1].is_mark(*SIGNS, *RELATIONS):
        return False
    is_unbounded = right[0].is_mark("-") and len(right) == 2 and ahead[0].kind == "gap"
    return is_unbounded or not right[0].is_mark(*SIGNS)
