"""The options that say how to read a data file."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from derive._samples.sample import Sample

_COLUMNS = {
    "time": "the lifetimes",
    "event": "1 for an observed failure, 0 for a right-censored row",
    "lower": "the lower ends of intervals; empty for a left-censored row",
    "upper": "their upper ends; empty for a right-censored row",
    "entry": "left-truncation times",
    "weights": "frequencies",
}
_KEYWORDS = (*_COLUMNS, "observed", "decimal", "sheet")


def add_data(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data", "A COLUMN is a header, a number from 1, or none.")
    for role, meaning in _COLUMNS.items():
        group.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    group.add_argument(
        "--observed", action="append", metavar="VALUE", help="the event value that means a failure"
    )
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--run", action="store_true", dest="as_run", help="take every number for a lifetime")


def has_data_options(arguments: argparse.Namespace) -> bool:
    return any(getattr(arguments, name) for name in (*_KEYWORDS, "as_run"))


def read_sample(file: str, arguments: argparse.Namespace) -> Sample:
    """How the file was understood goes to standard error."""
    from derive._samples.files.reader import read_data

    sample = read_data(file, run=arguments.as_run, **{name: getattr(arguments, name) for name in _KEYWORDS})
    for note in sample.notes:
        print(f"{file}: {note}", file=sys.stderr, flush=True)
    return sample
