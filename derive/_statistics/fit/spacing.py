"""Maximum spacing (Cheng and Amin, 1983; Ranneby, 1984) as a likelihood of intervals."""

import numpy as np

from derive._common.errors import InputError
from derive._statistics.fit.family import Family
from derive._statistics.fit.search.support import check_support
from derive._statistics.samples.sample import Sample


def has_spacings(family: Family, sample: Sample) -> bool:
    """Whether the method takes this sample. A value at a fixed end of the support has no spacing."""
    if sample.exit is not None or sample._design is not None:
        return False
    try:
        check_support(family, sample, by_density=False)
    except InputError:
        return False
    return True


def spacings(sample: Sample) -> Sample:
    """Rows whose log-likelihood is the sum of log spacings, up to a constant.

    Each exact value becomes the interval from the value before it, and one more row lies beyond the largest.
    Tied values share a spacing (Shao and Hahn, 1999), and censored rows stay as they are, so every term is a
    probability and the sum is bounded.
    """
    if not sample.exact.any():
        return sample
    times, entry, weights = (each[sample.exact] for each in (sample.lower, sample.entry, sample.weights))
    distinct, position = np.unique(times, return_inverse=True)
    # A failure at its own entry time would leave an empty spacing.
    entry = np.where(entry < times, entry, np.append(-np.inf, distinct)[position])
    previous = np.maximum(np.append(-np.inf, distinct)[position], entry)
    censored, last = ~sample.exact, times.argmax()
    return Sample(
        np.concatenate([sample.lower[censored], previous, [times[last]]]),
        np.concatenate([sample.upper[censored], times, [np.inf]]),
        np.concatenate([sample.entry[censored], entry, [entry[last]]]),
        np.concatenate([sample.weights[censored], weights, [min(1.0, weights.min())]]),
    )
