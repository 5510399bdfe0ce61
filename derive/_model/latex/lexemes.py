"""Cut LaTeX into the pieces that a reader of the page sees. Fonts, sizes and thin spaces go."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from derive._common.greek import spelled
from derive._model.latex import commands
from derive._model.syntax import MAX_DEPTH, MAX_LENGTH, FormulaError


class Lexeme(NamedTuple):
    """A piece of a formula.

    `kind` is one of: letter, number, word (a name of several letters), text, mark, operator, accent, space,
    gap (a wide one), break, unknown; open and close, which become a bracket; and group, cases and array.
    `style` is "upright" for a letter, the side of a bar, or the closing sign of a bracket.
    """

    kind: str
    text: str
    offset: int
    items: tuple[Lexeme, ...] = ()
    style: str = ""

    def is_mark(self, *marks: str) -> bool:
        return self.kind == "mark" and self.text in marks


Lexemes = Sequence[Lexeme]

# LaTeX takes about three times the room of the plain notation.
MAX_SOURCE = 3 * MAX_LENGTH

_LENGTH = r"-?\s*[\d.]+\s*(?:mm|cm|pt|em|ex|in|mu|pc|bp)"
_NEXT = re.compile(
    rf"""(?P<comment>%[^\n]*\n?[ \t]*)|(?P<blank>\s+)
    |(?P<break>\\\\\*?(?:\s*\[\s*{_LENGTH}\s*\])?)
    |(?P<gap>\\(?:hskip|kern|mkern|mskip)\s*{_LENGTH})
    |\\(?P<environment>(?:begin|end)\s*\{{\s*[A-Za-z]+)\*?\s*\}}
    |\\(?P<command>[A-Za-z]+|.|$)
    |(?P<number>[0-9]+(?:\.[0-9]+)?|(?<![\w.)}}])\.[0-9]+)
    |(?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+)|(?P<lowered>[₀-₉]+)
    |(?P<other>\.\s?\.\s?\.+|:=|<=|>=|.)""",
    re.VERBOSE | re.DOTALL,
)
_TYPED = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("×·⋅∗∙", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("′’", "'"),
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "…": "...",
    "∞": "infty",
    "∈": "in",
    "→": "->",
    "∂": "partial",
    ":=": "=",
}
_TYPED_OPERATORS = {"∑": "sum", "∏": "prod", "∫": "int", "√": "sqrt"}
_CONNECTIVES = frozenset(
    [
        "for",
        "if",
        "and",
        "or",
        "where",
        "with",
        "when",
        "otherwise",
        "elsewhere",
        "else",
        "as",
        "all",
        "is",
        "then",
        "respectively",
        "whenever",
        "provided",
        "let",
        "so",
        "hence",
        "thus",
        "since",
        "that",
        "while",
        "given",
    ]
)
_CASE_WORD = re.compile(r"(?<![A-Za-z])(?:if|for|otherwise|elsewhere)\b")
_WORD = re.compile(r"[^\W\d_]+(?:\\?_[^\W_]+)*")


def flat(lexemes: Lexemes) -> str:
    """A text that is the same for the same mathematics, however it was spaced or braced."""
    pieces = []
    for each in lexemes:
        if each.kind == "bracket":
            pieces.append(f"{each.text}{flat(each.items)}{each.style}")
        elif each.kind == "group":
            pieces.append(flat(each.items))
        elif each.kind not in ("space", "gap", "break"):
            pieces.append(each.text + flat(each.items))
    return "".join(pieces)


def cut(text: str) -> list[Lexeme]:
    """Braces are groups already. Brackets are not paired yet, since they may span rows."""
    if len(text) > MAX_SOURCE:
        raise FormulaError(f"the formula has {len(text):,} characters; the limit is {MAX_SOURCE:,}.")
    return _Cutter(text).until("", 0, 0)


class _Cutter:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0

    def until(self, closer: str, start: int, depth: int) -> list[Lexeme]:
        if depth > MAX_DEPTH:
            raise FormulaError(f"the formula is nested more than {MAX_DEPTH} deep.", start)
        found: list[Lexeme] = []
        switches = []
        while match := _NEXT.match(self.text, self.position):
            self.position, at = match.end(), match.start()
            edge, _, name = "".join((match["environment"] or "").split()).partition("{")
            if match[0] == "}" or edge == "end":
                if (name or "}") != closer:
                    raise FormulaError(f"this {match[0]} closes nothing.", at)
                break
            if match[0] == "{":
                found.append(Lexeme("group", "", at, tuple(self.until("}", at, depth + 1))))
            elif edge:
                found.append(self._environment(name, at, depth))
            elif closer == "cases" and (word := _CASE_WORD.match(self.text, at)):
                found.append(Lexeme("text", word[0], at))
                self.position = word.end()
            elif match["command"] == "rm":
                switches.append(len(found))
            elif match["command"] is not None:
                found += self._command(match["command"], at, depth)
            else:
                found += _typed(match)
        else:
            if closer:
                raise FormulaError(f"this {'{' if closer == '}' else closer} is never closed.", start)
        # Authors write \rm{e} as if it took an argument, so only what follows it directly counts as upright.
        for start in reversed(switches):
            stop = start + max(len(letter_run(found, start)), 1)
            is_braced = found[start:stop] and found[start].kind == "group"
            found[start:stop] = _upright(
                found[start].items
                if is_braced
                and len(found[start].items) < 9
                and letter_run(found[start].items, 0) == flat(found[start].items)
                else found[start:stop]
            )
        return found

    def _skip(self, pattern: str) -> str:
        match = re.compile(pattern).match(self.text, self.position)
        self.position = match.end() if match else self.position
        return match[0] if match else ""

    def _raw_argument(self) -> tuple[str, int]:
        if not self._skip(r"\*?\s*\{"):
            return self._skip(r"\s*(?:\\[A-Za-z]+|\S)").strip(), self.position - 1
        start, depth = self.position, 1
        for match in re.compile(r"\\.|[{}]", re.DOTALL).finditer(self.text, start):
            depth += {"{": 1, "}": -1}.get(match[0], 0)
            if not depth:
                self.position = match.end()
                return self.text[start : match.start()], start
        raise FormulaError("this { is never closed.", start - 1)

    def _environment(self, name: str, at: int, depth: int) -> Lexeme:
        if name not in commands.LAYOUTS | commands.CASES | commands.ARRAYS:
            raise FormulaError(f"the environment {name} is not known.", at)
        self._skip(r"\s*\[[tbc]\]")
        if name in ("array", "alignedat"):
            self._raw_argument()
        items = tuple(self.until(name, at, depth + 1))
        return Lexeme("cases" if name in commands.CASES else "array", "", at, items, name)

    def _command(self, name: str, at: int, depth: int) -> Iterator[Lexeme]:
        tables = (("letter", commands.LETTERS), ("mark", commands.MARKS), ("accent", commands.ACCENTS))
        for kind, table in (*tables, ("operator", commands.OPERATORS)):
            if name in table:
                yield Lexeme(kind, table[name], at, style={"lvert": "left", "rvert": "right"}.get(name, ""))
                return
        if name in commands.BRACKETS:
            yield _bracket(commands.BRACKETS[name], at)
        elif name in commands.WORDS:
            yield Lexeme("word", name, at)
        elif name in commands.SIZES:
            side = (
                "left" if name.endswith(("left", "l")) else "right" if name.endswith(("right", "r")) else ""
            )
            if self._skip(r"\s*\."):
                yield Lexeme("space", side, at)
            elif self._skip(r"\s*(?:\||\\[lr]?vert(?![A-Za-z]))"):
                yield Lexeme("mark", "|", at, style=side)
        elif name in commands.UPRIGHT | commands.TEXTS:
            yield from self._lettering(name in commands.TEXTS, depth)
        elif name == "cases":
            yield self._plain_cases(depth)
        elif name == "substack" or name in commands.UNSEEN:
            return
        elif name == "not" and self._skip(r"\s*="):
            yield Lexeme("mark", "!=", at)
        elif name in ("underbrace", "overbrace") and self._skip(r"\s*\{"):
            yield Lexeme("group", "", at, tuple(self.until("}", at, depth + 1)))
            if self._skip(r"\s*[_^]"):
                self._raw_argument()
        elif name == "forall":
            yield Lexeme("text", "for all", at)
        else:
            if name in commands.UNSEEN_WITH_ARGUMENT:
                self._raw_argument()
            spacing = (("gap", commands.GAPS), ("space", commands.SPACES), ("break", commands.BREAKS))
            kind = next((kind for kind, names in spacing if name in names), "unknown")
            if kind != "unknown" or name not in commands.UNSEEN_WITH_ARGUMENT:
                yield Lexeme(kind, f"\\{name}" if kind == "unknown" else "", at)

    def _plain_cases(self, depth: int) -> Lexeme:
        content, start = self._raw_argument()
        inner = _Cutter(" " * start + content.replace("$", " ") + r"\end{cases}")
        return Lexeme("cases", "", start, tuple(inner.until("cases", start, depth + 1)))

    def _lettering(self, is_text: bool, depth: int) -> Iterator[Lexeme]:
        """What is set upright: a name, words between formulas, or just more of the formula."""
        content, start = self._raw_argument()
        end, whole = self.position, self.text
        for number, piece in enumerate(content.split("$")):
            words = re.sub(r"\\(?:q?quad|rm|it|bf)\b|\\[ ,;:]|~", " ", piece).strip()
            is_prose = re.search(r"(?<![\\\w])[A-Za-z]{2,}[ ,.]+[A-Za-z]|^[A-Za-z]\.[A-Za-z]\.", words)
            if not number % 2 and (words.strip(" ,.;:").lower() in _CONNECTIVES or (is_text and is_prose)):
                yield Lexeme("text", words.strip(" ,.;:").lower(), start)
            elif not number % 2 and _WORD.fullmatch(words) and len(words) > 1 and words[:-1] != "d":
                yield Lexeme("word", words.replace("\\", ""), start)
            else:
                self.text, self.position = whole[: start + len(piece)], start
                inner = self.until("", start, depth + 1)
                inner = inner if number % 2 else _upright(inner) or [Lexeme("space", "", start)]
                yield from [Lexeme("group", "", start, tuple(inner))] if inner[1:] and not is_text else inner
            start += len(piece) + 1
        self.text, self.position = whole, end


def _bracket(sign: str, at: int) -> Lexeme:
    return Lexeme("open" if sign in "([{⌊⌈" else "close", sign, at)


def _typed(match: re.Match[str]) -> Iterator[Lexeme]:
    kind, text, at = str(match.lastgroup), match[0], match.start()
    if kind in ("break", "gap", "number"):
        yield Lexeme(kind, text if kind == "number" else "", at)
    elif kind in ("raised", "lowered"):
        inner = cut(unicodedata.normalize("NFKC", text))
        yield Lexeme("mark", "^" if kind == "raised" else "_", at)
        yield Lexeme("group", "", at, tuple(each._replace(offset=at) for each in inner))
    elif kind != "other" or text in "\u200b\u2060\u2061\ufeff":
        return
    elif text in _TYPED_OPERATORS:
        yield Lexeme("operator", _TYPED_OPERATORS[text], at)
    elif text in "()[]":
        yield _bracket(text, at)
    elif text.isalpha():
        yield Lexeme("letter", "ell" if text == "ℓ" else spelled(unicodedata.normalize("NFKC", text)), at)
    elif text == "~":
        yield Lexeme("space", "", at)
    elif text in _TYPED or text[0] in "+-*/^_=<>,;:.!|'&":
        yield Lexeme("mark", "..." if text.count(".") > 1 else _TYPED.get(text, text), at)
    else:
        yield Lexeme("unknown", text, at)


def letter_run(lexemes: Lexemes, start: int) -> str:
    """The Latin letters that follow each other from here on without a space."""
    run = ""
    for place in range(start, len(lexemes)):
        each = lexemes[place]
        if each.kind != "letter" or len(each.text) > 1 or each.offset != lexemes[start].offset + len(run):
            break
        run += each.text
    return run


def _upright(lexemes: Lexemes) -> list[Lexeme]:
    found, place = [], 0
    while place < len(lexemes):
        each, run = lexemes[place], letter_run(lexemes, place)
        if len(run) > 1 and run[:-1] != "d":
            found.append(Lexeme("text" if run.lower() in _CONNECTIVES else "word", run, each.offset))
            place += len(run)
        else:
            found.append(each._replace(style="upright") if each.kind == "letter" else each)
            place += 1
    return found
