"""`derive.verify`: read claims files and manuscripts, have their claims judged, and write the report."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path

from derive._checker.claim_list import MEMORY_LIMIT, ClaimList, why_stopped
from derive._checker.claims import ClaimsFile, documents_of, paper_of, shipped_papers
from derive._checker.findings import Finding, Review
from derive._checker.manuscript.conclusion import concluded
from derive._checker.manuscript.transcription import is_manuscript, transcribed
from derive._checker.output import letter, markdown
from derive._checker.tasks import ClaimTask, Documents
from derive._checker.workers import Workers
from derive._common.errors import InputError
from derive._common.files import refuse_to_replace, write_atomically
from derive._model.document import TomlTable, parse_document
from derive._model.locations import SpecPaths, spec_paths

_READING_SECONDS = 30.0


def verify(
    files: SpecPaths = None,
    *,
    spec: SpecPaths = None,
    only: str | Iterable[str] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int = 1,
    report: str | os.PathLike[str] | None = None,
    memory_limit: float = MEMORY_LIMIT,
    model: str | None = None,
) -> list[Finding]:
    """Check claims files or manuscripts, or with none the shipped papers, and return the findings.

    `only` picks claims by label, and `report` names a file to write. Each claim may take `time_limit` seconds
    of processor time (60, or 30 in a manuscript) and `memory_limit` megabytes. `model` is that of a
    manuscript, if it cannot be found there. docs/claims.md describes the files and the findings.
    """
    if report is not None:
        check_destination(report)
    labels = [only] if isinstance(only, str) else list(only or ())
    papers = read_papers(files, spec, model)
    check_format(report, papers)
    claims = ClaimList(papers, labels, time_limit, seed, memory_limit)
    reviews = [concluded(review, memory_limit) for review in claims.review(workers=workers)]
    if report is not None:
        write_report(report, reviews)
    return [record.finding for review in reviews for record in review.records]


def read_papers(files: SpecPaths, spec: SpecPaths = None, model: str | None = None) -> list[ClaimsFile]:
    """A worker reads each file first, since SymPy can be stuck in building a model too."""
    paths = shipped_papers() if files is None else spec_paths(files)
    if model and not any(map(is_manuscript, paths)):
        raise InputError("A model is given only for a manuscript. A claims file names its own.")
    papers = []
    for path in paths:
        documents = _documents(path, spec, model)
        with closing(Workers(MEMORY_LIMIT)) as pool:
            failure = pool.run(ClaimTask("read", Documents.of(documents), _READING_SECONDS)).failure
        if failure:
            raise InputError(
                f"{path}: a model could not be built: "
                f"{why_stopped(failure, _READING_SECONDS, MEMORY_LIMIT)}. "
                "If a model sets parameters to long decimals, give those under the claim's `at` instead."
            )
        papers.append(paper_of(*documents))
    return papers


def _documents(path: Path, spec: SpecPaths, model: str | None) -> tuple[TomlTable, ...]:
    if is_manuscript(path):
        return (parse_document(transcribed(path, model, spec), str(path)),)
    return documents_of(path, spec)


def check_destination(path: str | os.PathLike[str]) -> None:
    """Refuse, before the work is done, to replace a file that is not one of these reports."""
    refuse_to_replace(Path(path), markdown.STAMP)


def check_format(path: str | os.PathLike[str] | None, papers: Sequence[ClaimsFile]) -> None:
    if path is not None and is_manuscript(Path(path)) and not (len(papers) == 1 and papers[0].manuscript):
        raise InputError(f"{path}: a report in LaTeX is written for one manuscript. Choose a name in .md.")


def write_report(path: str | os.PathLike[str], reviews: Sequence[Review]) -> None:
    """A manuscript by itself gets a referee's report, and anything else a page of errata."""
    check_destination(path)
    if len(reviews) == 1 and reviews[0].paper.manuscript:
        text = (letter.as_latex if is_manuscript(Path(path)) else letter.as_markdown)(reviews[0])
    else:
        text = markdown.errata(reviews)
    write_atomically(Path(path), text)
