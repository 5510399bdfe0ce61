"""Read the columns that formulas use, as numbers or as text."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from derive._common.errors import InputError, did_you_mean
from derive._statistics.design.formula import column_called, read_formula
from derive._statistics.reader.cells.numbers import MISSING, decimal_mark, tidy
from derive._statistics.reader.events import event_code
from derive._statistics.reader.files.sources import DataSource
from derive._statistics.reader.files.stored import as_frame
from derive._statistics.reader.files.table import DataColumn, DataTable
from derive._statistics.reader.options import Question, ReadOptions
from derive._statistics.samples.covariates import Covariates, label
from derive._statistics.samples.reading import listed
from derive._statistics.samples.sample import Flags

# In a column of text these are levels, as in "treatment: none" or "receptor: -".
_GAPS = MISSING - {"none", "-", "--"}


def covariate_columns(table: DataTable, options: ReadOptions) -> dict[DataColumn, bool]:
    """The columns of the formulas and of the clusters, and whether each is only used for its levels."""
    headers = [column.header.text for column in table.columns if column.header.text]
    aliases = [alias for text in options.formulas for alias in read_formula(text, headers).aliases.values()]
    is_coded = {} if options.cluster is None else {options.cluster: True}
    for name, is_categorical in aliases:
        is_coded[name] = is_categorical and is_coded.get(name, True)
    return {_called(table, name): flag for name, flag in is_coded.items()}


def _called(table: DataTable, name: str) -> DataColumn:
    own = column_called(str(name), [column.header.text for column in table.columns])
    found = [column for column in table.columns if column.header.text == own]
    if len(found) > 1:
        raise InputError(f"{table.name}: {len(found)} columns are called {name!r}. Rename all but one.")
    if not found:
        hint = did_you_mean(str(name), (column.header.text for column in table.columns))
        raise InputError(f"{table.name}: there is no column {name!r}.{hint}")
    return found[0]


def read_covariates(table: DataTable, options: ReadOptions) -> tuple[Covariates | None, Flags, list[str]]:
    """For every row of the table; then which rows have no gap in them, and the remarks on that."""
    wanted, size = covariate_columns(table, options), len(table)
    columns = {each.header.text: _values(table, each, options.decimal, flag) for each, flag in wanted.items()}
    gaps = {name: _gaps(values) for name, values in columns.items()}
    missing = np.logical_or.reduce([np.zeros(size, bool), *gaps.values()])
    counts = listed(f"{rows.sum():,} in {name!r}" for name, rows in gaps.items() if rows.any())
    if missing.all():
        raise InputError(f"{table.name}: every row has a missing covariate ({counts}).")
    remark = f"{missing.sum():,} of {size:,} rows are left out for a missing covariate ({counts})."
    remarks = [remark] * bool(counts) + [text for each in columns.items() for text in _alike_levels(*each)]
    orders: dict[str, Sequence[str]] = {
        each.header.text: each.categories for each in wanted if each.categories
    }
    found = Covariates(columns, table.source, np.asarray(table.columns[0].lines), orders) if columns else None
    return found, ~missing, remarks


def new_rows(
    data: Any, known: Covariates | None, names: Collection[str], levelled: Collection[str]
) -> Covariates:
    """Rows to predict for, whose named columns are read as the sample's were."""
    table = DataSource(as_frame(data)).covariate_table(names)
    columns = {}
    for name in names:
        assert known is not None
        column, own = _called(table, name), known.columns[name]
        column.categories = []  # The sample's levels count, and not these.
        column.is_boolean |= own.dtype.kind == "f" and set(column.cells) <= {"TRUE", "FALSE"}
        if own.dtype.kind != "f":
            values = _texts(column)
        elif (values := _values(table, column, None, name in levelled)).dtype.kind != "f":
            # A text among the codes is a level that the sample did not have, and so is refused later.
            codes = {label(level): level for level in known.levels(name)}
            for row in (row for row, text in enumerate(values) if text and text not in codes):
                raise InputError(
                    f"{table.place(column, row)}: {name!r} is {values[row]!r}, but holds numbers in the "
                    "sample."
                )
            values = np.array([codes.get(text, np.nan) for text in values])
        for row in np.flatnonzero(_gaps(values))[:1]:
            raise InputError(
                f"{table.place(column, row)}: {name!r} is missing. Fill it in, or remove the row."
            )
        columns[name] = values
    return Covariates(columns, table.source, np.asarray(table.columns[0].lines))


def _gaps(values: np.ndarray) -> Flags:
    return np.isnan(values) if values.dtype.kind == "f" else values == ""


def _values(table: DataTable, column: DataColumn, decimal: str | None, is_coded: bool) -> np.ndarray:
    """Floats with nan for a gap, or text with "" for one."""
    if column.is_boolean:
        return np.array([{"TRUE": 1.0, "FALSE": 0.0}.get(cell, np.nan) for cell in column.cells])
    is_labelled = bool(column.labels) and set(column.all_codes) - {""} <= column.labels.keys()
    if column.kind in ("date", "duration") and not is_coded:
        raise InputError(
            f"{table.name}: {column.label} holds {column.kind}s. Give it as numbers, such as days from some "
            "start, or put it in C() for its levels."
        )
    if column.kind != "number" or column.categories or is_labelled:
        return _texts(column)
    mark, doubt = (decimal, None) if decimal else decimal_mark(column.figures(), table.delimiter)
    if doubt is not None:
        raise Question(
            f"{table.name}: the {mark!r} of {doubt!r} in {column.label} may be a decimal mark or separate "
            "thousands.",
            {"decimal": mark},
            {"decimal": "," if mark == "." else "."},
        )
    amounts = column.amounts(mark)
    odd = [*amounts.faults, *(row for row, sign in amounts.marks.items() if sign != "leading +")]
    odd += np.flatnonzero((amounts.low < amounts.high) | np.isinf(amounts.low)).tolist()
    # Among numbers, "none" may mean 0 as well as a gap.
    odd += [
        row for row in np.flatnonzero(np.isnan(amounts.low)).tolist() if tidy(column.cells[row]) == "none"
    ]
    if odd and not is_coded:
        raise InputError(
            f"{table.place(column, min(odd))}: {column.cells[min(odd)]!r} in {column.label} is not a plain "
            "number, as most of that column is. Correct it, leave it empty if it is missing, or put the "
            "column in C() if its values are levels."
        )
    return _texts(column) if odd else amounts.low


def _texts(column: DataColumn) -> np.ndarray:
    cells = list(column.cells)
    texts = {cell: "" if tidy(cell) in _GAPS else str(cell) for cell in set(cells)}
    if column.labels:
        texts = {
            cell: column.labels.get(event_code(cell), text) if text else "" for cell, text in texts.items()
        }
    return np.array([texts[cell] for cell in cells], dtype=object)


def _alike_levels(name: str, values: np.ndarray) -> list[str]:
    """Levels that differ in their spelling alone are probably one, but only the user knows."""
    spellings: dict[str, list[str]] = {}
    for level in sorted(set(values)) if values.dtype.kind != "f" else ():
        spellings.setdefault(" ".join(tidy(level).rstrip(".").split()), []).append(level)
    alike = [" and ".join(map(repr, levels)) for levels in spellings.values() if len(levels) > 1]
    return [f"In {name!r}, {listed(alike)} are taken for different levels."] if alike else []
