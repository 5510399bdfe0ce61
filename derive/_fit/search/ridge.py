"""Tell what the end of a climb is: a maximum, or a place on a ridge that leads to an edge."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from derive._fit.search.likelihood import Likelihood
from derive._fit.search.newton import Points, eigendirections, newton_step
from derive._samples.sample import Flags, Floats

# A ridge whose remaining rise may pass this is reported as still rising.
_SETTLED = 3e-3
_SPIKE = np.log(30)
_RESUMPTIONS = 3
# The share of the way back to the centre at which a ridge is sampled.
_RETREAT = np.array([0.03, 0.1, 0.2, 0.3, 0.45, 0.6, 0.72, 0.82, 0.91, 1.0])
_COMPARED = 3

Kind = Literal["interior", "boundary", "unbounded", "flat", "stalled"]


@dataclass(frozen=True)
class Peak:
    """`leaving` maps coordinates to the side that they leave by; `idle` ones have no influence there."""

    kind: Kind
    point: Points
    leaving: dict[int, int] = field(default_factory=dict)
    idle: tuple[int, ...] = ()
    still_rising: bool = False

    @property
    def z(self) -> Floats:
        return self.point.z[0]

    @property
    def value(self) -> float:
        return float(self.point.value[0])


def examine(likelihood: Likelihood, point: Points) -> Peak:
    """What one point, at which a climb ended, is. Any higher ground met on the way is climbed first."""
    for attempt in range(_RESUMPTIONS):
        peak, higher = _examine_once(likelihood, point)
        if higher is None or peak.kind == "unbounded":
            return peak
        if attempt < _RESUMPTIONS - 1:
            point = likelihood.climb(higher.z, 30)
    return Peak(peak.kind if peak.still_rising else "stalled", peak.point, peak.leaving, peak.idle, True)


def _examine_once(likelihood: Likelihood, point: Points, may_retreat: bool = True) -> tuple[Peak, Points | None]:
    held = np.zeros(point.z.shape, dtype=bool)
    leads: list[int] = []
    while (settled := polished(likelihood, point, held)) is None:
        leads.append(_loosest(likelihood, point, held))
        held[0, leads[-1]] = True
        point = likelihood.climb(point.z, 30, held)
    point = settled
    if not leads:
        return Peak("interior", point), None

    leaving: dict[int, int] = {}
    idle, rising, blocked, higher = [], False, False, None
    for lead in sorted(leads, key=lambda j: abs(point.z[0, j] - likelihood.centre[j])):
        offset = point.z[0, lead] - likelihood.centre[lead]
        side, distance = (1 if offset > 0 else -1), max(abs(offset), 1.0)
        back = walk(likelihood, point, held, lead, point.z[0, lead] - side * distance * _RETREAT)
        noise = float(likelihood.noise(point)[0])
        drops = point.value[0] - back.value
        if drops.min() < -likelihood.tie - noise:
            return Peak("stalled", point), back.take([int(drops.argmin())])
        if noise > likelihood.tie and may_retreat:
            trusted = back.value - likelihood.noise(back)
            if trusted.max() > point.value[0] - noise:
                return _examine_once(likelihood, back.take([int(trusted.argmax())]), may_retreat=False)
        tie = likelihood.tie + 3 * noise
        if drops.max() < tie:
            idle.append(lead)
            point = back.take([-1])
            continue
        leaving = _companions(likelihood, point, back.take([_COMPARED]), held) | leaving | {lead: side}
        slope = drops[1] / (distance * _RETREAT[1])
        spike = likelihood.spike(point.z[0])[1]
        if slope > 0.02 * likelihood.rows.weights.min() and spike > max(
            _SPIKE, likelihood.spike(back.z[1])[1] + 0.02
        ):
            return Peak("unbounded", point, leaving), None
        # Exact if the gap to the supremum falls like 1/distance, the slowest kind of ridge; else too high.
        rising |= bool(drops[0] / _RETREAT[0] > _SETTLED)
        if _is_at_box(likelihood, point)[lead]:
            continue
        ahead = walk(likelihood, point, held, lead, point.z[0, lead] + side * np.array([0.5]))
        gain = ahead.value[0] - point.value[0]
        if gain > tie:
            higher = _followed(likelihood, ahead, held, lead, side)
        # Far out, a tiny loss or a value that cannot be computed only marks the limit of floats.
        blocked |= gain < -tie if distance < 8 else -np.inf < gain < -max(tie, 1e-4)
    kind: Kind = "stalled" if blocked else "boundary" if leaving else "flat"
    return Peak(kind, point, dict(sorted(leaving.items())), tuple(idle), rising), higher


def polished(likelihood: Likelihood, point: Points, held: Flags) -> Points | None:
    """The strict maximum next to the point, in the coordinates not held; None if there is none.

    Near a maximum Newton's steps shrink to nothing. On the way to an edge they keep their length.
    """
    if held.all():
        return point
    if (_is_at_box(likelihood, point) & ~held).any():
        return None
    floor = point.value[0] - likelihood.tie
    previous = 0.5
    for _ in range(8):
        curvatures, directions = eigendirections(point.hessian, held, 0.0)
        if (
            curvatures.min() < 1e-13
            or (directions**2 / curvatures).sum(-1).max() > 0.01 / likelihood.tolerance
        ):
            return None
        step, promise = newton_step(point, held, np.ones(1), 0.0)
        target = likelihood.coordinates.representable(point.z + step)
        # Floats are sparse near an edge such as 1, and a step that rounds to nothing has arrived.
        stuck = (target == point.z) & (np.abs(step) > 1e-7) & ~held
        if stuck.any() and promise[0] < likelihood.tie:
            return polished(likelihood, point, held | stuck)
        length = np.abs(step).max()
        if length > 0.8 * previous:
            return point if length < 1e-4 and promise[0] < likelihood.tolerance else None
        point, previous = likelihood(target), length
        if point.value[0] < floor:
            return None
        if length < 1e-7 and promise[0] < likelihood.tolerance:
            return point
    return None


def walk(likelihood: Likelihood, point: Points, held: Flags, lead: int, stops: Floats) -> Points:
    """The profile of the lead coordinate at each stop in turn, continued from the point."""
    visited = []
    for stop in stops:
        moved = np.where(np.arange(held.shape[1]) == lead, stop, point.z)
        predicted = point.z + (stop - point.z[0, lead]) * _tangent(likelihood, point, held, lead)
        guesses = likelihood(likelihood.coordinates.representable(np.vstack([predicted, moved])))
        visited.append(likelihood.climb(guesses.z[[guesses.value.argmax()]], 25, held))
        if np.isfinite(visited[-1].value[0]):
            point = visited[-1]
    return Points.joined(visited)


def _followed(likelihood: Likelihood, point: Points, held: Flags, lead: int, side: int) -> Points:
    """The highest point outwards along the crest. Allowing for its bend makes for far longer strides."""
    stride, bend = 1.0, np.zeros(held.shape[1])
    tangent = _tangent(likelihood, point, held, lead)
    for _ in range(60):
        shift = side * stride
        reached = likelihood.climb(point.z + shift * tangent + shift**2 / 2 * bend, 8, held)
        gain = reached.value[0] - point.value[0]
        if gain > 0:
            before, tangent = tangent, _tangent(likelihood, reached, held, lead)
            point, bend = reached, (tangent - before) / shift
        stride *= 1.6 if gain > 0 else 0.4
        if stride < 0.1 or 0 <= gain < likelihood.tolerance or point.value[0] > likelihood.ceiling:
            break
    return point


def _tangent(likelihood: Likelihood, point: Points, held: Flags, lead: int) -> Floats:
    """How the coordinates that are not held must move with the lead to stay on the crest."""
    curvatures, directions = eigendirections(point.hessian, held, likelihood.tolerance)
    along = point.hessian[0, lead] @ directions[0] / np.maximum(np.abs(curvatures[0]), 1e-14)
    return np.where(np.arange(held.shape[1]) == lead, 1.0, directions[0] @ along)


def _loosest(likelihood: Likelihood, point: Points, held: Flags) -> int:
    """The coordinate to follow a ridge by: one that takes part in the flattest direction, and is far out."""
    at_box = _is_at_box(likelihood, point) & ~held[0]
    if at_box.any():
        return int(at_box.argmax())
    curvatures, directions = eigendirections(point.hessian, held, likelihood.tolerance)
    variances = (directions[0] ** 2 / np.maximum(np.abs(curvatures[0]), 1e-14)).sum(-1)
    return int(
        np.where(held[0], -1, np.sqrt(variances) * (1 + np.abs(point.z[0] - likelihood.centre))).argmax()
    )


def _companions(likelihood: Likelihood, end: Points, earlier: Points, held: Flags) -> dict[int, int]:
    """The coordinates that are still on the move along the last part of a ridge, with their sides."""
    if not np.isfinite(earlier.value[0]):
        return {}
    change = np.where(held[0], 0.0, end.z[0] - earlier.z[0])
    information = np.sqrt(np.abs(np.diag(end.hessian[0])) / likelihood.rows.size)
    # A steep coordinate can be on the move by small steps, but only if it has come a long way by them.
    travelled = np.abs(end.z[0] - likelihood.centre) < 30 * np.abs(change)
    moving = (np.abs(change) > 0.15) | ((np.abs(change) * information > 1) & travelled)
    return {int(j): int(np.sign(change[j])) for j in np.flatnonzero(moving)}


def _is_at_box(likelihood: Likelihood, point: Points) -> Flags:
    low, high = likelihood.coordinates.box
    return np.minimum(point.z[0] - low, high - point.z[0]) < 0.75
