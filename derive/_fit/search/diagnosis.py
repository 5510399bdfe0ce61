"""Weigh the peaks of a likelihood, and give the fit its status."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from derive._fit.family import Family
from derive._fit.search import redundancy
from derive._fit.search.explore import SEARCH_ROWS, explore
from derive._fit.search.likelihood import Likelihood
from derive._fit.search.ridge import Peak, examine, polished
from derive._fit.search.starts import Landmarks, landmarks_for, likelihood_of
from derive._samples.condense import condensed
from derive._samples.sample import Floats, Rows

Status = Literal["interior", "boundary", "unbounded", "unidentified", "failed"]

# Another maximum is worth a mention if it lies within about a 95% likelihood region.
CLOSE = 2.0
_MOST_EXAMINED = 5


@dataclass(frozen=True)
class Diagnosis:
    """`best` is the peak to report, if any. `escape` is the way along which the likelihood is unbounded."""

    status: Status
    likelihood: Likelihood
    landmarks: Landmarks
    visited: Floats
    best: Peak | None = None
    rivals: tuple[Peak, ...] = ()
    escape: Peak | None = None
    entangled: tuple[int, ...] = ()

    @property
    def thresholds(self) -> dict[int, int]:
        return thresholds(self.likelihood)

    @property
    def only_thresholds_leave(self) -> bool:
        """A threshold converges faster than the other estimates, so theirs is a regular problem."""
        best = self.best
        return best is not None and not best.idle and best.leaving.items() <= self.thresholds.items()


def diagnose(family: Family, rows: Rows, start: Floats | None = None) -> Diagnosis:
    """Search the whole parameter space. `start`, in the parameters themselves, joins the automatic starts."""
    landmarks = landmarks_for(family, condensed(rows, SEARCH_ROWS))
    likelihood = likelihood_of(family, rows, landmarks)
    nowhere = np.empty((0, len(family.free)))
    if not family.free:
        point = likelihood(np.empty((1, 0)))
        if np.isinf(point.value[0]):
            return Diagnosis("failed", likelihood, landmarks, nowhere)
        return Diagnosis("interior", likelihood, landmarks, nowhere, Peak("interior", point))

    survey = explore(
        likelihood, landmarks, nowhere if start is None else likelihood.coordinates.of(start)[None]
    )
    found = Diagnosis("failed", likelihood, landmarks, survey.visited)
    escape = _threshold_spike(likelihood, np.vstack([survey.peaks.z, survey.visited]))
    peaks: list[Peak] = []
    for row, value in enumerate(survey.peaks.value[:_MOST_EXAMINED]):
        point = survey.peaks.take([row])
        if escape is None and (value > survey.peaks.value[0] - CLOSE or likelihood.is_too_narrow(point)[0]):
            peaks.append(examine(likelihood, point))
            escape = peaks[-1] if peaks[-1].kind == "unbounded" else None
    if escape is not None:
        free = np.zeros((1, len(family.free)), dtype=bool)
        maxima = (polished(likelihood, survey.peaks.take([row]), free) for row in range(len(survey.peaks.z)))
        local = next((Peak("interior", point) for point in maxima if point is not None), None)
        return replace(found, status="unbounded", best=local, escape=escape)
    if not peaks:
        return found

    best, *others = _ranked(likelihood, peaks)
    rivals = tuple(
        peak for peak in others if peak.kind in ("interior", "boundary") and peak.value > best.value - CLOSE
    )
    if best.kind == "interior":
        return replace(found, status="interior", best=best, rivals=rivals)
    entangled = _entangled(likelihood, landmarks, peaks, best)
    if entangled:
        equals = [peak for peak in peaks if peak.value > best.value - likelihood.tie]
        central = min(equals, key=lambda peak: np.abs(peak.z - likelihood.centre).sum())
        return replace(found, status="unidentified", best=central, entangled=entangled)
    return replace(
        found, status="boundary" if best.kind == "boundary" else "failed", best=best, rivals=rivals
    )


def thresholds(likelihood: Likelihood) -> dict[int, int]:
    """The coordinates that the data bound, with the side on which they do."""
    lower, upper = likelihood.family.bounds
    sides = (likelihood.coordinates.upper != upper).astype(int) - (likelihood.coordinates.lower != lower)
    return {int(j): int(sides[j]) for j in np.flatnonzero(sides)}


def _ranked(likelihood: Likelihood, peaks: list[Peak]) -> list[Peak]:
    """Distinct peaks, best first. Of equally high ones, the simplest to describe comes first."""

    def height(peak: Peak) -> float:
        # A climb that ends nowhere, a hair above a proper peak, has gained only rounding error.
        return peak.value - (1e-4 if peak.kind == "stalled" else 0.0)

    top = max(map(height, peaks), default=0.0)
    kinds = ("interior", "boundary", "flat", "stalled")

    def order(peak: Peak) -> tuple[float, int, int, float]:
        drop = top - height(peak)
        return (drop if drop > likelihood.tie else 0.0, kinds.index(peak.kind), len(peak.leaving), drop)

    distinct: list[Peak] = []
    for peak in sorted(peaks, key=order):
        if not any(_is_same(peak, other) for other in distinct):
            distinct.append(peak)
    return distinct


def _is_same(peak: Peak, other: Peak) -> bool:
    if peak.kind != other.kind or peak.leaving != other.leaving:
        return False
    return abs(peak.value - other.value) < 0.05 if peak.leaving else np.abs(peak.z - other.z).max() < 1e-2


def _entangled(
    likelihood: Likelihood, landmarks: Landmarks, peaks: list[Peak], best: Peak
) -> tuple[int, ...]:
    structural = redundancy.of_model(likelihood, landmarks)
    if structural.entangled:
        return structural.entangled
    if not likelihood.rows.exact.any():
        # Too few inspection times leave a whole surface of maxima, unless the supremum is not attained:
        # then the likelihood is flat in more directions than their number accounts for.
        inspected = redundancy.of_inspections(likelihood, landmarks)
        for peak in peaks:
            curved = int((np.linalg.eigvalsh(-peak.point.hessian[0]) > 1e-4 * likelihood.rows.size).sum())
            if inspected.entangled and curved >= inspected.rank and peak.value > best.value - likelihood.tie:
                return inspected.entangled
    return best.idle if best.kind == "flat" else ()


def _threshold_spike(likelihood: Likelihood, points: Floats) -> Peak | None:
    """A way to an infinite likelihood by an infinite density at a threshold.

    It can rise so slowly that no float is near enough to the threshold for a climb to prefer it, so this
    looks at the slope there, for every shape that the search came by.
    """
    rough = likelihood.on(condensed(likelihood.rows, SEARCH_ROWS))
    for j, side in thresholds(likelihood).items():
        wall = likelihood.coordinates.box[side > 0][j]
        near, nearer = (
            rough(
                rough.coordinates.representable(
                    np.where(np.arange(points.shape[1]) == j, wall - side * gap, points)
                )
            )
            for gap in (16, 9)
        )
        slopes, later = side * near.gradient[:, j], side * nearer.gradient[:, j]
        steady = (slopes > 0.01 * rough.rows.weights.min()) & (np.abs(later - slopes) < 0.02 * slopes)
        steady &= nearer.value - near.value > 0.9 * 7 * slopes
        if rough.rows.exact.any() and steady.any():
            return Peak(
                "unbounded", nearer.take([int(np.where(steady, nearer.value, -np.inf).argmax())]), {j: side}
            )
    return None
