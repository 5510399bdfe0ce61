"""Estimates that assume no model: Kaplan-Meier, Turnbull, and total time on test."""

from typing import NamedTuple

import numpy as np

from derive._statistics.samples.binning import binned
from derive._statistics.samples.sample import Floats, Sample

_TURNBULL_ROWS = 50_000
_TURNBULL_ITERATIONS = 5_000
_TURNBULL_TOLERANCE = 1e-9


class Steps(NamedTuple):
    """A survival curve that falls to `survival[i]` somewhere from `starts[i]` to `times[i]`.

    Under left truncation it is conditional on survival to the earliest entry, and under right truncation on
    failure by the last exit.
    """

    starts: Floats
    times: Floats
    survival: Floats

    @property
    def before(self) -> Floats:
        return np.concatenate([[1.0], self.survival[:-1]])


def empirical_survival(sample: Sample) -> Steps:
    is_simple = sample.exit is None and (sample.exact | sample.right).all()
    return kaplan_meier(sample) if is_simple else turnbull(sample)


def kaplan_meier(sample: Sample) -> Steps:
    """For exact and right-censored rows; with exact rows alone it is the empirical survival function."""
    times, position = np.unique(sample.lower[sample.exact], return_inverse=True)
    failures = np.bincount(position, sample.weights[sample.exact])
    # A unit is at risk after its entry, or at it if that is when it fails.
    just_before = np.nextafter(sample.lower, -np.inf)
    entry = np.where(sample.exact, np.minimum(sample.entry, just_before), sample.entry)
    at_risk = _weight_from(sample.lower, sample.weights, times) - _weight_from(entry, sample.weights, times)
    return Steps(times, times, np.cumprod(1 - failures / np.maximum(at_risk, failures), dtype=np.float64))


def _weight_from(values: Floats, weights: Floats, times: Floats) -> Floats:
    """The weight of the values at or after each time."""
    order = np.argsort(values)
    after = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
    return after[np.searchsorted(values[order], times)]


def turnbull(sample: Sample) -> Steps:
    """The self-consistent estimate of Turnbull (1976), for any mixture of censored and truncated rows."""
    sample = binned(sample, _TURNBULL_ROWS)
    opens = np.where(sample.exact, sample.lower, np.nextafter(sample.lower, np.inf))
    closes = np.unique(np.concatenate([sample.upper, sample.entry[np.isfinite(sample.entry)]]))
    # Mass lies only between an opening and the next closing, with no other end between them.
    openings = np.unique(opens)
    exit = np.full(len(sample), np.inf) if sample.exit is None else sample.exit
    ends = closes[np.searchsorted(closes, openings)]
    innermost = np.append(ends[1:] != ends[:-1], True)
    starts, ends = openings[innermost], ends[innermost]

    first, last = np.searchsorted(starts, opens), np.searchsorted(ends, sample.upper, side="right")
    seen_from = np.minimum(np.searchsorted(starts, sample.entry, side="right"), first)
    seen_to, slots = np.searchsorted(ends, exit, side="right"), len(ends) + 1
    mass = np.full(len(ends), 1 / len(ends))
    for _ in range(_TURNBULL_ITERATIONS):
        tail = np.append(np.cumsum(mass[::-1])[::-1], 0.0)
        share = sample.weights / np.maximum(tail[first] - tail[last], 1e-300)
        unseen = sample.weights / np.maximum(tail[seen_from] - tail[seen_to], 1e-300)
        covering = np.cumsum(np.bincount(first, share, slots) - np.bincount(last, share, slots))
        missed = unseen.sum() - np.cumsum(
            np.bincount(seen_from, unseen, slots) - np.bincount(seen_to, unseen, slots)
        )
        previous, mass = mass, mass * np.maximum(covering + missed, 0)[:-1]
        mass /= mass.sum()
        if np.abs(mass - previous).max() < _TURNBULL_TOLERANCE:
            break
    finite = np.isfinite(ends)
    return Steps(starts[finite], ends[finite], np.clip(1 - np.cumsum(mass), 0, 1)[finite])


def total_time_on_test(steps: Steps) -> tuple[Floats, Floats]:
    """The scaled transform of Aarset (1987), from (0, 0) to (1, 1), up to the last failure."""
    spent = np.cumsum(steps.before * np.diff(steps.times, prepend=0.0))
    failed = 1 - steps.survival
    return np.append(0.0, failed / failed[-1]), np.append(0.0, spent / spent[-1])
