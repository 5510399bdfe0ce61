"""`derive.verify`: read claims files, state every claim, and judge them one by one."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from derive._errors import InputError, did_you_mean
from derive._spec.locations import SpecPaths, spec_paths
from derive._verify.claims import Claim, Paper, read_paper, shipped_papers
from derive._verify.findings import Finding, Record, Review
from derive._verify.judge import judge
from derive._verify.mends import inherited, learn, recorded_mends
from derive._verify.output.markdown import check_destination, write_report
from derive._verify.statement import Statement, state
from derive._verify.workers import Answer, Task, answers

TIME_LIMIT = 60.0


def verify(
    files: SpecPaths = None,
    *,
    spec: SpecPaths = None,
    only: str | Iterable[str] | None = None,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int = 1,
    report: str | os.PathLike[str] | None = None,
) -> list[Finding]:
    """Check the claims in the files, or with none those of the shipped papers, and return one finding each.

    `only` picks claims by label, `time_limit` is in seconds of processor time for each, and `report`
    names a Markdown file to write. docs/claims.md describes the files and the findings.
    """
    if report is not None:
        check_destination(report)
    docket = Docket(
        read_papers(files, spec), [only] if isinstance(only, str) else list(only or ()), time_limit, seed
    )
    reviews = docket.review(workers=workers)
    if report is not None:
        write_report(report, reviews)
    return [record.finding for review in reviews for record in review.records]


def read_papers(files: SpecPaths, spec: SpecPaths = None) -> list[Paper]:
    return [read_paper(path, spec) for path in (shipped_papers() if files is None else spec_paths(files))]


@dataclass(frozen=True)
class _Case:
    paper: Paper
    index: int
    claim: Claim
    statement: Statement | None


class Docket:
    """The claims to be judged. Making one finds any malformed claim, before time goes into the others."""

    def __init__(
        self, papers: Sequence[Paper], only: Sequence[str] = (), time_limit: float = TIME_LIMIT, seed: int = 0
    ) -> None:
        if not 0 < time_limit < math.inf:
            raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}.")
        self.time_limit = time_limit
        self.seed = seed
        labels = [claim.label for paper in papers for claim in paper.claims]
        for wanted in only:
            if not any(_is_picked(label, [wanted]) for label in labels):
                raise InputError(f"no claim has the label {wanted!r}.{did_you_mean(wanted, labels)}")
        self.cases = [
            _Case(paper, index, claim, state(claim, time_limit))
            for paper in papers
            for index, claim in enumerate(paper.claims)
            if not only or _is_picked(claim.label, only)
        ]

    def __len__(self) -> int:
        return len(self.cases)

    def review(
        self, progress: Callable[[Paper, Record], None] | None = None, workers: int = 1
    ) -> list[Review]:
        """The findings do not depend on the number of workers."""
        if workers < 1:
            raise InputError(f"the number of workers must be 1 or more, not {workers}.")
        tasks = [
            Task(*case.paper.origin, case.index, self.time_limit, self.seed)
            for case in self.cases
            if case.paper.origin
        ]
        if min(workers, len(tasks)) <= 1 or len(tasks) < len(self.cases):
            return self._reviews(itertools.repeat(None), progress)
        with answers(tasks, min(workers, len(tasks))) as ready:
            return self._reviews(ready, progress)

    def _reviews(
        self, ready: Iterator[Answer | None], progress: Callable[[Paper, Record], None] | None
    ) -> list[Review]:
        reviews: list[Review] = []
        for case, answer in zip(self.cases, ready, strict=False):
            if not reviews or reviews[-1].paper is not case.paper:
                reviews.append(Review(case.paper, []))
                recorded, mends = recorded_mends(case.paper), recorded_mends(case.paper)
            # A worker knows nothing of the helpers that have been mended since the start.
            if answer and (
                answer.finding.holds or inherited(mends, case.claim) == inherited(recorded, case.claim)
            ):
                record = answer.record(case.claim)
            else:
                record = judge(case.claim, case.statement, mends, self.time_limit, self.seed)
            if record.corrected:
                learn(mends, case.claim, record.corrected)
            reviews[-1].records.append(record)
            if progress:
                progress(case.paper, record)
        return reviews


def _is_picked(label: str, only: Sequence[str]) -> bool:
    """A table's label picks all of its rows."""
    return any(label == wanted or label.startswith(f"{wanted} (") for wanted in only)
