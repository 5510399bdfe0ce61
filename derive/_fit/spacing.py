"""Maximum spacing (Cheng and Amin, 1983; Ranneby, 1984) as a likelihood of intervals."""

import numpy as np

from derive._samples.sample import Rows


def spacings(rows: Rows) -> Rows:
    """Rows whose log-likelihood is the sum of log spacings, up to a constant.

    Each exact value becomes the interval from the value before it, and one more row lies beyond the largest.
    Tied values share a spacing (Shao and Hahn, 1999), and censored rows stay as they are, so every term is a
    probability and the sum is bounded.
    """
    if not rows.exact.any():
        return rows
    times, entry, weights = rows.lower[rows.exact], rows.entry[rows.exact], rows.weights[rows.exact]
    distinct, position = np.unique(times, return_inverse=True)
    # A failure at its own entry time would leave an empty spacing.
    entry = np.where(entry < times, entry, np.append(-np.inf, distinct)[position])
    previous = np.maximum(np.append(-np.inf, distinct)[position], entry)
    censored, last = ~rows.exact, times.argmax()
    return Rows(
        np.concatenate([rows.lower[censored], previous, [times[last]]]),
        np.concatenate([rows.upper[censored], times, [np.inf]]),
        np.concatenate([rows.entry[censored], entry, [entry[last]]]),
        np.concatenate([rows.weights[censored], weights, [min(1.0, weights.min())]]),
    )
