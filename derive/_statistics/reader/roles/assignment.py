"""The roles that columns have so far, and the evidence for each."""

import re
from collections import Counter
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from derive._common.errors import InputError, did_you_mean
from derive._statistics.reader import vocabulary as v
from derive._statistics.reader.cells.names import key
from derive._statistics.reader.covariates import covariate_columns
from derive._statistics.reader.files.table import DataColumn, DataTable
from derive._statistics.reader.options import ColumnName, OptionValues, Question, ReadOptions, flag, is_none
from derive._statistics.samples.reading import ColumnRole, LineRole, listed
from derive._statistics.samples.sample import Floats

_WIDE = 200
_LABEL_WORDS = v.NUMBER | {"id", "serial", "sn", "code", "unnamed", "index", "ref", "key", "rank", "order"}
_TITLES = {
    "time": "lifetime",
    "lower": "lower end",
    "upper": "upper end",
    "until": "end of observation",
    "event": "state",
    "weights": "count",
    "at_risk": "number at risk",
    "limit": "detection limit",
    "units": "unit",
    "start_clock": "time of day",
    "end_clock": "time of day",
}
_CONFLICTS = (
    ("time", "lower", "upper"),
    *product(("start", "end"), ("time", "lower", "upper", "failures", "suspensions", "at_risk")),
    *product(("failures", "suspensions", "at_risk"), ["event"]),
)


