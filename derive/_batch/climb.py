"""Newton's method for thousands of samples together, which also tells how each climb ends.

Near a maximum Newton's steps shrink to nothing. On a ridge towards an edge the log-likelihood nears its
supremum like exp(-z) or 1/z, so the gains shrink to nothing while the steps keep their length.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from derive._batch.surface import Surface
from derive._fit.search.coordinates import Coordinates
from derive._fit.search.newton import Points, newton_step
from derive._samples.sample import Flags, Floats, Indices

OPEN, PEAK, EDGE = 0, 1, 2

_FIRST_RADIUS = 1.5
_LARGEST_RADIUS = 12.0
# A ridge is left once a step promises less. What remains is two to four times the promise.
_RIDGE_GAIN = 2e-7
# On a ridge a step gains 2 (1 - 1/e) = 1.26 times its promise. Above this ratio, the next is made longer.
_RIDGE_RATIO = 1.17
_RIDGE_STRIDE = 2.5


class Ends(NamedTuple):
    """Where climbs ended. `sides` is -1 or 1 for each coordinate that leaves by an edge, and else 0."""

    points: Points
    kinds: Indices
    sides: Floats

    def take(self, rows: Indices | Flags) -> Ends:
        return Ends(self.points.take(rows), self.kinds[rows], self.sides[rows])

    def put(self, rows: Indices, other: Ends) -> None:
        self.points.put(rows, other.points)
        self.kinds[rows], self.sides[rows] = other.kinds, other.sides


class Quadratic(NamedTuple):
    """A quadratic model along conjugate directions. The first axis is the direction, the last the point."""

    directions: Floats
    slopes: Floats
    curvatures: Floats
    is_concave: Flags

    @classmethod
    def at(cls, points: Points, held: Flags | None = None) -> Quadratic:
        """By elimination, with the points along the last axis: ten times as fast as LAPACK on each."""
        matrix, slopes = -points.hessian.transpose(1, 2, 0).copy(), points.gradient.T.copy()
        size = len(slopes)
        identity = np.eye(size)[:, :, None]
        if held is not None:
            matrix, slopes = np.where(held.T[:, None] | held.T, identity, matrix), slopes * ~held.T
        diagonal = np.einsum("iib->ib", matrix).copy()
        directions = np.repeat(identity, slopes.shape[1], axis=2)
        for j in range(size - 1):
            factors = matrix[j, j + 1 :] / matrix[j, j]
            matrix[j + 1 :, j + 1 :] -= factors[:, None] * matrix[j, j + 1 :]
            slopes[j + 1 :] -= factors * slopes[j]
            directions[j + 1 :] -= factors[:, None] * directions[j]
        curvatures = np.einsum("iib->ib", matrix)
        return cls(directions, slopes, curvatures, (curvatures > 1e-13 * np.abs(diagonal)).all(0))

    @property
    def variances(self) -> Floats:
        """The diagonal of the inverse of minus the Hessian."""
        return (self.directions**2 / self.curvatures[:, None]).sum(0).T

    def step(self, lengths: Floats) -> Floats:
        return (self.directions * lengths[:, None]).sum(0).T


def climb(
    surface: Surface,
    starts: Floats,
    which: Indices,
    iterations: int,
    held: Flags | None = None,
    floor: Floats | None = None,
) -> Ends:
    """Climb from each start on the surface of its sample.

    A climb with `held` coordinates only has to come near its top, and gives up once that looks to be below
    its `floor`.
    """
    coordinates, count = surface.coordinates, len(starts)
    here = surface(coordinates.representable(starts), which)
    ends = Ends(here.take(np.arange(count)), np.full(count, OPEN), np.zeros(starts.shape))
    rows = np.flatnonzero(np.isfinite(here.value))
    here = here.take(rows)
    radius, on_ridge = np.full(len(rows), _FIRST_RADIUS), np.zeros(len(rows), dtype=bool)
    widest = np.zeros(len(rows))
    for remaining in range(iterations, -1, -1):
        model = Quadratic.at(here, None if held is None else held[rows])
        lengths = model.slopes / model.curvatures
        newton, promise = model.step(lengths), (lengths * model.slopes).sum(0) / 2
        reach, sizes = np.abs(newton).max(1), surface.sizes[which[rows]]
        if floor is None:
            # Beside a flat crest the curvature along it vanishes step by step; at a maximum it stays.
            previous, widest = widest, model.variances.max(1)
            peaked = (
                model.is_concave & (reach < _shortest_step(coordinates, here.z)) & (promise < 1e-9 * sizes)
            )
            peaked &= (np.abs(widest - previous) < 0.2 * widest) & (widest < 1e9 / sizes)
            leaves = model.is_concave & on_ridge & (reach > 0.05) & (promise < _RIDGE_GAIN)
            # Past a very low maximum the slope is as gentle, but leads back in.
            leaves &= (newton * (here.z - surface.centres[which[rows]])).sum(1) > 0
            ends.kinds[rows[peaked]] = PEAK
            ends.kinds[rows[leaves]] = EDGE
            moving = np.abs(newton[leaves]) > 0.005 * reach[leaves, None]
            ends.sides[rows[leaves]] = np.sign(newton[leaves]) * moving
            here.z[peaked] += newton[peaked]
            here.value[peaked] += promise[peaked]
            done = peaked | leaves
        else:
            done = model.is_concave & ((promise < 2e-3) | (here.value + 4 * promise < floor[rows]))
        step, promise = _step(model, here, lengths, radius, on_ridge, None if held is None else held[rows])
        done |= (radius < 1e-7) | ~(promise >= 1e-13 * (reach > 0.05)) | (remaining == 0)
        if done.any():
            ends.points.put(rows[done], here.take(done))
            here = here.take(~done)
            rows, radius, on_ridge, widest, step, promise, sizes = (
                each[~done] for each in (rows, radius, on_ridge, widest, step, promise, sizes)
            )
        if not rows.size:
            break
        trial = surface(coordinates.representable(here.z + step), which[rows])
        gain, rounding = trial.value - here.value, 1e-14 * (np.abs(here.value) + sizes)
        slopes = [(each.gradient * step).sum(1) for each in (here, trial)]
        # A gain that the slopes at neither end explain is rounding error, or a jump best made in two steps.
        better = (gain > -rounding) & (gain < 4 * np.abs(slopes).max(0) + rounding)
        stride = np.abs(step).max(1)
        grown = np.clip(2 * stride * (gain > 0.4 * promise), radius, _LARGEST_RADIUS)
        radius = np.where(better, grown, np.minimum(stride, radius) / 3)
        on_ridge = better & (gain > _RIDGE_RATIO * promise) & (slopes[1] > 0)
        trial.put(np.flatnonzero(~better), here.take(~better))
        here = trial
    return ends


def _shortest_step(coordinates: Coordinates, z: Floats) -> Floats:
    """A step that counts as none. Next to an edge such as 1, floats are too sparse for a short one."""
    shortest = np.full(len(z), 1e-5)
    if (far := np.abs(z).max(1) > 20).any():
        values = coordinates.natural(z[far])
        grain = (np.spacing(np.abs(values)) / coordinates.slopes(values)[0]).max(1)
        shortest[far] = np.clip(2 * grain, 1e-5, 1e-2)
    return shortest


def _step(
    model: Quadratic, here: Points, lengths: Floats, radius: Floats, on_ridge: Flags, held: Flags | None
) -> tuple[Floats, Floats]:
    """A step with each direction cut to the radius by itself, and the gain that Newton's model promises."""
    spans = np.abs(model.directions).max(1)
    longest = radius / spans
    cut = np.clip(lengths, -longest, longest)
    promise = (cut * (model.slopes - model.curvatures * cut / 2)).sum(0)
    reaches = np.abs(lengths) * spans
    along = on_ridge & (reaches > 0.5 * reaches.max(0)) & (reaches > 0.2)
    step = model.step(np.where(along, np.clip(_RIDGE_STRIDE * lengths, -longest, longest), cut))
    if (convex := np.flatnonzero(~model.is_concave)).size:
        fixed = np.zeros(step[convex].shape, dtype=bool) if held is None else held[convex]
        step[convex], promise[convex] = newton_step(here.take(convex), fixed, radius[convex], 1e-11)
    return step, promise
