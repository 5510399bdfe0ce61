"""`derive plot`."""

import argparse

from derive._interface.cli.options import Subparsers, add_list, add_model, add_spec
from derive._interface.cli.values import named_values


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("plot", help="draw a model's density and hazard over a grid of parameters")
    add_model(parser)
    purpose = "values of a parameter; the last with several gives the curves, the others the rows"
    add_list(parser, "--at", "NAME=VALUE,...", purpose)
    parser.add_argument("--out", required=True, metavar="FILE", help="a .pdf, .svg, .eps or .png file")
    add_spec(parser)
    parser.set_defaults(run=_plot)


def _plot(arguments: argparse.Namespace) -> int:
    from derive._statistics.plots.shapes import plot_shapes

    plot_shapes(arguments.model, named_values("--at", arguments.at), arguments.out, spec=arguments.spec)
    return 0
