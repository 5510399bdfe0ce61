"""Write docs/simulation-tables.md."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import get_args

from derive._common.tables.formats import markdown_text, rendered
from derive._common.tables.table import Cell, Column, Table, shown
from derive._papers.reproduce.document import BANNER
from derive._papers.reproduce.simulations import comparison
from derive._papers.reproduce.simulations.comparison import FigureCheck, Verdict
from derive._papers.reproduce.simulations.imitation import variants, variants_table
from derive._papers.reproduce.simulations.published import SimulationTable, simulation_tables
from derive._statistics.studies.montecarlo import CRITICAL
from derive._statistics.studies.study import Study
from derive._statistics.studies.study_tables import TITLES

_MARKS = {"agree": "", "differ": " ≠", "undecided": " ?"}
_TITLES = TITLES | {"absolute_bias": "absolute bias"}

_INTRODUCTION = f"""\
# The papers' simulation tables, run again

`make simulations` runs each table at its full size with [`derive simulate`](simulation.md), in the paper's
parameters and with each fit started at the true values, and writes this page. The published figures are a
model-labelled transcription, kept in `derive/_papers/reproduce/simulations/`.

A cell is "published / recomputed (its Monte Carlo error)". Two figures agree if, beyond the rounding of the
printed one, they are within {CRITICAL} standard errors of their difference; the paper's Monte Carlo error is
taken to equal ours. So about 1% of a faultless table would still differ.

| mark | verdict | meaning |
|---|---|---|
| none | agree | within Monte Carlo error |
| ≠ | differ | beyond it |
| ? | undecided | within it, but a few far-out estimates make that error too large to tell |

"Large n" is the figure that the expected information predicts, with any threshold known. It needs no
simulation, and to first order no unbiased estimator does better."""


def simulations(progress: Callable[[str], None], workers: int = 1, replicates: int | None = None) -> str:
    """`replicates` is for a trial at less than the papers' own numbers."""
    sections, summary = [], []
    for table in simulation_tables():
        title = f"{table.paper.citation}, {table.name}"
        count = replicates or table.replicates
        sections += [f"## {title}", markdown_text(f"{count:,} replicates. {table.note}")]
        for reading in table.readings:
            runs = []
            for number, setting in enumerate(table.settings, 1):
                progress(f"{title}, {reading.label}: setting {number} of {len(table.settings)}")
                study = comparison.rerun(table, reading, setting, workers, replicates)
                runs.append(
                    (study, comparison.compared(table, reading.applied(setting), study.results, count))
                )
            found = [each for _, comparisons in runs for each in comparisons]
            summary.append([title, reading.label, *_counts(found)])
            sections += [f"### {reading.label[0].upper()}{reading.label[1:]}"]
            sections += [rendered(each, "markdown") for each in (_tally(found), _detail(table, runs))]
        if imitation := table.imitation:
            guesses = variants_table(list(variants(table, imitation, count, progress)), imitation)
            sections += ["### In the paper's own way", markdown_text(imitation.note)]
            sections += [rendered(guesses, "markdown"), markdown_text(imitation.finding)]
    overview = Table("", [Column("table"), Column("reading"), *_count_columns()], summary)
    return "\n\n".join([BANNER, _INTRODUCTION, rendered(overview, "markdown"), *sections]) + "\n"


def _count_columns() -> list[Column]:
    return [Column(title, "d") for title in ("figures", *get_args(Verdict))]


def _counts(found: Sequence[FigureCheck]) -> list[Cell]:
    counts = Counter(each.verdict for each in found)
    return [len(found), *(counts[verdict] for verdict in get_args(Verdict))]


def _tally(found: Sequence[FigureCheck]) -> Table:
    """How many figures agree, for each parameter and kind of figure."""
    names, figures = (list(dict.fromkeys(each[place] for each in found)) for place in (1, 2))
    rows = []
    for name in names:
        groups = [[each for each in found if each[1:3] == (name, figure)] for figure in figures]
        rows.append([name, *("{1} of {0}".format(*_counts(group)) for group in groups)])
    return Table("", [Column("agreeing"), *(Column(_TITLES[str(figure)]) for figure in figures)], rows)


def _detail(table: SimulationTable, runs: Sequence[tuple[Study, list[FigureCheck]]]) -> Table:
    is_root = "rmse" in table.figures
    order = list(table.settings[0].at)
    columns = [Column(", ".join(order)), Column("n", "d"), Column("estimate")]
    columns += [Column(_TITLES[figure]) for figure in table.figures]
    columns += [Column(f"large-n {'RMSE' if is_root else 'MSE'}", ".3g"), Column("not interior", ".3f")]
    rows: list[list[Cell]] = []
    for study, comparisons in runs:
        variances = comparison.large_sample_variances(table, study)
        interior = {entry["n"]: entry["interior"] for entry in study.statuses}
        at = ", ".join(f"{study.at[name]:g}" for name in order)
        for (n, name), group in groupby(comparisons, lambda each: (each.n, each.parameter)):
            cells = [
                f"{c.printed} / {shown(c.value, '.3g')} ({shown(c.error, '.2g')}){_MARKS[c.verdict]}"
                for c in group
            ]
            variance = variances.get(name, math.nan) / n
            rows.append([at, n, name, *cells, math.sqrt(variance) if is_root else variance, 1 - interior[n]])
    entries = [entry for study, _ in runs for entry in study.statuses]
    checked, missed = (sum(entry[key] for entry in entries) for key in ("checked", "missed"))
    note = f"A search from many starts found a higher maximum in {missed} of {checked} samples checked."
    return Table("", columns, rows, [note])
