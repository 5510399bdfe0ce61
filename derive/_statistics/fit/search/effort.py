"""How wide a search is. It follows from the model alone and never from a clock, so a fit can be repeated."""

from typing import NamedTuple

import numpy as np

from derive._statistics.fit.family import Family
from derive._statistics.samples.sample import Floats

# The rows of the binned sample on which a search is begun.
SEARCH_ROWS = 400


class SearchEffort(NamedTuple):
    # The distances from the centre at which profiles are taken, and the rows of their binned sample.
    offsets: Floats
    rows: int
    # More starts, around the centre.
    scattered: int
    # The ends that are finished on the whole sample.
    ends: int = 8
    # Once so many maxima or edges are known, the ridges of lower ends are not profiled.
    suprema: int = 5
    # A ridge that has come this far is not followed on, and may be reported as still rising.
    farthest: float = np.inf
    # Far out, a search stops at a gain below this.
    enough: float = 0.0
    # Whether to look for other branches of the profiles, and for edges that are nearly as high as the best.
    thorough: bool = True
    # The Newton steps towards each point of a profile.
    profile_steps: int = 14
    # Of the searches that start from the profiles, only so many of the highest go on past their first steps.
    pursued: int | None = None


def effort_for(family: Family) -> SearchEffort:
    size = len(family.free)
    if family.integrates:
        # Each point costs milliseconds, however few the rows, and more the farther out it lies.
        offsets = np.array([2.0, 5])
        return SearchEffort(
            offsets,
            32,
            0,
            ends=2,
            suprema=1,
            farthest=30,
            enough=1e-6,
            thorough=False,
            profile_steps=8,
            pursued=3,
        )
    # The starts and the entries of a Hessian both grow as the square of the number of parameters.
    if size > 5:
        return SearchEffort(np.array([1, 2.25, 4, 7.5, 13]), 50, 100, ends=5, suprema=1, farthest=50)
    offsets = np.array([0.75, 1.5, 2.25, 3, 4, 5.5, 7.5, 10, 13, 17])
    return SearchEffort(offsets, {4: 100, 5: 70}.get(size, SEARCH_ROWS), 6 * (size - 1) ** 2 + 2)
