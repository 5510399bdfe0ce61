"""Survival, hazard, quantiles and means of a fit with their intervals, for rows of covariates or for none."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from derive._statistics.fit.inference.covariance import rows_on_ridge
from derive._statistics.fit.inference.intervals import quantity_bounds
from derive._statistics.fit.inference.means import restricted_mean
from derive._statistics.fit.judgement.diagnosis import Diagnosis
from derive._statistics.fit.regression.family import plain_of
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.samples.sample import Floats, Indices

# The quantities, and the function of a module that each is. The last two are at an infinite time.
QUANTITIES = {
    "survival": "sf",
    "quantile": "ppf",
    "hazard": "hazard",
    "restricted_mean": "mean",
    "mean": "mean",
    "cure_fraction": "sf",
}

# The band of survival is searched within e^27 of the middle of the data.
_BAND_REACH, _BAND_POINTS, _BAND_ROUNDS = 4.0, 12, 4
# Cases times coordinates in one pass, which bounds its memory. A mean takes a few hundred quantiles.
_AT_ONCE = {"profile": 500, "other": 100_000}


class Queries(NamedTuple):
    """The time or the probability of each prediction, and in a regression its row of the design."""

    at: Floats
    design: Floats | None = None

    def take(self, rows: Indices) -> Queries:
        return Queries(self.at[rows], None if self.design is None else self.design[rows])


def predicted(likelihood: Likelihood, function: str, cases: Queries, values: Floats) -> Floats:
    """A function of a module, or "mean". The last axis but one of `values` broadcasts with the cases."""
    family = plain_of(likelihood.family)
    arguments = family.arguments(likelihood.parameters(values, cases.design))
    if function == "mean":
        return restricted_mean(family.module, cases.at, arguments)
    return getattr(family.module, function)(cases.at, *arguments)


def in_passes(count: int, function: str, most: int = _AT_ONCE["other"]) -> list[Indices]:
    step = max(1, most // (200 if function == "mean" else 1))
    return [np.arange(first, min(first + step, count)) for first in range(0, max(count, 1), step)]


def prediction_intervals(
    diagnosis: Diagnosis, function: str, cases: Queries, kind: str, level: float
) -> Floats:
    """A row (lower, upper) for each case.

    The unconstrained scale is that of log(-log S), of the log of a hazard, and for a positive model of the
    log of a time.
    """
    most = _AT_ONCE["profile" if kind == "profile" else "other"] // max(len(diagnosis.likelihood.centre), 1)
    passes = in_passes(len(cases.at), function, most)
    return np.vstack([_intervals(diagnosis, function, cases.take(rows), kind, level) for rows in passes])


def _intervals(diagnosis: Diagnosis, function: str, cases: Queries, kind: str, level: float) -> Floats:
    likelihood, observed, count = diagnosis.likelihood, diagnosis.likelihood.quantiles, len(cases.at)
    family = plain_of(likelihood.family)
    if function == "ppf" and kind == "profile" and count and family.never_failing(family.probes).any():
        return _from_survival_band(diagnosis, cases, level)
    in_logs = observed.in_logs or function in ("sf", "hazard")

    def scaled(z: Floats, which: Indices) -> Floats:
        found = predicted(
            likelihood, "logsf" if function == "sf" else function, cases.take(which), likelihood.natural(z)
        )
        return np.log(np.abs(found)) if in_logs else np.arcsinh((found - observed.middle) / observed.spread)

    # Survival is no nearer to 0 for a cumulative hazard that has grown from e^-400 to e^-300.
    bounds = quantity_bounds(
        diagnosis, scaled, count, kind, level, ordinary=0.0 if function == "sf" else np.nan
    )
    if kind != "profile" and cases.design is not None:
        bounds[rows_on_ridge(diagnosis, cases.design)] = np.nan
    if diagnosis.best is None or not count:
        return bounds
    estimate = scaled(np.tile(diagnosis.best.z, (count, 1)), np.arange(count))[:, None]
    if function == "sf" and kind == "wald":
        return np.exp(-np.exp(estimate)) * (1 + np.exp(estimate) * (bounds - estimate))
    if function == "sf":
        return np.exp(-np.exp(bounds[:, ::-1]))
    if in_logs:
        return np.exp(estimate) * (1 + bounds - estimate) if kind == "wald" else np.exp(bounds)
    linear = np.sinh(estimate) + np.cosh(estimate) * (bounds - estimate)
    return observed.middle + observed.spread * (np.sinh(bounds) if kind == "profile" else linear)


def _from_survival_band(diagnosis: Diagnosis, cases: Queries, level: float) -> Floats:
    """Where the profile bounds of survival pass each level, which are the profile bounds of its quantile.

    A defective model's quantile turns infinite so abruptly that no search could follow it. Survival does not.
    """
    observed, count = diagnosis.likelihood.quantiles, len(cases.at)

    def times(at: Floats) -> Floats:
        return (
            np.exp(observed.middle + np.sinh(at))
            if observed.in_logs
            else observed.middle + observed.spread * np.sinh(np.sinh(at))
        )

    rows, wanted = np.arange(2 * count), np.repeat(1 - cases.at, 2)[:, None]
    low, high, is_reached = np.full(2 * count, -_BAND_REACH), np.full(2 * count, _BAND_REACH), rows < 0
    for _ in range(_BAND_ROUNDS):
        grid = np.linspace(low, high, _BAND_POINTS, axis=1)
        repeated = cases.take(np.repeat(rows // 2, _BAND_POINTS))._replace(at=times(grid).ravel())
        band = prediction_intervals(diagnosis, "sf", repeated, "profile", level)
        excess = band.reshape(2 * count, -1, 2)[rows, :, rows % 2] - wanted
        is_reached |= (excess <= 0).any(1)
        after = np.where((excess <= 0).any(1), (excess <= 0).argmax(1), _BAND_POINTS - 1).clip(1)
        low, high = grid[rows, after - 1], grid[rows, after]
    share = np.nan_to_num(excess[rows, after - 1] / (excess[rows, after - 1] - excess[rows, after])).clip(
        0, 1
    )
    found = np.where(is_reached, times(low + share * (high - low)), np.inf)
    return np.where(np.isnan(excess).all(1), np.nan, found).reshape(count, 2)
