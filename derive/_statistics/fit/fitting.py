"""`derive.fit`: from a model and a sample to a Fit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from derive._common.errors import InputError
from derive._model.locations import SpecPaths
from derive._model.named import Named, name_and_spec
from derive._statistics.design.formula import as_texts
from derive._statistics.fit import messages
from derive._statistics.fit.causes import slopes_leave
from derive._statistics.fit.family import Family
from derive._statistics.fit.inference.covariance import clusters_of, covariance, sandwich
from derive._statistics.fit.inference.criteria import information_criteria
from derive._statistics.fit.inference.goodness import STATISTICS, goodness_of_fit, goodness_of_residuals
from derive._statistics.fit.inference.information import check_for_expected, expected_covariance
from derive._statistics.fit.judgement.diagnosis import Diagnosis, classify
from derive._statistics.fit.ranking import METHODS
from derive._statistics.fit.regression.family import RegressionFamily, designs_of, plain_of, with_formulas
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.fit.result import Fit
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.search.multistart import multistart
from derive._statistics.fit.search.starts import likelihood_of
from derive._statistics.fit.search.support import check_support
from derive._statistics.fit.spacing import spacings
from derive._statistics.reader.with_data import sample_with
from derive._statistics.samples.reading import unit_counts
from derive._statistics.samples.sample import Floats, Sample

ERRORS = ("observed", "expected", "robust")


def fit(
    model: str | Named,
    x: Any = None,
    event: Any = None,
    upper: Any = None,
    entry: Any = None,
    weights: Any = None,
    fix: Mapping[str, float] | None = None,
    *,
    method: str = "mle",
    spec: SpecPaths = None,
    exit: Any = None,
    data: Any = None,
    formulas: str | Iterable[str] | None = None,
    errors: str = "observed",
    cluster: str | None = None,
    backend: str | None = None,
) -> Fit:
    """Fit a model to lifetimes, with no starting values. Look at the result's `status` first.

    model    a name such as "weibull_poisson", or a `Model`
    x        the times or durations, as a list, an array or a column; or a whole sample: a pandas or polars
             frame, a `scipy.stats.CensoredData`, or what `read_data` returns
    event    1 for an observed failure, 0 for a right-censored time
    upper    instead of `event`: each lifetime lies between x and upper, where either may be infinite
    entry    left-truncation times
    weights  frequencies
    fix      values of the parameters that are not to be estimated, and of the model's constants
    method   "mle", "em" or "spacing"
    spec     a spec file of your own parts, or several
    exit     right-truncation times: each row was only seen because it failed by then
    data     a frame, a dict of columns or a file. x, event and the like may name its columns
    formulas such as ["scale ~ age + sex"]: each makes a parameter depend on columns of `data`
    errors   "observed" or "expected" for standard errors from that information, or "robust" for the sandwich
    cluster  a column of `data` that says which rows belong together, for clustered standard errors
    backend  "c" for compiled code, "numpy", or "auto", which compiles once the work repays it. The default is
             the variable DERIVE_BACKEND, or else "auto"
    """
    model, spec = name_and_spec(model, spec)
    for name, value, choices in (("method", method, METHODS), ("kind of errors", errors, ERRORS)):
        if value not in choices:
            raise InputError(
                f"There is no {name} {value!r}. The {'methods' if choices is METHODS else 'kinds'} are: "
                f"{', '.join(choices)}."
            )
    columns = {"x": x, "event": event, "upper": upper, "entry": entry, "weights": weights, "exit": exit}
    texts = as_texts(formulas)
    sample = sample_with(data, columns, texts, cluster)
    return fit_sample(Family.load(model, fix, spec, backend), sample, method, texts, errors, cluster)


# Overflow and the like are routine far from the maximum, and every result is checked for them.
@np.errstate(all="ignore")
def fit_sample(
    family: Family,
    sample: Sample,
    method: str = "mle",
    formulas: Sequence[str] = (),
    errors: str = "observed",
    cluster: str | None = None,
) -> Fit:
    """The five steps of a fit: check, start, search, classify, report."""
    errors = "clustered" if cluster is not None else errors
    if method != "mle" and (
        formulas or sample.exit is not None or (method == "spacing" and errors != "observed")
    ):
        raise InputError("Covariates, right truncation and other standard errors need the method mle.")
    if errors == "expected":
        check_for_expected(sample, bool(formulas))
    family = family.for_fits(len(sample) * (5 if formulas else 1))
    check_support(family, sample, by_density=method != "spacing")
    counted = sample._take(slice(None) if sample.weights.all() else sample.weights > 0)
    clusters = None if cluster is None else clusters_of(counted, cluster)
    objective = likelihood_of(family, spacings(counted) if method == "spacing" else counted)
    if formulas:
        objective = RegressionLikelihood.over(objective, *with_formulas(family, counted, formulas))
    diagnosis = classify(objective, multistart(objective))
    if errors != "observed":
        variance = expected_covariance(diagnosis) if errors == "expected" else sandwich(diagnosis, clusters)
        diagnosis = replace(diagnosis, variance=variance)
    likelihood = objective.on(counted) if method == "spacing" else objective
    return replace(
        _reported(diagnosis, likelihood, method), reading=sample.reading, errors=errors, cluster=cluster
    )


def _reported(diagnosis: Diagnosis, likelihood: Likelihood, method: str) -> Fit:
    """`likelihood` is that of the data, also where the product of spacings was maximised."""
    limit, remark = _limit(diagnosis), ""
    if method == "em":
        from derive._statistics.fit.em_check import reached_by_em

        diagnosis, remark = reached_by_em(diagnosis)
    family, sample, best = likelihood.family, likelihood.sample, diagnosis.best
    values = np.full(len(family.free), np.nan) if best is None else diagnosis.estimates(best)
    loglik = np.nan if best is None else float(likelihood.at(values))
    if best is None:
        goodness = dict.fromkeys(STATISTICS, np.nan)
    elif sample._design is None and sample.exit is None:
        goodness = goodness_of_fit(family, values, sample)
    else:
        goodness = goodness_of_residuals(likelihood, values)
    criteria = information_criteria(loglik, len(family.free), sample.size)
    matrix = covariance(diagnosis, values)
    estimates, coefficients = _by_name(likelihood, likelihood.reported(values), family.fixed)
    errors, coefficient_errors = _by_name(likelihood, np.sqrt(np.diag(matrix)), {})
    edge = diagnosis.divergence or (best if diagnosis.status == "boundary" else None)
    objective = "product of spacings" if method == "spacing" else "likelihood"
    message = messages.message(diagnosis, limit, objective)
    status = diagnosis.status
    if isinstance(family, RegressionFamily) and (aliased := messages.collinearity(family)):
        others = [] if status == "interior" else [message]
        status, message = (
            "unidentified" if status in ("interior", "boundary") else status,
            " ".join([*aliased, *others]),
        )
    counts = unit_counts(sample, 0.0 if likelihood.quantiles.in_logs else -np.inf)
    rivals = ((rival.kind, diagnosis.estimates(rival)) for rival in diagnosis.rivals)
    figures: dict[str, Any] = {name: float(value) for name, value in (criteria | goodness).items()}
    return Fit(
        model=family.name,
        method=method,
        backend=family.module.BACKEND,
        status=status,
        message=remark if remark and diagnosis.status == "failed" else f"{message} {remark}".rstrip(),
        n=int(sample.size) if sample.size.is_integer() else float(sample.size),
        counts={"exact": counts.pop("failures"), **counts},
        k=len(family.free),
        loglik=loglik,
        estimates=estimates,
        standard_errors=errors,
        formulas=tuple(each.formula.text for each in designs_of(family).values()),
        coefficients=coefficients,
        coefficient_standard_errors=coefficient_errors,
        free=likelihood.names,
        covariance=matrix,
        leaving={} if edge is None else diagnosis.limits(edge),
        limit=limit if diagnosis.status == "boundary" else None,
        other_maxima=tuple(
            {"status": kind, "loglik": float(likelihood.at(other)), "estimates": _named(likelihood, other)}
            for kind, other in rivals
        ),
        **figures,
        _diagnosis=diagnosis,
        _rows=sample,
        reading=None,
    )


def _named(likelihood: Likelihood, values: Floats) -> dict[str, float]:
    """Parameters and coefficients together."""
    found = _by_name(likelihood, reported := likelihood.reported(values), likelihood.family.fixed)[0]
    return found | dict(zip(likelihood.names, reported.tolist(), strict=True))


def _by_name(
    likelihood: Likelihood, figures: Floats, fixed: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """Of the parameters that have no formula, and of the others' terms."""
    own, designs = (
        {**fixed, **dict(zip(likelihood.names, figures.tolist(), strict=True))},
        designs_of(likelihood.family),
    )
    plain = {name: own.get(name, np.nan) for name in likelihood.family.names if name not in designs}
    return plain, {
        name: {term: own[f"{name}~{term}"] for term in each.names} for name, each in designs.items()
    }


def _limit(diagnosis: Diagnosis) -> str | None:
    best = diagnosis.best
    if best is None or diagnosis.status != "boundary" or diagnosis.only_thresholds_leave:
        return None
    if best.leaving.keys() <= diagnosis.joint_corners or slopes_leave(diagnosis):
        return None
    from derive._statistics.fit.limits import limiting_model

    family, leaving = (
        plain_of(diagnosis.likelihood.family),
        [name.partition("~")[0] for name in diagnosis.limits(best)],
    )
    return limiting_model(family, diagnosis.estimates(best)[: len(family.free)], leaving)
