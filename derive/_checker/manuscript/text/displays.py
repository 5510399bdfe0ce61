"""Find the mathematics of a manuscript: each displayed equation with its number, and each inline formula."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from derive._checker.manuscript.text.macros import ExpandedText
from derive._checker.manuscript.text.stream import SourcePlace

MAX_EQUATIONS = 1_000
MAX_PIECES = 20_000

_WHOLE = "equation|multline|displaymath|dmath"
_BY_ROWS = "eqnarray|align|flalign|alignat|gather|IEEEeqnarray"
_EVENT = re.compile(
    rf"""\\begin\s*\{{(?P<environment>(?:{_WHOLE}|{_BY_ROWS}|math)\*?)\}}|(?P<opener>\$\$?|\\[\[(])
    |\\(?P<heading>chapter|(?:sub)*section|paragraph|title)(?P<star>\*?)\s*(?:\[[^\]]{{0,200}}\])?\s*\{{
    |\\(?P<appendix>appendix)\b|\\(?P<group>begin|end)\s*\{{subequations\}}
    |\\(?:numberwithin|counterwithin|@addtoreset)\s*\{{equation\}}\s*\{{(?P<within>section|chapter)\}}
    |\\setcounter\s*\{{(?P<counter>equation|section|chapter)\}}\s*\{{(?P<value>\d{{1,4}})\}}
    |\\(?P<edge>begin|end)\s*\{{document\}}|\\.""",
    re.VERBOSE | re.DOTALL,
)
_CLOSERS = {"$": r"\$", "$$": r"\$\$", r"\[": r"\\\]", r"\(": r"\\\)"}
_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
_TAG = re.compile(r"\\(?:tag\*?|TCItag)\s*\{+([^{}]*)\}+|\\l?eqno\s*\{?\(?([^\s(){}]*)\)?\}?")
_UNNUMBERED = re.compile(r"\\(?:nonumber|notag|IEEEnonumber)\b")
_BLANK = re.compile(
    r"\\(?:q?quad|nonumber|notag|displaystyle|left\.|right\.|lefteqn)|\\[,;:! ]|\\hspace\*?\{.*?\}|\{\}|[\s~]"
)
_STRUCTURE = re.compile(
    r"\\begin\b|\\end\b|\\\\\*?(?:\[[^\]]{0,12}\])?|\\(?:short)?intertext\s*\{|\\.|[{}]", re.DOTALL
)


@dataclass(frozen=True)
class Shown:
    """A displayed equation, or a formula in a line of text.

    `number` is as printed. `continues` tells that it starts with a relation, and so goes on from the last.
    """

    source: str
    place: SourcePlace
    is_displayed: bool = False
    label: str = ""
    number: str = ""
    continues: bool = False


@dataclass(frozen=True)
class SectionTitle:
    text: str
    kind: str


Piece = str | Shown | SectionTitle


class _Numbering:
    def __init__(self) -> None:
        self.counters = {"equation": 0, "section": 0, "chapter": 0}
        self.within = ""
        self.is_appendix = False
        self.letter: int | None = None

    def enter(self, level: str) -> None:
        self.counters[level] += 1
        if level == "chapter":
            self.counters["section"], self.within = 0, self.within or level
        if self.within in (level, "section"):
            self.counters["equation"] = 0

    def next(self) -> str:
        if self.letter is None:
            self.counters["equation"] += 1
        else:
            self.letter += 1
        levels = ["chapter"] * bool(self.counters["chapter"]) + ["section"] * (self.within == "section")
        parts = [str(self.counters[level]) for level in levels]
        if self.is_appendix and parts:
            parts[0] = _letter(int(parts[0])).upper()
        return ".".join([*parts, str(self.counters["equation"])]) + (
            _letter(self.letter) if self.letter else ""
        )

    def note(self, event: re.Match[str]) -> None:
        if event["heading"] in self.counters and not event["star"]:
            self.enter(event["heading"])
        elif event["appendix"]:
            self.is_appendix = True
            self.counters["chapter" if self.counters["chapter"] else "section"] = 0
        elif event["group"]:
            self.counters["equation"] += event["group"] == "begin"
            self.letter = 0 if event["group"] == "begin" else None
        elif event["counter"]:
            self.counters[event["counter"]] = int(event["value"])
        self.within = event["within"] or self.within


def _letter(count: int) -> str:
    return chr(ord("a") + (count - 1) % 26)


def pieces_of(source: ExpandedText) -> list[Piece]:
    """Prose, formulas and headings in their order. Of the preamble only the title is kept."""
    text, numbering = source.text, _Numbering()
    found: list[Piece] = []
    start = position = count = 0
    is_preamble = bool(re.search(r"\\begin\s*\{document\}", text))
    while event := _EVENT.search(text, position):
        position = event.end()
        if not event.lastgroup or (is_preamble and event.lastgroup in ("opener", "environment")):
            continue
        found += [] if is_preamble else [text[start : event.start()]]
        if len(found) > MAX_PIECES:
            raise source.place(position).error(f"a manuscript may have {MAX_PIECES // 2:,} formulas at most.")
        numbering.note(event)
        if event["edge"] == "end":
            return found
        is_preamble &= not event["edge"]
        if event["heading"]:
            position = _closing(text, position)
            found.append(SectionTitle(text[event.end() : position - 1], event["heading"]))
        elif name := event["environment"] or event["opener"]:
            end, position = _end_of(name, source, event)
            if name in ("$", r"\(", "math"):
                found.append(Shown(text[event.end() : end], source.place(event.start())))
            else:
                found += (shown := list(_equations(name, source, event, end, numbering)))
                if (count := count + len(shown)) > MAX_EQUATIONS:
                    raise source.place(end).error(
                        f"a manuscript may have {MAX_EQUATIONS:,} equations at most."
                    )
        start = position
    return [*found, text[start:]]


def _closing(text: str, start: int) -> int:
    """Where the brace ends that opened just before the start."""
    depth = 1
    for match in re.compile(r"\\.|[{}]", re.DOTALL).finditer(text, start):
        if not (depth := depth + {"{": 1, "}": -1}.get(match[0], 0)):
            return match.end()
    return len(text)


def _end_of(name: str, source: ExpandedText, event: re.Match[str]) -> tuple[int, int]:
    closer = _CLOSERS.get(name) or rf"\\end\s*\{{{re.escape(name)}\}}"
    depth = 0
    for match in re.compile(rf"(?P<end>{closer})|\n\s*\n|\\.|[{{}}]", re.DOTALL).finditer(
        source.text, event.end()
    ):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        # A stray dollar sign must not swallow the equations that follow it.
        if (match["end"] and (depth <= 0 or name[0] != "$")) or (name == "$" and match[0][0] == "\n"):
            return match.span()
    if name == "$":
        return event.end(), event.end()
    raise source.place(event.start()).error(f"the formula that starts here with {event[0]} never ends.")


def _rows(text: str, start: int, end: int) -> Iterator[tuple[int, str, bool]]:
    """Each row with its offset, and whether it is prose."""
    depth, position = 0, start
    while match := _STRUCTURE.search(text, position, end):
        position = match.end()
        if not depth and (match[0].startswith("\\\\") or "intertext" in match[0]):
            yield start, text[start : match.start()], False
            if "intertext" in match[0]:
                position = min(_closing(text, position), end)
                yield match.end(), text[match.end() : position - 1], True
            start = position
        else:
            depth += {"{": 1, "}": -1, r"\begin": 1, r"\end": -1}.get(match[0], 0)
    yield start, text[start:end], False


def _outside_braces(row: str) -> str:
    kept, depth = [], 0
    for piece in re.findall(r"\\begin\b|\\end\b|\\.|.", _BLANK.sub("", _LABEL.sub("", row)), re.DOTALL):
        depth += {"{": 1, "}": -1, r"\begin": 1, r"\end": -1}.get(piece, 0)
        kept += [piece] if not depth else []
    return "".join(kept)


def _starts_an_equation(last: str, row: str) -> bool:
    before, line = _outside_braces(last.replace(r"\lefteqn{", "")), _outside_braces(row)
    left, sign, right = line.partition("=")
    if not sign or not left.strip("&") or re.search(r"([-+=]|\\times|\\cdot)&*$", before):
        return False
    if "=" not in before and r"\lefteqn" not in last:
        return before.rstrip("&").endswith((",", "."))
    if re.fullmatch(r"&*(\\text|\\mbox)?\}?[a-z]", left) and re.match(r"&*\d,", right):
        return False
    is_aligned = left[0] != "&" and (left.endswith("&") or right.startswith("&"))
    is_open = sum(map(last.count, "([")) > sum(map(last.count, ")]"))
    goes_on = re.match(r"&*([-+]|\\times|\\cdot)", left) or re.fullmatch(r"&*0[.,;]?", right)
    return is_aligned or not (is_open or goes_on)


def _equations(
    name: str, source: ExpandedText, event: re.Match[str], end: int, numbering: _Numbering
) -> Iterator[Piece]:
    text, start = source.text, event.end()
    if name.startswith(("alignat", "IEEE")) and text[start : start + 1] == "{":
        start = min(_closing(text, start + 1), end)
    by_rows = re.fullmatch(rf"(?:{_BY_ROWS})\*?", name)
    is_numbered = name[-1].isalpha() and name != "displaymath"
    last: Shown | None = None
    place = source.place(event.start())
    for offset, row, is_prose in _rows(text, start, end) if by_rows else [(start, text[start:end], False)]:
        if is_prose:
            yield from filter(None, [last])
            parts = enumerate(row.split("$"))
            yield from (Shown(part, source.place(offset)) if k % 2 else part for k, part in parts)
            last = None
            continue
        if not row.strip() and text[end if offset >= end else offset :].lstrip().startswith(
            (r"\intertext", r"\short")
        ):
            continue
        label, tag = _LABEL.search(row), _TAG.search(row)
        number = (
            (tag[1] or tag[2] or "")
            if tag
            else numbering.next()
            if is_numbered and not _UNNUMBERED.search(row)
            else ""
        )
        if offset > start:
            place = source.place(offset + len(row) - len(row.lstrip()))
        body = _TAG.sub("", _LABEL.sub("", row))
        new = Shown(
            body,
            place,
            True,
            label[1].strip() if label else "",
            number,
            _outside_braces(body).lstrip("&")[:1] == "=",
        )
        if last and _BLANK.sub("", body).strip("&"):
            is_a_step = new.continues and ((last.number and number) or (last.label and label))
            if is_a_step or _starts_an_equation(last.source, body):
                yield last
                last = None
        if last is None:
            last = new if _BLANK.sub("", body).strip("&") else None
        else:
            named = new if label or not last.number else last
            last = replace(
                last,
                source=rf"{last.source}\\{body}",
                label=last.label or new.label,
                number=last.number if last.label and last.number else named.number,
            )
    yield from filter(None, [last])
