"""Check what a user asks a fit to predict, and answer for each row and each time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from derive._common.errors import InputError
from derive._statistics.fit.inference.intervals import normal_quantile
from derive._statistics.fit.inference.predictions import (
    QUANTITIES,
    Queries,
    in_passes,
    predicted,
    prediction_intervals,
)
from derive._statistics.fit.judgement.diagnosis import Diagnosis
from derive._statistics.fit.regression.family import RegressionFamily, designs_of, plain_of
from derive._statistics.reader.columns import converted
from derive._statistics.reader.covariates import new_rows
from derive._statistics.reader.vocabulary import SECONDS
from derive._statistics.samples.covariates import Covariates
from derive._statistics.samples.sample import Floats

# These take no time: they are at infinity.
TIMELESS = ("mean", "cure_fraction")


def points(quantity: str, values: Any, unit: str | None) -> Floats:
    """The times or probabilities at which a quantity is wanted. A duration is brought to the data's unit."""
    what = "A quantile's probability" if quantity == "quantile" else "A time"
    try:
        numbers, _, own = converted(what, np.inf if quantity in TIMELESS else values)
    except InputError:
        raise InputError(f"{what} must be a number, not {values!r}.") from None
    if own and (unit not in SECONDS or quantity == "quantile"):
        raise InputError(f"{what} must be a plain number, since the data name no unit of time.")
    if quantity == "quantile" and not ((numbers > 0) & (numbers < 1)).all():
        raise InputError("A quantile's probability must lie between 0 and 1: the median is 0.5.")
    return numbers * (SECONDS[own] / SECONDS[unit]) if own and unit else numbers


def design_for(diagnosis: Diagnosis, data: Any) -> Floats | None:
    """A row for each of the data's, with no columns if the fit has no covariates; None without data."""
    family, rows = diagnosis.likelihood.family, rows_of(diagnosis, data)
    if rows is None:
        return None
    return family.design_for(rows) if isinstance(family, RegressionFamily) else np.empty((len(rows), 0))


def rows_of(diagnosis: Diagnosis, data: Any) -> Covariates | None:
    family, known = diagnosis.likelihood.family, diagnosis.likelihood.sample._covariates
    designs = designs_of(family).values()
    aliases = [alias for design in designs for alias in design.formula.aliases.values()]
    names = list(dict.fromkeys(alias.column for alias in aliases))
    if data is None and names:
        raise InputError(
            f"The fit depends on {', '.join(names)}, so it needs rows to predict for. Give them with "
            "--predict FILE (in Python, as a frame or a dict); the data themselves will do."
        )
    levelled = {alias.column for alias in aliases if alias.is_categorical}
    return None if data is None else new_rows(data, known, names, levelled)


def cases_of(at: Floats, design: Floats | None) -> tuple[Queries, tuple[int, ...]]:
    """Every row at every point, and the shape of the answers."""
    if design is None:
        return Queries(at.ravel()), at.shape
    cases = Queries(np.tile(at.ravel(), len(design)), np.repeat(design, at.size, axis=0))
    return cases, (len(design), *at.shape)


@np.errstate(all="ignore")
def estimates(diagnosis: Diagnosis, values: Floats, function: str, cases: Queries) -> Floats:
    if np.isnan(values).any():
        return np.full(len(cases.at), np.nan)
    passes = in_passes(len(cases.at), function)
    return np.concatenate(
        [predicted(diagnosis.likelihood, function, cases.take(rows), values) for rows in passes]
    )


@np.errstate(all="ignore")
def records(
    diagnosis: Diagnosis,
    values: Floats,
    wanted: Mapping[str, Floats],
    data: Any,
    kind: str | None,
    level: float,
) -> list[dict[str, Any]]:
    """Without a `kind`, an interval is "unconstrained" where the delta method holds, and else "profile"."""
    normal_quantile(kind or "wald", level)
    design, found = design_for(diagnosis, data) if wanted else None, []
    for quantity, at in wanted.items():
        cases, _ = cases_of(at.ravel(), design)
        columns = np.column_stack([cases.at, *([] if cases.design is None else [cases.design])])
        _, firsts, places = np.unique(columns, axis=0, return_index=True, return_inverse=True)
        figures, kinds = _with_intervals(
            diagnosis, values, QUANTITIES[quantity], cases.take(firsts), kind, level
        )
        for number, (point, place) in enumerate(zip(cases.at.tolist(), places.ravel(), strict=True)):
            record = {} if design is None else {"row": number // at.size + 1}
            named = dict(zip(("estimate", "lower", "upper"), figures[place].tolist(), strict=True))
            asked = {"quantity": quantity, "at": None if quantity in TIMELESS else point}
            found.append({**record, **asked, **named, "interval": kinds[place]})
    return sorted(found, key=lambda record: record.get("row", 0))


def _with_intervals(
    diagnosis: Diagnosis, values: Floats, function: str, cases: Queries, kind: str | None, level: float
) -> tuple[Floats, list[str]]:
    found, family = estimates(diagnosis, values, function, cases), plain_of(diagnosis.likelihood.family)
    # In a model without a plateau the cure fraction is 0 for certain. An infinite mean has no interval.
    is_certain = np.isposinf(cases.at) & (function == "sf") & (not family.never_failing(family.probes).any())
    is_open = ~(is_certain | np.isnan(found) | (np.isinf(found) & (function == "mean")))
    bounds = np.where(is_certain[:, None], np.transpose([found, found]), np.nan)
    kinds = np.full(len(found), kind or "unconstrained", dtype=object)
    for each in [kind] if kind else ["unconstrained", "profile"]:
        rows = np.flatnonzero(is_open & np.isnan(bounds).any(1))
        if rows.size and (each != "profile" or kind or diagnosis.status != "unbounded"):
            bounds[rows], kinds[rows] = (
                prediction_intervals(diagnosis, function, cases.take(rows), each, level),
                each,
            )
    return np.column_stack([found, bounds]), np.where(np.isnan(bounds).all(1), "none", kinds).tolist()
