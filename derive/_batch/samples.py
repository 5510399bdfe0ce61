"""The record of many samples of one length."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from derive._samples.sample import Flags, Floats, Indices, Rows


@dataclass(frozen=True, eq=False)
class Samples:
    """A sample is a row of each array. The columns mean what they do to a generated `loglik`.

    `fixed` has the parameters that are held at another value for each sample.
    """

    lower: Floats
    upper: Floats | None = None
    entry: Floats | None = None
    weights: Floats | None = None
    fixed: Mapping[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def width(self) -> int:
        return self.lower.shape[1]

    @property
    def keywords(self) -> dict[str, Floats]:
        columns = {"upper": self.upper, "entry": self.entry, "weights": self.weights}
        return {name: column for name, column in columns.items() if column is not None}

    @property
    def ends(self) -> Floats:
        return self.lower if self.upper is None else self.upper

    @property
    def counted(self) -> Flags:
        return np.broadcast_to(True if self.weights is None else self.weights > 0, self.lower.shape)

    @property
    def sizes(self) -> Floats:
        return np.full(len(self), float(self.width)) if self.weights is None else self.weights.sum(1)

    def take(self, which: Indices | slice) -> Samples:
        columns = {name: column[which] for name, column in self.keywords.items()}
        fixed = {name: values[which] for name, values in self.fixed.items()}
        return Samples(self.lower[which], fixed=fixed, **columns)

    def single(self, which: int) -> Rows:
        entry = np.full(self.width, -np.inf) if self.entry is None else self.entry[which]
        weights = np.ones(self.width) if self.weights is None else self.weights[which]
        return Rows(np.maximum(self.lower[which], entry), self.ends[which], entry, weights)

    def outline(self) -> tuple[Floats, Floats]:
        """A low, a middle and a high time of each sample, and roughly the share that fails by each."""
        times = np.where(np.isfinite(self.ends), self.ends, self.lower)
        weights = np.broadcast_to(1.0 if self.weights is None else self.weights, times.shape)
        if not self.keywords:
            levels = (np.arange(self.width) + 0.5) / self.width
            places = [self.width // 10, self.width // 2, self.width - 1 - self.width // 10]
            return np.sort(times)[:, places], np.tile(levels[places], (len(self), 1))
        order = np.argsort(times)
        times, weights, failed = (np.take_along_axis(a, order, 1) for a in (times, weights, self.ends))
        at_risk = np.cumsum(weights[:, ::-1], 1)[:, ::-1]
        hazard = np.where(np.isfinite(failed), weights / (at_risk + 0.5), 0.0)
        shares = 1 - np.cumprod(1 - hazard, 1)
        marks = np.stack([(shares >= part * shares[:, -1:]).argmax(1) for part in (0.1, 0.5, 0.9)], 1)
        return np.take_along_axis(times, marks, 1), np.take_along_axis(shares, marks, 1)
