"""The columns that formulas use, for the rows of a sample or for new ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from derive._common.errors import printable


@dataclass(frozen=True, eq=False)
class Covariates:
    """Each column holds floats, or text as objects, and none has a gap. `lines` are the rows' in `source`."""

    columns: dict[str, np.ndarray]
    source: str
    lines: np.ndarray
    # The order of the levels of each column for which a frame has declared one.
    orders: dict[str, Sequence[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Any) -> Covariates:
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def place(self, row: int) -> str:
        return f"{self.source} {self.lines[row]}"

    def levels(self, name: str) -> np.ndarray:
        """A column's distinct values, in order."""
        if (values := self.columns[name]).dtype.kind == "f":
            return np.unique(values)
        ranks = {level: rank for rank, level in enumerate(self.orders.get(name, ()))}
        return np.array(
            sorted(set(values), key=lambda level: (ranks.get(level, len(ranks)), level)), dtype=object
        )

    def groups(self, names: Sequence[str]) -> np.ndarray:
        """For each row, the number of its combination of these columns' values."""
        found = np.zeros(len(self), dtype=np.intp)
        for name in names:
            levels = np.sort(self.levels(name))
            codes = np.searchsorted(levels, self.columns[name])
            found = np.unique(found * len(levels) + codes, return_inverse=True)[1]
        return found


def label(value: Any) -> str:
    """A value of a covariate, as text."""
    return printable(value) if isinstance(value, str) else f"{value:.15g}"
