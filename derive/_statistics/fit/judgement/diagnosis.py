"""Weigh the candidates for the supremum of one likelihood, and give the fit its status."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal

import numpy as np

from derive._statistics.fit import tolerances
from derive._statistics.fit.judgement import identifiability
from derive._statistics.fit.judgement.candidates import Candidate
from derive._statistics.fit.judgement.close_edges import close_edges
from derive._statistics.fit.judgement.joint_ends import in_plain_terms, spike_at_end
from derive._statistics.fit.judgement.judge import judge
from derive._statistics.fit.judgement.moving_ends import where_support_meets_data
from derive._statistics.fit.judgement.thresholds import at_corner, threshold_spikes
from derive._statistics.fit.optimise.newton import Points, newton_step
from derive._statistics.fit.regression.divergence import is_moved, limits_of_coefficients, ridge_at
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.fit.search.ends import EndsView, views_by_ends
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.search.local_maxima import threshold_maxima
from derive._statistics.fit.search.multistart import MultistartResult, multistart
from derive._statistics.fit.search.starts import likelihood_of
from derive._statistics.fit.tolerances import CLOSE, SPIKE
from derive._statistics.samples.sample import Floats

Status = Literal["interior", "boundary", "unbounded", "unidentified", "failed"]

_MOST_JUDGED = 5
# A search may have been stopped by an end of the support this near the data, as a share of their range.
_AT_DATA = 1e-3
_SUPREMA = ("interior", "boundary")


@dataclass(frozen=True)
class Diagnosis:
    """A fit's status, and the evidence for it.

    `best` is the point to report, if any, and `rivals` are other local suprema close to it. `close_edges` are
    edges that are nearly as high without being suprema. `divergence` is a point on the way to an infinite
    likelihood. `visited` are the points of the search, from which profile intervals start.
    `unconfirmed` is how much higher the likelihood seemed at a point too far out to be judged.
    `variance` is the covariance of the coordinates, if that is not to come from the observed information.
    """

    status: Status
    likelihood: Likelihood
    visited: Floats
    best: Candidate | None = None
    rivals: tuple[Candidate, ...] = ()
    close_edges: tuple[Candidate, ...] = ()
    divergence: Candidate | None = None
    unidentified: tuple[int, ...] = ()
    unconfirmed: float = 0.0
    variance: Floats | None = None

    @property
    def only_thresholds_leave(self) -> bool:
        """A threshold converges faster than the other estimates, so theirs is a regular problem."""
        best, thresholds = self.best, self.likelihood.thresholds
        return best is not None and not best.idle and best.leaving.items() <= thresholds.items()

    @property
    def joint_corners(self) -> set[int]:
        """The coordinates that stop because an end of the support, set by several, has met the data."""
        return set() if self.best is None else self.best.corners.keys() - self.likelihood.thresholds.keys()

    @property
    def meets_several_rows(self) -> bool:
        """Whether a support that differs by row has met the data, which leaves no intervals."""
        return bool(self.joint_corners) and isinstance(self.likelihood, RegressionLikelihood)

    def limits(self, candidate: Candidate) -> dict[str, float]:
        """The parameters or coefficients that leave, and the values that they tend to."""
        likelihood, edge = self.likelihood, self.likelihood.coordinates.edge
        leaving = candidate.leaving.items()
        found = {likelihood.family.free[j]: candidate.corners.get(j, edge(j, side)) for j, side in leaving}
        if isinstance(likelihood, RegressionLikelihood):
            going = [j for j in candidate.leaving if j not in candidate.corners]
            return limits_of_coefficients(
                likelihood, candidate.point, going, {} if self.joint_corners else found
            )
        return found

    def names(self, coordinates: Collection[int]) -> list[str]:
        """Of the parameters or coefficients that move along these flat coordinates."""
        likelihood, chosen = self.likelihood, sorted(coordinates)
        if not isinstance(likelihood, RegressionLikelihood) or self.best is None:
            return [likelihood.family.free[j] for j in chosen]
        directions = ridge_at(likelihood, self.best.point, chosen).directions
        return np.array(likelihood.names)[is_moved(likelihood, self.best.z, directions)].tolist()

    def estimates(self, candidate: Candidate) -> Floats:
        """The free parameters, each on its very edge if that is allowed and no worse."""
        family, values = self.likelihood.family, self.likelihood.natural(candidate.z)
        for name, limit in self.limits(candidate).items():
            moved = np.where(np.array(family.free) == name, limit, values)
            is_allowed = name in family.free and family.allows(name, limit)
            if is_allowed and abs(self.likelihood.at(moved) - candidate.value) < tolerances.ATTAINED:
                values = moved
        return values


def classify(likelihood: Likelihood, searched: MultistartResult) -> Diagnosis:
    z = np.vstack([searched.ends.z, searched.visited])
    views = views_by_ends(likelihood, z)
    spikes = chain(
        [_spike_at_threshold(likelihood, z) or _spike_without_slopes(likelihood)],
        (spike_at_end(likelihood, view, view.family.places) for view in views),
    )
    if spike := next(filter(None, spikes), None):
        return _unbounded(Diagnosis("unbounded", likelihood, searched.visited), searched, spike, views)
    found = _classified(likelihood, searched, views)
    is_stopped = bool(views) and (likelihood.clearances(searched.ends.z) < _AT_DATA).any()
    if found.status == "failed" or (is_stopped and found.status != "unbounded"):
        for view in views:
            found = _with_end_at_data(found, view)
    if found.status == "failed" and isinstance(likelihood, RegressionLikelihood):
        met = where_support_meets_data(likelihood) if likelihood.family.has_moving_support else None
        if met and (found.best is None or met.value > found.best.value - tolerances.ATTAINED):
            return Diagnosis("boundary", likelihood, searched.visited, met)
        if spike := _collapse(likelihood, searched.ends.z[:1]):
            return _unbounded(replace(found, best=None, rivals=()), searched, spike, [])
    return _within_safe_reach(found) if found.status == "failed" else found


def _within_safe_reach(failed: Diagnosis) -> Diagnosis:
    """A search that has climbed rounding error far out is made again, without going so far."""
    likelihood, lost = failed.likelihood, failed.best
    if lost is None or not _is_remote(likelihood, lost):
        return failed
    reach = np.where(np.isin(np.arange(len(lost.z)), list(likelihood.thresholds)), np.inf, tolerances.SAFE)
    coordinates = replace(
        likelihood.coordinates, confines=(likelihood.centre - reach, likelihood.centre + reach)
    )
    confined = replace(likelihood, coordinates=coordinates)
    found = _classified(confined, multistart(confined), [])
    if found.best is None or found.status == "failed":
        return failed
    return replace(found, likelihood=likelihood, unconfirmed=lost.value - found.best.value)


def _is_remote(likelihood: Likelihood, candidate: Candidate) -> bool:
    return bool(np.abs(candidate.z - likelihood.centre).max() > tolerances.SAFE)


def _classified(likelihood: Likelihood, searched: MultistartResult, views: list[EndsView]) -> Diagnosis:
    ends, found = searched.ends, Diagnosis("failed", likelihood, searched.visited)
    if not likelihood.family.free:
        return replace(found, status="interior", best=Candidate("interior", ends)) if len(ends.z) else found
    if not len(ends.z):
        return found
    first = _judged_quickly(likelihood, ends, 0)
    redundant = () if first.kind == "interior" else identifiability.of_model(likelihood).unidentified
    candidates = _candidates(likelihood, ends, first, only_spikes=bool(redundant))
    if spike := next((each for each in candidates if each.kind == "unbounded"), None):
        return _unbounded(found, searched, spike, views)
    if redundant:
        flats = [Candidate("flat", ends.take([row])) for row in range(len(ends.z))]
        return _unidentified(found, flats, redundant)

    best, *others = _ranked(likelihood, candidates)
    if best.kind != "interior" and (redundant := _redundant_in_sample(likelihood, candidates, best)):
        return _unidentified(found, [best, *others], redundant)
    rivals = [each for each in others if each.kind in _SUPREMA and each.value > best.value - CLOSE]
    found = replace(found, best=_evaluated(likelihood, best), rivals=tuple(rivals))
    if best.kind == "interior" or best.kind == "boundary":
        edges = (
            close_edges(likelihood, searched.outermost, [best, *rivals]) if likelihood.effort.thorough else ()
        )
        return replace(found, status=best.kind, close_edges=edges)
    return found


def _unbounded(
    found: Diagnosis, searched: MultistartResult, spike: Candidate, views: list[EndsView]
) -> Diagnosis:
    """It reports the best interior local maximum, if there is one."""
    likelihood = found.likelihood
    rough = likelihood.for_wide_search()
    starts = [searched.lower, *(threshold_maxima(rough, j, side) for j, side in rough.thresholds.items())]
    for view in views:
        seen = view.likelihood.for_wide_search()
        starts += [
            view.plain_z(threshold_maxima(seen, j, seen.thresholds[j], widest=0)) for j in view.family.places
        ]
    points = likelihood(likelihood.coordinates.representable(np.vstack(starts)))
    if rough is not likelihood:
        # A search may step past a shallow maximum, so its start is judged too.
        points = Points.joined([points, likelihood.maximise(points, 20)])
    judged = judge(likelihood, Points.joined([searched.ends, points]), profiles=False)
    rows = np.flatnonzero(judged.kinds == "interior")
    best = (
        _evaluated(likelihood, judged.candidate(rows[judged.points.value[rows].argmax()]))
        if rows.size
        else None
    )
    return replace(found, status="unbounded", best=best, divergence=spike)


def _with_end_at_data(found: Diagnosis, view: EndsView) -> Diagnosis:
    """The better of a diagnosis and that of a view, in which a search can slide along the data's extreme."""
    seen = _classified(view.likelihood, multistart(view.likelihood), [])
    if seen.divergence is not None:
        spike = in_plain_terms(found.likelihood, view, seen.divergence)
        best = in_plain_terms(found.likelihood, view, seen.best) if seen.best else None
        return Diagnosis("unbounded", found.likelihood, found.visited, best, divergence=spike)
    if seen.best is None or seen.status == "failed" or found.status == "unbounded":
        return found
    margin = tolerances.STALLED_GAIN * (-1 if found.status == "failed" else found.status != "unidentified")
    if found.best is not None and seen.best.value < found.best.value + margin:
        return found
    best = in_plain_terms(found.likelihood, view, seen.best)
    if not np.isfinite(best.value):
        return found
    if found.status == "unidentified":
        return replace(found, best=best)
    was_found = (
        found.best is not None and found.status == "interior" and found.best.value > best.value - CLOSE
    )
    rivals = (found.best,) if was_found and found.best else ()
    return Diagnosis(
        seen.status, found.likelihood, found.visited, best, rivals, unidentified=seen.unidentified
    )


