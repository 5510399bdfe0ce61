"""Pair the brackets of a formula, join its rows, and part it from the conditions that follow it."""

from collections.abc import Callable, Iterator

from derive._model.latex import commands
from derive._model.latex.lexemes import Lexeme, Lexemes, cut, letter_run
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
        if each.kind == "group" and not each.items and is_broken:
            continue
        if seen([each]):
            if is_broken and last and each.is_mark(*SIGNS, "=") and last.is_mark(each.text):
                is_broken = False
                continue
            last, is_broken = each, False
        is_broken |= each.kind == "break"
        found.append(each)
    return found


def _with_functions(lexemes: Lexemes) -> Iterator[Lexeme]:
    """exp, log and ln are functions even without a backslash, unless nothing follows them."""
    place = 0
    while place < len(lexemes):
        run = letter_run(lexemes[place : place + 3], 0)
        word = next((name for name in _BARE_FUNCTIONS if run.startswith(name)), "")
        if word and place + len(word) < len(lexemes):
            yield Lexeme("word", word, lexemes[place].offset)
            place += len(word)
        else:
            yield lexemes[place]
            place += 1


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
    if place == len(lexemes) or lexemes[place].kind not in BLANKS:
        return False
    if lexemes[place].kind == "space" and (place + 1 == len(lexemes) or lexemes[place + 1].kind != "space"):
        return False
    left = seen(lexemes[start:place])
    right: list[Lexeme] = []
    for each in lexemes[place:]:
        if each.is_mark(",", ";", *RELATIONS) or each.kind == "text" or (right and each.kind == "gap"):
            is_condition = each.is_mark(*RELATIONS) or (each.is_mark(",") and _is_a_name(right))
            break
        right += seen([each])
    else:
        last = seen(lexemes[place:])
        right, is_condition = (
            last,
            len(last) == 1 and last[0].kind == "bracket" and has_relation(last[0].items),
        )
    if not left or not right or not is_condition or left[-1].is_mark(*SIGNS, *RELATIONS):
        return False
    is_unbounded = right[0].is_mark("-") and len(right) == 2 and lexemes[place].kind == "gap"
    return is_unbounded or not right[0].is_mark(*SIGNS)
