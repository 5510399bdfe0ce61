"""The wording that the terminal and the Markdown report share."""

from collections import Counter
from collections.abc import Sequence

from derive._verify.findings import VERDICTS, Counterexample, Record

SCAN = "The copy that was transcribed may be at fault here: check the printed page."


def tally(records: Sequence[Record]) -> str:
    counts = Counter(record.finding.verdict for record in records)
    verdicts = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
    return f"{len(records)} claim{'s' * (len(records) != 1)}: {verdicts}"


def place(counterexample: Counterexample) -> str:
    parts = [", ".join(f"{name} = {value}" for name, value in counterexample.point.items())]
    for kind, rows in counterexample.sample.items():
        shown = ", ".join(row[0] if len(row) == 1 else f"({', '.join(row)})" for row in rows)
        parts.append(f"{'sample' if len(counterexample.sample) == 1 else f'{kind} rows'} {shown}")
    parts += [f"{what} {example}" for what, example in counterexample.examples.items()]
    return "; ".join(filter(None, parts))


def inheritance(record: Record) -> str:
    root = record.finding.inherits
    if not root:
        return ""
    if record.finding.verdict != "refuted":
        return f"It builds on {root}, which is wrong."
    if root == record.claim.inherits:
        return f"It repeats the error of {root}."
    if not record.own_error:
        return f"It inherits the error of {root}, and holds once that is mended."
    return f"It inherits the error of {root}, and mending that is not enough."
