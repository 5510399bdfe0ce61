"""Read a claims file into records. Their formulas stay text here; `language` gives them a meaning."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from derive._errors import InputError, did_you_mean
from derive._greek import spelled
from derive._reference.validate import check_model
from derive._spec.document import Table, read_document
from derive._spec.library import Library, load_library
from derive._spec.locations import SpecPaths, spec_paths
from derive._spec.parts import Model
from derive._spec.syntax import FormulaError
from derive._verify.language.helpers import Helper, read_helpers, used_by
from derive._verify.language.source import read
from derive._verify.language.worlds import with_generic_parts, worlds_of

MAX_CLAIMS = 5_000
PAPERS = Path(__file__).with_name("papers")

_CLAIM_KEYS = (
    *("label", "model", "quantity", "formula", "where", "ranges", "given", "at", "censored", "each"),
    *("table", "expect", "correction", "inherits", "scan", "note", "time_limit"),
)
_ROW_KEYS = ("formula", "expect", "correction", "inherits", "scan", "note")
_PAPER_KEYS = ("title", "citation", "note", "model", "where", "omitted")
_EXPECTED = {
    "holds": "holds",
    "proved": "holds",
    "confirmed": "holds",
    "refuted": "refuted",
    "inconclusive": "inconclusive",
}
_CENSORING = ("right", "left", "interval")
_HEADER = re.compile(r"""\s*\[\[\s*["']?claim["']?\s*\]\]""")


@dataclass(frozen=True)
class Claim:
    """`helpers` are those of the formula. A correction changes them, but never the quantity's."""

    label: str
    table: Table
    model: Model | None
    quantity: str
    formula: str
    helpers: Mapping[str, Helper]
    quantity_helpers: Mapping[str, Helper]
    at: Mapping[str, Helper] = field(default_factory=dict)
    given: tuple[str, ...] = ()
    censored: tuple[str, ...] = ()
    expect: str = "holds"
    correction: str | tuple[tuple[str, str], ...] | None = None
    inherits: str = ""
    scan: bool = False
    note: str = ""
    time_limit: float | None = None

    def used_helpers(self) -> dict[str, Helper]:
        return used_by(read(self.formula), self.helpers)

    def rewritten(self, formula: str | None = None, helpers: Mapping[str, str] | None = None) -> "Claim":
        changed = {key: replace(self.helpers[key], text=text) for key, text in (helpers or {}).items()}
        return replace(self, formula=formula or self.formula, helpers={**self.helpers, **changed})

    def corrected(self) -> "Claim":
        """With the recorded correction: a new formula, or replacements in it and in its helpers."""
        if not isinstance(self.correction, tuple):
            return self.rewritten(self.correction)
        texts = {"": self.formula} | {key: helper.text for key, helper in self.used_helpers().items()}
        for old, new in self.correction:
            if not any(old in text for text in texts.values()):
                raise self.table.error(f"{old!r} is neither in the formula nor in its helpers.", "correction")
            texts = {key: text.replace(old, new) for key, text in texts.items()}
        try:
            for text in texts.values():
                read(text)
        except FormulaError as fault:
            raise self.table.error(f"after these replacements, {fault.message}", "correction") from None
        return self.rewritten(texts.pop(""), texts)


@dataclass(frozen=True)
class Paper:
    """One claims file. `omitted` lists what was not transcribed, each with the reason.

    `origin` is the file with its specs, from which another process can read the same.
    """

    source: str
    title: str
    citation: str
    note: str
    omitted: tuple[tuple[str, str], ...]
    claims: tuple[Claim, ...]
    origin: tuple[Path, tuple[Path, ...]] | None = None


def shipped_papers() -> list[Path]:
    return sorted(PAPERS.glob("*.toml"))


def read_paper(path: Path, spec: SpecPaths = None) -> Paper:
    document = read_document(path)
    paper = paper_of(replace(document, source=path.name) if path.parent == PAPERS else document, spec)
    return replace(paper, origin=(path, tuple(spec_paths(spec)))) if path.is_file() else paper


def paper_of(document: Table, spec: SpecPaths = None) -> Paper:
    library = with_generic_parts(load_library(spec).with_document(document))
    paper = document.table("paper")
    paper.allow_only(_PAPER_KEYS)
    reader = _ClaimReader(library, paper)
    claims = tuple(claim for table in _claim_tables(document) for claim in reader.read(table))
    if len(claims) > MAX_CLAIMS:
        raise InputError(f"{document.source}: a file may hold {MAX_CLAIMS:,} claims at most.")
    labels = [claim.label for claim in claims]
    for claim in claims:
        if claim.inherits and claim.inherits not in labels:
            hint = did_you_mean(claim.inherits, labels)
            raise claim.table.error(f"no claim has the label {claim.inherits!r}.{hint}", "inherits")
    title = paper.text("title", Path(document.source).name)
    omitted = _pairs(paper, "omitted", "what is left out, and why")
    return Paper(document.source, title, paper.text("citation", ""), paper.text("note", ""), omitted, claims)


def _claim_tables(document: Table) -> Iterator[Table]:
    entries = document.values.get("claim")
    if not entries or not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(
            f"{document.source}: there is no claim here. Start each with [[claim]], in double brackets."
        )
    starts = [number for number, line in enumerate(document.lines) if _HEADER.match(line)]
    for index, entry in enumerate(entries):
        table = Table(
            document.source, document.lines, ("claim",), entry, starts[index] if index < len(starts) else 0
        )
        label = table.text("label", f"claim {index + 1}")
        yield replace(table, path=(f"claim {label!r}",), values=entry | {"label": label})


def _pairs(table: Table, key: str, what: str) -> tuple[tuple[str, str], ...]:
    pairs = table.values.get(key, [])
    if not isinstance(pairs, list) or not all(
        isinstance(pair, list) and len(pair) == 2 and all(isinstance(text, str) for text in pair) and pair[0]
        for pair in pairs
    ):
        raise table.error(f"this must be a list of pairs of texts: {what}.", key)
    return tuple((first, second) for first, second in pairs)


def _texts(table: Table, key: str) -> tuple[str, ...]:
    value: Any = table.values.get(key, [])
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise table.error("this must be text in quotes, or a list of texts.", key)
    return tuple(texts)


class _ClaimReader:
    def __init__(self, library: Library, paper: Table) -> None:
        self.paper = paper
        self.shared = read_helpers(paper.table("where"))
        self.library = library
        self.model = cache(self._checked_model)

    def _checked_model(self, name: str) -> Model:
        """A wrong spec would have every claim refuted, for the wrong reason."""
        model = self.library.model(name)
        # An example stands in for `any` and `power_series`.
        concrete = worlds_of(model, False)[1][0].model
        if self.library.own and concrete:
            check_model(concrete)
        return model

    def read(self, table: Table) -> Iterator[Claim]:
        """The claim, or one for each row of its `table`."""
        table.allow_only(_CLAIM_KEYS)
        if "table" not in table:
            yield self._claim(table)
            return
        rows = table.values["table"]
        if not rows or not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise table.error(
                'this must be a list of rows, such as [{ theta = 1, formula = "0.62" }].', "table"
            )
        for row in rows:
            at = {key: value for key, value in row.items() if key not in _ROW_KEYS}
            label = f"{table.text('label')} ({', '.join(f'{key} = {value}' for key, value in at.items())})"
            own = {key: row[key] for key in _ROW_KEYS if key in row}
            values = table.values | own | {"label": label, "at": table.table("at").values | at}
            yield self._claim(replace(table, path=(f"claim {label!r}",), values=values))

    def _claim(self, table: Table) -> Claim:
        for key in ("quantity", "formula"):
            with table.formula(key) as text:
                read(text)
        model = self._model(table)
        # One model's parameter may be another's helper.
        parameters = {spelled(each.name) for each in model.arguments} if model else set()
        helpers = {key: helper for key, helper in self.shared.items() if key not in parameters}
        helpers |= read_helpers(table.table("where"))
        expect, censored = table.text("expect", "holds"), _texts(table, "censored")
        if expect not in _EXPECTED:
            raise table.error(f"this must be one of: {', '.join(_EXPECTED)}.", "expect")
        if not set(censored) <= set(_CENSORING):
            raise table.error(f"the kinds of censoring are: {', '.join(_CENSORING)}.", "censored")
        if not isinstance(table.values.get("scan", False), bool):
            raise table.error("this must be true or false.", "scan")
        seconds = table.values.get("time_limit")
        if seconds is not None and (type(seconds) not in (int, float) or not 0 < seconds < math.inf):
            raise table.error("this must be a positive number of seconds.", "time_limit")
        return Claim(
            label=table.text("label"),
            table=table,
            model=model,
            quantity=table.text("quantity"),
            formula=table.text("formula"),
            helpers=helpers,
            quantity_helpers=helpers,
            at=read_helpers(table.table("at")),
            given=_texts(table, "given"),
            censored=tuple(dict.fromkeys(censored)),
            expect=_EXPECTED[expect],
            correction=_correction(table),
            inherits=table.text("inherits", ""),
            scan=table.values.get("scan", False),
            note=table.text("note", ""),
            time_limit=seconds,
        )

    def _model(self, table: Table) -> Model | None:
        home = table if "model" in table else self.paper
        name = home.text("model", "")
        try:
            return self.model(name) if name else None
        except InputError as error:
            raise home.error(str(error), "model") from None


def _correction(table: Table) -> str | tuple[tuple[str, str], ...] | None:
    if "correction" not in table:
        return None
    if isinstance(table.values["correction"], list):
        return _pairs(table, "correction", "what is printed, and what to read for it")
    with table.formula("correction") as text:
        read(text)
    return text
