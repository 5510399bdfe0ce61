"""`derive.bootstrap`: the parametric bootstrap of a fit."""

import math
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from derive._common.errors import InputError
from derive._statistics.batch.many import fits_of
from derive._statistics.batch.results import BlockResult
from derive._statistics.fit.family import Family
from derive._statistics.fit.likelihood_ratio import LikelihoodRatio, likelihood_ratio
from derive._statistics.fit.result import Fit
from derive._statistics.parallel.portable import PortableFamily
from derive._statistics.parallel.runner import Progress, Runner
from derive._statistics.samples.sample import Floats, Sample
from derive._statistics.studies import montecarlo
from derive._statistics.studies.bootstrap_result import Bootstrap
from derive._statistics.studies.case_bootstrap import case_bootstrap, resamples_cases
from derive._statistics.studies.refits import DISTANCES, Refits, gained
from derive._statistics.studies.resampling import unit_by_unit
from derive._statistics.studies.streams import MAX_VALUES, checked_run, streams

_CRITICAL_LEVELS = (0.9, 0.95, 0.99)
_TIED = 0.2


def bootstrap(
    fit: Fit,
    replicates: int = 1000,
    *,
    null: Fit | Sequence[Fit] = (),
    seed: int = 1,
    level: float = 0.95,
    thorough: bool = True,
    backend: str | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Bootstrap:
    """Draw samples like the data from a fitted model and refit each, for p-values and intervals.

    null      the fit of a smaller model to the same data, or several. Each is tested by its likelihood
              ratio, with replicates drawn from it
    thorough  search each replicate from many starts, as the data were. False starts from the estimate
              alone, at about a tenth of the cost

    `backend`, `workers`, `scheduler`, `checkpoint` and `progress` are as in `simulate`. With covariates,
    clusters or right truncation the replicates are drawn from the data, and give intervals only.
    """
    runner = Runner(workers, scheduler, checkpoint, progress)
    replicates, seed, level = checked_run(replicates, seed, level)
    nulls = list(null) if isinstance(null, Sequence) else [null]
    for each in (fit, *nulls):
        if not isinstance(each, Fit):
            raise InputError(f"bootstrap takes results of derive.fit, not a {type(each).__name__}.")
        if reason := obstacle(each):
            raise InputError(reason)

    def portable(each: Fit) -> PortableFamily:
        family = Family.load(each.model, each._family.fixed, each._family.spec, backend)
        return PortableFamily.of(
            family.for_fits(len(fit._rows), replicates * (1 + len(nulls)), bool(thorough))
        )

    if resamples_cases(fit):
        if nulls:
            raise InputError("With covariates, clusters or right truncation the bootstrap gives no tests.")
        return case_bootstrap(fit, portable(fit), replicates, seed, level, bool(thorough), runner)
    if any(each.k > fit.k for each in nulls):
        raise InputError(f"The null must be the smaller model, but has more parameters than {fit.model}.")
    units, tests = unit_by_unit(fit._rows), [likelihood_ratio(fit, each) for each in nulls]
    if (values := replicates * len(units)) > MAX_VALUES:
        raise InputError(f"These replicates hold {values:,} values in all; the limit is {MAX_VALUES:,}.")

    model, cuts = portable(fit), streams(seed, len(units), replicates)
    tasks = [Refits(model, fit._values, units, stream, bool(thorough)) for stream in cuts]
    for each in nulls:
        smaller = portable(each)
        tasks += [Refits(smaller, each._values, units, stream, bool(thorough), model) for stream in cuts]
    blocks = runner.run(tasks)
    own, *others = (blocks[first : first + len(cuts)] for first in range(0, len(blocks), len(cuts)))
    outcome, found = BlockResult.joined(own), np.concatenate([block["distances"] for block in own])
    columns = zip(DISTANCES, found.T, strict=True)
    statistics = {name: column for name, column in columns if not math.isnan(getattr(fit, name))}
    ratios = [np.concatenate([block["ratio"] for block in group]) for group in others]
    return Bootstrap(
        model=fit.model,
        replicates=replicates,
        seed=seed,
        level=level,
        thorough=bool(thorough),
        goodness_of_fit={name: _tested(column, getattr(fit, name)) for name, column in statistics.items()},
        intervals=dict(_intervals(fit, outcome, level)),
        likelihood_ratio_tests=[_ratio_test(fit, *each) for each in zip(nulls, tests, ratios, strict=True)],
        notes=list(_notes(fit, nulls, units, outcome, ratios, bool(thorough))),
        fits=fits_of(fit._family, outcome),
        statistics=statistics,
        ratios=ratios,
    )


def obstacle(fit: Fit) -> str:
    """Why a fit cannot be bootstrapped; empty if it can."""
    if fit.method == "spacing":
        return "The bootstrap refits by maximum likelihood. Use the method mle or em."
    if fit.status == "failed" or math.isnan(fit.loglik):
        return f"The fit of {fit.model} is {fit.status} and has no estimates to draw replicates from."
    return ""


def is_testable(fit: Fit, null: Fit) -> bool:
    """Whether the null is nested in the fit's model, and has estimates to draw from."""
    if null.k >= fit.k or obstacle(null) or resamples_cases(fit):
        return False
    try:
        likelihood_ratio(fit, null)
    except InputError:
        return False
    return True


def _tested(replicates: Floats, observed: float) -> dict[str, Any]:
    p_value, error = montecarlo.p_value(replicates, observed)
    used = int((~np.isnan(replicates)).sum())
    return {"statistic": observed, "p_value": p_value, "mcse": error, "used": used}


def _intervals(fit: Fit, outcome: BlockResult, level: float) -> Iterator[tuple[str, dict[str, Any]]]:
    for j, name in enumerate(fit.free):
        estimate, column = fit.estimates[name], outcome.at_limits[:, j]
        column = column[~np.isnan(column) & (j not in fit._diagnosis.unidentified)]
        lower, upper = (montecarlo.quantile(column, (1 + side * level) / 2) for side in (-1, 1))
        kind = "percentile"
        if j in fit._diagnosis.likelihood.thresholds and fit.leaving.get(name) == estimate:
            # Every replicate of a sample's minimum lies above it, and the true threshold below.
            kind = "basic"
            lower, upper = (end._replace(value=2 * estimate - end.value) for end in (upper, lower))
        ends = dict(zip(("lower", "lower_mcse", "upper", "upper_mcse"), (*lower, *upper), strict=True))
        yield name, {"estimate": estimate, **ends, "kind": kind}


def _ratio_test(fit: Fit, null: Fit, test: LikelihoodRatio, ratios: Floats) -> dict[str, Any]:
    # A ratio that is clearly negative, or of an unbounded likelihood, has no meaning.
    is_sound = test.statistic > -0.02 and "unbounded" not in (fit.status, null.status)
    observed = float(gained(test.statistic, fit.status)) if is_sound else math.nan
    known = ratios[~np.isnan(ratios)]
    points = {level: montecarlo.quantile(known, level) for level in _CRITICAL_LEVELS}
    at_zero = montecarlo.share(known == 0)
    return {
        "null": test.null,
        "alternative": test.alternative,
        **_tested(ratios, observed),
        "large_sample_p_value": test.p_value,
        "at_zero": at_zero.value,
        "at_zero_mcse": at_zero.error,
        "quantiles": [
            {"level": level, "value": value, "mcse": error} for level, (value, error) in points.items()
        ],
    }


def _notes(
    fit: Fit,
    nulls: Sequence[Fit],
    units: Sample,
    outcome: BlockResult,
    ratios: Sequence[Floats],
    thorough: bool,
) -> Iterator[str]:
    if not thorough:
        yield "Each refit starts from the estimate alone, and may miss a higher maximum."
    if units.right.any():
        yield (
            "Replicates are censored as the data are: a censored unit keeps its time, and a failed one gets "
            "a later time from the Kaplan-Meier estimate of the censoring."
        )
    if (share := float(fit._family.never_failing(fit._values)[0])) * len(units) * len(outcome.loglik) > 0.1:
        yield (
            f"In the fitted model a share of {share:.3g} never fails. Such a unit is censored at the last "
            "time of its replicate, if not before, and that replicate has no distance but KS."
        )
    failures = units.lower[~units.right]
    if (tied := 1 - len(np.unique(failures)) / len(failures)) > _TIED:
        yield (
            f"{tied:.0%} of the failure times repeat an earlier one. Replicates are not rounded, so the "
            "goodness-of-fit p-values may be too small."
        )
    if (~np.isnan(outcome.limits)).any():
        yield "A refit on a boundary counts in the intervals at its limit, which may be infinite."
    if fit.status == "boundary" and not fit._diagnosis.only_thresholds_leave:
        yield "The fit itself is on a boundary, where bootstrap intervals need not hold their level."
    if fit.status == "unbounded":
        yield "The likelihood is unbounded, so the fit and each refit are the best interior local maximum."
    if lost := int(np.isnan(outcome.loglik).sum()):
        yield f"{lost:,} of {len(outcome.loglik):,} refits have no estimates, and count in no figure."
    for null, each in zip(nulls, ratios, strict=True):
        if lost := int(np.isnan(each).sum()):
            yield f"{lost:,} replicates from {null.model} have no ratio, since a fit failed or is unbounded."
