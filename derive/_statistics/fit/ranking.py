"""Order fits by an information criterion, and lay them out as one table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from derive._common.tables.table import Cell, Column, Table
from derive._statistics.fit.causes import cautions
from derive._statistics.fit.inference.criteria import CRITERIA

if TYPE_CHECKING:
    from derive._statistics.fit.result import Fit

METHODS = {"mle": "maximum likelihood", "em": "maximum likelihood (EM)", "spacing": "maximum spacing"}
DISTANCES = {
    "ks": "KS",
    "ks_p_naive": "naive p",
    "anderson_darling": "AD",
    "cramer_von_mises": "CvM",
    "a_star": "A*",
    "w_star": "W*",
}

# A page is only so wide, and these are the columns that papers print least.
_LEFT_OUT: dict[str, tuple[str, ...]] = {
    "csv": (),
    "latex": ("aicc", "hqic", "anderson_darling", "cramer_von_mises"),
}
_FULL_MESSAGES = 8


def ranked(fits: Sequence[Fit], by: str) -> tuple[list[Fit], list[Fit]]:
    """The fits that can be ranked, best first, and the others."""
    apart = [fit for fit in fits if fit.status in ("unbounded", "failed") or math.isnan(getattr(fit, by))]
    # Rounded, so that models with one limit keep the order in which they were given.
    others = (fit for fit in fits if fit not in apart)
    return sorted(others, key=lambda fit: round(getattr(fit, by), 5)), apart


def ranking_table(fits: Sequence[Fit], by: str, format: str) -> Table:
    best_first, apart = ranked(fits, by)
    in_order, first = [*best_first, *apart], fits[0]
    figures = {name: Column(title, ".2f") for name, title in CRITERIA.items()}
    figures |= {
        name: Column(DISTANCES[name], ".4f") for name in (DISTANCES if first._rows.is_complete else ["ks"])
    }
    left_out = _LEFT_OUT.get(format, ("anderson_darling", "cramer_von_mises"))
    left_out += ("ks",) * all(fit.formulas and math.isnan(fit.ks) for fit in fits)
    differ = len({fit.formulas for fit in fits}) > 1
    named = {name: Column(name) for name in ("model", *["formulas"] * differ, "status")}
    named |= {"k": Column("k", "d"), "loglik": Column("loglik", ".3f")}
    named |= {name: column for name, column in figures.items() if name == by or name not in left_out}
    if format == "csv":
        named["message"] = Column("message")  # CSV has no place for notes.
    rows: list[list[Cell]] = [
        [rank if fit in best_first else None, *(_cell(getattr(fit, name)) for name in named)]
        for rank, fit in enumerate(in_order, 1)
    ]
    notes = [distance_note(next((fit for fit in fits if fit.formulas), first))]
    if first.formulas and not differ:
        notes.append(f"Formulas: {_cell(first.formulas)}.")
    if apart:
        names = ", ".join(fit.model for fit in apart)
        notes.append(f"Not ranked, for want of a maximum or of a value of {CRITERIA[by]}: {names}.")
    is_brief = len(fits) > _FULL_MESSAGES
    notes += [f"{fit.model}: {remark}" for fit in in_order if (remark := _remark(fit, is_brief))]
    title = f"Fits by {METHODS[first.method]}, ranked by {CRITERIA[by]}; {sample_size(first)}"
    return Table(title, [Column("rank", "d"), *named.values()], rows, notes)


def _cell(value: Any) -> Cell:
    return "; ".join(value) if isinstance(value, tuple) else value


def sample_size(fit: Fit) -> str:
    kinds = [f"{count:,.10g} {kind.replace('_', '-')}" for kind, count in fit.counts.items() if count]
    size = f"n = {fit.n:,.10g}"
    return size if len(kinds) == 1 and fit._rows.is_complete else f"{size} ({', '.join(kinds)})"


def distance_note(fit: Fit) -> str:
    if fit.formulas or fit._rows.exit is not None:
        if not fit._rows.is_complete:
            return "A censored regression has no KS statistic. Check its fit by the residuals in --plot."
        return "Distances are those of the Cox-Snell residuals. After a fit the naive p is too high."
    if fit._rows.is_complete:
        return (
            "The naive p of KS ignores that the parameters were fitted, and so is too high: use --bootstrap."
        )
    return "KS is the distance from the Kaplan-Meier or Turnbull curve; with censoring it has no p-value."


def _remark(fit: Fit, brief: bool) -> str:
    """What a reader of the ranking must know of a fit."""
    if fit.status == "interior":
        has_rival = any(other["status"] == "interior" for other in fit.other_maxima)
        remarks = ["Another local maximum is close."] * has_rival + cautions(fit._diagnosis)
        return fit.message if has_rival and not brief else " ".join(remarks)
    if not brief:
        return fit.message
    is_rising = fit.leaving and fit._diagnosis.best and fit._diagnosis.best.still_rising
    rising = " It is still rising." if is_rising else ""
    return fit.message.split(". ")[0] + "." + (f" The limit is {fit.limit}." if fit.limit else "") + rising
