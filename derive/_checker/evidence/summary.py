"""The points that a trial has tried, and what they establish together."""

from collections import Counter
from dataclasses import dataclass, field

import sympy as sp

from derive._checker.assertions import Assertion, Shape, Sides
from derive._checker.evidence.comparison import Match, PointResult
from derive._checker.evidence.methods import FINE
from derive._checker.evidence.points import TrialPoint

FEWEST_POINTS = 4


@dataclass(frozen=True)
class _Tried:
    """`regions` are the parts of the domain for which the point answers. An extreme one answers for none."""

    point: TrialPoint
    comparison: PointResult
    regions: frozenset[str]
    is_generic: bool


@dataclass
class Evidence:
    """The results at all the points tried for one claim.

    `obstacle` is what cut the trial short. `is_exhaustive` means that the domain has no other points.
    `general` is what the claim says of every member of a family, and `along` the variable of a shape.
    """

    tried: list[_Tried] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    obstacle: str = ""
    is_complete: bool = False
    is_exhaustive: bool = False
    general: sp.Basic = sp.S.Zero
    along: sp.Symbol | None = None
    _agreement: str = "holds"

    def describe(self, general: Assertion) -> None:
        self.general = general.expressions
        if isinstance(general, Sides):
            digits = FINE.digits if general.printed is None else "its printed"
            self._agreement = f"agrees to {digits} digits"
        elif isinstance(general, Shape):
            self._agreement, self.along = "has this shape", general.variable

    def add(self, point: TrialPoint, comparison: PointResult, is_generic: bool) -> None:
        regions = {point.boundary} if len(point.ties) == 1 else set()
        if is_generic:
            levels = point.plan.levels.items()
            regions = {f"{'large' if level > 0.5 else 'small'} {symbol}" for symbol, level in levels}
            regions |= set(point.instance.examples(self.general).values())
        self.tried.append(_Tried(point, comparison, frozenset(regions), is_generic))
        if comparison.outcome in (Match.DOUBT, Match.EQUAL):
            numbers = {symbol: value for symbol, value in point.values.items() if value.is_number}
            values = ", ".join(f"{symbol} = {sp.N(value, 6) or 0:g}" for symbol, value in numbers.items())
            self.doubts.append(f"{comparison.remark}{f', at {values}' if values else ''}")

    @property
    def last(self) -> Match:
        return self.tried[-1].comparison.outcome

    def count(self, outcome: Match, generic: bool = False) -> int:
        counted = (each for each in self.tried if each.is_generic or not generic)
        return sum(each.comparison.outcome is outcome for each in counted)

    def gaps(self) -> list[str]:
        """The parts of the domain in which no point could be worked out, although the quantity may exist."""

        def regions(*outcomes: Match) -> set[str]:
            return set().union(*(each.regions for each in self.tried if each.comparison.outcome in outcomes))

        return sorted(regions(Match.UNRESOLVED) - regions(Match.AGREE, Match.NEARLY))

    @property
    def counterexample(self) -> tuple[TrialPoint, PointResult] | None:
        is_refuted = self.tried and self.last is Match.DIFFER
        return (self.tried[-1].point, self.tried[-1].comparison) if is_refuted else None

    @property
    def is_vacuous(self) -> bool:
        """Whether the quantity was looked for and never found, so that an identity would say nothing."""
        return not self.obstacle and self.count(Match.NO_QUANTITY) == len(self.tried)

    @property
    def holds(self) -> bool:
        # A domain of a few whole numbers, or of one point, is soon exhausted.
        exhausted = self.is_exhaustive and not self.count(Match.UNRESOLVED)
        is_enough = self.count(Match.AGREE) >= (1 if exhausted else FEWEST_POINTS)
        return self.is_complete and is_enough and not (self.counterexample or self.doubts or self.gaps())

    @property
    def agreement(self) -> str:
        agreed = self.count(Match.AGREE)
        near = [each.comparison.digits for each in self.tried if each.comparison.outcome is Match.NEARLY]
        parts = [f"{self._agreement} at {'only ' * (not self.holds)}{_points(agreed)}"] if agreed else []
        if near:
            form = "to {} digits at {} more" if agreed else "agrees to {} digits at {}"
            parts.append(form.format(min(near), len(near) if agreed else _points(len(near))))
        return ", and ".join(parts)

    @property
    def reservations(self) -> list[str]:
        """What even a proof leaves to be said."""
        absent = self.count(Match.NO_QUANTITY)
        passed_over = [f"the quantity does not exist at {_points(absent)}, passed over"] if absent else []
        remarks = {each.comparison.remark for each in self.tried if each.comparison.outcome is Match.NEARLY}
        return [*passed_over, *sorted(remarks - {""})]

    @property
    def reason(self) -> str:
        if self.counterexample:
            return self.counterexample[1].remark or "the two sides differ"
        agreed, unresolved = map(self.count, (Match.AGREE, Match.UNRESOLVED))
        parts = [*filter(None, [self.agreement]), *self.reservations]
        if unresolved:
            results = (each.comparison for each in self.tried)
            remarks = Counter(each.remark for each in results if each.outcome is Match.UNRESOLVED)
            parts.append(f"{_points(unresolved)} out of reach: {remarks.most_common(1)[0][0]}")
        if agreed and self.gaps():
            parts.append(f"nothing is settled for {', '.join(self.gaps())}")
        parts += [*self.doubts[:1], *filter(None, [self.obstacle])]
        return "; ".join(parts) or "no point was found that meets the conditions"


def _points(count: int) -> str:
    return f"{count} point{'s' * (count != 1)}"
