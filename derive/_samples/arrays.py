"""Make a sample of the lists, arrays or pandas columns that a Python caller passes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from derive._errors import InputError
from derive._samples.events import EVENT_WORDS, event_flag
from derive._samples.sample import Flags, Floats, Sample, checked


def as_sample(x: Any, event: Any = None, upper: Any = None, entry: Any = None, weights: Any = None) -> Sample:
    if isinstance(x, Sample):
        if any(column is not None for column in (event, upper, entry, weights)):
            raise InputError("x comes from read_data, so choose its other columns there.")
        return x
    if event is not None and upper is not None:
        raise InputError("Give event or upper, not both: upper=inf already marks a right-censored row.")
    lower = _numbers("x", x)
    size = len(lower)
    ends = lower
    if event is not None:
        ends = np.where(_events(event, size), lower, np.inf)
    if upper is not None:
        ends = _numbers("upper", upper, size)
        lower, ends = np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(ends), np.inf, ends)
    entries = _numbers("entry", -np.inf if entry is None else entry, size)
    frequencies = _numbers("weights", 1.0 if weights is None else weights, size)
    return checked(Sample(lower, ends, np.where(np.isnan(entries), -np.inf, entries), frequencies), "x")


def _column(name: str, values: Any, size: int | None) -> np.ndarray:
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    try:
        column = np.asarray(list(values) if isinstance(values, Iterator) else values)
    except ValueError:
        raise InputError(f"{name} must be one column of values, but its items differ in length.") from None
    if column.ndim == 0 and size is not None:
        return np.full(size, column)
    if column.ndim == 0:
        raise InputError(f"{name} must be a list, an array or a column. For a file, use read_data(path).")
    if sum(length != 1 for length in column.shape) > 1:
        raise InputError(
            f"{name} has shape {column.shape}, but must be one column. Pass the times as x, and other "
            "columns as event, upper, entry or weights."
        )
    if size is not None and column.size != size:
        raise InputError(f"{name} has {column.size:,} values, but x has {size:,}.")
    return column.ravel()


def _numbers(name: str, values: Any, size: int | None = None) -> Floats:
    column = _column(name, values, size)
    if column.dtype.kind in "iuf":
        return column.astype(np.float64)
    if column.dtype.kind not in "OUS":
        raise InputError(f"{name} holds values of type {column.dtype}. Convert them to plain numbers.")
    numbers = np.empty(len(column))
    for row, value in enumerate(column.tolist()):
        try:
            # pandas.NA has no float value, and is known by its name so that pandas need not be imported.
            numbers[row] = np.nan if value is None or type(value).__name__ == "NAType" else float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"index {row}: {name} holds {value!r}, which is not a number.") from None
    return numbers


def _events(values: Any, size: int) -> Flags:
    column = _column("event", values, size)
    if column.dtype.kind in "biuf" and np.isin(column, (0, 1)).all():
        return column == 1
    flags = [event_flag(str(value)) for value in column.tolist()]
    if None in flags:
        row = flags.index(None)
        raise InputError(
            f"index {row}: event holds {column.tolist()[row]!r}, but takes {EVENT_WORDS}. For another "
            "coding pass a comparison, such as event=(status == 2)."
        )
    return np.array(flags, dtype=bool)
