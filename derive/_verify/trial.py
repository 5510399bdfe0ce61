"""Try a claim at point after point, and say what that establishes."""

from collections import Counter

import sympy as sp

from derive._errors import InputError
from derive._properties.numeric.evaluator import Evaluator
from derive._verify.claims import Claim
from derive._verify.clock import OutOfTime, within
from derive._verify.compare import DIGITS, FEWER_DIGITS, Comparison, Outcome, compare
from derive._verify.points import BLOCK, Point, Points
from derive._verify.statement import Sides, Statement, printed_number

MOST_POINTS = 6 * BLOCK
FEWEST_POINTS = 4

# Costly claims stop at fewer points: so many are enough once they have taken so many steps.
_ENOUGH = ((3 * BLOCK, 20_000), (BLOCK, 80_000))
_MAX_STEPS = 1_500_000
_MAX_TRIED = 300
_SPARE_POINTS = 24


class Trial:
    """`claim` is the statement's own, or that with another formula."""

    def __init__(self, statement: Statement, claim: Claim, seed: int) -> None:
        self.statement = statement
        self.claim = claim
        self.seed = seed
        self.printed = printed_number(claim.formula)
        self.evaluator = Evaluator()
        self.tried: list[tuple[Point, Comparison]] = []
        self.is_exhaustive = False
        self.obstacle = ""

    def run_for(self, seconds: float) -> "Trial":
        try:
            within(seconds, self.run)
        except OutOfTime:
            self.obstacle = f"the time limit of {seconds:g} s was reached"
        return self

    def run(self) -> "Trial":
        try:
            self._try_points()
        except InputError:
            raise
        except Exception as error:
            # A fault in SymPy or mpmath on one claim must not cost the verdicts on the others.
            self.obstacle = f"the evaluation failed ({type(error).__name__}: {error})"
            self.tried.clear()
        return self

    def _try_points(self) -> None:
        sides = {world: self.statement.sides(world, self.claim) for world in self.statement.worlds}
        used = sp.Tuple(
            *(side for each in sides.values() for side in (each.quantity, each.formula))
        ).free_symbols
        points = Points(self.statement, used, self.seed)
        spare: int | None = None
        untried = {(str(symbol), upper) for symbol in points.variables for upper in (False, True)}
        for point in points:
            # Conditions thin the points unevenly, so look on for a while for any half not yet tried.
            if spare is not None and not point.halves & untried:
                spare -= 1
                if not spare:
                    return
                continue
            untried -= point.halves
            self.evaluator.move_to(point.values, point.samples)
            comparison = compare(self.evaluator, sides[point.world], self.printed)
            if (
                points.is_single
                and comparison.outcome is Outcome.NO_QUANTITY
                and not used - set(self.statement.domain.fixed)
            ):
                comparison = self._against_nothing(sides[point.world], comparison)
            self.tried.append((point, comparison))
            points.cautious |= (
                comparison.outcome in (Outcome.UNRESOLVED, Outcome.NEARLY)
                and self.evaluator.steps > _ENOUGH[0][1]
            )
            if spare is None and self._is_enough():
                spare = _SPARE_POINTS
            if comparison.outcome is Outcome.DIFFER or (spare is not None and not untried):
                return
        self.is_exhaustive = points.is_small

    def _against_nothing(self, sides: Sides, absence: Comparison) -> Comparison:
        """With every value fixed, a finite formula for a quantity that does not exist is wrong."""
        alone = compare(self.evaluator, Sides(sides.formula, sides.formula), None)
        if (
            alone.outcome is not Outcome.AGREE
            or alone.formula is None
            or sides.solution is not None
            or sides.formula.is_infinite
        ):
            return absence
        return Comparison(
            Outcome.DIFFER, None, alone.formula, f"the quantity does not exist: {absence.remark}"
        )

    def _is_enough(self) -> bool:
        agreed, steps = len(self._points(Outcome.AGREE)), self.evaluator.steps
        if steps > _MAX_STEPS or len(self.tried) >= _MAX_TRIED or agreed >= MOST_POINTS:
            return True
        near = len(self._points(Outcome.NEARLY))
        if not agreed + near:
            return len(self._points(Outcome.UNRESOLVED)) >= (3 if steps > _MAX_STEPS // 2 else 2 * BLOCK)
        enough = any(agreed + near >= points and steps > work for points, work in _ENOUGH)
        return enough and agreed >= FEWEST_POINTS and not self._gaps()

    def _points(self, outcome: Outcome) -> list[Point]:
        return [point for point, comparison in self.tried if comparison.outcome is outcome]

    def _gaps(self) -> list[str]:
        """The parts of the domain in which no point could be worked out, although the quantity may exist."""

        def parts(points: list[Point]) -> set[str]:
            halves = {
                f"{'large' if upper else 'small'} {name}" for point in points for name, upper in point.halves
            }
            return halves | {example for point in points for example in point.world.examples.values()}

        settled = parts(self._points(Outcome.AGREE) + self._points(Outcome.NEARLY))
        wanted = parts(self._points(Outcome.UNRESOLVED))
        # A trial that was cut short answers for the points that it did not get to.
        if self.obstacle:
            names = {name for point, _ in self.tried for name, _ in point.halves}
            wanted |= {f"{half} {name}" for name in names for half in ("small", "large")}
            wanted |= {example for world in self.statement.worlds for example in world.examples.values()}
        return sorted(wanted - settled)

    @property
    def counterexample(self) -> tuple[Point, Comparison] | None:
        return self.tried[-1] if self.tried and self.tried[-1][1].outcome is Outcome.DIFFER else None

    @property
    def is_vacuous(self) -> bool:
        """Whether the quantity was looked for and never found, so that an identity would say nothing."""
        return not self.obstacle and all(each.outcome is Outcome.NO_QUANTITY for _, each in self.tried)

    @property
    def holds(self) -> bool:
        agreed = len(self._points(Outcome.AGREE))
        # A domain of a few whole numbers, or of one point, is soon exhausted.
        exhausted = self.is_exhaustive and not self._points(Outcome.UNRESOLVED)
        return not self.counterexample and not self._gaps() and agreed >= (1 if exhausted else FEWEST_POINTS)

    @property
    def reason(self) -> str:
        counts = Counter(comparison.outcome for _, comparison in self.tried)
        agreed, absent, unresolved = (
            counts[each] for each in (Outcome.AGREE, Outcome.NO_QUANTITY, Outcome.UNRESOLVED)
        )
        if self.counterexample:
            return self.counterexample[1].remark or "the two sides differ"
        precision = "its printed digits" if self.printed is not None else f"{DIGITS} digits"
        parts = [f"agrees to {precision} at {'only ' * (not self.holds)}{_count(agreed)}"] if agreed else []
        if counts[Outcome.NEARLY]:
            parts.append(
                f"{_count(counts[Outcome.NEARLY])} could be worked to {FEWER_DIGITS} digits only, which agree"
            )
        if absent:
            parts.append(f"the quantity does not exist at {_count(absent)}")
        if unresolved:
            remarks = Counter(each.remark for _, each in self.tried if each.outcome is Outcome.UNRESOLVED)
            parts.append(f"{_count(unresolved)} out of reach: {remarks.most_common(1)[0][0]}")
        if agreed and self._gaps():
            parts.append(f"nothing is settled for {', '.join(self._gaps())}")
        return (
            "; ".join([*parts, *filter(None, [self.obstacle])])
            or "no point was found that meets the conditions"
        )


def _count(points: int) -> str:
    return f"{points} point{'s' * (points != 1)}"
