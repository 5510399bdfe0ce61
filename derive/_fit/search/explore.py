"""Find the peaks of a likelihood: profile each parameter from edge to edge, and climb from every hump."""

from typing import NamedTuple

import numpy as np

from derive._fit.search.design import scattered
from derive._fit.search.likelihood import OUT_OF_REACH, Likelihood
from derive._fit.search.newton import Points, newton_step
from derive._fit.search.starts import Landmarks, matched
from derive._fit.search.trust import trusted_values
from derive._samples.condense import condensed
from derive._samples.sample import Flags, Floats

SEARCH_ROWS = 400
_REFINING_ROWS = 8_000
_OFFSETS = np.array([0.75, 1.5, 2.25, 3, 4, 5.5, 7.5, 10, 13, 17])
_GRID = np.concatenate([-_OFFSETS[::-1], [0.0], _OFFSETS])
_SCATTERED_PER_PARAMETER = 6
_PROFILE_STEPS = 14
_MOST_PEAKS = 8
# Starts closer than this in every coordinate lead to the same branch of a profile.
_SAME_BRANCH = 0.5
_SAME_POINT = 0.02


class Survey(NamedTuple):
    """The distinct ends of all climbs, best first, and the points passed on the profiles."""

    peaks: Points
    visited: Floats


def explore(likelihood: Likelihood, landmarks: Landmarks, extra_starts: Floats) -> Survey:
    rough = likelihood.on(condensed(likelihood.rows, SEARCH_ROWS))
    peaks, visited = _survey(rough, landmarks, extra_starts)
    stages = [rough]
    if len(likelihood.rows) > _REFINING_ROWS:
        stages.append(likelihood.on(condensed(likelihood.rows, _REFINING_ROWS)))
    if rough is not likelihood:
        stages.append(likelihood)
    for stage in stages:
        if len(peaks.z):
            # Condensing blurs differences in proportion to the size of the sample.
            blur = 0.0 if len(stages) == 1 else stage.rows.size * (2e-2 if stage is rough else 1e-4)
            near = np.flatnonzero(peaks.value > peaks.value[0] - OUT_OF_REACH - blur)[:_MOST_PEAKS]
            peaks = _climbed_on(stage, peaks.take(near), stage is rough)
    return Survey(peaks, visited)


def _climbed_on(stage: Likelihood, peaks: Points, are_its_own: bool) -> Points:
    ends = stage.climb(peaks if are_its_own else peaks.z, 60)
    return peaks if are_its_own and (ends.z == peaks.z).all() else _distinct(stage, ends)


def _survey(likelihood: Likelihood, landmarks: Landmarks, extra_starts: Floats) -> Survey:
    """A call of the likelihood costs as much as dozens of points, so profiles and climbs go together."""
    centre, size = likelihood.centre, len(likelihood.centre)
    held = np.repeat(np.eye(size, dtype=bool), len(_GRID), axis=0)
    grid = np.where(held, centre + np.tile(_GRID, size)[:, None], centre)
    cloud = np.vstack([centre, centre + 4 * scattered(_SCATTERED_PER_PARAMETER * (size - 1) ** 2 + 2, size)])
    starts = np.vstack([grid, cloud, centre, extra_starts])
    on_grid, moved = np.arange(len(starts)) < len(grid), len(grid) + len(cloud)
    all_held = np.vstack([held, np.zeros(starts[~on_grid].shape, dtype=bool)])
    starts[:moved] = matched(likelihood, landmarks, starts[:moved], all_held[:moved])
    points = likelihood(likelihood.coordinates.representable(starts))
    points = likelihood.climb(points, _PROFILE_STEPS, all_held, _ordinary_best(likelihood, points))

    profiles = points.take(on_grid)
    going = Points.joined([points.take(~on_grid), profiles.take(_are_humps(likelihood, profiles, held))])
    peaks = _distinct(likelihood, likelihood.climb(going, 40, level=_ordinary_best(likelihood, points)))
    if size > 2 and len(peaks.z):
        # A profile has branches. Those through the best point so far may differ from the centre's.
        others = np.where(held, grid, np.clip(peaks.z[0], centre - 6, centre + 6))
        others = matched(likelihood, landmarks, others, held)
        is_new = np.abs(others - np.stack([starts[on_grid], profiles.z])).max(-1).min(0) > _SAME_BRANCH
        branches, level = points.take(on_grid), peaks.value[0]
        branches.put(
            np.flatnonzero(is_new), likelihood.climb(others[is_new], _PROFILE_STEPS, held[is_new], level)
        )
        humps = branches.take(_are_humps(likelihood, branches, held))
        humps = humps.take(np.abs(humps.z[:, None] - going.z).max(-1).min(-1) > _SAME_POINT)
        if len(humps.z):
            peaks = _distinct(likelihood, Points.joined([peaks, likelihood.climb(humps, 30, level=level)]))
        profiles = Points.joined([profiles, branches.take(is_new)])
    return Survey(peaks, profiles.z[np.isfinite(profiles.value)])


def _ordinary_best(likelihood: Likelihood, points: Points) -> float:
    """The highest value near the centre, where it can be believed without a check."""
    return float(points.value[~likelihood.region(points.z).any(-1)].max(initial=-np.inf))


def _are_humps(likelihood: Likelihood, profiles: Points, held: Flags) -> Flags:
    # What one more step would make of the slopes, which are far less exact than the values.
    step, _ = newton_step(profiles, held, np.full(len(held), 0.01), likelihood.tolerance)
    slopes = (profiles.gradient + np.vecdot(profiles.hessian, step[:, None]))[held].reshape(held.shape[1], -1)
    values = np.pad(profiles.value.reshape(slopes.shape), ((0, 0), (1, 1)), constant_values=-np.inf)
    humps = (values[:, 1:-1] > values[:, :-2]) & (values[:, 1:-1] >= values[:, 2:])
    # A narrow peak between two grid points shows only in their slopes.
    humps[:, :-1] |= (slopes[:, :-1] > likelihood.tie) & (slopes[:, 1:] < -likelihood.tie)
    return humps.ravel()


def _distinct(likelihood: Likelihood, points: Points) -> Points:
    """One point for each peak or edge reached; of equally good ones, the nearest to the centre."""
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
