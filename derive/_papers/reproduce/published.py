"""The papers' fit tables, as printed. Each file under papers/ is also a spec of the paper's models."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from derive._statistics.datasets.loading import dataset
from derive._statistics.samples.sample import Floats

FOLDER = Path(__file__).with_name("papers")


@dataclass(frozen=True)
class Row:
    """`printed` is keyed by the attributes of a Fit."""

    label: str
    model: str
    estimates: Mapping[str, str]
    printed: Mapping[str, str]
    errors: Mapping[str, str] = field(default_factory=dict)
    note: str = ""


@dataclass(frozen=True)
class Wald:
    """Inference on one row, in the order of its estimates."""

    place: str
    row: str
    covariance: Sequence[Sequence[str]]
    t: Sequence[str]
    p: Sequence[str]
    intervals: Sequence[Sequence[str]]


@dataclass(frozen=True)
class RatioTest:
    place: str
    row: str
    null: str
    finding: str
    statistic: str | None = None


@dataclass(frozen=True)
class FitTable:
    """A paper's table of fits to one data set.

    `minimum_is` names a parameter that is fixed at the smallest value, which is then dropped. `replicates` is
    the size of the bootstrap that gave the rows their `bootstrap_p`. `moments` summarises the data.
    """

    name: str
    data: str
    rows: Sequence[Row]
    walds: Sequence[Wald]
    tests: Sequence[RatioTest]
    minimum_is: str = ""
    replicates: int = 0
    moments: Mapping[str, str] = field(default_factory=dict)
    note: str = ""

    def sample(self) -> tuple[Floats, dict[str, float]]:
        """The values that the paper fitted, and the parameters that it fixed."""
        values = np.sort(dataset(self.data))
        return (values[1:], {self.minimum_is: float(values[0])}) if self.minimum_is else (values, {})


@dataclass(frozen=True)
class Paper:
    spec: Path
    citation: str
    title: str
    tables: Sequence[FitTable]
    note: str = ""


def papers() -> list[Paper]:
    found = []
    for path in sorted(FOLDER.glob("*.toml")):
        paper = tomllib.loads(path.read_text(encoding="utf-8"))["paper"]
        found.append(Paper(spec=path, tables=[_table(table) for table in paper.pop("table")], **paper))
    return found


def _table(table: dict[str, Any]) -> FitTable:
    return FitTable(
        rows=[Row(**row) for row in table.pop("row")],
        walds=[Wald(**wald) for wald in table.pop("wald", ())],
        tests=[RatioTest(**test) for test in table.pop("test", ())],
        **table,
    )


def rounding(printed: str) -> float:
    """How far the true value may lie from a printed one."""
    return 0.5 * 10.0 ** -len(printed.partition(".")[2])
