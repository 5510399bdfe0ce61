"""The manuscript as one run of words, in which each formula has its place, cut into its statements."""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from derive._checker.manuscript.text.displays import Piece, SectionTitle, Shown
from derive._model.latex.clauses import clauses
from derive._model.latex.lexemes import Lexeme, flat
from derive._model.latex.nesting import (
    RELATIONS,
    everything_in,
    has_relation,
    nested,
    seen,
    split_at,
    unbraced,
)
from derive._model.syntax import FormulaError

# In the words, these stand for a formula in a line, one that has an equals sign, and a display.
INLINE, EQUALITY, DISPLAY = "◦", "≔", "■"

_PARAGRAPH = "¶"
_FLOATS = re.compile(
    r"\\(begin|end)\s*\{(?:table|figure|tabular|thebibliography|abstract|algorithm|tikzpicture)\*?\}"
)
_WITH_ARGUMENT = (
    r"cite\w*|(?:eq|page|auto|[cC])?ref|label|begin|end|[vh]space|includegraphics|bibliography\w*"
)
_ABBREVIATED = re.compile(r"\b(?:[Ee]qs?|[Ee]qn|al|Figs?|Sec|cf|viz|resp|vs|No|pp|[A-Za-z])\.$")
_MOST_WORDS = 600


def in_words(text: str) -> str:
    """Prose without its commands, accents and braces."""
    text = re.sub(f"[{INLINE}{EQUALITY}{DISPLAY}{_PARAGRAPH}]", " ", text)
    text = re.sub(r"\\(?:item|par)\b|\n\s*\n|\\(?:begin|end)\s*\{\w+\*?\}", f" {_PARAGRAPH} ", text)
    text = re.sub(rf"\\(?:{_WITH_ARGUMENT})\*?(?:\[[^\]]{{0,80}}\])*\s*\{{[^{{}}]*\}}", " ", text)
    text = re.sub(r"\\['`^\"~=.]|\\-|[{}]", "", text)
    text = re.sub(r"\\[A-Za-z@]+\*?|\\.|[~\s]+", " ", unicodedata.normalize("NFKD", text))
    return re.sub(r" +", " ", re.sub("[\u0300-\u036f]", "", re.sub("-+|[–—]", "-", text)))


@dataclass(eq=False)
class Clause:
    """An equation, a condition or a lone symbol. `at` is the place of its formula among the words.

    `rank` counts the clauses of that formula, and `words` are any that stand before it within the formula.
    """

    lexemes: list[Lexeme]
    shown: Shown
    at: int
    rank: int = 0
    words: str = ""

    @property
    def order(self) -> tuple[int, int]:
        return self.at, self.rank

    @cached_property
    def relations(self) -> list[str]:
        return [each.text for each in self.lexemes if each.is_mark(*RELATIONS)]

    @cached_property
    def sides(self) -> list[list[Lexeme]]:
        """Those that are said to be equal, from the left, as far as another relation."""
        count = next((k for k, mark in enumerate(self.relations) if mark not in ("=", "propto")), None)
        return split_at(self.lexemes, *RELATIONS)[: None if count is None else count + 1]

    @cached_property
    def is_equation(self) -> bool:
        """Not a value, as in `a = 2`, nor a list, as in `j = 1, 2`."""
        if len(self.sides) < 2 or any(each.is_mark(",") for each in self.lexemes):
            return False
        is_a_value = len(self.sides) == 2 and re.fullmatch(r"-?[\d./]+", flat(self.sides[1]))
        return not is_a_value or (
            len(seen(self.sides[0])) > 3
            or any(each.items for each in self.sides[0] if each.kind == "bracket")
        )

    @cached_property
    def letters(self) -> set[str]:
        """All that stand behind the first side."""
        later = (each for side in self.sides[1:] for each in everything_in(side))
        return {each.text for each in later if each.kind in ("letter", "word")}


