"""Options that several subcommands share."""

import argparse
from typing import TypeAlias

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_spec(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--spec",
        action="append",
        default=[],
        metavar="FILE",
        help="a file of your own parts; may be repeated",
    )
