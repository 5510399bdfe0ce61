"""The parameter transformation and starting points that a batch shares, computed from one typical sample."""

from functools import cached_property
from itertools import combinations, product

import numpy as np

from derive._statistics.fit.family import Family
from derive._statistics.fit.judgement import identifiability
from derive._statistics.fit.judgement.joint_ends import spike_at_end
from derive._statistics.fit.search.effort import SEARCH_ROWS
from derive._statistics.fit.search.ends import views_by_ends
from derive._statistics.fit.search.starts import likelihood_of, matched
from derive._statistics.samples.binning import binned
from derive._statistics.samples.sample import Flags, Floats, Sample, sample_from

_TYPICAL_SIZE = 60
_OFFSETS = np.array([-10, -6.5, -4, -2.5, -1.2, 0, 1.2, 2.5, 4, 6.5, 10])
# In log-likelihood per observation. No sample that is at all like the typical one has a maximum so far down.
_HOPELESS = 0.4
_CORNER = 9.0


def typical_sample(family: Family, values: Floats) -> Sample:
    """Evenly spread quantiles: what samples from this member look like, with no randomness."""
    levels = (np.arange(_TYPICAL_SIZE) + 0.5) / _TYPICAL_SIZE
    times, share = family.finite_quantiles(levels, values), float(family.never_failing(values)[0])
    if share < 0.5 / _TYPICAL_SIZE:
        return sample_from(times)
    weights = np.append(np.full(_TYPICAL_SIZE, 1 - share), share * _TYPICAL_SIZE)
    return sample_from(np.append(times, times[-1]), np.append(times, np.inf), weights=weights)


class BatchSetup:
    def __init__(self, family: Family, typical: Sample) -> None:
        self.family, self.typical = family, binned(typical, SEARCH_ROWS)
        self.likelihood = likelihood_of(family, self.typical)
        self.coordinates, self.centre = self.likelihood.coordinates, self.likelihood.centre
        self.thresholds = self.likelihood.thresholds

    @cached_property
    def is_shared(self) -> bool:
        """Whether these coordinates serve other samples: each threshold is itself an end of the support.

        Only a single fit finds a maximum at an end that several parameters set. Where the density can be
        infinite there, no such maximum is wanted.
        """
        if self.likelihood.joint_ends and not self.spiking_ends:
            return False
        extremes = {1: self.typical.upper.min(), -1: self.typical.lower.max()}
        return all(self.coordinates.edge(j, side) == extremes[side] for j, side in self.thresholds.items())

    @cached_property
    def spiking_ends(self) -> list[int]:
        """The sides of the support that several parameters set, and where the density can be infinite."""
        if not self.likelihood.joint_ends:
            return []
        return [
            side
            for view in views_by_ends(self.likelihood, self.profiles[0])
            for j, side in zip(view.family.places, view.family.sides, strict=True)
            if spike_at_end(self.likelihood, view, [j])
        ]

    @cached_property
    def shapes(self) -> Flags:
        """The coordinates that stay as they are when the sample moves to another scale or place."""
        typical, quantiles = self.typical, self.likelihood.quantiles
        times = np.array([typical.lower, typical.upper, typical.entry])
        lower, upper, entry = 3 * times if quantiles.in_logs else times + quantiles.spread
        other = likelihood_of(self.family, Sample(lower, upper, entry, typical.weights))
        there = self.coordinates.of(other.coordinates.natural(other.centre))
        return np.abs(there - self.centre) < 0.01

    @cached_property
    def unidentified(self) -> tuple[int, ...]:
        """The parameters that no sample can tell apart."""
        return identifiability.of_model(self.likelihood).unidentified

    @cached_property
    def profiles(self) -> tuple[Floats, Flags, Flags]:
        """Points along the profile of each coordinate in turn, what each holds, and which are worth a try."""
        size = len(self.centre)
        held = np.repeat(np.eye(size, dtype=bool), len(_OFFSETS), axis=0)
        starts = self.centre + held * np.tile(_OFFSETS, size)[:, None]
        points = self.likelihood.maximise(matched(self.likelihood, starts, held), 25, held)
        return points.z, held, points.value > points.value.max() - _HOPELESS * self.typical.size

    @cached_property
    def corners(self) -> tuple[Floats, Flags]:
        """Points with two coordinates held far out, where neither's profile need pass, and those two."""
        size = len(self.centre)
        pairs = list(combinations(np.eye(size), 2)) if size > 2 else []
        sides = [
            a * first + b * second
            for first, second in pairs
            for a, b in product((-_CORNER, _CORNER), repeat=2)
        ]
        offsets = np.reshape(sides, (-1, size))
        if not len(held := offsets != 0):
            return offsets, held
        points = self.likelihood.maximise(matched(self.likelihood, self.centre + offsets, held), 25, held)
        is_promising = points.value > points.value.max() - _HOPELESS * self.typical.size
        return points.z[is_promising], held[is_promising]
