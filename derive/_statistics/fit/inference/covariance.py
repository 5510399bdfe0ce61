"""The covariance of the estimates, from the observed information or by the sandwich, and the delta method."""

import numpy as np

from derive._common.errors import InputError
from derive._statistics.design.formula import column_called
from derive._statistics.fit.judgement.diagnosis import Diagnosis
from derive._statistics.fit.optimise.newton import eigendirections
from derive._statistics.fit.regression.divergence import is_moved, ridge_at
from derive._statistics.fit.regression.family import RegressionFamily
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.samples.sample import Flags, Floats, Indices, Sample

# At a limit that has been reached, the curvature along the ridge is below this.
_LEVEL = 1e-4
# A quantity depends on where a ridge was left if its slope along it is this share of its standard error.
_DEPENDS = 1e-3


def flat_directions(diagnosis: Diagnosis) -> Floats | None:
    """The directions, a column each, outside which the estimates are regular; None if they are not.

    There are some if only coefficients leave, and for only some rows, as for a group without failures. The
    other coefficients are then those of a regular model.
    """
    best, likelihood = diagnosis.best, diagnosis.likelihood
    if best is None or diagnosis.status in ("failed", "unidentified"):
        return None
    if diagnosis.only_thresholds_leave:
        return np.empty((len(best.z), 0))
    if not isinstance(likelihood, RegressionLikelihood) or best.still_rising or best.corners:
        return None
    family, loose = likelihood.family, [*best.leaving, *best.idle]
    directions = ridge_at(likelihood, best.point, loose).directions
    if not family.is_linked[loose].all() or not directions[len(family.plain.free) :].any():
        return None
    is_level = np.abs(directions.T @ best.point.hessian[0] @ directions).max() < _LEVEL
    return directions if is_level else None


def coordinate_covariance(diagnosis: Diagnosis) -> Floats:
    """In the coordinates; nan wherever it would mean nothing."""
    best, size, flat = diagnosis.best, len(diagnosis.likelihood.centre), flat_directions(diagnosis)
    if best is None or flat is None:
        return np.full((size, size), np.nan)
    held = _held(diagnosis)
    if (found := diagnosis.variance) is None:
        (curvatures,), (directions,) = eigendirections(best.point.hessian - flat @ flat.T, held[None], 0.0)
        found = (
            (directions / curvatures) @ directions.T
            if (curvatures > 0).all()
            else np.full((size, size), np.nan)
        )
    return np.where(held[:, None] | held, np.nan, found)


def _held(diagnosis: Diagnosis) -> Flags:
    """The thresholds that have met the data."""
    leaving = list(diagnosis.best.leaving) if diagnosis.best and diagnosis.only_thresholds_leave else []
    return np.isin(np.arange(len(diagnosis.likelihood.centre)), leaving)


def covariance(diagnosis: Diagnosis, values: Floats) -> Floats:
    """Of what a fit reports."""
    likelihood, matrix = diagnosis.likelihood, coordinate_covariance(diagnosis)
    slopes, is_known = likelihood.reported_slopes(values), np.isfinite(np.diag(matrix))
    found = slopes[:, is_known] @ matrix[np.ix_(is_known, is_known)] @ slopes[:, is_known].T
    depends = likelihood.reported_slopes(likelihood.natural(likelihood.centre)) != 0
    is_open = depends @ ~is_known
    if isinstance(likelihood, RegressionLikelihood) and diagnosis.best:
        flat = flat_directions(diagnosis)
        is_open |= likelihood.family.is_aliased | (
            flat is None or is_moved(likelihood, diagnosis.best.z, flat)
        )
    return np.where(is_open[:, None] | is_open, np.nan, found)


def delta_errors(diagnosis: Diagnosis, slopes: Floats) -> Floats:
    """The standard errors of quantities with these gradients, a row each. Thresholds are taken as known."""
    known, flat = ~_held(diagnosis), flat_directions(diagnosis)
    if flat is None or not known.any():
        return np.full(len(slopes), np.nan)
    own = slopes[:, known]
    errors = np.sqrt(np.vecdot(own @ coordinate_covariance(diagnosis)[np.ix_(known, known)], own))
    return np.where(np.linalg.norm(own @ flat[known], axis=1) <= _DEPENDS * errors, errors, np.nan)


def rows_on_ridge(diagnosis: Diagnosis, design: Floats) -> Flags:
    """The rows whose predictors leave. Their parameters may be too near an edge to show a slope."""
    family, flat, found = diagnosis.likelihood.family, flat_directions(diagnosis), np.zeros(len(design), bool)
    if isinstance(family, RegressionFamily) and flat is not None and flat.size and diagnosis.best:
        likelihood = diagnosis.likelihood
        slopes = np.where(
            family.has_link, 1.0, likelihood.coordinates.slopes(likelihood.natural(diagnosis.best.z))[0]
        )
        for j, columns in family.columns.items():
            own = slopes[family.places[j]]
            found |= (
                np.linalg.norm(design[:, columns] * own / own.max() @ flat[family.places[j]], axis=1) > 0.05
            )
    return found


def clusters_of(sample: Sample, name: str) -> Indices:
    if (
        sample._covariates is None
        or (name := column_called(name, sample._covariates.columns)) not in sample._covariates.columns
    ):
        raise InputError(f"The sample has no column {name!r} of clusters. Name it to read_data, as cluster=.")
    if not (found := sample._covariates.groups([name])).any():
        raise InputError(f"Every row has the same {name!r}, and clustered errors need many clusters.")
    return found


def sandwich(diagnosis: Diagnosis, clusters: Indices | None) -> Floats:
    """The robust covariance of Huber (1967) and White (1982), with no correction for a small sample.

    Weights are frequencies, so without clusters the units of one row count as independent.
    """
    best, likelihood, sample = diagnosis.best, diagnosis.likelihood, diagnosis.likelihood.sample
    bread = np.nan_to_num(coordinate_covariance(diagnosis))
    if best is None or not bread.any():
        return bread * np.nan
    if not isinstance(likelihood, RegressionLikelihood):
        likelihood = RegressionLikelihood.over(
            likelihood, RegressionFamily.over(likelihood.family, ()), sample
        )
    scores = np.where(_held(diagnosis), 0.0, likelihood.unit_scores(best.z))
    if clusters is None:
        scores = scores * np.sqrt(sample.weights[:, None])
    else:
        scores = np.transpose([np.bincount(clusters, column * sample.weights) for column in scores.T])
    return bread @ (scores.T @ scores) @ bread
