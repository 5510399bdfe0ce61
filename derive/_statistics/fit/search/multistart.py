"""Find the local maxima of a likelihood.

We compute each parameter's profile likelihood over its whole range, and start Newton's method at every local
maximum of those. A large sample is searched in binned form, and finished in full.
"""

from typing import NamedTuple

import numpy as np

from derive._statistics.fit.optimise.newton import Points, newton_step
from derive._statistics.fit.optimise.quasirandom import quasirandom
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.search.rounding import trusted_values
from derive._statistics.fit.search.starts import matched
from derive._statistics.fit.tolerances import CLOSE, OUT_OF_REACH
from derive._statistics.samples.sample import Flags, Floats

REFINING_ROWS = 8_000
# Starts closer than this in every coordinate lead to the same branch of a profile.
_SAME_BRANCH = 0.5
_SAME_POINT = 0.02


class MultistartResult(NamedTuple):
    """What a search from many starts has found.

    `ends` are the distinct ends of all searches, best first, and `visited` the points of the profiles.
    `lower` are the ends that lay too far below the best to be pursued.
    `outermost` has the first and last point of each profile, with a value if that is near the best.
    """

    ends: Points
    visited: Floats
    outermost: Points
    lower: Floats


def multistart(likelihood: Likelihood, start: Floats | None = None) -> MultistartResult:
    """`start`, in the parameters themselves, joins the automatic starts."""
    size = len(likelihood.centre)
    if not size:
        point = likelihood(np.empty((1, 0)))
        return MultistartResult(
            point.take(np.isfinite(point.value)), point.z[:0], point.take([]), point.z[:0]
        )
    stages = list(dict.fromkeys([likelihood.for_wide_search(), likelihood.binned(REFINING_ROWS), likelihood]))
    given = np.empty((0, size)) if start is None else likelihood.coordinates.of(start)[None]
    ends, visited, outermost, _ = _wide_search(stages[0], given)
    lower = ends.z[
        (ends.value <= ends.value.max(initial=-np.inf) - OUT_OF_REACH)
        | (np.arange(len(ends.z)) >= likelihood.effort.ends)
    ]
    if not likelihood.effort.thorough:
        outermost = outermost.missing()
    held = np.repeat(np.eye(likelihood.profiled, size, dtype=bool), 2, axis=0)
    for stage in stages if len(ends.z) else ():
        is_first = stage is stages[0]
        # Binning blurs differences in proportion to the size of the sample.
        blur = 0.0 if len(stages) == 1 else stage.size * likelihood.blurs[not is_first]
        near = ends.take(
            np.flatnonzero(ends.value > ends.value[0] - OUT_OF_REACH - blur)[: likelihood.effort.ends]
        )
        reached = stage.maximise(near if is_first else likelihood.restarts(near.z), 60)
        ends = near if is_first and (reached.z == near.z).all() else _distinct(stage, reached)
        if not len(ends.z):
            break
        if not is_first and (rows := np.flatnonzero(np.isfinite(outermost.value))).size:
            outermost.put(
                rows, stage.maximise(outermost.z[rows], stage.effort.profile_steps, held[rows], ends.value[0])
            )
        floor = ends.value[0] - 2 * CLOSE - blur * (stage is not likelihood)
        outermost.value[outermost.value < floor] = -np.inf
    return MultistartResult(ends, visited, outermost, lower)


