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
    parser.add_argument(
        "--simulations", action="store_true", help="run their simulation tables instead, which takes minutes"
    )
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="processes to use; default: 1")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from derive._reproduce.document import reproduction, write_page
    from derive._reproduce.simulations.document import simulations

    def progress(line: str) -> None:
        print(line, file=sys.stderr, flush=True)

    def page() -> str:
        return (simulations if arguments.simulations else reproduction)(progress, arguments.workers)

    if arguments.out:
        write_page(arguments.out, page)
    else:
        print(page(), end="")
    return 0
