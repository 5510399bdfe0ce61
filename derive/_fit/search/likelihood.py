"""The log-likelihood of one family on one sample, in unconstrained coordinates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from derive._fit.family import Family
from derive._fit.search.coordinates import Coordinates
from derive._fit.search.differences import jacobian
from derive._fit.search.newton import Points, maximise
from derive._samples.sample import Flags, Floats, Indices, Rows

# Beyond this coordinate the square of a parameter, and so its Hessian, leaves the range of floats.
HESSIAN_RANGE = 300.0
_COLLAPSED_SPIKE = np.log(1e5)


@dataclass(frozen=True)
class Likelihood:
    """`centre` is a point of ordinary shape at the data's scale; far and near are measured from it."""

    family: Family
    rows: Rows
    coordinates: Coordinates
    centre: Floats

    def on(self, rows: Rows) -> Likelihood:
        return self if rows is self.rows else replace(self, rows=rows)

    @property
    def tolerance(self) -> float:
        """A gain too small to pursue: some thousand times the rounding error of the sum."""
        return min(1e-11 * self.rows.size, 1e-5)

    @property
    def tie(self) -> float:
        """Values closer than this count as equal."""
        return min(1000 * self.tolerance, 3e-4)

    def __call__(self, z: Floats, batch_rows: Indices | None = None) -> Points:
        value, gradient, hessian = self._derivatives(z)
        extreme = np.isfinite(value) & (np.abs(z).max(-1, initial=0) > HESSIAN_RANGE)
        if extreme.any():
            differences = jacobian(lambda points: self._derivatives(points)[1], z[extreme])
            hessian[extreme] = (differences + differences.swapaxes(1, 2)) / 2
        return Points.finite(z, value, gradient, hessian)

    def _derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        values = self.coordinates.natural(z.reshape(int(np.prod(z.shape[:-1])), z.shape[-1]))
        value, score, hessian = self.family.module.loglik_score_hessian(
            self.rows.lower, *self.family.arguments(values), **self.rows.keywords
        )
        free = self.family.positions
        gradient, hessian = self.coordinates.chain(values, score[:, free], hessian[:, free][:, :, free])
        return value.reshape(z.shape[:-1]), gradient.reshape(z.shape), hessian.reshape(*z.shape, z.shape[-1])

    def region(self, z: Floats) -> Floats:
        """For each coordinate, the side on which it is far from the centre, or 0."""
        return np.where(np.abs(z - self.centre) > 7, np.sign(z - self.centre), 0)

    def at(self, values: Floats) -> Any:
        """The log-likelihood alone, at one point or a batch of the parameters themselves."""
        return self.family.module.loglik(
            self.rows.lower, *self.family.arguments(values), **self.rows.keywords
        )

    def climb(self, starts: Floats, iterations: int, held: Flags | None = None) -> Points:
        return maximise(
            self,
            self.coordinates,
            starts,
            held=held,
            tolerance=self.tolerance,
            iterations=iterations,
            is_done=None if held is not None and held.any() else lambda points, _: self.has_collapsed(points),
        )

    def has_collapsed(self, points: Points) -> Flags:
        """Whether a climb has gone as far along a ridge as there is any use in going."""
        return (points.value > self._ceiling) | self.is_too_narrow(points)

    def is_too_narrow(self, points: Points) -> Flags:
        """Whether the ridge is about to become narrower than the spacing of floats."""
        return np.abs(np.einsum("bii->bi", points.hessian)).max(-1, initial=0) > self._steepest

    @cached_property
    def _steepest(self) -> float:
        """Tight data make any likelihood steep, and that is no sign of a ridge."""
        times = self.rows.times
        tightness = np.abs(times).max() / np.ptp(times) if len(times) > 1 else 1.0
        return float(1e15 * max(self.rows.weights.min(), 1e-9 * self.rows.size * tightness**2))

    @cached_property
    def _log_gaps(self) -> Floats:
        """For each exact row, the log of its distance to the nearest other time, or to 0."""
        times = np.concatenate([[-np.inf], np.union1d(self.rows.times, 0.0), [np.inf]])
        exact = self.rows.lower[self.rows.exact]
        # Searching in order is far quicker, since it stays in the processor's cache.
        order, position = np.argsort(exact), np.empty(len(exact), dtype=np.intp)
        position[order] = np.searchsorted(times, exact[order])
        gaps = np.minimum(exact - times[position - 1], times[position + 1] - exact)
        return np.log(np.where(np.isfinite(gaps), gaps, 1.0))

    @cached_property
    def _ceiling(self) -> float:
        """A value that only a density that has collapsed onto the observations can pass."""
        if not self.rows.exact.any():
            return np.inf
        return float(self.rows.weights[self.rows.exact] @ (_COLLAPSED_SPIKE - self._log_gaps))

    def spike(self, z: Floats) -> tuple[float, float]:
        """The exact value with the largest density times the gap around it, and the log of that product.

        A density that is spread over the data keeps the product near 1 or below, and a likelihood can
        only be unbounded if the product is.
        """
        exact = self.rows.exact
        if not exact.any():
            return np.nan, -np.inf
        values = self.coordinates.natural(z)
        heights = self.family.call("logpdf", self.rows.lower[exact], values) + self._log_gaps
        heights = heights - self.family.call("logsf", self.rows.entry[exact], values)
        row = np.nan_to_num(heights, nan=-np.inf).argmax()
        return float(self.rows.lower[exact][row]), float(heights[row])
