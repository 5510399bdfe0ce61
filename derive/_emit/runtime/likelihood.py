"""Sum log-likelihood, score and Hessian over rows of every kind, block by block."""

import numpy as np

from derive._emit.runtime.model import _checked, _Formulas
from derive._emit.runtime.pointwise import _log_values
from derive._emit.runtime.types import Array, Arrays


def _likelihood(model: _Formulas, values: Arrays, columns: Arrays, slopes: bool) -> Array:
    """`columns` is x, upper, entry and weights. Gives the log-likelihood, or with `slopes` all three."""
    parameters = _checked(model, values)
    columns = [None if column is None else np.asarray(column) for column in columns]
    given = [column.shape for column in columns if column is not None]
    *batch, n = np.broadcast_shapes((1,), *given, *((*p.shape, 1) for p in parameters if p.ndim))
    count, k = int(np.prod(batch)) if batch else 1, model.estimated if slopes else 0
    totals = np.empty((1 + k * (k + 3) // 2, count))
    # A batch also works on its parameters in each step, which larger steps spread over more rows.
    shape, step = ((count, n), max(1, 4 * model.block // max(n, 1))) if batch else ((n,), 1)
    columns = [
        c if c is None or c.shape == shape else np.broadcast_to(c, (*batch, n)).reshape(shape)
        for c in columns
    ]
    parameters = [np.broadcast_to(p, batch).reshape(-1, 1) if p.ndim else p for p in parameters]
    with np.errstate(all="ignore"):
        for first in range(0, count, step):
            samples = slice(first, first + step)
            tally = _Tally(model, [p[samples] if p.ndim else p for p in parameters], slopes)
            for start in range(0, n, model.block):
                block = (samples, slice(start, start + model.block))[-len(shape) :]
                tally.add_block(
                    *(c if c is None else c[block].astype(np.float64, copy=False) for c in columns)
                )
            totals[:, samples] = tally.totals(len(totals))
    totals = totals.T.reshape(*batch, len(totals))
    if not slopes:
        return totals[..., 0][()]
    place = [
        [1 + k + min(i, j) * (2 * k - 1 - min(i, j)) // 2 + max(i, j) for j in range(k)] for i in range(k)
    ]
    return totals[..., 0][()], totals[..., 1 : 1 + k], totals[..., np.array(place, dtype=int).reshape(k, k)]


class _Tally:
    """Running sums for one sample, or for several along the first axis.

    A row's terms are its log-likelihood, its score and its Hessian's upper triangle, along a new first axis.
    """

    def __init__(self, model: _Formulas, parameters: Arrays, slopes: bool) -> None:
        self.model, self.parameters, self.slopes = model, parameters, slopes
        self.lower, self.upper = model.support(*parameters)
        self.kernels: dict[str, Arrays] = {}
        self.sums: dict[str, Array] = {}
        self.finished: list[Array] = []

    def totals(self, count: int) -> Array:
        found = [_stacked(self.kernels[name][1](*sums), sums[0].shape) for name, sums in self.sums.items()]
        return sum(terms.reshape(count, -1) for terms in found + self.finished)

    def add_block(self, x: Array, upper: Array, entry: Array, weights: Array) -> None:
        if upper is None and entry is None and weights is None:
            self.add("pdf", x, None)
            return
        upper = x if upper is None else upper
        _refuse(upper < x, "upper = {} is below x = {}", upper, x)
        live = np.True_
        if weights is not None:
            _refuse(weights < 0, "the weight {} of the row at x = {} is negative", weights, x)
            live = weights != 0
        censored = x < upper
        self.add("pdf", *_selected(live & ~censored, np.minimum(x, upper), weights))
        if entry is not None:
            _refuse(upper < entry, "a row ends at {}, before its entry = {}", upper, entry)
            x = np.maximum(x, entry)
            negated = -np.ones(x.shape) if weights is None else -weights
            self.add("sf", *_selected(live & ~(entry <= self.lower), entry, negated))
        from_start, to_end, censored = x <= self.lower, upper >= self.upper, live & censored
        self.add("sf", *_selected(censored & to_end & ~from_start, x, weights))
        self.add("cdf", *_selected(censored & from_start & ~to_end, upper, weights))
        self.add_intervals(*_selected(censored & ~(from_start | to_end), x, upper, weights))

    def kernel(self, name: str) -> Arrays:
        """A function that sums over a block, and one that turns those sums into terms."""
        if name not in self.kernels:
            log = self.model.logs[name]
            plain = (
                lambda x, total, dot: (total(log(x, *self.parameters) + 0 * x),),
                lambda n, value: (value,),
            )
            self.kernels[name] = self.model.rows[name](*self.parameters) if self.slopes else plain
        return self.kernels[name]

    def add(self, name: str, x: Array, weights: Array) -> None:
        """Add rows that count by their "pdf", "sf" or "cdf"."""
        if not x.size:
            return
        scale = self.model.ones[: x.shape[-1]] if weights is None else weights

        def dot(a: Array, b: Array) -> Array:
            return np.vecdot(a if weights is None else a * weights, b)

        sums = self.kernel(name)[0](x, lambda a: np.vecdot(a, scale), dot)
        sums = _stacked([scale.sum(axis=-1), *sums], x.shape[:-1])
        sums = sums[..., None] if x.ndim > 1 else sums
        lowest, highest = (x, x) if np.ndim(self.lower) or np.ndim(self.upper) else (x.min(), x.max())
        if np.isfinite(sums).all() and ((lowest > self.lower) & (highest < self.upper)).all():
            self.sums[name] = self.sums.get(name, 0) + sums
        else:
            self.add_terms(self.terms(name, x), weights)

    def terms(self, name: str, x: Array) -> Array:
        """The terms of each row, also at the ends of the support and beyond."""
        sums, combine = self.kernel(name)
        terms = _stacked(combine(1, *sums(x, np.positive, np.multiply)), x.shape)
        terms[0] = _log_values(self.model, name, x, self.parameters)
        certain = (terms[0] == 0) & (name != "pdf")
        terms[1:] = np.where(
            np.isfinite(terms[0]), np.where(certain & np.isnan(terms[1:]), 0, terms[1:]), np.nan
        )
        return terms

    def add_terms(self, terms: Array, weights: Array) -> None:
        weighted = terms if weights is None else np.where(weights == 0, 0, terms * weights)
        self.finished = [sum(self.finished, weighted.sum(axis=-1))]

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
        for name, side, ends in (("sf", late, (start, end)), ("cdf", ~late, (end, start))):
            larger, smaller, share = _selected(side & ~narrow, *ends, weights)
            if larger.size:
                self.add_terms(
                    self.log_of_sum([self.terms(name, x) for x in (larger, smaller)], (1, -1)), share
                )
        middle, half, share = _selected(narrow, (start + end) / 2, (end - start) / 2, weights)
        if middle.size:
            nodes = [self.terms("pdf", middle + node * half) for node in (0, -(0.6**0.5), 0.6**0.5)]
            self.add_terms(self.log_of_sum(nodes, (half * 8 / 9, half * 5 / 9, half * 5 / 9)), share)

    def log_of_sum(self, parts: Arrays, factors: Arrays) -> Array:
        """The terms of log(sum of factor * exp(part)): the mean of the parts' slopes, and their spread."""
        k, lead = self.model.estimated if self.slopes else 0, parts[0][0]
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


def _stacked(values: Arrays, shape: tuple[int, ...]) -> Array:
    if not shape:
        return np.array(values, dtype=np.float64)
    result = np.empty((len(values), *shape))
    for place, value in enumerate(values):
        result[place] = value
    return result


def _selected(mask: Array, *columns: Array) -> Array:
    """The chosen rows of each column, the last of which is the weights.

    In a batch, samples with fewer chosen rows are filled up with their first, at a weight of zero.
    """
    if mask.all():
        return columns
    if mask.ndim == 1 or not mask.any():
        places = np.flatnonzero(mask)
        return [None if column is None else column.take(places) for column in columns]
    counts = mask.sum(axis=1, keepdims=True)
    order = np.argsort(~mask, axis=1, kind="stable")[:, : counts.max()]
    real = np.arange(counts.max()) < counts
    places = np.where(real, order, order[:, :1]) + mask.shape[1] * np.arange(len(mask))[:, None]
    weights = 1.0 if columns[-1] is None else columns[-1].take(places)
    return [*(column.take(places) for column in columns[:-1]), np.where(real, weights, 0.0)]


def _refuse(faults: Array, message: str, *columns: Array) -> None:
    if faults.any():
        raise ValueError(message.format(*(column[faults][0] for column in columns)))
