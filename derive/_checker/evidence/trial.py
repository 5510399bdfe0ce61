"""Try a claim at generic points, at its edges, and where a search finds it closest to failing."""

import contextlib
import itertools
import math
import time
from collections import deque
from collections.abc import Iterator
from functools import partial

import sympy as sp

from derive._checker.assertions import Assertion
from derive._checker.claims import Claim
from derive._checker.clock import Budget, OutOfTime, within
from derive._checker.evidence.comparison import Match, PointResult
from derive._checker.evidence.convergence import ConvergenceTest, suspect_points
from derive._checker.evidence.descent import has_switches, suspects
from derive._checker.evidence.edges import Edges
from derive._checker.evidence.examiner import Examiner
from derive._checker.evidence.lines import along_lines, touching
from derive._checker.evidence.methods import Methods
from derive._checker.evidence.points import BLOCK, PointSampler, TrialPoint
from derive._checker.evidence.summary import FEWEST_POINTS, Evidence
from derive._checker.language.instances import ModelInstance
from derive._checker.statement import Statement
from derive._common.errors import InputError

MOST_POINTS = 6 * BLOCK

# Costly claims stop at fewer generic points: so many are enough once they have taken so many steps.
_ENOUGH = ((2 * BLOCK, 5_000), (BLOCK, 60_000))
_MAX_STEPS = 1_000_000
_MAX_TRIED = 300
_SPARE_POINTS = 24
_MOST_DOUBTS = 6
# The steps for all extreme points, and the share of the usual allowance that each of them gets.
_EXTREME_STEPS, _EXTREME_PATIENCE = 80_000, 0.1
_SINGLE_PATIENCE = 8
# Steps do not count what goes on inside a special function, so seconds are limited too.
_POINT_SECONDS, _EXTREME_SECONDS, _ALL_EXTREME_SECONDS = 20, 1.5, 8
_STEPS_A_SECOND = 20_000
_SURVEY_SECONDS = 5
# An equation of a manuscript that has held so far is not searched for longer than this.
_BRIEF_SECONDS = 1.0


class _Decided(Exception):
    """No further point could change the verdict."""


def tried(statement: Statement, claim: Claim, seed: int, budget: Budget, share: float) -> Evidence:
    trial = Trial(statement, claim, seed)
    try:
        return budget.spend(share, trial.run)
    except OutOfTime:
        trial.evidence.obstacle = f"the time limit of {budget.seconds:g} s was reached"
        return trial.evidence


