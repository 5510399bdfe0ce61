"""Print the lines that make a shell complete derive's commands, options and model names."""

import argparse
import os
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from derive._interface.cli.options import Subparsers

_PARTS = {"baselines": "baseline", "counts": "compounder", "transforms": "transform"}


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("completion", help="set up tab completion in a shell", description=__doc__)
    shells = ("bash", "zsh", "fish", "powershell")
    parser.add_argument("shell", choices=shells, metavar="SHELL", help=", ".join(shells))
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from argcomplete import shellcode

    print(shellcode(["derive"], shell=arguments.shell))
    return 0


def complete(parser: argparse.ArgumentParser, commands: list[argparse.ArgumentParser]) -> None:
    """If a shell is asking for completions, give them and exit."""
    if "_ARGCOMPLETE" not in os.environ:
        return
    from argcomplete import autocomplete

    for action in (action for command in commands for action in command._actions):
        if action.dest in ("model", "models", "rival", *_PARTS):
            vars(action)["completer"] = _names
    autocomplete(parser, always_complete_options=False, print_suppressed=True)


def _names(prefix: str, action: argparse.Action, parsed_args: argparse.Namespace, **_: Any) -> list[str]:
    known = _entries(getattr(parsed_args, "spec", None) or [])
    if action.dest in _PARTS:
        earlier = prefix[: prefix.rfind(",") + 1]
        return [earlier + name for name in known[_PARTS[action.dest]]]
    return sorted({name for name in _chains("", "", prefix, known) if name.startswith(prefix)})


def _entries(specs: list[str]) -> dict[str, list[str]]:
    """The names in the catalogues and the specs, by kind. The library would take a second to load SymPy."""
    from derive._common.files import read_text
    from derive._model.locations import CATALOGUES, MAX_BYTES, spec_paths

    known: dict[str, list[str]] = {kind: [] for kind in (*_PARTS.values(), "model")}
    for path in (*CATALOGUES, *spec_paths(specs)):
        with suppress(ValueError, TypeError):
            tables = tomllib.loads(read_text(path, MAX_BYTES))
            for kind, names in known.items():
                names += [name for name in tables.get(kind, ()) if str(name).isidentifier()]
    return known


def _chains(start: str, last: str, prefix: str, known: dict[str, list[str]]) -> Iterator[str]:
    """The names that go one part further than `start`, whose last part is of the kind `last`."""
    steps = {
        name: kind
        for kind in (("transform", "compounder") if start else ("baseline", "model"))
        for name in known[kind]
    }
    steps |= {
        "baseline": {"offset": ""},
        "compounder": {"max": "max", "cure": "end"},
        "max": {"cure": "end"},
    }.get(last, {})
    for step, kind in steps.items():
        yield start + step
        if kind != "end" and prefix.startswith(start + step):
            yield from (
                _chains(f"{start}{step}_", kind, prefix, known) if prefix != start + step else [f"{prefix}_"]
            )
