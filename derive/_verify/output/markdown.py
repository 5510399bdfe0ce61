"""The errata of one or more papers, as Markdown with mathematics in `math` blocks."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from derive._files import refuse_to_replace, write_atomically
from derive._spec.syntax import Comparison, FormulaError
from derive._verify.claims import Claim
from derive._verify.findings import Record, Review
from derive._verify.language.helpers import Helper, used_by
from derive._verify.language.source import read
from derive._verify.output.latex import latex, latex_lines
from derive._verify.output.phrases import SCAN, inheritance, place

MARK = "<!-- Written by `derive verify --report`. Edit the claims files, not this page. -->"

_INTRODUCTION = """\
Each claim is a formula or a number as printed, checked against the definition of its model. It *holds*
if it is proved, or if it agrees to 25 digits (a printed number: to its printed digits) at every point
that could be worked out. It is *refuted* if it differs at the point shown. Every correction below has
passed the same check. An *inherited* error is one that a claim takes over from another. *Doubtful* marks
a refutation that a fault in the transcribed copy could explain."""


def check_destination(path: str | os.PathLike[str]) -> None:
    """Refuse, before the work is done, to replace a file that is not one of these reports."""
    refuse_to_replace(Path(path), MARK)


def write_report(path: str | os.PathLike[str], reviews: Sequence[Review]) -> None:
    check_destination(path)
    write_atomically(Path(path), errata(reviews))


def errata(reviews: Sequence[Review]) -> str:
    """Proved and confirmed claims are listed together, since only a time limit parts them."""
    blocks = [MARK, "# Errata", _INTRODUCTION, _summary(reviews)]
    for review in reviews:
        blocks += _paper(review)
    return "\n\n".join(filter(None, blocks)) + "\n"


def escaped(text: str) -> str:
    text = " ".join(text.split())
    text = re.sub(r"[\\`*_\[\]<>|$&~#]|^[-+=]", r"\\\g<0>", text)
    return re.sub(r"^(\d+)([.)])", r"\1\\\2", text)


def _summary(reviews: Sequence[Review]) -> str:
    columns = ("claims", "hold", "refuted", "of those inherited", "of those doubtful", "inconclusive")

    def row(title: str, records: list[Record]) -> str:
        counts = Counter("holds" if each.finding.holds else each.finding.verdict for each in records)
        refuted = [each for each in records if each.finding.verdict == "refuted"]
        inherited, doubtful = (
            sum(bool(each.finding.inherits) for each in refuted),
            sum(each.claim.scan for each in refuted),
        )
        cells = (
            title,
            len(records),
            counts["holds"],
            len(refuted),
            inherited,
            doubtful,
            counts["inconclusive"],
        )
        return f"| {' | '.join(map(str, cells))} |"

    rows = [row(escaped(review.paper.title), review.records) for review in reviews]
    if len(reviews) > 1:
        rows.append(row("all", [record for review in reviews for record in review.records]))
    return "\n".join([f"| paper | {' | '.join(columns)} |", "|---" + "|--:" * len(columns) + "|", *rows])


def _paper(review: Review) -> Iterator[str]:
    paper = review.paper
    yield from (f"## {escaped(paper.title)}", escaped(paper.citation), escaped(paper.note))
    for heading, verdict in (("What fails", "refuted"), ("What could not be decided", "inconclusive")):
        records = [record for record in review.records if record.finding.verdict == verdict]
        yield f"### {heading}" if records else ""
        for record in records:
            yield from _entry(record)
    holding = [record.claim for record in review.records if record.finding.holds]
    if holding:
        yield "### What holds"
        yield "; ".join(escaped(claim.label) for claim in holding if not claim.note and not claim.given)
        yield _listed((claim.label, _remarks(claim)) for claim in holding if claim.note or claim.given)
    if paper.omitted:
        yield from ("### What is left out", _listed(paper.omitted))


def _listed(pairs: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"- {escaped(what)}: {escaped(remark)}" for what, remark in pairs)


def _remarks(claim: Claim) -> str:
    return " ".join(filter(None, [f"Given {' and '.join(claim.given)}." if claim.given else "", claim.note]))


def _entry(record: Record) -> Iterator[str]:
    claim, finding, corrected = record.claim, record.finding, record.corrected
    yield f"#### {escaped(claim.label)}"
    yield escaped(" ".join(filter(None, [_remarks(claim), inheritance(record), SCAN if claim.scan else ""])))
    yield _equations(claim, claim.formula, _definitions(claim))
    example = finding.counterexample
    if example is None:
        # How far a trial gets before its time is up depends on the machine, and this page must not.
        reason = finding.reason.rpartition("; ")[2] if "time limit" in finding.reason else finding.reason
        yield escaped(f"Undecided: {reason}.")
        return
    there = f"Counterexample: {place(example)}. There" if place(example) else "Here"
    left, right = ("the left side", "the right side")[
        :: 1 if isinstance(read(claim.formula), Comparison) else -1
    ]
    printed = f"{left} is {example.formula}" if example.formula else f"{left} has no value"
    true = f"{right} is {example.quantity}" if example.quantity else f"{right} does not exist"
    remark = "" if finding.reason == "the two sides differ" else f" ({finding.reason})"
    yield escaped(f"{there} {printed} and {true}{remark}.")
    if corrected is None:
        yield from (
            "No correction was found. The model gives:",
            _equations(claim, finding.derived or claim.quantity, []),
        )
    elif record.own_error:
        changed = [
            helper
            for key, helper in corrected.used_helpers().items()
            if helper.text != claim.helpers[key].text or key not in claim.used_helpers()
        ]
        edits = "; ".join(f"`{' '.join(edit.split()).replace('`', '')}`" for edit in finding.edits)
        yield f"Correction{f' ({edits})' if edits else ''}:"
        yield _equations(
            claim, corrected.formula if corrected.formula != claim.formula or not changed else None, changed
        )


def _definitions(claim: Claim) -> list[Helper]:
    helpers = used_by(read(claim.quantity), claim.quantity_helpers) | claim.used_helpers()
    return [helper for key, helper in helpers.items() if key not in claim.at]


def _equations(claim: Claim, formula: str | None, helpers: list[Helper]) -> str:
    def set_(text: str) -> str:
        return latex(read(text), claim.helpers)

    def broken(text: str) -> str:
        return " \\\\\n&\\quad".join(latex_lines(read(text), claim.helpers))

    rows = [f"{set_(helper.key)} &= {broken(helper.text)}" for helper in helpers]
    if formula is not None:
        try:
            is_equation = isinstance(read(formula), Comparison)
        except FormulaError:
            return f"```text\n{formula}\n```"
        link = r"\text{ solves }" if is_equation else "="
        rows.insert(0, f"{set_(claim.quantity)} &{link} {broken(formula)}")
    body = (
        rows[0].replace(" &", " ", 1)
        if len(rows) == 1 and "\n" not in rows[0]
        else "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
    )
    return f"```math\n{body}\n```"
