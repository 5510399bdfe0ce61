"""The log-likelihood of one family on one sample, in unconstrained coordinates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from derive._fit.family import Family
from derive._fit.search.coordinates import Coordinates
from derive._fit.search.differences import Derivatives, points_at
from derive._fit.search.newton import Points, maximise
from derive._samples.sample import Flags, Floats, Indices, Rows

# A peak this far below the best is of no interest.
OUT_OF_REACH = 10.0
_LAG_SHARE = 0.02
# Of a lag like exp(exp(z)), each step removes a factor of e, and no climb has so many steps.
_HOPELESS = 1e20
_COLLAPSED_SPIKE = np.log(1e5)
_MOST_MERGED = 10_000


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
        return points_at(z, lambda points, _: self._derivatives(points))

    def _derivatives(self, z: Floats) -> Derivatives:
        values, rows = self.coordinates.natural(z), self._merged
        value, score, hessian = self.family.module.loglik_score_hessian(
            rows.lower, *self.family.arguments(values), **rows.keywords
        )
        return value, *self.coordinates.chain(values, *self.family.free_part(score, hessian))

    @cached_property
    def _merged(self) -> Rows:
        return merged(self.rows)

    def region(self, z: Floats) -> Floats:
        """For each coordinate, the side on which it is far from the centre, or 0."""
        return np.where(np.abs(z - self.centre) > 7, np.sign(z - self.centre), 0)

    def at(self, values: Floats) -> Any:
        """The log-likelihood alone, at one point or a batch of the parameters themselves."""
        rows = self._merged
        return self.family.module.loglik(rows.lower, *self.family.arguments(values), **rows.keywords)

    def climb(
        self, starts: Floats | Points, iterations: int, held: Flags | None = None, level: float = -np.inf
    ) -> Points:
        """`level` is a value known to be attained. A climb far below it need only come near its top."""
        if not isinstance(starts, Points):
            starts = self(self.coordinates.representable(starts))
        is_free = np.broadcast_to(held is None or ~held.any(-1), len(starts.z))

        def is_done(points: Points, rows: Indices, promise: Floats) -> Flags:
            lag = level - OUT_OF_REACH - points.value
            done = (promise < _LAG_SHARE * lag) | (lag > _HOPELESS * self.rows.size)
            return done | (is_free[rows] & self.has_collapsed(points))

        return maximise(
            self,
            self.coordinates,
            starts,
            held=held,
            tolerance=self.tolerance,
            iterations=iterations,
            is_done=is_done,
        )

    def has_collapsed(self, points: Points) -> Flags:
        """Whether a climb has gone as far along a ridge as there is any use in going."""
        return (points.value > self._ceiling) | self.is_too_narrow(points)

    def is_too_narrow(self, points: Points) -> Flags:
        """Whether the ridge is about to become narrower than the spacing of floats."""
        return np.abs(points.hessian.diagonal(axis1=1, axis2=2)).max(-1, initial=0) > self._steepest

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


def merged(rows: Rows) -> Rows:
    """Equal rows as one with their total weight, where that saves more than the weights and the sort cost."""
    if len(rows) > _MOST_MERGED:
        return rows
    order = np.lexsort((rows.entry, rows.upper, rows.lower))
    columns = np.stack([rows.lower, rows.upper, rows.entry])[:, order]
    firsts = np.flatnonzero(np.append(True, (columns[:, 1:] != columns[:, :-1]).any(0)))
    if len(firsts) > 0.8 * len(rows):
        return rows
    return rows.take(order[firsts], np.add.reduceat(rows.weights[order], firsts))
