"""Climb from many points at once by Newton's method, in a trust region that can follow a curved ridge."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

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
        return Points(*(column[rows] for column in self))

    def put(self, rows: Indices, other: Points) -> None:
        for column, new in zip(self, other, strict=True):
            column[rows] = new

    @classmethod
    def joined(cls, batches: Sequence[Points]) -> Points:
        return cls(*(np.concatenate(columns) for columns in zip(*batches, strict=True)))

    @classmethod
    def finite(cls, z: Floats, value: Floats, gradient: Floats, hessian: Floats) -> Points:
        usable = np.isfinite(value) & np.isfinite(gradient).all(-1) & np.isfinite(hessian).all((-1, -2))
        return cls(
            z,
            np.where(usable, value, -np.inf),
            np.where(usable[:, None], gradient, 0.0),
            np.where(usable[:, None, None], hessian, 0.0),
        )


# Takes points, and which rows of the batch they are, for objectives that differ from row to row.
Objective: TypeAlias = Callable[[Floats, Indices], Points]


def maximise(
    objective: Objective,
    coordinates: Coordinates,
    starts: Floats,
    *,
    tolerance: float,
    iterations: int,
    held: Flags | None = None,
    is_done: Callable[[Points, Indices], Flags] | None = None,
) -> Points:
    """The best point that each start reaches, without moving its `held` coordinates.

    A row stops once a step promises less than `tolerance`, or `is_done` says so of its best point.
    """
    count = len(starts)
    held = np.broadcast_to(False if held is None else held, starts.shape)
    best = objective(coordinates.representable(starts), np.arange(count))
    base = best.take(np.arange(count))
    radius = np.full(count, _FIRST_RADIUS)
    # A step along a curved ridge falls off its side. Before giving it up, keep its leading coordinate and
    # climb back in the others: `base` is then the fallen point, and `leading` that coordinate.
    corrections = np.zeros(count, dtype=int)
    leading = np.zeros(starts.shape, dtype=bool)
    stride = np.zeros(count)
    active = np.isfinite(best.value)
    for _ in range(iterations):
        if is_done is not None:
            active &= ~is_done(best, np.arange(count))
        rows = np.flatnonzero(active & (radius > _SMALLEST_RADIUS))
        if not rows.size:
            break
        here = base.take(rows)
        step, promise = _boxed_step(here, held[rows] | leading[rows], radius[rows], coordinates, tolerance)
        fresh = corrections[rows] == 0
        active[rows[fresh & (promise < tolerance)]] = False
        stride[rows[fresh]] = np.abs(step[fresh]).max(-1, initial=0)

        trial = objective(coordinates.representable(here.z + step), rows)
        # A gain that the slopes at neither end explain is rounding error, or a jump best made in two steps.
        slopes = np.abs((np.stack([here.gradient, trial.gradient]) * (trial.z - here.z)).sum(-1)).max(0)
        trial.value[trial.value - here.value > 4 * slopes + tolerance] = -np.inf
        better = trial.value > best.value[rows]
        best.put(rows[better], trial.take(better))
        grown = rows[better & (~fresh | (trial.value - here.value > 0.4 * promise))]
        radius[grown] = np.clip(
            stride[grown] * np.where(corrections[grown], 1.3, 2), radius[grown], _LARGEST_RADIUS
        )

        retry = ~better & np.isfinite(trial.value) & (corrections[rows] < _CORRECTIONS) & active[rows]
        if retry.any():
            leading[rows[fresh], np.abs(step[fresh]).argmax(-1)] = True
            _, regained = newton_step(trial, held[rows] | leading[rows], radius[rows], tolerance)
            retry &= regained > 0.6 * (best.value[rows] - trial.value)
        failed = rows[~better & ~retry]
        radius[failed] = np.minimum(stride[failed], radius[failed]) / 4
        corrections[rows] = np.where(retry, corrections[rows] + 1, 0)
        leading[rows[~retry]] = False
        base.put(rows, best.take(rows))
        base.put(rows[retry], trial.take(retry))
    return best


def _boxed_step(
    points: Points, held: Flags, radius: Floats, coordinates: Coordinates, damping: float
) -> tuple[Floats, Floats]:
    low, high = coordinates.box
    for _ in range(len(coordinates) + 1):
        step, promise = newton_step(points, held, radius, damping)
        room = np.where(step > 0, high - points.z, points.z - low)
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
    slopes = np.einsum("bi,bij->bj", np.where(held, 0.0, points.gradient), directions)
    longest = radius[:, None] / np.maximum(np.abs(directions).max(1, initial=0), 1e-300)
    lengths = np.clip(slopes / np.maximum(np.maximum(curvatures, -curvatures / 4), 1e-14), -longest, longest)
    promise = (lengths * (slopes - np.maximum(curvatures, 0) * lengths / 2)).sum(-1)
    return np.einsum("bij,bj->bi", directions, lengths), promise


def eigendirections(hessian: Floats, held: Flags, damping: float) -> tuple[Floats, Floats]:
    """Curvatures c and directions V (columns) with V'(-H)V = diag(c), in the coordinates not held.

    The matrix is first scaled to a unit diagonal, or a steep coordinate would drown the flat ones.
    """
    identity = np.eye(hessian.shape[-1])
    matrix = np.where(held[:, :, None] | held[:, None, :], identity, damping * identity - hessian)
    scale = 1 / np.sqrt(np.maximum(np.abs(np.einsum("bii->bi", matrix)), max(damping, 1e-200)))
    scaled = np.clip(matrix * scale[:, :, None] * scale[:, None, :], -1e100, 1e100)
    curvatures, vectors = np.linalg.eigh(scaled)
    return curvatures, vectors * np.where(held, 0.0, scale)[:, :, None]
