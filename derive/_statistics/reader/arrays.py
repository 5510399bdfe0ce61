"""Make a sample of whatever a Python caller passes: lists, arrays, columns, a frame or a CensoredData."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from derive._common.errors import InputError
from derive._statistics.reader.columns import (
    Converted,
    censored_ends,
    common_unit,
    converted,
    event_error,
    is_censored_data,
    masked_rows,
)
from derive._statistics.reader.files.stored import is_frame
from derive._statistics.samples.checks import checked
from derive._statistics.samples.reading import argument_reading
from derive._statistics.samples.sample import Floats, Sample, sample_from


def holds_whole_sample(x: Any) -> bool:
    """Whether the states are in it too."""
    return isinstance(x, Sample) or is_censored_data(x) or (is_frame(x) and x.shape[1] > 1)


def as_sample(
    x: Any, event: Any = None, upper: Any = None, entry: Any = None, weights: Any = None, exit: Any = None
) -> Sample:
    named = {"event": event, "upper": upper, "entry": entry, "weights": weights, "exit": exit}
    given = {name: values for name, values in named.items() if values is not None}
    # A frame of one row has always been taken for a list of lifetimes, unless its names say more.
    if is_frame(x) and x.shape[0] == 1 and not any(isinstance(name, str) for name in x.columns):
        x = np.asarray(x)
    if not holds_whole_sample(x):
        return _of_columns({"x": x, **given})
    if given:
        raise InputError(
            f"x holds a whole sample, so {next(iter(given))} cannot be added. Pass one column as x, "
            "or choose the columns of a file or frame with read_data."
        )
    if is_censored_data(x):
        return _of_columns(dict(zip(("x", "upper"), censored_ends(x), strict=True)), ["CensoredData"])
    if isinstance(x, Sample):
        return x
    from derive._statistics.reader.read_data import read_data

    return read_data(x)


def _of_columns(given: dict[str, Any], names: list[str] | None = None) -> Sample:
    if given.keys() >= {"event", "upper"}:
        raise InputError("Give event or upper, not both: upper=inf already marks a right-censored row.")
    columns = {"x": _column("x", given["x"], None)}
    size = len(columns["x"].values)
    columns |= {name: _column(name, values, size) for name, values in given.items() if name != "x"}
    unit = common_unit({name: columns[name] for name in ("x", "upper", "entry", "exit") if name in columns})
    masked = masked_rows(columns)
    rows = None if masked is None else np.flatnonzero(~masked)
    values = {
        name: each.values.copy() if rows is None else each.values[rows] for name, each in columns.items()
    }
    if "event" in values:
        for row in np.flatnonzero(~np.isin(values["event"], (0, 1)))[:1]:
            raise event_error(f"index {row if rows is None else rows[row]}", float(values["event"][row]))
    sample = checked(replace(sample_of_columns(values), _source="index", _lines=rows), "x")
    reading = argument_reading(names or list(given), sample, unit, size - len(sample))
    return replace(sample, reading=reading)


def sample_of_columns(values: dict[str, Floats]) -> Sample:
    """Of `x` and any of `event`, `upper`, `entry`, `exit` and `weights`. A missing time is open."""

    def filled(name: str, end: float) -> Floats:
        missing = np.isnan(values[name])
        return np.where(missing, end, values[name]) if missing.any() else values[name]

    lower, upper = values["x"], None
    if "event" in values:
        upper = np.where(values["event"] == 1, lower, np.inf)
    elif "upper" in values:
        lower, upper = filled("x", -np.inf), filled("upper", np.inf)
    entry = filled("entry", -np.inf) if "entry" in values else -np.inf
    sample = sample_from(lower, upper, entry, values.get("weights", 1.0))
    return replace(sample, exit=filled("exit", np.inf)) if "exit" in values else sample


def _column(name: str, given: Any, size: int | None) -> Converted:
    is_path = size is None and isinstance(given, str | os.PathLike)
    column, masked, unit = converted(name, 0 if is_path else given, is_event=name == "event")
    if column.ndim == 0 and size is not None:
        return Converted(np.full(size, column), None, unit)
    if column.ndim == 0:
        raise InputError(f"{name} must be a list, an array or a column. For a file, use read_data(path).")
    if sum(length != 1 for length in column.shape) > 1:
        raise InputError(
            f"{name} has shape {column.shape}, but must be one column. Pass the times as x, and other "
            "columns as event, upper, entry or weights."
        )
    if size is not None and column.size != size:
        raise InputError(f"{name} has {column.size:,} values, but x has {size:,}.")
    return Converted(column.ravel(), None if masked is None else masked.ravel(), unit)
