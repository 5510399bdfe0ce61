"""The tables of a regression: coefficients, effects, and tests of terms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from derive._common.tables.table import Cell, Column, Table
from derive._statistics.fit.regression.family import designs_of
from derive._statistics.samples.covariates import label

if TYPE_CHECKING:
    from derive._statistics.fit.result import Fit


def coefficients(fits: Sequence[Fit], profile: bool, level: float) -> Table:
    kinds = {"wald": "Wald", **({"profile": "profile"} if profile else {})}
    columns = [
        *map(Column, ("model", "parameter", "term")),
        Column("estimate", ".6g"),
        Column("std. error", ".4g"),
    ]
    for title in kinds.values():
        columns += [Column(f"{title} {100 * level:g}% from", ".4g"), Column("to", ".4g")]
    rows: list[list[Cell]] = []
    for fit in (fit for fit in fits if fit.coefficients):
        intervals = [fit.intervals(kind, level) for kind in kinds]
        for parameter, own in fit.coefficients.items():
            for term, value in own.items():
                name, error = f"{parameter}~{term}", fit.coefficient_standard_errors[parameter][term]
                ends = [end for kind in intervals for end in kind[name]]
                p_value = (
                    math.erfc(abs(value / error) / math.sqrt(2))
                    if error > 0 and term != "Intercept"
                    else None
                )
                note = f"tends to {fit.leaving[name]:g}" if name in fit.leaving else ""
                note = note or "unidentified" * (fit.status == "unidentified" and math.isnan(error))
                rows.append([fit.model, parameter, term, value, error, *ends, p_value, note])
    links = dict.fromkeys(_link(fit, name) for fit in fits for name in fit.coefficients)
    if len(links) > len({name for fit in fits for name in fit.coefficients}):
        links = {f"{_link(fit, name)} in {fit.model}": None for fit in fits for name in fit.coefficients}
    title = f"Coefficients of {', '.join(links)}"
    return Table(title, [*columns, Column("p", ".3g"), Column("note")], rows, _references(fits))


def _references(fits: Sequence[Fit]) -> list[str]:
    """The level of each categorical column that has no coefficient of its own."""
    found: dict[str, None] = {}
    for design in (each for fit in fits for each in designs_of(fit._diagnosis.likelihood.family).values()):
        for name, levels in design.levels.items():
            own = [term for term in design.names if name in term and "[T." in term]
            left = [each for each in map(label, levels) if not any(f"[T.{each}]" in term for term in own)]
            found |= {f"{left[0]!r} for {name}": None} if own and len(left) == 1 else {}
    return [f"The reference level is {', '.join(found)}."] if found else []


def _link(fit: Fit, name: str) -> str:
    lower, upper, _ = fit._family.module._INTERVALS[name]
    if math.isinf(lower):
        return name if math.isinf(upper) else f"-log({upper:g} - {name})"
    shifted = f"{name} {'+-'[lower > 0]} {abs(lower):g}" if lower else name
    if math.isinf(upper):
        return f"log({shifted})"
    return f"logit({shifted})" if upper - lower == 1 else f"logit(({shifted})/{upper - lower:g})"


def effects(fits: Sequence[Fit], level: float) -> Table:
    columns = [*map(Column, ("model", "parameter", "term", "ratio")), Column("estimate", ".4g")]
    columns += [Column(f"{100 * level:g}% from", ".4g"), Column("to", ".4g")]
    rows = [[fit.model, *record.values()] for fit in fits for record in fit.effects(level)]
    notes = ["Each ratio is for one unit of its term, with the other terms held."]
    if any(len(fit.coefficients) > 1 for fit in fits):
        notes.append(
            "It is the effect through that parameter alone. For a column that is in several formulas, "
            "compare predictions instead."
        )
    return Table("Effects", columns, rows, notes)


def terms(tests: Mapping[Fit, list[dict[str, Any]]], refit: bool) -> Table:
    columns = [
        *map(Column, ("model", "parameter", "term")),
        Column("df", "d"),
        Column("Wald", ".3f"),
        Column("Wald p", ".3g"),
    ]
    columns += [Column("likelihood ratio", ".3f"), Column("ratio's p", ".3g")] if refit else []
    rows = [[fit.model, *record.values()][: len(columns)] for fit, own in tests.items() for record in own]
    notes = ["Each term is tested with all the others in the model."]
    if any(":" in str(row[2]) for row in rows):
        notes.append(
            "A term that is part of an interaction is tested where the other part is 0, or at its first "
            "level."
        )
    if not refit:
        notes.append("--lr-tests adds likelihood ratios.")
    elif any(fit.errors in ("robust", "clustered") for fit in tests):
        notes.append(
            "The likelihood ratios, unlike Wald's tests, take the rows for independent and the model for "
            "true."
        )
    elif any(fit.status == "boundary" for fit in tests):
        notes.append("On a boundary the chi-square law of the ratios is only a guide.")
    return Table("Tests of terms", columns, rows, notes)
