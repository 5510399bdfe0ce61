"""Run one setting of a published table, and judge each of its figures."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from derive._papers.reproduce.published import rounding
from derive._papers.reproduce.simulations.published import Reading, Setting, SimulationTable
from derive._statistics.fit.family import Family
from derive._statistics.fit.inference.information import expected_information
from derive._statistics.studies.montecarlo import CRITICAL
from derive._statistics.studies.simulation import simulate
from derive._statistics.studies.study import Study
from derive._statistics.studies.study_tables import is_unsteady

Verdict = Literal["agree", "differ", "undecided"]


class FigureCheck(NamedTuple):
    n: int
    parameter: str
    figure: str
    printed: str
    value: float
    error: float
    verdict: Verdict


def rerun(
    table: SimulationTable, reading: Reading, setting: Setting, workers: int, replicates: int | None = None
) -> Study:
    return simulate(
        table.model,
        setting.at,
        [row[0] for row in reading.applied(setting).rows],
        replicates or table.replicates,
        # Settings that differ by a scale alone would repeat each other's errors under one seed.
        seed=1 + table.settings.index(setting),
        fix={name: setting.at[name] for name in reading.known},
        spec=table.paper.spec,
        thorough=False,
        workers=workers,
        **reading.options,
    )


def compared(
    table: SimulationTable, setting: Setting, summaries: Iterable[Mapping[str, Any]], replicates: int
) -> list[FigureCheck]:
    """`summaries` are like a study's `results`."""
    results = {(result["n"], result["parameter"]): result for result in summaries}
    found = []
    for n, parameter, *cells in setting.rows:
        if (result := results.get((n, parameter))) is None:
            continue
        for figure, printed in zip(table.figures, cells, strict=True):
            key = figure.removeprefix("absolute_")
            value, error = result[key] if key == figure else abs(result[key]), result[f"{key}_mcse"]
            # The paper's own error is not printed. If it did the same, its spread per replicate is ours.
            joint = error * math.sqrt(1 + replicates / table.replicates)
            if key == "coverage":
                pooled = (value + float(printed)) / 2
                joint = math.sqrt(pooled * (1 - pooled) * (1 / replicates + 1 / table.replicates))
            verdict: Verdict = "differ"
            if not abs(value - float(printed)) > rounding(printed) + CRITICAL * joint:
                is_wide = key != "coverage" and CRITICAL * joint > rounding(printed)
                is_vague = not math.isfinite(error) or (is_wide and is_unsteady(result, key))
                verdict = "undecided" if is_vague else "agree"
            found.append(FigureCheck(n, parameter, figure, printed, value, error, verdict))
    return found


def large_sample_variances(table: SimulationTable, study: Study) -> dict[str, float]:
    """n times the variance that the expected information gives each estimate, with any threshold known."""
    known = study.fixed | ({study.minimum: study.at[study.minimum]} if study.minimum else {})
    family = Family.load(table.model, known, table.paper.spec)
    information = expected_information(family, np.array([study.at[name] for name in family.free]))
    return dict(zip(family.free, np.diag(np.linalg.inv(information)).tolist(), strict=True))