def _unidentified(found: Diagnosis, candidates: list[Candidate], coordinates: tuple[int, ...]) -> Diagnosis:
    """Of the candidates as high as the first, it reports the nearest to the centre."""
    equals = [each for each in candidates if each.value > candidates[0].value - 10 * found.likelihood.tie]
    central = min(equals, key=lambda each: np.abs(each.z - found.likelihood.centre).sum())
    return replace(found, status="unidentified", best=central, unidentified=coordinates)


def _spike_at_threshold(likelihood: Likelihood, z: Floats) -> Candidate | None:
    """It is looked for with every shape that the search came by."""
    for j, side in likelihood.thresholds.items():
        found = threshold_spikes(likelihood.binned(), z, j, side)
        if (rises := found.kinds == "unbounded").any():
            return found.candidate(int(np.where(rises, found.points.value, -np.inf).argmax()))
    return None


def _spike_without_slopes(likelihood: Likelihood) -> Candidate | None:
    """Where the support differs by row, a regression is unbounded if the plain model within it is."""
    if not isinstance(likelihood, RegressionLikelihood) or not likelihood.family.holds_plain:
        return None
    if not likelihood.family.has_moving_support:
        return None
    plain = likelihood_of(likelihood.family.plain, likelihood.sample)
    if (spike := classify(plain, multistart(plain)).divergence) is None:
        return None
    return Candidate("unbounded", likelihood(likelihood.without_slopes(plain.natural(spike.z))[None]))


