"""Write report.tex and report.md, with figures, claims and the model's module."""

import argparse

from derive._common.errors import InputError
from derive._interface.cli.data import add_data, has_data_options, read_sample
from derive._interface.cli.options import Subparsers, add_list, add_model, add_spec, add_switch, say
from derive._interface.cli.values import one_each


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("report", help="write a paper on a model", description=__doc__)
    add_model(parser)
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write into")
    add_spec(parser)
    parser.add_argument("--data", metavar="FILE", help="lifetimes to fit the model and its rivals to")
    add_list(parser, "--rival", "MODEL", "in place of the usual ones; may be repeated")
    add_list(parser, "--at", "NAME=VALUE,...", "values for figures, tables and constants")
    parser.add_argument(
        "--replicates", type=int, default=500, metavar="B", help="of the simulation; default: 500"
    )
    add_switch(parser, "--with-r", "add the model in R to the supplement")
    add_data(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from derive._papers.write.report import report

    if arguments.data is None and has_data_options(arguments):
        raise InputError("Options such as --time say how to read --data FILE. Pass that too.")
    sample = None if arguments.data is None else read_sample(arguments.data, arguments)
    if sample is not None:
        say(str(sample.reading))
    at = one_each("--at", arguments.at)
    settings = {name: getattr(arguments, name) for name in ("spec", "replicates", "with_r")}
    settings["rivals"] = arguments.rival
    written = report(arguments.model, arguments.out, data=sample, at=at, progress=say, **settings)
    for topic in written.left_out:
        say(f"warning: left out {topic}")
    print("\n".join(f"wrote {path}" for path in written.files))
    return 0
