"""Fit a block of samples: together as far as that goes, and the rest one by one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from derive._statistics.batch.likelihood import BatchLikelihood
from derive._statistics.batch.multistart import keep_best, profile_starts
from derive._statistics.batch.newton import approach
from derive._statistics.batch.results import BlockResult
from derive._statistics.batch.setup import BatchSetup
from derive._statistics.fit import tolerances
from derive._statistics.fit.family import Family
from derive._statistics.fit.inference.intervals import covariance
from derive._statistics.fit.judgement.candidates import Judgements
from derive._statistics.fit.judgement.diagnosis import classify
from derive._statistics.fit.judgement.judge import judge
from derive._statistics.fit.judgement.thresholds import threshold_spikes
from derive._statistics.fit.optimise.newton import Points
from derive._statistics.fit.optimise.quadratic import Quadratic
from derive._statistics.fit.optimise.quasirandom import quasirandom
from derive._statistics.fit.search.multistart import multistart
from derive._statistics.fit.search.rounding import trusted_values
from derive._statistics.fit.search.starts import likelihood_of
from derive._statistics.samples.sample import Flags, Floats, Indices, Sample

_ITERATIONS = 40
# A search that has stalled this little below the best may still rise past it.
_CATCHING_UP = 0.05


# Overflow and the like are routine far from the maximum, and every result is checked for them.
@np.errstate(all="ignore")
def fit_block(
    setup: BatchSetup, samples: Sample, start: Any, thorough: bool, fixed: Mapping[str, Floats] = {}
) -> BlockResult:
    """`start` is one point for all samples, or one for each. Where it is nan the search is thorough.

    `fixed` has the parameters that are held at another value for each sample.
    """
    family, size = setup.family, len(setup.centre)
    result, which = BlockResult.failed(len(samples), size), np.flatnonzero(is_informative(samples))
    starts = np.broadcast_to(start, (len(samples), size))
    result.compiled[:] = family.module.BACKEND == "c"
    if not size:
        loglik = BatchLikelihood.of(setup, samples, fixed).take(which).at(starts[which])
        possible = np.isfinite(loglik)
        result.status[which[possible]], result.loglik[which[possible]] = "interior", loglik[possible]
        return result
    # The density at an exact 0 may grow without limit, which only a single fit detects.
    together = which[(samples.upper[which] != 0).all(1)] if samples.upper.min(initial=1) == 0 else which
    if together.size and setup.is_shared:
        likelihood = BatchLikelihood.of(setup, samples, fixed).take(together)
        _fit_together(setup, likelihood, starts[together], thorough, result)
    for row in which[result.status[which] == "failed"].tolist():
        held = {name: float(each[row]) for name, each in fixed.items()}
        own = replace(family, fixed={**family.fixed, **held})
        _fit_alone(own, one_sample(samples, row), starts[row], result, row)
    return result


def is_informative(samples: Sample) -> Flags:
    """A sample with no failure has no fit; nor has one with a drawn value that overflowed."""
    if samples.upper is samples.lower and not samples._keywords:
        return np.asarray(np.isfinite(samples.lower).all(1))
    has_time = (np.isfinite(samples.lower) | np.isfinite(samples.upper)).all(1)
    return np.asarray(has_time & (~samples.right & (samples.weights > 0)).any(1))


def one_sample(samples: Sample, row: int) -> Sample:
    return samples._take((row, samples.weights[row] > 0))


def _fit_together(
    setup: BatchSetup, likelihood: BatchLikelihood, starts: Floats, thorough: bool, result: BlockResult
) -> None:
    given = likelihood.coordinates_of(starts)
    z = np.where(np.isnan(given), likelihood.centre, given)
    if setup.unidentified:
        _record_unidentified(
            likelihood, _on_ridge(setup, likelihood, z, thorough or bool(np.isnan(starts).any())), result
        )
        return
    spiked = _has_spike(likelihood) | _has_failure_at_end(likelihood.observed, setup.spiking_ends)
    best = _searched(likelihood, z, spiked)
    # Far out all is flat, so a search from there shows nothing of the rest.
    is_remote = np.delete(likelihood.region(z), list(setup.thresholds), 1).any(1)
    is_doubtful = thorough | np.isnan(starts).any(1) | is_remote | (best.kinds == "stalled")
    owners, rising = np.empty(0, dtype=np.intp), best.points.take([])
    if (rows := np.flatnonzero(is_doubtful)).size:
        points, owners = profile_starts(setup, likelihood.take(rows), best.points.value[rows])
        owners = np.concatenate([rows[owners], rows])
        points = np.vstack([points, likelihood.centre[rows]])
        rivals = _searched(likelihood.take(owners), points, spiked[owners])
        keep_best(best, rivals, owners, likelihood.tie)
        lag = best.points.value[owners] - rivals.points.value
        is_rising = (rivals.kinds == "stalled") & (lag < _CATCHING_UP) & (best.kinds[owners] != "stalled")
        owners, rising = owners[is_rising], rivals.points.take(is_rising)
    _finish(likelihood, best, rising, owners)
    is_edge = (best.kinds == "boundary") & ~spiked & (not likelihood.joint_ends)
    # Fewer inspection times than parameters may leave a whole surface of maxima, which a single fit detects.
    is_edge[is_edge] = _distinct_inspections(likelihood.take(is_edge).observed) > len(setup.centre)
    is_settled = is_edge | (best.kinds == "interior")
    _record(likelihood.take(is_settled), best.take(is_settled), result)
    # A local maximum below a spike can be too shallow for all but the fine profile of a single fit.
    is_known = is_settled | (not thorough)
    result.status[likelihood.which[spiked & is_known]] = "unbounded"


def _searched(likelihood: BatchLikelihood, starts: Floats, spiked: Flags) -> Judgements:
    """By the cheap steps alone. Of an unbounded likelihood only an interior local maximum is reported."""
    found = judge(likelihood, approach(likelihood, starts, _ITERATIONS), profiles=False)
    dropped = spiked & (found.kinds != "interior")
    found.points.value[dropped], found.kinds[dropped] = -np.inf, "stalled"
    return found


def _finish(likelihood: BatchLikelihood, best: Judgements, rising: Points, owners: Indices) -> None:
    """Go on from the stalled points and the rising rivals by the single fit's steps, which keep to a ridge.

    The cost is in the number of steps and hardly in that of points, so all go together.
    """
    rows = np.flatnonzero((best.kinds == "stalled") & np.isfinite(best.points.value))
    if not rows.size + owners.size:
        return
    own = likelihood.take(np.concatenate([rows, owners]))
    found = judge(own, own.maximise(Points.joined([best.points.take(rows), rising]), 40))
    best.put(rows, found.take(np.arange(len(rows))))
    keep_best(best, found.take(len(rows) + np.arange(len(owners))), owners, likelihood.tie)


def _on_ridge(setup: BatchSetup, likelihood: BatchLikelihood, starts: Floats, thorough: bool) -> Points:
    """Of a model that no data identify. What they do identify may still have several maxima."""
    best = Judgements.of(likelihood.maximise(approach(likelihood, starts, _ITERATIONS), 60))
    if thorough:
        points, owners = profile_starts(setup, likelihood, best.points.value)
        own = likelihood.take(owners)
        rivals = own.maximise(points, 60)
        is_higher = rivals.value > best.points.value[owners] + tolerances.STALLED_GAIN
        rivals.value[np.isinf(trusted_values(own, rivals, is_higher))] = -np.inf
        keep_best(best, Judgements.of(rivals), owners, likelihood.tie)
    return best.points


def _has_spike(likelihood: BatchLikelihood) -> Flags:
    """Whether some shape has an infinite density at a threshold that can reach an observation."""
    count, size = likelihood.centre.shape
    found = np.zeros(count, dtype=bool)
    shapes = np.vstack([np.zeros(size), 3 * np.eye(size), -3 * np.eye(size), 4 * quasirandom(2 * size, size)])
    for j, side in likelihood.thresholds.items():
        for shape in shapes:
            if (rows := np.flatnonzero(~found)).size:
                own = likelihood.take(rows)
                found[rows] = threshold_spikes(own, own.centre + shape, j, side).kinds == "unbounded"
    return found


def _has_failure_at_end(samples: Sample, sides: list[int]) -> Flags:
    """Whether an end of the support on one of these sides can reach an exact value."""
    found = np.zeros(len(samples), dtype=bool)
    for side in sides:
        at_end = (samples.upper, samples.lower)[side] == samples._extremes[side][:, None]
        found |= (samples.exact | ~at_end).all(1)
    return found


def _distinct_inspections(samples: Sample) -> Floats:
    """The number of distinct finite times; infinite for a sample with an exact value."""
    if (has_exact := samples.exact.any(1)).all():
        return np.full(len(samples), np.inf)
    times = np.sort(samples._all_times)
    return np.where(has_exact, np.inf, (np.isfinite(times) & (np.diff(times, prepend=-np.inf) > 0)).sum(1))


def _record(likelihood: BatchLikelihood, found: Judgements, result: BlockResult) -> None:
    points, leaving, which = found.points, found.sides != 0, likelihood.which
    values, loglik, limits = likelihood.natural(points.z), points.value, likelihood.limits(found.sides)
    at_threshold = np.zeros(leaving.shape, dtype=bool)
    for j, side in likelihood.thresholds.items():
        at_threshold[:, j] = found.sides[:, j] == side
        rows = np.flatnonzero(at_threshold[:, j])
        moved = np.where(np.arange(values.shape[1]) == j, limits, values)[rows]
        there = likelihood.take(rows).at(moved)
        attained = np.abs(there - loglik[rows]) < tolerances.ATTAINED
        values[rows[attained]], loglik[rows[attained]] = moved[attained], there[attained]
    # A threshold converges faster than the other estimates, so theirs is a regular problem.
    errors = np.sqrt(Quadratic.at(points, leaving).variances) * likelihood.slopes(points.z)
    irregular = leaving | (found.idle | leaving & ~at_threshold).any(1, keepdims=True)
    result.status[which], result.errors[which] = found.kinds, np.where(irregular, np.nan, errors)
    result.loglik[which], result.values[which], result.limits[which] = loglik, values, limits


def _record_unidentified(likelihood: BatchLikelihood, points: Points, result: BlockResult) -> None:
    """Any point of a flat ridge will do, if the search has reached the ridge."""
    level = np.isfinite(points.value) & (np.abs(points.gradient).max(1) < 1e-3)
    which = likelihood.which[level]
    result.status[which], result.loglik[which] = "unidentified", points.value[level]
    result.values[which] = likelihood.natural(points.z)[level]


def _fit_alone(family: Family, sample: Sample, start: Floats, result: BlockResult, row: int) -> None:
    likelihood = likelihood_of(family, sample)
    diagnosis = classify(likelihood, multistart(likelihood, None if np.isnan(start).any() else start))
    result.status[row], result.single[row] = diagnosis.status, True
    if diagnosis.best is None or diagnosis.status == "failed":
        return
    values = result.values[row] = diagnosis.estimates(diagnosis.best)
    result.loglik[row] = likelihood.at(values)
    result.errors[row] = np.sqrt(np.diag(covariance(diagnosis, values)))
    if diagnosis.status == "boundary":
        limits = diagnosis.limits(diagnosis.best)
        result.limits[row] = [limits.get(name, np.nan) for name in family.free]
