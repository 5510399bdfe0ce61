"""The thorough search of a batch: start at every local maximum of each sample's profiles, and in corners."""

import numpy as np

from derive._statistics.batch.newton import approach
from derive._statistics.batch.setup import BatchSetup
from derive._statistics.fit.judgement.candidates import Judgements
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.search.multistart import local_maxima
from derive._statistics.fit.tolerances import STALLED_GAIN
from derive._statistics.samples.sample import Floats, Indices

# A profile point this far below the best that is known of its sample is not pursued.
_MARGIN = 3.0
# The most searches that are held in memory at once.
_SEARCHES = 20_000


def profile_starts(setup: BatchSetup, likelihood: Likelihood, known: Floats) -> tuple[Floats, Indices]:
    """Points to start from, and which of the likelihood's points each is for. `known` is their best value."""
    (points, held, promising), (corners, pairs) = setup.profiles, setup.corners
    found, owners = [], []
    for first in range(0, len(known), group := max(1, _SEARCHES // max(len(points), len(corners)))):
        places = np.arange(first, min(first + group, len(known)))
        place, point = np.nonzero(np.tile(promising, (len(places), 1)))
        own, floor = likelihood.take(places[place]), known[places[place]] - _MARGIN
        ends = approach(own, points[point] + own.centre - setup.centre, 8, held[point], floor)
        values, slopes = np.full((2, len(places), len(points)), [[[-np.inf]], [[0.0]]])
        values[place, point], slopes[place, point] = ends.value, ends.gradient[held[point]]
        by_profile = (each.reshape(len(places), points.shape[1], -1) for each in (values, slopes))
        highest, turning = local_maxima(next(by_profile), next(by_profile), 0.0)
        chosen = (highest | (turning & ~np.roll(highest, -1, -1))).reshape(values.shape)
        chosen &= values > values.max(1, keepdims=True) - _MARGIN
        kept = chosen[place, point] & (ends.value > floor)
        found.append(ends.z[kept])
        owners.append(places[place[kept]])
        place, point = np.nonzero(np.ones((len(places), len(corners))))
        own, floor = likelihood.take(places[place]), known[places[place]] - _MARGIN
        ends = approach(own, corners[point] + own.centre - setup.centre, 8, pairs[point], floor)
        found.append(ends.z[ends.value > floor])
        owners.append(places[place[ends.value > floor]])
    return np.concatenate(found), np.concatenate(owners)


def keep_best(best: Judgements, rivals: Judgements, owners: Indices, tie: Floats) -> None:
    """Replace each point by the highest of its rivals, if that is higher. A `tie` goes to a maximum."""

    def height(found: Judgements, tie: Floats) -> Floats:
        bonus = tie * (found.kinds == "interior") - STALLED_GAIN * (found.kinds == "stalled")
        return found.points.value + bonus

    heights = height(rivals, tie[owners])
    order = np.lexsort((-heights, owners))
    tops = order[np.unique(owners[order], return_index=True)[1]]
    tops = tops[heights[tops] > (height(best, tie) + tie / 100)[owners[tops]]]
    best.put(owners[tops], rivals.take(tops))
