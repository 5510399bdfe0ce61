"""What a worker process does. SymPy's objects do not travel, so it reads the claims from their text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

from derive._checker.claims import Claim, ClaimsFile, paper_of
from derive._checker.clock import Budget, OutOfTime
from derive._checker.corrections.mends import Mends
from derive._checker.findings import Finding, Record, Verdict
from derive._checker.readings import judge_readings, surveyed
from derive._checker.statement import Statement
from derive._common.errors import InputError
from derive._model.document import TomlTable

# Whatever the time limit, a claim gets this long to show whether it is malformed.
_LEAST_SECONDS = 5


@dataclass(frozen=True)
class Documents:
    """A claims file after its specs. They are told apart by their text."""

    tables: tuple[TomlTable, ...] = field(compare=False)
    texts: tuple[tuple[str, tuple[str, ...]], ...]

    @classmethod
    def of(cls, tables: tuple[TomlTable, ...]) -> "Documents":
        return cls(tables, tuple((table.source, table.lines) for table in tables))


@dataclass(frozen=True)
class ClaimTask:
    """To `read` the file, to `state` one of its claims and so find what is malformed, or to `judge` it.

    To `survey` a claim is to try it at a few points only.
    """

    action: Literal["read", "state", "survey", "judge"]
    documents: Documents
    seconds: float
    index: int = 0
    seed: int = 0
    mends: Mends = field(default_factory=dict)


@dataclass(frozen=True)
class Answer:
    """A record without its claim, and with the corrected claim as the texts that differ."""

    finding: Finding
    corrected: tuple[str, dict[str, str], tuple[str, ...]] | None = None
    rest: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, record: Record) -> "Answer":
        fixed = record.corrected
        texts = None
        if fixed:
            texts = fixed.formula, {key: helper.text for key, helper in fixed.helpers.items()}, fixed.given
        apart = ("claim", "finding", "corrected")
        rest = {key: value for key, value in vars(record).items() if key not in apart}
        return cls(record.finding, texts, rest)

    def record(self, claim: Claim) -> Record:
        claim = (claim, *claim.readings)[self.rest["reading"]]
        fixed = self.corrected and replace(claim.rewritten(*self.corrected[:2]), given=self.corrected[2])
        return Record(claim, self.finding, fixed, **self.rest)


def perform(task: ClaimTask, announce: Callable[[float], None]) -> Iterator[Answer]:
    """Ever fuller answers, of which the last counts. Raises InputError for what is malformed."""
    if task.action == "read":
        Budget(task.seconds, announce).spend(1, lambda: _opened(task.documents))
        return
    announce(float("inf"))
    paper, statements = _opened(task.documents)
    budget = Budget(task.seconds, announce)
    claim = paper.claims[task.index]
    if not claim.is_judged:
        verdict: Verdict = "definition" if claim.kind == "definition" else "inconclusive"
        reason = (
            claim.formula if claim.kind == "definition" else f"not understood: {claim.formula.rstrip('.')}"
        )
        yield Answer.of(
            Record(claim, Finding(claim.label, verdict, reason, claim.table.source, line=claim.line))
        )
        return
    if task.index not in statements:
        statements[task.index] = [_stated(each, task, announce) for each in (claim, *claim.readings)]
    if task.action == "survey":
        yield Answer.of(surveyed(statements.pop(task.index)[0], budget, task.seed))
    elif task.action == "judge":
        yield from map(Answer.of, judge_readings(statements.pop(task.index), task.mends, budget, task.seed))


@lru_cache(maxsize=8)
def _opened(documents: Documents) -> tuple[ClaimsFile, dict[int, list[Statement]]]:
    return paper_of(*documents.tables), {}


def _stated(claim: Claim, task: ClaimTask, announce: Callable[[float], None]) -> Statement:
    try:
        return Budget(max(task.seconds, _LEAST_SECONDS), announce).spend(1, lambda: Statement(claim))
    except RecursionError:
        raise claim.table.error("with its helpers written out, this claim is nested too deeply.") from None


def failure_of(error: BaseException) -> str | InputError:
    """What the parent is told of an exception."""
    if isinstance(error, InputError):
        return InputError(str(error))
    if isinstance(error, OutOfTime | MemoryError):
        return "time" if isinstance(error, OutOfTime) else "memory"
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
