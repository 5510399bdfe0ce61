"""Coefficients as ratios of times, hazards or odds, where the model gives them that meaning.

No model is known by name. A ratio is reported if a step in the predictor multiplies the quantity by one
factor: at every time, in every row, in proportion to the step, and at other values of the parameters too.
"""

from typing import Any

import numpy as np

from derive._statistics.fit.inference.intervals import quantity_bounds
from derive._statistics.fit.judgement.diagnosis import Diagnosis
from derive._statistics.fit.optimise.quasirandom import quasirandom
from derive._statistics.fit.regression.family import RegressionFamily
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.samples.sample import Floats, Indices

RATIOS = ("time ratio", "hazard ratio", "odds ratio of failure", "odds ratio of cure")
_LEVELS = np.array([0.3, 0.05, 0.6])


def effects(diagnosis: Diagnosis, level: float) -> list[dict[str, Any]]:
    """For each coefficient but the intercepts, each ratio that it stands for, with its interval."""
    likelihood, best = diagnosis.likelihood, diagnosis.best
    if (
        not isinstance(likelihood, RegressionLikelihood)
        or best is None
        or diagnosis.status in ("failed", "unidentified")
    ):
        return []
    family, leaving, found = likelihood.family, diagnosis.limits(best), []
    for j, (parameter, design) in zip(family.columns, family.designs.items(), strict=True):
        # Without an intercept a coefficient is a level, and no contrast.
        places = (
            np.flatnonzero(family.owners == j)[1:] if design.names[0] == "Intercept" else np.empty(0, int)
        )
        places = places[~family.is_aliased[places]]
        for ratio in (ratio for ratio in RATIOS if places.size and _is_constant(likelihood, j, ratio)):

            def logs(
                z: Floats, which: Indices, j: int = j, ratio: str = ratio, places: Indices = places
            ) -> Floats:
                values = likelihood.natural(z)
                slope = _log_ratios(family, _tamed(likelihood, values), j, ratio, 0.25)[..., 0]
                return slope * likelihood.reported(values)[..., np.arange(len(which)), places[which]]

            estimates = logs(np.tile(best.z, (len(places), 1)), np.arange(len(places)))
            bounds = quantity_bounds(diagnosis, logs, len(places), "wald", level)
            for name, estimate, ends in zip(
                np.array(family.reported)[places], estimates, bounds, strict=True
            ):
                figures = np.exp(
                    [estimate * np.inf, np.nan, np.nan] if name in leaving else [estimate, *ends]
                )
                record = {"parameter": parameter, "term": name.partition("~")[2], "ratio": ratio}
                found.append(
                    record | dict(zip(("estimate", "lower", "upper"), figures.tolist(), strict=True))
                )
    return found


def _tamed(likelihood: RegressionLikelihood, values: Floats) -> Floats:
    """Plain parameters. A ratio is the same whatever those with formulas are, so they get ordinary values."""
    count = len(likelihood.family.plain.free)
    return np.where(likelihood.family.is_linked, likelihood.natural(likelihood.centre), values)[..., :count]


def _is_constant(likelihood: RegressionLikelihood, j: int, ratio: str) -> bool:
    family, count = likelihood.family, len(likelihood.family.plain.free)
    shifts = 0.7 * quasirandom(6, count)
    for base in shifts[:3]:
        # The parameters that have a formula differ from row to row.
        z = np.tile(likelihood.centre, (len(shifts), 1))
        z[:, :count] += np.where(family.is_linked[:count], shifts, base)
        found = np.array(
            [_log_ratios(family, likelihood.natural(z)[:, :count], j, ratio, step) for step in (0.25, -0.1)]
        )
        if not np.ptp(found) < 1e-7 * np.abs(found).min():
            return False
    return True


def _log_ratios(family: RegressionFamily, parameters: Floats, j: int, ratio: str, step: float) -> Floats:
    """For each unit of a step in the predictor of parameter j, at a few times along the last axis."""
    plain = family.plain
    levels = _LEVELS * (1 - plain.never_failing(parameters))
    times = np.array([np.inf]) if ratio == "odds ratio of cure" else plain.call("ppf", levels, parameters)

    def log_of(own: Floats) -> Floats:
        if ratio == "time ratio":
            return np.log(plain.call("ppf", levels, own))
        if ratio == "hazard ratio":
            return np.log(plain.call("cumhazard", times, own))
        odds = plain.call("logcdf", times, own) - plain.call("logsf", times, own)
        return odds if ratio == "odds ratio of failure" else -odds

    return (log_of(family.shifted(parameters, j, step)) - log_of(parameters)) / step
