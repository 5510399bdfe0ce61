"""Decide which column plays which role."""

from collections.abc import Mapping
from typing import TypeAlias

from derive._errors import InputError, did_you_mean
from derive._samples.events import event_flag
from derive._samples.files.layout import Layout, is_counter, numeric_columns
from derive._samples.files.names import key, role_of

ColumnName: TypeAlias = str | int | None

_DOUBTS = {
    "event": "If it marks censoring, say which value is a failure, as in --event {0} --observed 0",
    "entry": "If it holds left-truncation times, pass --entry {0}",
    "weights": "If it holds frequencies, pass --weights {0}",
}


class Columns:
    """`roles` maps time (or lower and upper), event, entry and weights to positions."""

    def __init__(self, layout: Layout, chosen: Mapping[str, ColumnName], file: str) -> None:
        self.header, self.body = layout
        self.file = file
        self.width = len(self.body.rows[0])
        self.asked = {role: name for role, name in chosen.items() if name is not None}
        if {"time", "event"} & self._wanted() and {"lower", "upper"} & self._wanted():
            raise InputError("Choose --time and --event, or --lower and --upper, but not both kinds.")
        self.roles = {role: self._position(self.asked[role]) for role in self._wanted()}
        if len(set(self.roles.values())) < len(self.roles):
            raise InputError(f"{file}: one column cannot play two roles. Check the column options.")
        self._recognise()
        self._find_times()
        self._refuse_doubtful()

    def label(self, j: int) -> str:
        return repr(self.header[j]) if self.header and self.header[j] else f"column {j + 1}"

    def cells(self, j: int) -> list[str]:
        return [row[j] for row in self.body.rows]

    def unused(self) -> list[int]:
        return [
            j
            for j in range(self.width)
            if j not in self.roles.values() and any(row[j] for row in self.body.rows)
        ]

    def _wanted(self) -> set[str]:
        return {role for role, name in self.asked.items() if str(name).lower() != "none"}

    def _option(self, j: int) -> str:
        """How to name the column on a command line."""
        name = self.header[j] if self.header else ""
        return name if name.isidentifier() and self.header and self.header.count(name) == 1 else str(j + 1)

    def _position(self, name: ColumnName) -> int:
        header = self.header or []
        found = [j for j, cell in enumerate(header) if cell == name]
        found = found or [
            j for j, cell in enumerate(header) if isinstance(name, str) and key(cell) == key(name)
        ]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{self.file}: {len(found)} columns are called {name!r}. Choose one by its number."
            )
        if str(name).isdecimal() and 1 <= int(str(name)) <= self.width:
            return int(str(name)) - 1
        there = (
            f" There are: {', '.join(header)}." if header else f" The columns are numbered 1 to {self.width}."
        )
        raise InputError(
            f"{self.file}: there is no column {name!r}.{did_you_mean(str(name), header) or there}"
        )

    def _named(self, role: str) -> list[int]:
        return [
            j
            for j, cell in enumerate(self.header or [])
            if role_of(cell) == role and j not in self.roles.values()
        ]

    def _recognise(self) -> None:
        if sum(map(bool, self.header or [])) < 2 and not self._named("upper") + self._named("lower"):
            return  # A lone column holds the lifetimes, whatever it is called.
        if self._wanted() & {"time", "event", "lower", "upper"}:
            intervals = bool(self._wanted() & {"lower", "upper"})
        else:
            intervals = bool(self._named("upper") or (self._named("lower") and not self._named("time")))
        for role in (*(("lower", "upper") if intervals else ("time", "event")), "entry", "weights"):
            found = (
                []
                if role in self.asked
                else self._named(role) or (self._named("time") if role == "lower" else [])
            )
            if len(found) > 1:
                raise InputError(
                    f"{self.file}: {' and '.join(map(self.label, found))} could each be the {role} column. "
                    f"Choose one, as in --{role} {self._option(found[0])}."
                )
            if found:
                self.roles[role] = found[0]
        if intervals and not self.roles.keys() >= {"lower", "upper"}:
            raise InputError(f"{self.file}: intervals need two columns. Name them with --lower and --upper.")

    def _spare_numeric(self) -> list[int]:
        """Numeric columns without a role, other than those that number or name the rows."""
        spare = [j for j in numeric_columns(self.body.rows) if j not in self.roles.values()]
        periods = [] if "time" in self.roles else self._named("period")
        counters = [j for j in spare if self.header and j not in periods and is_counter(self.cells(j))]
        labels = self._named("label") + counters
        return [j for j in spare if j not in labels] or (spare if "time" not in self.roles else [])

    def _indicators(self) -> list[int]:
        return [j for j in self.unused() if all(event_flag(row[j]) is not None for row in self.body.rows)]

    def _find_times(self) -> None:
        if "lower" in self.roles:
            return
        if self.header is None and "event" not in self.asked and len(self.unused()) + len(self.roles) == 2:
            for j in self._indicators():
                if j > self.unused()[0] or "time" in self.roles:
                    self.roles["event"] = j
        if "time" in self.asked and "time" in self.roles:
            return
        spare = self._spare_numeric()
        if "time" not in self.roles:
            spare = spare or (self.unused() if len(self.unused()) == 1 else [])
            if not spare:
                raise InputError(
                    f"{self.file}: no column holds numbers. Name the lifetimes' with --time COLUMN."
                )
            self.roles["time"] = spare.pop(0)
        elif "event" in self.roles or any(self._named(f"maybe {role}") for role in _DOUBTS):
            return  # The rest are covariates, or get a more exact question.
        if spare:
            both = sorted([self.roles["time"], *spare])
            commas = (
                " If the commas are decimal commas, pass --decimal ,."
                if self.body.delimiter == "," and self.width == 2
                else ""
            )
            run = (
                " If they are all one run of numbers, pass --run."
                if self.header is None or len(both) > 2
                else ""
            )
            raise InputError(
                f"{self.file}: there are several numeric columns: {', '.join(map(self.label, both))}. Choose "
                f"the lifetimes with --time COLUMN, as in --time {self._option(self.roles['time'])}, and any "
                f"others with --event, --lower, --upper, --entry or --weights.{commas}{run}"
            )

    def _refuse_doubtful(self) -> None:
        for role, advice in _DOUBTS.items():
            if role in self.roles or role in self.asked or (role == "event" and "lower" in self.roles):
                continue
            suspects = self._named(f"maybe {role}")
            if role == "event" and "time" not in self.asked:
                suspects += self._indicators()
            if suspects:
                raise InputError(
                    f"{self.file}: the role of {self.label(suspects[0])} is not clear. "
                    f"{advice.format(self._option(suspects[0]))}; to leave it out, pass --{role} none."
                )
