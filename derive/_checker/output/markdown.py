"""The errata of one or more papers, as Markdown with mathematics in `math` blocks."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from derive._checker.claims import Claim, ClaimsFile
from derive._checker.findings import Counterexample, Record, Review
from derive._checker.language.source import read
from derive._checker.output.formulas import Typesetter, definitions, inline, is_equation
from derive._checker.output.latex import latex
from derive._checker.output.phrases import SCAN, Counts, inheritance, rows_of, shape_in_words, sources
from derive._checker.output.symbols import LEGEND
from derive._common.tables.formats import markdown_paragraph as escaped
from derive._common.tables.formats import rendered
from derive._common.tables.table import Column, Table
from derive._model.syntax import FormulaError

STAMP = "Written by `derive verify --report`."
MARK = f"<!-- {STAMP} Edit the claims files, not this page. -->"

_INTRODUCTION = """\
Each claim is a formula, a number, an inequality or a shape, checked against the definition of its model. It
*holds* if it is proved, or if it is true at every point that could be worked out: a formula to 25 digits, and
a printed number to its last digit, rounded or cut off. It is *refuted* if it fails at the point shown. Every
correction below has passed the same check. An *inherited* error is one that a claim takes over from another.
*Doubtful* marks a refutation that a fault in the transcribed copy could explain."""


def errata(reviews: Sequence[Review]) -> str:
    """Proved and confirmed claims are listed together, since only a time limit parts them."""
    blocks = [MARK, "# Errata", _INTRODUCTION, _summary(reviews), *map(escaped, sources(reviews)), LEGEND]
    for review in reviews:
        blocks += _paper(review, len(reviews) > 1)
    return "\n\n".join(filter(None, blocks)) + "\n"


def _summary(reviews: Sequence[Review]) -> str:
    counts = ("claims", "hold", "refuted", "of those inherited", "of those doubtful", "inconclusive")
    groups = [(review.paper.title, review.records) for review in reviews]
    if len(reviews) > 1:
        groups.append(("all", [record for review in reviews for record in review.records]))
    columns = [Column("paper"), *(Column(title, "d") for title in counts)]
    return rendered(Table("", columns, [(title, *Counts.of(each)) for title, each in groups]), "markdown")


def _paragraphs(paper: ClaimsFile) -> list[str]:
    return [escaped(paragraph) for paragraph in re.split(r"\n\s*\n", paper.note.strip())]


def _paper(review: Review, is_one_of_many: bool) -> Iterator[str]:
    paper = review.paper
    source, *remarks = _paragraphs(paper)
    yield from (f"## {escaped(paper.title)}", escaped(paper.citation))
    # A section may be sent by itself.
    yield f"{Counts.of(review.records).sentence()} {source}".strip() if is_one_of_many else ""
    yield from remarks
    for heading, verdict in (("What fails", "refuted"), ("What could not be decided", "inconclusive")):
        records = [record for record in review.records if record.finding.verdict == verdict]
        yield f"### {heading}" if records else ""
        for record in records:
            yield from _entry(record)
    holding = [(each.claim.label, _remarks(each.claim)) for each in review.records if each.finding.holds]
    if holding:
        yield "### What holds"
        yield "; ".join(escaped(label) for label, remark in holding if not remark)
        yield "\n".join(
            f"- {'; '.join(escaped(label) for label, _ in alike)}: {remark}"
            for remark, alike in itertools.groupby(holding, lambda pair: pair[1])
            if remark
        )
    if paper.omitted:
        yield "### What is left out"
        yield "\n".join(f"- {escaped(what)}: {escaped(why)}" for what, why in paper.omitted)


def _remarks(claim: Claim) -> str:
    given = f"Given {Typesetter(claim).conditions(claim.given)}." if claim.given else ""
    return f"{given} {escaped(claim.note)}".strip()


def _entry(record: Record) -> Iterator[str]:
    claim, finding = record.claim, record.finding
    typesetter = Typesetter(claim)
    yield f"#### {escaped(claim.label)}"
    if not claim.is_judged:
        yield escaped(f"Undecided: {finding.reason}.")
        return
    yield " ".join(filter(None, [_remarks(claim), escaped(inheritance(record)), SCAN if claim.scan else ""]))
    yield typesetter.assertion(claim)
    if helpers := definitions(claim):
        yield from ("where", typesetter.defined(helpers))
    if finding.counterexample is None:
        # How far a trial gets before its time is up depends on the machine, and this page must not.
        reason = finding.reason.rpartition("; ")[2] if "time limit" in finding.reason else finding.reason
        yield escaped(f"Undecided: {reason}.")
        return
    place = _place(finding.counterexample)
    there = f"Counterexample: {place}. There" if place else "Here"
    yield f"{there} {escaped(_outcome(claim, finding.counterexample, finding.reason))}."
    yield from _correction(record, typesetter)


def _place(example: Counterexample) -> str:
    parts = [", ".join(_typeset(f"{name} = {value}") for name, value in example.point.items())]
    parts += map(escaped, rows_of(example))
    for what, text in example.examples.items():
        name, comma, formula = text.partition(", ") if re.match(r"[\w ]+, ", text) else ("", "", text)
        parts.append(f"{escaped(f'{what} {name}')}{comma or ' '}{_typeset(formula)}")
    return "; ".join(filter(None, parts))


def _typeset(text: str) -> str:
    try:
        return inline(latex(read(text)))
    except FormulaError:
        return escaped(text)


def _outcome(claim: Claim, example: Counterexample, reason: str) -> str:
    if claim.kind == "shape":
        return f"it is {shape_in_words(example.shape)} ({reason})" if example.shape else reason
    both = ((example.quantity, "does not exist"), (example.formula, "has no value"))
    sides = [f"is {value.replace('*I', 'i')}" if value else lacking for value, lacking in both]
    left, right = reversed(sides) if is_equation(claim) else sides
    cause = reason.removeprefix("the formula has no value: ")
    remark = "" if reason == "the two sides differ" else f" ({cause})"
    return f"the left side {left} and the right side {right}{remark}"


def _correction(record: Record, typesetter: Typesetter) -> Iterator[str]:
    claim, corrected, derived = record.claim, record.corrected, record.finding.derived
    if corrected is None:
        if record.once_mended:
            return
        shows_more = claim.kind == "formula" and derived and derived != claim.quantity
        yield "No correction was found." + " The model gives:" * bool(shows_more)
        yield typesetter.assertion(replace(claim, formula=derived)) if derived and shows_more else ""
    elif record.own_error:
        edits, changed = "; ".join(typesetter.edits(corrected)), typesetter.changed(corrected)
        is_rewritten = corrected.formula != claim.formula and claim.kind != "shape"
        displays = [typesetter.assertion(corrected)] if is_rewritten else []
        displays += [*["where"] * is_rewritten, typesetter.defined(changed)] if changed else []
        yield f"Correction: {edits}.{' That gives' * bool(displays)}" if edits else "Correction:"
        yield from displays
