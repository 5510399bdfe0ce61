"""Make a batch of the arrays that a caller passes, and refuse what no fit could use."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from derive._common.errors import InputError
from derive._statistics.fit.family import Family, checked_setting
from derive._statistics.fit.search.support import check_support
from derive._statistics.reader.arrays import as_sample, holds_whole_sample, sample_of_columns
from derive._statistics.reader.cells.names import Header
from derive._statistics.reader.columns import Converted, common_unit, converted, masked_rows
from derive._statistics.reader.files.stored import is_frame
from derive._statistics.samples.checks import row_error, with_sound_rows
from derive._statistics.samples.reading import DataReading, argument_reading
from derive._statistics.samples.sample import COLUMNS, Floats, Sample, sample_from


def as_samples(x: Any, event: Any, upper: Any, entry: Any, weights: Any) -> tuple[Sample, DataReading]:
    """The arrays are not copied, unless their type or a missing end makes that necessary."""
    named = {"event": event, "upper": upper, "entry": entry, "weights": weights}
    given = {name: values for name, values in named.items() if values is not None}
    if isinstance(x, list | tuple) and any(map(holds_whole_sample, x)):
        return _stacked([as_sample(each, **given) for each in x])
    if holds_whole_sample(x) and not (is_frame(x) and not _names_roles(x)):
        raise InputError("samples holds one sample. Pass a list of such samples, or use derive.fit.")
    columns = {"x": _converted("samples", x)}
    shape = columns["x"].values.shape
    if len(shape) != 2 or not shape[1]:
        raise InputError(
            f"samples has shape {shape}, but must have a row for each sample and at least one column. "
            "For one sample, use derive.fit."
        )
    if event is not None and upper is not None:
        raise InputError("Give event or upper, not both: upper=inf already marks a right-censored value.")
    columns |= {name: _shaped(name, values, shape) for name, values in given.items()}
    unit = common_unit({name: columns[name] for name in ("x", "upper", "entry") if name in columns})
    values, masked = {name: column.values for name, column in columns.items()}, masked_rows(columns)
    if masked is not None:
        values["weights"] = np.where(np.broadcast_to(masked, shape), 0.0, values.get("weights", 1.0))
    batch = _checked(values)
    left_out = 0 if masked is None else int(np.broadcast_to(masked, shape).sum())
    return batch, argument_reading(["samples", *given], batch, unit, left_out)


def _names_roles(frame: Any) -> bool:
    """Whether its columns are the time and the state of one sample. Otherwise each row is a sample."""
    return any(Header(name).is_role for name in frame.columns if isinstance(name, str))


def _stacked(samples: list[Sample]) -> tuple[Sample, DataReading]:
    """Shorter samples are filled up at a weight of 0."""
    if any(sample.exit is not None for sample in samples):
        raise InputError("fit_many takes no right truncation. Fit each such sample with derive.fit.")
    units = {sample.reading.unit for sample in samples if sample.reading} - {None}
    if len(units) > 1:
        raise InputError(f"The samples differ in their units: {', '.join(sorted(map(str, units)))}.")
    columns = np.zeros((len(COLUMNS), len(samples), max(map(len, samples))))
    for row, sample in enumerate(samples):
        columns[:, row, : len(sample)] = [getattr(sample, name) for name in COLUMNS]
    batch = _padded(sample_from(*columns))
    return batch, argument_reading(["samples"], batch, next(iter(units), None))


def _checked(values: dict[str, Floats]) -> Sample:
    samples = sample_of_columns(values)
    # Sound exact values need no mask of the input's size.
    if len(values) == 1 and np.isfinite([samples.lower.min(initial=0), samples.lower.max(initial=0)]).all():
        return samples
    if "event" in values and (faulty := ~np.isin(values["event"], (0, 1)) & (samples.weights > 0)).any():
        raise row_error(samples, faulty, "event takes 1 for a failure and 0 for a censored time.")
    return _padded(with_sound_rows(samples))


def _padded(samples: Sample) -> Sample:
    """Whatever stands at a weight of 0, nan included, gives way to a copy of a value that counts."""
    if (counted := samples.weights > 0).all():
        return samples
    if (is_empty := (counted.sum(1, keepdims=True) == 0)).any():
        raise row_error(samples, is_empty, "every weight of this row is 0.")
    first = counted.argmax(1)[:, None]
    ends = (samples.lower, samples.upper, samples.entry)
    lower, upper, entry = (np.where(counted, each, np.take_along_axis(each, first, 1)) for each in ends)
    return Sample(lower, upper, entry, samples.weights)


def check_batch_support(family: Family, samples: Sample) -> None:
    """The values that lie farthest out, of each kind of row, speak for all."""
    lower, upper = samples.lower, samples.upper
    extremes = [upper.argmin(), lower.argmax()]
    if not samples.is_complete:
        extremes.append(np.where(samples.right, lower, np.inf).argmin())
    for row, column in zip(*np.unravel_index(extremes, lower.shape), strict=True):
        one = samples._take((row, column[None]), np.ones(1))
        with np.errstate(all="ignore"):
            check_support(family, replace(one, _source=f"samples, row {row}, column", _lines=column[None]))


def as_start(family: Family, start: Any, count: int) -> Floats:
    """A row for each sample, of nan if there is no start. Values of fixed parameters are ignored."""
    shape = (count, len(family.free))
    if start is None:
        return np.broadcast_to(np.nan, shape)
    if not isinstance(start, Mapping):
        raise InputError(f"start takes a value for each of {', '.join(family.free)}, by name, in a dict.")
    columns = {}
    for word, given in start.items():
        column = _converted(f"start[{word!r}]", given).values
        if column.shape not in ((), (count,)):
            raise InputError(f"start[{word!r}] must be one number, or one for each of the {count:,} samples.")
        for extreme in (column.min(), column.max()) if column.size else ():
            columns[checked_setting(family.name, family.module, word, extreme)[0]] = column
    if missing := [name for name in family.free if name not in columns]:
        raise InputError(f"start lacks {', '.join(missing)}. Give every free parameter, or leave start out.")
    chosen = np.broadcast_arrays(*(columns[name] for name in family.free))
    return np.broadcast_to(np.stack(chosen, -1) if chosen else np.empty(0), shape)


def _converted(name: str, values: Any) -> Converted:
    try:
        return converted(name, values, is_event=name == "event")
    except InputError as error:
        if "differ in length" not in str(error):
            raise
    raise InputError(
        f"{name} must hold plain numbers, in rows of one length. Fill shorter rows up, at a weight of 0."
    )


def _shaped(name: str, values: Any, shape: tuple[int, ...]) -> Converted:
    column = _converted(name, values)
    try:
        return column._replace(values=np.broadcast_to(column.values, shape))
    except ValueError:
        raise InputError(f"{name} has shape {column.values.shape}, but samples has {shape}.") from None
