"""State every claim of some files, and judge them one by one."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace

from derive._checker.claims import Claim, ClaimsFile
from derive._checker.corrections.mends import Mends, inherited, learn, recorded_mends
from derive._checker.findings import Finding, Record, Review
from derive._checker.tasks import ClaimTask, Documents
from derive._checker.workers import Reply, Workers
from derive._common.errors import InputError, did_you_mean

TIME_LIMIT, MANUSCRIPT_TIME_LIMIT = 60.0, 30.0
MEMORY_LIMIT = 2_000.0

Progress = Callable[[ClaimsFile, Record], None]


@dataclass(frozen=True)
class _Case:
    paper: ClaimsFile
    claim: Claim
    task: ClaimTask


class ClaimList:
    """The claims that one run is to check."""

    def __init__(
        self,
        papers: Sequence[ClaimsFile],
        only: Sequence[str] = (),
        time_limit: float | None = None,
        seed: int = 0,
        memory_limit: float = MEMORY_LIMIT,
    ) -> None:
        for what, limit, unit in (("time", time_limit, "seconds"), ("memory", memory_limit, "megabytes")):
            if limit is not None and not 0 < limit < math.inf:
                raise InputError(f"the {what} limit must be a positive number of {unit}, not {limit}.")
        self.memory_limit = memory_limit
        labels = [claim.label for paper in papers for claim in paper.claims]
        for wanted in only:
            if not any(_is_picked(label, [wanted]) for label in labels):
                raise InputError(f"no claim has the label {wanted!r}.{did_you_mean(wanted, labels)}")
        self.cases = []
        for paper in papers:
            documents, mends = Documents.of(paper.documents), recorded_mends(paper)
            seconds = time_limit or (MANUSCRIPT_TIME_LIMIT if paper.manuscript else TIME_LIMIT)
            for index, claim in enumerate(paper.claims):
                if not only or _is_picked(claim.label, only):
                    task = ClaimTask("judge", documents, claim.time_limit or seconds, index, seed, mends)
                    self.cases.append(_Case(paper, claim, task))

    def __len__(self) -> int:
        return len(self.cases)

    def count_shown(self) -> int:
        """The claims of a manuscript that share a label make one finding."""
        return len(
            {
                (id(each.paper), each.claim.label if each.paper.manuscript else each.task.index)
                for each in self.cases
            }
        )

    def review(self, progress: Progress | None = None, workers: int = 1) -> list[Review]:
        """A malformed claim is found before time goes into any. The findings do not depend on `workers`."""
        if workers < 1:
            raise InputError(f"the number of workers must be 1 or more, not {workers}.")
        with _running(workers, self.memory_limit) as (pool, threads):
            stated = list(threads.map(pool.run, [replace(case.task, action="state") for case in self.cases]))
            early = [
                threads.submit(pool.run, case.task) if workers > 1 and not reply.failure else None
                for case, reply in zip(self.cases, stated, strict=True)
            ]
            reviews: list[Review] = []
            for case, reply, future in zip(self.cases, stated, early, strict=True):
                if not reviews or reviews[-1].paper is not case.paper:
                    reviews.append(Review(case.paper, []))
                    mends = dict(case.task.mends)
                if not reply.failure:
                    reply = _judged(pool, case, future.result() if future else None, mends)
                record = self._record(case, reply)
                if record.corrected:
                    learn(mends, record.claim, record.corrected)
                reviews[-1].records.append(record)
                if progress:
                    progress(case.paper, record)
        return reviews

    def _record(self, case: _Case, reply: Reply) -> Record:
        claim = case.claim
        if not reply.answer:
            reason = why_stopped(reply.failure, case.task.seconds, self.memory_limit)
            return Record(
                claim, Finding(claim.label, "inconclusive", reason, claim.table.source, line=claim.line)
            )
        record = reply.answer.record(claim)
        is_refuted = record.finding.verdict == "refuted"
        is_unchecked = is_refuted and claim.correction is not None and not record.corrected
        return replace(record, correction_failed=True) if is_unchecked else record


@contextmanager
def _running(workers: int, megabytes: float) -> Iterator[tuple[Workers, ThreadPoolExecutor]]:
    """The processes end with the block, however it ends."""
    pool, threads = Workers(megabytes), ThreadPoolExecutor(workers)
    try:
        yield pool, threads
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)


def _judged(pool: Workers, case: _Case, early: Reply | None, mends: Mends) -> Reply:
    """An early reply knows nothing of the helpers that have been mended since the start."""
    holds = early and early.answer and early.answer.finding.holds
    if early and (holds or inherited(mends, case.claim) == inherited(case.task.mends, case.claim)):
        return early
    return pool.run(replace(case.task, mends=mends))


def why_stopped(failure: str, seconds: float, megabytes: float) -> str:
    limits = {"time": f"the time limit of {seconds:g} s", "memory": f"the memory limit of {megabytes:g} MB"}
    return f"{limits[failure]} was reached" if failure in limits else f"the evaluation failed ({failure})"


def _is_picked(label: str, only: Sequence[str]) -> bool:
    """A table's label picks all of its rows."""
    return any(label == wanted or label.startswith(f"{wanted} (") for wanted in only)
