"""How far a computed likelihood can be believed.

Far along a ridge a formula may cancel. A search that believed every value would maximise those errors, and
report them as a maximum.
"""

import numpy as np

from derive._statistics.fit.optimise.newton import Points
from derive._statistics.fit.optimise.quasirandom import quasirandom
from derive._statistics.fit.search.likelihood import Likelihood, nearest_gaps
from derive._statistics.fit.tolerances import UNUSABLE_NOISE
from derive._statistics.samples.sample import Flags, Floats

_NUDGES = 4


def noise(likelihood: Likelihood, points: Points) -> Floats:
    """A bound on each value's rounding error, from how it strays when the last digits of z change."""
    count, size = points.z.shape
    if not count:
        return points.value
    widths = 1 / np.sqrt(np.abs(np.einsum("bii->bi", points.hessian)) + 1)
    nudges = np.maximum(np.minimum(1e-9, 1e-5 * widths), 4 * np.spacing(np.abs(points.z) + 1))
    z = likelihood.coordinates.representable(points.z + nudges * quasirandom(_NUDGES, size)[:, None])
    repeated = likelihood.take(np.tile(np.arange(count), _NUDGES))
    found = repeated.at(repeated.natural(z.reshape(_NUDGES * count, size))).reshape(_NUDGES, count)
    strays = np.abs(found - points.value - ((z - points.z) * points.gradient).sum(-1))
    return 3 * np.where(np.isfinite(strays), strays, 0.0).max(0)


def trusted_values(likelihood: Likelihood, points: Points, chosen: Flags | None = None) -> Floats:
    """Each value less its noise; -inf for one that cannot be believed, or is not among the `chosen`."""
    trusted = np.full(len(points.z), -np.inf)
    rows = np.flatnonzero(np.isfinite(points.value) & (chosen is None or chosen))
    if rows.size:
        likelihood, points = likelihood.take(rows), points.take(rows)
        errors = noise(likelihood, points)
        is_sound = (errors < UNUSABLE_NOISE) & _has_true_density(likelihood, points)
        trusted[rows] = np.where(is_sound, points.value - errors, -np.inf)
    return trusted


def _has_true_density(likelihood: Likelihood, points: Points) -> Flags:
    """Whether density and tails agree at most observations. A term that is wholly lost makes no noise."""
    times = likelihood.spread_failures
    is_new = np.diff(times, prepend=-np.inf) > 0
    if (too_few := is_new.sum(-1) < 4).all():
        return np.ones(len(points.z), dtype=bool)
    step = 1e-4 * np.minimum(nearest_gaps(times), np.where(times == 0, np.inf, np.abs(times)))
    ends, values = (times - step, times + step), likelihood.natural(points.z)
    log_density = likelihood.at_failures("logpdf", times, values)
    agrees = np.zeros(log_density.shape, dtype=bool)
    tails = [
        np.split(likelihood.at_failures(tail, np.concatenate(ends, -1), values), 2, axis=-1)
        for tail in ("logcdf", "logsf")
    ]
    for before, after in tails:
        log_slope = (before + after) / 2 + np.log(np.abs(after - before) / (ends[1] - ends[0]))
        agrees |= np.abs(log_slope - log_density) < 0.01
    agrees &= is_new & (np.abs(np.logaddexp(tails[0][0], tails[1][0])) < 1e-6)
    return too_few | (2 * agrees.sum(-1) >= is_new.sum(-1))
