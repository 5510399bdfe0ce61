"""Pair the brackets of a formula, and join its rows."""

import re
from collections.abc import Callable, Iterator

from derive._model.latex import commands
from derive._model.latex.lexemes import Lexeme, Lexemes, cut, flat, letter_run
from derive._model.syntax import MAX_DEPTH, FormulaError

RELATIONS = ("=", "<", "<=", ">", ">=", "!=", "in", "->", "approx", "sim", "propto")
SIGNS = ("+", "-", "*", "/")
BLANKS = ("space", "gap", "break")
CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|", "⌊": "⌋", "⌈": "⌉"}

_BARE_FUNCTIONS = ("exp", "log", "ln")


def nested(text: str) -> list[Lexeme]:
    return _paired(cut(text), 0)


def seen(lexemes: Lexemes) -> list[Lexeme]:
    return [each for each in lexemes if each.kind not in BLANKS and not each.is_mark("&")]


def unbraced(lexemes: Lexemes) -> list[Lexeme]:
    """Without the braces that hold all of it."""
    found = seen(lexemes)
    while len(found) == 1 and found[0].kind == "group":
        found = seen(found[0].items)
    return found


def everything_in(lexemes: Lexemes) -> Iterator[Lexeme]:
    for each in lexemes:
        yield each
        yield from everything_in(each.items)


def split(lexemes: Lexemes, is_parting: Callable[[Lexeme], bool]) -> list[list[Lexeme]]:
    parts: list[list[Lexeme]] = [[]]
    for each in lexemes:
        if is_parting(each):
            parts.append([])
        else:
            parts[-1].append(each)
    return parts


def split_at(lexemes: Lexemes, *marks: str) -> list[list[Lexeme]]:
    return split(lexemes, lambda each: each.is_mark(*marks))


def rows_of(array: Lexeme) -> list[list[Lexeme]]:
    return [row for row in split(array.items, lambda each: each.kind == "break") if seen(row)]


def has_relation(lexemes: Lexemes) -> bool:
    return any(each.is_mark(*RELATIONS) for each in lexemes)


def _paired(lexemes: Lexemes, depth: int) -> list[Lexeme]:
    stack: list[tuple[Lexeme, list[Lexeme]]] = [(Lexeme("open", "", 0), [])]
    for each in _with_functions(_once_across_breaks(list(_opened(lexemes)))):
        opener, found = stack[-1]
        if depth + len(stack) > MAX_DEPTH:
            raise FormulaError(f"the formula is nested more than {MAX_DEPTH} deep.", each.offset)
        if each.kind == "open" or (each.is_mark("|") and each.style == "left"):
            stack.append((each, []))
        elif each.kind == "close" or (each.is_mark("|") and opener.text == "|" and each.style == "right"):
            if len(stack) == 1:
                raise FormulaError(f"this {each.text} closes nothing.", each.offset)
            stack.pop()
            stack[-1][1].append(Lexeme("bracket", opener.text, opener.offset, _barred(found), each.text))
        elif each.items:
            found.append(each._replace(items=tuple(_paired(each.items, depth + len(stack)))))
        else:
            found.append(each)
    while len(stack) > 1:
        opener, found = stack.pop()
        if opener.text != "|":
            raise FormulaError(f"this {opener.text} is never closed.", opener.offset)
        stack[-1][1].extend([opener._replace(style=""), *found])
    return list(_barred(stack[0][1]))


def _opened(lexemes: Lexemes) -> Iterator[Lexeme]:
    """What only lays a formula out is replaced by its content. An array behind a lone brace has cases."""
    place = 0
    while place < len(lexemes):
        each, place = lexemes[place], place + 1
        inner = seen(each.items)
        if each.kind == "open" and each.text == "{":
            ahead = [k for k in range(place, min(place + 9, len(lexemes))) if seen(lexemes[k : k + 1])]
            body = unbraced(lexemes[ahead[0] : ahead[0] + 1]) if ahead else []
            rest = lexemes[ahead[0] + 1 : ahead[1] + 1 if ahead[1:] else None] if ahead else ()
            is_closed = any(other.kind == "close" for other in rest[-1:]) and rest[0].text != "right"
            if len(body) == 1 and body[0].kind == "array" and not is_closed:
                each, place = body[0]._replace(kind="cases"), ahead[0] + 1
        if each.kind == "array" and (each.style in commands.LAYOUTS or _is_a_layout(each)):
            yield from _opened(each.items)
        elif each.kind == "group" and len(inner) == 1 and _is_a_sign(inner[0]):
            yield inner[0]
        elif each.kind == "group" and _excess(each.items):
            yield from _opened(each.items)
        else:
            yield each


