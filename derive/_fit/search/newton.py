"""Climb from many points at once by Newton's method, in a trust region that can follow a curved ridge."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from derive._fit.search.coordinates import Coordinates
from derive._samples.sample import Flags, Floats, Indices

_FIRST_RADIUS = 1.5
_LARGEST_RADIUS = 64.0
_SMALLEST_RADIUS = 1e-11
_CORRECTIONS = 3


class Points(NamedTuple):
    """A batch of points, with the value of an objective and its derivatives; -inf where it has none."""

    z: Floats
    value: Floats
    gradient: Floats
    hessian: Floats

    def take(self, rows: Indices | Flags | list[int]) -> Points:
        return Points(self.z[rows], self.value[rows], self.gradient[rows], self.hessian[rows])

    def put(self, rows: Indices, other: Points) -> None:
        self.z[rows], self.value[rows], self.gradient[rows], self.hessian[rows] = other

    def where(self, chosen: Flags, other: Points) -> Points:
        """These points in the chosen rows, and the other's in the rest."""
        if (count := np.count_nonzero(chosen)) in (0, len(chosen)):
            return self if count else other
        return Points(
            np.where(chosen[:, None], self.z, other.z),
            np.where(chosen, self.value, other.value),
            np.where(chosen[:, None], self.gradient, other.gradient),
            np.where(chosen[:, None, None], self.hessian, other.hessian),
        )

    @classmethod
    def joined(cls, batches: Sequence[Points]) -> Points:
        return cls(*(np.concatenate(columns) for columns in zip(*batches, strict=True)))

    @classmethod
    def finite(cls, z: Floats, value: Floats, gradient: Floats, hessian: Floats) -> Points:
        if np.isfinite(value.sum() + gradient.sum() + hessian.sum()):
            return cls(z, value, gradient, hessian)
        usable = np.isfinite(value) & np.isfinite(gradient).all(-1) & np.isfinite(hessian).all((-1, -2))
        return cls(
            z,
            np.where(usable, value, -np.inf),
            np.where(usable[:, None], gradient, 0.0),
            np.where(usable[:, None, None], hessian, 0.0),
        )


# Takes points, and which rows of the batch they are, for objectives that differ from row to row.
Objective: TypeAlias = Callable[[Floats, Indices], Points]
# Takes the best points so far, which rows they are, and the gain that each one's next step promises.
Stop: TypeAlias = Callable[[Points, Indices, Floats], Flags]


def maximise(
    objective: Objective,
    coordinates: Coordinates,
    starts: Floats | Points,
    *,
    tolerance: float,
    iterations: int,
    held: Flags | None = None,
    is_done: Stop | None = None,
) -> Points:
    """The best point that each start reaches, without moving its `held` coordinates.

    A row stops once a step promises less than `tolerance`, or `is_done` says so.
    """
    if not isinstance(starts, Points):
        starts = objective(coordinates.representable(starts), np.arange(len(starts)))
    ends = starts.take(np.arange(len(starts.z)))
    climbs = _Climbs.starting(ends, np.zeros(ends.z.shape, dtype=bool) | (held is not None and held))
    for _ in range(iterations):
        step, promise = _boxed_step(climbs.base, climbs.frozen, climbs.radius, coordinates, tolerance)
        promise[climbs.corrections > 0] = np.inf
        done = (promise < tolerance) | (climbs.radius <= _SMALLEST_RADIUS)
        if is_done is not None:
            done |= is_done(climbs.best, climbs.rows, promise)
        if done.all():
            break
        if done.any():
            ends.put(climbs.rows, climbs.best)
            going = np.flatnonzero(~done)
            climbs, step, promise = climbs.take(going), step[going], promise[going]
        trial = objective(coordinates.representable(climbs.base.z + step), climbs.rows)
        climbs = climbs.after(trial, step, promise, tolerance)
    ends.put(climbs.rows, climbs.best)
    return ends


