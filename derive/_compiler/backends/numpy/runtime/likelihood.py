"""Sum log-likelihood, score and Hessian over rows of every kind, block by block."""

import numpy as np

from derive._compiler.backends.numpy.runtime.model import _checked, _Formulas
from derive._compiler.backends.numpy.runtime.pointwise import _log_values
from derive._compiler.backends.numpy.runtime.types import Array, Arrays, Kernel

# A tail's plain log has a small absolute error, which is enough if the rows' mean is at least this large.
_FAR_FROM_ONE = 0.05


def _likelihood(model: _Formulas, values: Arrays, columns: Arrays, derivatives: bool) -> Array:
    """`columns` is x, upper, entry and weights. Gives the log-likelihood, or with `derivatives` all three."""
    parameters = _checked(model, values)
    columns = [None if column is None else np.asarray(column) for column in columns]
    given = [column for column in columns if column is not None]
    *batch, n = np.broadcast(*given, *(p[..., None] for p in parameters if p.ndim)).shape or (1,)
    k = model.estimated if derivatives else 0
    result = np.empty((*batch, 1 + k * (k + 3) // 2))
    totals = result.reshape(-1, result.shape[-1])
    count = len(totals)
    # Sorting rows by kind, and a batch's work on its parameters, cost less in larger steps.
    span = 4 * model.block
    shape, step = ((count, n), max(1, span // max(n, 1))) if batch else ((n,), 1)
    columns = [
        c if c is None or c.shape == shape else np.broadcast_to(c, (*batch, n)).reshape(shape)
        for c in columns
    ]
    parameters = [
        (p if p.shape == (*batch,) else np.broadcast_to(p, batch)).reshape(-1, 1) if p.ndim else p
        for p in parameters
    ]
    with np.errstate(all="ignore"):
        for first in range(0, count, step):
            samples = slice(first, first + step)
            accumulator = _Accumulator(model, [p[samples] if p.ndim else p for p in parameters], derivatives)
            for start in range(0, n, span):
                rows = (samples, slice(start, start + span))[-len(shape) :]
                accumulator.add_rows(
                    *(c if c is None else c[rows].astype(np.float64, copy=False) for c in columns)
                )
            totals[samples] = accumulator.total.T
    if not derivatives:
        return result[..., 0][()]
    return result[..., 0][()], result[..., 1 : 1 + k], result[..., model.hessian_places]


def _by_row(model: _Formulas, values: Arrays, x: Array, upper: Array, derivatives: bool) -> Array:
    """The terms of each row. x and upper are flat, and each parameter is a number or as long as they are."""
    given, k = _checked(model, values), model.estimated if derivatives else 0
    result = np.zeros((1 + k * (k + 3) // 2, len(x)))
    with np.errstate(all="ignore"):
        lower, top = model.support(*given)
        top = np.inf if model.defective else top
        # A row that spans the whole support is certain, and stays 0.
        kinds = np.select([x == upper, upper >= top, x <= lower], [0, np.where(x <= lower, -1, 1), 2], 3)
        for kind, (name, at) in enumerate((("pdf", x), ("sf", x), ("cdf", upper), ("interval", x))):
            places = np.flatnonzero(kinds == kind)
            for start in range(0, len(places), model.block):
                rows = places[start : start + model.block]
                # For an interval each row is a sample of its own.
                own = rows[:, None] if name == "interval" else rows
                accumulator = _Accumulator(model, [p[own] if p.ndim else p for p in given], derivatives)
                if name == "interval":
                    accumulator.add_intervals(x[own], upper[own], None)
                result[:, rows] = (
                    accumulator.total if name == "interval" else accumulator.terms(name, at[own])
                )
    return result


class _Accumulator:
    """A running total for one sample, or for several along the first axis.

    A row's terms are its log-likelihood, its score and its Hessian's upper triangle, along a new first axis.
    """

    def __init__(self, model: _Formulas, parameters: Arrays, derivatives: bool) -> None:
        self.model, self.parameters, self.derivatives = model, parameters, derivatives
        self.lower, self.upper = model.support(*parameters)
        self.kernels: dict[str, Arrays] = {}
        self.total: Array = np.float64(0)

    def add_rows(self, x: Array, upper: Array, entry: Array, weights: Array) -> None:
        if upper is None and entry is None and weights is None:
            self.add("pdf", x, None)
            return
        upper = x if upper is None else upper
        _refuse(upper < x, "upper = {} is below x = {}", upper, x)
        censored = x < upper
        exact = ~censored
        if weights is not None:
            _refuse(weights < 0, "the weight {} of the row at x = {} is negative", weights, x)
            exact, censored = exact & (weights != 0), censored & (weights != 0)
        self.add("pdf", *_selected(exact, np.minimum(x, upper), weights))
        if entry is not None:
            _refuse(upper < entry, "a row ends at {}, before its entry = {}", upper, entry)
            x = np.maximum(x, entry)
            negated = -np.ones(x.shape) if weights is None else -weights
            self.add("sf", *_selected((exact | censored) & ~(entry <= self.lower), entry, negated))
        from_start, to_end = x <= self.lower, upper >= (np.inf if self.model.defective else self.upper)
        self.add("sf", *_selected(censored & to_end & ~from_start, x, weights))
        if (censored := censored & ~to_end).any():
            self.add("cdf", *_selected(censored & from_start, upper, weights))
            self.add_intervals(*_selected(censored & ~from_start, x, upper, weights))

    def kernel(self, name: str) -> Arrays:
        """A function that sums over a block, and one that turns those sums into terms."""
        if name not in self.kernels:
            self.kernels[name] = (
                self.model.rows[name](*self.parameters)
                if self.derivatives
                else (
                    lambda x, total, dot: (total(self.model.logs[name](x, *self.parameters) + 0 * x),),
                    lambda count, value: (value,),
                )
            )
        return self.kernels[name]

    def near_one(self, name: str) -> str | None:
        """The name of the kernel that takes a tail near 1 from the other tail, if one is needed."""
        return f"{name} near 1" if self.derivatives and f"{name} near 1" in self.model.rows else None

    def add(self, name: str, x: Array, weights: Array) -> None:
        """Add rows whose likelihood is their "pdf", "sf" or "cdf"."""
        if not x.size:
            return
        terms, count = self.summed(name, x, weights)
        reliable = np.isfinite(terms).all(axis=0) & self.lie_inside(x)
        if self.near_one(name):
            reliable &= np.abs(terms[0]) >= _FAR_FROM_ONE * np.abs(count)
        if not reliable.all():
            others = _Accumulator(
                self.model, [p[~reliable] if p.ndim else p for p in self.parameters], self.derivatives
            )
            others.add_row_by_row(name, x[~reliable], None if weights is None else weights[~reliable])
            terms[:, ~reliable] = others.total
        self.total = self.total + terms

    def add_row_by_row(self, name: str, x: Array, weights: Array) -> None:
        for start in range(0, x.shape[-1], self.model.block):
            rows, share = (c if c is None else c[..., start : start + self.model.block] for c in (x, weights))
            near = self.near_one(name)
            if near and (self.model.logs[name](rows, *self.parameters) > -3).all():
                terms, _ = self.summed(near, rows, share)
                if np.isfinite(terms).all() and np.all(self.lie_inside(rows)):
                    self.total = self.total + terms
                    continue
            self.add_terms(self.terms(name, rows), share)

    def lie_inside(self, x: Array) -> Array:
        """Whether all rows of each sample are inside the support."""
        if getattr(self.lower, "ndim", 0) or getattr(self.upper, "ndim", 0):
            return ((x > self.lower) & (x < self.upper)).all(axis=-1)
        return x.min() > self.lower and x.max() < self.upper

    def summed(self, name: str, x: Array, weights: Array) -> Arrays:
        """The sum of the rows' terms, and of their weights."""
        sums, combine = self.kernel(name)
        size = self.model.block
        found: Array = 0
        for start in range(0, x.shape[-1], size):
            rows = x[..., start : start + size]
            scale = (
                self.model.ones[: rows.shape[-1]] if weights is None else weights[..., start : start + size]
            )
            total, dot = _reductions(scale, weights is not None, x.ndim > 1)
            count = rows.shape[-1] if weights is None else scale.sum(axis=-1)
            found = found + _stacked([count, *sums(rows, total, dot)], x.shape[:-1])
        if x.ndim == 1:
            return _stacked(combine(*found), ()), found[0]
        return _stacked(combine(*found[..., None]), (len(x), 1))[..., 0], found[0]

    def terms(self, name: str, x: Array) -> Array:
        """The terms of each row, also at the ends of the support and beyond."""

        def by(kernel: str) -> Array:
            sums, combine = self.kernel(kernel)
            return _stacked(combine(1, *sums(x, np.positive, np.multiply)), x.shape)

        values, near = _log_values(self.model, name, x, self.parameters), self.near_one(name)
        if not self.derivatives:
            return values[None]
        is_near = values > -0.7
        if near and is_near.any():
            terms: Array = by(near) if is_near.all() else np.where(is_near, by(near), by(name))
        else:
            terms = by(name)
        if f"{name} at end" in self.model.rows and not (np.isfinite(terms).all() and np.all(x < self.upper)):
            # On a cure model's plateau, the baseline's derivatives may have overflowed.
            last = by(f"{name} at end")
            is_lost = ~np.isfinite(terms).all(axis=0) & (np.abs(values - last[0]) <= -1e-12 * values + 1e-16)
            terms = np.where(is_lost | (x >= self.upper), last, terms)
        terms[0] = values
        if not np.isfinite(terms).all():
            certain = (values == 0) & (name != "pdf")
            found = np.where(certain & np.isnan(terms[1:]), 0, terms[1:])
            terms[1:] = np.where(np.isfinite(values), found, np.nan)
        return terms

    def add_terms(self, terms: Array, weights: Array) -> None:
        weighted = terms if weights is None else np.where(weights == 0, 0, terms * weights)
        self.total = self.total + weighted.sum(axis=-1)

    def add_intervals(self, start: Array, end: Array, weights: Array) -> None:
        """Take the difference in the smaller tail. Where even that would cancel, integrate the density."""
        if not start.size:
            return

        def change(name: str) -> Arrays:
            before, after = (_log_values(self.model, name, x, self.parameters) for x in (start, end))
            return before, np.abs(after - before)

        (log_sf, sf_change), (_, cdf_change), (_, pdf_change) = change("sf"), change("cdf"), change("pdf")
        late, room = log_sf < -0.7, np.minimum(start - self.lower, self.upper - end)
        tail_change: Array = np.where(late, sf_change, cdf_change)
        narrow = (tail_change < 1e-3) & (pdf_change < 0.01) & (end - start < 0.01 * room)
        level = (np.maximum(sf_change, cdf_change) < 1e-3) & ~narrow & self.model.defective
        level &= end <= self.upper
        self.add_some(level, _Accumulator.add_on_plateau, start, end - start, weights)
        for name, side, ends in (("sf", late, (start, end)), ("cdf", ~late, (end, start))):
            self.add_some(side & ~(narrow | level), _Accumulator.add_difference, *ends, weights, name=name)
        self.add_some(narrow, _Accumulator.add_narrow, (start + end) / 2, (end - start) / 2, weights)

    def add_some(self, mask: Array, method: Kernel, *columns: Array, **options: str) -> None:
        """Add the chosen rows by a method. The samples of a batch that have none take no part."""
        has_some = mask.any(axis=-1)
        if has_some.all():
            method(self, *_selected(mask, *columns), **options)
        elif has_some.any():
            own = [p[has_some] if p.ndim else p for p in self.parameters]
            others = _Accumulator(self.model, own, self.derivatives)
            method(
                others, *_selected(*(c if c is None else c[has_some] for c in (mask, *columns))), **options
            )
            self.total = self.total + np.zeros((len(others.total), len(mask)))
            self.total[:, has_some] += others.total

    def add_difference(self, larger: Array, smaller: Array, weights: Array, name: str) -> None:
        self.add_terms(self.log_of_sum([self.terms(name, x) for x in (larger, smaller)], (1, -1)), weights)

    def add_narrow(self, middle: Array, half: Array, weights: Array) -> None:
        nodes = [self.terms("pdf", middle + node * half) for node in (0, -(0.6**0.5), 0.6**0.5)]
        self.add_terms(self.log_of_sum(nodes, (half * 8 / 9, half * 5 / 9, half * 5 / 9)), weights)

    def add_on_plateau(self, start: Array, width: Array, weights: Array) -> None:
        """Wide intervals in which both tails have levelled off, by the tanh-sinh rule."""
        steps = np.arange(-56, 57) / 16
        odds = np.exp(np.pi * np.sinh(steps))
        nodes = np.concatenate([start + width * each for each in odds / (1 + odds)], axis=-1)
        factors = [width * each for each in np.pi / 16 * np.cosh(steps) * odds / (1 + odds) ** 2]
        self.add_terms(
            self.log_of_sum(np.split(self.terms("pdf", nodes), len(steps), axis=-1), factors), weights
        )

    def log_of_sum(self, parts: Arrays, factors: Arrays) -> Array:
        """The terms of log(sum of factor * exp(part)), from the mean and covariance of the parts' scores."""
        k, lead = self.model.estimated if self.derivatives else 0, parts[0][0]
        pairs = list(zip(parts, factors, strict=True))
        scale = sum(factors) + sum(factor * np.expm1(part[0] - lead) for part, factor in pairs)
        shares = [factor * np.exp(part[0] - lead) / scale for part, factor in pairs]
        weighted = [(share, np.where(share == 0, 0, part)) for share, part in zip(shares, parts, strict=True)]
        terms = sum(share * part for share, part in weighted) + np.zeros(1)
        terms[0] = np.where(lead == -np.inf, lead, lead + np.log(scale))
        rows, columns = np.triu_indices(k)
        for share, part in weighted:
            apart = part[1 : 1 + k] - terms[1 : 1 + k]
            terms[1 + k :] += share * apart[rows] * apart[columns]
        return terms


def _reductions(scale: Array, is_weighted: bool, is_batch: bool) -> Arrays:
    """Functions that sum one array, and the product of two, over rows."""
    dot: Array = np.vecdot if is_batch else np.ndarray.dot
    total = (lambda a: dot(a, scale)) if is_batch else scale.dot
    return total, (lambda a, b: dot(a * scale, b)) if is_weighted else dot


def _stacked(values: Arrays, shape: tuple[int, ...]) -> Array:
    if not shape:
        return np.array(values, dtype=np.float64)
    result = np.empty((len(values), *shape))
    for place, value in enumerate(values):
        result[place] = value
    return result


def _selected(mask: Array, *columns: Array) -> Array:
    """The chosen rows of each column, the last of which is the weights.

    In a batch, samples with fewer chosen rows are filled up with another, at a weight of zero.
    """
    places = np.flatnonzero(mask)
    if places.size == mask.size:
        return columns
    if mask.ndim == 1 or not places.size:
        return [None if column is None else column.take(places) for column in columns]
    bounds = places.searchsorted(mask.shape[1] * np.arange(len(mask) + 1))[:, None]
    ranks = bounds[:-1] + np.arange(np.max(bounds[1:] - bounds[:-1]))
    real = ranks < bounds[1:]
    places = places.take(np.minimum(ranks, bounds[1:] - 1))
    weights = 1.0 if columns[-1] is None else columns[-1].take(places)
    return [*(column.take(places) for column in columns[:-1]), np.where(real, weights, 0.0)]


def _refuse(faults: Array, message: str, *columns: Array) -> None:
    if faults.any():
        raise ValueError(message.format(*(column[faults][0] for column in columns)))