class Trial:
    """The numerical check of a statement's own claim, or of that claim with another formula."""

    def __init__(self, statement: Statement, claim: Claim, seed: int) -> None:
        self.statement = statement
        self.claim = claim
        self.seed = seed
        self.methods = Methods()
        self.evidence = Evidence()
        self._convergence = ConvergenceTest()
        self._assertions: dict[ModelInstance, Assertion] = {}
        self._start = time.thread_time()

    def run(self) -> Evidence:
        try:
            self._run()
        except _Decided:
            pass
        except MemoryError:
            raise
        except Exception as error:
            # A fault in SymPy or mpmath on one claim must not cost the verdicts on the others.
            self.evidence.obstacle = f"the evaluation failed ({type(error).__name__}: {error})"
            self.evidence.is_complete = False
        return self.evidence

    def _prepare(self) -> PointSampler:
        self._state()
        expressions = sp.Tuple(*(each.expressions for each in self._assertions.values()))
        points = PointSampler(self.statement, list(self._assertions), expressions.free_symbols, self.seed)
        self.points = points
        self._examiner = Examiner(self.statement.domain, self._assertions, self.methods)
        return points

    def survey(self, count: int, while_alike: Match | None = None) -> list[tuple[TrialPoint, PointResult]]:
        """The results at some ordinary points in round numbers, or as far as the first other one."""
        found: list[tuple[TrialPoint, PointResult]] = []
        # As in `run`, a fault on one claim is only a lack of evidence.
        with contextlib.suppress(Exception):
            points = self._prepare()
            points.cautious = True
            for drawn in itertools.islice(points, 3 * count):
                point = points.rounded(drawn)
                result = within(_SURVEY_SECONDS, partial(self._examiner.examine, point, 1, roughly=False))
                found += [(point, result)] if result.outcome is not Match.NO_QUANTITY else []
                is_other = (
                    while_alike
                    and result.outcome in (Match.AGREE, Match.DIFFER)
                    and result.outcome is not while_alike
                )
                if len(found) >= count or is_other:
                    break
        return found

    def _run(self) -> None:
        points = self._prepare()
        generic = self._generic(points)
        deque(itertools.islice(generic, BLOCK), maxlen=0)
        if not points.is_single:
            self._try_edges(points)
        # For an identity, running out of time from here on only leaves the evidence thinner.
        self.evidence.is_complete = not has_switches(next(iter(self._assertions.values())), points)
        deque(generic, maxlen=0)
        if not points.is_single and self.evidence.count(Match.AGREE):
            for point in suspects(points, self.methods, self._assertions):
                self._try(point, is_extreme=True)
            self._try_lines(points)
        self.evidence.is_complete = True

    def _state(self) -> None:
        """A formula may have no value for one member of a family, and the others may still refute it."""
        general = self.statement.assertion(self.statement.general, self.claim)
        self.evidence.describe(general)
        for instance in self.statement.instances:
            try:
                own = self.statement.assertion(instance, self.claim) if instance.example else general
                self._assertions[instance] = own
            except InputError:
                members = " and ".join(instance.examples(general.expressions).values())
                self.evidence.doubts.append(f"the formula has no value for {members}")
        if not self._assertions:
            raise _Decided

    def _generic(self, points: PointSampler) -> Iterator[TrialPoint]:
        """Try one point at each step, until there are enough.

        Conditions thin the points unevenly, so look on for a while for any half of a range not yet tried.
        """
        spare: int | None = None
        untried = {(symbol, upper) for symbol in points.variables for upper in (False, True)}
        steps = 0
        for point in points:
            halves = {(symbol, level > 0.5) for symbol, level in point.plan.levels.items()}
            if spare is not None and not halves & untried:
                spare -= 1
                if not spare:
                    return
                continue
            untried -= halves
            start = self.methods.steps
            self._try(point, is_generic=True)
            steps += self.methods.steps - start
            points.cautious |= self.evidence.last in (Match.UNRESOLVED, Match.NEARLY) and steps > 20_000
            if spare is None and self._is_enough(steps):
                spare = _SPARE_POINTS
            yield point
            if spare is not None and (not untried or steps > 2 * _MAX_STEPS):
                return
        self.evidence.is_exhaustive = points.is_small

    def _is_enough(self, steps: int) -> bool:
        outcomes = (Match.AGREE, Match.NEARLY, Match.UNRESOLVED)
        agreed, near, unresolved = (self.evidence.count(each, generic=True) for each in outcomes)
        if steps > _MAX_STEPS or len(self.evidence.tried) >= _MAX_TRIED or agreed >= MOST_POINTS:
            return True
        if not agreed + near:
            return unresolved >= (3 if steps > _MAX_STEPS // 2 else 2 * BLOCK)
        enough = any(agreed + near >= points and steps > work for points, work in _ENOUGH)
        return enough and agreed >= FEWEST_POINTS and not self.evidence.gaps()

    def _try_edges(self, points: PointSampler) -> None:
        edges = Edges(points, next(iter(self._assertions.values())).written, self.evidence.along)
        for point in edges.boundaries():
            self._try(point, is_extreme=not point.ties)
        start, began = self.methods.steps, time.thread_time()
        extremes = edges.extremes()
        for point in extremes:
            self._try(point, is_extreme=True)
            steps, seconds = self.methods.steps - start, time.thread_time() - began
            if steps > _EXTREME_STEPS or seconds > _ALL_EXTREME_SECONDS:
                break
        # Convergence is far cheaper to test than a sum is to find, so it is tested at more points.
        for point in suspect_points(points, self._assertions, extremes):
            self._try(point, is_extreme=True)

    def _try_lines(self, points: PointSampler) -> None:
        starts = [each.point for each in self.evidence.tried if each.comparison.outcome is Match.AGREE]
        for point, touches in along_lines(points, self.methods, self._assertions, starts):
            if not touches:
                self._try(point, is_extreme=True)
            elif touch := touching(self.methods, self._assertions[point.instance], point):
                self.evidence.add(point, touch, is_generic=False)
                raise _Decided

    def _try(self, point: TrialPoint, is_extreme: bool = False, is_generic: bool = False) -> None:
        patience, seconds = (_EXTREME_PATIENCE, _EXTREME_SECONDS) if is_extreme else (1, _POINT_SECONDS)
        if self.points.is_single:
            patience, seconds = _SINGLE_PATIENCE, math.inf
        try:
            comparison = within(seconds, lambda: self._examiner.examine(point, patience, roughly=is_extreme))
        except OutOfTime:
            self.methods.lost_steps += int(seconds * _STEPS_A_SECOND)
            comparison = PointResult(Match.UNRESOLVED, remark="a function takes too long")
        assertion = self._assertions[point.instance]
        if comparison.outcome is Match.UNRESOLVED and not self._convergence.by_far_terms(assertion, point):
            remark = "a series is out of reach, and is not seen to converge"
            comparison = PointResult(Match.DOUBT, remark=remark, diverges=not self.evidence.doubts)
        if is_extreme and comparison.outcome is Match.DOUBT and comparison.diverges:
            # More terms may show that the series does converge, or that it does not.
            self._try(point)
            return
        self.evidence.add(point, comparison, is_generic)
        if comparison.outcome is Match.DIFFER or len(self.evidence.doubts) >= _MOST_DOUBTS:
            raise _Decided
        if self.claim.is_transcribed and time.thread_time() - self._start > _BRIEF_SECONDS:
            is_complete, self.evidence.is_complete = self.evidence.is_complete, True
            if self.evidence.holds and self.evidence.count(Match.AGREE) >= BLOCK:
                raise _Decided
            self.evidence.is_complete = is_complete
