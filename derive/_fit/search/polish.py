"""Settle on a strict maximum, or find that there is none nearby."""

from functools import cache

import numpy as np

from derive._fit.search.likelihood import Likelihood
from derive._fit.search.newton import Points, eigendirections, newton_step
from derive._fit.search.trust import noise
from derive._samples.sample import Flags


def polished(likelihood: Likelihood, point: Points, held: Flags) -> Points | None:
    """The strict maximum next to the point, in the coordinates not held; None if there is none.

    Near a maximum Newton's steps shrink to nothing. On the way to an edge they keep their length.
    """
    if held.all():
        return point
    if (is_at_box(likelihood, point) & ~held).any():
        return None
    start, previous, has_arrived = point, 1.0, False

    @cache
    def noisy_tie() -> float:
        return likelihood.tie + 3 * float(noise(likelihood, start)[0])

    def is_slight(change: float) -> bool:
        return change < likelihood.tie or change < noisy_tie()

    for _ in range(11):
        curvatures, directions = eigendirections(point.hessian, held, 0.0)
        if (
            curvatures.min() < 1e-13
            or (directions**2 / curvatures).sum(-1).max() > 0.01 / likelihood.tolerance
        ):
            return None
        # Only now, since a flat crest that bends looks curved from just beside it.
        if has_arrived:
            return point
        step, promise = newton_step(point, held, np.ones(1), 0.0)
        target = likelihood.coordinates.representable(point.z + step)
        # Floats are sparse near an edge such as 1, and a step that rounds to nothing has arrived.
        stuck = (target == point.z) & (np.abs(step) > 1e-7) & ~held
        if stuck.any() and is_slight(promise[0]):
            return polished(likelihood, point, held | stuck)
        length = np.abs(step).max()
        if length > 0.6 * previous:
            return point if length < 1e-4 and is_slight(promise[0]) else None
        point, previous = likelihood(target), length
        if not is_slight(start.value[0] - point.value[0]):
            return None
        has_arrived = bool(length < 1e-7 and promise[0] < likelihood.tolerance)
    return None


def is_at_box(likelihood: Likelihood, point: Points) -> Flags:
    low, high = likelihood.coordinates.box
    return np.minimum(point.z[0] - low, high - point.z[0]) < 0.75
