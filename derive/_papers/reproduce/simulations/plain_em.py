"""EM as a paper runs it, on many complete samples at once: with no acceleration, until its steps are small.

The count must be of a power series in its one parameter, whose M step then matches the mean of N.
"""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from derive._compiler.backends.numpy.evaluate import evaluate
from derive._model.library import load_library
from derive._model.locations import SpecPaths
from derive._model.parts import U
from derive._statistics.fit.em import EmAlgorithm
from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.fit.optimise.newton import Points, maximise
from derive._statistics.samples.sample import Floats, Indices

_NODES = 12


class PlainEm:
    """For the minimum of N positive lifetimes. Values are the baseline's parameters, then the count's."""

    def __init__(self, name: str, spec: SpecPaths) -> None:
        model, self.em = load_library(spec).model(name), EmAlgorithm(name, spec)
        *own, count = model.parameters
        if self.em.arguments != [each.symbol for each in own] or self.em.tail != "logsf":
            raise ValueError(f"{name} is no minimum whose count has one parameter")
        self.names = [each.name for each in model.parameters]
        self.count, self.mean = count.name, sp.simplify(model.maps[-1].formula.diff(U).subs(U, 1))
        ends = np.array([[float(end) for end in each.interval.ends] for each in model.parameters]).T
        self.of_baseline, self.of_count = Coordinates.within(*ends[:, :-1]), Coordinates.within(*ends[:, -1:])

    def stopped(
        self, samples: Floats, start: Sequence[float], tolerances: Sequence[float], most_steps: int
    ) -> tuple[Floats, Indices]:
        """For each tolerance and sample: the estimates once no step is that large, and the steps taken.

        A sample of one repeated value has no estimates.
        """
        nodes, weights = gauss_rules(samples)
        values = np.tile(np.array(start, dtype=float), (len(samples), 1))
        found = np.full((len(tolerances), *values.shape), np.nan)
        steps = np.zeros(found.shape[:-1], dtype=np.intp)
        rows = np.flatnonzero(np.ptp(samples, axis=1) > 0)
        for count in range(1, most_steps + 1):
            moved = self.step(nodes[rows], weights[rows], values[rows])
            change, values[rows] = np.abs(moved - values[rows]).max(1), moved
            for place, tolerance in enumerate(tolerances):
                done = rows[(steps[place, rows] == 0) & ((change < tolerance) | (count == most_steps))]
                found[place, done], steps[place, done] = values[done], count
            if not (rows := rows[(steps[:, rows] == 0).any(0)]).size:
                break
        return found, steps

    @np.errstate(all="ignore")
    def step(self, x: Floats, weights: Floats, values: Floats) -> Floats:
        """Given N, a row's other N - 1 lifetimes are censored at it."""
        inner, coordinates = self.em.inner, self.of_baseline
        survival = inner.sf(x, *values.T[:-1, :, None])
        others = weights * evaluate(
            self.em.others_given_exact, {self.count: values[:, -1:], U.name: survival}
        )
        times, ends = np.hstack([x, x]), np.hstack([x, np.full(x.shape, np.inf)])
        both = np.hstack([weights, others])

        def expected(z: Floats, rows: Indices) -> Points:
            at = coordinates.natural(z)
            value, *slopes = inner.loglik_score_hessian(
                times[rows], *at.T, upper=ends[rows], weights=both[rows]
            )
            return Points.finite(z, value, *coordinates.chain(at, *slopes))

        best = maximise(expected, coordinates, coordinates.of(values[:, :-1]), tolerance=1e-13, iterations=50)
        return np.hstack([coordinates.natural(best.z), self._with_mean(1 + others.sum(1) / weights.sum(1))])

    def _with_mean(self, mean: Floats) -> Floats:
        """The count's parameter, by bisection."""
        z = np.zeros((len(mean), 1))
        for reach in 16 * 0.5 ** np.arange(44):
            is_short = evaluate(self.mean, {self.count: self.of_count.natural(z)}) < mean[:, None]
            z += np.where(is_short, reach, -reach)
        return self.of_count.natural(z)


def gauss_rules(samples: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights for each row, whose sums are the row's own for polynomials in log x to degree 23.

    So a step of EM costs the same at any sample size. The method is Lanczos's, with Golub and Welsch (1969).
    """
    logs = np.log(samples)
    centre, size = logs.mean(1, keepdims=True), logs.shape[1]
    logs = logs - centre
    basis = np.zeros((len(logs), _NODES, size))
    basis[:, 0] = size**-0.5
    for k in range(1, _NODES):
        vector = logs * basis[:, k - 1]
        for _ in range(2):
            vector -= np.einsum("bk,bkn->bn", np.einsum("bkn,bn->bk", basis[:, :k], vector), basis[:, :k])
        # A row of few distinct values needs fewer nodes.
        length = np.linalg.norm(vector, axis=1, keepdims=True)
        basis[:, k] = np.where(length > 1e-9, vector / np.maximum(length, 1e-9), 0)
    nodes, vectors = np.linalg.eigh((basis * logs[:, None]) @ basis.mT)
    return np.exp(centre + nodes), size * vectors[:, 0] ** 2
