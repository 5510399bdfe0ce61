"""The wording that the terminal and the Markdown report share."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from derive._checker.findings import VERDICTS, Counterexample, Record, Review

SCAN = "The copy that was transcribed may be at fault here: check the printed page."

QUANTITIES = {
    **{name: name.replace("_", " ") for name in ("quantile", "median", "mean", "variance", "moment", "mode")},
    **{
        name: name.replace("_", " ") for name in ("incomplete_moment", "mean_residual_life", "mean_deviation")
    },
    "pdf": "density",
    "cdf": "distribution function",
    "sf": "survival function",
    "hazard": "hazard rate",
    "mgf": "generating function",
    "renyi": "entropy",
    "shannon": "entropy",
    "order_pdf": "density",
    "loglik": "log-likelihood",
    "score": "derivative of the log-likelihood",
    "Integral": "integral",
    "hessian": "second derivative of the log-likelihood",
}

_SHAPES = {"bathtub": "bathtub-shaped"}


class Counts(NamedTuple):
    """`inherited` and `doubtful` are among the refuted, and a claim may be both."""

    claims: int
    hold: int
    refuted: int
    inherited: int
    doubtful: int
    inconclusive: int

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Counts":
        records = [record for record in records if record.finding.verdict != "definition"]
        refuted = [record for record in records if record.finding.verdict == "refuted"]
        hold = sum(record.finding.holds for record in records)
        inherited = sum(bool(record.finding.inherits) for record in refuted)
        doubtful = sum(record.claim.scan for record in refuted)
        return cls(len(records), hold, len(refuted), inherited, doubtful, len(records) - hold - len(refuted))

    @property
    def caveat(self) -> str:
        """What goes with the number of refuted claims."""
        if not self.inherited + self.doubtful:
            return ""
        return f" ({self.inherited} inherited, {self.doubtful} doubtful)"

    def sentence(self) -> str:
        undecided = f", {self.inconclusive} cannot be decided," if self.inconclusive else ""
        return (
            f"Of {self.claims} claim{'s' * (self.claims != 1)}, {self.hold} hold{'s' * (self.hold == 1)}"
            f"{undecided} and {self.refuted} {'is' if self.refuted == 1 else 'are'} refuted{self.caveat}."
        )


def tally(records: Sequence[Record]) -> str:
    counts = Counter(record.finding.verdict for record in records)
    caveats = {"refuted": Counts.of(records).caveat}
    caveats |= {"definition": "s" * (counts["definition"] > 1)}
    noun = "equation" if records and all(record.claim.is_transcribed for record in records) else "claim"
    verdicts = ", ".join(f"{counts[each]} {each}{caveats.get(each, '')}" for each in VERDICTS if counts[each])
    return f"{len(records)} {noun}{'s' * (len(records) != 1)}: {verdicts}"


def sources(reviews: Sequence[Review]) -> Iterator[str]:
    """The first paragraph of a file's note says how its claims were obtained, so it goes with any count."""
    titles: dict[str, list[str]] = {}
    for review in reviews:
        first = re.split(r"\n\s*\n", review.paper.note.strip())[0]
        titles.setdefault(" ".join(first.split()), []).append(review.paper.title)
    for source, papers in titles.items():
        if source:
            yield source if len(titles) == 1 else f"{'; '.join(papers)}: {source}"


def shape_in_words(shape: str) -> str:
    return _SHAPES.get(shape) or shape.replace("-", ", then ")


def rows_of(counterexample: Counterexample) -> Iterator[str]:
    for kind, rows in counterexample.sample.items():
        shown = ", ".join(row[0] if len(row) == 1 else f"({', '.join(row)})" for row in rows)
        yield f"{'sample' if len(counterexample.sample) == 1 else f'{kind} rows'} {shown}"


def inheritance(record: Record) -> str:
    root = record.finding.inherits
    if not root:
        return ""
    if record.finding.verdict != "refuted":
        return f"It builds on {root}, which is wrong."
    if record.once_mended:
        return f"It inherits the error of {root}. With that mended it is undecided: {record.once_mended}."
    if root == record.claim.inherits:
        return f"It repeats the error of {root}."
    if not record.own_error:
        return f"It inherits the error of {root}, and holds once that is mended."
    return f"It inherits the error of {root}, and mending that is not enough."
