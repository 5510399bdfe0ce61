"""The result of a simulation study."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from derive._batch.many import Fits, fits_of
from derive._batch.outcome import Outcome
from derive._fit.report import plain
from derive._parallel.checkpoint import Block
from derive._studies import study_tables
from derive._studies.design import HIGHER, Design
from derive._studies.summary import Rules, figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """docs/simulation.md describes each attribute."""

    model: str
    at: dict[str, float]
    fixed: dict[str, float]
    replicates: int
    seed: int
    censoring: float
    scheme: str
    minimum: str | None
    level: float
    interval: str
    boundary: str
    thorough: bool
    results: list[dict[str, Any]]
    statuses: list[dict[str, Any]]
    fits: dict[int, Fits]

    @property
    def notes(self) -> list[str]:
        """How the figures were taken, and what a reader must know of them."""
        return study_tables.notes(self)

    def table(self, format: str = "text") -> str:
        """The study as "text", "csv", "markdown" or "latex"."""
        return study_tables.rendered_study(self, format)

    def to_dict(self) -> dict[str, Any]:
        """What `derive simulate --json` prints: plain types, with None for a number that is not finite."""
        record = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "fits"}
        return plain(record | {"notes": self.notes})

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Bias, RMSE, coverage and width against the sample size, saved as .pdf, .svg, .eps or .png."""
        from derive._studies.study_plot import plot_study

        return plot_study(self, path)

    def __repr__(self) -> str:
        return self.table()

    def _repr_markdown_(self) -> str:
        return self.table("markdown")


def study_of(
    design: Design, rules: Rules, seed: int, thresholds: Sequence[int], blocks: Mapping[int, Sequence[Block]]
) -> Study:
    family, asked = design.fitted, design.model.family
    at = dict(zip(family.names, design.truth, strict=True))
    results, statuses, fits = [], [], {}
    for size, own in blocks.items():
        outcome = Outcome.joined(own)
        extras = {
            name: np.concatenate([block[name] for block in own]) for name in own[0].keys() - Outcome._fields
        }
        used = rules.used(outcome, np.isin(np.arange(len(family.free)), thresholds))
        estimates = np.where((outcome.status == "unidentified")[:, None], np.nan, outcome.at_limits)
        lower, upper = rules.intervals(outcome, family.bounds)
        columns = {name: (estimates[:, j], lower[:, j], upper[:, j]) for j, name in enumerate(family.free)}
        fits[size] = fits_of(family, outcome)
        if design.minimum is not None:
            none = np.full(len(used), np.nan)
            columns[design.minimum] = (extras["minimum"], none, none)
            fits[size] = replace(
                fits[size], estimates=fits[size].estimates | {design.minimum: extras["minimum"]}
            )
        for name in asked.free:
            values, *ends = columns[name]
            summary = figures(at[name], values, used, *ends)
            results.append({"n": size, "parameter": name, "true": at[name], **summary})
        missed = extras["missed"][~np.isnan(extras["missed"])]
        statuses.append(
            {
                "n": size,
                **{status: count / len(used) for status, count in fits[size].counts.items()},
                "censored": float(extras["censored"].mean()),
                "checked": len(missed),
                "missed": int((missed > HIGHER).sum()),
            }
        )
    return Study(
        model=family.name,
        at=at,
        fixed=dict(asked.fixed),
        replicates=len(used),
        seed=seed,
        censoring=design.censoring,
        scheme=design.scheme,
        minimum=design.minimum,
        level=rules.level,
        interval=rules.interval,
        boundary=rules.boundary,
        thorough=design.thorough,
        results=results,
        statuses=statuses,
        fits=fits,
    )
