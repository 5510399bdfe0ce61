"""Make a sample of a call that has `data=`: the lifetimes are names of its columns, or arrays beside it."""

from dataclasses import replace
from typing import Any

import numpy as np

from derive._common.errors import InputError
from derive._statistics.reader.arrays import as_sample, holds_whole_sample
from derive._statistics.reader.covariates import read_covariates
from derive._statistics.reader.files.sources import DataSource
from derive._statistics.reader.files.stored import as_frame, is_frame
from derive._statistics.reader.options import ReadOptions
from derive._statistics.reader.read_data import read_data
from derive._statistics.samples.checks import checked
from derive._statistics.samples.reading import unit_counts
from derive._statistics.samples.sample import Sample


def sample_with(data: Any, columns: dict[str, Any], formulas: tuple[str, ...], cluster: str | None) -> Sample:
    """`columns` has the arguments x, event, upper, entry, weights and exit."""
    given = {name: value for name, value in columns.items() if value is not None}
    needs_data = bool(formulas) or cluster is not None
    if data is None and needs_data and is_frame(given.get("x")):
        data = given.pop("x")
    if data is None:
        if "x" not in given:
            raise InputError("Pass the lifetimes as x, or a frame or file that holds them as data=.")
        sample = as_sample(**given)
        if (
            needs_data
            and sample._covariates is None
            and any(text.strip()[-1:] != "1" for text in formulas or "-")
        ):
            raise InputError("formulas and cluster name columns, so pass the frame that holds them as data=.")
        return sample
    data = as_frame(data)
    if all(isinstance(value, str) for value in given.values()):
        if "x" in given:
            given["lower" if given.get("upper", "none") != "none" else "time"] = given.pop("x")
        return read_data(data, **given, formulas=formulas, cluster=cluster)
    if not is_frame(data) or holds_whole_sample(given.get("x")) or "x" not in given:
        raise InputError(
            "Beside data=, give the lifetimes as names of its columns, or as arrays with a frame."
        )
    for name in (value for value in given.values() if isinstance(value, str) and value not in data.columns):
        raise InputError(f"The frame: there is no column {name!r}.")
    arrays = {name: data[value] if isinstance(value, str) else value for name, value in given.items()}
    if (size := np.size(arrays["x"])) != data.shape[0]:
        raise InputError(f"data has {data.shape[0]:,} rows, but x has {size:,} values.")
    return _with_covariates(as_sample(**arrays), data, ReadOptions(formulas=formulas, cluster=cluster))


def _with_covariates(sample: Sample, frame: Any, options: ReadOptions) -> Sample:
    covariates, is_whole, remarks = read_covariates(DataSource(frame).table(options), options)
    rows = np.arange(len(sample)) if sample._lines is None else sample._lines
    kept = replace(sample, _covariates=covariates and covariates.take(rows))._take(is_whole[rows])
    kept = checked(replace(kept, _source="index", _lines=rows[is_whole[rows]]), "x")
    assert sample.reading is not None
    remarks = [*sample.reading.remarks, *remarks]
    return replace(kept, reading=replace(sample.reading, counts=unit_counts(kept), remarks=tuple(remarks)))
