"""Find the peaks of a likelihood: profile each parameter from edge to edge, and climb from every hump."""

from typing import NamedTuple

import numpy as np

from derive._fit.search.design import scattered
from derive._fit.search.likelihood import Likelihood
from derive._fit.search.newton import Points
from derive._fit.search.starts import Landmarks, matched
from derive._fit.search.trust import trusted_values
from derive._samples.condense import condensed
from derive._samples.sample import Floats

SEARCH_ROWS = 400
_REFINING_ROWS = 8_000
_OFFSETS = np.array([0.75, 1.5, 2.25, 3, 4, 5.5, 7.5, 10, 13, 17])
_GRID = np.concatenate([-_OFFSETS[::-1], [0.0], _OFFSETS])
_SCATTERED_PER_PARAMETER = 6
_MOST_PEAKS = 8


class Survey(NamedTuple):
    """The distinct ends of all climbs, best first, and the points passed on the profiles."""

    peaks: Points
    visited: Floats


def explore(likelihood: Likelihood, landmarks: Landmarks, extra_starts: Floats) -> Survey:
    rough = likelihood.on(condensed(likelihood.rows, SEARCH_ROWS))
    size = len(rough.centre)
    cloud = rough.centre + 4 * scattered(_SCATTERED_PER_PARAMETER * (size - 1) ** 2 + 2, size)
    cloud = matched(rough, landmarks, np.vstack([rough.centre, cloud]), np.zeros(size, dtype=bool))
    humps, visited = _profiles(rough, landmarks, rough.centre)
    peaks = _distinct(rough, rough.climb(np.vstack([extra_starts, rough.centre, cloud, humps]), 40))
    if size > 2 and len(peaks.z):
        # A profile has branches. Those through the best point so far may differ from the centre's.
        humps, more = _profiles(rough, landmarks, peaks.z[0])
        peaks = _distinct(rough, Points.joined([peaks, rough.climb(humps, 30)]))
        visited = np.vstack([visited, more])

    stages = [rough]
    if len(likelihood.rows) > _REFINING_ROWS:
        stages.append(likelihood.on(condensed(likelihood.rows, _REFINING_ROWS)))
    if rough is not likelihood:
        stages.append(likelihood)
    for stage in stages:
        if len(peaks.z):
            # Condensing blurs differences in proportion to the size of the sample.
            blur = 0.0 if len(stages) == 1 else stage.rows.size * (2e-2 if stage is rough else 1e-4)
            near = peaks.value > peaks.value[0] - 10 - blur
            peaks = _distinct(stage, stage.climb(peaks.z[near][:_MOST_PEAKS], 60))
    return Survey(peaks, visited)


def _profiles(likelihood: Likelihood, landmarks: Landmarks, through: Floats) -> tuple[Floats, Floats]:
    """The humps of the profile of every coordinate, and all of its points."""
    size = len(through)
    held = np.repeat(np.eye(size, dtype=bool), len(_GRID), axis=0)
    nearer = np.clip(through, likelihood.centre - 6, likelihood.centre + 6)
    starts = np.where(held, likelihood.centre + np.tile(_GRID, size)[:, None], nearer)
    points = likelihood.climb(matched(likelihood, landmarks, starts, held), 14, held)
    values = np.pad(points.value.reshape(size, -1), ((0, 0), (1, 1)), constant_values=-np.inf)
    humps = ((values[:, 1:-1] > values[:, :-2]) & (values[:, 1:-1] >= values[:, 2:])).ravel()
    # A narrow peak between two grid points shows only in their slopes.
    slopes = points.gradient[held].reshape(size, -1)
    turning = np.pad((slopes[:, :-1] > likelihood.tie) & (slopes[:, 1:] < -likelihood.tie), ((0, 0), (0, 1)))
    return points.z[humps | turning.ravel()], points.z[np.isfinite(points.value)]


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
            if np.abs(offsets[row] - offsets[other]).max() < 0.02 and drop < 0.1:
                break
            if drop < likelihood.tie and (region[row] == region[other]).all():
                if drop < 10 * likelihood.tolerance and distance[row] < distance[other]:
                    kept[position] = row
                break
        else:
            kept.append(row)
    return points.take(kept)
