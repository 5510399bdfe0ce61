"""Profile-likelihood bounds: the least and greatest value of a quantity over the likelihood region.

The region holds every point within a given drop of the supremum. It can be bent, reach an edge, or come in
pieces, so each bound is sought from several of its points, behind a logarithmic barrier at its rim.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from derive._statistics.fit.judgement.diagnosis import Diagnosis
from derive._statistics.fit.optimise.differences import Derivatives, jacobian
from derive._statistics.fit.optimise.newton import Points, eigendirections, maximise
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.tolerances import FAR
from derive._statistics.samples.sample import Flags, Floats, Indices

# Takes points, with one of the quantities chosen for each along the last axis but one.
Quantities: TypeAlias = Callable[[Floats, Indices], Floats]

_BARRIERS = (0.3, 0.05, 6e-3, 6e-4, 5e-5, 3e-6)
# Quantities are on a log scale, where a bound this far from the estimate and the centre is no bound.
_FAR = 28.0
_CLIMBED, _OTHER_STARTS = 20, 3


def coordinate(z: Floats, which: Indices) -> Floats:
    """The coordinates themselves, as Quantities."""
    return z[..., np.arange(len(which)), which]


def profile_bounds(
    diagnosis: Diagnosis, quantities: Quantities, count: int, drop: float, ordinary: float = np.nan
) -> Floats:
    """The lower and upper bound of each of `count` quantities, a row each; infinite where there is none.

    A bound counts as none if it lies far beyond the estimate, the centre and the `ordinary` value.
    """
    likelihood, best = diagnosis.likelihood, diagnosis.best
    assert best is not None
    rim = best.value - drop
    known = _points_inside(diagnosis, drop)
    which, signs = np.repeat(np.arange(count), 2), np.tile([-1.0, 1.0], count)
    extents = np.nan_to_num(signs * quantities(np.repeat(known[:, None], 2 * count, 1), which), nan=-np.inf)
    # The estimate, and the two known points that already lie farthest out.
    farthest = np.argsort(-extents, axis=0)[: min(2, len(known) - 1)]
    chosen = np.vstack([np.zeros(2 * count, dtype=int), farthest])
    if likelihood.region(best.z).any():
        # Far out a quantity may have too few digits to lead a search back.
        chosen = np.vstack([chosen, np.repeat(_spread_out(known - likelihood.centre)[:, None], 2 * count, 1)])
    z, which, signs = known[chosen.ravel()], np.tile(which, len(chosen)), np.tile(signs, len(chosen))
    anchors = [signs * quantities(np.broadcast_to(at, z.shape), which) for at in (best.z, likelihood.centre)]
    far = np.fmax(np.fmax(*anchors), signs * ordinary) + _FAR

    # Each search takes the quantity in units of its standard error at its own start.
    curvatures, directions = eigendirections(likelihood(z).hessian, np.zeros(z.shape, bool), likelihood.tie)
    slopes = (jacobian(lambda at: quantities(at, which), z)[:, None] @ directions)[:, 0]
    unit = np.clip(np.nan_to_num(np.sqrt((slopes**2 / np.abs(curvatures)).sum(-1)), nan=1), 1e-9, 1)

    def barrier(points: Floats, rows: Indices, weight: float) -> Points:
        def outwards(at: Floats) -> Floats:
            return signs[rows] * quantities(at, which[rows]) / unit[rows]

        _, value, gradient, hessian = likelihood(points)
        slack = value - rim
        gradient, hessian = gradient / slack[:, None], hessian / slack[:, None, None]
        value, slope = outwards(points) + weight * np.log(slack), jacobian(outwards, points)
        bend = jacobian(partial(jacobian, outwards, step=1e-4), points, 1e-4)
        hessian = hessian - gradient[:, :, None] * gradient[:, None, :]
        if likelihood.joint_ends:
            # The region may also end where the support meets the data, with no fall in the likelihood.
            more = _log_clearance(likelihood, points)
            value, gradient, hessian = value + weight * more[0], gradient + more[1], hessian + more[2]
        return Points.finite(points, value, slope + weight * gradient, bend + weight * hessian)

    def is_beyond(points: Points, rows: Indices, _: Floats) -> Flags:
        return points.value > (far[rows] + 2) / unit[rows]

    for weight in _BARRIERS:
        objective = partial(barrier, weight=weight)
        z = maximise(
            objective, likelihood.coordinates, z, tolerance=weight / 300, iterations=60, is_done=is_beyond
        ).z
    reached = signs * quantities(z, which)
    reached = np.where(reached > far, np.inf, reached).reshape(len(chosen), count, 2)
    return np.fmax.reduce(reached, axis=0) * [-1, 1]


def _spread_out(offsets: Floats) -> Indices:
    """The point nearest to the centre, and then a few ordinary ones, each the farthest from those before."""
    distances = np.abs(offsets).max(1)
    found, near = [int(distances.argmin())], np.flatnonzero(distances <= max(FAR, distances.min()))
    for _ in range(min(_OTHER_STARTS, len(near) - 1)):
        found.append(int(near[np.abs(offsets[near, None] - offsets[found]).max(-1).min(1).argmax()]))
    return np.array(found)


def _log_clearance(likelihood: Likelihood, z: Floats) -> Derivatives:
    """The log is differentiated exactly, since a difference could step past the data."""

    def bounded(at: Floats) -> Floats:
        return np.tanh(likelihood.clearances(at))

    gaps = bounded(z)
    slopes = jacobian(bounded, z) / gaps[..., None]
    bends = jacobian(partial(jacobian, bounded, step=1e-4), z, 1e-4) / gaps[..., None, None]
    return np.log(gaps).sum(1), slopes.sum(1), (bends - slopes[..., None] * slopes[..., None, :]).sum(1)


def _points_inside(diagnosis: Diagnosis, drop: float) -> Floats:
    """The estimate, then the other points of the region that the search came by."""
    assert diagnosis.best is not None
    points = np.vstack([diagnosis.best.z, *(rival.z for rival in diagnosis.rivals), diagnosis.visited])
    whole, rim = diagnosis.likelihood, diagnosis.best.value - 0.9 * drop
    if whole.region(diagnosis.best.z).any():
        # The first points of the region on the ways up from the centre and from around it.
        near = diagnosis.visited[np.abs(diagnosis.visited - whole.centre).max(1, initial=0) < FAR]
        starts = np.vstack([whole.centre, near[np.argsort(-whole.binned()(near).value)[:_CLIMBED]]])
        inside = partial(maximise, tolerance=whole.tolerance, is_done=lambda found, *_: found.value > rim)
        points = np.vstack([points, inside(whole, whole.coordinates, starts, iterations=60).z])
    for likelihood in (whole.binned(), whole):
        values = likelihood(points).value
        points = points[values > values[0] - 0.98 * drop]
    return points