class _Climbs(NamedTuple):
    """The rows that are still climbing. `stride` is the length of the last step from `best`.

    A step along a curved ridge falls off its side. Before giving it up, keep its leading coordinate and climb
    back in the others: `base` is then the fallen point, and `frozen` has that coordinate besides the `held`.
    """

    best: Points
    base: Points
    rows: Indices
    held: Flags
    frozen: Flags
    corrections: Indices
    radius: Floats
    stride: Floats

    @classmethod
    def starting(cls, points: Points, held: Flags) -> _Climbs:
        rows = np.flatnonzero(np.isfinite(points.value))
        points, held, radius = points.take(rows), held[rows], np.full(len(rows), _FIRST_RADIUS)
        return cls(points, points, rows, held, held, np.zeros_like(rows), radius, radius)

    def take(self, rows: Indices) -> _Climbs:
        best = self.best.take(rows)
        columns: list[Any] = [column[rows] for column in self[2:]]
        return _Climbs(best, best if self.base is self.best else self.base.take(rows), *columns)

    def after(self, trial: Points, step: Floats, promise: Floats, tolerance: float) -> _Climbs:
        best, base, rows, held, frozen, corrections, radius, stride = self
        fresh, taken, gain = corrections == 0, trial.z - base.z, trial.value - base.value
        stride = np.where(fresh, np.abs(step).max(-1), stride)
        # A gain that the slopes at neither end explain is rounding error, or a jump best made in two steps.
        slope = np.maximum(np.abs(np.vecdot(base.gradient, taken)), np.abs(np.vecdot(trial.gradient, taken)))
        is_sound = (gain <= 4 * slope + tolerance) & (gain > -np.inf)
        better = is_sound & (trial.value > best.value)
        wanted = stride * np.where(fresh, 2.0 * (gain > 0.4 * promise), 1.3)
        wider = np.maximum(radius, np.minimum(wanted, _LARGEST_RADIUS))
        if better.all():
            return _Climbs(trial, trial, rows, held, held, 0 * corrections, wider, stride)

        retry = is_sound & ~better & (corrections < _CORRECTIONS)
        frozen = frozen | (fresh[:, None] & (np.abs(step).argmax(-1)[:, None] == np.arange(step.shape[1])))
        if retry.any():
            _, regained = newton_step(trial.take(retry), frozen[retry], radius[retry], tolerance)
            retry[np.flatnonzero(retry)] = regained > 0.6 * (best.value - trial.value)[retry]
        radius = np.where(better, wider, np.where(retry, radius, np.minimum(stride, radius) / 4))
        best = trial.where(better, best)
        base, frozen = trial.where(retry, best), np.where(retry[:, None], frozen, held)
        return _Climbs(best, base, rows, held, frozen, (corrections + 1) * retry, radius, stride)


def _boxed_step(
    points: Points, held: Flags, radius: Floats, coordinates: Coordinates, damping: float
) -> tuple[Floats, Floats]:
    low, high = coordinates.box
    for _ in range(len(coordinates) + 1):
        step, promise = newton_step(points, held, radius, damping)
        room = np.where(step > 0, high - points.z, points.z - low)
        if (room > np.abs(step) + 0.25).all():
            return step, promise
        blocked = (room < 0.25) & (step != 0)
        if not blocked.any():
            break
        held = held | blocked
    return step * (room / np.maximum(np.abs(step), 1e-300)).min(-1, initial=1)[:, None], promise


def newton_step(points: Points, held: Flags, radius: Floats, damping: float) -> tuple[Floats, Floats]:
    """An uphill step, and the gain that it promises.

    Each eigendirection is cut to the radius by itself, so a flat one does not hold the steep ones back.
    `damping` keeps rounding noise from driving a step along a direction that is wholly flat.
    """
    curvatures, directions = eigendirections(points.hessian, held, damping)
    slopes = (points.gradient[:, None] @ directions)[:, 0]
    wanted = np.abs(slopes) / np.maximum(np.maximum(curvatures, -0.25 * curvatures), 1e-14)
    lengths = np.minimum(wanted, radius[:, None] / np.abs(directions).max(1, initial=1e-300))
    if (lengths < wanted).any():
        # Equal curvatures leave the directions arbitrary, and long moves along them may nearly cancel.
        whole = np.vecdot(directions, np.copysign(wanted, slopes)[:, None])
        lengths = np.where(np.abs(whole).max(-1, keepdims=True) <= radius[:, None], wanted, lengths)
    promise = np.vecdot(lengths, np.abs(slopes) - 0.5 * np.maximum(curvatures, 0) * lengths)
    return np.vecdot(directions, np.copysign(lengths, slopes)[:, None]), promise


def eigendirections(hessian: Floats, held: Flags, damping: float) -> tuple[Floats, Floats]:
    """Curvatures c and directions V (columns) with V'(-H)V = diag(c), in the coordinates not held.

    The matrix is first scaled to a unit diagonal, or a steep coordinate would drown the flat ones.
    """
    diagonal = np.where(held, 1.0, damping - hessian.diagonal(axis1=1, axis2=2))
    scale = np.maximum(np.abs(diagonal), max(damping, 1e-200)) ** -0.5
    free = scale * ~held
    scaled = hessian * -free[:, :, None] * free[:, None, :]
    np.einsum("bii->bi", scaled)[...] = diagonal * scale * scale
    curvatures, vectors = np.linalg.eigh(np.minimum(np.maximum(scaled, -1e100), 1e100))
    return curvatures, vectors * free[:, :, None]
