"""The result of a bootstrap, and its tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from derive._common.public import public
from derive._common.records import plain
from derive._common.tables.formats import rendered
from derive._common.tables.table import Cell, Column, Table, Tabular
from derive._statistics.batch.many import Fits
from derive._statistics.fit.ranking import DISTANCES
from derive._statistics.samples.sample import Floats


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bootstrap(Tabular):
    """The parametric bootstrap of a fit. docs/simulation.md describes each attribute."""

    model: str
    replicates: int
    seed: int
    level: float
    thorough: bool
    goodness_of_fit: dict[str, dict[str, Any]]
    intervals: dict[str, dict[str, Any]]
    likelihood_ratio_tests: list[dict[str, Any]]
    notes: list[str]
    fits: Fits
    statistics: dict[str, Floats]
    ratios: list[Floats]

    @property
    def backend(self) -> str:
        """The back end that refitted the replicates."""
        return self.fits.backend

    def table(self, format: str = "text") -> str:
        return rendered_bootstraps([self], format)

    def to_dict(self) -> dict[str, Any]:
        """What `derive fit --bootstrap --json` prints under "bootstrap": plain types only."""
        arrays = ("fits", "statistics", "ratios")
        record = {item.name: getattr(self, item.name) for item in fields(self) if item.name not in arrays}
        return plain(record | {"counts": self.fits.counts, "backend": self.backend})


def rendered_bootstraps(found: Sequence[Bootstrap], format: str) -> str:
    """CSV holds a single table, with a row for each figure."""
    if format == "csv":
        return rendered(_flat(found), format)
    tables = [table for make in (_goodness, _intervals, _tests) if (table := make(found)).rows]
    notes = [
        f"From {found[0].replicates:,} replicates with seed {found[0].seed}, each refitted. MCSE is the "
        "Monte Carlo standard error."
    ]
    for each in found:
        counts = ", ".join(f"{count:,} {status}" for status, count in each.fits.counts.items() if count)
        notes.append(" ".join([f"Refits of {each.model}: {counts}.", *each.notes]))
    return "\n\n".join(rendered(table, format) for table in (*tables[:-1], replace(tables[-1], notes=notes)))


def _goodness(found: Sequence[Bootstrap]) -> Table:
    columns = [Column("model"), Column("statistic"), Column("observed", ".6f")]
    rows = [
        [each.model, DISTANCES[name], test["statistic"], test["p_value"], test["mcse"]]
        for each in found
        for name, test in each.goodness_of_fit.items()
    ]
    return Table("Bootstrap goodness of fit", [*columns, Column("p", ".4f"), Column("MCSE", ".4f")], rows)


def _intervals(found: Sequence[Bootstrap]) -> Table:
    columns = [Column("model"), Column("parameter"), Column("estimate", ".6g")]
    columns += [Column("from", ".4g"), Column("MCSE", ".2g"), Column("to", ".4g"), Column("MCSE", ".2g")]
    rows = [[each.model, name, *entry.values()] for each in found for name, entry in each.intervals.items()]
    return Table(f"Bootstrap {100 * found[0].level:g}% intervals", [*columns, Column("kind")], rows)


def _tests(found: Sequence[Bootstrap]) -> Table:
    columns = [Column("null"), Column("alternative"), Column("figure"), Column("value", ".4f")]
    rows: list[list[Cell]] = [
        [test["null"], test["alternative"], *figure]
        for each in found
        for test in each.likelihood_ratio_tests
        for figure in _test_figures(test)
    ]
    return Table("Bootstrap likelihood-ratio tests", [*columns, Column("MCSE", ".4f")], rows)


def _test_figures(test: dict[str, Any]) -> list[tuple[str, float, float]]:
    return [
        ("statistic", test["statistic"], math.nan),
        ("p", test["p_value"], test["mcse"]),
        ("large-sample p", test["large_sample_p_value"], math.nan),
        ("null share at 0", test["at_zero"], test["at_zero_mcse"]),
        *((f"null {q['level']:.0%} point", q["value"], q["mcse"]) for q in test["quantiles"]),
    ]


def _flat(found: Sequence[Bootstrap]) -> Table:
    rows: list[list[Cell]] = []
    for each in found:
        for name, test in each.goodness_of_fit.items():
            rows.append([each.model, name, "statistic", test["statistic"], None])
            rows.append([each.model, name, "p", test["p_value"], test["mcse"]])
        for name, entry in each.intervals.items():
            rows.append([each.model, name, "estimate", entry["estimate"], None])
            rows += [[each.model, name, end, entry[end], entry[f"{end}_mcse"]] for end in ("lower", "upper")]
        for test in each.likelihood_ratio_tests:
            rows += [[each.model, f"against {test['null']}", *figure] for figure in _test_figures(test)]
    return Table("", list(map(Column, ("model", "of", "figure", "value", "mcse"))), rows)
