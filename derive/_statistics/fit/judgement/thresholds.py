"""What a parameter that moves an end of the support can do to a likelihood: spikes and corners."""

from dataclasses import replace

import numpy as np

from derive._statistics.fit.judgement.candidates import Candidate, Judgements
from derive._statistics.fit.judgement.judge import judge
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.samples.sample import Floats

# Distances from the end of a threshold's coordinate.
_NEAR, _NEARER = 16, 9


def threshold_spikes(
    likelihood: Likelihood, z: Floats, j: int, side: int, reach: float = np.inf
) -> Judgements:
    """The points with threshold j moved up to an observation: "unbounded" if the density is infinite there.

    The log-likelihood then rises along a straight line in the threshold's coordinate, but so slowly that no
    float may be near enough to the observation for a search to prefer it. So this looks at the slope,
    within `reach` of the centre.
    """
    coordinates, is_threshold = likelihood.coordinates, np.arange(z.shape[1]) == j
    last = np.minimum(side * coordinates.box[side > 0], side * likelihood.centre + reach)
    moved = (np.where(is_threshold, side * (last - gap), z) for gap in (_NEAR, _NEARER))
    near, nearer = (likelihood(coordinates.representable(each)) for each in moved)
    slopes, later = side * near.gradient[:, j], side * nearer.gradient[:, j]
    # Within a short reach the slope may still be growing towards its limit.
    change = np.abs(later - slopes) if np.isinf(reach) else slopes - later
    steady = (slopes > 0.01 * likelihood.least_weight) & (change < 0.02 * slopes)
    steady &= nearer.value - near.value > 0.9 * (_NEAR - _NEARER) * slopes
    if np.isinf(reach) and (rows := np.flatnonzero(~steady & (later > 0.01 * likelihood.least_weight))).size:
        # Other observations may lie too close for a steady slope. The density on the very end then decides.
        own = likelihood.take(rows)
        on_end = own.natural(nearer.z[rows])
        on_end[:, j] = own.edge(j, side)
        steady[rows] = own.at(on_end) == np.inf
    steady &= likelihood.observed.exact.any(-1)
    found = Judgements.of(nearer)
    found.kinds[steady], found.sides[steady, j] = "unbounded", side
    return found


def at_corner(likelihood: Likelihood, stalled: Candidate) -> Candidate:
    """A stalled point of one sample, judged again if a threshold has stopped at a censoring or entry time.

    The likelihood has a kink there, since the row stops depending on the threshold once that has passed it.
    """
    coordinates, times = likelihood.coordinates, likelihood.sample.times
    values = coordinates.natural(stalled.z)
    for j, side in likelihood.thresholds.items():
        pinned = (np.arange(len(values)) == j)[None]
        corner = float(times[np.abs(times - values[j]).argmin()])
        z = coordinates.of(np.where(pinned, corner, values))
        if abs(z[0, j] - stalled.z[j]) > 0.05:
            continue
        found = judge(likelihood, likelihood.maximise(z, 60, pinned), pinned).candidate(0)
        beside = likelihood.maximise(found.z + 1e-4 * np.array([[-1], [1]]) * pinned, 10, pinned).value
        is_highest = found.value > max(*beside, stalled.value - likelihood.tie)
        if found.kind in ("interior", "boundary") and is_highest:
            return replace(found, kind="boundary", leaving=found.leaving | {j: side}, corners={j: corner})
    return stalled
