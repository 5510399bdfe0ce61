"""Make a batch of the arrays that a caller passes, and refuse what no fit could use."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from derive._batch.samples import Samples
from derive._errors import InputError
from derive._fit.family import Family, checked_setting
from derive._fit.search.support import check_support
from derive._samples.sample import Flags, Floats, Sample


def as_samples(x: Any, event: Any, upper: Any, entry: Any, weights: Any) -> Samples:
    """The arrays are not copied, unless their type or a missing end makes that necessary."""
    lower = _numbers("samples", x)
    if lower.ndim != 2 or not lower.shape[1]:
        raise InputError(
            f"samples has shape {lower.shape}, but must have a row for each sample and at least one column. "
            "For one sample, use derive.fit."
        )
    if event is not None and upper is not None:
        raise InputError("Give event or upper, not both: upper=inf already marks a right-censored value.")
    named = {"event": event, "upper": upper, "entry": entry, "weights": weights}
    # Sound exact values need no mask of the input's size.
    if (
        all(each is None for each in named.values())
        and np.isfinite([lower.min(initial=0), lower.max(initial=0)]).all()
    ):
        return Samples(lower)
    event, upper, entry, weights = (
        None if values is None else _shaped(name, values, lower.shape) for name, values in named.items()
    )
    if weights is not None:
        _refuse(~(np.isfinite(weights) & (weights >= 0)), "a weight must be finite, and 0 or more.")
    counted = np.True_ if weights is None else weights > 0
    if event is not None:
        _refuse(
            (event != 0) & (event != 1) & counted, "event takes 1 for a failure and 0 for a censored time."
        )
        upper = np.where(event == 1, lower, np.inf)
        _refuse(np.isnan(lower) & counted, "the value is missing. Fill it in, or give it a weight of 0.")
    elif upper is not None:
        lower, upper = _filled(lower, -np.inf), _filled(upper, np.inf)
    ends = lower if upper is None else upper
    _refuse(
        ~(np.isfinite(lower) | np.isfinite(ends)) & counted,
        "the value is missing or infinite. Fill it in, or give it a weight of 0.",
    )
    _refuse((ends < lower) & counted, "the upper end is below the lower end.")
    if entry is not None:
        entry = _filled(entry, -np.inf)
        is_late = np.where((lower < ends) & np.isfinite(ends), entry >= ends, entry > lower)
        _refuse(is_late & counted, "the entry time is after the lifetime.")
    samples = Samples(lower, upper, entry, weights)
    return samples if counted.all() else _padded(samples)


def _padded(samples: Samples) -> Samples:
    """Whatever stands at a weight of 0, nan included, gives way to a copy of a value that counts."""
    counted = samples.counted
    _refuse(counted.sum(1, keepdims=True) == 0, "every weight of this row is 0.")
    first = counted.argmax(1)[:, None]
    columns = {"lower": samples.lower, **samples.keywords}
    del columns["weights"]
    filled: dict[str, Any] = {
        name: np.where(counted, column, np.take_along_axis(column, first, 1))
        for name, column in columns.items()
    }
    return replace(samples, **filled)


def check_batch_support(family: Family, samples: Samples) -> None:
    """The values that lie farthest out, of each kind of row, speak for all."""
    lower, ends = samples.lower, samples.ends
    extremes = [ends.argmin(), lower.argmax()]
    if samples.upper is not None:
        extremes.append(np.where(np.isinf(ends), lower, np.inf).argmin())
    for row, column in zip(*np.unravel_index(extremes, lower.shape), strict=True):
        start, end = (each[row, column : column + 1] for each in (lower, ends))
        place = f"samples, row {row}, column"
        with np.errstate(all="ignore"):
            check_support(
                family, Sample(start, end, np.array([-np.inf]), np.ones(1), (), place, column[None])
            )


def as_start(family: Family, start: Any, count: int) -> Floats:
    """One point, or a row for each sample. Values of fixed parameters are ignored."""
    if not isinstance(start, Mapping):
        raise InputError(f"start takes a value for each of {', '.join(family.free)}, by name, in a dict.")
    columns = {}
    for word, given in start.items():
        column = _numbers(f"start[{word!r}]", given)
        if column.shape not in ((), (count,)):
            raise InputError(f"start[{word!r}] must be one number, or one for each of the {count:,} samples.")
        for extreme in (column.min(), column.max()) if column.size else ():
            columns[checked_setting(family.name, family.module, word, extreme)[0]] = column
    if missing := [name for name in family.free if name not in columns]:
        raise InputError(f"start lacks {', '.join(missing)}. Give every free parameter, or leave start out.")
    chosen = np.broadcast_arrays(*(columns[name] for name in family.free))
    return np.stack(chosen, -1) if chosen else np.empty(0)


def _numbers(name: str, values: Any) -> Floats:
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufOUS":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{name} must hold plain numbers, in rows of one length. Fill shorter rows up, at a weight of 0."
    )


def _shaped(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    array = _numbers(name, values)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{name} has shape {array.shape}, but samples has {shape}.") from None


def _filled(values: Floats, end: float) -> Floats:
    missing = np.isnan(values)
    return np.where(missing, end, values) if missing.any() else values


def _refuse(faulty: Flags, problem: str) -> None:
    if faulty.any():
        row, column = np.unravel_index(faulty.argmax(), faulty.shape)
        raise InputError(f"samples, row {row}, column {column}: {problem}")
