"""The profile likelihood of a parameter, as a curve to draw."""

import numpy as np

from derive._fit.inference.profile import coordinate, profile_bounds
from derive._fit.search.diagnosis import Diagnosis
from derive._fit.search.starts import matched
from derive._samples.condense import condensed
from derive._samples.sample import Floats

_DEPTH = 4.0
_POINTS = 61
_ROWS = 8_000
_WIDEST = 8.0


def profile_curve(diagnosis: Diagnosis, j: int) -> tuple[Floats, Floats]:
    """Values of free parameter j over its plausible range, and how far each profile lies below the estimate."""
    best, likelihood = diagnosis.best, diagnosis.likelihood
    assert best is not None
    ends = profile_bounds(diagnosis, lambda z, which: coordinate(z, which + j), 1, _DEPTH)[0]
    reach = [likelihood.centre[j] - _WIDEST, likelihood.centre[j] + _WIDEST]
    if j not in best.leaving:
        reach = [min(reach[0], best.z[j] - 2), max(reach[1], best.z[j] + 2)]
    low, high = np.clip(ends, *reach)
    if high <= low:  # The whole region lies far out on a ridge.
        low, high = np.clip(ends, best.z[j] - _WIDEST, best.z[j] + _WIDEST)
    grid = np.linspace(low, high, _POINTS)
    held = np.arange(len(best.z)) == j

    # Each grid point starts from the estimate and from the centre, then from its neighbours' solutions.
    rough = likelihood.on(condensed(likelihood.rows, _ROWS))
    starts = [np.where(held, grid[:, None], point) for point in (best.z, likelihood.centre)]
    points = rough.climb(matched(rough, diagnosis.landmarks, np.vstack(starts), held), 40, held)
    for _ in range(3):
        winners = points.value.reshape(-1, _POINTS).argmax(0) * _POINTS + np.arange(_POINTS)
        solved = points.z[winners]
        starts = [np.where(held, grid[:, None], np.roll(solved, shift, axis=0)) for shift in (0, -1, 1)]
        points = rough.climb(np.vstack(starts), 20, held)
    solved = points.z[points.value.reshape(-1, _POINTS).argmax(0) * _POINTS + np.arange(_POINTS)]
    return likelihood.coordinates.natural(solved)[:, j], best.value - likelihood(solved).value
