"""Lay out fits as tables for people, and as records for programs."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from derive._common.errors import InputError, printable
from derive._common.records import plain
from derive._common.tables.formats import rendered, wrapped
from derive._common.tables.table import Cell, Column, Table, shown
from derive._statistics.fit import predicting, ranking, regression_tables
from derive._statistics.fit.inference.covariance import clusters_of, covariance
from derive._statistics.fit.inference.criteria import CRITERIA
from derive._statistics.fit.inference.wald import estimated_as
from derive._statistics.samples.covariates import label

if TYPE_CHECKING:
    from derive._statistics.fit.likelihood_ratio import LikelihoodRatio
    from derive._statistics.fit.result import Fit

_ASKED_BY = {
    **dict.fromkeys(("predictions", "tests"), "Ask with --survival, --quantile or --lr-tests"),
    **dict.fromkeys(("coefficients", "terms"), "Give a --formula"),
    "wald": "Give a null hypothesis, as in --wald shape=1",
    "effects": "It needs a --formula with an intercept, on a parameter that scales times, hazards or odds",
}
_ERRORS = {
    "expected": "Standard errors are from the expected information.",
    "robust": "Standard errors are robust, by the sandwich.",
    "clustered": "Standard errors are by the sandwich, over {count:,} clusters of {name}.",
}
# With fewer clusters than this, the sandwich is well known to be too small.
_FEW_CLUSTERS = 30
_DESCRIBED_ROWS = 12
_SHRUNK = 1 / 3
_KINDS = {"wald": "Wald", "unconstrained": "unconstrained", "profile": "profile"}


@dataclass(frozen=True)
class Report:
    """Fits to one sample, and what is to be shown of them."""

    fits: Sequence[Fit]
    by: str = "aic"
    level: float = 0.95
    profile: bool = False
    # The times or probabilities for each quantity that is to be predicted, and the rows to predict for.
    asked: Mapping[str, Any] = field(default_factory=dict)
    rows: Any = None
    # Whether terms are tested by their likelihood ratios too.
    refit: bool = False
    tests: Mapping[Fit, Sequence[LikelihoodRatio]] = field(default_factory=dict)
    equivalents: Mapping[Fit, Sequence[str]] = field(default_factory=dict)
    coverage: str = ""
    # The null hypotheses of Wald tests, each for every fit that estimates what it names.
    nulls: Sequence[Mapping[str, float]] = ()

    def records(self) -> list[dict[str, Any]]:
        return [plain(self._record(fit)) for fit in self.fits]

    def rendered(self, format: str, only: str | None = None) -> str:
        """Every table that has rows, or only the named one. CSV holds a single table."""
        tables, reading = self._tables(format, only), self.fits[0].reading
        if format != "text" or reading is None:
            return tables
        return "\n".join([*map(wrapped, str(reading).splitlines()), "", tables])

    def table(self, name: str, format: str = "text") -> Table:
        fits = self._in_order
        makers: dict[str, Callable[[], Table]] = {
            "ranking": lambda: self._ranking(format),
            "coefficients": lambda: regression_tables.coefficients(fits, self.profile, self.level),
            "parameters": self._parameters,
            "effects": lambda: regression_tables.effects(fits, self.level),
            "terms": lambda: regression_tables.terms(
                {fit: fit.term_tests(self.refit) for fit in fits}, self.refit
            ),
            "predictions": self._predictions,
            "tests": self._tests,
            "wald": self._wald,
        }
        if name not in makers:
            raise InputError(f"There is no table {name!r}. The tables are: {', '.join(makers)}.")
        return makers[name]()

    def _tables(self, format: str, only: str | None) -> str:
        single, first = len(self.fits) == 1, self.fits[0]
        if only is None and format == "csv":
            only = "ranking" if not single else "coefficients" if first.coefficients else "parameters"
            only = "predictions" if self.rows is not None else only
        if only is not None:
            if not (table := self.table(only, format)).rows and only in _ASKED_BY:
                raise InputError(f"The table of {only} is empty. {_ASKED_BY[only]}.")
            return rendered(table, format)
        names = ["ranking", "coefficients", "parameters", "effects", "terms", "predictions", "tests", "wald"]
        if not (single and format == "text"):
            tables = (self.table(name, format) for name in names)
            return "\n\n".join(rendered(table, format) for table in tables if table.rows)
        tables = (self.table(name) for name in (names[3:] if not math.isnan(first.loglik) else names[5:]))
        others = (_of_one_fit(table) if first.formulas else table for table in tables if table.rows)
        return "\n\n".join([self._summary(first), *(rendered(table, format) for table in others)])

    @property
    def _kinds(self) -> list[str]:
        return [kind for kind in _KINDS if kind != "profile" or self.profile]

    @property
    def _in_order(self) -> list[Fit]:
        return [fit for group in ranking.ranked(self.fits, self.by) for fit in group]

    def _record(self, fit: Fit) -> dict[str, Any]:
        record = {item.name: getattr(fit, item.name) for item in fields(fit) if not item.name.startswith("_")}
        best_first = ranking.ranked(self.fits, self.by)[0]
        return record | {
            # As text, since JSON has no infinity and its sign matters here.
            "leaving": {
                name: f"{edge:.17g}" if math.isinf(edge) else edge for name, edge in fit.leaving.items()
            },
            "reading": fit.reading and fit.reading.to_dict(),
            "rank": best_first.index(fit) + 1 if fit in best_first else None,
            "equivalent_models": list(self.equivalents.get(fit, ())),
            "level": self.level,
            "intervals": {kind: fit.intervals(kind, self.level) for kind in self._kinds},
            "predictions": self._predicted(fit),
            "effects": fit.effects(self.level),
            "term_tests": fit.term_tests(self.refit),
            "wald_tests": self._wald_tests(fit),
            "likelihood_ratio_tests": [asdict(test) for test in self.tests.get(fit, ())],
        }

    def _predicted(self, fit: Fit) -> list[dict[str, Any]]:
        return fit._predictions(self.asked, self.rows, "profile" if self.profile else None, self.level)

    def _summary(self, fit: Fit) -> str:
        criteria = [f"{title} {shown(getattr(fit, name), '.3f')}" for name, title in CRITERIA.items()]
        values = {title: getattr(fit, name) for name, title in ranking.DISTANCES.items()}
        distances = [f"{title} {value:.4f}" for title, value in values.items() if not math.isnan(value)]
        heading = f"{fit.model} by {ranking.METHODS[fit.method]}, {ranking.sample_size(fit)}"
        lines = [
            *(f"Formula: {printable(text)}" for text in fit.formulas),
            f"Status: {fit.status}. {fit.message}",
        ]
        status = "\n".join([heading, *map(wrapped, lines)])
        if math.isnan(fit.loglik):
            return status
        heights = "  ".join([f"log-likelihood {fit.loglik:.6f}", *criteria])
        notes = [ranking.distance_note(fit) if distances else "", *map(wrapped, errors_note(fit))]
        figures = "\n".join(filter(None, [heights, "  ".join(distances), *notes]))
        tables = [
            self.table("coefficients"),
            replace(self._parameters(), title="Other parameters" * bool(fit.formulas)),
        ]
        return "\n\n".join(
            [status, *(rendered(_of_one_fit(table), "text") for table in tables if table.rows), figures]
        )

    def _ranking(self, format: str) -> Table:
        table = ranking.ranking_table(self.fits, self.by, format)
        covered = [f"Tried {self.coverage}"] if self.coverage else []
        return replace(
            table, notes=[*covered, *repeats(self.equivalents), *table.notes, *errors_note(self.fits[0])]
        )

    def _parameters(self) -> Table:
        percent = f"{100 * self.level:g}%"
        columns = [Column("model"), Column("parameter"), Column("estimate", ".6g")]
        columns.append(Column("std. error", ".4g"))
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
        columns = [Column("model"), *([] if self.rows is None else [Column("row", "d")]), Column("quantity")]
        columns += [Column("at", "g"), *(Column(name, ".5g") for name in ("estimate", "lower", "upper"))]
        rows = [[fit.model, *row.values()] for fit in self._in_order for row in self._predicted(fit)]
        title = f"Predictions, with {100 * self.level:g}% intervals"
        return Table(title, [*columns, Column("interval")], rows, self._prediction_notes(rows))

    def _prediction_notes(self, rows: list[list[Any]]) -> list[str]:
        notes, fit = [], max(self.fits, key=lambda each: len(each.formulas))
        new = predicting.rows_of(fit._diagnosis, self.rows) if rows else None
        for row in range(len(new) if new and new.columns and len(new) <= _DESCRIBED_ROWS else 0):
            assert new is not None
            values = ", ".join(f"{name} = {label(column[row])}" for name, column in new.columns.items())
            notes.append(f"Row {row + 1} has {values}.")
        if fit.errors in ("robust", "clustered") and any(row[-1] == "profile" for row in rows):
            notes.append(
                "A profile interval takes the rows for independent, whatever the standard errors do."
            )
        is_delta = any(row[-1] == "unconstrained" for row in rows)
        return notes + ["An unconstrained interval is by the delta method, on a log scale."] * is_delta

    def _wald_tests(self, fit: Fit) -> list[dict[str, Any]]:
        """A null that suits no fit is put to each, for its error."""

        def suits(one: Fit, null: Mapping[str, float]) -> bool:
            return all(estimated_as(one._family, one.free, word) for word in null)

        own = (n for n in self.nulls if suits(fit, n) or not any(suits(other, n) for other in self.fits))
        return [fit.wald_test(null) for null in own]

    def _wald(self) -> Table:
        columns = [Column("model"), Column("null"), Column("statistic", ".4f"), Column("df", "d")]
        rows: list[list[Any]] = [
            [fit.model, ", ".join(f"{name} = {value:g}" for name, value in null.items()), *figures]
            for fit in self._in_order
            for null, *figures in map(dict.values, self._wald_tests(fit))
        ]
        notes = ["A fit without standard errors has no test."] * any(math.isnan(row[-1]) for row in rows)
        return Table("Wald tests", [*columns, Column("p", ".4g")], rows, notes)

    def _tests(self) -> Table:
        tests = [test for fit in self._in_order for test in self.tests.get(fit, ())]
        columns = [Column("null"), Column("alternative"), Column("statistic", ".4f"), Column("df", "d")]
        rows = [astuple(test)[:-1] for test in tests]
        notes = [f"{test.null} against {test.alternative}: {test.message}" for test in tests]
        return Table("Likelihood-ratio tests", [*columns, Column("p", ".4g"), Column("from")], rows, notes)


def errors_note(fit: Fit) -> list[str]:
    if fit.errors == "observed":
        return []
    count = 0 if fit.cluster is None else int(clusters_of(fit._rows, fit.cluster).max()) + 1
    note = _ERRORS[fit.errors].format(count=count, name=repr(fit.cluster))
    notes = [note + " With so few they tend to be too small." * (0 < count < _FEW_CLUSTERS)]
    with np.errstate(all="ignore"):
        usual = covariance(replace(fit._diagnosis, variance=None), fit._values)
    shrunk = np.array(fit.free)[np.diag(fit.covariance) < _SHRUNK**2 * np.diag(usual)].tolist()
    if fit.errors == "expected":
        notes[0] += " It takes the censoring from its Kaplan-Meier estimate." * bool(fit._rows.right.any())
        if np.isnan(fit.covariance).all() and not np.isnan(usual).all():
            notes.append("At these estimates it is infinite or too near that to compute, so there are none.")
    elif shrunk:
        notes.append(
            f"That of {', '.join(shrunk)} is under a third of the usual one. The sandwich fails in this way "
            "for a level that only one or two units or clusters have."
        )
    return notes


def _of_one_fit(table: Table) -> Table:
    """Without the model's name, and without the columns that are empty."""
    filled = (any(shown(cell, "") not in "-" for cell in column) for column in zip(*table.rows, strict=True))
    kept = [j for j, is_filled in enumerate(filled) if is_filled and table.columns[j].title != "model"]
    rows = [[row[j] for j in kept] for row in table.rows]
    return replace(table, columns=[table.columns[j] for j in kept], rows=rows)


def repeats(equivalents: Mapping[Fit, Sequence[str]]) -> list[str]:
    """A sentence for each fit that stands for other models too."""
    return [
        f"{fit.model} also stands for the same family under other names: {', '.join(names)}."
        for fit, names in equivalents.items()
        if names
    ]


def _note(fit: Fit, name: str) -> str:
    if name not in fit.free:
        return "fixed"
    if fit.status == "boundary" and name in fit.leaving:
        return f"tends to {fit.leaving[name]:.10g}"
    is_determined = fit.status == "unidentified" and not math.isnan(fit.standard_errors[name])
    return "" if is_determined or fit.status in ("interior", "boundary") else fit.status
