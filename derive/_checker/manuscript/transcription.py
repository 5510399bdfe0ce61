"""From a manuscript to the text of a claims file, with one entry or more for each displayed equation."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from functools import reduce
from pathlib import Path
from typing import Any

from derive._checker.claim_list import MEMORY_LIMIT
from derive._checker.clock import OutOfTime, within
from derive._checker.language.instances import with_generic_parts
from derive._checker.manuscript.entries import MARK, ClaimEntry, claims_text
from derive._checker.manuscript.meaning.discovery import discover
from derive._checker.manuscript.meaning.equations import EquationReader, Understood
from derive._checker.manuscript.meaning.given_model import adopt
from derive._checker.manuscript.meaning.laws import Glossary, Law
from derive._checker.manuscript.text.displays import Shown, pieces_of
from derive._checker.manuscript.text.macros import expanded
from derive._checker.manuscript.text.story import Clause, story_of
from derive._checker.tasks import ClaimTask, Documents
from derive._checker.workers import Workers
from derive._common.errors import InputError
from derive._common.files import refuse_to_replace, write_atomically
from derive._model.document import TomlTable, parse_document, read_document
from derive._model.library import Library, load_library
from derive._model.locations import SpecPaths, spec_paths

_SECONDS, _DISCOVERY_SECONDS = 20.0, 120.0
_SPEC_SECTIONS = ("baseline", "compounder", "transform", "model")
NO_MODEL = (
    "No model was found in the manuscript. Give it with --model NAME, and with --spec FILE if it is your own."
)


def is_manuscript(path: Path) -> bool:
    return path.suffix.lower() in (".tex", ".ltx", ".latex")


def transcribed(path: Path, model: str | None = None, spec: SpecPaths = None) -> str:
    """The file stands alone: it holds the specs too, if a model is given."""
    source = expanded(path)
    story = story_of(pieces_of(source))
    if not story.displays:
        raise InputError(f"{path}: there is no displayed equation in this manuscript.")
    glossary, tables = Glossary(story), {}
    with closing(Workers(MEMORY_LIMIT)) as pool:
        try:
            within(_DISCOVERY_SECONDS, lambda: discover(glossary))
        except OutOfTime:
            glossary.laws.clear()
        if model:
            specs = [read_document(each) for each in spec_paths(spec)]
            adopt(
                glossary,
                with_generic_parts(reduce(Library.with_document, specs, load_library())).model(model),
            )
            tables = {
                f"{kind}.{name}": values
                for each in specs
                for kind in _SPEC_SECTIONS
                for name, values in each.table(kind).values.items()
            }
        for law in list(glossary.laws):
            _try_model(law, glossary, pool)
        tables |= {name: values for law in glossary.laws for name, values in law.tables.items()}
        entries = list(_entries(glossary, path))
        notes = [NO_MODEL] * (not glossary.laws) + [
            f"The file {each} was not found, and so not read." for each in source.missing[:5]
        ]
        assumed = {
            name: each.text for law in glossary.laws for name, each in law.parameters.items() if each.at < 0
        }
        notes += [
            f"The text gives no range for {name}, so {text} was taken." for name, text in assumed.items()
        ]
        paper = {"title": story.title or path.name, "manuscript": path.name, "note": " ".join(notes)}
        _drop_malformed(paper, tables, entries, pool)
    return claims_text(paper, tables, entries)


def write_transcription(text: str, path: Path) -> None:
    """A transcription that is there may have been mended, so it is never replaced by another."""
    if path.is_file() and path.read_bytes().startswith(MARK.encode()) and path.read_bytes() != text.encode():
        raise InputError(
            f"{path} holds another transcription, which you may have mended. Move it, or choose another "
            f"place."
        )
    refuse_to_replace(path, MARK)
    write_atomically(path, text)


def summary_of(text: str) -> str:
    document = parse_document(text, "the transcription")
    entries = document.values["claim"]
    unread = {each["label"] for each in entries if "unread" in each and "step" not in each}
    count = len({each["label"] for each in entries})
    note = document.table("paper").text("note", "")
    return f"{count} equations, of which {len(unread)} not understood. {note}".strip()


def _fault(document: TomlTable, index: int, pool: Workers) -> str:
    """Why the checker cannot take a claim of the document; empty if it can."""
    try:
        documents = Documents.of((document,))
        failure = pool.run(ClaimTask("state" if index >= 0 else "read", documents, _SECONDS, index)).failure
    except InputError as error:
        return str(error).partition("\n")[0].rpartition(f"{document.source}, line ")[2].partition(": ")[
            2
        ] or str(error)
    return (
        "it takes too long to write out."
        if failure in ("time", "memory")
        else failure and f"it cannot be written out ({failure})."
    )


def _try_model(law: Law, glossary: Glossary, pool: Workers) -> None:
    tables = {
        name: each
        for other in (law.compounding and not law.origin and law.compounding.baseline, law)
        if other
        for name, each in other.tables.items()
    }
    entry = ClaimEntry({"model": law.model, "quantity": "1", "formula": "1"})
    if law.tables and (
        fault := _fault(parse_document(claims_text({}, tables, [entry]), "the model"), -1, pool)
    ):
        glossary.laws.remove(law)
        glossary.rejected |= {
            each.clause: f"as it was read, it does not define a distribution: {fault}" for each in law.members
        }


def _drop_malformed(
    paper: dict[str, Any], tables: dict[str, Any], entries: list[ClaimEntry], pool: Workers
) -> None:
    readings = [(entry, reading) for entry in entries for reading in entry.readings]
    apart = [ClaimEntry({}, [reading]) for _, reading in readings]
    document = parse_document(claims_text(paper, tables, apart), "the transcription")
    is_readable = not readings or not _fault(document, -1, pool)
    for index, (entry, reading) in enumerate(readings):
        if is_readable:
            fault = _fault(document, index, pool)
        else:
            alone = parse_document(claims_text(paper, tables, [apart[index]]), "the transcription")
            fault = _fault(alone, -1, pool) or _fault(alone, 0, pool)
        if fault:
            entry.readings = [each for each in entry.readings if each is not reading]
            if not entry.readings:
                entry.keys["unread"] = fault
            elif "too long" in fault:
                entry.readings[0].setdefault("doubt", "another reading of it could not be tried")


def _entries(glossary: Glossary, path: Path) -> Iterator[ClaimEntry]:
    story, taken = glossary.story, Counter[str]()
    clauses: dict[int, list[Clause]] = {}
    for clause in story.clauses:
        clauses.setdefault(id(clause.shown), []).append(clause)
    for shown in story.displays:
        file = (
            ""
            if Path(shown.place.file) == path
            else Path(shown.place.file).relative_to(path.parent).as_posix()
        )
        line = f"{file}, " * bool(file) + f"line {shown.place.line}"
        label = next(
            each
            for each in (shown.label, shown.number, line, f"{line} ({taken[line] + 1})")
            if each and not taken[each]
        )
        taken.update({label, line} if label.startswith(line) else {label})
        keys = {"label": label, "number": shown.number, "file": file, "line": shown.place.line}
        for place, part in enumerate(_parts(shown, clauses.get(id(shown), []), glossary)):
            own = {"step": part.is_a_step, "definition": part.definition, "unread": part.unread}
            yield ClaimEntry(keys | own, list(part.readings), "" if place else shown.source)


def _understood(clause: Clause, glossary: Glossary) -> list[Understood]:
    try:
        return within(_SECONDS, lambda: EquationReader(glossary, clause).parts())
    except OutOfTime:
        return [Understood(unread="it takes too long to write out.")]
    except Exception as error:
        # A fault in reading one equation must not cost the verdicts on the others.
        return [Understood(unread=f"reading it failed ({type(error).__name__}).")]


def _parts(shown: Shown, clauses: list[Clause], glossary: Glossary) -> list[Understood]:
    """Conditions and helpers beside an equation are no parts of their own."""
    if not clauses:
        return [Understood(unread=glossary.story.faults.get(id(shown), "it is empty."))]
    main = [each for each in clauses if each.is_equation] or clauses[:1]
    main += [each for each in clauses[:1] if each not in main and len(each.lexemes) > 8]
    parts = [part for clause in main for part in _understood(clause, glossary)]
    claimed = [each for each in parts if not each.definition]
    is_defined = all(each.is_a_step for each in claimed)
    return [*parts[:1], *claimed] if is_defined else claimed
