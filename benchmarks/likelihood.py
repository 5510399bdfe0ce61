"""Log-likelihood, score and Hessian in one pass, against JAX and against lambdify."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations_with_replacement

import jax
import jax.scipy.special
import numpy as np
import sympy as sp

from benchmarks.formulas import Case, split
from benchmarks.race import Race
from benchmarks.timing import timed
from derive._model.definition import Definition
from derive._model.library import load_library

ROWS = 1_000_000

jax.config.update("jax_enable_x64", True)


class CannotDo(Exception):
    """A peer lacks something that the model needs."""


def races(case: Case, censored: bool) -> Iterator[Race]:
    x, event = case.drawn(ROWS, censored)
    upper = None if event is None else np.where(event, x, np.inf)
    work = "log-likelihood, score and Hessian, n = 1e6"

    def ours() -> np.ndarray:
        return flat(*case.module.loglik_score_hessian(x, *case.values, upper=upper))

    for peer, bar, make in (("jax.jit", 1.5, with_jax), ("lambdify(cse=True)", 8, _with_lambdify)):
        try:
            variants = make(case, *split(x, event))
        except CannotDo as reason:
            yield Race(work, peer, timed(ours)[0][0], np.nan, bar, str(reason))
            continue
        (seconds, answer), *others = timed(ours, *variants)
        for _, theirs in others:
            np.testing.assert_allclose(answer, theirs, rtol=1e-6, err_msg=f"{case.model}, {peer}")
        yield Race(work, peer, seconds, min(each for each, _ in others), bar)


def flat(value: float, score: np.ndarray, hessian: np.ndarray) -> np.ndarray:
    return np.array([value, *np.asarray(score), *np.asarray(hessian)[np.triu_indices(len(score))]])


def with_jax(case: Case, failures: np.ndarray, survivors: np.ndarray) -> list[Callable[[], np.ndarray]]:
    def loglik(*arguments):
        return case.loglik(jax.numpy, jax.scipy.special, *arguments)

    def all_three(first):
        def slopes(*arguments):
            score, value = first(lambda *inner: (loglik(*inner),) * 2, has_aux=True)(*arguments)
            return score, (value, score)

        return jax.jit(jax.jacfwd(slopes, has_aux=True))

    arguments = [jax.numpy.asarray(each) for each in (case.values, failures, survivors)]

    def run(function) -> np.ndarray:
        hessian, (value, score) = function(*arguments)
        return flat(value, score, hessian)

    functions = [all_three(jax.jacfwd), all_three(jax.grad)]
    try:
        for function in functions:
            run(function)
    except NotImplementedError:
        raise CannotDo("has no second derivative of this special function") from None
    return [lambda function=function: run(function) for function in functions]


@cache
def _lambdified(name: str, quantity: str) -> Callable[..., list[np.ndarray]]:
    model = load_library().model(name)
    definition, symbols = Definition(model), [parameter.symbol for parameter in model.parameters]
    loglik = sp.log(getattr(definition, quantity))
    score = {p: loglik.diff(p) for p in symbols}
    if any(slope.has(sp.meijerg) for slope in score.values()):
        raise CannotDo("its derivative is a Meijer G function, which NumPy lacks")
    # Asked for both at once, SymPy also collects common factors, which makes this peer several times as fast.
    hessian = [loglik.diff(p, q) for p, q in combinations_with_replacement(symbols, 2)]
    return sp.lambdify([definition.x, *symbols], [loglik, *score.values(), *hessian], "numpy", cse=True)


def _with_lambdify(case: Case, failures: np.ndarray, survivors: np.ndarray) -> list[Callable[[], np.ndarray]]:
    parts = [
        (_lambdified(case.model, name), x) for name, x in (("pdf", failures), ("sf", survivors)) if len(x)
    ]

    def sums(function: Callable[..., list[np.ndarray]], x: np.ndarray) -> np.ndarray:
        return np.array([np.broadcast_to(term, x.shape).sum() for term in function(x, *case.values)])

    return [lambda: sum(sums(*part) for part in parts)]
