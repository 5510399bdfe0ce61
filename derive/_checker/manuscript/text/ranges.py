"""What the prose says of the values that a symbol takes."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from derive._checker.manuscript.text.heads import name_of
from derive._checker.manuscript.text.story import INLINE, Clause, Story
from derive._model.latex.choices import Choices
from derive._model.latex.conditions import comparisons
from derive._model.latex.lexemes import flat
from derive._model.latex.nesting import split_at, unbraced
from derive._model.latex.parser import LatexParser
from derive._model.latex.scope import Scope
from derive._model.syntax import Call, FormulaError, Name, Relation, Tree
from derive._model.writing import write

_WHOLE = re.compile(r"\{?([01]),(?:\d,)*\.\.\.(?:,?[\w+-]+)?\}?|(N|Z\^\+|Z_\+|N\^[+*])|(N_0)")
_NUMBER = re.compile(r"-?(?:[\d.]+|inf)")


@dataclass(frozen=True)
class StatedRange:
    """An end is None if nothing is said of it. Ends count as open, since a paper's formulas skip them."""

    name: str
    lower: str | None = None
    upper: str | None = None
    is_whole: bool = False
    at: int = 0

    @property
    def is_numeric(self) -> bool:
        return all(_NUMBER.fullmatch(end) for end in (self.lower, self.upper) if end)

    @property
    def ends(self) -> tuple[str, str]:
        is_negative = bool(self.upper and _NUMBER.fullmatch(self.upper) and float(self.upper) <= 0)
        return self.lower or ("-inf" if is_negative else "0"), self.upper or "inf"

    @property
    def text(self) -> str:
        lower, upper = self.ends
        return f"{{{int(lower)}, {int(lower) + 1}, ...}}" if self.is_whole else f"({lower}, {upper})"


