"""The record of how data were understood, which every fit carries and shows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from derive._common.errors import printable
from derive._common.public import public
from derive._common.records import plain

if TYPE_CHECKING:
    from derive._statistics.samples.sample import Sample

_LISTED = 8
_BLOCK = 2**15
_KINDS = {
    "failures": "{} failure{s}",
    "right_censored": "{} still running",
    "left_censored": "{} left-censored",
    "interval_censored": "{} interval-censored",
    "left_truncated": "{} with late entry",
}


@public
@dataclass(frozen=True)
class ColumnRole:
    """What a column was taken for.

    `number` counts from 1, and `name` is empty without a header. `codes` says what its values mean.
    """

    number: int
    name: str
    role: str
    evidence: str
    used: bool = False
    codes: str = ""

    @property
    def label(self) -> str:
        return repr(self.name) if self.name else f"column {self.number}"


@public
@dataclass(frozen=True)
class LineRole:
    """What some lines were taken for.

    The lines from `first` to `last`. `text` is that of a title, legend or note.
    """

    first: int
    last: int
    role: str
    text: str = ""


@public
@dataclass(frozen=True)
class DataReading:
    """The role of every column and line, and the number of units of each kind that they gave."""

    columns: tuple[ColumnRole, ...]
    counts: dict[str, float]
    lines: tuple[LineRole, ...] = ()
    unit: str | None = None
    remarks: tuple[str, ...] = ()

    @property
    def used(self) -> str:
        """Such as "'days' as lifetime, 'died' as state (1 = failure): 14 failures, 6 still running"."""
        roles = [
            f"{column.label} as {column.role}" + (f" ({column.codes})" if column.codes else "")
            for column in self.columns
            if column.used
        ]
        kinds = [
            _KINDS[kind].format(f"{count:,.10g}", s="" if count == 1 else "s")
            for kind, count in self.counts.items()
            if count
        ]
        return f"{', '.join(roles)}: {', '.join(kinds)}" + (f"; unit: {self.unit}" if self.unit else "")

    @property
    def sentences(self) -> tuple[str, ...]:
        passed = [
            f"{column.label} ({column.role})"
            for column in self.columns
            if not column.used and column.role != "empty"
        ]
        lines = []
        # The lines of a title count as one. Other lines may have rows of data between them.
        for _, group in groupby(self.lines, lambda line: line.role == "title" or line):
            role, first, last = (run := list(group))[0].role, run[0].first, run[-1].last
            if role not in ("data", "header", "legend", "rule", "other sheet"):
                lines.append(
                    f"line {first} ({role})" if first == last else f"lines {first} to {last} ({role})"
                )
        passed_over = [f"Passed over {listed([*passed, *lines])}."] if passed or lines else []
        return tuple(map(printable, (f"Read {self.used}.", *passed_over, *self.remarks)))

    def to_dict(self) -> dict[str, Any]:
        return {"summary": " ".join(self.sentences), **plain(asdict(self))}

    def __str__(self) -> str:
        first, *others = self.sentences
        return f"{first}\n{' '.join(others)}".rstrip()


def listed(items: Iterable[str]) -> str:
    every = list(items)
    more = f" and {len(every) - _LISTED:,} more" if len(every) > _LISTED else ""
    return ", ".join(every[:_LISTED]) + more


def unit_counts(sample: Sample, start: float | None = None) -> dict[str, float]:
    """The number of units of each kind, in one sample or a batch. Blocks keep the masks small.

    `start` is where the model's lifetimes begin. Without a model, 0 and -inf are both taken for that.
    """
    if not sample._keywords:
        return dict.fromkeys(_KINDS, 0) | {"failures": sample.lower.size}
    lower, upper, entry, weights = sample.lower, sample.upper, sample.entry, sample.weights
    totals, step = np.zeros(len(_KINDS)), max(1, _BLOCK // lower[:1].size) if len(lower) else 1
    for block in (slice(first, first + step) for first in range(0, len(lower), step)):
        starts, ends = lower[block], upper[block]
        exact, right = starts == ends, np.isposinf(ends)
        from_start, from_birth = (
            (each == 0) | np.isinf(each) if start is None else each <= start
            for each in (starts, entry[block])
        )
        kinds = (exact, right, ~(exact | right) & from_start, ~(exact | right | from_start), ~from_birth)
        totals += [weights[block].sum(where=kind) if kind.any() else 0 for kind in kinds]
    return {kind: int(n) if n.is_integer() else n for kind, n in zip(_KINDS, totals.tolist(), strict=True)}


def argument_reading(names: list[str], sample: Sample, unit: str | None, masked: int = 0) -> DataReading:
    """Of the arguments of a Python call, whose names are their roles."""
    roles = {"event": "state", "upper": "upper end", "entry": "entry", "weights": "count", "exit": "exit"}
    first = "lower end" if "upper" in names else "lifetime"
    columns = (
        ColumnRole(number, name, roles.get(name, first), "the call", True)
        for number, name in enumerate(names, 1)
    )
    remarks = (f"{masked:,} masked value(s) are left out.",) if masked else ()
    return DataReading(tuple(columns), unit_counts(sample), (), unit, remarks)
