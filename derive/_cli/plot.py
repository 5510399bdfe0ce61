"""`derive plot`."""

import argparse

from derive._cli.options import Subparsers, add_spec
from derive._cli.values import named_values


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("plot", help="draw a model's density and hazard over a grid of parameters")
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument(
        "--at",
        action="append",
        default=[],
        metavar="NAME=VALUE,...",
        help="values of a parameter; the last with several gives the curves, the others the rows",
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="a .pdf, .svg, .eps or .png file")
    add_spec(parser)
    parser.set_defaults(run=_plot)


def _plot(arguments: argparse.Namespace) -> int:
    from derive._plots.shapes import plot_shapes

    plot_shapes(
        arguments.model, named_values("--at", arguments.at), arguments.out, spec=arguments.spec or None
    )
    return 0
