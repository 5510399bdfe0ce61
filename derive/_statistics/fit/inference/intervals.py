"""Intervals for parameters and coefficients, and the bounds of any quantity."""

from itertools import product
from statistics import NormalDist

import numpy as np

from derive._common.errors import InputError
from derive._statistics.fit.inference.covariance import covariance, delta_errors
from derive._statistics.fit.inference.profile import Quantities, coordinate, profile_bounds
from derive._statistics.fit.judgement.diagnosis import Diagnosis
from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.fit.optimise.differences import jacobian
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.samples.sample import Floats, Indices

KINDS = ("wald", "unconstrained", "profile")


def wald_bounds(coordinates: Coordinates, values: Floats, spans: Floats, kind: str) -> Floats:
    """The lower and the upper ends along a new first axis, of the kind "wald" or "unconstrained"."""
    spans = np.array([-spans, spans])
    mapped = coordinates.natural(coordinates.of(values) + spans / coordinates.slopes(values)[0])
    return np.where(coordinates.unbounded | (kind == "wald"), values + spans, mapped)


def parameter_intervals(diagnosis: Diagnosis, values: Floats, kind: str, level: float) -> Floats:
    """A row (lower, upper) for each free parameter or coefficient."""
    reach, likelihood, best = normal_quantile(kind, level), diagnosis.likelihood, diagnosis.best
    if best is None or not len(values) or (kind == "profile" and not _has_region(diagnosis)):
        return np.full((len(likelihood.names), 2), np.nan)
    if kind != "profile":
        errors = np.sqrt(np.diag(covariance(diagnosis, values)))
        return wald_bounds(_ranges(likelihood), likelihood.reported(values), reach * errors, kind).T
    if not isinstance(likelihood, RegressionLikelihood):
        return _parameter_profiles(diagnosis, np.arange(len(values)), reach**2 / 2)
    family, found = likelihood.family, np.full((len(likelihood.names), 2), np.nan)
    is_plain = ~family.is_linked[family.owners]
    found[is_plain] = _parameter_profiles(diagnosis, family.owners[is_plain], reach**2 / 2)
    places = np.flatnonzero(~is_plain & ~family.is_aliased)
    found[places] = _coefficient_profiles(diagnosis, places, reach**2 / 2)
    return found


def _ranges(likelihood: Likelihood) -> Coordinates:
    """Of what is reported. A coefficient may be any number."""
    own = likelihood.coordinates
    if not isinstance(likelihood, RegressionLikelihood):
        return own
    owners = likelihood.family.owners
    ends = ((-np.inf, own.lower), (np.inf, own.upper))
    return Coordinates.within(*(np.where(likelihood.family.is_linked, far, end)[owners] for far, end in ends))


def _parameter_profiles(diagnosis: Diagnosis, places: Indices, drop: float) -> Floats:
    coordinates, best = diagnosis.likelihood.coordinates, diagnosis.best
    assert best is not None
    bounds = np.tile(best.z, (2, 1))
    if places.size:
        bounds[:, places] = profile_bounds(
            diagnosis, lambda z, which: coordinate(z, places[which]), len(places), drop
        ).T
    for candidate in (best, *diagnosis.rivals):
        if candidate.value > best.value - drop:
            for j, side in [*candidate.leaving.items(), *product(candidate.idle, (-1, 1))]:
                if j not in candidate.corners:
                    bounds[int(side > 0), j] = side * np.inf
    at_edge = np.array([bounds[0] < coordinates.box[0] + 1, bounds[1] > coordinates.box[1] - 1])
    return np.where(at_edge, [coordinates.lower, coordinates.upper], coordinates.natural(bounds)).T[places]


def _coefficient_profiles(diagnosis: Diagnosis, places: Indices, drop: float) -> Floats:
    likelihood, best = diagnosis.likelihood, diagnosis.best
    assert best is not None
    units = np.abs(likelihood.reported_slopes(likelihood.natural(likelihood.centre))).max(1)

    def coefficients(z: Floats, which: Indices) -> Floats:
        return coordinate(likelihood.reported(likelihood.natural(z)) / units, places[which])

    bounds = profile_bounds(diagnosis, coefficients, len(places), drop) * units[places, None]
    for candidate in (each for each in (best, *diagnosis.rivals) if each.value > best.value - drop):
        for name, limit in diagnosis.limits(candidate).items():
            bounds[places == likelihood.names.index(name), int(limit > 0)] = limit
    return bounds


def quantity_bounds(
    diagnosis: Diagnosis,
    quantities: Quantities,
    count: int,
    kind: str,
    level: float,
    ordinary: float = np.nan,
) -> Floats:
    """A row (lower, upper) for each quantity, by the profile, or for the other kinds by the delta method."""
    reach, best = normal_quantile(kind, level), diagnosis.best
    if best is None or not best.z.size or not count or (kind == "profile" and not _has_region(diagnosis)):
        return np.full((count, 2), np.nan)
    if kind == "profile":
        return profile_bounds(diagnosis, quantities, count, reach**2 / 2, ordinary)
    which, z = np.arange(count), np.tile(best.z, (count, 1))
    errors = delta_errors(diagnosis, jacobian(lambda at: quantities(at, which), z, 1e-6))
    return quantities(z, which)[:, None] + np.outer(errors, [-reach, reach])


def _has_region(diagnosis: Diagnosis) -> bool:
    """An unbounded likelihood has no supremum to drop from."""
    return diagnosis.status in ("interior", "boundary", "unidentified") and not diagnosis.meets_several_rows


def normal_quantile(kind: str, level: float) -> float:
    if kind not in KINDS:
        raise InputError(f"There is no kind of interval {kind!r}. The kinds are: {', '.join(KINDS)}.")
    if not 0 < level < 1:
        raise InputError(f"The confidence level must lie between 0 and 1, such as 0.95, not {level:g}.")
    return -NormalDist().inv_cdf((1 - level) / 2)
