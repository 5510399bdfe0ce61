"""Find out whether one model lies inside another, and where, by fitting the larger to the smaller itself."""

from typing import Literal, NamedTuple

import numpy as np

from derive._statistics.fit.family import Family
from derive._statistics.fit.judgement.diagnosis import Diagnosis, classify
from derive._statistics.fit.messages import route
from derive._statistics.fit.optimise.quasirandom import quasirandom
from derive._statistics.fit.regression.family import RegressionFamily, plain_of
from derive._statistics.fit.search.multistart import multistart
from derive._statistics.fit.search.starts import likelihood_of
from derive._statistics.samples.sample import Floats, sample_from

_LEVELS = 1 / (1 + np.exp(np.linspace(8, -8, 33)))
_SIZE = 100.0
# In Kullback-Leibler divergence per observation.
_CONTAINED = 2e-9


class Nesting(NamedTuple):
    """Where a smaller model lies in a larger.

    `routes` are the edges of the larger model that give the smaller.
    """

    place: Literal["interior", "boundary", "irregular"]
    routes: tuple[str, ...] = ()


def nesting(smaller: Diagnosis, larger: Family) -> Nesting | None:
    """None if the larger family does not hold the smaller."""
    likelihood, best = smaller.likelihood, smaller.best
    # A generic member: the estimate itself may lie in the larger family by chance, or on an edge.
    near = best.z if best is not None and best.kind == "interior" else likelihood.centre
    z = near + 0.3 * np.sign(quasirandom(1, len(near))[0])
    levels = _LEVELS * (1 - likelihood.family.never_failing(values := likelihood.natural(z)))
    cuts, shares = likelihood.call("ppf", levels, values), np.diff(levels, prepend=0.0, append=1.0)
    if not (np.diff(cuts) > 0).all():
        return None
    cells = sample_from(np.append(-np.inf, cuts), np.append(cuts, np.inf), weights=_SIZE * shares)
    objective = likelihood_of(larger, cells)
    found = classify(objective, multistart(objective))
    enough = _SIZE * (shares @ np.log(shares) - _CONTAINED)
    if found.best is None or found.best.value < enough:
        return None
    suprema = [each for each in (found.best, *found.rivals) if each.value >= enough]
    if found.status not in ("interior", "boundary") or any(each.idle for each in suprema):
        return Nesting("irregular")
    routes = tuple(route(found, each) for each in suprema if each.leaving)
    return Nesting("interior" if found.status == "interior" else "boundary", routes)


def regression_nesting(smaller: Diagnosis, larger: Diagnosis) -> Nesting | None:
    """The larger must hold the plain model, and each formula's columns on a parameter of its name."""
    few, many = _designs(smaller), _designs(larger)
    for name, matrix in {**dict.fromkeys(many, np.ones((len(larger.likelihood.sample), 1))), **few}.items():
        wider = many.get(name, np.ones((len(matrix), 1)))
        if np.abs(matrix - wider @ np.linalg.lstsq(wider, matrix, rcond=None)[0]).max() > 1e-7:
            return None
    inner, outer = (plain_of(each.likelihood.family) for each in (smaller, larger))
    if inner.name == outer.name and outer.fixed.items() <= inner.fixed.items() and inner.free == outer.free:
        return Nesting("interior")
    plain = likelihood_of(inner, smaller.likelihood.sample)
    found = nesting(Diagnosis("failed", plain, np.empty(0)), outer)
    # Where a parameter with a formula goes to an edge, its slopes no longer matter.
    is_lost = found is not None and found.place == "boundary" and bool(many.keys() - set(inner.free))
    return Nesting("irregular") if is_lost else found


def _designs(diagnosis: Diagnosis) -> dict[str, Floats]:
    family, design = diagnosis.likelihood.family, diagnosis.likelihood.sample._design
    if not isinstance(family, RegressionFamily) or design is None:
        return {}
    return {family.free[j]: design[:, columns] for j, columns in family.columns.items()}
