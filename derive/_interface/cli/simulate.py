"""Draw samples from a model, fit it to each, and summarise the estimates."""

import argparse
import json
from typing import Any

from derive._interface.cli.options import Subparsers, add_choice, add_format, add_list, add_model, add_spec
from derive._interface.cli.running import add_running, running
from derive._interface.cli.values import numbers, one_each


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("simulate", help="run a simulation study", description=__doc__)
    add_model(parser)
    add_spec(parser)
    group = parser.add_argument_group("design")
    add_list(group, "--at", "NAME=VALUE,...", "the true values")
    group.add_argument("--sizes", action="append", required=True, metavar="N,...", help="the sample sizes")
    group.add_argument("--replicates", type=int, default=1000, metavar="B", help="per size; default: 1000")
    group.add_argument("--censoring", type=float, default=0.0, metavar="SHARE", help="to right-censor")
    purpose = "censor at random times, at a fixed time, or after a fixed count of failures"
    add_choice(group, "--scheme", "random time count", purpose)
    group = parser.add_argument_group("estimates")
    add_list(group, "--fix", "NAME=VALUE", "take a parameter as known")
    group.add_argument("--minimum", metavar="NAME", help="estimate this threshold by the smallest value")
    group.add_argument("--level", type=float, default=0.95, help="of the intervals; default: 0.95")
    add_choice(group, "--interval", "wald unconstrained")
    purpose = "whether fits on a boundary count in bias and MSE, at their limits"
    add_choice(group, "--boundary", "exclude include", purpose)
    add_running(parser.add_argument_group("running"))
    group = parser.add_argument_group("output")
    add_format(group)
    group.add_argument("--plot", metavar="FILE", help="draw the figures into a .pdf, .svg, .eps or .png file")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from derive._statistics.studies.simulation import simulate

    if arguments.plot:
        from derive._statistics.plots.figure import check_target

        check_target(arguments.plot)
    names = ("censoring", "scheme", "minimum", "level", "interval", "boundary")
    with running(arguments, arguments.model) as options:
        at, fix = one_each("--at", arguments.at), one_each("--fix", arguments.fix)
        sizes: Any = numbers("--sizes", arguments.sizes)
        options |= {name: getattr(arguments, name) for name in (*names, "replicates", "spec")}
        study = simulate(arguments.model, at, sizes, fix=fix, **options)
    is_json = arguments.format == "json"
    print(json.dumps(study.to_dict(), indent=2) if is_json else study.table(arguments.format))
    if arguments.plot:
        study.plot(arguments.plot)
    return int(any(entry["failed"] == 1 for entry in study.statuses))
