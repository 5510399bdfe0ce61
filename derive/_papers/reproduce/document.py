"""Write docs/reproduction.md."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import get_args

from derive._common.tables.formats import markdown_text, rendered
from derive._common.tables.table import Cell, Column, Table
from derive._papers.reproduce import tables
from derive._papers.reproduce.audit import KS_TOLERANCE, LOGLIK_TOLERANCE, Audit, Verdict, audit
from derive._papers.reproduce.published import FitTable, Paper, papers
from derive._papers.reproduce.resampled import bootstrap_p_values

BANNER = "<!-- Written by `derive reproduce`. Do not edit. -->"

_INTRODUCTION = f"""\
# The papers' fits, recomputed

`make reproduce` refits every row of the five papers' fit tables, in each paper's own parameters and with no
starting values, and writes this page. The published figures are a model-labelled transcription, kept with the
papers' models in `derive/_papers/reproduce/papers/`;
`derive/_statistics/datasets/SOURCES.md` credits the data.

| verdict | meaning |
|---|---|
| reproduced | The published estimates reach the supremum, and give the published log-likelihood. |
| higher maximum | The supremum is higher than the published estimates reach. |
| inconsistent | They reach it, but the published log-likelihood is another. |

A printed number stands for all values that round to it. Beyond that, log-likelihoods are compared to within
{LOGLIK_TOLERANCE}, and KS to within {KS_TOLERANCE}. A verdict is on the likelihood alone, or on KS where a
paper prints no likelihood; other figures that do not follow, and standard errors more than 5% off, are noted
under each table. A `boundary` row has no interior maximum, so standard errors published for it mean nothing.
Cells such as "1.23 / 1.25" are published / recomputed. A naive p ignores that the parameters were fitted."""


def reproduction(progress: Callable[[str], None], workers: int = 1) -> str:
    sections, summary = [], []
    total: Counter[str] = Counter()
    for paper in papers():
        sections += [f"## {paper.citation}", markdown_text(f"{paper.title}. {paper.note}")]
        counts: Counter[str] = Counter()
        for table in paper.tables:
            audits = {}
            for row in table.rows:
                found = audits[row.label] = audit(paper, table, row)
                counts.update(["rows", found.verdict, found.fit.status])
                progress(f"{paper.citation}, {table.name}, {row.label}: {found.verdict}")
            sections += _section(paper, table, audits)
            if table.replicates:
                resampled = bootstrap_p_values(list(audits.values()), table.replicates, progress, workers)
                sections.append(rendered(resampled, "markdown"))
        summary.append(_summary_row(paper.citation, counts))
        total += counts
    titles = ("rows", *get_args(Verdict), "on a boundary")
    columns = [Column("paper"), *(Column(title, "d") for title in titles)]
    overview = rendered(Table("", columns, [*summary, _summary_row("all", total)]), "markdown")
    return "\n\n".join([BANNER, _INTRODUCTION, overview, *sections]) + "\n"


def _summary_row(name: str, counts: Counter[str]) -> list[Cell]:
    return [name, *(counts[key] for key in ("rows", *get_args(Verdict), "boundary"))]


def _section(paper: Paper, table: FitTable, audits: dict[str, Audit]) -> Iterator[str]:
    rows = list(audits.values())
    yield f"### {table.name}: `{table.data}`, n = {rows[0].fit.n}"
    if table.note:
        yield markdown_text(table.note)
    made = [tables.data_moments(table)] if table.moments else []
    made += [tables.verdicts(rows), tables.statistics(rows)]
    for wald in table.walds:
        made += [tables.wald_tests(audits[wald.row], wald), tables.covariances(audits[wald.row], wald)]
    if table.tests:
        made.append(tables.ratio_tests(paper, table, audits))
    yield from (rendered(each, "markdown") for each in made)