def _is_a_sign(each: Lexeme) -> bool:
    return each.kind in ("operator", "text") or each.is_mark(*RELATIONS, ",", ";")


def _excess(lexemes: Lexemes) -> int:
    """Braces are not printed, so a bracket may open within them and close outside."""
    if any(each.kind == "array" for each in unbraced(lexemes)[:2]) or any(
        each.kind == "space" and each.text == "right" for each in lexemes[-1:] if len(seen(lexemes)) == 2
    ):
        return 0
    return sum((each.kind == "open") - (each.kind == "close") for each in lexemes)


def _is_a_layout(array: Lexeme) -> bool:
    rows = [seen(row) for row in rows_of(array)]
    goes_on = any(row[0].is_mark("+", "*") or row[-1].is_mark(*SIGNS) for row in rows)
    return array.style == "array" and (len(rows) == 1 or goes_on or has_relation(array.items))


def _once_across_breaks(lexemes: Lexemes) -> list[Lexeme]:
    found: list[Lexeme] = []
    last, is_broken = None, False
    for each in lexemes:
        if each.kind == "group" and not each.items and is_broken and not _has_a_subscript(lexemes, each):
            continue
        if seen([each]):
            if is_broken and last and each.is_mark(*SIGNS, "=") and last.is_mark(each.text):
                is_broken = False
                continue
            last, is_broken = each, False
        is_broken |= each.kind == "break"
        found.append(each)
    return found


def _has_a_subscript(lexemes: Lexemes, group: Lexeme) -> bool:
    return any(each.is_mark("_") for each in lexemes[lexemes.index(group) + 1 :][:1])


def _with_functions(lexemes: Lexemes) -> Iterator[Lexeme]:
    """exp, log and ln are functions even without a backslash, unless nothing follows them."""
    place = 0
    while place < len(lexemes):
        run = letter_run(lexemes[place : place + 3], 0)
        word = next((name for name in _BARE_FUNCTIONS if run.startswith(name)), "")
        if lexemes[place].is_mark("_") and _is_hypergeometric(lexemes[place : place + 6]):
            # The first number is no subscript of what stands before it.
            is_apart = place and lexemes[place - 1].kind == "group" and not lexemes[place - 1].items
            yield from [] if is_apart else [Lexeme("group", "", lexemes[place].offset)]
        if word and place + len(word) < len(lexemes):
            yield Lexeme("word", word, lexemes[place].offset)
            place += len(word)
        else:
            yield lexemes[place]
            place += 1


def _is_hypergeometric(lexemes: Lexemes) -> bool:
    return bool(re.match(r"_\dF_\d[(\[]", flat(lexemes)[:6]))


def _barred(lexemes: Lexemes) -> tuple[Lexeme, ...]:
    """Bars in pairs are absolute values. One alone gives a condition, or with a subscript a place."""
    ends = [*lexemes[1:], Lexeme("space", "", 0)][: len(lexemes)]
    bars = {k for k, after in enumerate(ends) if lexemes[k].is_mark("|") and not after.is_mark("_")}
    if not bars or len(bars) % 2:
        return tuple(lexemes)
    stack: list[list[Lexeme]] = [[]]
    for place, each in enumerate(lexemes):
        if place not in bars:
            stack[-1].append(each)
        elif len(stack) > 1 and seen(stack[-1][1:]) and not seen(stack[-1])[-1].is_mark(*SIGNS):
            opener, *inner = stack.pop()
            stack[-1].append(Lexeme("bracket", "|", opener.offset, tuple(inner), "|"))
        elif len(stack) > 3:
            return tuple(lexemes)
        else:
            stack.append([each])
    return tuple(stack[0] if len(stack) == 1 else lexemes)
