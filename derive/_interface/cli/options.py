"""Options that several subcommands share, and their messages on standard error."""

import argparse
import sys
from typing import TypeAlias

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Options: TypeAlias = argparse._ActionsContainer


def add_list(options: Options, flags: str, metavar: str, help: str) -> None:
    """An option that may be repeated."""
    options.add_argument(*flags.split(), action="append", default=[], metavar=metavar, help=help)


def add_choice(options: Options, flag: str, choices: str, help: str = "") -> None:
    """The first of the choices is the default."""
    default, *_ = words = choices.split()
    listed = ", ".join([f"{default} (the default)", *words[1:-1]]) + f" or {words[-1]}"
    name = "NAME" if "-" in flag[2:] else flag[2:].upper()
    options.add_argument(
        flag, choices=words, default=default, metavar=name, help=f"{help}: {listed}".lstrip(": ")
    )


def add_number(options: Options, flag: str, default: float, metavar: str, help: str) -> None:
    """Of the default's type."""
    help = f"{help}; default: {default:g}"
    options.add_argument(flag, type=type(default), default=default, metavar=metavar, help=help)


def add_switch(options: Options, flag: str, help: str) -> None:
    options.add_argument(flag, action="store_true", help=help)


def add_model(options: Options) -> None:
    options.add_argument("model", metavar="MODEL", help="a name such as weibull_poisson_lindley")


def add_spec(options: Options) -> None:
    add_list(options, "--spec", "FILE", "a file of your own parts; may be repeated")


def add_format(options: Options) -> None:
    add_choice(options, "--format", "text csv markdown latex json")
    options.add_argument("--json", action="store_const", dest="format", const="json", help="--format json")


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
