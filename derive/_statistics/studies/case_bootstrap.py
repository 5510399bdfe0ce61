"""The bootstrap of a regression, or of right-truncated rows: draw the units, or whole clusters, again."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from derive._common.errors import InputError
from derive._statistics.batch.many import Fits
from derive._statistics.batch.results import BlockResult
from derive._statistics.fit import tolerances
from derive._statistics.fit.inference.covariance import clusters_of, covariance
from derive._statistics.fit.judgement.diagnosis import Diagnosis, classify
from derive._statistics.fit.judgement.judge import judge
from derive._statistics.fit.regression.family import Predictor, RegressionFamily
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.fit.result import Fit
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.search.multistart import multistart
from derive._statistics.fit.search.starts import likelihood_of
from derive._statistics.parallel.checkpoint import Block
from derive._statistics.parallel.portable import PortableFamily
from derive._statistics.parallel.runner import Runner
from derive._statistics.samples.sample import Floats, Indices, Sample
from derive._statistics.studies import montecarlo
from derive._statistics.studies.bootstrap_result import Bootstrap

_BLOCK_REPLICATES = 25
_MOST_STARTS = 8


def resamples_cases(fit: Fit) -> bool:
    return bool(fit.formulas) or fit._rows.exit is not None or fit.cluster is not None


def check_units(sample: Sample, is_clustered: bool) -> None:
    if not is_clustered and (sample.weights != np.round(sample.weights)).any():
        raise InputError("The bootstrap draws units from the sample, so weights must be whole numbers.")


@dataclass(frozen=True)
class CaseRefits:
    """The task of refitting the replicates from number `first` on. `starts` are values of the parameters."""

    model: PortableFamily
    predictors: tuple[Predictor, ...]
    sample: Sample
    clusters: Indices | None
    starts: Floats
    seed: int
    first: int
    count: int

    @np.errstate(all="ignore")
    def __call__(self) -> Block:
        family = RegressionFamily.over(self.model.family, self.predictors)
        found = BlockResult.failed(self.count, len(family.reported))
        found.compiled[:] = family.module.BACKEND == "c"
        for place in range(self.count):
            weights = self._weights(self.first + place)
            rows = self.sample._take(weights > 0, weights[weights > 0])
            if rows.right.all() or not _has_full_rank(family, rows):
                found.status[place] = "failed" if rows.right.all() else "unidentified"
                continue
            plain = likelihood_of(family.plain, rows)
            likelihood = RegressionLikelihood.over(plain, family, rows) if self.predictors else plain
            diagnosis, found.single[place] = _refitted(likelihood, self.starts)
            found.status[place] = diagnosis.status
            if (best := diagnosis.best) and diagnosis.status != "failed":
                values, limits = diagnosis.estimates(best), diagnosis.limits(best)
                found.loglik[place], found.values[place] = best.value, likelihood.reported(values)
                found.errors[place] = np.sqrt(np.diag(covariance(diagnosis, values)))
                found.limits[place] = [limits.get(name, np.nan) for name in likelihood.names]
        return found._asdict()

    def _weights(self, replicate: int) -> Floats:
        generator = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(replicate,)))
        weights = self.sample.weights
        if self.clusters is None:
            return generator.multinomial(int(weights.sum()), weights / weights.sum()).astype(float)
        count = self.clusters.max() + 1
        return weights * generator.multinomial(count, np.full(count, 1 / count))[self.clusters]


def _has_full_rank(family: RegressionFamily, rows: Sample) -> bool:
    """A replicate may lack a rare level."""
    blocks = () if rows._design is None else (rows._design[:, each] for each in family.columns.values())
    return all(np.linalg.matrix_rank(block, rtol=1e-9) == block.shape[1] for block in blocks)


def _refitted(likelihood: Likelihood, starts: Floats) -> tuple[Diagnosis, bool]:
    """From the data's own maxima and close edges. A whole search is made if that settles nothing."""
    ends = likelihood.maximise(np.nan_to_num(likelihood.coordinates.of(starts)), 60)
    best = judge(likelihood, ends.take([int(ends.value.argmax())]), profiles=False).candidate(0)
    if best.kind == "interior" and not likelihood.thresholds:
        return Diagnosis("interior", likelihood, ends.z[:0], best), False
    return classify(likelihood, multistart(likelihood, starts[0])), True