def _collapse(likelihood: Likelihood, z: Floats) -> Candidate | None:
    """A few rows with a location and a spread of their own can narrow too steeply to be profiled."""
    points = likelihood.maximise(np.vstack([z, likelihood.centre]), 100)
    _, gains = newton_step(
        points, np.zeros(points.z.shape, bool), np.ones(len(points.z)), likelihood.tolerance
    )
    rows = np.flatnonzero((likelihood.spike_heights(points.z).max(1) > tolerances.COLLAPSED) & (gains > 0.05))
    return Candidate("unbounded", points.take(rows[:1])) if rows.size else None


def _judged_quickly(likelihood: Likelihood, ends: Points, row: int) -> Candidate:
    return judge(likelihood, ends.take([row]), profiles=False).candidate(0)


def _evaluated(likelihood: Likelihood, best: Candidate) -> Candidate:
    """The judgement only extrapolates its last step, and standard errors can be sensitive to that one."""
    if best.kind == "stalled" or best.leaving.keys() - likelihood.thresholds.keys():
        return best
    return replace(best, point=likelihood(likelihood.coordinates.representable(best.point.z)))


def _candidates(likelihood: Likelihood, ends: Points, first: Candidate, only_spikes: bool) -> list[Candidate]:
    """Judge the ends that could be the best, a close rival, or the foot of a spike."""
    candidates: list[Candidate] = []
    edges_seen = set()
    for row, (z, value) in enumerate(zip(ends.z, ends.value, strict=True)):
        if (only_spikes or value < ends.value[0] - CLOSE) and likelihood.spike_heights(z).max() < SPIKE:
            continue
        found, edge = _judged_quickly(likelihood, ends, row) if row else first, tuple(likelihood.region(z))
        if found.kind != "interior" and edge in edges_seen:
            continue
        is_wanted = sum(each.kind in _SUPREMA for each in candidates) < likelihood.effort.suprema
        if found.kind == "stalled" and (is_wanted or likelihood.spike_heights(z).max() >= SPIKE):
            found = judge(likelihood, ends.take([row])).candidate(0)
        candidates.append(at_corner(likelihood, found) if found.kind in ("stalled", "flat") else found)
        if found.kind == "unbounded" or len(candidates) == _MOST_JUDGED:
            break
        if candidates[-1].kind == "boundary":
            edges_seen.add(edge)
        # The lower ends cannot pass it, and the search will be made again.
        is_lost = candidates[-1].kind == "stalled" and _is_remote(likelihood, found)
        only_spikes |= is_lost and bool((ends.value[row + 1 :] < found.value - tolerances.ATTAINED).all())
    return candidates


