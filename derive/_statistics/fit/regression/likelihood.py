"""The log-likelihood of a regression, from each row's derivatives by the chain rule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.fit.optimise.differences import Derivatives
from derive._statistics.fit.regression.family import RegressionFamily
from derive._statistics.fit.search.effort import SearchEffort, effort_for
from derive._statistics.fit.search.likelihood import Likelihood, unless_cancelled
from derive._statistics.samples.binning import binned
from derive._statistics.samples.sample import Floats, Indices, Sample

# Points times rows in one call of the module.
_BLOCK = 30_000
# No few rows can stand for many that differ in their covariates, so a search begins on more of them.
_SEARCH_ROWS, _ROWS_PER_COEFFICIENT = 1000, 20
# With more coordinates than this, only those of the plain parameters are profiled.
_ALL_PROFILED = 9


class _Rows(NamedTuple):
    """The sample's rows, and at a negative weight the windows that truncation confines them to."""

    lower: Floats
    upper: Floats
    weights: Floats
    owners: Indices


@dataclass(frozen=True, eq=False)
class RegressionLikelihood(Likelihood):
    """`call` gives the distribution at the sample's mean row."""

    family: RegressionFamily

    blurs = (5e-2, 3e-3)

    @classmethod
    def over(cls, plain: Likelihood, family: RegressionFamily, sample: Sample) -> RegressionLikelihood:
        """Centred where the plain likelihood is, with no slopes."""
        (lower, upper), own, size = family.bounds, plain.coordinates, len(family.free)
        origin, unit = np.zeros(size), np.ones(size)
        for j, places in enumerate(family.places):
            origin[j], unit[places] = own.origin[j], own.unit[j]
            if j not in family.columns:
                lower[j], upper[j] = own.lower[j], own.upper[j]
        found = cls(family, sample, Coordinates(lower, upper, origin, unit), np.zeros(size), plain.quantiles)
        return replace(found, centre=found.without_slopes(plain.natural(plain.centre)))

    def without_slopes(self, values: Floats) -> Floats:
        """The point at which every row has these plain parameters."""
        slopes = self.natural(np.zeros(len(self.centre)))[len(values) :]
        return self.coordinates.of(np.append(values, slopes))

    @cached_property
    def effort(self) -> SearchEffort:
        own, size = effort_for(self.family.plain), len(self.centre)
        rows = max(_SEARCH_ROWS if own.thorough else 200, _ROWS_PER_COEFFICIENT * size)
        offsets = own.offsets if len(own.offsets) <= 6 else np.array([1, 2.25, 4, 7.5, 13])
        return own._replace(rows=rows, offsets=offsets, scattered=min(own.scattered, 20))

    @property
    def profiled(self) -> int:
        is_cheap = len(self.centre) <= _ALL_PROFILED and self.effort.thorough
        return len(self.centre) if is_cheap else len(self.family.plain.free)

    def binned(self, most: int = 0) -> Likelihood:
        """Rows that a rare level marks are kept apart, since its coefficient rests on them alone."""
        most, design = max(most, self.effort.rows), self.sample._design
        if len(self.sample) <= most or design is None:
            return super().binned(most)
        strata = np.zeros(len(design), dtype=np.intp)
        for j, column in enumerate(design.T, 1):
            is_marked = np.abs(column) > 0.5 * np.abs(column).max()
            strata[is_marked & (is_marked.mean() * most < 40) & (strata == 0)] = j
        return self.on(binned(self.sample, most, strata))

    def restarts(self, z: Floats) -> Floats:
        """The edge at which a thinned sample ends may not be the whole sample's."""
        near = np.clip(z, self.centre - 4, self.centre + 4)
        return np.vstack([z, near[self.region(z).any(1)][:3]])

    @cached_property
    def _rows(self) -> _Rows:
        sample, own = self.sample, np.arange(len(self.sample))
        exit = np.full(len(own), np.inf) if sample.exit is None else sample.exit
        cut = np.flatnonzero(np.isfinite(sample.entry) | np.isfinite(exit))
        pairs = (
            (sample.lower, sample.entry),
            (sample.upper, exit),
            (sample.weights, -sample.weights),
            (own, own),
        )
        return _Rows(*(np.append(first, second[cut]) for first, second in pairs))

    def _blocks(
        self, values: Floats, derivatives: bool
    ) -> Iterator[tuple[slice, slice, list[Floats], Floats]]:
        """Some points and some of `_rows`, with each plain parameter's design, and the terms."""
        family, rows, linear = self.family, self._rows, self.family.linear(values)
        step, count = max(1, _BLOCK // len(rows.lower)), len(family.plain.free)
        for span in (slice(first, first + _BLOCK) for first in range(0, len(rows.lower), _BLOCK)):
            owners, whole = rows.owners[span], self.sample._design
            design = np.empty(0) if whole is None else whole[span if span.stop <= len(whole) else owners]
            ones = np.ones((len(owners), 1))
            designs = [design[:, family.columns[j]] if j in family.columns else ones for j in range(count)]
            for points in (slice(first, first + step) for first in range(0, len(values), step)):
                own = [
                    family.unlinked(j, linear[points][:, family.places[j]] @ designs[j].T)
                    if j in family.columns
                    else values[points, j, None]
                    for j in range(count)
                ]
                yield points, span, designs, self._terms(own, rows.lower[span], rows.upper[span], derivatives)

    def _terms(self, own: list[Floats], lower: Floats, upper: Floats, derivatives: bool) -> Floats:
        """As the module's, but in the free parameters alone, or in their predictors."""
        family, shape = self.family.plain, (len(own[0]), len(lower))

        def flat(column: Any) -> Any:
            return np.ravel(column)[0] if np.size(column) == 1 else np.broadcast_to(column, shape).ravel()

        given = {**family.fixed, **dict(zip(family.free, own, strict=True))}
        lower, upper = (np.broadcast_to(each, shape).ravel() for each in (lower, upper))
        arguments = (flat(given[name]) for name in family.names)
        terms = family.module._row_terms(lower, *arguments, upper=upper, _derivatives=derivatives)
        if not derivatives:
            return terms.reshape(1, *shape)
        terms, count = terms[self._free_terms].reshape(-1, *shape), len(own)
        slopes = [self.family.link_slopes(j, each) for j, each in enumerate(own)]
        for place, pair in enumerate(combinations_with_replacement(range(count), 2), 1 + count):
            for own_slopes in filter(None, (slopes[j] for j in pair)):
                terms[place] *= own_slopes[0]
            if pair[0] == pair[1] and (bend := slopes[pair[0]]):
                terms[place] += terms[1 + pair[0]] * bend[1]
        for j, each in enumerate(slopes, 1):
            if each:
                terms[j] *= each[0]
        return terms

    @cached_property
    def _free_terms(self) -> Any:
        """Where the terms of the free parameters stand among the module's."""
        free, count = self.family.plain.positions, len(self.family.module.PARAMETERS)
        pairs = list(combinations_with_replacement(range(count), 2))
        second = (1 + count + pairs.index(pair) for pair in combinations_with_replacement(free, 2))
        return slice(None) if len(free) == count else [0, *(1 + j for j in free), *second]

    def at(self, values: Floats) -> Any:
        batch = np.atleast_2d(values)
        value, size = np.zeros((2, len(batch)))
        for points, span, _, terms in self._blocks(batch, False):
            value[points] += terms[0] @ self._rows.weights[span]
            size[points] += terms[0] @ np.minimum(self._rows.weights[span], 0)
        return unless_cancelled(value, size).reshape(values.shape[:-1])[()]

    def _derivatives(self, z: Floats) -> Derivatives:
        values, places = self.natural(z), self.family.places
        value, size = np.zeros((2, len(z)))
        score, hessian = np.zeros(z.shape), np.zeros((*z.shape, z.shape[1]))
        pairs = list(combinations_with_replacement(range(len(places)), 2))
        for points, span, designs, terms in self._blocks(values, True):
            size[points] += terms[0] @ np.minimum(self._rows.weights[span], 0)
            terms *= self._rows.weights[span]
            value[points] += terms[0].sum(1)
            for j, design in enumerate(designs):
                score[points, places[j]] += terms[1 + j] @ design
            for (i, j), second in zip(pairs, terms[1 + len(places) :], strict=True):
                few, many = sorted((i, j), key=lambda each: len(places[each]))
                block = (second[:, None] * designs[few].T) @ designs[many]
                hessian[points, places[few][:, None], places[many]] += block
                if i != j:
                    hessian[points, places[many][:, None], places[few]] += block.swapaxes(1, 2)
        first, second = self._linear_slopes(values)
        hessian = hessian * first[:, :, None] * first[:, None, :]
        np.einsum("bii->bi", hessian)[...] += score * second
        return unless_cancelled(value, size), score * first, hessian

    def _linear_slopes(self, values: Floats) -> tuple[Floats, Floats]:
        """The first and second derivative of the family's `linear` in the coordinates."""
        first, second = self.coordinates.slopes(values)
        return np.where(self.family.has_link, 1.0, first), np.where(self.family.has_link, 0.0, second)

    def unit_scores(self, z: Floats) -> Floats:
        """The gradient of the log-likelihood of one unit of each row, at one point."""
        values, found = self.natural(z[None]), np.zeros((len(self.sample), len(z)))
        for _, span, designs, terms in self._blocks(values, True):
            scores = np.empty((len(designs[0]), len(z)))
            for j, design in enumerate(designs):
                scores[:, self.family.places[j]] = terms[1 + j, 0, :, None] * design
            np.add.at(found, self._rows.owners[span], scores * np.sign(self._rows.weights[span, None]))
        return found * self._linear_slopes(values)[0]

    def parameters(self, values: Floats, design: Floats | None) -> Floats:
        return self.family.at_rows(values, design)

    @property
    def names(self) -> tuple[str, ...]:
        return self.family.reported

    def reported(self, values: Floats) -> Floats:
        return self.family.linear(values) @ self.family.to_reported.T

    def reported_slopes(self, values: Floats) -> Floats:
        return self.family.to_reported * self._linear_slopes(values)[0]

    def by_row(self, function: str, x: Floats, values: Floats, rows: Any = slice(None)) -> Floats:
        """A function such as `logsf` of some rows, each at its own x, with the leading axes of `values`."""
        design, plain = self.sample._design, self.family.plain
        own = self.parameters(values[..., None, :], None if design is None else design[rows])
        return getattr(plain.module, function)(x, *plain.arguments(own))

    def spike_heights(self, z: Floats) -> Floats:
        """One point at a time, since each has a copy of every row's parameters."""
        heights = [Likelihood.spike_heights(self, each) for each in np.atleast_2d(z)]
        return np.reshape(heights, (*z.shape[:-1], len(self.sample)))

    def at_failures(self, function: str, x: Floats, values: Floats) -> Floats:
        rows = self._spread_rows
        return self.by_row(function, x, values, np.tile(rows, len(x) // len(rows)))

    @cached_property
    def _spread_rows(self) -> Indices:
        exact = np.flatnonzero(self.sample.exact)
        exact = exact[np.argsort(self.sample.lower[exact])]
        return exact[np.searchsorted(self.sample.lower[exact], self.spread_failures)]

    def sensitivities(self, z: Floats, times: Floats | None) -> Floats:
        """The gradient of log survival in some rows: at their own times, or else all over their lifetimes."""
        rows = self.binned().sample
        if times is None:
            levels = 1 / (1 + np.exp(6 * np.sin(np.arange(8 * len(rows)))))
            rows, values = rows._take(np.tile(np.arange(len(rows)), 8)), self.natural(z)
            repeated = replace(self, sample=rows)
            least, most = (repeated.by_row("sf", x, values) for x in (np.array(np.inf), rows.entry))
            times = repeated.by_row("isf", least + levels * (most - least), values)
        else:
            times, rows = np.append(rows.lower, rows.upper), rows._take(np.tile(np.arange(len(rows)), 2))
        usable = np.isfinite(times) & (times > rows.entry)
        survivors = replace(rows, lower=times, upper=np.full(len(times), np.inf), exit=None)
        return replace(self, sample=survivors._take(usable)).unit_scores(z)
