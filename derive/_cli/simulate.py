"""`derive simulate`."""

import argparse
import json

from derive._cli.fit import _numbers, _settings
from derive._cli.options import Subparsers, add_spec
from derive._cli.running import add_running, running
from derive._errors import InputError


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "simulate",
        help="measure bias, MSE and coverage of the estimates by simulation",
        description="Draw samples from a model, fit it to each, and summarise the estimates.",
    )
    parser.add_argument("model", metavar="MODEL")
    add_spec(parser)
    group = parser.add_argument_group("design")
    group.add_argument("--at", action="append", default=[], metavar="NAME=VALUE,...", help="the true values")
    group.add_argument("--sizes", action="append", required=True, metavar="N,...", help="the sample sizes")
    group.add_argument("--replicates", type=int, default=1000, metavar="B", help="per size; default: 1000")
    group.add_argument(
        "--censoring", type=float, default=0.0, metavar="SHARE", help="right-censor this share"
    )
    group.add_argument(
        "--scheme",
        choices=("random", "time", "count"),
        default="random",
        help="censor at random times (default), at a fixed time, or after a fixed count of failures",
    )
    group = parser.add_argument_group("estimates")
    group.add_argument(
        "--fix", action="append", default=[], metavar="NAME=VALUE", help="take a parameter as known"
    )
    group.add_argument("--minimum", metavar="NAME", help="estimate this threshold by the smallest value")
    group.add_argument("--level", type=float, default=0.95, help="of the intervals; default: 0.95")
    group.add_argument("--interval", choices=("wald", "unconstrained"), default="wald", help="default: wald")
    group.add_argument(
        "--boundary",
        choices=("exclude", "include"),
        default="exclude",
        help="whether fits on a boundary count in bias and MSE, at their limits; default: exclude",
    )
    add_running(parser.add_argument_group("running"), thorough=False)
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format", choices=("text", "csv", "markdown", "latex", "json"), default="text", help="default: text"
    )
    group.add_argument(
        "--json", action="store_const", dest="format", const="json", help="the same as --format json"
    )
    group.add_argument("--plot", metavar="FILE", help="draw the figures into a .pdf, .svg, .eps or .png file")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from derive._studies.simulation import simulate

    if arguments.plot:
        from derive._plots.figure import check_target

        check_target(arguments.plot)
    names = ("censoring", "scheme", "minimum", "level", "interval", "boundary")
    with running(arguments, arguments.model) as options:
        study = simulate(
            arguments.model,
            _one_each("--at", arguments.at),
            _numbers("--sizes", arguments.sizes),  # type: ignore[arg-type]
            arguments.replicates,
            fix=_one_each("--fix", arguments.fix),
            spec=arguments.spec or None,
            **{name: getattr(arguments, name) for name in names},
            **options,
        )
    is_json = arguments.format == "json"
    print(
        json.dumps(study.to_dict(), indent=2, allow_nan=False) if is_json else study.table(arguments.format)
    )
    if arguments.plot:
        study.plot(arguments.plot)
    return int(any(entry["failed"] == 1 for entry in study.statuses))


def _one_each(option: str, items: list[str]) -> dict[str, float]:
    settings = _settings(option, items)
    for name, values in settings.items():
        if len(set(values)) > 1:
            raise InputError(f"{option} gives {name} several values. Give one, with a decimal point.")
    return {name: values[0] for name, values in settings.items()}
