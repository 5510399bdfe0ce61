"""A regression whose support differs by row, and whose maximum lies where that meets several observations.

Newton's method stops at the first of them. So each failure is also counted, at a vanishing weight, as a row
that is censored on each side: the log of that tail is a barrier at the end of its own support.
"""

from dataclasses import replace

import numpy as np

from derive._statistics.fit.judgement.candidates import Candidate
from derive._statistics.fit.judgement.judge import judge
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.fit.search.likelihood import Likelihood

# The weights of a barrier's row, as shares of the least in the sample. Each row that is met costs about that.
_BARRIERS = 10.0 ** np.arange(0, -4.1, -0.5)


def where_support_meets_data(likelihood: RegressionLikelihood) -> Candidate | None:
    """None unless the path of the barrier's maxima can be followed to its end.

    It cannot where the support stops at a censored row, since the likelihood has a kink there.
    """
    z, values = likelihood.centre[None], []
    for share in _BARRIERS:
        barred = _barred(likelihood, share * likelihood.least_weight)
        z = barred.maximise(z, 80).z
        values.append(likelihood(z).value[0])
    if judge(barred, barred(z), profiles=False).kinds[0] != "interior" or not np.ptp(values[-2:]) < 0.01:
        return None
    movers = [j for side in likelihood.family.plain.movers for j in side]
    corners = {j: float(likelihood.natural(z[0])[j]) for j in movers}
    return Candidate("boundary", likelihood(z), dict.fromkeys(movers, 1), corners=corners)


def _barred(likelihood: RegressionLikelihood, weight: float) -> Likelihood:
    sample, exact = likelihood.sample, np.flatnonzero(likelihood.sample.exact)
    rows = replace(sample, _covariates=None)._take(np.concatenate([np.arange(len(sample)), exact, exact]))
    kinds = np.repeat([0, 1, 2], [len(sample), len(exact), len(exact)])
    barred = replace(
        rows,
        lower=np.where(kinds == 1, -np.inf, rows.lower),
        upper=np.where(kinds == 2, np.inf, rows.upper),
        entry=np.where(kinds == 0, rows.entry, -np.inf),
        exit=None if rows.exit is None else np.where(kinds == 0, rows.exit, np.inf),
        weights=np.where(kinds == 0, rows.weights, weight),
    )
    return likelihood.on(barred)
