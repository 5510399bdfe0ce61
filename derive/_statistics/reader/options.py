"""What a user can say about a file, and the question that is asked where that is not enough."""

from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from derive._common.errors import InputError
from derive._statistics.reader.vocabulary import SECONDS

ColumnName: TypeAlias = str | int | None
# Values for some fields of ReadOptions.
OptionValues: TypeAlias = dict[str, Any]

COLUMN_OPTIONS = [
    "time",
    "lower",
    "upper",
    "start",
    "end",
    "failures",
    "suspensions",
    "at_risk",
    "event",
    "entry",
    "exit",
    "weights",
]
CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "unit": tuple(SECONDS),
    "bin_gaps": ("up", "down", "keep"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_data`."""

    time: ColumnName = None
    lower: ColumnName = None
    upper: ColumnName = None
    start: ColumnName = None
    end: ColumnName = None
    until: ColumnName = None
    failures: ColumnName = None
    suspensions: ColumnName = None
    at_risk: ColumnName = None
    entry: ColumnName = None
    exit: ColumnName = None
    weights: ColumnName = None
    event: ColumnName = None
    observed: tuple[str, ...] = ()
    right_censored: tuple[str, ...] = ()
    left_censored: tuple[str, ...] = ()
    missing: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    unit: str | None = None
    bin_gaps: str | None = None
    sheet: str | None = None
    first_line: int | None = None
    run: bool = False
    current_status: bool = False
    drop_missing: bool = False
    formulas: tuple[str, ...] = ()
    cluster: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} is one of {', '.join(map(repr, choices))}, not {value!r}.")
        if not isinstance(self.first_line, int | None):
            raise InputError(f"first_line is the number of a line, not {self.first_line!r}.")

    @property
    def given(self) -> OptionValues:
        return {each.name: it for each in fields(self) if (it := getattr(self, each.name)) != each.default}

    @property
    def columns(self) -> OptionValues:
        """The roles for which a column is named."""
        named = ((role, getattr(self, role)) for role in COLUMN_OPTIONS)
        return {role: name for role, name in named if name is not None and not is_none(name)}

    @property
    def names_codes(self) -> bool:
        return bool(self.observed or self.right_censored or self.left_censored)


def is_none(name: ColumnName) -> bool:
    return isinstance(name, str) and name.lower() == "none"


def flag(name: str) -> str:
    """The option of the command line that stands for a keyword."""
    return "--formula" if name == "formulas" else f"--{name.replace('_', '-')}"


class Question(InputError):
    """The data can be read in several ways. The answers are untried, and no user sees them as they are."""

    def __init__(self, cause: str, *answers: OptionValues) -> None:
        super().__init__(cause)
        self.answers = answers
