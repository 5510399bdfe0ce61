"""The compact report: a line for each claim that holds, a few for each that does not."""

from derive._errors import printable
from derive._verify.findings import Record
from derive._verify.output.phrases import SCAN, inheritance, place

_MOST_FORMULA = 400


def lines(record: Record) -> list[str]:
    finding = record.finding
    head = f"{finding.verdict:<13}{finding.label}"
    if finding.verdict == "proved":
        return [printable(head)]
    details = []
    if example := finding.counterexample:
        details += [
            ("at", place(example)),
            ("formula", example.formula or "no value"),
            ("quantity", example.quantity or "does not exist"),
            ("derived", _shortened(finding.derived or "")),
            *(("edit", edit) for edit in finding.edits),
            ("correction", _shortened(finding.correction or "none found")),
            ("", SCAN if record.claim.scan else ""),
        ]
    details.append(("", inheritance(record)))
    return [
        printable(line)
        for line in (f"{head}: {finding.reason}", *(f"  {name:<11}{text}" for name, text in details if text))
    ]


def _shortened(formula: str) -> str:
    return (
        formula
        if len(formula) <= _MOST_FORMULA
        else formula[:_MOST_FORMULA] + " ... (--json gives all of it)"
    )
