"""Distances between a sample and a fitted distribution.

The statistics take the fitted log survival at the observations, in order of time along the last axis, so
that one call serves a batch of samples. `weights` are frequencies along that axis.
"""

import math

import numpy as np
from scipy import special

from derive._fit.family import Family
from derive._samples.empirical import empirical_survival
from derive._samples.sample import Floats, Rows

STATISTICS = ("ks", "ks_p_naive", "anderson_darling", "cramer_von_mises", "a_star", "w_star")

_LARGEST_MATRIX = 201


def goodness_of_fit(family: Family, values: Floats, rows: Rows) -> dict[str, float]:
    """Every statistic for exact rows. With censoring only `ks` is defined, against the empirical curve."""
    found = dict.fromkeys(STATISTICS, math.nan)
    if not rows.is_complete:
        steps = empirical_survival(rows)
        at_entry = family.call("logsf", rows.entry.min(), values)
        before, after = (
            np.exp(family.call("logsf", t, values) - at_entry) for t in (steps.starts, steps.times)
        )
        return found | {"ks": float(np.abs(np.append(before - steps.before, after - steps.survival)).max())}
    # Given its entry, each lifetime's survival probability is uniform.
    logsf = family.call("logsf", rows.lower, values)
    if rows.is_truncated:
        logsf = np.minimum(logsf - family.call("logsf", rows.entry, values), 0)
    order = np.argsort(-logsf)
    logsf, weights = logsf[order], rows.weights[order]
    ks = float(kolmogorov_smirnov(logsf, weights))
    w_star, a_star = chen_balakrishnan(logsf, weights)
    distances = (anderson_darling(logsf, weights), cramer_von_mises(logsf, weights), a_star, w_star)
    p_value = kolmogorov_p(ks, round(rows.size)) if rows.size >= 1 else math.nan
    return dict(zip(STATISTICS, (ks, p_value, *map(float, distances)), strict=True))


def _steps(logsf: Floats, weights: Floats | None) -> tuple[Floats, Floats, Floats]:
    """The weights, and the empirical cdf just before and at each observation."""
    weights = np.ones(logsf.shape[-1]) if weights is None else weights
    reached = np.cumsum(weights, axis=-1)
    return weights, (reached - weights) / reached[..., -1:], reached / reached[..., -1:]


def kolmogorov_smirnov(logsf: Floats, weights: Floats | None = None) -> Floats:
    _, before, after = _steps(logsf, weights)
    cdf = -np.expm1(logsf)
    return np.maximum(after - cdf, cdf - before).max(-1)


def cramer_von_mises(logsf: Floats, weights: Floats | None = None) -> Floats:
    weights, before, after = _steps(logsf, weights)
    return (weights * ((-np.expm1(logsf) - (before + after) / 2) ** 2 + (after - before) ** 2 / 12)).sum(-1)


def anderson_darling(logsf: Floats, weights: Floats | None = None) -> Floats:
    weights, before, after = _steps(logsf, weights)
    with np.errstate(divide="ignore"):
        logcdf = np.log(-np.expm1(logsf))
    return -(weights * (1 + (before + after) * logcdf + (2 - before - after) * logsf)).sum(-1)


def chen_balakrishnan(logsf: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """W* and A* of Chen and Balakrishnan (1995): the statistics of the standardised normal scores."""
    weights = _steps(logsf, weights)[0]
    n = weights.sum(-1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = special.ndtri_exp(logsf)
        scores = scores - (weights * scores).sum(-1, keepdims=True) / n
        standard = special.log_ndtr(scores / np.sqrt((weights * scores**2).sum(-1, keepdims=True) / (n - 1)))
    n = n[..., 0]
    return (
        cramer_von_mises(standard, weights) * (1 + 0.5 / n),
        anderson_darling(standard, weights) * (1 + 0.75 / n + 2.25 / n**2),
    )


def kolmogorov_p(distance: float, n: int) -> float:
    """P(D >= distance) for a distribution that was not fitted to the sample.

    `scipy.stats.kstwo` gives this too, but takes longer to import than a whole fit.
    """
    if not distance > 0.5 / n:
        return 1.0 if distance >= 0 else math.nan
    steps = math.ceil(n * distance)
    if 2 * steps - 1 > _LARGEST_MATRIX and (n * distance**2 < 3 or n > 100_000):
        # The limit law, with the correction of Vrbik (2018).
        scaled = math.sqrt(n) * distance
        return float(special.kolmogorov(scaled + 1 / (6 * math.sqrt(n)) + (scaled - 1) / (4 * n)))
    if n * distance**2 >= 3 or distance >= 0.5:
        # Both one-sided distances are large together too rarely to count.
        return min(1.0, 2 * float(special.smirnov(n, distance)))
    return 1 - _durbin_cdf(steps, steps - n * distance, n)


def _durbin_cdf(steps: int, shortfall: float, n: int) -> float:
    """The matrix formula of Durbin (1973), as Marsaglia, Tsang and Wang (2003) arrange it."""
    size = 2 * steps - 1
    lags = np.subtract.outer(np.arange(size), np.arange(size)) + 1
    matrix = (lags >= 0).astype(float)
    powers = shortfall ** np.arange(1, size + 1)
    matrix[:, 0] -= powers
    matrix[-1, :] -= powers[::-1]
    matrix[-1, 0] += max(2 * shortfall - 1, 0) ** size
    # Dividing by e keeps the powers of the matrix, which are then probabilities, within range.
    matrix *= np.exp(-1 - special.gammaln(np.maximum(lags, 0) + 1))
    corner = np.linalg.matrix_power(matrix, n)[steps - 1, steps - 1]
    return float(corner * math.exp(math.lgamma(n + 1) - n * math.log(n) + n))
