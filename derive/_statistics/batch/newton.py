"""Newton's method for thousands of samples together.

A step costs a tenth of the single fit's, but does not keep to a bent ridge. It only has to bring each sample
near enough to a maximum or an edge for the judgement's own steps to finish.
"""

import numpy as np

from derive._statistics.fit.optimise.newton import FIRST_RADIUS, Points, is_explained, newton_step
from derive._statistics.fit.optimise.quadratic import Quadratic
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.samples.sample import Flags, Floats

_LARGEST_RADIUS = 12.0
# A search is handed over once its step is this short, or the predicted increase this small.
_NEAR_STEP, _NEAR_GAIN = 3e-3, 5e-7
# The same for a point of a profile.
_PROFILE_GAIN = 2e-3
# On a ridge a step gains 2 (1 - 1/e) = 1.26 times the prediction. Above this ratio, the next is made longer.
_RIDGE_RATIO = 1.17
_RIDGE_STRIDE = 2.5


def approach(
    likelihood: Likelihood,
    starts: Floats,
    iterations: int,
    held: Flags | None = None,
    floor: Floats | None = None,
) -> Points:
    """Go uphill from each start. A profile's point has `held` coordinates, and gives up below `floor`."""
    if likelihood.compiled:
        return likelihood.searched(
            starts, "approach", iterations, held, level=np.nan if floor is None else floor
        )
    ends = likelihood(likelihood.coordinates.representable(starts))
    rows = np.flatnonzero(np.isfinite(ends.value))
    here, radius = ends.take(rows), np.full(len(rows), FIRST_RADIUS)
    on_ridge = np.zeros(len(rows), dtype=bool)
    for remaining in range(iterations, -1, -1):
        model = Quadratic.at(here, None if held is None else held[rows])
        step, predicted = model.newton()
        if floor is None:
            is_near = (np.abs(step).max(1) < _NEAR_STEP) | (predicted < _NEAR_GAIN)
        else:
            is_near = (predicted < _PROFILE_GAIN) | (here.value + 4 * predicted < floor[rows])
        step, predicted = _step(model, here, radius, on_ridge, None if held is None else held[rows])
        done = (model.is_concave & is_near) | (radius < 1e-7) | ~(predicted >= 1e-13) | (remaining == 0)
        if done.any():
            ends.put(rows[done], here.take(done))
            here = here.take(~done)
            rows, radius, step, predicted = (each[~done] for each in (rows, radius, step, predicted))
        if not rows.size:
            break
        own = likelihood.take(rows)
        trial = own(likelihood.coordinates.representable(here.z + step))
        gain, rounding = trial.value - here.value, 1e-14 * (np.abs(here.value) + own.size)
        better, stride = (gain > -rounding) & is_explained(here, trial, rounding), np.abs(step).max(1)
        grown = np.clip(2 * stride * (gain > 0.4 * predicted), radius, _LARGEST_RADIUS)
        radius = np.where(better, grown, np.minimum(stride, radius) / 3)
        on_ridge = better & (gain > _RIDGE_RATIO * predicted) & (np.vecdot(trial.gradient, step) > 0)
        trial.put(np.flatnonzero(~better), here.take(~better))
        here = trial
    return ends


def _step(
    model: Quadratic, here: Points, radius: Floats, on_ridge: Flags, held: Flags | None
) -> tuple[Floats, Floats]:
    """A step with each direction cut to the radius by itself, and the increase that is predicted for it."""
    lengths, spans = model.slopes / model.curvatures, np.abs(model.directions).max(1)
    longest = radius / spans
    cut = np.clip(lengths, -longest, longest)
    predicted = (cut * (model.slopes - model.curvatures * cut / 2)).sum(0)
    reaches = np.abs(lengths) * spans
    along = on_ridge & (reaches > 0.5 * reaches.max(0)) & (reaches > 0.2)
    step = model.step(np.where(along, np.clip(_RIDGE_STRIDE * lengths, -longest, longest), cut))
    if (convex := np.flatnonzero(~model.is_concave)).size:
        fixed = np.zeros(step[convex].shape, dtype=bool) if held is None else held[convex]
        step[convex], predicted[convex] = newton_step(here.take(convex), fixed, radius[convex], 1e-11)
    return step, predicted
