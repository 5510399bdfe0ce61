"""Lay out fits as tables for people, and as records for programs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from derive._errors import InputError
from derive._fit.inference.criteria import CRITERIA
from derive._tables.formats import rendered, wrapped
from derive._tables.table import Cell, Column, Table, shown

if TYPE_CHECKING:
    from derive._fit.likelihood_ratio import LikelihoodRatio
    from derive._fit.result import Fit

_METHODS = {"mle": "maximum likelihood", "em": "maximum likelihood (EM)", "spacing": "maximum spacing"}
_KINDS = {"wald": "Wald", "unconstrained": "unconstrained", "profile": "profile"}
_DISTANCES = {
    "ks": "KS",
    "ks_p_naive": "naive p",
    "anderson_darling": "AD",
    "cramer_von_mises": "CvM",
    "a_star": "A*",
    "w_star": "W*",
}
_NAIVE = "The naive p of KS ignores that the parameters were fitted, and so is too high."
_CENSORED = "KS is the distance from the Kaplan-Meier or Turnbull curve; with censoring it has no p-value."


def ranked(fits: Sequence[Fit], by: str) -> tuple[list[Fit], list[Fit]]:
    """The fits that can be ranked, best first, and the others."""
    apart = [fit for fit in fits if fit.status in ("unbounded", "failed") or math.isnan(getattr(fit, by))]
    # Rounded, so that models with one limit keep the order in which they were given.
    return sorted(
        (fit for fit in fits if fit not in apart), key=lambda fit: round(getattr(fit, by), 5)
    ), apart


@dataclass(frozen=True)
class Report:
    """Fits to one sample, and what is to be shown of them."""

    fits: Sequence[Fit]
    by: str = "aic"
    level: float = 0.95
    profile: bool = False
    times: Sequence[float] = ()
    probabilities: Sequence[float] = ()
    tests: Mapping[Fit, Sequence[LikelihoodRatio]] = field(default_factory=dict)

    def records(self) -> list[dict[str, Any]]:
        return [_plain(self._record(fit)) for fit in self.fits]

    def rendered(self, format: str, only: str | None = None) -> str:
        """Every table that has rows, or only the named one. CSV holds a single table."""
        single = len(self.fits) == 1
        if only is None and format == "csv":
            only = "parameters" if single else "ranking"
        makers = {
            "ranking": lambda: self._ranking(format),
            "parameters": self._parameters,
            "predictions": self._predictions,
            "tests": self._tests,
        }
        if only is not None:
            table = makers[only]()
            if not table.rows and only in ("predictions", "tests"):
                raise InputError(
                    f"The table of {only} is empty. Ask with --survival, --quantile or --lr-tests."
                )
            return rendered(table, format)
        blocks = []
        if single and format == "text":
            blocks.append(self._summary(self.fits[0]))
            del makers["ranking"], makers["parameters"]
        tables = (make() for make in makers.values())
        return "\n\n".join([*blocks, *(rendered(table, format) for table in tables if table.rows)])

    @property
    def _kinds(self) -> list[str]:
        return [kind for kind in _KINDS if kind != "profile" or self.profile]

    @property
    def _in_order(self) -> list[Fit]:
        return [fit for group in ranked(self.fits, self.by) for fit in group]

    def _record(self, fit: Fit) -> dict[str, Any]:
        record = {item.name: getattr(fit, item.name) for item in fields(fit) if not item.name.startswith("_")}
        best_first = ranked(self.fits, self.by)[0]
        return record | {
            # As text, since JSON has no infinity and its sign matters here.
            "leaving": {
                name: f"{edge:.17g}" if math.isinf(edge) else edge for name, edge in fit.leaving.items()
            },
            "rank": best_first.index(fit) + 1 if fit in best_first else None,
            "level": self.level,
            "intervals": {kind: fit.intervals(kind, self.level) for kind in self._kinds},
            "predictions": self._predicted(fit),
            "likelihood_ratio_tests": [asdict(test) for test in self.tests.get(fit, ())],
        }

    def _predicted(self, fit: Fit) -> list[dict[str, Any]]:
        irregular = fit.status == "unidentified" or not fit._diagnosis.only_thresholds_leave
        kind = "profile" if self.profile or irregular else "unconstrained"
        keys = ("quantity", "at", "estimate", "lower", "upper", "interval")
        asked = (("survival", fit.survival, self.times), ("quantile", fit.quantile, self.probabilities))
        return [
            dict(zip(keys, (quantity, *row, kind), strict=True))
            for quantity, estimate, points in asked
            if points
            for row in zip(points, *estimate(points, kind, self.level), strict=True)
        ]

    def _summary(self, fit: Fit) -> str:
        table = self._parameters()
        kept = [
            j for j in range(1, len(table.columns) - 1) if any(shown(row[j], "") != "-" for row in table.rows)
        ]
        table = Table("", [table.columns[j] for j in kept], [[row[j] for j in kept] for row in table.rows])
        criteria = [f"{title} {shown(getattr(fit, name), '.3f')}" for name, title in CRITERIA.items()]
        distances = [
            f"{title} {getattr(fit, name):.4f}"
            for name, title in _DISTANCES.items()
            if not math.isnan(getattr(fit, name))
        ]
        blocks = [
            f"{fit.model} by {_METHODS[fit.method]}, {_size(fit)}\n"
            + wrapped(f"Status: {fit.status}. {fit.message}")
        ]
        if not math.isnan(fit.loglik):
            blocks.append(rendered(table, "text"))
            blocks.append(
                "  ".join([f"log-likelihood {fit.loglik:.6f}", *criteria]) + "\n" + "  ".join(distances)
            )
            blocks[-1] += "\n" + _distance_note(fit)
        return "\n\n".join(blocks)

    def _ranking(self, format: str) -> Table:
        best_first, apart = ranked(self.fits, self.by)
        first = self.fits[0]
        criteria = {
            name: title
            for name, title in CRITERIA.items()
            if format != "latex" or name in ("aic", "bic", self.by)
        }
        distances = {name: _DISTANCES[name] for name in (_DISTANCES if first._rows.is_complete else ["ks"])}
        if format != "csv":
            # A page is only so wide, and the papers print W* and A* rather than these.
            distances = {name: title for name, title in distances.items() if title not in ("AD", "CvM")}
        columns = [
            Column("rank", "d"),
            Column("model"),
            Column("status"),
            Column("k", "d"),
            Column("loglik", ".3f"),
        ]
        columns += [Column(title, ".2f") for title in criteria.values()]
        columns += [Column(title, ".4f") for title in distances.values()]
        rows: list[list[Cell]] = [
            [rank if fit in best_first else None, fit.model, fit.status, fit.k, fit.loglik]
            + [getattr(fit, name) for name in (*criteria, *distances)]
            for rank, fit in enumerate([*best_first, *apart], 1)
        ]
        notes = [_distance_note(first)]
        if apart:
            notes.append(
                f"Not ranked, for want of a maximum or of an {CRITERIA[self.by]}: {', '.join(fit.model for fit in apart)}."
            )
        notes += [
            f"{fit.model}: {_remark(fit, len(self.fits))}"
            for fit in self._in_order
            if _remark(fit, len(self.fits))
        ]
        title = f"Fits by {_METHODS[first.method]}, ranked by {CRITERIA[self.by]}; {_size(first)}"
        table = Table(title, columns, rows, notes)
        if format == "csv":
            rows = [[*row, fit.message] for row, fit in zip(rows, self._in_order, strict=True)]
            return replace(table, columns=[*columns, Column("message")], rows=rows)
        return table

    def _parameters(self) -> Table:
        percent = f"{100 * self.level:g}%"
        columns = [
            Column("model"),
            Column("parameter"),
            Column("estimate", ".6g"),
            Column("std. error", ".4g"),
        ]
        for kind in self._kinds:
            columns += [Column(f"{_KINDS[kind]} {percent} from", ".4g"), Column("to", ".4g")]
        rows: list[list[Cell]] = []
        for fit in self._in_order:
            intervals = [fit.intervals(kind, self.level) for kind in self._kinds]
            for name, value in fit.estimates.items():
                ends = [end for kind in intervals for end in kind.get(name, (None, None))]
                rows.append([fit.model, name, value, fit.standard_errors[name], *ends, _note(fit, name)])
        return Table("Estimates", [*columns, Column("note")], rows)

    def _predictions(self) -> Table:
        columns = [Column("model"), Column("quantity"), Column("at", "g"), Column("estimate", ".5g")]
        columns += [Column("lower", ".5g"), Column("upper", ".5g"), Column("interval")]
        rows = [
            [fit.model, *_plain_floats(row.values())]
            for fit in self._in_order
            for row in self._predicted(fit)
        ]
        return Table(
            f"Survival probabilities and quantiles, with {100 * self.level:g}% intervals", columns, rows
        )

    def _tests(self) -> Table:
        tests = [test for fit in self._in_order for test in self.tests.get(fit, ())]
        columns = [Column("null"), Column("alternative"), Column("statistic", ".4f"), Column("df", "d")]
        rows = [
            [test.null, test.alternative, test.statistic, test.df, test.p_value, test.distribution]
            for test in tests
        ]
        notes = [f"{test.null} against {test.alternative}: {test.message}" for test in tests]
        return Table("Likelihood-ratio tests", [*columns, Column("p", ".4g"), Column("from")], rows, notes)


def _size(fit: Fit) -> str:
    kinds = [f"{count:,.10g} {kind.replace('_', '-')}" for kind, count in fit.counts.items() if count]
    return f"n = {fit.n:,.10g}" + (
        "" if len(kinds) == 1 and fit._rows.is_complete else f" ({', '.join(kinds)})"
    )


def _distance_note(fit: Fit) -> str:
    return _NAIVE if fit._rows.is_complete else _CENSORED


def _remark(fit: Fit, count: int) -> str:
    """What a reader of the ranking must know of a fit; in a long ranking, the first sentence and the limit."""
    if fit.status == "interior" and not any(other["status"] == "interior" for other in fit.other_maxima):
        return ""
    if count <= 8 or fit.status == "interior":
        return fit.message
    rising = " It is still rising." if fit._diagnosis.best and fit._diagnosis.best.still_rising else ""
    return fit.message.split(". ")[0] + "." + (f" The limit is {fit.limit}." if fit.limit else "") + rising


def _note(fit: Fit, name: str) -> str:
    if name not in fit.free:
        return "fixed"
    if fit.status == "boundary" and name in fit.leaving:
        return f"tends to {fit.leaving[name]:.10g}"
    return "" if fit.status in ("interior", "boundary") else fit.status


def _plain_floats(cells: Any) -> list[Cell]:
    return [cell if isinstance(cell, str) else float(cell) for cell in cells]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
