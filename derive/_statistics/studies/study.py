"""The result of a simulation study."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from derive._common.public import public
from derive._common.records import plain
from derive._common.tables.table import Tabular
from derive._statistics.batch.many import Fits, fits_of
from derive._statistics.batch.results import BlockResult
from derive._statistics.parallel.checkpoint import Block
from derive._statistics.studies import study_tables
from derive._statistics.studies.design import HIGHER, Design
from derive._statistics.studies.summary import Rules, figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study(Tabular):
    """A simulation study. docs/simulation.md describes each attribute."""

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
    def backend(self) -> str:
        """The back end that ran: "c", "numpy", or both if the workers differed."""
        return " and ".join(
            sorted({name for each in self.fits.values() for name in each.backend.split(" and ")})
        )

    cure_fraction: float = 0.0

    @property
    def notes(self) -> list[str]:
        """How the figures were taken, and what a reader must know of them."""
        return study_tables.notes(self)

    def table(self, format: str = "text") -> str:
        return study_tables.rendered_study(self, format)

    def to_dict(self) -> dict[str, Any]:
        """What `derive simulate --json` prints: plain types, with None for a number that is not finite."""
        record = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "fits"}
        return plain(record | {"backend": self.backend, "notes": self.notes})

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Bias, RMSE, coverage and width against the sample size, saved as .pdf, .svg, .eps or .png."""
        from derive._statistics.studies.study_plot import plot_study

        return plot_study(self, path)


def study_of(
    design: Design, rules: Rules, seed: int, thresholds: Sequence[int], blocks: Mapping[int, Sequence[Block]]
) -> Study:
    family, asked = design.fitted, design.model.family
    at = dict(zip(family.names, design.truth, strict=True))
    results, statuses, fits = [], [], {}
    for size, own in blocks.items():
        outcome = BlockResult.joined(own)
        names = own[0].keys() - BlockResult._fields
        extras = {name: np.concatenate([block[name] for block in own]) for name in names}
        used = rules.used(outcome, np.isin(np.arange(len(family.free)), thresholds))
        estimates = np.where((outcome.status == "unidentified")[:, None], np.nan, outcome.at_limits)
        lower, upper = rules.intervals(outcome, family.bounds)
        columns = {name: (estimates[:, j], lower[:, j], upper[:, j]) for j, name in enumerate(family.free)}
        fits[size] = fits_of(family, outcome)
        if design.minimum is not None:
            none = np.full(len(used), np.nan)
            columns[design.minimum] = (extras["minimum"], none, none)
            fits[size].estimates[design.minimum] = extras["minimum"]
        for name in asked.free:
            values, *ends = columns[name]
            summary = figures(at[name], values, used, *ends)
            results.append({"n": size, "parameter": name, "true": at[name], **summary})
        missed = extras["missed"][~np.isnan(extras["missed"])]
        shares = {status: count / len(used) for status, count in fits[size].counts.items()}
        checks = {"checked": len(missed), "missed": int((missed > HIGHER).sum())}
        statuses.append({"n": size, **shares, "censored": float(extras["censored"].mean()), **checks})
    return Study(
        model=family.name,
        at=at,
        fixed=dict(asked.fixed),
        replicates=len(used),
        seed=seed,
        **{name: getattr(design, name) for name in ("censoring", "scheme", "minimum", "thorough")},
        **vars(rules),
        results=results,
        statuses=statuses,
        fits=fits,
        cure_fraction=design.cured,
    )
