"""The log-likelihoods of many samples, in the unconstrained coordinates of a frame."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from derive._batch.frame import Frame
from derive._batch.samples import Samples
from derive._fit.search.differences import Derivatives, least_squares, points_at
from derive._fit.search.newton import Points
from derive._samples.sample import Floats, Indices

# The most observations that one evaluation copies, however many starts each sample has.
_GATHERED = 2**18
# In log-odds. A sample that differs from the typical one by chance alone keeps the frame's centre.
_ALIKE = 2.5


class Surface:
    """Each method takes points, and `which` sample each belongs to.

    A threshold is bounded by its own sample, so the frame's interval is stretched or shifted onto that one.
    """

    def __init__(self, frame: Frame, samples: Samples) -> None:
        self.frame, self.samples, self.family = frame, samples, frame.family
        self.coordinates = frame.coordinates
        self.sizes = samples.sizes
        shape = (len(samples), len(frame.centre))
        self.lower, self.upper = (np.tile(end, (shape[0], 1)) for end in self.family.bounds)
        self.stretch = np.ones(shape)
        for j, side in frame.thresholds.items():
            times = samples.ends if side > 0 else -samples.lower
            limit = side * np.where(samples.counted, times, np.inf).min(1)
            (self.upper if side > 0 else self.lower)[:, j] = limit
            if np.isfinite(far := self.coordinates.edge(j, -side)):
                self.stretch[:, j] = (limit - far) / (self.coordinates.edge(j, side) - far)

    def natural(self, z: Floats, which: Indices) -> Floats:
        return self._moved(self.coordinates.natural(z), which)

    def of(self, values: Floats, which: Indices) -> Floats:
        shared = values.copy()
        for j, side in self.frame.thresholds.items():
            gap = values[:, j] - self.edge(j, side)[which]
            shared[:, j] = self.coordinates.edge(j, side) + gap / self.stretch[which, j]
        return self.coordinates.of(shared)

    def slopes(self, z: Floats, which: Indices) -> Floats:
        return self.coordinates.slopes(self.coordinates.natural(z))[0] * self.stretch[which]

    def edge(self, j: int, side: float) -> Floats:
        return (self.upper if side > 0 else self.lower)[:, j]

    def __call__(self, z: Floats, which: Indices) -> Points:
        return points_at(z, lambda points, rows: self._derivatives(points, which[rows]))

    def _derivatives(self, z: Floats, which: Indices) -> Derivatives:
        shared = self.coordinates.natural(z)
        value, score, hessian = self._summed("loglik_score_hessian", self._moved(shared, which), which)
        score, hessian = self.family.free_part(score, hessian)
        if self.frame.thresholds:
            stretch = self.stretch[which]
            score, hessian = score * stretch, hessian * stretch[:, :, None] * stretch[:, None, :]
        return value, *self.coordinates.chain(shared, score, hessian)

    def at(self, values: Floats, which: Indices) -> Floats:
        """The log-likelihood alone, at the parameters themselves."""
        return self._summed("loglik", values, which)[0]

    def call(self, function: str, x: Floats, values: Floats, which: Indices) -> Floats:
        """A function such as `logsf`, with a row of x for each point."""
        arguments = self._arguments(values, which)
        return getattr(self.family.module, function)(x, *(each[..., None] for each in arguments))

    @cached_property
    def outline(self) -> tuple[Floats, Floats]:
        return self.samples.outline()

    @cached_property
    def centres(self) -> Floats:
        """For each sample a point of ordinary shape at its own scale, from which distances are measured."""
        times, levels = self.outline
        wanted = np.log(levels / (1 - levels))

        def misfit(z: Floats, which: Indices) -> Floats:
            values = self.natural(z, which)
            odds = self.call("logcdf", times[which], values, which)
            odds -= self.call("logsf", times[which], values, which)
            return 4 * np.arcsinh((odds - wanted[which]).mean(-1, keepdims=True) / 4)

        centres = np.tile(self.frame.centre, (len(times), 1))
        unlike = np.flatnonzero(np.abs(misfit(centres, np.arange(len(times)))[:, 0]) > _ALIKE)
        if unlike.size:
            centres[unlike] = least_squares(
                lambda z, rows: misfit(z, unlike[rows]),
                centres[unlike],
                held=self.frame.shapes,
                tolerance=0.1,
                iterations=40,
            )[0]
        return centres

    def _moved(self, shared: Floats, which: Indices) -> Floats:
        values = shared.copy() if self.frame.thresholds else shared
        for j, side in self.frame.thresholds.items():
            gap = (shared[..., j] - self.coordinates.edge(j, side)) * self.stretch[which, j]
            far = np.nextafter(self.coordinates.edge(j, -side), side * np.inf)
            values[..., j] = side * np.maximum(side * (self.edge(j, side)[which] + gap), side * far)
        return values

    def _arguments(self, values: Floats, which: Indices) -> list[Any]:
        own = self.samples.fixed
        shared = zip(self.family.names, self.family.arguments(values), strict=True)
        return [own[name][which] if name in own else value for name, value in shared]

    def _summed(self, function: str, values: Floats, which: Indices) -> list[Floats]:
        step, parts = max(1, _GATHERED // self.samples.width), []
        for first in range(0, max(len(which), 1), step):
            chosen = which[first : first + step]
            samples = self.samples.take(slice(chosen[0], chosen[0] + 1) if len(chosen) == 1 else chosen)
            arguments = self._arguments(values[first : first + step], chosen)
            found = getattr(self.family.module, function)(samples.lower, *arguments, **samples.keywords)
            parts.append(found if isinstance(found, tuple) else (found,))
        return [np.concatenate(columns) for columns in zip(*parts, strict=True)]