class StatedRanges:
    def __init__(self, story: Story) -> None:
        self.story = story
        self.stated: dict[str, list[StatedRange]] = {}
        self.values: dict[str, list[tuple[int, str]]] = {}
        for clause in story.clauses:
            for each in self._with_neighbours(clause, list(self._ranges_in(clause))):
                self.stated.setdefault(each.name, []).append(each)
            self._note_values(clause)

    def _ranges_in(self, clause: Clause) -> Iterator[StatedRange]:
        if not clause.relations:
            return self._in_words(clause)
        left, *rest = split_at(clause.lexemes, "=", "in")
        if len(rest) == 1 and (whole := _WHOLE.fullmatch(flat(rest[0]))):
            names = filter(None, map(name_of, split_at(left, ",")))
            return (
                StatedRange(name, whole[1] or "01"[bool(whole[2])], None, True, clause.at) for name in names
            )
        return (each for test in tests_of(clause) for each in _bounds(test, clause.at))

    def _in_words(self, clause: Clause) -> Iterator[StatedRange]:
        names = [name_of(part) for part in split_at(clause.lexemes, ",")]
        if not all(names):
            return
        before, after = self.story.before(clause.at)[-40:], self.story.after(clause.at)[:70]
        said = (
            rf"(?:[ ,{INLINE}]|and)* (?:is|are|be) (?:an? )?(?:known |fixed )?(?:positive |non-?negative )?"
        )
        if re.search(r"(?<!non-)(?<!non)(integers?|natural numbers?) $", before) or re.match(
            rf"{said}(integer|natural)", after
        ):
            yield from (StatedRange(name, "1", None, True, clause.at) for name in names)
        elif re.match(rf"(?:[ ,{INLINE}]|and)* (?:is|are) (?:\w+ ){{0,2}}positive", after) or re.search(
            rf"positive (?:\w+ ){{0,2}}(?:[ ,{INLINE}]|and)*$", before
        ):
            yield from (StatedRange(name, "0", at=clause.at) for name in names)

    def _with_neighbours(self, clause: Clause, found: list[StatedRange]) -> Iterator[StatedRange]:
        """In "a, b and c > 0" the range is that of all three."""
        yield from found
        listed = re.search(rf"(?:{INLINE}(?:,? and |, ?))+$", self.story.before(clause.at)[-60:])
        if listed and len(found) == 1 and name_of(split_at(clause.lexemes, *clause.relations)[0]):
            for other in self.story.within(range(clause.at - len(listed[0]), clause.at)):
                if name := name_of(other.lexemes):
                    yield replace(found[0], name=name)

    def _note_values(self, clause: Clause) -> None:
        *names, value = split_at(clause.lexemes, "=", "->")
        text = re.sub(r"\^?[+-]$", "", flat(value)).replace("infty", "inf").lstrip("+")
        if names and re.fullmatch(r"-?(?:\d+(?:[./]\d+)?|inf)", text):
            for name in filter(None, map(name_of, names)):
                self.values.setdefault(name, []).append((clause.at, "->" * ("->" in clause.relations) + text))

    def nearest(self, name: str, at: int, counts: Callable[[StatedRange], bool] = bool) -> StatedRange | None:
        """What the same sentence says, or else the next, or else the nearest before, or else any."""
        sentence, following = self.story.sentence(at), self.story.sentence(at, 1)

        def distance(each: StatedRange) -> tuple[float, float]:
            rank = 0 if each.at in sentence else 1 if each.at in following else 2 if each.at < at else 3
            return rank, abs(each.at - at) if rank or each.at >= at else math.inf

        found = sorted(filter(counts, self.stated.get(name, ())), key=distance)
        for other in found[1:2]:
            is_the_rest = not (other.lower and found[0].lower) and not (other.upper and found[0].upper)
            if is_the_rest and other.at in self.story.sentence(found[0].at):
                return replace(
                    found[0], lower=found[0].lower or other.lower, upper=found[0].upper or other.upper
                )
        return found[0] if found else None

    def of_a_parameter(self, name: str, at: int) -> StatedRange | None:
        """Only numbers count: in 0 < a < x, a is just positive. Far away, a > 2 is a mere condition."""
        beside = range(self.story.sentence(at, -1).start, self.story.sentence(at, 1).stop or at + 1)

        def counts(each: StatedRange) -> bool:
            is_usual = each.ends in (("0", "inf"), ("0", "1"), ("-1", "1"), ("-inf", "inf")) and each.lower
            has_a_number = any(_NUMBER.fullmatch(end or "") for end in (each.lower, each.upper))
            return has_a_number and bool(is_usual or each.at in beside or (each.is_whole and each.at < at))

        usual = self.nearest(
            name, at, lambda each: each.at in beside and each.lower == "0" and each.ends[1] in ("1", "inf")
        )
        found = self.nearest(name, at, counts)
        if usual and found and found.ends[0] not in ("0", "-1", "-inf") and not found.is_whole:
            found = usual
        if found is None:
            return None
        lower, upper = (end if end and _NUMBER.fullmatch(end) else None for end in (found.lower, found.upper))
        return replace(found, lower=lower, upper=upper)

    def is_whole(self, name: str, span: range) -> bool:
        return any(each.is_whole and each.at in span for each in self.stated.get(name, ()))

    def value(self, name: str, span: range) -> str:
        """The last that is given there. A limit starts with an arrow."""
        return next((text for at, text in reversed(self.values.get(name, ())) if at in span), "")


def tests_of(clause: Clause, parser: LatexParser | None = None) -> list[Relation]:
    """The inequalities of a clause; none if it is something else."""
    if not clause.relations or not set(clause.relations) <= {"<", "<=", ">", ">=", "in"}:
        return []
    lexemes = unbraced(clause.lexemes)
    if "in" in clause.relations:
        # As in R \ {0}: a single value that is left out is never drawn anyway.
        cut = next(
            (k for k, each in enumerate(lexemes) if each.text in (r"\setminus", r"\backslash", "-")), None
        )
        lexemes = lexemes[:cut]
    try:
        found = comparisons(lexemes, parser or LatexParser(Scope(), Choices({}, is_lenient=True)))
    except FormulaError:
        return []
    return [each for each in found if isinstance(each, Relation)]


def _bounds(test: Relation, at: int) -> Iterator[StatedRange]:
    rising = {mark[0] for mark in test.operators}
    sides: list[Tree] = list(test.operands[:: 1 if rising == {"<"} else -1])
    for place, side in enumerate(sides if len(rising) == 1 else ()):
        lower, upper = (write(sides[k]) if 0 <= k < len(sides) else None for k in (place - 1, place + 1))
        if isinstance(side, Name) and side.name != "inf":
            yield StatedRange(side.name, lower, upper, at=at)
        elif isinstance(side, Call) and side.name == "abs" and isinstance(side.arguments[0], Name) and upper:
            yield StatedRange(side.arguments[0].name, f"-{upper}", upper, at=at)
