"""Say in the user's coefficients which way a regression leaves, and which rows it takes along."""

from typing import NamedTuple

import numpy as np

from derive._statistics.fit.optimise.newton import Points
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.samples.sample import Flags, Floats

# A direction with less curvature than this, among the coordinates that leave, belongs to the ridge.
_FLAT = 1e-3
# A coefficient takes part in a ridge if it moves some row's predictor by this share of the way along it.
_MOVES = 0.05


class Ridge(NamedTuple):
    """`directions` has a column for each flat direction, and `outwards` is the way that the search took."""

    directions: Floats
    outwards: Floats


def ridge_at(likelihood: RegressionLikelihood, point: Points, coordinates: list[int]) -> Ridge:
    """`coordinates` are those that the judgement found to leave, or to have no influence."""
    z, is_free = point.z[0], ~np.isin(np.arange(point.z.shape[1]), list(likelihood.thresholds))
    is_loose = np.isin(np.arange(len(z)), coordinates) & is_free
    if not is_loose.any():
        return Ridge(np.empty((len(z), 0)), np.zeros(len(z)))
    curvatures, vectors = np.linalg.eigh(-point.hessian[0][np.ix_(is_free, is_free)])
    shares = np.linalg.norm(vectors[is_loose[is_free]], axis=0)
    flatness = np.where(shares > 0.3 * shares.max(), np.abs(curvatures), np.inf)
    directions = np.eye(len(z))[:, is_free] @ vectors[:, flatness <= max(_FLAT, flatness.min())]
    # On a slow ridge the other coordinates are still settling.
    directions[~is_loose & (np.linalg.norm(directions, axis=1) < 0.03)] = 0
    outwards = directions @ (directions.T @ (z - likelihood.centre))
    return Ridge(directions, outwards / (np.abs(outwards).max() or 1))


def moves(likelihood: RegressionLikelihood, z: Floats, directions: Floats) -> Floats:
    """How far each reported quantity goes along each direction, on the scale of its link, or 0."""
    family, values = likelihood.family, likelihood.natural(z)
    slopes = likelihood.reported_slopes(values) * family.sizes[:, None]
    # Under the identity link a unit is that of the parameter's own coordinate.
    units = np.where(family.has_link, 1.0, likelihood.coordinates.slopes(values)[0])
    found = (
        slopes @ directions / np.array([units[places].max() for places in family.places])[family.owners, None]
    )
    return np.where(np.abs(found) > _MOVES, found, 0.0)


def limits_of_coefficients(
    likelihood: RegressionLikelihood, point: Points, coordinates: list[int], limits: dict[str, float]
) -> dict[str, float]:
    """`limits` are those of the coordinates that leave, and hold for the parameters that have no formula."""
    outwards = ridge_at(likelihood, point, coordinates).outwards
    steps = zip(likelihood.names, moves(likelihood, point.z[0], outwards[:, None])[:, 0], strict=True)
    return {
        name: float(step * np.inf) if "~" in name else limits[name]
        for name, step in steps
        if (step if "~" in name else name in limits)
    }


def is_moved(likelihood: RegressionLikelihood, z: Floats, directions: Floats) -> Flags:
    return np.abs(moves(likelihood, z, directions)).sum(1) > 0
