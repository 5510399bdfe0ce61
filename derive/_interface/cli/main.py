"""Parse the command line, run a subcommand, and turn bad input into exit code 2."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from derive._common.errors import InputError
from derive._common.version import VERSION
from derive._interface.cli.completion import complete
from derive._interface.cli.help import HelpLayout, finish

# Each module adds its parsers and sets `run`. It imports SymPy inside `run` only, so that --help is quick.
_COMMANDS = (
    "parts gallery generate describe verify transcribe read fit plot simulate report reproduce completion"
)


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="derive",
        description="Derive, check and fit compound lifetime distributions.",
        epilog="`derive COMMAND --help` gives a command's options.\n\n"
        "example:\n  derive fit data.csv --model weibull",
        formatter_class=HelpLayout,
    )
    parser.add_argument("--version", action="version", version=f"derive {VERSION}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS.split():
        import_module(f"{__package__}.{command}").register(subparsers)
    for name, own in subparsers.choices.items():
        finish(name, own)
    complete(parser, list(subparsers.choices.values()))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = command_line()
    for stream in (sys.stdout, sys.stderr):
        # Windows would write a file or a pipe in its code page, which has no Greek letters.
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    arguments = parser.parse_args(argv)
    arguments.words = list(sys.argv[1:] if argv is None else argv)
    try:
        return int(arguments.run(arguments))
    except InputError as error:
        print(f"derive: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, as after `| head`; Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
