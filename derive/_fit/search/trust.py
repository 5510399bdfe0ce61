"""How far a computed likelihood can be believed.

Far along a ridge a formula may cancel. A search that believed every value would climb those errors, and
report them as a maximum.
"""

import numpy as np

from derive._fit.search.design import scattered
from derive._fit.search.likelihood import Likelihood
from derive._fit.search.newton import Points
from derive._samples.sample import Flags, Floats

# A value with more rounding error than this is no evidence of anything.
UNUSABLE_NOISE = 1e-2
_NUDGES = 4
_CHECKED_TIMES = 15


def noise(likelihood: Likelihood, points: Points) -> Floats:
    """A bound on each value's rounding error, from how it strays when the last digits of z change."""
    count, size = points.z.shape
    widths = 1 / np.sqrt(np.abs(np.einsum("bii->bi", points.hessian)) + 1)
    nudges = np.maximum(np.minimum(1e-9, 1e-5 * widths), 4 * np.spacing(np.abs(points.z) + 1))
    z = likelihood.coordinates.representable(points.z + nudges * scattered(_NUDGES, size)[:, None])
    found = likelihood.at(likelihood.coordinates.natural(z.reshape(_NUDGES * count, size))).reshape(
        _NUDGES, count
    )
    strays = np.abs(found - points.value - ((z - points.z) * points.gradient).sum(-1))
    return 3 * np.where(np.isfinite(strays), strays, 0.0).max(0)


def trusted_values(likelihood: Likelihood, points: Points) -> Floats:
    """Each value less its noise; -inf for one that cannot be believed."""
    if not len(points.z):
        return points.value
    errors = noise(likelihood, points)
    return np.where(
        (errors < UNUSABLE_NOISE) & _has_true_density(likelihood, points), points.value - errors, -np.inf
    )


def _has_true_density(likelihood: Likelihood, points: Points) -> Flags:
    """Whether density and tails agree at most observations. A term that is wholly lost makes no noise."""
    exact = likelihood.rows.lower[likelihood.rows.exact]
    times = np.unique(exact[:: max(1, len(exact) // _CHECKED_TIMES)])
    if len(times) < 4:
        return np.ones(len(points.z), dtype=bool)
    step = 1e-4 * np.minimum(np.gradient(times), np.where(times == 0, np.inf, np.abs(times)))
    ends = np.stack([times - step, times + step])
    values = likelihood.coordinates.natural(points.z)
    log_density = likelihood.family.call("logpdf", times, values)
    agrees = np.zeros(log_density.shape, dtype=bool)
    tails = [
        np.split(likelihood.family.call(tail, ends.ravel(), values), 2, axis=-1)
        for tail in ("logcdf", "logsf")
    ]
    for before, after in tails:
        log_slope = (before + after) / 2 + np.log(np.abs(after - before) / (ends[1] - ends[0]))
        agrees |= np.abs(log_slope - log_density) < 0.01
    return (agrees & (np.abs(np.logaddexp(tails[0][0], tails[1][0])) < 1e-6)).mean(-1) >= 0.5
