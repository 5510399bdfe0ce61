"""How many parts, typed as papers give them, get a module that meets the tolerance."""

import argparse
import multiprocessing
import resource
import sys
import time
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from benchmarks.page import publish
from derive._common.errors import InputError
from derive._common.tables.formats import rendered
from derive._common.tables.table import Cell, Column, Table
from derive._compiler.build.compiler import compile_model
from derive._model.library import Library, load_library

ROOT = Path(__file__).parents[1]
BUILT_IN = "built in"
SPECS = ("examples/literature.toml", "tests/compiler/cases.toml", "tests/compiler/forms.toml")
PATIENCE_SECONDS = 60
# Left out, like the parts that have a built-in one's name, since they say the same again.
REPEATS = {"neyman"}


class BatteryPart(NamedTuple):
    source: str
    name: str
    model: str


class Outcome(NamedTuple):
    """`problems` is empty if the module meets the tolerance."""

    seconds: float
    problems: list[str]


def battery(specs: list[str]) -> list[BatteryPart]:
    """A count or a transform acts on the exponential."""
    built_in = load_library().listings
    found = {BUILT_IN: list(built_in.values())} if specs == list(SPECS) else {}
    for spec in specs:
        library = library_of(spec)
        found[spec] = [library.listings[name] for name in library.own if name not in {*built_in, *REPEATS}]
    return [
        BatteryPart(source, each.name, each.name if each.kind == "baseline" else f"exponential_{each.name}")
        for source, listings in found.items()
        for each in listings
        if each.kind != "model"
    ]


@cache
def library_of(source: str) -> Library:
    return load_library(None if source == BUILT_IN else ROOT / source)


def _generate(part: BatteryPart, answer: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (PATIENCE_SECONDS, PATIENCE_SECONDS))
    try:
        library = library_of(part.source)
        problems = [
            each for each in compile_model(library.model(part.model)).warnings if "identify" not in each
        ]
    except InputError as refusal:
        problems = [f"refused: {refusal}"]
    answer.send(Outcome(time.process_time(), problems))


def outcome(part: BatteryPart) -> Outcome:
    """In a process of its own, since a call of Arb cannot be interrupted."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_generate, args=(part, theirs))
    process.start()
    theirs.close()
    try:
        return ours.recv()
    except EOFError:
        return Outcome(PATIENCE_SECONDS, [f"crashed, or not done in {PATIENCE_SECONDS} s"])
    finally:
        process.join()


def summary(outcomes: dict[BatteryPart, Outcome]) -> Table:
    groups = {source: [each for each in outcomes if each.source == source] for source, *_ in outcomes}
    rows: list[list[Cell]] = []
    for source, own in (groups | {"all": list(outcomes)}).items():
        missing = [each.name for each in own if outcomes[each].problems]
        rows.append(
            [source, f"{len(own) - len(missing)} of {len(own)}", ", ".join(missing * (source != "all"))]
        )
    return Table("", [Column("parts"), Column("meet the tolerance"), Column("the others")], rows, [])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="measure these alone")
    parser.add_argument("--spec", action="append", help="measure this file's parts instead")
    parser.add_argument("--out", type=Path, help="the page to put the table into")
    arguments = parser.parse_args()
    outcomes = {}
    for part in battery(arguments.spec or list(SPECS)):
        if not arguments.parts or part.name in arguments.parts:
            seconds, problems = outcomes[part] = outcome(part)
            print(f"{part.name} {seconds:.1f} s", *problems, sep="\n    ", file=sys.stderr, flush=True)
    publish(rendered(summary(outcomes), "markdown"), "benchmarks.tolerance", arguments.out)


if __name__ == "__main__":
    main()
