"""Distances between a sample and a fitted distribution.

The statistics take the fitted log survival at the observations, in order of time along the last axis, so
that one call serves a batch of samples. `weights` are frequencies along that axis.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from derive._statistics.fit.family import Family
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.samples.empirical import empirical_survival
from derive._statistics.samples.sample import Floats, Sample, sample_from

STATISTICS = ("ks", "ks_p_naive", "anderson_darling", "cramer_von_mises", "a_star", "w_star")

_LARGEST_MATRIX = 201


def goodness_of_fit(family: Family, values: Floats, sample: Sample) -> dict[str, float]:
    """Every statistic for exact rows. With censoring only `ks` is defined, against the empirical curve."""
    return _against(lambda x: family.call("logsf", x, values), sample)


def goodness_of_residuals(likelihood: Likelihood, values: Floats) -> dict[str, float]:
    """The same for exact rows that each have a distribution of their own.

    Censored residuals have too few at risk in their tail for the largest distance to mean much.
    """
    if not likelihood.sample.is_complete:
        return dict.fromkeys(STATISTICS, math.nan)
    return _against(
        np.negative, sample_from(residuals(likelihood, values).lower, weights=likelihood.sample.weights)
    )


def residuals(likelihood: Likelihood, values: Floats) -> Sample:
    """Cox and Snell's: each row's cumulative hazard, given its truncation. They are standard exponential."""
    sample = likelihood.sample
    at_entry, lower, upper = (
        likelihood.log_seen_beyond(x, values) for x in (sample.entry, sample.lower, sample.upper)
    )
    lower, upper = (
        np.clip(at_entry - each, 0, np.inf) for each in (lower, np.where(sample.right, -np.inf, upper))
    )
    return sample_from(lower, upper, weights=sample.weights)


def _against(log_survival: Callable[[Floats], Floats], sample: Sample) -> dict[str, float]:
    found = dict.fromkeys(STATISTICS, math.nan)
    if not sample.is_complete:
        steps = empirical_survival(sample)
        before, after = np.exp(
            log_survival(np.array([steps.starts, steps.times])) - log_survival(sample.entry.min())
        )
        return found | {"ks": float(np.abs(np.append(before - steps.before, after - steps.survival)).max())}
    logsf = log_survival(sample.lower)
    if sample.is_truncated:
        logsf = given_entry(logsf, log_survival(sample.entry))
    order = np.argsort(-logsf)
    found |= {name: float(each) for name, each in distances(logsf[order], sample.weights[order]).items()}
    found["ks_p_naive"] = kolmogorov_p(found["ks"], round(sample.size)) if sample.size >= 1 else math.nan
    return found


def given_entry(logsf: Floats, at_entry: Floats) -> Floats:
    """Given its entry, each lifetime's survival probability is uniform."""
    return np.minimum(logsf - at_entry, 0)


@np.errstate(divide="ignore", invalid="ignore")
def distances(logsf: Floats, weights: Floats) -> dict[str, Floats]:
    """W* and A*, of Chen and Balakrishnan (1995), are the statistics of the standardised normal scores."""
    n, reached = weights.sum(), np.cumsum(weights)
    before, after = (reached - weights) / n, reached / n

    def cramer_von_mises(logsf: Floats) -> Floats:
        return ((-np.expm1(logsf) - (before + after) / 2) ** 2 + (after - before) ** 2 / 12) @ weights

    def anderson_darling(logsf: Floats) -> Floats:
        return -(1 + (before + after) * np.log(-np.expm1(logsf)) + (2 - before - after) * logsf) @ weights

    cdf, scores = -np.expm1(logsf), special.ndtri_exp(logsf)
    scores -= (scores @ weights / n)[..., None]
    standard = special.log_ndtr(scores / np.sqrt(scores**2 @ weights / (n - 1))[..., None])
    return {
        "ks": np.maximum(after - cdf, cdf - before).max(-1),
        "anderson_darling": anderson_darling(logsf),
        "cramer_von_mises": cramer_von_mises(logsf),
        "a_star": anderson_darling(standard) * (1 + 0.75 / n + 2.25 / n**2),
        "w_star": cramer_von_mises(standard) * (1 + 0.5 / n),
    }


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
