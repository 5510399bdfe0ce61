"""Say what in the data has sent a fit to an edge, or leaves it in doubt, and what the user can do."""

from itertools import combinations

import numpy as np

from derive._statistics.fit.judgement.diagnosis import Diagnosis
from derive._statistics.fit.regression.divergence import ridge_at
from derive._statistics.fit.regression.family import plain_of
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.samples.covariates import Covariates, label
from derive._statistics.samples.sample import Flags, Floats, Sample

# A probability that has gone to 0 on the way to an edge.
_VANISHED = 1e-4
# A cure fraction is said to rest on the model if fewer than this share of the others fail within the data.
_SEEN = 0.9
_MOST_LEVELS, _MOST_NAMED = 50, 5


def slopes_leave(diagnosis: Diagnosis) -> bool:
    """Whether the edge is reached by some rows sooner than by others."""
    limits = diagnosis.limits(diagnosis.best) if diagnosis.best else {}
    return any("~" in name and not name.endswith("~Intercept") for name in limits)


def causes(diagnosis: Diagnosis) -> list[str]:
    """For a fit on a boundary."""
    sample, sentences = diagnosis.likelihood.sample, []
    is_spared = (_by_row(diagnosis, "cdf", sample.times[-1]) < _VANISHED) & slopes_leave(diagnosis)
    if (is_spared := is_spared & sample.right[is_spared].all()).any():
        sentences.append(
            f"There is no failure in {_described(sample, is_spared)}, so the data only bound the effect from "
            "one side: report its profile interval (--profile), or merge those rows with another level."
        )
    if _is_cure_model(diagnosis) and (is_doomed := _by_row(diagnosis, "sf", np.inf) < _VANISHED).any():
        if not sample.right.any():
            sentences.append(
                "The cure fraction goes to 0, since every unit has failed: fit the model without _cure."
            )
        elif (is_doomed | is_spared).all():
            sentences.append(
                f"The cure fraction goes to 0, since survival has not levelled off by the last time, "
                f"{sample.times[-1]:g}. Either nobody is cured, or the follow-up is too short to tell: fit "
                "the model without _cure, or bound the fraction with --cure-fraction."
            )
        else:
            sentences.append(
                f"The cure fraction goes to 0 in {_described(sample, is_doomed)}: nobody there is cured, or "
                "their follow-up is too short to tell. Bound it with --predict and --cure-fraction, or merge "
                "those rows with another level."
            )
    return sentences or list(_rows_taken_along(diagnosis))


@np.errstate(all="ignore")
def cautions(diagnosis: Diagnosis) -> list[str]:
    """For a fit at an interior maximum."""
    likelihood = diagnosis.likelihood
    if (
        isinstance(likelihood, RegressionLikelihood)
        and likelihood.family.has_moving_support
        and likelihood.sample.exact.any()
    ):
        return ["As the support differs by row, the density may have a spike at one row that was not found."]
    if not _is_cure_model(diagnosis):
        return []
    sample = diagnosis.likelihood.sample
    seen, ever = (sample.weights @ _by_row(diagnosis, "cdf", x) for x in (sample.times[-1], np.inf))
    caution = (
        f"The follow-up is short: by the last time, {sample.times[-1]:g}, only {seen / ever:.0%} of the "
        "units that are not cured would have failed. So the cure fraction rests on the baseline's tail: "
        "look at its profile interval (--cure-fraction --profile), and try other baselines."
    )
    return [caution] if seen < _SEEN * ever else []


def _is_cure_model(diagnosis: Diagnosis) -> bool:
    """Whether survival levels off above 0 whatever the parameters, and the data can move that level."""
    family = plain_of(diagnosis.likelihood.family)
    levels = family.never_failing(family.probes[:8])
    return bool((levels > 0).all() and np.ptp(levels) > 0)


def _by_row(diagnosis: Diagnosis, function: str, x: float) -> Floats:
    likelihood, best = diagnosis.likelihood, diagnosis.best
    assert best is not None
    found = likelihood.by_row(function, np.array([x]), likelihood.natural(best.z))
    return np.broadcast_to(found, len(likelihood.sample))


def _rows_taken_along(diagnosis: Diagnosis) -> list[str]:
    likelihood, best, sentences = diagnosis.likelihood, diagnosis.best, []
    if not isinstance(likelihood, RegressionLikelihood) or best is None or not slopes_leave(diagnosis):
        return []
    family, design = likelihood.family, likelihood.sample._design
    assert design is not None
    values, outwards = (
        likelihood.natural(best.z),
        ridge_at(likelihood, best.point, list(best.leaving)).outwards,
    )
    step = outwards * np.where(family.has_link, 1.0, likelihood.coordinates.slopes(values)[0])
    for j, columns in family.columns.items():
        moves = design[:, columns] @ step[family.places[j]]
        for side, end in zip((-1, 1), family.plain.bounds, strict=True):
            rows = side * moves > 0.05 * np.abs(moves).max()
            if outwards[family.places[j][1:]].any() and 0 < rows.sum() < len(rows):
                where = _described(likelihood.sample, rows)
                sentences.append(f"That takes {family.free[j]} to {end[j]:g} in {where}.")
    advice = "Report profile intervals (--profile), merge levels, or move the term to another parameter."
    return [*sentences, advice]


def _described(sample: Sample, rows: Flags) -> str:
    """Such as "the 25 units with sex = male and treated = 1"."""
    count = float(sample.weights[rows].sum())
    units = f"{count:,.10g} unit{'s' * (count != 1)}"
    condition = sample._covariates and _condition(sample._covariates, rows)
    return f"the {units} with {condition}" if condition else units


def _condition(covariates: Covariates, rows: Flags) -> str:
    """The simplest that singles these rows out, if there is one."""
    coded = [name for name in covariates.columns if len(covariates.levels(name)) <= _MOST_LEVELS][:12]
    for names in (names for size in (1, 2, 3) for names in combinations(coded, size)):
        groups = covariates.groups(names)
        own, firsts = np.unique(groups[rows], return_index=True)
        if len(own) <= _MOST_NAMED and not np.isin(groups[~rows], own).any():
            cells = (
                " and ".join(f"{name} = {label(covariates.columns[name][row])}" for name in names)
                for row in np.flatnonzero(rows)[firsts]
            )
            return ", or ".join(cells)
    for name, values in covariates.columns.items():
        if values.dtype.kind == "f" and values[rows].min() > values[~rows].max():
            return f"{name} above {values[~rows].max():.6g}"
        if values.dtype.kind == "f" and values[rows].max() < values[~rows].min():
            return f"{name} below {values[~rows].min():.6g}"
    return ""
