"""What all samples of a batch share: coordinates, a centre, and the points that a wide search starts from."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from derive._fit.family import Family
from derive._fit.search import redundancy
from derive._fit.search.explore import SEARCH_ROWS
from derive._fit.search.starts import landmarks_for, likelihood_of, matched
from derive._fit.search.thresholds import thresholds
from derive._samples.condense import condensed
from derive._samples.sample import Flags, Floats, Rows

_TYPICAL_SIZE = 60
_OFFSETS = np.array([-10, -6.5, -4, -2.5, -1.2, 0, 1.2, 2.5, 4, 6.5, 10])
# In log-likelihood per observation. No sample that is at all like the typical one peaks so far down.
_HOPELESS = 0.4


def typical_sample(family: Family, values: Floats) -> Rows:
    """Evenly spread quantiles: what samples from this member look like, with no randomness."""
    times = family.call("ppf", (np.arange(_TYPICAL_SIZE) + 0.5) / _TYPICAL_SIZE, values)
    return Rows(times, times, np.full(_TYPICAL_SIZE, -np.inf), np.ones(_TYPICAL_SIZE))


class Frame:
    """It is worked out once, on one typical sample, by the tools of the single fit."""

    def __init__(self, family: Family, typical: Rows) -> None:
        self.family = family
        self.typical = condensed(typical, SEARCH_ROWS)
        self.landmarks = landmarks_for(family, self.typical)
        self.likelihood = likelihood_of(family, self.typical, self.landmarks)
        self.coordinates, self.centre = self.likelihood.coordinates, self.likelihood.centre
        self.thresholds = thresholds(self.likelihood)

    @cached_property
    def is_shared(self) -> bool:
        """Whether these coordinates serve other samples: each threshold is itself an end of the support."""
        extremes = {1: self.typical.upper.min(), -1: self.typical.lower.max()}
        return all(self.coordinates.edge(j, side) == extremes[side] for j, side in self.thresholds.items())

    @cached_property
    def shapes(self) -> Flags:
        """The coordinates that stay as they are when the sample moves to another scale or place."""
        rows, step = self.typical, self.landmarks.spread
        lower, upper, entry = (
            3 * column if self.landmarks.in_logs else column + step
            for column in (rows.lower, rows.upper, rows.entry)
        )
        moved = Rows(lower, upper, entry, rows.weights)
        other = likelihood_of(self.family, moved, landmarks_for(self.family, moved))
        there = self.coordinates.of(other.coordinates.natural(other.centre))
        return np.abs(there - self.centre) < 0.01

    @cached_property
    def entangled(self) -> tuple[int, ...]:
        """The parameters that no sample can tell apart."""
        return redundancy.of_model(self.likelihood, self.landmarks).entangled

    @cached_property
    def profiles(self) -> tuple[Floats, Flags, Flags]:
        """Points along the profile of each coordinate in turn, what each holds, and which are worth a try."""
        size = len(self.centre)
        held = np.repeat(np.eye(size, dtype=bool), len(_OFFSETS), axis=0)
        starts = self.centre + held * np.tile(_OFFSETS, size)[:, None]
        points = self.likelihood.climb(matched(self.likelihood, self.landmarks, starts, held), 25, held)
        return points.z, held, points.value > points.value.max() - _HOPELESS * self.typical.size
