"""`derive list`."""

import argparse

from derive._cli.options import Subparsers, add_spec


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("list", help="show the parts that models are made of")
    add_spec(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from derive._spec.library import load_library

    print("\n".join(load_library(arguments.spec).entries))
    return 0