def _ranked(likelihood: Likelihood, candidates: list[Candidate]) -> list[Candidate]:
    """Distinct candidates, best first. Of equally high ones, the simplest to describe comes first."""

    def height(candidate: Candidate) -> float:
        return candidate.value - tolerances.STALLED_GAIN * (candidate.kind == "stalled")

    top = max(map(height, candidates), default=0.0)
    kinds = (*_SUPREMA, "flat", "stalled")

    def order(each: Candidate) -> tuple[float, int, int, float]:
        drop = top - height(each)
        return drop if drop > likelihood.tie else 0.0, kinds.index(each.kind), len(each.leaving), drop

    distinct: list[Candidate] = []
    for candidate in sorted(candidates, key=order):
        if not any(_is_same(candidate, other) for other in distinct):
            distinct.append(candidate)
    return distinct


def _is_same(one: Candidate, other: Candidate) -> bool:
    if one.kind != other.kind or one.leaving != other.leaving:
        return False
    return abs(one.value - other.value) < 0.05 if one.leaving else np.abs(one.z - other.z).max() < 1e-2


def _redundant_in_sample(likelihood: Likelihood, others: list[Candidate], best: Candidate) -> tuple[int, ...]:
    if not likelihood.sample.exact.any():
        # Too few inspection times leave a whole surface of maxima, unless the supremum is not attained:
        # then the likelihood is flat in more directions than their number accounts for.
        rank, unidentified = identifiability.of_inspections(likelihood)
        for each in others:
            curved = int((np.linalg.eigvalsh(-each.point.hessian[0]) > 1e-4 * likelihood.size).sum())
            if unidentified and curved >= rank and each.value > best.value - likelihood.tie:
                return unidentified
    return best.idle if best.kind == "flat" else ()