def _wide_search(likelihood: Likelihood, extra_starts: Floats) -> MultistartResult:
    """A call of the likelihood costs as much as dozens of points, so profiles and searches go together."""
    centre, size, effort = likelihood.centre, len(likelihood.centre), likelihood.effort
    offsets = np.concatenate([-effort.offsets[::-1], [0.0], effort.offsets])
    held = np.repeat(np.eye(likelihood.profiled, size, dtype=bool), len(offsets), axis=0)
    grid = np.where(held, centre + np.tile(offsets, likelihood.profiled)[:, None], centre)
    cloud = np.vstack([centre, centre + 4 * quasirandom(effort.scattered, size)])
    starts = np.vstack([grid, cloud, centre, extra_starts])
    on_grid, moved = np.arange(len(starts)) < len(grid), len(grid) + len(cloud)
    all_held = np.vstack([held, np.zeros(starts[~on_grid].shape, dtype=bool)])
    starts[:moved] = matched(likelihood, starts[:moved], all_held[:moved])
    points = likelihood(likelihood.coordinates.representable(starts))
    points = likelihood.maximise(points, effort.profile_steps, all_held, _ordinary_best(likelihood, points))

    profiles, last = (
        points.take(on_grid),
        np.flatnonzero(np.tile(np.abs(offsets) == offsets[-1], likelihood.profiled)),
    )
    outermost = profiles.take(last)
    going = Points.joined([points.take(~on_grid), profiles.take(_are_maxima(likelihood, profiles, held))])
    ends = _distinct(likelihood, _pursued(likelihood, going, _ordinary_best(likelihood, points)))
    if size > 2 and effort.thorough and len(ends.z):
        # A profile has branches. Those through the best point so far may differ from the centre's.
        others = np.where(held, grid, np.clip(ends.z[0], centre - 6, centre + 6))
        others = matched(likelihood, others, held)
        is_new = np.abs(others - np.stack([starts[on_grid], profiles.z])).max(-1).min(0) > _SAME_BRANCH
        branches, level = points.take(on_grid), ends.value[0]
        reached = likelihood.maximise(others[is_new], effort.profile_steps, held[is_new], level)
        branches.put(np.flatnonzero(is_new), reached)
        maxima = branches.take(_are_maxima(likelihood, branches, held))
        maxima = maxima.take(np.abs(maxima.z[:, None] - going.z).max(-1).min(-1) > _SAME_POINT)
        if len(maxima.z):
            ends = _distinct(likelihood, Points.joined([ends, likelihood.maximise(maxima, 30, level=level)]))
        outermost = outermost.where(outermost.value >= branches.value[last], branches.take(last))
        profiles = Points.joined([profiles, branches.take(is_new)])
    return MultistartResult(ends, profiles.z[np.isfinite(profiles.value)], outermost, ends.z[:0])


def _pursued(likelihood: Likelihood, starts: Points, level: float) -> Points:
    if (most := likelihood.effort.pursued) is None:
        return likelihood.maximise(starts, 40, level=level)
    reached = likelihood.maximise(starts, 8, level=level)
    best = np.argsort(-reached.value)[:most]
    reached.put(best, likelihood.maximise(reached.take(best), 32, level=level))
    return reached


def _ordinary_best(likelihood: Likelihood, points: Points) -> float:
    """The highest value near the centre, where it can be believed without a check."""
    return float(points.value[~likelihood.region(points.z).any(-1)].max(initial=-np.inf))


def profile_slopes(likelihood: Likelihood, points: Points, held: Flags) -> Floats:
    """In each point's held coordinate, after one more step: slopes are far less exact than values."""
    step, _ = newton_step(points, held, np.full(len(held), 0.01), likelihood.tolerance)
    return (points.gradient + np.vecdot(points.hessian, step[:, None]))[held]


def local_maxima(values: Floats, slopes: Floats, tie: float) -> tuple[Flags, Flags]:
    """Of profiles along the last axis: the highest grid points, and those just before a maximum.

    A narrow maximum between two grid points shows only in their slopes.
    """
    margin = [(0, 0)] * (values.ndim - 1)
    padded = np.pad(values, [*margin, (1, 1)], constant_values=-np.inf)
    turning = np.pad((slopes[..., :-1] > tie) & (slopes[..., 1:] < -tie), [*margin, (0, 1)])
    return (values > padded[..., :-2]) & (values >= padded[..., 2:]), turning


def _are_maxima(likelihood: Likelihood, profiles: Points, held: Flags) -> Flags:
    slopes = profile_slopes(likelihood, profiles, held).reshape(likelihood.profiled, -1)
    highest, turning = local_maxima(profiles.value.reshape(slopes.shape), slopes, likelihood.tie)
    return (highest | turning).ravel()


def _distinct(likelihood: Likelihood, points: Points) -> Points:
    """One point for each maximum or edge reached; of equally good ones, the nearest to the centre."""
    points = points.take(np.isfinite(points.value))
    trusted = trusted_values(likelihood, points)
    points, trusted = points.take(np.isfinite(trusted)), trusted[np.isfinite(trusted)]
    offsets = points.z - likelihood.centre
    distance = np.abs(offsets).sum(-1)
    region = likelihood.region(points.z)
    kept: list[int] = []
    for row in np.argsort(-trusted):
        for position, other in enumerate(kept):
            drop = trusted[other] - trusted[row]
            if np.abs(offsets[row] - offsets[other]).max() < _SAME_POINT and drop < 0.1:
                break
            if drop < likelihood.tie and (region[row] == region[other]).all():
                if drop < 10 * likelihood.tolerance and distance[row] < distance[other]:
                    kept[position] = row
                break
        else:
            kept.append(row)
    return points.take(kept)
