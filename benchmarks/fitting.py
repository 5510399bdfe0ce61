"""Refits against a loop of SciPy's minimiser, and one full fit against lifelines and SurPyval."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial

import autograd.numpy as anp
import numpy as np
import surpyval
from lifelines.fitters import ParametricUnivariateFitter
from scipy import optimize, special

import derive
from benchmarks.formulas import MAIN, Case, split
from benchmarks.race import Race
from benchmarks.timing import timed

SIZE = 100
AS_HIGH = 0.99


def refits(
    case: Case,
    censored: bool,
    count: int,
    peer_count: int,
    ways: Sequence[tuple[str, bool]] = (("numpy", False),),
) -> Iterator[Race]:
    """For each way, a back end and whether the search is thorough. The peer has one start.

    SciPy fits one sample at a time, so its time for the first `peer_count` is scaled up.
    """
    x, event = case.drawn((count, SIZE), censored)
    fix = {name: case.at[name] for name in case.held}
    free = np.array([name not in fix for name in case.at])
    in_unit = np.array([interval[1] == 1 for interval in case.module._INTERVALS.values()])
    truth = np.array(case.values)

    def minus_loglik(z: np.ndarray, failures: np.ndarray, survivors: np.ndarray) -> float:
        values = truth.copy()
        values[free] = np.where(in_unit[free], special.expit(z), np.exp(z))
        return -case.loglik(np, special, values, failures, survivors)

    def loop() -> np.ndarray:
        rows = (split(x[row], None if event is None else event[row]) for row in range(peer_count))
        with np.errstate(all="ignore"):
            start = np.where(in_unit, special.logit(truth), np.log(truth))[free]
            return -np.array([optimize.minimize(minus_loglik, start, row, "L-BFGS-B").fun for row in rows])

    fitted = partial(derive.fit_many, case.model, x, case.at, event=event, fix=fix)
    *found, (theirs, maxima) = timed(*(partial(fitted, backend=b, thorough=t) for b, t in ways), loop)
    for (ours, many), (_, thorough) in zip(found, ways, strict=True):
        # Where the peer's formula has overflowed, it has no maximum to compare.
        share = np.mean(many.loglik[:peer_count] >= np.where(np.isfinite(maxima), maxima, -np.inf) - 1e-4)
        remark = f"as high in {share:.1%}" + (f" of the first {peer_count}" if peer_count < count else "")
        work = f"{count:,} refits from {'many starts' if thorough else 'one start'}, n = {SIZE}"
        yield Race(work, "L-BFGS-B loop", ours, theirs * count / peer_count, 40, remark, share >= AS_HIGH)


def _cumulative_hazard(x, shape, scale, theta):
    return -MAIN.logs(anp, None, x, shape, scale, theta)[1]()


class _Lifelines(ParametricUnivariateFitter):
    _fitted_parameter_names = [f"{name}_" for name in MAIN.at]

    def _cumulative_hazard(self, params, times):
        return _cumulative_hazard(times, *params)


_SURPYVAL = surpyval.CustomDistribution(
    MAIN.model, _cumulative_hazard, list(MAIN.at), ((0, None),) * len(MAIN.at), (0, np.inf)
)


def full_fits(size: int, censored: bool, helped: bool) -> Iterator[Race]:
    """`derive.fit` takes no start. A peer that is `helped` starts at the true values."""
    x, event = MAIN.drawn(size, censored)
    observed = np.ones(size, dtype=bool) if event is None else event
    start = np.array(MAIN.values) if helped else None

    def ours() -> tuple[float, np.ndarray]:
        found = derive.fit(MAIN.model, x, event, backend="numpy")
        return found.loglik, np.array(list(found.standard_errors.values()))

    def with_lifelines() -> tuple[float, np.ndarray]:
        # Its confidence band at every observed time is no part of this work.
        found = _Lifelines().fit(x, observed, timeline=[1.0], initial_point=start)
        return found.log_likelihood_, np.sqrt(np.diag(found.variance_matrix_))

    def with_surpyval() -> tuple[float, np.ndarray]:
        found = _SURPYVAL.fit(x, c=(~observed).astype(int), init=start)
        return -found.neg_ll(), np.sqrt(np.diag(found.hess_inv))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (seconds, (loglik, errors)), *peers = timed(ours, with_lifelines, with_surpyval)
    for peer, (theirs, (their_loglik, their_errors)) in zip(("lifelines", "SurPyval"), peers, strict=True):
        np.testing.assert_allclose(their_loglik, loglik, rtol=0, atol=0.01, err_msg=peer)
        np.testing.assert_allclose(their_errors, errors, rtol=0.05, err_msg=peer)
        yield Race(
            f"one full fit, n = {size:,}", peer, seconds, theirs, 5, "peer starts at the true values" * helped
        )
