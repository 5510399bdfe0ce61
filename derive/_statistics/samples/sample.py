"""The record of rows of data, for one sample or many, which every fit, statistic and plot reads."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from derive._common.public import public
from derive._statistics.samples import moments
from derive._statistics.samples.covariates import Covariates
from derive._statistics.samples.reading import DataReading

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

COLUMNS = ("lower", "upper", "entry", "weights")


@public
@dataclass(frozen=True, eq=False)
class Sample:
    """Lifetimes, each between `lower` and `upper`: equal ends are exact, and an infinite end is censored.

    `entry` is the left-truncation time, or -inf. `weights` are frequencies. `reading` says how the data were
    understood, and `notes` say so in sentences. With a leading axis, the arrays hold a batch of samples.
    `exit`, if there is one, is the right-truncation time, or inf.
    """

    lower: Floats
    upper: Floats
    entry: Floats
    weights: Floats
    notes: tuple[str, ...] = ()
    _source: str = field(default="", repr=False)
    _lines: Indices | None = field(default=None, repr=False)
    reading: DataReading | None = field(default=None, repr=False)
    exit: Floats | None = None
    _covariates: Covariates | None = field(default=None, repr=False)
    # The design matrices of a regression side by side, as its search sees them.
    _design: Floats | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle names no private class."""
        return vars(self) | {"_covariates": self._covariates and vars(self._covariates)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        covariates = state.get("_covariates")
        vars(self).update(state, _covariates=covariates and Covariates(**covariates))

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def exact(self) -> Flags:
        """Which rows are observed failures."""
        return self.lower == self.upper

    @property
    def right(self) -> Flags:
        """Which rows are right-censored."""
        return np.isinf(self.upper)

    @cached_property
    def size(self) -> Any:
        """The number of units, which is the sum of the weights."""
        return self.weights.sum(-1)

    @cached_property
    def is_complete(self) -> bool:
        """Whether no row is censored."""
        return self.upper is self.lower or bool(self.exact.all())

    @cached_property
    def is_truncated(self) -> bool:
        """Whether any row has an entry time."""
        return bool(np.isfinite(_stored(self.entry)).any())

    @cached_property
    def times(self) -> Floats:
        """Every distinct finite time, in order."""
        times = self._all_times
        return np.unique(times[np.isfinite(times)])

    def moments(self) -> dict[str, float]:
        """The mean, standard deviation, skewness and kurtosis; nan if rows are censored or truncated."""
        if not self.is_complete or self.is_truncated or self.exit is not None:
            return dict.fromkeys(moments.NAMES, np.nan)
        return moments.moments(self.lower, self.weights)

    @cached_property
    def _extremes(self) -> tuple[Any, Any]:
        """The support of any model for these rows starts below the first, and ends above the second."""
        return self.upper.min(-1), self.lower.max(-1)

    @property
    def _all_times(self) -> Floats:
        """`lower`, followed along the last axis by the other columns that hold times of their own."""
        others = [self.upper] * (not (self.exact | self.right).all()) + [self.entry] * self.is_truncated
        return np.concatenate([self.lower, *others], -1)

    @cached_property
    def _keywords(self) -> tuple[str, ...]:
        """The columns that a generated `loglik` needs besides `lower`. The others would only slow it."""
        needed = (not self.is_complete, self.is_truncated, (_stored(self.weights) != 1).any())
        return tuple(name for name, is_needed in zip(COLUMNS[1:], needed, strict=True) if is_needed)

    def _take(self, rows: Any, weights: Floats | None = None) -> Sample:
        """Some rows of one sample, or some samples of a batch."""
        lower = self.lower[rows]
        upper, entry, own = (
            lower if column is self.lower else column[rows] if any(column.strides) else _stored(column)
            for column in (self.upper, self.entry, self.weights)
        )
        taken = sample_from(lower, upper, entry, own if weights is None else weights)
        if self.exit is None and self._covariates is None and self._design is None:
            return taken
        exit, design = (None if each is None else each[rows] for each in (self.exit, self._design))
        covariates = self._covariates and self._covariates.take(rows)
        return replace(taken, exit=exit, _covariates=covariates, _design=design)


def sample_from(lower: Floats, upper: Any = None, entry: Any = -np.inf, weights: Any = 1.0) -> Sample:
    """Of columns that broadcast to `lower`. One that holds a single number takes no memory."""
    upper, entry, weights = (
        column if np.shape(column) == lower.shape else np.broadcast_to(column, lower.shape)
        for column in (lower if upper is None else upper, entry, weights)
    )
    return Sample(lower, upper, entry, weights)


def _stored(column: Floats) -> Floats:
    """The one number of a column that was broadcast from it, or else the column."""
    return column if any(column.strides) or not column.size else np.asarray(column.flat[0])
