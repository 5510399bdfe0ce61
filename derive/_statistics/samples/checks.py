"""Refuse rows on which no likelihood can be built, and say where the user finds them."""

from dataclasses import replace

import numpy as np

from derive._common.errors import InputError
from derive._statistics.samples.sample import COLUMNS, Flags, Sample

MAX_ROWS = 20_000_000


def checked(sample: Sample, name: str) -> Sample:
    """One sample, if it can be fitted. `name` is how a message refers to the whole."""
    if not len(sample):
        raise InputError(f"{name}: there are no values to fit.")
    if len(sample) > MAX_ROWS:
        raise InputError(f"{name}: there are {len(sample):,} rows; the limit is {MAX_ROWS:,}.")
    sample = with_sound_rows(sample)
    if not sample.weights.any():
        raise InputError(f"{name}: every weight is 0, so there is nothing to fit.")
    if sample.right[sample.weights > 0].all():
        raise InputError(
            f"{name}: every row is right-censored. With no failure, the likelihood only rises as lifetimes "
            "grow longer, and no model can be fitted. Check that 1 marks an observed failure."
        )
    return sample


def with_sound_rows(sample: Sample) -> Sample:
    """One sample or a batch, in which whatever stands at a weight of 0 only fills a sample up."""
    lower, upper, entry, weights = sample.lower, sample.upper, sample.entry, sample.weights

    def refuse(faulty: Flags, problem: str) -> None:
        if faulty.any() and (faulty := faulty & (lower.ndim == 1 or weights != 0)).any():
            values = {name: getattr(sample, name).flat[faulty.argmax()] for name in COLUMNS}
            raise row_error(sample, faulty, problem.format(**values))

    remedy = "remove the row" if lower.ndim == 1 else "give it a weight of 0"
    refuse(np.isnan(lower), f"the value is missing. Fill it in or {remedy}.")
    refuse(
        ~np.isfinite(lower) & ~np.isfinite(upper),
        "the row has no finite value. For a unit that had not failed, give the time at which it was last "
        "seen, as right-censored.",
    )
    refuse(
        upper < lower,
        "the upper end {upper:g} is below the lower end {lower:g}. Swap them, or leave the upper end empty "
        "for a right-censored row.",
    )
    refuse(
        np.where((lower < upper) & np.isfinite(upper), entry >= upper, entry > lower),
        "the entry time {entry:g} is after the lifetime. A unit is observed from its entry on, so check the "
        "two columns.",
    )
    is_frequency = np.isfinite(weights) & (weights >= 0)
    refuse(~is_frequency, "the weight is {weights:g}. Weights are frequencies: finite, and 0 or more.")
    # A unit that was seen to enter and then failed before `upper` failed between the two.
    sample = replace(sample, lower=np.maximum(lower, entry)) if sample.is_truncated else sample
    if (exit := sample.exit) is None:
        return sample
    refuse(
        np.where(sample.exact, exit < upper, exit <= sample.lower) | (exit <= entry),
        "the exit time is before the lifetime. A right-truncated unit is only seen if it fails by its exit, "
        "so check the two columns. For a unit that had not failed when observation ended, use censoring.",
    )
    # A unit that is known to fail by its exit, and has not yet, fails between the two.
    return replace(sample, upper=np.minimum(upper, exit), exit=exit if np.isfinite(exit).any() else None)


def row_error(sample: Sample, faulty: Flags, problem: str) -> InputError:
    """The error for the first faulty row."""
    row, count = np.unravel_index(faulty.argmax(), faulty.shape), int(faulty.sum())
    if faulty.ndim > 1:
        place = "samples, row {}, column {}".format(*row)
    else:
        place = f"index {row[0]}" if sample._lines is None else f"{sample._source} {sample._lines[row]}"
    others = f" {count - 1:,} more row(s) have this fault." if count > 1 and faulty.ndim == 1 else ""
    return InputError(f"{place}: {problem}{others}")
