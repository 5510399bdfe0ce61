"""Read data whose cells have types of their own: frames, and the files of Stata and SPSS."""

import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from derive._common.errors import InputError
from derive._statistics.reader.cells.numbers import stored
from derive._statistics.reader.events import event_code
from derive._statistics.reader.files.table import DataColumn, DataTable, StoredNumbers


def cell_of(value: Any) -> str:
    """Text that can be read in one way only."""
    if isinstance(value, str):
        return value.strip()
    if is_absent(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, np.timedelta64 | np.datetime64):
        return cell_of(value.astype(f"{value.dtype.char}8[us]").item())
    if isinstance(value, timedelta):
        return f"{value.days} days {clock(value - timedelta(value.days))}"
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    try:
        return stored(float(value))
    except (TypeError, ValueError, OverflowError):
        return str(value).strip()


def clock(duration: timedelta) -> str:
    minutes, seconds = divmod(duration.total_seconds(), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")


def is_absent(value: Any) -> bool:
    # The missing values of pandas are known by name, so that it need not be imported.
    return value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")


def is_frame(data: Any) -> bool:
    return hasattr(data, "columns") and hasattr(data, "shape") and len(data.shape) == 2


def frame_table(frame: Any) -> DataTable:
    """Of a pandas or polars frame."""
    names = list(frame.columns)
    series = [frame.iloc[:, j] if hasattr(frame, "iloc") else frame[name] for j, name in enumerate(names)]
    if not names or not frame.shape[0]:
        raise InputError("The frame has no values to fit.")
    rows = range(frame.shape[0])
    columns = [
        DataColumn(number, name if isinstance(name, str) else "", _cells(each), rows)
        for number, (name, each) in enumerate(zip(names, series, strict=True), 1)
    ]
    for column, each in zip(columns, series, strict=True):
        column.categories = list(map(cell_of, getattr(each.dtype, "categories", ())))
        column.is_boolean = str(each.dtype).lower() in ("bool", "boolean")
    return DataTable("The frame", "index", columns)


def as_frame(data: Any) -> Any:
    """A frame of a dict of columns, of one row as a dict or a series, or of a list of rows. Others stay."""
    data = data.to_dict() if type(data).__name__ == "Series" and hasattr(data, "iloc") else data
    is_rows = isinstance(data, list | tuple) and all(isinstance(row, Mapping) for row in data)
    if not (is_rows or isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None)):
        return data
    import pandas as pd

    is_one_row = isinstance(data, Mapping) and not any(map(np.ndim, data.values()))
    try:
        return pd.DataFrame([data] if is_one_row else data)
    except ValueError:
        raise InputError("The columns of the data must have one length.") from None


def _cells(series: Any) -> Sequence[str]:
    values = np.asarray(series)
    if values.dtype.kind in "iuf":
        return StoredNumbers(values.astype(np.float64))
    return list(map(cell_of, series.to_list()))


def statistics_table(content: bytes, program: str, name: str) -> DataTable:
    """Of a file of "Stata" or "SPSS". Its labels of values and of variables serve as legends."""
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f"{name}: reading a file of {program} needs pyreadstat. Install it with "
            "pip install 'compound-derive[stata-spss]', or export the data as CSV."
        ) from None
    read = pyreadstat.read_dta if program == "Stata" else pyreadstat.read_sav
    try:
        data, about = read(io.BytesIO(content), output_format="dict")
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: this is not a file of {program} that can be read ({error}).") from None
    columns, rows = [], range(1, len(next(iter(data.values()), ())) + 1)
    for number, (variable, values) in enumerate(data.items(), 1):
        column = DataColumn(number, variable, list(map(cell_of, values)), rows)
        labels = about.variable_value_labels.get(variable, {})
        column.labels = {event_code(cell_of(code)): label for code, label in labels.items()}
        column.description = about.column_names_to_labels.get(variable) or ""
        columns.append(column)
    if not columns or not columns[0].cells:
        raise InputError(f"{name}: the file has no rows.")
    return DataTable(name, f"{name}, row", columns)
