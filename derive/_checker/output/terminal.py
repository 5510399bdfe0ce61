"""The compact report: a line for each claim that holds, a few for each that does not."""

from collections.abc import Iterator

from derive._checker.claims import ClaimsFile
from derive._checker.findings import Counterexample, Record
from derive._checker.output.phrases import SCAN, inheritance, rows_of, shape_in_words
from derive._common.errors import printable

_MOST_FORMULA = 400


def models_of(paper: ClaimsFile) -> Iterator[str]:
    """The distributions that were read from a manuscript."""
    document = paper.documents[-1]
    for kind in ("baseline", "transform", "compounder", "model") if paper.manuscript else ():
        for name, values in document.table(kind).values.items():
            key, text = next(iter(values.items()))
            shown = text if key == "of" else f"{key} {_shortened(str(text))}"
            yield printable(", ".join(filter(None, [f"{name}: {shown}", values.get("description")])))


def lines(record: Record) -> list[str]:
    finding = record.finding
    head = f"{finding.verdict:<13}{finding.label}"
    number = record.claim.table.text("number", "")
    places = [f"equation {number}"] * (number not in ("", finding.label))
    places += [f"line {finding.line}"] * bool(
        finding.line and not finding.holds and "line " not in finding.label
    )
    head += f" ({', '.join(places)})" if places else ""
    if finding.verdict == "proved" and "of its readings" not in finding.reason:
        return [printable(head)]
    details = [*_refutation(record), ("", inheritance(record))]
    indented = [f"  {name:<11}{text}" for name, text in details if text]
    return list(map(printable, [f"{head}: {finding.reason}", *indented]))


def _refutation(record: Record) -> Iterator[tuple[str, str]]:
    claim, finding, corrected = record.claim, record.finding, record.corrected
    if not (example := finding.counterexample):
        return
    if claim.is_transcribed:
        yield "read as", _shortened(" = ".join(filter(None, [claim.quantity, claim.formula])))
    yield "at", _place(example)
    if claim.kind == "shape":
        yield from (("claimed", shape_in_words(claim.formula)), ("found", shape_in_words(example.shape)))
    elif claim.kind == "statement":
        yield "left side", example.quantity or "no value"
        yield "right side", example.formula or "no value"
    else:
        yield "formula", example.formula or "no value"
        yield "quantity", example.quantity or "does not exist"
    yield "shown by", example.evidence
    yield "derived", _shortened(finding.derived or "")
    yield from (("edit", edit) for edit in finding.edits)
    yield "correction", _shortened(finding.correction or ("" if record.once_mended else "none found"))
    if corrected and corrected.given != claim.given:
        yield "given", " and ".join(corrected.given) or "no condition"
    yield "", SCAN if claim.scan else ""


def _place(example: Counterexample) -> str:
    values = ", ".join(f"{name} = {value}" for name, value in example.point.items())
    examples = (f"{what} {text}" for what, text in example.examples.items())
    return "; ".join(filter(None, [values, *rows_of(example), *examples]))


def _shortened(formula: str) -> str:
    return formula[:_MOST_FORMULA] + " ... (--json gives all of it)" * (len(formula) > _MOST_FORMULA)
