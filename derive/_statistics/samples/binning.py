"""Bin a large sample into a few weighted rows, to make the first search cheap."""

import numpy as np

from derive._statistics.samples.sample import Indices, Sample


def binned(sample: Sample, most: int, strata: Indices | None = None) -> Sample:
    """About `most` rows of the sample, each with the weight of the like rows around it.

    Each of the `strata` keeps some rows of each kind, however few it has.
    """
    if len(sample) <= most:
        return sample
    left = np.isinf(sample.lower)
    kinds = (sample.exact, sample.right, left, ~(sample.exact | sample.right | left))
    chosen, weights = [], []
    groups, least = list(map(np.flatnonzero, kinds)), most // 8
    if strata is not None:
        groups, least = [rows[strata[rows] == each] for rows in groups for each in np.unique(strata)], 8
    for members in groups:
        if not members.size:
            continue
        members = members[_order(sample, members)]
        reached = np.concatenate([[0.0], np.cumsum(sample.weights[members])])
        cuts = _cuts(len(members), max(least, most * len(members) // len(sample)))
        middles = np.searchsorted(reached, (reached[cuts[:-1]] + reached[cuts[1:]]) / 2) - 1
        chosen.append(members[np.clip(middles, cuts[:-1], cuts[1:] - 1)])
        weights.append(np.diff(reached[cuts]))
    return sample._take(np.concatenate(chosen), np.concatenate(weights))


def _order(sample: Sample, members: Indices) -> Indices:
    """Rows that differ in their time alone need only a plain sort, which is ten times as fast."""
    lower, upper, weights = sample.lower[members], sample.upper[members], sample.weights[members]
    has_one_time = (lower == upper).all() or (upper == upper[0]).all()
    if has_one_time and not sample.is_truncated and (weights == weights[0]).all():
        return np.argsort(lower)
    return np.lexsort((sample.entry[members], upper, lower))


def _cuts(count: int, bins: int) -> Indices:
    """Bins narrow towards both ends, down to single rows, since the tails decide between models."""
    central = np.linspace(0, count, bins // 2 + 1)
    tail = np.geomspace(1, max(count / 2, 1), bins // 4 + 1)
    return np.unique(np.concatenate([central, tail, count - tail]).round().astype(np.intp))
