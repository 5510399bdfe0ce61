"""What the checker reports for a claim."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from derive._checker.claims import Claim, ClaimsFile
from derive._common.public import public

Verdict = Literal["proved", "confirmed", "refuted", "inconclusive", "definition"]
VERDICTS: tuple[Verdict, ...] = ("proved", "confirmed", "refuted", "inconclusive", "definition")


@public
@dataclass(frozen=True)
class Counterexample:
    """A point at which a claim fails, with both sides there.

    Numbers are decimal text. A side that has no value there is None. `sample` has the rows of a likelihood by
    kind, and `examples` what stood for `any` and `power_series`. `shape` is the one that was found, and
    `evidence` says how the values were established.
    """

    point: dict[str, str]
    quantity: str | None
    formula: str | None
    sample: dict[str, list[list[str]]] = field(default_factory=dict)
    examples: dict[str, str] = field(default_factory=dict)
    shape: str = ""
    evidence: str = ""

    def as_json(self) -> dict[str, Any]:
        sample = {kind: [list(map(_number, row)) for row in rows] for kind, rows in self.sample.items()}
        optional = {"sample": sample, "examples": self.examples, "shape": self.shape}
        return {
            "point": {name: _number(value) for name, value in self.point.items()},
            "quantity": _number(self.quantity),
            "formula": _number(self.formula),
            "digits": {"quantity": self.quantity, "formula": self.formula},
            **{key: value for key, value in optional.items() if value},
            "evidence": self.evidence,
        }


@public
@dataclass(frozen=True)
class Finding:
    """The verdict on one claim, with its evidence. docs/claims.md describes the attributes."""

    label: str
    verdict: Verdict
    reason: str
    file: str
    counterexample: Counterexample | None = None
    derived: str | None = None
    correction: str | None = None
    edits: tuple[str, ...] = ()
    inherits: str | None = None
    line: int | None = None

    @property
    def holds(self) -> bool:
        return self.verdict in ("proved", "confirmed")

    def as_json(self) -> dict[str, Any]:
        optional = {
            "counterexample": self.counterexample and self.counterexample.as_json(),
            "derived": self.derived,
            "correction": self.correction,
            "edits": list(self.edits),
            "inherits": self.inherits,
            "line": self.line,
        }
        always = {"label": self.label, "verdict": self.verdict, "reason": self.reason, "file": self.file}
        return always | {key: value for key, value in optional.items() if value}


@dataclass(frozen=True)
class Record:
    """A finding with what the reports need: the claim, and the claim as corrected.

    `own_error` is false where mending the claim that it inherits from is enough. Where that can be neither
    confirmed nor refuted, `once_mended` says how far the two sides then agree. `reading` counts which
    of an entry's readings the claim is. `query` is a failure that a doubt keeps from being a refutation.
    """

    claim: Claim
    finding: Finding
    corrected: Claim | None = None
    own_error: bool = True
    correction_failed: bool = False
    once_mended: str = ""
    reading: int = 0
    query: Counterexample | None = None

    @property
    def surprise(self) -> str:
        """How the finding differs from what the file records; empty if it does not."""
        found = "holds" if self.finding.holds else self.finding.verdict
        if found != self.claim.expect and self.claim.is_judged:
            return f"recorded as {self.claim.expect!r}, but {self.finding.verdict}"
        if self.correction_failed:
            return "the recorded correction is not confirmed"
        return ""


@dataclass(frozen=True)
class Review:
    paper: ClaimsFile
    records: list[Record]


def _number(text: str | None) -> float | int | None:
    try:
        value = float(Fraction(text) if text and "/" in text else text or "nan")
    except ValueError:
        return None
    return None if not math.isfinite(value) else int(value) if text and text.lstrip("-").isdigit() else value
