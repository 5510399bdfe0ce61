"""Find parameters that the data cannot tell apart, from the rank of the model's sensitivities.

The rank is taken at generic points, so that a flat direction at an edge is not mistaken for one that
is flat everywhere (Catchpole and Morgan, 1997).
"""

from typing import NamedTuple

import numpy as np

from derive._statistics.fit.optimise.quasirandom import quasirandom
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.search.starts import matched
from derive._statistics.samples.sample import Floats

_NEGLIGIBLE = 1e-9
_LEVELS = 1 / (1 + np.exp(np.linspace(7, -7, 41)))


class Identifiability(NamedTuple):
    """How many combinations of the parameters can be estimated, and the coordinates that cannot."""

    rank: int
    unidentified: tuple[int, ...]


def of_model(likelihood: Likelihood) -> Identifiability:
    """What no sample with this truncation could tell apart."""
    return _identifiability(likelihood, None)


def of_inspections(likelihood: Likelihood) -> Identifiability:
    """What the distribution function at the sample's own times cannot tell apart."""
    times = likelihood.sample.times
    return _identifiability(likelihood, times[np.unique(np.linspace(0, len(times) - 1, 50).astype(int))])


def _identifiability(likelihood: Likelihood, times: Floats | None) -> Identifiability:
    size = len(likelihood.centre)
    near = likelihood.centre + quasirandom(4, size)
    points = np.vstack([near, matched(likelihood, near, np.zeros(size, dtype=bool))])
    found = Identifiability(-1, ())
    for z in points:
        sensitivities = _sensitivities(likelihood, z, times)
        if sensitivities is None:
            continue
        _, singular, directions = np.linalg.svd(sensitivities, full_matrices=len(sensitivities) < size)
        rank = int((singular > _NEGLIGIBLE * singular.max()).sum())
        if rank > found.rank:
            is_mixed = np.abs(directions[rank:]).sum(0) > 1e-5
            found = Identifiability(rank, tuple(np.flatnonzero(is_mixed).tolist()))
        if rank == size:
            break
    return found if found.rank >= 0 else Identifiability(size, ())


def _sensitivities(likelihood: Likelihood, z: Floats, times: Floats | None) -> Floats | None:
    """The gradient of log survival at each time, as rows of unit length."""
    gradients = (
        likelihood.sensitivities(z, times)
        if isinstance(likelihood, RegressionLikelihood)
        else _gradients(likelihood, z, times)
    )
    lengths = np.linalg.norm(gradients, axis=1)
    usable = np.isfinite(lengths) & (lengths > 0)
    return gradients[usable] / lengths[usable, None] if usable.any() else None


def _gradients(likelihood: Likelihood, z: Floats, times: Floats | None) -> Floats:
    family, entry = likelihood.family, likelihood.sample.entry.min()
    values = likelihood.coordinates.natural(z)
    if times is None:
        least = family.never_failing(values)
        times = family.call("isf", least + _LEVELS * (family.call("sf", entry, values) - least), values)
    batch = np.tile(values, (len(times), 1))
    column = times[:, None]
    scores = family.module.score(column, *family.arguments(batch), upper=np.inf, entry=entry)
    scores, _ = family.free_part(batch, scores, np.zeros((*scores.shape, scores.shape[1])))
    return (scores * likelihood.coordinates.slopes(values)[0])[times > entry]
