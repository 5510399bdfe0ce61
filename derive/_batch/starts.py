"""The wide search: profile each coordinate for each sample, and climb from every hump."""

import numpy as np

from derive._batch.climb import Ends, climb
from derive._batch.surface import Surface
from derive._samples.sample import Floats, Indices

# A profile point this far below the best that is known of its sample is not pursued.
_MARGIN = 3.0
# The most climbs that are held in memory at once.
_CLIMBS = 20_000


def humps(surface: Surface, which: Indices, known: Floats) -> tuple[Floats, Indices]:
    """Points to climb from, and the place in `which` of the sample that each is for."""
    points, held, promising = surface.frame.profiles
    size = points.shape[1]
    found, owners = [], []
    for first in range(0, len(which), group := max(1, _CLIMBS // len(points))):
        places = np.arange(first, min(first + group, len(which)))
        place, point = np.nonzero(np.tile(promising, (len(places), 1)))
        sample = which[places[place]]
        starts = points[point] + surface.centres[sample] - surface.frame.centre
        floor = known[places[place]] - _MARGIN
        ends = climb(surface, starts, sample, 8, held[point], floor).points
        values, slopes = np.full((2, len(places), len(points)), -np.inf)
        values[place, point], slopes[place, point] = ends.value, ends.gradient[held[point]]
        chosen = _turning(*(each.reshape(len(places), size, -1) for each in (values, slopes)))
        chosen = chosen.reshape(values.shape) & (values > values.max(1, keepdims=True) - _MARGIN)
        kept = chosen[place, point] & (ends.value > floor)
        found.append(ends.z[kept])
        owners.append(places[place[kept]])
    return np.concatenate(found), np.concatenate(owners)


def _turning(values: Floats, slopes: Floats) -> Floats:
    """The tops of profiles along the last axis. A narrow peak between two points shows in their slopes."""
    padded = np.pad(values, ((0, 0), (0, 0), (1, 1)), constant_values=-np.inf)
    tops = (values > padded[..., :-2]) & (values >= padded[..., 2:])
    hidden = (slopes[..., :-1] > 0) & (slopes[..., 1:] < 0) & np.isfinite(values[..., 1:])
    hidden &= ~tops[..., :-1] & ~tops[..., 1:]
    return tops | np.pad(hidden, ((0, 0), (0, 0), (0, 1)))


def keep_best(best: Ends, rivals: Ends, owners: Indices) -> None:
    """Replace each end by the highest of its rivals, if that is higher. A tie goes to the settled end."""

    def height(ends: Ends) -> Floats:
        return ends.points.value + np.array([0.0, 2e-5, 1.9e-5])[ends.kinds]

    order = np.lexsort((-height(rivals), owners))
    tops = order[np.unique(owners[order], return_index=True)[1]]
    tops = tops[height(rivals)[tops] > height(best)[owners[tops]] + 1e-8]
    best.put(owners[tops], rivals.take(tops))
