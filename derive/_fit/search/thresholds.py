"""What a parameter that moves an end of the support can do to a likelihood: spikes and corners."""

from dataclasses import replace

import numpy as np

from derive._fit.search.explore import SEARCH_ROWS
from derive._fit.search.likelihood import Likelihood
from derive._fit.search.ridge import Peak, examine
from derive._samples.condense import condensed
from derive._samples.sample import Floats


def thresholds(likelihood: Likelihood) -> dict[int, int]:
    """The coordinates that the data bound, with the side on which they do."""
    lower, upper = likelihood.family.bounds
    sides = (likelihood.coordinates.upper != upper).astype(int) - (likelihood.coordinates.lower != lower)
    return {int(j): int(sides[j]) for j in np.flatnonzero(sides)}


def threshold_spike(likelihood: Likelihood, points: Floats) -> Peak | None:
    """A way to an infinite likelihood by an infinite density at a threshold.

    It can rise so slowly that no float is near enough to the threshold for a climb to prefer it, so this
    looks at the slope there, for every shape that the search came by.
    """
    rough = likelihood.on(condensed(likelihood.rows, SEARCH_ROWS))
    for j, side in thresholds(likelihood).items():
        wall = likelihood.coordinates.box[side > 0][j]
        near, nearer = (
            rough(
                rough.coordinates.representable(
                    np.where(np.arange(points.shape[1]) == j, wall - side * gap, points)
                )
            )
            for gap in (16, 9)
        )
        slopes, later = side * near.gradient[:, j], side * nearer.gradient[:, j]
        steady = (slopes > 0.01 * rough.rows.weights.min()) & (np.abs(later - slopes) < 0.02 * slopes)
        steady &= nearer.value - near.value > 0.9 * 7 * slopes
        if rough.rows.exact.any() and steady.any():
            return Peak(
                "unbounded", nearer.take([int(np.where(steady, nearer.value, -np.inf).argmax())]), {j: side}
            )
    return None


def at_corner(likelihood: Likelihood, peak: Peak) -> Peak:
    """A stalled peak, examined again if a threshold has stopped at a censoring or entry time.

    The likelihood has a kink there, since the row stops depending on the threshold once that has passed it.
    """
    coordinates, times = likelihood.coordinates, likelihood.rows.times
    values = coordinates.natural(peak.z)
    for j, side in thresholds(likelihood).items():
        pinned = (np.arange(len(values)) == j)[None]
        corner = float(times[np.abs(times - values[j]).argmin()])
        z = coordinates.of(np.where(pinned, corner, values))
        if abs(z[0, j] - peak.z[j]) > 0.05:
            continue
        found = examine(likelihood, likelihood.climb(z, 60, pinned), pinned)
        beside = likelihood.climb(found.z + 1e-4 * np.array([[-1], [1]]) * pinned, 10, pinned).value
        if found.kind in ("interior", "boundary") and found.value > max(*beside, peak.value - likelihood.tie):
            return replace(found, kind="boundary", leaving=found.leaving | {j: side}, corners={j: corner})
    return peak
