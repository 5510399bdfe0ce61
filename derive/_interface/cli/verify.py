"""Check claims files, or a manuscript in LaTeX. The exit code is 1 if something is refuted."""

from __future__ import annotations

import argparse
import json
import os
import sys
from typing import TYPE_CHECKING

from derive._common.errors import printable
from derive._interface.cli.options import Subparsers, add_list, add_number, add_spec, add_switch

if TYPE_CHECKING:
    from derive._checker.claims import ClaimsFile
    from derive._checker.findings import Record


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("verify", help="check printed formulas", description=__doc__)
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="claims files or manuscripts; default: the five papers"
    )
    what, output, effort = map(parser.add_argument_group, ("what is checked", "output", "effort"))
    what.add_argument("--model", metavar="NAME", help="a manuscript's model, if it is not found there")
    add_spec(what)
    add_list(what, "--only", "LABEL", "check this claim alone; may be repeated")
    add_switch(output, "--json", "print the findings as JSON")
    output.add_argument(
        "--report", metavar="FILE", help="also write a report: FILE.md, or for a manuscript FILE.tex too"
    )
    add_switch(output, "--recorded", "exit with 1 only if a verdict differs from the claim's `expect`")
    purpose = "of processor time for each claim (default: 60, or 30 in a manuscript)"
    effort.add_argument("--time-limit", type=float, metavar="SECONDS", help=purpose)
    add_number(effort, "--memory-limit", 2000.0, "MB", "for each claim")
    add_number(effort, "--seed", 0, "SEED", "of the points that are tried")
    purpose = (
        "processes to use; default: one for every 20 claims, or 8 of a manuscript, up to the number of "
        "processors or 8"
    )
    effort.add_argument("--workers", type=int, metavar="N", help=purpose)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from derive._checker.claim_list import ClaimList
    from derive._checker.manuscript.conclusion import SUSPICION, concluded
    from derive._checker.output.phrases import sources, tally
    from derive._checker.referee import check_destination, check_format, read_papers, write_report

    if arguments.report:
        check_destination(arguments.report)
    for file in arguments.files:
        if file.lower().endswith(".tex"):
            print(f"Reading {printable(file)} ...", file=sys.stderr, flush=True)
    papers = read_papers(arguments.files or None, arguments.spec, arguments.model)
    check_format(arguments.report, papers)
    claims = ClaimList(papers, arguments.only, arguments.time_limit, arguments.seed, arguments.memory_limit)
    usual = min(
        1 + len(claims) // (8 if any(paper.manuscript for paper in papers) else 20), os.cpu_count() or 1, 8
    )
    workers = usual if arguments.workers is None else arguments.workers
    progress = _Progress(claims.count_shown(), arguments)
    reviews = [concluded(review, arguments.memory_limit) for review in claims.review(progress, workers)]
    for review in (each for each in reviews if each.paper.manuscript):
        for record in review.records:
            progress.show(review.paper, record)
    records = [record for review in reviews for record in review.records]
    if arguments.json:
        print(json.dumps([record.finding.as_json() for record in records], indent=2, allow_nan=False))
    summary = [f"{review.paper.source}: {tally(review.records)}" for review in reviews if len(reviews) > 1]
    summary += [tally(records), *sources(reviews)]
    if any(SUSPICION in record.finding.reason for record in records):
        summary.append(
            f"Nothing is refuted where {SUSPICION}. See it with `derive transcribe`, or give it with --model."
        )
    if arguments.report:
        write_report(arguments.report, reviews)
        summary.append(f"Wrote {arguments.report}.")
    surprising = (record for record in records if record.surprise)
    surprises = [f"{each.finding.file}, {each.finding.label}: {each.surprise}" for each in surprising]
    if arguments.recorded:
        summary += surprises or ["Every verdict is the recorded one."]
    print("", *map(printable, summary), sep="\n", file=sys.stderr if arguments.json else sys.stdout)
    is_refuted = any(record.finding.verdict == "refuted" for record in records)
    return int(bool(surprises) if arguments.recorded else is_refuted)


class _Progress:
    """Prints each finding as it comes, and on a terminal keeps a count below them.

    Those of a manuscript depend on each other, so only their count is shown until all are there.
    """

    def __init__(self, total: int, arguments: argparse.Namespace) -> None:
        self.total = total
        self.done, self.last = 0, ("", "")
        self.paper: ClaimsFile | None = None
        self.stream = sys.stderr if arguments.json else sys.stdout
        self.json, self.recorded = arguments.json, arguments.recorded
        self._count(f"0/{total}")

    def __call__(self, paper: ClaimsFile, record: Record) -> None:
        # The parts of one equation follow each other.
        if paper.manuscript and self.last == (paper.source, record.finding.label):
            return
        self.done, self.last = self.done + 1, (paper.source, record.finding.label)
        self._count("")
        if not paper.manuscript:
            self.show(paper, record)
        elif not sys.stderr.isatty():
            print(printable(f"{self.done}/{self.total} {record.finding.label}"), file=sys.stderr, flush=True)
        self._count(f"{self.done}/{self.total}" if self.done < self.total else "")

    def show(self, paper: ClaimsFile, record: Record) -> None:
        from derive._checker.output.terminal import lines, models_of

        if paper is not self.paper:
            print(
                ("\n" if self.paper else "") + printable(paper.title),
                *models_of(paper),
                sep="\n",
                file=self.stream,
            )
        self.paper = paper
        brief = self.json or (self.recorded and not record.surprise)
        shown = [printable(f"{record.finding.verdict:<13}{record.finding.label}")] if brief else lines(record)
        print(*shown, sep="\n", file=self.stream, flush=True)

    def _count(self, text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{text:<12}\r", end="", file=sys.stderr, flush=True)
