"""Weigh the peaks of a likelihood, and give the fit its status."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from derive._fit.family import Family
from derive._fit.search import redundancy
from derive._fit.search.explore import SEARCH_ROWS, explore
from derive._fit.search.likelihood import Likelihood
from derive._fit.search.newton import Points
from derive._fit.search.polish import polished
from derive._fit.search.ridge import SPIKE, Peak, examine
from derive._fit.search.starts import Landmarks, landmarks_for, likelihood_of
from derive._fit.search.thresholds import at_corner, threshold_spike, thresholds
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
    escape = threshold_spike(likelihood, np.vstack([survey.peaks.z, survey.visited]))
    if not len(survey.peaks.z) and escape is None:
        return found
    top = None if escape else _maximum_at(likelihood, survey.peaks, 0)
    entangled = () if escape or top else redundancy.of_model(likelihood, landmarks).entangled
    peaks = [] if escape else _examined(likelihood, survey.peaks, top, only_spikes=bool(entangled))
    escape = escape or next((peak for peak in peaks if peak.kind == "unbounded"), None)
    if escape is not None:
        maxima = (_maximum_at(likelihood, survey.peaks, row) for row in range(len(survey.peaks.z)))
        return replace(found, status="unbounded", best=next(filter(None, maxima), None), escape=escape)
    if entangled:
        flats = [Peak("flat", survey.peaks.take([row])) for row in range(len(survey.peaks.z))]
        return replace(found, status="unidentified", best=_central(likelihood, flats), entangled=entangled)

    best, *others = _ranked(likelihood, peaks)
    rivals = tuple(
        peak for peak in others if peak.kind in ("interior", "boundary") and peak.value > best.value - CLOSE
    )
    if best.kind == "interior":
        return replace(found, status="interior", best=best, rivals=rivals)
    if entangled := _entangled_by_sample(likelihood, landmarks, peaks, best):
        return replace(
            found, status="unidentified", best=_central(likelihood, [best, *others]), entangled=entangled
        )
    return replace(
        found, status="boundary" if best.kind == "boundary" else "failed", best=best, rivals=rivals
    )


def _maximum_at(likelihood: Likelihood, ends: Points, row: int) -> Peak | None:
    point = polished(likelihood, ends.take([row]), np.zeros((1, ends.z.shape[1]), dtype=bool))
    return None if point is None else Peak("interior", point)


def _central(likelihood: Likelihood, peaks: list[Peak]) -> Peak:
    """Of the peaks as high as the first, the nearest to the centre."""
    equals = [peak for peak in peaks if peak.value > peaks[0].value - 10 * likelihood.tie]
    return min(equals, key=lambda peak: np.abs(peak.z - likelihood.centre).sum())


def _examined(likelihood: Likelihood, ends: Points, top: Peak | None, only_spikes: bool) -> list[Peak]:
    """The ends of climbs that could be the best, a close rival, or the foot of a spike.

    `top` is the first of them, if that is known to be a maximum.
    """
    peaks = [top] if top else []
    edges_seen = set()
    for row in range(len(peaks), len(ends.value)):
        point, value = ends.take([row]), ends.value[row]
        if (only_spikes or value < ends.value[0] - CLOSE) and likelihood.spike(point.z[0])[1] < SPIKE:
            continue
        edge = tuple(likelihood.region(point.z[0]))
        if edge in edges_seen and _maximum_at(likelihood, ends, row) is None:
            continue
        peak = examine(likelihood, point)
        peaks.append(at_corner(likelihood, peak) if peak.kind in ("stalled", "flat") else peak)
        if peak.kind == "unbounded" or len(peaks) == _MOST_EXAMINED:
            break
        if peaks[-1].kind == "boundary":
            edges_seen.add(edge)
    return peaks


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


def _entangled_by_sample(
    likelihood: Likelihood, landmarks: Landmarks, peaks: list[Peak], best: Peak
) -> tuple[int, ...]:
    if not likelihood.rows.exact.any():
        # Too few inspection times leave a whole surface of maxima, unless the supremum is not attained:
        # then the likelihood is flat in more directions than their number accounts for.
        inspected = redundancy.of_inspections(likelihood, landmarks)
        for peak in peaks:
            curved = int((np.linalg.eigvalsh(-peak.point.hessian[0]) > 1e-4 * likelihood.rows.size).sum())
            if inspected.entangled and curved >= inspected.rank and peak.value > best.value - likelihood.tie:
                return inspected.entangled
    return best.idle if best.kind == "flat" else ()
