"""Likelihood-ratio tests of nested models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from derive._common.errors import InputError
from derive._common.public import public
from derive._compiler.build import modules
from derive._model.locations import SpecPaths
from derive._statistics.design.formula import parameter_of
from derive._statistics.fit.comparison import other_rows
from derive._statistics.fit.family import Family, parameter_called
from derive._statistics.fit.fitting import fit_sample
from derive._statistics.fit.nesting import Nesting, nesting, regression_nesting
from derive._statistics.fit.result import Fit

_HAS_SUPREMUM = ("interior", "boundary", "unidentified")


@public
@dataclass(frozen=True)
class LikelihoodRatio:
    """A likelihood-ratio test.

    `distribution` names the law that `p_value` comes from, and `message` says why that one.
    """

    null: str
    alternative: str
    statistic: float
    df: int
    p_value: float
    distribution: str
    message: str


def likelihood_ratio(fit: Fit, null: Fit | None = None) -> LikelihoodRatio:
    """Test a fit against a smaller model's; by default against its own model without the last part."""
    if null is None:
        null = baseline_fit(fit)
    if null is None:
        raise InputError(
            f"{fit.model} is a bare baseline. Pass the fit of a smaller model to test it against."
        )
    null, fit = sorted((null, fit), key=lambda each: each.k)
    if not fit._has_data_of(null):
        raise InputError(
            f"{fit.model} and {null.model} were fitted to different data, so no test compares them."
            f"{other_rows(fit, null)}"
        )
    test = _test(null, fit)
    if test is None:
        raise InputError(
            f"{label(null)} is not a special case or a limit of {label(fit)} with fewer parameters, so the "
            "likelihood-ratio test does not apply. Compare their AIC instead."
        )
    return test


def tests_against_smaller(
    fit: Fit, others: Sequence[Fit], only_baseline: bool = False
) -> list[LikelihoodRatio]:
    """The tests of a fit against its baseline and against each of the others that is nested in it."""
    baseline = baseline_fit(fit, others)
    if baseline is not None and baseline.formulas != fit.formulas and baseline not in others:
        baseline = None  # Without its last part the model would lose covariates too.
    nulls = [] if only_baseline else [other for other in others if other is not baseline]
    tests = (_test(null, fit) for null in (baseline, *nulls) if null is not None)
    return [test for test in tests if test is not None]


def inner_model(name: str, spec: SpecPaths) -> str | None:
    """The name of the model without its last part."""
    from derive._model.chain import chain_name
    from derive._model.library import load_library

    parts = load_library(spec).model(name).parts
    return chain_name(parts[:-1]) if len(parts) > 1 else None


def baseline_fit(fit: Fit, known: Sequence[Fit] = ()) -> Fit | None:
    name = inner_model(fit.model, fit._family.spec)
    if name is None:
        return None
    module = modules.numpy_module(name, fit._family.spec)
    fixed = {key: value for key, value in fit._family.fixed.items() if key in module._INTERVALS}
    formulas = tuple(text for text in fit.formulas if parameter_called(module, parameter_of(text)))
    for other in known:
        if other.model == name and other._family.fixed == fixed and other.formulas == formulas:
            return other
    return fit_sample(
        Family.load(name, fixed, fit._family.spec, fit._family.backend),
        replace(fit._rows, _design=None),
        formulas=formulas,
    )


def label(fit: Fit) -> str:
    fixed = ", ".join(f"{name} = {value:g}" for name, value in fit._family.fixed.items())
    own = "; ".join(filter(None, [fixed, *fit.formulas]))
    return f"{fit.model} ({own})" if own else fit.model


def _test(null: Fit, fit: Fit) -> LikelihoodRatio | None:
    if "spacing" in (null.method, fit.method):
        raise InputError("A likelihood-ratio test needs maximum-likelihood fits. Use the method mle or em.")
    df = fit.k - null.k
    with np.errstate(all="ignore"):
        if null.formulas or fit.formulas:
            nested = regression_nesting(null._diagnosis, fit._diagnosis) if df > 0 else None
        else:
            nested = nesting(null._diagnosis, fit._family) if df > 0 else None
    if nested is None:
        return None
    statistic = 2 * (fit.loglik - null.loglik)
    obstacle = _obstacle(null, fit, nested, statistic)
    if obstacle:
        return LikelihoodRatio(label(null), label(fit), statistic, df, math.nan, "none", obstacle)
    statistic = statistic if statistic > 2 * fit._diagnosis.likelihood.tie else 0.0
    return LikelihoodRatio(label(null), label(fit), statistic, df, *_p_value(statistic, df, nested))


def _obstacle(null: Fit, fit: Fit, nested: Nesting, statistic: float) -> str:
    for each in (null, fit):
        if each.status not in _HAS_SUPREMUM:
            return f"The status of {each.model} is {each.status}, so the ratio has no meaning."
    if nested.place == "irregular" or null._diagnosis.status == "unidentified":
        return "Under the null some parameters are not identified, so no chi-square law applies."
    if statistic < -0.02:
        return (
            f"The fit of {fit.model} is below that of the model nested in it, so it has missed its supremum."
        )
    return ""


def _p_value(statistic: float, df: int, nested: Nesting) -> tuple[float, str, str]:
    plain = float(special.chdtrc(df, statistic))
    if nested.place == "interior":
        return plain, f"chi2({df})", "The null lies inside the larger model, so the chi-square law applies."
    # Self and Liang (1987). With several parameters on an edge it is an upper bound (Kodde and Palm, 1986).
    fewer = float(special.chdtrc(df - 1, statistic)) if df > 1 else float(statistic == 0)
    message = (
        f"The null lies on the edge where {nested.routes[0]}, so the large-sample law is a mixture, and the "
        f"plain chi-square (p = {plain:.3g}) does not apply."
    )
    if df > 1:
        message += " If the null holds several parameters on an edge, p is an upper bound."
    if len(nested.routes) > 1:
        message += (
            f" It also lies where {', and where '.join(nested.routes[1:])}, so the true p may be up to "
            f"{len(nested.routes)} times this one."
        )
    return (plain + fewer) / 2, f"(chi2({df - 1}) + chi2({df}))/2", message