class Assignment:
    """`parts` has the columns that the sample is made of, by the name of their option.

    `spare` are those that have no role yet, and `texts` the lines that could hold a legend.
    """

    def __init__(self, table: DataTable, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.parts: dict[str, DataColumn] = {}
        self.roles: dict[DataColumn, ColumnRole] = {}
        self.spare = [column for column in table.columns if column.kind != "empty"]
        self.remarks = list(table.remarks)
        self.texts: list[LineRole] = []
        self.legend_lines: set[LineRole] = set()
        for parts in _CONFLICTS:
            if options.columns.keys() >= set(parts):
                raise InputError(f"{table.name}: {' and '.join(map(flag, parts))} do not go together.")
        for part, name in options.columns.items():
            if (column := self.called(name)) in self.roles:
                raise InputError(f"{table.name}: one column cannot play two roles. Check the column options.")
            self.take(part, column, f"{flag(part)} names it")
        for column in covariate_columns(table, options):
            role = "cluster" if column.header.text == options.cluster else "covariate"
            if column not in self.roles:
                self.explain(column, role, f"--{'formula' if role == 'covariate' else role} names it", True)
            elif not any(self.parts.get(part) is column for part in ("entry", "exit", "start", "weights")):
                raise InputError(
                    f"{table.name}: {column.label} is the {self.roles[column].role}, so it cannot be a "
                    f"{role} "
                    'too. A formula has a parameter on its left, as in "scale ~ age".'
                )

    def take(self, part: str, column: DataColumn, evidence: str) -> None:
        self.parts[part] = column
        self.explain(column, _TITLES.get(part, part), evidence, used=True)

    def explain(self, column: DataColumn, role: str, evidence: str, used: bool = False) -> None:
        """Record why a column is used, or why it cannot change the answer."""
        self.roles[column] = ColumnRole(column.number, column.header.text, role, evidence, used)
        self.spare = [other for other in self.spare if other is not column]

    def describe_codes(self, column: DataColumn, codes: str) -> None:
        self.roles[column] = replace(self.roles[column], codes=codes)

    def is_open(self, part: str) -> bool:
        """Whether neither the user nor an earlier step has settled this part."""
        return part not in self.parts and getattr(self.options, part) is None

    def is_next(self, column: DataColumn) -> bool:
        return any(abs(column.number - used.number) == 1 for used in self.parts.values())

    def stands_out(self, column: DataColumn) -> bool:
        """In a very wide table, values alone would make some column suspect by chance."""
        return len(self.table.columns) <= _WIDE or column.header.is_familiar or self.is_next(column)

    @property
    def lifetime_column(self) -> DataColumn:
        order = ("time", "upper", "end", "failures", "suspensions")
        return next(self.parts[part] for part in order if part in self.parts)

    @property
    def has_survivors_only(self) -> bool:
        """Whether the failures are known only from the fall in the number at risk."""
        return "at_risk" in self.parts and not self.parts.keys() & {"failures", "weights"}

    @property
    def likely_times(self) -> Floats | None:
        """The time of each row, as evidence; None where the rows have no one time."""
        ends = [self.parts[part].numbers for part in ("time", "upper", "lower") if part in self.parts]
        if len(ends) > 1:
            return np.where(np.isfinite(ends[0]), ends[0], ends[1])
        return ends[0] if ends else None

    def question(self, cause: str, *answers: OptionValues, place: str = "") -> Question:
        """An answer may hold columns, which become their names."""
        named = ({part: self._name(value) for part, value in answer.items()} for answer in answers)
        return Question(f"{place or self.table.name}: {cause}", *named)

    def _name(self, value: object) -> object:
        if not isinstance(value, DataColumn):
            return value
        text = value.header.text
        is_simple = text.isprintable() and re.fullmatch(r"[^'-][^']{0,29}", text) and not is_none(text)
        return text if is_simple and self._header_counts[text] == 1 else str(value.number)

    @cached_property
    def _header_counts(self) -> Counter[str]:
        return Counter(column.header.text for column in self.table.columns)

    def called(self, name: ColumnName) -> DataColumn:
        columns, file = self.table.columns, self.table.name
        found = [column for column in columns if column.header.text == name]
        if not found and isinstance(name, str) and key(name):
            found = [column for column in columns if key(column.header.text) == key(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{file}: {len(found)} columns are called {name!r}. Choose one by its number.")
        if str(name).isdecimal() and 1 <= int(str(name)) <= len(columns):
            return columns[int(str(name)) - 1]
        names = [column.header.text for column in columns if column.header.text]
        there = f" There are: {', '.join(names)}." if names else f" They are numbered 1 to {len(columns)}."
        raise InputError(f"{file}: there is no column {name!r}.{did_you_mean(str(name), names) or there}")

    def identifies_rows(self, column: DataColumn) -> str:
        """The evidence that a column only numbers or names the rows; empty if there is none."""
        return self._identifiers.get(column, "")

    @cached_property
    def has_unit_names(self) -> bool:
        """Whether an identifier shows that each row is one unit. Any table may have a running number."""
        return any(column.header.has({"id", "serial", "patient", "subject"}) for column in self._identifiers)

    @cached_property
    def _identifiers(self) -> dict[DataColumn, str]:
        return {column: why for column in self.table.columns if (why := self._identifier_evidence(column))}

    def _identifier_evidence(self, column: DataColumn) -> str:
        header, levels, size = column.header, len(set(column.sampled)), len(column.sampled)
        if column.kind in ("date", "duration") or (column.is_indicator and len(column.cells) > 2):
            return ""
        are_labels, is_first = column.kind == "text" or column.is_whole, levels == size and column.number == 1
        is_varied = 3 * levels > size or header.has({"id", "serial"})
        # Numbers under "policy limit" or "patient delay" are a fact about the thing, and not its label.
        is_fact = column.kind == "number" and header.words - v.IDENTIFIER and not header.has(_LABEL_WORDS)
        if header.is_identifier and is_varied and (are_labels or header.has({"id"})) and not is_fact:
            could_count = header.words <= v.NUMBER | {"unit", "item"} and column.kind != "text"
            if not could_count or is_first or (np.diff(column.values) > 0).mean() > 0.8:
                return "its name"
        if levels == size and column.is_whole and re.fullmatch(r"(?i)[a-z]+(id|no|nr|num)", header.text):
            return "its name"
        if column.is_running_number and not header.time_score and not header.has(v.COUNT, v.FAILURE, {"age"}):
            return "it is a running number"
        is_unnamed = not header.text and any(self._header_counts)
        return "it holds the names of the rows" if is_first and is_unnamed and are_labels else ""


def labels(columns: list[DataColumn]) -> str:
    names = [column.label for column in columns]
    return f"{listed(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
