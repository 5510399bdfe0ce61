"""A distribution that a manuscript defines, and the index of everything that it names."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from derive._checker.manuscript.meaning.naming import Naming, namings_of
from derive._checker.manuscript.text.heads import head_of
from derive._checker.manuscript.text.ranges import StatedRange, StatedRanges
from derive._checker.manuscript.text.story import Clause, Story
from derive._model.latex.lexemes import Lexemes, flat
from derive._model.latex.nesting import everything_in
from derive._model.latex.trees import call, substituted
from derive._model.syntax import FormulaError, Name, Tree, parse
from derive._model.writing import write


@dataclass(eq=False)
class CountLaw:
    """The pmf of a random count, in the variable `x`."""

    clause: Clause
    letter: str
    pmf: Tree
    first: int


@dataclass(eq=False)
class Compounding:
    """How a law arises from another: as the minimum of a count of them, for the tail sf, or the maximum."""

    baseline: Law
    count: CountLaw
    tail: str


@dataclass(eq=False)
class Law:
    """`model` is its name in the claims file, and `tables` define that there.

    `members` are the equations that give one of its functions, and `curves` those that agree with it, in x
    and without helpers. `origin` is the one that `tables` hold, and `source` what that in turn follows from:
    a formula for the same function. `generic` has the letters of a baseline that is left open.
    """

    model: str
    parameters: dict[str, StatedRange]
    support: tuple[str, str]
    at: int
    members: list[Naming] = field(default_factory=list)
    curves: dict[str, Tree] = field(default_factory=dict)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    origin: Naming | None = None
    source: Tree | None = None
    source_doubt: str = ""
    compounding: Compounding | None = None
    generic: str = ""
    is_a_series: bool = False

    @property
    def signature(self) -> list[str]:
        """The parameters in the order in which the manuscript lists them as arguments."""
        listed = (
            each.signature
            for member in self.members
            for side in member.clause.sides[:-1]
            if (each := head_of(side))
        )
        own = ([name for name in names if name in self.parameters] for names in listed)
        return next((names for names in own if sorted(names) == sorted(self.parameters)), [])


def explicit(law: Law, role: str) -> Tree:
    """One of a law's functions in x, without helpers."""
    if role in law.curves:
        return law.curves[role]
    for other, template in (
        ("cdf", "1 - a"),
        ("sf", "1 - a"),
        ("cumhazard", "exp(-a)" if role == "sf" else "1 - exp(-a)"),
    ):
        if role in ("cdf", "sf") and other in law.curves:
            return substituted(parse(template), {"a": law.curves[other]})
    if role in ("cdf", "sf") and "pdf" in law.curves:
        lower, upper = (law.support[0], "x") if role == "cdf" else ("x", law.support[1])
        density = substituted(law.curves["pdf"], {"x": Name("x_", 0)})
        return parse(f"Integral({write(density)}, (x_, {lower}, {upper}))")
    if role == "pdf" and law.curves.keys() & {"cdf", "sf"}:
        return call("Derivative", explicit(law, "cdf"), Name("x", 0))
    raise FormulaError(f"the text gives no formula for the {role} that this builds on.")


class Glossary:
    def __init__(self, story: Story) -> None:
        self.story = story
        self.ranges = StatedRanges(story)
        self.namings = namings_of(story)
        self.laws: list[Law] = []
        self.counts: list[CountLaw] = []
        # Why an equation that seemed to define a distribution does not.
        self.rejected: dict[Clause, str] = {}
        # Why an equation that disagrees with its law may be that of another.
        self.strangers: dict[Clause, str] = {}
        self.by_stem: dict[str, list[Naming]] = {}
        self.by_clause: dict[Clause, list[Naming]] = {}
        for each in self.namings:
            self.by_stem.setdefault(each.head.stem, []).append(each)
            self.by_clause.setdefault(each.clause, []).append(each)
        self.text = story.words.lower()
        self.extremes = {word for clause in story.clauses for word in clause.letters & {"min", "max"}}

    def signature_of(self, stem: str, law: Law) -> list[str]:
        """As in "where g(x; a, b) is the Weibull density"."""
        heads = (head_of(each.sides[0]) for each in self.story.clauses if flat(each.lexemes[:1]) == stem)
        return next(
            (each.signature for each in heads if each and sorted(each.signature) == sorted(law.parameters)),
            [],
        )

    def has_parameters(self, side: Lexemes) -> bool:
        stems = {name.partition("_")[0] for law in self.laws for name in law.parameters}
        return any(each.kind == "letter" and each.text in stems for each in everything_in(side))

    def is_overtaken(self, law: Law, at: int, names: set[str]) -> bool:
        """Whether a distribution in these parameters that could not be read has come in since the law."""
        section = self.story.section(at)
        for clause in self.story.within(range(section.start, at)) if law.at not in section else ():
            is_a_pmf = clause.is_equation and re.match(
                r"(p_\w=)?P(r|rob)?[(\[{]\w=\w[)\]}]", flat(clause.lexemes)
            )
            is_lost = "distribution" in self.rejected.get(clause, "") or "discrete" in self.rejected.get(
                clause, ""
            )
            if (is_a_pmf or is_lost) and {name.partition("_")[0] for name in names} <= clause.letters:
                return True
        return False

    def law_of(self, naming: Naming) -> Law | None:
        return next(
            (law for law in self.laws if any(each.clause is naming.clause for each in law.members)), None
        )

    def is_local(self, naming: Naming, at: int) -> bool:
        """Whether it is part of the "where ..." of what stands at that place."""
        following = self.story.sentence(at, 1)
        is_next = (
            naming.at in following and naming.is_introduced and self.story.text(following).split()[0] != "let"
        )
        return naming.at in self.story.sentence(at) or is_next

    def nearest_first(self, namings: list[Naming], at: int) -> list[Naming]:
        """What follows in the same breath, then what was said last, then what is said later."""

        def distance(each: Naming) -> tuple[int, int]:
            is_explained = each.at >= at and self.is_local(each, at) and not each.senses
            return 0 if is_explained else 1 if each.at <= at else 2, abs(each.at - at)

        return sorted(namings, key=distance)
