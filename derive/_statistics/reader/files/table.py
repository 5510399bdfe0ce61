"""Columns of cells, each with what its values alone show."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from derive._statistics.reader import vocabulary as v
from derive._statistics.reader.cells import dates
from derive._statistics.reader.cells.names import LIFETIME, Header
from derive._statistics.reader.cells.numbers import decimal_mark, is_missing, plain_numbers, stored
from derive._statistics.reader.cells.values import Amounts, amounts_of, written
from derive._statistics.reader.events import event_code
from derive._statistics.samples.reading import LineRole
from derive._statistics.samples.sample import Flags, Floats

_SAMPLED_CELLS = 1000
_MOST_CODES = 30
_MOST_PHRASES = 500
_MARK = re.compile(r"(?m)^[<>≤≥]|[+*]$")


class StoredNumbers(Sequence[str]):
    """An array seen as cells, so that a frame's numbers need not be turned into text and back."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, row: Any) -> Any:
        return StoredNumbers(self.values[row]) if isinstance(row, slice) else stored(self.values[row])

    def __iter__(self) -> Iterator[str]:
        return map(stored, self.values.tolist())


class DataColumn:
    """`lines` has the line of each cell. A file may hold `labels` for the codes, and a `description`."""

    def __init__(self, number: int, name: str, cells: Sequence[str], lines: Sequence[int]) -> None:
        self.number, self.header, self.cells, self.lines = number, Header(name), cells, lines
        self.labels: dict[str, str] = {}
        self.description = ""
        # What a frame declares: the levels in their order, or that the values are true and false.
        self.categories: list[str] = []
        self.is_boolean = False
        self._amounts: dict[str, Amounts] = {}

    @property
    def label(self) -> str:
        return repr(self.header.text[:80]) if self.header.text else f"column {self.number}"

    @cached_property
    def sampled(self) -> list[str]:
        """Cells that are not missing, from all over the column."""
        step = len(self.cells) // _SAMPLED_CELLS + 1
        found = [cell for cell in self.cells[::step] if cell[-1:].isdigit() or not is_missing(cell)]
        if len(found) < 20 and step > 1:
            found = [cell for cell in dict.fromkeys(self.cells) if not is_missing(cell)]
        return found[:_SAMPLED_CELLS]

    @cached_property
    def kind(self) -> str:
        """What most cells are: "number", "bin", "duration", "date" or "text"; or "empty"."""
        if not self.sampled:
            return "empty"
        if all(map(dates.is_compact_date, self.sampled)) and self.header.time_score < LIFETIME:
            return "date"
        if plain_numbers(self.sampled) is not None:
            return "number"
        kinds = Counter(
            "date" if dates.is_date(cell) else parts.kind if (parts := written(cell)) else "text"
            for cell in self.sampled
        )
        if 2 * kinds.pop("text", 0) > len(self.sampled):
            return "text"
        return "bin" if 3 * kinds["bin"] >= kinds.total() else kinds.most_common(1)[0][0]

    @property
    def holds_values(self) -> bool:
        return self.kind in ("number", "bin", "duration")

    @cached_property
    def _codes(self) -> dict[str, str]:
        distinct = np.unique(self.cells.values) if isinstance(self.cells, StoredNumbers) else None
        cells = dict.fromkeys(self.cells if distinct is None else StoredNumbers(distinct))
        return {cell: "" if is_missing(cell) else event_code(cell) for cell in cells}

    @cached_property
    def codes(self) -> list[str]:
        """The distinct values, with "" for a missing one. Empty if they are too many to be codes."""
        if len(set(self.sampled)) > (_MOST_PHRASES if self.kind == "text" else _MOST_CODES):
            return []
        return self.all_codes

    @property
    def all_codes(self) -> list[str]:
        return sorted(set(self._codes.values()))

    @cached_property
    def levels(self) -> list[str]:
        return [code for code in self.codes if code]

    def holds(self, codes: Sequence[str]) -> Flags:
        """Which rows have one of these codes."""
        cells = {cell for cell, code in self._codes.items() if code in codes} if codes else set()
        if not cells:
            return np.zeros(len(self.cells), bool)
        if isinstance(self.cells, StoredNumbers):
            is_blank = np.isnan(self.cells.values) & ("" in cells)
            return np.isin(self.cells.values, [float(cell) for cell in cells if cell]) | is_blank
        return np.fromiter(map(cells.__contains__, self.cells), bool, len(self.cells))

    @cached_property
    def _plain(self) -> Floats | None:
        cells = self.cells
        return cells.values if isinstance(cells, StoredNumbers) else plain_numbers(cells)

    def figures(self) -> Iterator[str]:
        """The numbers in the cells, as they are written."""
        if self._plain is not None:
            return iter(self.cells if self._has_points else ())
        every = filter(None, map(written, self.cells))
        # An amount in dollars or pounds has a decimal point.
        return (
            "0.5" if parts.unit in ("$", "£") and "," in figure[-4:-3] else figure
            for parts in every
            for figure in filter(None, (parts.figure, parts.end))
        )

    @cached_property
    def _has_points(self) -> bool:
        return not isinstance(self.cells, StoredNumbers) and any("." in cell for cell in self.cells)

    def amounts(self, decimal: str) -> Amounts:
        if self._plain is not None and (decimal == "." or not self._has_points):
            return Amounts(self._plain, self._plain)
        if decimal not in self._amounts:
            self._amounts[decimal] = amounts_of(self.cells, decimal)
        return self._amounts[decimal]

    @cached_property
    def likely(self) -> Amounts:
        """The amounts by the likelier decimal mark. They serve as evidence only."""
        return self.amounts(decimal_mark(self.figures(), "")[0])

    @property
    def numbers(self) -> Floats:
        """The likely number in each row, or nan."""
        return self.likely.low

    @cached_property
    def values(self) -> Floats:
        """The numbers that are finite."""
        is_finite = np.isfinite(self.numbers)
        return self.numbers if is_finite.all() else self.numbers[is_finite]

    @cached_property
    def is_whole(self) -> bool:
        return self.kind == "number" and self.values.size > 0 and bool((self.values % 1 == 0).all())

    @property
    def could_count(self) -> bool:
        return self.is_whole and not self.header.measures_time

    @cached_property
    def is_sparse(self) -> bool:
        """Whether most cells are blank."""
        return 2 * self.cells.count("") > len(self.cells)

    @property
    def has_digits(self) -> bool:
        """Whether some cells hold a number that is not part of a label such as A7."""
        return bool(re.search(r"(?<![\w-])\d", "\n".join(self.sampled)))

    @cached_property
    def has_marks(self) -> bool:
        """Whether some values have a mark of censoring."""
        return self.kind == "number" and bool(_MARK.search("\n".join(self.sampled)))

    @property
    def is_money(self) -> bool:
        return self.kind == "number" and self.likely.unit in v.CURRENCIES

    @cached_property
    def is_indicator(self) -> bool:
        return len(set(self.sampled)) <= 8 and bool(self.levels) and set(self.levels) <= {"0", "1"}

    @cached_property
    def is_running_number(self) -> bool:
        values = self.values if self.is_whole else np.empty(0)
        return len(values) == len(self.cells) > 2 and bool((np.diff(values) == 1).all())

    @cached_property
    def is_calendar(self) -> bool:
        """Whether it holds years, or numbers under the name of a date."""
        if self.kind != "number" or self.is_indicator or not self.values.size:
            return False
        in_range = self.values.min() >= 1800 and self.values.max() <= 2100
        is_year = in_range and self.header.has({"year", "yr", "jahr", "annee"})
        return is_year or self.header.has(v.DATE - {"dt"})


@dataclass(frozen=True)
class DataTable:
    """A message calls the whole by `name`, and a row by `source` and the number of its line."""

    name: str
    source: str
    columns: list[DataColumn]
    delimiter: str = ""
    lines: list[LineRole] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    could_be_run: bool = False

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def place(self, column: DataColumn, row: int) -> str:
        return f"{self.source} {column.lines[row]}"
