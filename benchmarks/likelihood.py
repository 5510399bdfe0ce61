"""Time loglik_score_hessian against lambdify of the whole expression, after checking that they agree."""

import sys
import time
import tracemalloc
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
import sympy as sp

import derive
from derive._spec.library import load_library
from derive._symbolic.definition import Definition

MODEL, VALUES, ROWS, BAR = "weibull_poisson_lindley", (1.4, 2.0, 0.7), 1_000_000, 8


def whole_expression(name: str) -> Callable[..., np.ndarray]:
    """The peer: differentiate the log of the whole density, and sum each term over the rows."""
    model = load_library().model(name)
    definition, symbols = Definition(model), [parameter.symbol for parameter in model.parameters]
    loglik = sp.log(definition.pdf)
    terms = [loglik, *(loglik.diff(p) for p in symbols)]
    terms += [loglik.diff(p, q) for p, q in combinations_with_replacement(symbols, 2)]
    function = sp.lambdify([definition.x, *symbols], terms, "numpy", cse=True)
    return lambda *arguments: np.array([np.sum(term) for term in function(*arguments)])


def best_times(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """Taken in turns, so that a change in the machine's load falls on all alike."""
    best = [np.inf] * len(works)
    for _ in range(rounds):
        for place, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[place] = min(best[place], time.perf_counter() - start)
    return best


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> int:
    module, peer = derive.load(MODEL), whole_expression(MODEL)
    x = module.rvs(*VALUES, size=ROWS, rng=1)
    loglik, score, hessian = module.loglik_score_hessian(x, *VALUES)
    np.testing.assert_allclose([loglik, *score, *hessian[np.triu_indices(3)]], peer(x, *VALUES), rtol=1e-7)

    works = {
        "derive": lambda: module.loglik_score_hessian(x, *VALUES),
        "lambdify(cse=True)": lambda: peer(x, *VALUES),
    }
    times = best_times(*works.values())
    print(f"log-likelihood, score and Hessian of {MODEL}, {ROWS:,} rows")
    for (name, work), seconds in zip(works.items(), times, strict=True):
        print(f"  {name:<20}{seconds * 1e3:8.1f} ms{peak_bytes(work) / 1e6:9.1f} MB beyond the input")
    print(f"  derive is {times[1] / times[0]:.1f} times as fast; the bar is {BAR}")
    return int(times[1] / times[0] < BAR)


if __name__ == "__main__":
    sys.exit(main())
