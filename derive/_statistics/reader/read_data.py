"""`derive.read_data`: from a file or a frame to a checked sample."""

import os
import warnings
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from derive._statistics.design.formula import as_texts
from derive._statistics.reader.advice import Adviser
from derive._statistics.reader.files.sources import DataSource
from derive._statistics.reader.options import ColumnName, OptionValues, Question, ReadOptions
from derive._statistics.reader.roles.interpret import sample_of
from derive._statistics.samples.sample import Sample

Codes: TypeAlias = str | int | Iterable[str | int] | None


def read_data(
    path: str | os.PathLike[str] | Any,
    *,
    time: ColumnName = None,
    event: ColumnName = None,
    lower: ColumnName = None,
    upper: ColumnName = None,
    entry: ColumnName = None,
    exit: ColumnName = None,
    weights: ColumnName = None,
    start: ColumnName = None,
    end: ColumnName = None,
    until: ColumnName = None,
    failures: ColumnName = None,
    suspensions: ColumnName = None,
    at_risk: ColumnName = None,
    observed: Codes = None,
    right_censored: Codes = None,
    left_censored: Codes = None,
    missing: str | float | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    bin_gaps: str | None = None,
    sheet: str | None = None,
    first_line: int | None = None,
    run: bool = False,
    current_status: bool = False,
    drop_missing: bool = False,
    formulas: str | Iterable[str] | None = None,
    cluster: str | None = None,
) -> Sample:
    """Read lifetimes from a text, xlsx, Stata or SPSS file, a frame, or "-" for standard input.

    The result's `reading` gives the role of every column and line. Data that can be read in several ways
    raise an InputError, which lists the calls that settle it and what each would mean.

    Columns go by header or by number from 1, and "none" leaves a role empty. `observed` is the value (or
    values) of the event column that means a failure. The sample keeps the columns that `formulas` and
    `cluster` name, for a regression. docs/data.md describes every keyword.
    """
    given = {name: value for name, value in locals().items() if name != "path"}
    given |= {name: _codes(given[name]) for name in ("observed", "right_censored", "left_censored")}
    given["formulas"] = as_texts(formulas)
    options, source = ReadOptions(**given), DataSource(path)

    def read(options: ReadOptions) -> Sample:
        # Evidence is weighed on columns that may be all missing or infinite.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return sample_of(source.table(options), options)

    def call(answer: OptionValues) -> str:
        values = {name: _plain(value) for name, value in (options.given | answer).items()}
        first = "frame" if source.frame is not None else repr(os.fspath(path))
        keywords = "".join(f", {name}={value!r}" for name, value in values.items())
        return f"derive.read_data({first}{keywords})"

    try:
        return read(options)
    except Question as question:
        raise Adviser(read, options).advised(question, call) from None


def _codes(codes: Codes) -> tuple[str, ...]:
    if codes is None:
        return ()
    return tuple(map(str, codes if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]))


def _plain(value: Any) -> Any:
    return value if not isinstance(value, tuple) else value[0] if len(value) == 1 else list(value)
