"""Recognise the ends that Newton's steps alone do not: bent or flat ridges, and spikes at a threshold."""

import numpy as np

from derive._batch.climb import EDGE, OPEN, Ends, Quadratic, climb
from derive._batch.surface import Surface
from derive._fit.search.design import scattered
from derive._fit.search.newton import Points, maximise
from derive._fit.search.ridge import SPIKE
from derive._samples.sample import Flags, Floats, Indices

FAR = 7.0
# A ridge is left once its remaining rise is below this; the promise of a boundary is 0.01.
_SETTLED = 1e-3
_ROUNDS, _STEPS, _STRIDES = 4, 20, 24


def followed(surface: Surface, ends: Ends, which: Indices) -> Ends:
    """Go on from open ends with the single fit's steps, which keep to a bent ridge, and judge them again."""
    ends = ends.take(np.arange(len(which)))
    rows = np.flatnonzero(np.isfinite(ends.points.value))
    for _ in range(_ROUNDS):
        if not rows.size:
            break
        before = ends.points.value[rows]
        ends.put(rows, climb(surface, _maximised(surface, ends.points.z[rows], which[rows]), which[rows], 5))
        distance = np.abs(ends.points.z[rows] - surface.centres[which[rows]]).max(1)
        if (far := rows[(ends.kinds[rows] == OPEN) & (distance > FAR)]).size:
            ends.put(far, _walked(surface, ends.points.take(far), which[far]))
        rows = rows[(ends.kinds[rows] == OPEN) & (ends.points.value[rows] > before + 1e-6)]
    return ends


def _maximised(surface: Surface, z: Floats, which: Indices) -> Floats:
    def objective(points: Floats, rows: Indices) -> Points:
        return surface(points, which[rows])

    return maximise(objective, surface.coordinates, z, tolerance=1e-9, iterations=_STEPS).z


def _walked(surface: Surface, points: Points, which: Indices) -> Ends:
    """Stride outwards in the farthest coordinate, on the crest of the others, until the ridge is level.

    A ridge that still rises where floats end is an edge too. One that falls is left open.
    """
    centres, count = surface.centres[which], len(which)
    lead = np.arange(centres.shape[1]) == np.abs(points.z - centres).argmax(1)[:, None]
    side = np.sign(points.z - centres)[lead]
    low, high = (np.broadcast_to(end, lead.shape)[lead] for end in surface.coordinates.box)
    wall = np.where(side > 0, high, low)
    ends = Ends(climb(surface, points.z, which, 10, lead).points, np.full(count, OPEN), np.zeros(lead.shape))
    stride, rows = np.ones(count), np.arange(count)
    for _ in range(_STRIDES):
        here, held = ends.points.take(rows), lead[rows]
        offsets = here.z - centres[rows]
        distance, room = np.abs(offsets[held]), np.abs(wall[rows] - here.z[held])
        length, tangent = np.minimum(stride[rows], room), _tangent(here, held * side[rows, None])
        # A coordinate that hardly moves follows the log of the lead.
        bent = (distance * np.log1p(length / distance))[:, None]
        guess = here.z + tangent * np.where(np.abs(tangent) < 3 / distance[:, None], bent, length[:, None])
        reached = climb(surface, guess, which[rows], 10, held).points
        gain = reached.value - here.value
        ends.points.put(rows[gain > 0], reached.take(gain > 0))
        # Exact if the gap to the supremum falls like 1/distance, the slowest kind of ridge; else too high.
        is_level = (
            (gain > -1e-11 * surface.sizes[which[rows]])
            & (gain * distance <= _SETTLED * length)
            & (length > 0.5)
        )
        is_rising = (gain > 0) | ((room < 0.5) & (here.gradient[held] * side[rows] > 0))
        is_out = is_level | (is_rising & (room - length < 0.5))
        moving = (np.abs(tangent) * distance[:, None] > 0.3) & (tangent * offsets > 0)
        ends.kinds[rows[is_out]] = EDGE
        ends.sides[rows[is_out]] = (np.sign(offsets) * (moving | (np.abs(offsets) > 2 * FAR)))[is_out]
        stride[rows] = np.where(gain > 0, np.minimum(3 * length, distance), length / 3)
        rows = rows[~is_out & (stride[rows] > 0.5)]
        if not rows.size:
            break
    return ends


def _tangent(points: Points, outwards: Floats) -> Floats:
    """How all coordinates move with the leading one, to stay on the crest."""
    pull = np.einsum("bij,bj->bi", points.hessian, outwards)
    damped = points.hessian - 1e-7 * np.eye(outwards.shape[1])
    model = Quadratic.at(points._replace(gradient=pull, hessian=damped), outwards != 0)
    return outwards + np.nan_to_num(model.step(model.slopes / model.curvatures)).clip(-4, 4)


def is_believable(surface: Surface, points: Points, which: Indices) -> Flags:
    """Whether values at an edge are neither rounding error nor the foot of a spike on an observation."""
    values = surface.natural(points.z, which)
    nudge = 1e-9 / np.sqrt(1 + np.abs(np.einsum("bii->bi", points.hessian)))
    nudged = surface.at(surface.natural(points.z + nudge, which), which)
    times = surface.outline[0][which]
    half = 1e-5 * (times[:, 2:] - times[:, :1])
    tails = surface.call("logsf", times[:, 1:2] + half * [-1, 1], values, which)
    slope = tails.mean(1) + np.log((tails[:, 0] - tails[:, 1]) / (2 * half[:, 0]))
    density = surface.call("logpdf", times[:, 1:2], values, which)[:, 0]
    is_spread = density + np.log(times[:, 2] - times[:, 0]) < 3 * SPIKE
    return (np.abs(nudged - points.value) < 1e-5) & (np.abs(slope - density) < 0.01) & is_spread


def has_spike(surface: Surface, which: Indices) -> Flags:
    """Whether some shape has an infinite density at a threshold that can reach an observation.

    The log-likelihood then rises along a straight line in the threshold's coordinate.
    """
    found = np.zeros(len(which), dtype=bool)
    size = len(surface.frame.centre)
    shapes = np.vstack([np.zeros(size), 3 * np.eye(size), -3 * np.eye(size), 4 * scattered(2 * size, size)])
    for j, side in surface.frame.thresholds.items():
        for shape in shapes:
            rows = np.flatnonzero(~found)
            z = surface.centres[which[rows]] + shape
            slopes = []
            for gap in (16, 9):
                z[:, j] = surface.coordinates.box[side > 0][j] - side * gap
                slopes.append(side * surface(z, which[rows]).gradient[:, j])
            found[rows] = (slopes[0] > 0.01) & (np.abs(slopes[1] - slopes[0]) < 0.02 * slopes[0])
    return found
