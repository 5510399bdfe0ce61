"""The papers' simulation tables, as printed."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from derive._papers.reproduce.published import Paper, papers


@dataclass(frozen=True)
class Reading:
    """One way to understand a paper's method: options of `simulate`, and the parameters taken as known.

    `resized` is a printed sample size and the one to run in its place; the other rows are then left out.
    """

    label: str
    options: Mapping[str, Any]
    known: Sequence[str] = ()
    resized: Sequence[int] = ()

    def applied(self, setting: "Setting") -> "Setting":
        if not self.resized:
            return setting
        printed, size = self.resized
        return Setting(setting.at, [[size, *row[1:]] for row in setting.rows if row[0] == printed])


@dataclass(frozen=True)
class Setting:
    """Each row is a sample size, a parameter, and the table's figures as printed."""

    at: Mapping[str, float]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Sampler:
    """With a `burn_in`, Metropolis-Hastings with normal steps; else exact draws.

    Without a `start` a chain starts at the median, and without a `step` its steps are tuned to the spread.
    """

    label: str
    burn_in: int | None = None
    start: float | None = None
    step: float | None = None


@dataclass(frozen=True)
class Imitation:
    """Guesses at a paper's sampler, and at the change at which its EM stopped. `finding` is the outcome."""

    note: str
    finding: str
    samplers: Sequence[Sampler]
    tolerances: Sequence[float]
    most_steps: int


@dataclass(frozen=True)
class SimulationTable:
    paper: Paper
    name: str
    model: str
    replicates: int
    figures: Sequence[str]
    note: str
    readings: Sequence[Reading]
    settings: Sequence[Setting]
    imitation: Imitation | None = None


def simulation_tables() -> list[SimulationTable]:
    found = []
    for paper in papers():
        if (path := Path(__file__).with_name(paper.spec.name)).exists():
            table = tomllib.loads(path.read_text(encoding="utf-8"))
            readings = [Reading(**reading) for reading in table.pop("reading")]
            settings = [Setting(**setting) for setting in table.pop("setting")]
            if own := table.get("imitation"):
                table["imitation"] = Imitation(
                    samplers=[Sampler(**each) for each in own.pop("sampler")], **own
                )
            found.append(SimulationTable(paper, readings=readings, settings=settings, **table))
    return found
