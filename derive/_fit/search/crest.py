"""Move along the crest of a ridge, with one coordinate in the lead and the others at their best."""

import numpy as np

from derive._fit.search.likelihood import Likelihood
from derive._fit.search.newton import Points, eigendirections, newton_step
from derive._fit.search.trust import trusted_values
from derive._samples.sample import Flags, Floats

# A climb that ends farther than this from its guess may have left the crest.
_STRAYED = 0.5
# A gain matters if it is this share of the way up to the point that a walk began at.
_UNFINISHED = 0.05
_STRIDES = np.array([0.4, 1.0, 2.0])


def walk(likelihood: Likelihood, point: Points, held: Flags, lead: int, stops: Floats) -> Points:
    """The profile of the lead coordinate at each stop in turn, continued from the point.

    All stops are tried from the point itself. Where the crest has bent away, they follow their neighbours.
    """
    level, first = float(point.value[0]), np.zeros(len(stops), dtype=int)
    guesses = _guessed(likelihood, point.take(first), held, lead, stops)
    found = likelihood.climb(guesses, 15, held, level)
    _, promise = newton_step(found, held, np.ones(len(stops)), likelihood.tolerance)
    is_on_slope = promise > likelihood.tie + _UNFINISHED * np.abs(level - found.value)
    is_lost = np.isinf(found.value) | is_on_slope | (np.abs(found.z - guesses.z).max(-1) > _STRAYED)
    again = np.flatnonzero(is_lost[1:]) + 1
    while again.size:
        known = Points.joined([point, found])
        previous = np.maximum.accumulate(np.isfinite(known.value) * np.arange(len(known.value)))[again]
        guesses = _guessed(likelihood, known.take(previous), held, lead, stops[again])
        reached = likelihood.climb(guesses, 15, held, level)
        gains = reached.value - found.value[again]
        found.put(again[gains > 0], reached.take(gains > 0))
        has_moved = gains > likelihood.tie + _UNFINISHED * np.abs(level - reached.value)
        again = again[has_moved & (again + 1 < len(stops))] + 1
    return found


def _guessed(likelihood: Likelihood, points: Points, held: Flags, lead: int, stops: Floats) -> Points:
    """From each point on a crest, the best of several guesses at where that passes its stop."""
    shift, tangent = (stops - points.z[:, lead])[:, None], _tangents(likelihood, points, held, lead)
    # A coordinate that hardly moves is nearing a limit exponentially, or follows the log of the lead.
    settling, offset = np.abs(tangent) < 0.02, points.z[:, [lead]] - likelihood.centre[lead]
    moves = [
        shift * tangent,
        np.where(settling, -np.sign(offset) * np.expm1(-np.sign(offset) * shift), shift) * tangent,
        np.where(settling, offset * np.log1p(shift / offset), shift) * tangent,
        np.where(settling, 0.0, shift) * tangent,
        shift * (np.arange(held.shape[1]) == lead),
    ]
    z = (points.z + np.nan_to_num(moves)).reshape(-1, held.shape[1])
    guesses = likelihood(likelihood.coordinates.representable(z))
    return guesses.take(guesses.value.reshape(len(moves), -1).argmax(0) * len(stops) + np.arange(len(stops)))


def followed(likelihood: Likelihood, point: Points, held: Flags, lead: int, side: int) -> Points:
    """The highest point outwards along the crest. Allowing for its bend makes for far longer strides."""
    stride, bend = 1.0, np.zeros(held.shape[1])
    tangent = _tangents(likelihood, point, held, lead)
    for _ in range(25):
        shifts = side * stride * _STRIDES[:, None]
        reached = likelihood.climb(point.z + shifts * tangent + shifts**2 / 2 * bend, 8, held, point.value[0])
        higher = np.flatnonzero(reached.value > point.value[0])
        gains = trusted_values(likelihood, reached.take(higher)) - point.value[0]
        if not (gains > 0).any():
            if (stride := stride * _STRIDES[0] ** 2) < 0.1:
                break
            continue
        row = higher[gains.argmax()]
        point, before = reached.take([row]), tangent
        tangent, stride = _tangents(likelihood, point, held, lead), 1.6 * stride * _STRIDES[row]
        bend = (tangent - before) / shifts[row]
        if stride < 0.1 or gains.max() < likelihood.tolerance or likelihood.has_collapsed(point)[0]:
            break
    return point


def _tangents(likelihood: Likelihood, points: Points, held: Flags, lead: int) -> Floats:
    """How the coordinates that are not held must move with the lead to stay on the crest."""
    curvatures, directions = eigendirections(points.hessian, held, likelihood.tolerance)
    along = (points.hessian[:, [lead]] @ directions) / np.maximum(np.abs(curvatures), 1e-14)[:, None]
    return np.where(np.arange(held.shape[1]) == lead, 1.0, np.vecdot(directions, along))
