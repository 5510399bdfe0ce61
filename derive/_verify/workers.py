"""Judge claims in other processes. SymPy's objects do not travel, so each reads the file itself."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from derive._processes import processes
from derive._verify.claims import Claim, Paper, read_paper
from derive._verify.findings import Finding, Record
from derive._verify.judge import judge
from derive._verify.mends import Mends, recorded_mends
from derive._verify.statement import state


@dataclass(frozen=True)
class Task:
    path: Path
    spec: tuple[Path, ...]
    index: int
    seconds: float
    seed: int


@dataclass(frozen=True)
class Answer:
    """A record, with the corrected claim as the text of its formula and of its helpers."""

    finding: Finding
    corrected: tuple[str, dict[str, str]] | None
    own_error: bool
    correction_failed: bool

    def record(self, claim: Claim) -> Record:
        corrected = claim.rewritten(*self.corrected) if self.corrected else None
        return Record(claim, self.finding, corrected, self.own_error, self.correction_failed)


@contextmanager
def answers(tasks: Sequence[Task], workers: int) -> Iterator[Iterator[Answer]]:
    """The answers in the order of the tasks. The workers end with the block, however it ends."""
    with processes(workers) as pool:
        # Not `map`, which on Ctrl-C would cancel tasks that the pool is about to drop.
        futures = [pool.submit(_answer, task) for task in tasks]
        yield (future.result() for future in futures)


@cache
def _opened(path: Path, spec: tuple[Path, ...]) -> tuple[Paper, Mends]:
    paper = read_paper(path, spec)
    return paper, recorded_mends(paper)


def _answer(task: Task) -> Answer:
    paper, mends = _opened(task.path, task.spec)
    claim = paper.claims[task.index]
    record = judge(claim, state(claim, task.seconds), mends, task.seconds, task.seed)
    fixed = record.corrected
    texts = (fixed.formula, {key: helper.text for key, helper in fixed.helpers.items()}) if fixed else None
    return Answer(record.finding, texts, record.own_error, record.correction_failed)
