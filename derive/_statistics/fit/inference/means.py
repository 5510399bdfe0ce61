"""The mean and the restricted mean of a fitted distribution, as the integral of its quantile function."""

from types import ModuleType
from typing import Any

import numpy as np

from derive._statistics.samples.sample import Floats

# Panels in the log-odds of the probability, on each side of 0. The last ends at a probability of 1e-278.
_EDGES = np.array([0, 1.5, 3, 5, 8, 12, 18, 28, 45, 75, 130, 220, 380, 640])
_POINTS, _SHARES = np.polynomial.legendre.leggauss(10)
_HALVES = np.diff(_EDGES)[:, None] / 2
_ODDS = np.append(_EDGES[:-1, None] + _HALVES * (1 + _POINTS), _EDGES[-1])
_TAILS = 1 / (1 + np.exp(_ODDS))
# The last node only marks where the rest begins. Its weight is not 0, so that an overflow there stays inf.
_WEIGHTS = np.append(_HALVES * _SHARES, 1e-20) * _TAILS * (1 - _TAILS)
# Where the quantiles are bounded, the nodes beyond the log-odds 45 add nothing.
_BOUNDED = 80


def restricted_mean(module: ModuleType, until: Floats, arguments: list[Any]) -> Floats:
    """The mean of the lesser of a lifetime and `until`, which may be infinite. The arguments broadcast."""
    until, *arguments = (each[..., None] for each in np.broadcast_arrays(until, *arguments))
    failed, surviving = module.cdf(until, *arguments), module.sf(until, *arguments)
    total = beyond = np.where(surviving > 0, until * surviving, 0.0)[..., 0]
    lower, upper = module.support(*arguments)
    for function, start, end in ((module.ppf, 0.0, lower), (module.isf, surviving, np.minimum(upper, until))):
        is_open = np.isinf(end) & np.isfinite(beyond)[..., None]
        nodes = slice(None if (np.isfinite(beyond)[..., None] & (np.abs(end) > 1e10)).any() else _BOUNDED)
        quantiles = np.clip(function(start + failed * _TAILS[nodes], *arguments), lower, until)
        found = np.where(failed > 0, failed * quantiles, 0.0) @ _WEIGHTS[nodes]
        total = total + found + (np.where(is_open[..., 0], _rest(quantiles), 0.0) if is_open.any() else 0)
    return np.where(np.isinf(beyond), beyond, total)


def _rest(quantiles: Floats) -> Floats:
    """Beyond the last node, with the tail taken as a power. Its mean is infinite if that is 1 or more."""
    last, before = quantiles[..., -1], quantiles[..., -3]
    power = np.log(np.abs(last / before)) / (_ODDS[-1] - _ODDS[-3])
    return np.where(
        power < 1 - 1e-9, _TAILS[-1] * last / (1 - power), np.where(last == 0, 0.0, last * np.inf)
    )
