"""Test each term of a regression: by Wald's statistic, and by the likelihood ratio of a fit without it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from derive._statistics.design.basis import basis_of
from derive._statistics.fit.inference.wald import wald_statistic
from derive._statistics.fit.judgement.diagnosis import Diagnosis, classify
from derive._statistics.fit.regression.family import Predictor, RegressionFamily
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.fit.search.multistart import multistart
from derive._statistics.fit.search.starts import likelihood_of
from derive._statistics.samples.sample import Floats


def term_tests(
    diagnosis: Diagnosis, estimates: Floats, covariance: Floats, refit: bool
) -> list[dict[str, Any]]:
    """Each term against the model with all the others. `refit` adds the likelihood ratios."""
    likelihood, found = diagnosis.likelihood, []
    if not isinstance(likelihood, RegressionLikelihood):
        return []
    family = likelihood.family
    for number, (j, (parameter, design)) in enumerate(
        zip(family.columns, family.designs.items(), strict=True)
    ):
        for term, columns in design.terms.items():
            places = np.flatnonzero(family.owners == j)[list(columns)]
            own, matrix = estimates[places], covariance[np.ix_(places, places)]
            wald = wald_statistic(own, matrix)
            df, ratio = (
                _likelihood_ratio(diagnosis, likelihood, number, columns) if refit else (len(own), math.nan)
            )
            figures = {"wald": wald, "wald_p_value": _p(len(own), wald)}
            figures |= {"likelihood_ratio": ratio, "likelihood_ratio_p_value": _p(df, ratio)}
            found.append({"parameter": parameter, "term": term, "df": df, **figures})
    return found


def _p(df: int, statistic: float) -> float:
    return float(special.chdtrc(df, statistic)) if df else math.nan


def _likelihood_ratio(
    diagnosis: Diagnosis, likelihood: RegressionLikelihood, number: int, dropped: tuple[int, ...]
) -> tuple[int, float]:
    """The degrees of freedom and the statistic, for some columns of the predictor of this number."""
    family, sample = likelihood.family, likelihood.sample
    own, predictors = family.predictors[number], list(family.predictors)
    assert own.design is not None and sample._covariates is not None and sample._design is not None
    matrix = np.delete(own.design.matrix(sample._covariates), dropped, 1)
    if not matrix.any():
        return len(dropped), math.nan
    names, basis = tuple(np.delete(own.terms, dropped).tolist()), basis_of(matrix, sample.weights)
    predictors[number] = Predictor(own.parameter, names, basis, None)
    smaller = RegressionFamily.over(family.plain, predictors)
    df = len(family.free) - len(smaller.free)
    if diagnosis.best is None or diagnosis.status not in ("interior", "boundary") or not df:
        return df, math.nan
    blocks = [sample._design[:, columns] for columns in family.columns.values()]
    blocks[number] = matrix @ basis.matrix
    rows = replace(sample, _design=np.hstack(blocks))
    objective = RegressionLikelihood.over(likelihood_of(family.plain, rows), smaller, rows)
    null = classify(objective, multistart(objective))
    if null.best is None or null.status not in ("interior", "boundary"):
        return df, math.nan
    ratio = 2 * (diagnosis.best.value - null.best.value)
    return df, max(ratio, 0.0) if ratio > -0.02 else math.nan
