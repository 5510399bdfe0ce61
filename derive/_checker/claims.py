"""Read a claims file into records. Their formulas stay text here; `language` gives them a meaning."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, reduce
from pathlib import Path
from typing import Any, Literal, get_args

from derive._checker.domain import with_closed_ends
from derive._checker.language.dollars import scope_of, without_latex
from derive._checker.language.helpers import Helper, read_helpers, used_by
from derive._checker.language.instances import instances_of, with_generic_parts
from derive._checker.language.source import read
from derive._common.errors import InputError, did_you_mean
from derive._common.greek import spelled
from derive._mathematics.properties.quantities import stretches_of
from derive._mathematics.reference.validate import check_model
from derive._model.document import TomlTable, read_document
from derive._model.library import Library, load_library
from derive._model.locations import SpecPaths, spec_paths
from derive._model.parts import SymbolicModel
from derive._model.syntax import FormulaError

MAX_CLAIMS = 5_000
PAPERS = Path(__file__).with_name("papers")

_CLAIM_KEYS = (
    *("label", "model", "quantity", "formula", "where", "ranges", "given", "at", "censored", "each"),
    *("table", "expect", "correction", "inherits", "scan", "note", "time_limit"),
    *("statement", "shape", "over", "readings", "doubt", "guess", "unusual", "definition", "unread"),
    *("number", "file", "line", "symbol", "observation", "step"),
)
# What a further reading takes from its claim, unless it has its own.
_SHARED_KEYS = ("label", "number", "file", "line", "step", "model", "quantity", "time_limit")
_ROW_KEYS = ("formula", "expect", "correction", "inherits", "scan", "note")
_PAPER_KEYS = ("title", "citation", "note", "model", "where", "omitted", "manuscript")
_EXPECTED = {
    "holds": "holds",
    "proved": "holds",
    "confirmed": "holds",
    "refuted": "refuted",
    "inconclusive": "inconclusive",
}
_CENSORING = ("right", "left", "interval")
_HEADER = re.compile(r"""\s*\[\[\s*["']?claim["']?\s*\]\]""")


Kind = Literal["formula", "statement", "shape", "definition", "unread"]
Replacements = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Claim:
    """One entry of a claims file, with its formulas still as text.

    `formula` is the text under the key `kind`. A statement has no quantity. `helpers` are those of the
    formula. A correction changes them, but never the quantity's. `models` finds the other models that the
    claim names. `readings` are what else the author may have meant. `is_transcribed` tells that its ranges
    were read from prose, and may be too wide.
    """

    label: str
    table: TomlTable
    model: SymbolicModel | None
    quantity: str
    formula: str
    helpers: Mapping[str, Helper]
    quantity_helpers: Mapping[str, Helper]
    models: Callable[[str], SymbolicModel] = field(compare=False, repr=False)
    kind: Kind = "formula"
    over: str = ""
    at: Mapping[str, Helper] = field(default_factory=dict)
    given: tuple[str, ...] = ()
    censored: tuple[str, ...] = ()
    expect: str = "holds"
    correction: str | Replacements | None = None
    corrected_given: tuple[str, ...] | None = None
    inherits: str = ""
    scan: bool = False
    note: str = ""
    time_limit: float | None = None
    readings: tuple["Claim", ...] = ()
    doubt: str = ""
    is_guess: bool = False
    is_unusual: bool = False
    is_step: bool = False
    is_transcribed: bool = False
    line: int | None = None

    @property
    def is_judged(self) -> bool:
        return self.kind not in ("definition", "unread")

    def used_helpers(self) -> dict[str, Helper]:
        return {} if self.kind == "shape" or not self.is_judged else used_by(read(self.formula), self.helpers)

    def rewritten(self, formula: str | None = None, helpers: Mapping[str, str] | None = None) -> "Claim":
        changed = {key: replace(self.helpers[key], text=text) for key, text in (helpers or {}).items()}
        return replace(self, formula=formula or self.formula, helpers={**self.helpers, **changed})

    def corrected(self) -> "Claim":
        """With the recorded correction: a new formula, or replacements in it and in its helpers."""
        given = self.given if self.corrected_given is None else self.corrected_given
        base = replace(self, given=given, correction=None, corrected_given=None)
        if not isinstance(self.correction, tuple):
            return base.rewritten(self.correction)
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
        return base.rewritten(texts.pop(""), texts)


@dataclass(frozen=True)
class ClaimsFile:
    """One claims file. `omitted` lists what was not transcribed, each with the reason.

    `documents` are its specs and then the file itself, from which another process can read the same.
    """

    source: str
    title: str
    citation: str
    note: str
    omitted: tuple[tuple[str, str], ...]
    claims: tuple[Claim, ...]
    documents: tuple[TomlTable, ...]
    manuscript: str = ""


def shipped_papers() -> list[Path]:
    return sorted(PAPERS.glob("*.toml"))


def read_paper(path: Path, spec: SpecPaths = None) -> ClaimsFile:
    return paper_of(*documents_of(path, spec))


def documents_of(path: Path, spec: SpecPaths) -> tuple[TomlTable, ...]:
    document = read_document(path)
    own = replace(document, source=path.name) if path.parent == PAPERS else document
    return (*map(read_document, spec_paths(spec)), own)


def paper_of(*documents: TomlTable) -> ClaimsFile:
    document = documents[-1]
    library = with_generic_parts(reduce(Library.with_document, documents, load_library()))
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
    citation, note = paper.text("citation", ""), paper.text("note", "")
    return ClaimsFile(
        document.source, title, citation, note, omitted, claims, documents, paper.text("manuscript", "")
    )


def _claim_tables(document: TomlTable) -> Iterator[TomlTable]:
    entries = document.values.get("claim")
    if not entries or not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(
            f"{document.source}: there is no claim here. Start each with [[claim]], in double brackets."
        )
    starts = [number for number, line in enumerate(document.lines) if _HEADER.match(line)]
    for index, entry in enumerate(entries):
        line = starts[index] if index < len(starts) else 0
        table = TomlTable(document.source, document.lines, ("claim",), entry, line)
        label = table.text("label", f"claim {index + 1}")
        yield replace(table, path=(f"claim {label!r}",), values=entry | {"label": label})


def _pairs(table: TomlTable, key: str, what: str) -> tuple[tuple[str, str], ...]:
    pairs = table.values.get(key, [])
    if not isinstance(pairs, list) or not all(
        isinstance(pair, list) and len(pair) == 2 and all(isinstance(text, str) for text in pair) and pair[0]
        for pair in pairs
    ):
        raise table.error(f"this must be a list of pairs of texts: {what}.", key)
    return tuple((first, second) for first, second in pairs)


def _texts(table: TomlTable, key: str) -> tuple[str, ...]:
    value: Any = table.values.get(key, [])
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise table.error("this must be text in quotes, or a list of texts.", key)
    return tuple(texts)


class _ClaimReader:
    def __init__(self, library: Library, paper: TomlTable) -> None:
        self.paper = paper
        self.library = library
        self.model = cache(self._checked_model)

    def _checked_model(self, name: str) -> SymbolicModel:
        """A wrong spec would have every claim refuted, for the wrong reason."""
        model = self.library.model(name)
        # An example stands in for `any` and `power_series`.
        concrete = instances_of(model, False)[1][0].model
        if self.library.own and concrete:
            check_model(concrete)
        return with_closed_ends(model)

    def read(self, table: TomlTable) -> Iterator[Claim]:
        """The claim, or one for each row of its `table`."""
        table.allow_only(_CLAIM_KEYS)
        if "table" not in table:
            yield replace(self._claim(table), readings=tuple(self._readings(table)))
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

    def _readings(self, table: TomlTable) -> Iterator[Claim]:
        entries = table.values.get("readings", [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise table.error("start each further reading with [[claim.readings]].", "readings")
        for entry in entries:
            shared = {key: table.values[key] for key in _SHARED_KEYS if key in table}
            own = replace(table, values=shared | entry)
            own.allow_only(
                [key for key in _CLAIM_KEYS if key not in ("readings", "table", "definition", "unread")]
            )
            yield self._claim(own)

    def _claim(self, table: TomlTable) -> Claim:
        kind, model = _kind(table), self._model(table)
        scope = scope_of(table, self.paper, model)
        table = without_latex(table, scope)
        shared = read_helpers(without_latex(self.paper, scope, ("where",)).table("where"))
        quantity = _text_of(table, "quantity") if kind in ("formula", "shape") else ""
        formula = table.text(kind) if kind in ("definition", "unread") else _text_of(table, kind)
        # One model's parameter may be another's helper.
        parameters = {spelled(each.name) for each in model.arguments} if model else set()
        helpers = {key: helper for key, helper in shared.items() if key not in parameters}
        helpers |= read_helpers(table.table("where"))
        expect, censored = table.text("expect", "holds"), _texts(table, "censored")
        if expect not in _EXPECTED:
            raise table.error(f"this must be one of: {', '.join(_EXPECTED)}.", "expect")
        if not set(censored) <= set(_CENSORING):
            raise table.error(f"the kinds of censoring are: {', '.join(_CENSORING)}.", "censored")
        for key in ("scan", "guess", "unusual", "step"):
            if not isinstance(table.values.get(key, False), bool):
                raise table.error("this must be true or false.", key)
        if type(table.values.get("line", 0)) is not int:
            raise table.error("this must be a whole number.", "line")
        seconds = table.values.get("time_limit")
        if seconds is not None and (type(seconds) not in (int, float) or not 0 < seconds < math.inf):
            raise table.error("this must be a positive number of seconds.", "time_limit")
        return Claim(
            label=table.text("label"),
            table=table,
            model=model,
            quantity=quantity,
            formula=formula,
            helpers=helpers,
            quantity_helpers=helpers,
            models=self.model,
            kind=kind,
            over=spelled(table.text("over", "")),
            at=read_helpers(table.table("at")),
            given=_texts(table, "given"),
            censored=tuple(dict.fromkeys(censored)),
            expect=_EXPECTED[expect],
            correction=_correction(table, kind),
            corrected_given=_corrected_given(table),
            inherits=table.text("inherits", ""),
            scan=table.values.get("scan", False),
            note=table.text("note", ""),
            time_limit=seconds,
            doubt=table.text("doubt", ""),
            is_guess=table.values.get("guess", False),
            is_unusual=table.values.get("unusual", False),
            is_step=table.values.get("step", False),
            is_transcribed="manuscript" in self.paper,
            line=table.values.get("line"),
        )

    def _model(self, table: TomlTable) -> SymbolicModel | None:
        home = table if "model" in table else self.paper
        name = home.text("model", "")
        try:
            return self.model(name) if name else None
        except InputError as error:
            raise home.error(str(error), "model") from None


def _kind(table: TomlTable) -> Kind:
    kinds = [kind for kind in get_args(Kind) if kind in table] or ["formula"]
    if len(kinds) > 1:
        raise table.error(f"a claim has one of `{kinds[0]}` and `{kinds[1]}`, not both.", kinds[1])
    if kinds == ["statement"] and "quantity" in table:
        raise table.error("a statement holds both of its sides, so it takes no `quantity`.", "quantity")
    if "over" in table and kinds != ["shape"]:
        raise table.error("this names the variable of a `shape`, and the claim has none.", "over")
    return kinds[0]


def _text_of(table: TomlTable, kind: str, key: str | None = None) -> str:
    """The text under the key, once it is known to be a shape or else a formula."""
    with table.formula(key or kind) as text:
        (stretches_of if kind == "shape" else read)(text)
    return text


def _correction(table: TomlTable, kind: Kind) -> str | Replacements | None:
    if "correction" not in table:
        return None
    if not isinstance(table.values["correction"], dict):
        return _new_text(table, "correction", kind)
    parts = table.table("correction")
    parts.allow_only(("given", kind))
    return _new_text(parts, kind, kind) if kind in parts else table.text(kind)


def _new_text(table: TomlTable, key: str, kind: Kind) -> str | Replacements:
    if isinstance(table.values[key], list) and kind != "shape":
        return _pairs(table, key, "what is printed, and what to read for it")
    return _text_of(table, kind, key)


def _corrected_given(table: TomlTable) -> tuple[str, ...] | None:
    parts = table.values.get("correction")
    has_given = isinstance(parts, dict) and "given" in parts
    return _texts(table.table("correction"), "given") if has_given else None
