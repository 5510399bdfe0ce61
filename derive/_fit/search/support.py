"""Fit a model's support around the data: refuse what lies outside it, and bound its thresholds."""

from dataclasses import replace

import numpy as np

from derive._fit.family import Family, constants_of
from derive._fit.search.coordinates import Coordinates
from derive._fit.search.design import scattered
from derive._samples.sample import Floats, Rows, Sample, refuse


def check_support(family: Family, sample: Sample) -> None:
    """Raise an InputError for a row that no value of the free parameters can explain."""
    coordinates = Coordinates.within(*family.bounds)
    probes = coordinates.natural(3 * scattered(16, len(coordinates)))
    declared = Family(
        family.name, family.module, {name: family.fixed[name] for name in constants_of(family.module)}
    )
    anywhere = Coordinates.within(*declared.bounds).natural(3 * scattered(16, len(declared.free)))
    extremes = coordinates.natural(100 * scattered(64, len(coordinates)))
    counted = sample.weights > 0
    exact = sample.lower == sample.upper
    for side, (ends, all_ends, extreme_ends) in enumerate(
        zip(family.support(probes), declared.support(anywhere), family.support(extremes), strict=True)
    ):
        end = float(ends[0])
        if (ends != end).any():
            # A threshold that moves may still be unable to pass 0.
            if side == 0 and (ends > 0).all() and (extreme_ends >= 0).all():
                _refuse_below(family, sample, 0.0, counted & (sample.upper <= 0))
            continue
        if np.isinf(end):
            continue
        is_threshold = (all_ends != end).any()
        may_touch = is_threshold and np.isfinite(family.call("logpdf", end, probes)).all()
        touching = exact & (sample.lower == end) & may_touch
        if side == 0:
            unborn = np.isinf(sample.upper) & (sample.lower <= end) & (not is_threshold)
            _refuse_below(family, sample, end, counted & (((sample.upper <= end) & ~touching) | unborn))
        else:
            refuse(
                sample,
                counted & (sample.lower >= end) & ~touching,
                lambda row, end=end: (
                    f"{sample.lower[row]:g} is not below {end:g}, where the support of "  # type: ignore[misc]
                    f"{family.name} ends. Correct it, rescale the data, or choose another model."
                ),
            )


def _refuse_below(family: Family, sample: Sample, end: float, faulty: np.ndarray) -> None:
    def problem(row: int) -> str:
        censored = np.isinf(sample.upper[row])
        value = sample.lower[row] if censored else sample.upper[row]
        if value < end:
            remedy = "Correct it, or choose a model whose support holds it."
        elif censored:
            remedy = "A unit that was censored there says nothing: remove the row."
        else:
            remedy = (
                f"If it was rounded, give the row as an interval from {end:g} to the smallest value that "
                "could be recorded (columns lower and upper); otherwise correct or remove it."
            )
        return f"{value:g} is not above {end:g}, where the support of {family.name} starts. {remedy}"

    refuse(sample, faulty, problem)


def with_thresholds(family: Family, rows: Rows, coordinates: Coordinates, centre: Floats) -> Coordinates:
    """The coordinates, with each parameter that alone sets an end of the support bounded by the data."""
    values = coordinates.natural(centre)
    moved = coordinates.natural(centre + np.eye(len(centre)))
    lower, upper = coordinates.lower.copy(), coordinates.upper.copy()
    for side, extreme in enumerate((rows.upper.min(), rows.lower.max())):
        end, ends = family.support(values)[side], family.support(moved)[side]
        movers = np.flatnonzero(ends != end)
        if len(movers) != 1 or not np.isfinite(extreme):
            continue
        j = movers[0]
        inwards = 1 if (ends[j] > end) == (side == 0) else -1
        limit = _last_inside(family, coordinates, values, j, inwards, side, extreme)
        if lower[j] < limit < upper[j]:
            (upper if inwards > 0 else lower)[j] = limit
    return replace(coordinates, lower=lower, upper=upper)


def _last_inside(
    family: Family, coordinates: Coordinates, values: Floats, j: int, inwards: int, side: int, extreme: float
) -> float:
    """The value of parameter j at which an end of the support meets the extreme observation."""

    def overshoot(value: float) -> float:
        end = family.support(np.where(np.arange(len(values)) == j, value, values))[side]
        return float(end - extreme if side == 0 else extreme - end)

    if family.allows(family.free[j], extreme) and overshoot(extreme) == 0:
        return extreme
    inside, outside = coordinates.natural(np.array(coordinates.box))[::inwards, j]
    if not overshoot(inside) < 0 < overshoot(outside):
        return np.nan
    while (middle := inside / 2 + outside / 2) not in (inside, outside):
        inside, outside = (middle, outside) if overshoot(middle) <= 0 else (inside, middle)
    return float(inside)
