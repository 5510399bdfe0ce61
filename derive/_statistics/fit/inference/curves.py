"""The profile likelihood of a parameter, as a curve to draw."""

import numpy as np

from derive._statistics.fit.inference.profile import coordinate, profile_bounds
from derive._statistics.fit.judgement.diagnosis import Diagnosis
from derive._statistics.fit.optimise.newton import Points
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.search.multistart import REFINING_ROWS
from derive._statistics.fit.search.starts import matched
from derive._statistics.samples.sample import Flags, Floats

_DEPTH = 4.0
_POINTS = 41
_WIDEST = 8.0


def profile_curve(diagnosis: Diagnosis, j: int) -> tuple[Floats, Floats]:
    """Values of free parameter j over its plausible range, and the profile's drop at each."""
    best, likelihood = diagnosis.best, diagnosis.likelihood
    assert best is not None
    ends = profile_bounds(diagnosis, lambda z, which: coordinate(z, which + j), 1, _DEPTH)[0]
    reach = [likelihood.centre[j] - _WIDEST, likelihood.centre[j] + _WIDEST]
    if j not in best.leaving:
        reach = [min(reach[0], best.z[j] - 2), max(reach[1], best.z[j] + 2)]
    low, high = np.clip(ends, *reach)
    if high <= low:  # The whole region lies far out on a ridge.
        low, high = np.clip(ends, best.z[j] - _WIDEST, best.z[j] + _WIDEST)
    even = np.linspace(low, high, _POINTS)
    rough = likelihood.binned(REFINING_ROWS)
    held = np.arange(len(best.z)) == j
    starts = np.vstack([np.where(held, even[:, None], point) for point in (best.z, likelihood.centre)])
    first = _best_of(rough, matched(rough, starts, held), held)

    # The second pass spaces its points evenly along the curve, to be smooth where that is steep.
    depths = np.clip(first.value.max() - first.value, 0, 1.2 * _DEPTH) / _DEPTH
    lengths = np.append(0, np.cumsum(np.hypot(1 / _POINTS, np.diff(depths))))
    along = np.linspace(0, lengths[-1], _POINTS)
    between = np.column_stack([np.interp(along, lengths, column) for column in first.z.T])
    z = np.vstack([first.z, _best_of(rough, between, held).z])
    # The two passes may have followed different branches.
    z = _best_of(rough, z[np.argsort(z[:, j])], held, len(z)).z
    return likelihood.coordinates.natural(z)[:, j], best.value - likelihood(z).value


def _best_of(likelihood: Likelihood, starts: Floats, held: Flags, count: int = _POINTS) -> Points:
    """The profile on a grid, from the starts at each point and then from its neighbours' solutions."""
    for _ in range(3):
        points = likelihood.maximise(starts, 25, held)
        best = points.take(points.value.reshape(-1, count).argmax(0) * count + np.arange(count))
        starts = np.vstack([np.where(held, best.z, np.roll(best.z, shift, axis=0)) for shift in (0, -1, 1)])
    return best
