"""The log-likelihoods of many samples, in the coordinates that their batch shares."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from derive._statistics.batch.setup import BatchSetup
from derive._statistics.fit.optimise.differences import Derivatives, least_squares
from derive._statistics.fit.optimise.newton import Points
from derive._statistics.fit.search.compiled import CompiledSearch, compiled_search
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.samples.sample import Flags, Floats, Indices, Sample

# The most observations that one evaluation copies, however many starts each sample has.
_GATHERED = 2**18
# In log-odds. A sample that differs from the typical one by chance alone keeps the shared centre.
_ALIKE = 2.5


@dataclass(frozen=True, eq=False)
class BatchLikelihood(Likelihood):
    """The log-likelihoods of a batch of samples.

    `sample` is the whole batch, and point i belongs to its sample `which[i]`, with the centre `centre[i]`. A
    threshold is bounded by its own sample, so the shared interval is stretched or shifted to end there.
    `bounds` has the threshold's coordinate, its side, and that end for each sample of the batch. `fixed` has
    the parameters that are held at another value for each sample.
    """

    which: Indices
    bounds: tuple[tuple[int, int, Floats], ...]
    fixed: Mapping[str, Floats]
    search: CompiledSearch | None

    @classmethod
    def of(cls, setup: BatchSetup, samples: Sample, fixed: Mapping[str, Floats]) -> BatchLikelihood:
        """With a point for each sample, in order."""
        bounds = tuple(
            (j, side, samples.upper.min(1) if side > 0 else samples.lower.max(1))
            for j, side in setup.thresholds.items()
        )
        which, centres = np.arange(len(samples)), np.tile(setup.centre, (len(samples), 1))
        quantiles = setup.likelihood.quantiles
        columns = {name: getattr(samples, name) for name in ("lower", *samples._keywords)}
        search = compiled_search(setup.family, columns, setup.coordinates, setup.thresholds)
        found = cls(
            setup.family, samples, setup.coordinates, centres, quantiles, which, bounds, fixed, search
        )
        return replace(found, centre=found._centred(setup)) if centres.size else found

    def take(self, rows: Indices | Flags) -> Self:
        return replace(self, which=self.which[rows], centre=self.centre[rows])

    @cached_property
    def observed(self) -> Sample:
        return self.sample._take(self.which)

    @cached_property
    def size(self) -> Any:
        return self.sample.size[self.which]

    @cached_property
    def compiled(self) -> CompiledSearch | None:
        return self.search

    def searched(self, starts: Floats | Points, *task: Any, **own: Any) -> Points:
        fixed = {self.family.names.index(name): each[self.which] for name, each in self.fixed.items()}
        ends = {j: (each[self.which], self._stretch[:, j]) for j, _, each in self.bounds}
        return super().searched(starts, *task, sample=self.which, fixed=fixed, thresholds=ends, **own)

    def natural(self, z: Floats) -> Floats:
        values = self.coordinates.natural(z)
        for j, side, ends in self.bounds:
            gap = (values[..., j] - self.coordinates.edge(j, side)) * self._stretch[:, j]
            far = np.nextafter(self.coordinates.edge(j, -side), side * np.inf)
            values[..., j] = side * np.maximum(side * (ends[self.which] + gap), side * far)
        return values

    def coordinates_of(self, values: Floats) -> Floats:
        shared = values.copy()
        for j, side, ends in self.bounds:
            gap = (values[:, j] - ends[self.which]) / self._stretch[:, j]
            shared[:, j] = self.coordinates.edge(j, side) + gap
        return self.coordinates.of(shared)

    def slopes(self, z: Floats) -> Floats:
        """Of each parameter in its coordinate."""
        return self.coordinates.slopes(self.coordinates.natural(z))[0] * self._stretch

    def edge(self, j: int, side: int) -> Any:
        own = (ends[self.which] for place, its_side, ends in self.bounds if (place, its_side) == (j, side))
        return next(own, self.coordinates.edge(j, side))

    def limits(self, sides: Floats) -> Floats:
        """The edge that each parameter tends to on its side, or nan."""
        limits = np.select([sides > 0, sides < 0], [self.coordinates.upper, self.coordinates.lower], np.nan)
        for j, side, ends in self.bounds:
            limits[:, j] = np.where(sides[:, j] == side, ends[self.which], limits[:, j])
        return limits

    def call(self, function: str, x: Any, values: Floats) -> Floats:
        arguments = (each[..., None] for each in self._arguments(values))
        return getattr(self.family.module, function)(x, *arguments)

    @cached_property
    def _stretch(self) -> Floats:
        stretch = np.ones(self.centre.shape)
        for j, side, ends in self.bounds:
            if np.isfinite(far := self.coordinates.edge(j, -side)):
                stretch[:, j] = (ends[self.which] - far) / (self.coordinates.edge(j, side) - far)
        return stretch

    def _derivatives(self, z: Floats) -> Derivatives:
        if not self.bounds:
            return super()._derivatives(z)
        values = self.natural(z)
        value, score, hessian = self._summed("loglik_score_hessian", values)
        (score, hessian), stretch = self.family.free_part(values, score, hessian), self._stretch
        hessian = hessian * stretch[:, :, None] * stretch[:, None, :]
        return value, *self.coordinates.chain(self.coordinates.natural(z), score * stretch, hessian)

    def _arguments(self, values: Floats) -> list[Any]:
        shared = zip(self.family.names, self.family.arguments(values), strict=True)
        return [self.fixed[name][self.which] if name in self.fixed else value for name, value in shared]

    def _summed(self, function: str, values: Floats) -> Any:
        step, parts, arguments = max(1, _GATHERED // self.sample.lower.shape[1]), [], self._arguments(values)
        for part in (slice(first, first + step) for first in range(0, max(len(values), 1), step)):
            chosen = self.which[part]
            is_run = len(chosen) and (np.diff(chosen) == 1).all()  # Those need no copy.
            rows = slice(chosen[0], chosen[-1] + 1) if is_run else chosen
            columns = {name: getattr(self.sample, name)[rows] for name in self.sample._keywords}
            own = (each[part] for each in arguments)
            parts.append(getattr(self.family.module, function)(self.sample.lower[rows], *own, **columns))
        if function == "loglik":
            return np.concatenate(parts)
        return map(np.concatenate, zip(*parts, strict=True))

    def _centred(self, setup: BatchSetup) -> Floats:
        """For each sample a point of ordinary shape at its own scale."""
        times, levels = rough_quantiles(self.sample)
        wanted, centres = np.log(levels / (1 - levels)), self.centre.copy()

        def misfit(z: Floats, rows: Indices) -> Floats:
            own = self.take(rows)
            values = own.natural(z)
            odds = own.call("logcdf", times[rows], values) - own.call("logsf", times[rows], values)
            return 4 * np.arcsinh((odds - wanted[rows]).mean(-1, keepdims=True) / 4)

        if (unlike := np.flatnonzero(np.abs(misfit(centres, self.which)[:, 0]) > _ALIKE)).size:
            fitted = partial(least_squares, held=setup.shapes, tolerance=0.1, iterations=40)
            centres[unlike], _ = fitted(lambda z, rows: misfit(z, unlike[rows]), centres[unlike])
        return centres


def rough_quantiles(samples: Sample) -> tuple[Floats, Floats]:
    """A low, a middle and a high time of each sample, and roughly the share that fails by each."""
    if not samples._keywords:
        width = samples.lower.shape[1]
        places = np.array([width // 10, width // 2, width - 1 - width // 10])
        return np.sort(samples.lower)[:, places], np.tile((places + 0.5) / width, (len(samples), 1))
    times = np.where(samples.right, samples.lower, samples.upper)
    order = np.argsort(times)
    times, weights, right = (np.take_along_axis(a, order, 1) for a in (times, samples.weights, samples.right))
    at_risk = np.cumsum(weights[:, ::-1], 1)[:, ::-1]
    shares = 1 - np.cumprod(1 - np.where(right, 0.0, weights / (at_risk + 0.5)), 1)
    marks = np.stack([(shares >= part * shares[:, -1:]).argmax(1) for part in (0.1, 0.5, 0.9)], 1)
    return np.take_along_axis(times, marks, 1), np.take_along_axis(shares, marks, 1)
