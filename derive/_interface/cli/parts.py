"""`derive list` and `derive show`."""

import argparse

from derive._interface.cli.options import Subparsers, add_model, add_spec, add_switch


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("list", help="show the parts that models are made of")
    purpose = "show in full the parts with these words in their name, description, source or names in R"
    parser.add_argument("search", nargs="*", metavar="WORD", help=purpose)
    add_spec(parser)
    add_switch(parser, "--full", "give every part's formula, intervals, source and names in R")
    parser.set_defaults(run=_list)

    parser = subparsers.add_parser("show", help="print a model's formulas")
    add_model(parser)
    add_spec(parser)
    add_switch(parser, "--latex", "print LaTeX for amsmath instead of text")
    purpose = "add log-likelihood, score and Hessian for this kind of row; may be repeated"
    kinds = ("exact", "right", "left", "interval")
    parser.add_argument(
        "--row", action="append", default=[], choices=kinds, metavar="|".join(kinds), help=purpose
    )
    parser.set_defaults(run=_show)


def _list(arguments: argparse.Namespace) -> int:
    from derive._mathematics.formulas.pages import list_parts

    print(list_parts(arguments.spec, search=" ".join(arguments.search), full=arguments.full))
    return 0


def _show(arguments: argparse.Namespace) -> int:
    from derive._mathematics.formulas.pages import show

    print(show(arguments.model, spec=arguments.spec, latex=arguments.latex, rows=arguments.row))
    return 0
