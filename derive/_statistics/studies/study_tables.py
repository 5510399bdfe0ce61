"""Lay out a simulation study as tables, with notes that say how its figures were taken."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from derive._common.tables.formats import rendered
from derive._common.tables.table import Column, Table
from derive._statistics.batch.results import STATUSES
from derive._statistics.studies.design import SCHEMES

if TYPE_CHECKING:
    from derive._statistics.studies.study import Study

TITLES = {"bias": "bias", "mse": "MSE", "rmse": "RMSE", "coverage": "coverage", "width": "width"}

# All figures side by side are wider than a printed page.
_PAGE_WIDE = (("bias", "mse", "rmse"), ("coverage", "width"))

# Beyond this relative Monte Carlo error, a mean is made by a handful of its terms.
_UNSTEADY = 0.25


def is_unsteady(result: Mapping[str, float], key: str) -> bool:
    """Bias may well be near 0, so it is judged by the MSE."""
    key = "width" if key == "width" else "mse"
    return result[f"{key}_mcse"] > _UNSTEADY * result[key]


def rendered_study(study: Study, format: str) -> str:
    if format == "csv":
        return rendered(_flat(study), format)
    tables = [_figures(study)] if format != "latex" else [_figures(study, keys) for keys in _PAGE_WIDE]
    return "\n\n".join(rendered(table, format) for table in (*tables, _statuses(study)))


def _flat(study: Study) -> Table:
    """One table with the keys of the JSON form, for programs."""
    shares = {entry["n"]: entry for entry in study.statuses}
    records = [result | shares[result["n"]] for result in study.results]
    return Table("", [Column(key) for key in records[0]], [list(record.values()) for record in records])


def heading(study: Study) -> str:
    return f"{study.model} at {', '.join(f'{name} = {value:g}' for name, value in study.at.items())}"


def _figures(study: Study, shown: Sequence[str] = tuple(TITLES)) -> Table:
    columns = [Column("n", "d"), Column("parameter")]
    for key in shown:
        title, is_share = TITLES[key], key == "coverage"
        columns += [Column(title, ".3f" if is_share else ".4g"), Column("MCSE", ".3f" if is_share else ".2g")]
    keys = ["n", "parameter", *(key + suffix for key in shown for suffix in ("", "_mcse"))]
    if "width" in shown and any(result["used"] < study.replicates for result in study.results):
        columns += [Column("median bias", ".3g"), Column("MCSE", ".2g")]
        keys += ["median_bias", "median_bias_mcse"]
    rows = [[result[key] for key in keys] for result in study.results]
    return Table(f"{heading(study)}: {study.replicates:,} replicates, seed {study.seed}", columns, rows)


def _statuses(study: Study) -> Table:
    keys = [key for key in STATUSES if key == "interior" or any(entry[key] for entry in study.statuses)]
    keys += ["censored"] if study.censoring or study.cure_fraction else []
    used = {result["n"]: result["used"] for result in study.results}
    rows = [[entry["n"], *(entry[key] for key in keys), used[entry["n"]]] for entry in study.statuses]
    digits = ".3f" if study.replicates <= 1000 else f".{len(str(study.replicates - 1))}f"
    columns = [Column("n", "d"), *(Column(key, digits) for key in keys), Column("fits used", "d")]
    return Table("Share of fits by status", columns, rows, notes(study))


def notes(study: Study) -> list[str]:
    scale = " on the log or logit scale" if study.interval == "unconstrained" else ""
    first = (
        f"MCSE is the Monte Carlo standard error. Coverage and mean width are of {100 * study.level:g}% Wald "
        f"intervals{scale}, over the fits that have standard errors."
    )
    return [first, *_design_notes(study), *_status_notes(study), *_warnings(study)]


def _design_notes(study: Study) -> Iterator[str]:
    if study.fixed:
        held = ", ".join(f"{name} = {value:g}" for name, value in study.fixed.items())
        yield f"The fits take {held} as known."
    if study.censoring:
        yield f"A share of {study.censoring:g} is right-censored, {SCHEMES[study.scheme]}."
    if study.cure_fraction:
        how = (
            "They count among the censored"
            if study.censoring
            else "They are censored once survival has levelled off"
        )
        yield f"A share of {study.cure_fraction:.4g} of the units never fail. {how}."
    if study.minimum:
        yield f"The estimate of {study.minimum} is the smallest value; the others are fitted to the rest."


def _status_notes(study: Study) -> Iterator[str]:
    occurs = {status for status in STATUSES if any(entry[status] for entry in study.statuses)}
    is_short = any(result["used"] < study.replicates for result in study.results)
    if "boundary" in occurs and study.boundary == "include":
        yield (
            "Fits on a boundary count in bias, MSE and RMSE at their limits, so a limit at infinity makes "
            "those infinite. They have no intervals."
        )
    elif "boundary" in occurs:
        yield (
            "Fits on a boundary are left out, unless only a threshold is there, so the figures are "
            "conditional on a regular maximum"
            + (". The median bias counts every fit, at its limit." if is_short else "; here all are regular.")
        )
    if "unbounded" in occurs:
        yield (
            "Where the likelihood is unbounded, its best interior local maximum is used, if it has one. For "
            "a threshold, consider --fix or --minimum."
        )
    if unusable := sorted(occurs & {"failed", "unidentified"}):
        yield f"Fits with the status {' or '.join(unusable)} have no estimates, and count in no figure."


def _warnings(study: Study) -> Iterator[str]:
    checked, missed = (sum(entry[key] for entry in study.statuses) for key in ("checked", "missed"))
    if study.thorough:
        yield "Each estimate is the highest maximum of a search from many starts."
    elif checked:
        yield (
            "Each estimate is the maximum reached from the true values. A search from many starts found a "
            f"higher one in {missed} of {checked} samples checked"
            + ("; without --no-thorough it is used on all." if missed else ".")
        )
    unsteady = [result for result in study.results if is_unsteady(result, "mse")]
    if unsteady and study.replicates >= 200:
        names = ", ".join(dict.fromkeys(result["parameter"] for result in unsteady))
        yield (
            f"For {names}, a few far-out estimates make most of the MSE at some sizes. There the means and "
            "their Monte Carlo errors are unreliable, and the true MSE may be infinite."
        )
