"""Run a table with the paper's own kind of sampler and of EM, under each guess at the details it omits."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple, get_args

import numpy as np

from derive._common.tables.table import Cell, Column, Table, shown
from derive._compiler.build import modules
from derive._papers.reproduce.simulations.comparison import FigureCheck, Verdict, compared
from derive._papers.reproduce.simulations.metropolis import drawn
from derive._papers.reproduce.simulations.plain_em import PlainEm
from derive._papers.reproduce.simulations.published import Imitation, Sampler, SimulationTable
from derive._statistics.studies.summary import figures


class Variant(NamedTuple):
    """One sampler and one stopping rule, over all settings. `steps` is 0 for a sample with no estimates."""

    sampler: Sampler
    tolerance: float
    checks: list[FigureCheck]
    steps: list[int]


def variants(
    table: SimulationTable, imitation: Imitation, replicates: int, progress: Callable[[str], None]
) -> Iterator[Variant]:
    module, em = modules.load(table.model, table.paper.spec), PlainEm(table.model, table.paper.spec)
    for sampler in imitation.samplers:
        found = [Variant(sampler, tolerance, [], []) for tolerance in imitation.tolerances]
        for number, setting in enumerate(table.settings, 1):
            progress(f"{table.paper.citation}, {sampler.label}: setting {number} of {len(table.settings)}")
            truth = [setting.at[name] for name in em.names]
            for n in dict.fromkeys(row[0] for row in setting.rows):
                samples = drawn(sampler, module, truth, (replicates, n), np.random.default_rng([number, n]))
                stopped = em.stopped(samples, truth, imitation.tolerances, imitation.most_steps)
                for variant, estimates, steps in zip(found, *stopped, strict=True):
                    none = np.full(replicates, np.nan)
                    results = [
                        {"n": n, "parameter": name, **figures(true, column, steps > 0, none, none)}
                        for name, true, column in zip(em.names, truth, estimates.T, strict=True)
                    ]
                    variant.checks.extend(compared(table, setting, results, replicates))
                    variant.steps.extend(steps.tolist())
        yield from found


def variants_table(found: list[Variant], imitation: Imitation) -> Table:
    names = list(dict.fromkeys(check.parameter for check in found[0].checks))
    columns = [
        Column("draws"),
        Column("EM stops"),
        Column("median steps", "g"),
        Column("at the limit", ".3f"),
    ]
    columns += [Column("no estimate", ".3f"), *(Column(verdict, "d") for verdict in get_args(Verdict))]
    columns += [Column(f"MSE ratio, {name}") for name in names]
    rows: list[list[Cell]] = []
    for sampler, tolerance, checks, counts in found:
        steps, verdicts = np.array(counts), Counter(check.verdict for check in checks)
        rule = "after one step" if math.isinf(tolerance) else f"at a change below {tolerance:g}"
        effort = [np.median(steps[steps > 0]), (steps == imitation.most_steps).mean(), (steps == 0).mean()]
        tally = [verdicts[verdict] for verdict in get_args(Verdict)]
        rows.append([sampler.label, rule, *map(float, effort), *tally, *(_ratios(checks, n) for n in names)])
    notes = [
        f"EM starts at the true values, and takes {imitation.most_steps:,} steps at most. The change is the "
        "largest in any parameter. A chain that never moves gives no estimate. An MSE ratio is recomputed "
        "over published, from the least to the greatest among the settings and sizes."
    ]
    return Table("", columns, rows, notes)


def _ratios(checks: list[FigureCheck], name: str) -> str:
    own = (each for each in checks if (each.parameter, each.figure) == (name, "mse"))
    ratios = [each.value / float(each.printed) for each in own]
    return f"{shown(min(ratios), '.2g')} to {shown(max(ratios), '.2g')}"
