"""`derive.verify`: read claims files, state every claim, and judge them one by one."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence

from derive._errors import InputError, did_you_mean
from derive._spec.locations import SpecPaths, spec_paths
from derive._verify.claims import Claim, Paper, read_paper, shipped_papers
from derive._verify.clock import OutOfTime, within
from derive._verify.findings import Finding, Record, Review
from derive._verify.judge import Judge, Mends, inherited, learn
from derive._verify.output.markdown import check_destination, write_report
from derive._verify.statement import Statement

TIME_LIMIT = 60.0


def verify(
    files: SpecPaths = None,
    *,
    spec: SpecPaths = None,
    only: str | Iterable[str] | None = None,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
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
    reviews = docket.review()
    if report is not None:
        write_report(report, reviews)
    return [record.finding for review in reviews for record in review.records]


def read_papers(files: SpecPaths, spec: SpecPaths = None) -> list[Paper]:
    return [read_paper(path, spec) for path in (shipped_papers() if files is None else spec_paths(files))]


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
            (paper, _recorded_mends(paper), [(claim, self._state(claim)) for claim in picked])
            for paper in papers
            if (picked := [claim for claim in paper.claims if not only or _is_picked(claim.label, only)])
        ]

    def __len__(self) -> int:
        return sum(len(claims) for _, _, claims in self.cases)

    def _state(self, claim: Claim) -> Statement | None:
        try:
            return within(max(self.time_limit, 10), lambda: Statement(claim))
        except OutOfTime:
            return None
        except RecursionError:
            raise claim.table.error(
                "with its helpers written out, this claim is nested too deeply."
            ) from None

    def review(self, progress: Callable[[Paper, Record], None] | None = None) -> list[Review]:
        reviews = []
        for paper, mends, claims in self.cases:
            reviews.append(Review(paper, []))
            for record in self._records(mends, claims):
                reviews[-1].records.append(record)
                if progress:
                    progress(paper, record)
        return reviews

    def _records(self, mends: Mends, claims: list[tuple[Claim, Statement | None]]) -> Iterator[Record]:
        for claim, statement in claims:
            if statement:
                yield Judge(statement, mends, claim.time_limit or self.time_limit, self.seed).record()
            else:
                reason = "the time limit was reached while SymPy was building the formula"
                yield Record(claim, Finding(claim.label, "inconclusive", reason, claim.table.source))


def _is_picked(label: str, only: Sequence[str]) -> bool:
    """A table's label picks all of its rows."""
    return any(label == wanted or label.startswith(f"{wanted} (") for wanted in only)


def _recorded_mends(paper: Paper) -> Mends:
    """Known from the start, so that a claim may come before the one that it inherits from."""
    mends: Mends = {}
    for claim in paper.claims:
        if isinstance(claim.correction, tuple):
            base = inherited(mends, claim)[0]
            learn(mends, base, base.corrected())
    return mends
