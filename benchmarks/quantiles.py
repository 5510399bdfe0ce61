"""`ppf` against the root finder of `scipy.stats.rv_continuous`."""

import numpy as np
from scipy import special, stats

from benchmarks.formulas import Case
from benchmarks.race import Race
from benchmarks.timing import timed

COUNT, PEER_COUNT = 100_000, 500


def race(case: Case) -> Race:
    class Given(stats.rv_continuous):
        def _cdf(self, x):
            return -np.expm1(case.logs(np, special, x, *case.values)[1]())

    peer = Given(a=case.module.support(*case.values)[0])
    levels = np.random.default_rng(1).random(COUNT)
    with np.errstate(all="ignore"):
        (ours, found), (theirs, expected) = timed(
            lambda: case.module.ppf(levels, *case.values), lambda: peer.ppf(levels[:PEER_COUNT])
        )
    np.testing.assert_allclose(found[:PEER_COUNT], expected, rtol=1e-7, err_msg=case.model)
    return Race("ppf, 1e5 probabilities", "rv_continuous", ours, theirs * COUNT / PEER_COUNT, 100)
