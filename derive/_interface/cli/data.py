"""The options that say how to read a data file."""

from __future__ import annotations

import argparse
import shlex
import textwrap
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from derive._statistics.reader.options import CHOICES, OptionValues, ReadOptions, flag

if TYPE_CHECKING:
    from derive._statistics.samples.sample import Sample

FILE_HELP = "a CSV, TSV, text, xlsx, Stata or SPSS file; - for standard input"

_COLUMNS = {
    "time": "the lifetimes",
    "event": "the state: 1 for an observed failure, 0 for a right-censored row",
    "lower": "the lower ends of intervals; empty for a left-censored row",
    "upper": "their upper ends; empty for a right-censored row",
    "entry": "left-truncation times",
    "exit": "right-truncation times: a row was only seen because it failed by then",
    "weights": "frequencies",
    "start": "the dates or readings at which the lifetimes start",
    "end": "those at which they end",
    "until": "the time or date at which observation ended; also a column of them",
    "failures": "a list of failure times; beside --time, the number of failures",
    "suspensions": "the same for units that had not failed",
    "at_risk": "the number of units at risk, or inspected, at each time",
}
_CODES = {
    "observed": "the event value or mark that means a failure",
    "right_censored": "the one that means a unit still running",
    "left_censored": "the one that means a value below the one given",
}
_CHOICES = {
    "decimal": "the decimal mark",
    "date_order": "the order of day, month and year",
    "unit": "convert dates and durations to this unit",
    "bin_gaps": "stretch bins such as 0-9, 10-19 over their gaps",
}
_USUAL = {"--time", "--event", "--lower", "--upper", "--entry", "--exit", "--weights"}
# `run` is taken: it holds the function of the subcommand.
_DESTINATIONS = {each.name: each.name for each in fields(ReadOptions)} | {"run": "as_run"}


def add_data(parser: argparse.ArgumentParser, covariates: bool = False, in_full: bool = False) -> None:
    """Unless `in_full`, the help explains only the usual options, and names the others."""
    group = parser.add_argument_group("data")
    others: list[str] = []

    def add(option: str, help: str, **settings: Any) -> None:
        others.extend([] if in_full or option in _USUAL else [option])
        group.add_argument(
            option, help=help if in_full or option in _USUAL else argparse.SUPPRESS, **settings
        )

    for role, meaning in _COLUMNS.items():
        add(flag(role), meaning, metavar="COLUMN")
    for name, meaning in _CODES.items():
        add(flag(name), meaning, action="append", metavar="VALUE")
    for name, meaning in _CHOICES.items():
        add(flag(name), meaning, choices=CHOICES[name], metavar="|".join(CHOICES[name]))
    add("--missing", "a number that stands for a missing time, or none", metavar="VALUE")
    add("--sheet", "the sheet of a workbook", metavar="NAME")
    add("--first-line", "the line on which the data start", type=int, metavar="N")
    add("--run", "take every number for a lifetime", action="store_true", dest="as_run")
    add("--current-status", "each unit was inspected only once", action="store_true")
    add("--drop-missing", "leave out rows with a missing value", action="store_true")
    more = f" `derive read --help` explains those for dates, codes and layouts: {', '.join(others)}." * bool(
        others
    )
    group.description = textwrap.fill(
        f"A COLUMN is a header, a number from 1, or none.{more}", 76, break_on_hyphens=False
    )
    parser.set_defaults(formulas=None, cluster=None)
    if covariates:
        purpose = 'make a parameter depend on columns, as in "scale ~ age + sex"; may be repeated'
        group.add_argument("--formula", action="append", dest="formulas", metavar="FORMULA", help=purpose)
        group.add_argument(
            "--cluster", metavar="COLUMN", help="rows that belong together, for standard errors"
        )


def has_data_options(arguments: argparse.Namespace) -> bool:
    return any(getattr(arguments, name) for name in _DESTINATIONS.values())


def read_sample(file: str, arguments: argparse.Namespace) -> Sample:
    """A question about the file lists its answers as whole commands."""
    from derive._statistics.reader.advice import Ambiguous
    from derive._statistics.reader.read_data import read_data

    try:
        return read_data(file, **{name: getattr(arguments, place) for name, place in _DESTINATIONS.items()})
    except Ambiguous as question:
        raise Ambiguous(
            question.cause,
            question.offers,
            lambda answer: shlex.join(["derive", *arguments.words, *_words(answer)]),
        ) from None


def _words(answer: OptionValues) -> list[str]:
    words = []
    for name, given in answer.items():
        for value in given if isinstance(given, tuple) else [given]:
            if str(value).startswith("-"):
                words.append(f"{flag(name)}={value}")
            else:
                words += [flag(name)] if value is True else [flag(name), str(value)]
    return words
