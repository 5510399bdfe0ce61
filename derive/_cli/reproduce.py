"""`derive reproduce`."""

import argparse
import sys
from pathlib import Path

from derive._cli.options import Subparsers


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("reproduce", help="refit the tables of the five papers")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write the Markdown here instead of printing it"
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from derive._reproduce.document import reproduction, write_reproduction

    def progress(line: str) -> None:
        print(line, file=sys.stderr, flush=True)

    if arguments.out:
        write_reproduction(arguments.out, progress)
    else:
        print(reproduction(progress), end="")
    return 0
