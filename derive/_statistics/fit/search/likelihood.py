"""The log-likelihood of a family, in unconstrained coordinates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from derive._statistics.fit import tolerances
from derive._statistics.fit.family import Family
from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.fit.optimise.differences import Derivatives, points_at
from derive._statistics.fit.optimise.newton import Points, at_rows, maximise
from derive._statistics.fit.search.compiled import CompiledSearch, compiled_search
from derive._statistics.fit.search.effort import SEARCH_ROWS, SearchEffort, effort_for
from derive._statistics.fit.search.quantiles import SampleQuantiles
from derive._statistics.samples.binning import binned
from derive._statistics.samples.sample import Flags, Floats, Indices, Sample

_LAG_SHARE = 0.02
# Of a lag like exp(exp(z)), each step removes a factor of e, and no search has so many steps.
_HOPELESS = 1e20
_MOST_MERGED = 10_000
_CHECKED_TIMES = 15


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of one sample, as a function of a batch of points.

    `centre` is a point of ordinary shape at the data's scale; far and near are measured from it. In the
    subclass for batched fits each point has a sample of its own. So code that serves both calls `take`
    whenever it takes some of its points, and lets `centre`, `size` and the tolerances broadcast.
    """

    family: Family
    sample: Sample
    coordinates: Coordinates
    centre: Floats
    quantiles: SampleQuantiles

    # How much binning may change a difference in log-likelihood for each unit, on few rows and on more.
    blurs = (2e-2, 1e-4)

    def on(self, sample: Sample) -> Likelihood:
        return replace(self, sample=sample)

    def binned(self, most: int = SEARCH_ROWS) -> Likelihood:
        return self if len(self.sample) <= most else self.on(binned(self.sample, most))

    def for_wide_search(self) -> Likelihood:
        return self.binned(self.effort.rows)

    @cached_property
    def effort(self) -> SearchEffort:
        return effort_for(self.family)

    @property
    def profiled(self) -> int:
        """How many coordinates, from the first, a search takes profiles of."""
        return len(self.centre)

    def restarts(self, z: Floats) -> Floats:
        """Where to go on from, when a search on fewer rows has ended at z."""
        return z

    def take(self, rows: Indices | Flags) -> Self:
        """The likelihood for some of the points."""
        return self

    @property
    def observed(self) -> Sample:
        """The sample of each point."""
        return self.sample

    @cached_property
    def size(self) -> Any:
        return self.sample.size

    @cached_property
    def tolerance(self) -> Any:
        return tolerances.negligible_gain(self.size)

    @cached_property
    def tie(self) -> Any:
        return tolerances.tie(self.size)

    @property
    def thresholds(self) -> dict[int, int]:
        """The coordinates that the data bound, with the side on which they do."""
        lower, upper = self.family.bounds
        sides = (self.coordinates.upper != upper).astype(int) - (self.coordinates.lower != lower)
        return {int(j): int(sides[j]) for j in np.flatnonzero(sides)}

    @property
    def joint_ends(self) -> list[int]:
        """The sides, 0 for below and 1 for above, on which several parameters set the end of the support."""
        return [side for side, movers in enumerate(self.family.movers) if len(movers) > 1]

    def clearances(self, z: Floats) -> Floats:
        """How far those ends lie outside the data, along the last axis, in units of the data's range."""
        (lower, upper), (least, most) = self.family.support(self.natural(z)), self.sample._extremes
        gaps = np.stack([least - lower, upper - most], -1)[..., self.joint_ends]
        return np.nan_to_num(gaps / (np.ptp(self.sample.times) or 1.0), nan=1e300, posinf=1e300)

    def edge(self, j: int, side: int) -> Any:
        """The value that a parameter tends to on a side."""
        return self.coordinates.edge(j, side)

    def natural(self, z: Floats) -> Floats:
        """The parameters themselves."""
        return self.coordinates.natural(z)

    def parameters(self, values: Floats, design: Floats | None) -> Floats:
        """The model's own free parameters, which in a regression depend on the rows of a design."""
        return values

    @property
    def names(self) -> tuple[str, ...]:
        """Of what a fit reports: the free parameters, or a regression's coefficients."""
        return self.family.free

    def reported(self, values: Floats) -> Floats:
        return values

    def reported_slopes(self, values: Floats) -> Floats:
        """The derivatives of what is reported, a row each, in the coordinates."""
        return np.diag(self.coordinates.slopes(values)[0])

    def __call__(self, z: Floats, rows: Indices | None = None) -> Points:
        own = self if rows is None else self.take(rows)
        if own.compiled:
            return own.searched(z)
        return points_at(z, lambda at, some: (own if some is None else own.take(some))._derivatives(at))

    def _derivatives(self, z: Floats) -> Derivatives:
        values = self.natural(z)
        value, score, hessian = self._summed("loglik_score_hessian", values)
        return value, *self.coordinates.chain(values, *self.family.free_part(values, score, hessian))

    def at(self, values: Floats) -> Any:
        """The log-likelihood alone, at one point or a batch of the parameters themselves."""
        return self._summed("loglik", values)

    def call(self, function: str, x: Any, values: Floats) -> Floats:
        """A function such as `logsf`, with a row for each point and a column for each x."""
        return self.family.call(function, x, values)

    def at_failures(self, function: str, x: Floats, values: Floats) -> Floats:
        """The same at `spread_failures`, or at times beside them, once or several times over."""
        return self.call(function, x, values)

    def by_row(self, function: str, x: Floats, values: Floats) -> Floats:
        """The same with an x for each row of the sample."""
        return self.call(function, x, values)

    def _summed(self, function: str, values: Floats) -> Any:
        summed, arguments = getattr(self.family.module, function), self.family.arguments(values)
        if (sample := self.sample).exit is None:
            lower, columns = self._merged
            return summed(lower, *arguments, **columns)
        whole, seen = (
            summed(lower, *arguments, upper=upper, weights=sample.weights)
            for lower, upper in ((sample.lower, sample.upper), (sample.entry, sample.exit))
        )
        if function == "loglik":
            return unless_cancelled(whole - seen, seen)
        return unless_cancelled(whole[0] - seen[0], seen[0]), whole[1] - seen[1], whole[2] - seen[2]

    @cached_property
    def _merged(self) -> tuple[Floats, dict[str, Floats]]:
        """Equal rows as one with their total weight, where that saves more than the sort and weights cost."""
        sample = self.sample
        if len(sample) <= _MOST_MERGED:
            order = np.lexsort((sample.entry, sample.upper, sample.lower))
            columns = np.stack([sample.lower, sample.upper, sample.entry])[:, order]
            firsts = np.flatnonzero(np.append(True, (columns[:, 1:] != columns[:, :-1]).any(0)))
            if len(firsts) <= 0.8 * len(sample):
                sample = sample._take(order[firsts], np.add.reduceat(sample.weights[order], firsts))
        return sample.lower, {name: getattr(sample, name) for name in sample._keywords}

    @cached_property
    def compiled(self) -> CompiledSearch | None:
        """Newton's method in C, if it can take this likelihood."""
        if self.family.calls is None or getattr(self.sample, "exit", None) is not None:
            return None
        columns = {"lower": self._merged[0], **self._merged[1]}
        return compiled_search(
            self.family, {name: each[None] for name, each in columns.items()}, self.coordinates
        )

    def searched(self, starts: Floats | Points, *task: Any, **own: Any) -> Points:
        """By the compiled search, whose `run` takes these arguments."""
        assert self.compiled
        return self.compiled.run(starts, *task, centre=self.centre, units=self.size, **own)

    def region(self, z: Floats) -> Floats:
        """For each coordinate, the side on which it is far from the centre, or 0."""
        return np.where(np.abs(z - self.centre) > tolerances.FAR, np.sign(z - self.centre), 0)

    def maximise(
        self, starts: Floats | Points, iterations: int, held: Flags | None = None, level: Any = -np.inf
    ) -> Points:
        """`level` is a value known to be attained. A search far below it need only come near its top."""
        if self.compiled:
            limits = {"level": level - tolerances.OUT_OF_REACH, "enough": self.effort.enough}
            if held is None or not held.any(-1).all():
                limits |= {"ceiling": self._ceiling, "steepest": self._steepest}
            return self.searched(starts, "maximise", iterations, held, tolerance=self.tolerance, **limits)
        if not isinstance(starts, Points):
            starts = self(self.coordinates.representable(starts))
        is_free = np.broadcast_to(held is None or ~held.any(-1), len(starts.z))

        def is_done(points: Points, rows: Indices, predicted: Floats) -> Flags:
            lag = at_rows(level, rows) - tolerances.OUT_OF_REACH - points.value
            done = (predicted < _LAG_SHARE * lag) | (lag > _HOPELESS * at_rows(self.size, rows))
            if self.effort.enough:
                done |= (predicted < self.effort.enough) & self.take(rows).region(points.z).any(1)
            return done | (is_free[rows] & self.has_collapsed(points, rows)) if is_free.any() else done

        search = partial(maximise, self, self.coordinates, tolerance=self.tolerance, is_done=is_done)
        return search(starts, held=held, iterations=iterations)

    def has_collapsed(self, points: Points, rows: Any = slice(None)) -> Flags:
        """Whether a search has gone as far along a ridge as there is any use in going."""
        return (points.value > at_rows(self._ceiling, rows)) | self.is_too_narrow(points, rows)

    def is_too_narrow(self, points: Points, rows: Any = slice(None)) -> Flags:
        """Whether the ridge is about to become narrower than the spacing of floats."""
        curvatures = np.abs(points.hessian.diagonal(axis1=1, axis2=2))
        return curvatures.max(-1, initial=0) > at_rows(self._steepest, rows)

    @cached_property
    def least_weight(self) -> Any:
        return self.observed.weights.min(-1, where=self.observed.weights > 0, initial=np.inf)

    @cached_property
    def _steepest(self) -> Any:
        """Tight data make any likelihood steep, and that is no sign of a ridge."""
        times = self.observed._all_times
        low = times.min(-1, where=np.isfinite(times), initial=np.inf)
        high = times.max(-1, where=np.isfinite(times), initial=-np.inf)
        tightness = np.where(low < high, np.maximum(-low, high) / (high - low), 1.0)
        return 1e15 * np.maximum(self.least_weight, 1e-9 * self.size * tightness**2)

    @cached_property
    def _log_gaps(self) -> Floats:
        """For each exact row, the log of its distance to the nearest other time or to 0; nan for others."""
        exact, times = self.observed.exact, self.observed._all_times
        times = np.concatenate([times, np.zeros((*times.shape[:-1], 1))], -1)
        order, gaps = np.argsort(times), np.empty(times.shape)
        np.put_along_axis(gaps, order, nearest_gaps(np.take_along_axis(times, order, -1)), -1)
        gaps = gaps[..., : exact.shape[-1]]
        return np.where(exact, np.log(np.where(np.isfinite(gaps), gaps, 1.0)), np.nan)

    @cached_property
    def _ceiling(self) -> Any:
        """A value that only a density that has collapsed onto the observations can pass."""
        terms = self.observed.weights * (tolerances.COLLAPSED - self._log_gaps)
        return np.where(np.isnan(terms).all(-1), np.inf, np.nansum(terms, -1))[()]

    def spike_heights(self, z: Floats) -> Floats:
        """For each point and each row, the log of the density times the gap around an exact value, or -inf.

        A density that is spread over the data keeps the product near 1 or below, and a likelihood can
        only be unbounded if the product is.
        """
        values = self.natural(z)
        heights = self.by_row("logpdf", self.observed.lower, values) + self._log_gaps
        if self.sample.is_truncated or self.sample.exit is not None:
            heights -= self.log_seen_beyond(self.observed.entry, values)
        return np.fmax(heights, -np.inf)

    def log_seen_beyond(self, x: Floats, values: Floats) -> Floats:
        """For each row, the log of the probability of failing after its x, and by its exit if it has one."""
        later, exit = self.by_row("logsf", x, values), self.sample.exit
        if exit is None:
            return later
        (early, last), rest = (
            (self.by_row("logcdf", at, values) for at in (x, exit)),
            self.by_row("logsf", exit, values),
        )
        between = np.where(
            early < -0.7, last + np.log(-np.expm1(early - last)), later + np.log(-np.expm1(rest - later))
        )
        return np.where(np.isinf(exit), later, np.where(x < exit, between, -np.inf))

    @cached_property
    def spread_failures(self) -> Floats:
        """A few failure times, evenly spread in rank; nan for a sample that has none."""
        times = np.sort(np.where(self.observed.exact, self.observed.lower, np.nan))
        ranks = (np.isfinite(times).sum(-1, keepdims=True) - 1) * np.linspace(0, 1, _CHECKED_TIMES)
        return np.take_along_axis(times, ranks.astype(np.intp), -1)


def unless_cancelled(value: Floats, subtracted: Floats) -> Floats:
    """Far out, the logs of a truncated row's density and of its window are both huge, and cancel."""
    return np.where(np.abs(subtracted) < tolerances.CANCELLED, value, np.nan)[()]


def nearest_gaps(times: Floats) -> Floats:
    """For times in order along the last axis, the distance from each to the nearest that differs."""
    end = np.full((*times.shape[:-1], 1), np.inf)
    earlier, later = np.concatenate([-end, times[..., :-1]], -1), np.concatenate([times[..., 1:], end], -1)
    earlier = np.maximum.accumulate(np.where(earlier < times, earlier, -np.inf), -1)
    later = np.minimum.accumulate(np.where(later > times, later, np.inf)[..., ::-1], -1)[..., ::-1]
    return np.minimum(times - earlier, later - times)