@dataclass
class Story:
    """`faults` says why a display could not be cut into clauses."""

    title: str = ""
    words: str = ""
    displays: list[Shown] = field(default_factory=list)
    clauses: list[Clause] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    headings: list[tuple[int, str]] = field(default_factory=lambda: [(0, "")])

    @cached_property
    def _stops(self) -> list[int]:
        ends = (
            rf"[.?!](?= *[A-Z{_PARAGRAPH}{INLINE}{EQUALITY}])|{DISPLAY}[ {_PARAGRAPH}]*(?=[A-Z])(?!Where|"
            rf"And|With)"
        )
        breaks = rf"(?<![{DISPLAY},:])(?<![{DISPLAY},:] ){_PARAGRAPH}(?![ {_PARAGRAPH}]*[a-z{DISPLAY}])"
        found = re.finditer(f"{ends}|{breaks}", self.words)
        kept = (
            each.end()
            for each in found
            if not _ABBREVIATED.search(self.words[max(each.end() - 6, 0) : each.end()])
        )
        stops = [0]
        for stop in sorted({*kept, *(start for start, _ in self.headings), len(self.words)}):
            if self.words[stops[-1] : stop].strip(f" .{_PARAGRAPH}"):
                stops.append(stop)
            elif stops[1:]:
                stops[-1] = stop
        return [*stops, len(self.words) + 1]

    def sentence(self, at: int, shift: int = 0) -> range:
        """The one around a place, or one that is so many further on."""
        number = bisect_right(self._stops, at) - 1 + shift
        return range(*self._stops[number : number + 2]) if 0 <= number < len(self._stops) - 1 else range(0)

    def section(self, at: int) -> range:
        starts = [*(start for start, _ in self.headings), len(self.words) + 1]
        number = bisect_right(starts, at)
        return range(starts[number - 1], starts[number])

    def heading(self, at: int) -> str:
        return next(text for start, text in reversed(self.headings) if start <= at).lower()

    def text(self, span: range) -> str:
        return self.words[span.start : span.stop].replace(_PARAGRAPH, " ").lower()

    def before(self, at: int) -> str:
        return self.text(range(max(self.sentence(at).start, at - _MOST_WORDS), at))

    def after(self, at: int) -> str:
        return self.text(range(at + 1, min(self.sentence(at).stop, at + _MOST_WORDS)))

    def lead(self, clause: Clause) -> str:
        """The words that introduce a clause. What follows a mere "and" shares those of the one before it."""
        earlier = [
            each.words for each in self.within(range(clause.at, clause.at + 1)) if each.rank <= clause.rank
        ]
        if own := [words for words in earlier if words not in ("", "and")]:
            return own[-1]
        text = re.sub(rf"(?:[{DISPLAY}{EQUALITY}](?:[ ,;]|and|also)*)+$", "", self.before(clause.at))
        return text.rpartition(DISPLAY)[2]

    @cached_property
    def _places(self) -> list[int]:
        return [each.at for each in self.clauses]

    def within(self, span: range) -> list[Clause]:
        return self.clauses[
            bisect_right(self._places, span.start - 1) : bisect_right(self._places, span.stop - 1)
        ]


def story_of(pieces: list[Piece]) -> Story:
    story, words, size, floats = Story(), [], 0, 0
    for piece in pieces:
        if isinstance(piece, SectionTitle):
            title = (
                in_words(re.sub(r"\\thanks\{.*", "", piece.text, flags=re.DOTALL))
                .replace("$", "")
                .replace(_PARAGRAPH, "")
            )
            if piece.kind == "title":
                story.title = " ".join(title.split())[:300]
            else:
                story.headings.append((size, title))
            text = ""
        elif isinstance(piece, str):
            text = ""
            for number, part in enumerate(_FLOATS.split(piece)):
                if number % 2:
                    floats = max(floats + (1 if part == "begin" else -1), 0)
                elif not floats:
                    text += in_words(part)
        elif floats and not piece.is_displayed:
            continue
        else:
            text = _add(story, piece, size)
        words.append(text)
        size += len(text)
    story.words = "".join(words)
    return story


def _add(story: Story, shown: Shown, at: int) -> str:
    """Note a formula, and return what stands for it among the words."""
    if shown.is_displayed:
        story.displays.append(shown)
    try:
        found = list(_clauses(shown, at, story.clauses))
    except FormulaError as fault:
        found, story.faults[id(shown)] = [], fault.message
    story.clauses += found
    stop = (
        ". "
        if re.search(
            r"(?<!\\right)(?<!\.)\.(?:\s|\\[,;! ]|\\nonumber|\\end\{\w+\}|[}&]|\\\\)*$", shown.source[-80:]
        )
        else ""
    )
    if shown.is_displayed:
        return f"{DISPLAY}{stop} "
    return (EQUALITY if any(each.is_equation for each in found) else INLINE) + stop


def _clauses(shown: Shown, at: int, earlier: list[Clause]) -> Iterator[Clause]:
    lexemes = nested(shown.source)
    while len(whole := [each for each in seen(lexemes) if not each.is_mark(".", ",")]) == 1 and (
        whole[0].kind in ("cases", "group") or (whole[0].text == "(" and has_relation(whole[0].items))
    ):
        lexemes = list(whole[0].items)
    lexemes = [
        part
        for each in lexemes
        for part in (
            each.items
            if each.kind == "group" and has_relation(each.items) and _is_free(lexemes, each)
            else [each]
        )
    ]
    last = next(
        (each for each in reversed(earlier[-20:]) if each.shown.is_displayed and each.is_equation), None
    )
    if shown.continues and last:
        lexemes = [
            *(each._replace(offset=-1) if each.kind != "letter" else each for each in last.sides[0]),
            *lexemes,
        ]
    start = -1
    for rank, part in enumerate(clauses(lexemes)):
        inner = unbraced(part)
        words = [
            each.text for each in lexemes if each.kind == "text" and start < each.offset <= part[0].offset
        ]
        is_bracketed = len(inner) == 1 and inner[0].text == "(" and has_relation(inner[0].items)
        for each in clauses(inner[0].items) if is_bracketed else [part]:
            yield Clause(each, shown, at, rank, " ".join(words))
        start = part[-1].offset


def _is_free(lexemes: list[Lexeme], group: Lexeme) -> bool:
    """Whether the braces are not those of a script."""
    shown = seen(lexemes)
    place = shown.index(group)
    return not place or not shown[place - 1].is_mark("_", "^")