def _starts(fit: Fit, thorough: bool) -> Floats:
    """The estimate; then, if thorough, its rivals and the distant points of the search that came near it."""
    diagnosis, likelihood = fit._diagnosis, fit._diagnosis.likelihood
    assert diagnosis.best is not None
    chosen = [each.z for each in (diagnosis.best, *(diagnosis.rivals if thorough else ()))]
    visited = diagnosis.visited[: None if thorough else 0]
    values = likelihood.binned()(np.vstack([chosen[0], visited])).value
    near = visited[values[1:] > values[0] - tolerances.OUT_OF_REACH]
    near = near[np.abs(near - likelihood.centre).max(1, initial=0) < tolerances.SAFE]
    while len(near) and len(chosen) < _MOST_STARTS:
        gaps = np.abs(near[:, None] - np.array(chosen)).max(-1).min(1)
        if gaps.max() < 2:
            break
        chosen.append(near[gaps.argmax()])
    return likelihood.natural(np.array(chosen))


def case_bootstrap(
    fit: Fit, model: PortableFamily, replicates: int, seed: int, level: float, thorough: bool, runner: Runner
) -> Bootstrap:
    family, sample = fit._diagnosis.likelihood.family, fit._rows
    check_units(sample, fit.cluster is not None)
    clusters = None if fit.cluster is None else clusters_of(sample, fit.cluster)
    own = family.predictors if isinstance(family, RegressionFamily) else ()
    predictors = tuple(replace(each, design=None) for each in own)
    with np.errstate(all="ignore"):
        shared = model, predictors, replace(sample, _covariates=None), clusters
        starts = _starts(fit, thorough)
    tasks = [
        CaseRefits(*shared, starts, seed, first, min(_BLOCK_REPLICATES, replicates - first))
        for first in range(0, replicates, _BLOCK_REPLICATES)
    ]
    outcome = BlockResult.joined(runner.run(tasks))
    estimates = fit._diagnosis.likelihood.reported(fit._values).tolist()
    is_open = family.is_aliased if isinstance(family, RegressionFamily) else np.zeros(len(estimates), bool)
    is_open = is_open | np.isin(fit.free, fit._diagnosis.names(fit._diagnosis.unidentified))
    intervals = {}
    for name, estimate, column, is_lost in zip(
        fit.free, estimates, outcome.at_limits.T, is_open, strict=True
    ):
        lower, upper = (
            montecarlo.quantile(column[~np.isnan(column) & ~is_lost], (1 + side * level) / 2)
            for side in (-1, 1)
        )
        ends = dict(zip(("lower", "lower_mcse", "upper", "upper_mcse"), (*lower, *upper), strict=True))
        intervals[name] = {"estimate": estimate, **ends, "kind": "percentile"}
    by_name = {
        key: dict(zip(fit.free, columns.T, strict=True))
        for key, columns in (
            ("estimates", outcome.values),
            ("standard_errors", outcome.errors),
            ("leaving", outcome.limits),
        )
    }
    return Bootstrap(
        model=fit.model,
        replicates=replicates,
        seed=seed,
        level=level,
        thorough=thorough,
        goodness_of_fit={},
        intervals=intervals,
        likelihood_ratio_tests=[],
        notes=_notes(fit, outcome),
        fits=Fits(
            model=fit.model,
            status=outcome.status,
            loglik=outcome.loglik,
            single=outcome.single,
            reading=None,
            backend=outcome.backend,
            **by_name,
        ),
        statistics={},
        ratios=[],
    )


def _notes(fit: Fit, outcome: BlockResult) -> list[str]:
    drawn = "units" if fit.cluster is None else f"clusters of {fit.cluster!r}"
    notes = [f"Each replicate draws {drawn} from the data with replacement, so there are no p-values."]
    if (~np.isnan(outcome.limits)).any():
        notes.append("A refit on a boundary counts in the intervals at its limit, which may be infinite.")
    if fit.status == "boundary":
        notes.append("The fit itself is on a boundary, where bootstrap intervals need not hold their level.")
    if lost := int(np.isnan(outcome.loglik).sum()):
        notes.append(f"{lost:,} of {len(outcome.loglik):,} refits have no estimates, and count in no figure.")
    return notes
