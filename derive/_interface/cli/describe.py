"""Print moments, entropies, the hazard's shape and other properties of a model."""

import argparse
import json
import re

from derive._common.errors import InputError
from derive._interface.cli.options import Subparsers, add_list, add_model, add_spec, add_switch


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("describe", help="give a model's properties", description=__doc__)
    add_model(parser)
    add_list(parser, "--at --fix", "NAME=VALUE,...", "every parameter and constant")
    add_spec(parser)
    parser.add_argument("--digits", type=int, help="how many to give (default: 15, or 30 with --series)")
    add_list(parser, "--quantity", "FORMULA", 'in place of the usual table, as "moment(5)"; may be repeated')
    add_switch(parser, "--series", "check moments and entropies against their series over the pmf of N")
    add_switch(parser, "--json", "print the values as JSON")
    parser.set_defaults(run=_run)


def _values(assignments: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in filter(str.strip, re.split("[,;]", ",".join(assignments))):
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals and value):
            raise InputError(
                f"--at takes NAME=VALUE,NAME=VALUE,... with decimal points, not {assignment.strip()!r}."
            )
        if name in values:
            raise InputError(f"--at gives {name} twice.")
        values[name] = value
    return values


def _run(arguments: argparse.Namespace) -> int:
    from derive._mathematics.properties import overview
    from derive._mathematics.properties.values import Properties, checked_model

    model, at = checked_model(arguments.model, arguments.spec), _values(arguments.at)
    digits = (30 if arguments.series else 15) if arguments.digits is None else arguments.digits
    properties = Properties(model, at, digits)
    if arguments.series and not overview.has_count(model):
        raise InputError(f"--series sums over the count N, and {model.name} has no compounder.")
    series = (arguments.quantity or overview.CHECKED_BY_SERIES) if arguments.series else ()
    sections = (
        {"": arguments.quantity} if arguments.quantity else overview.usual_quantities(properties._model)
    )
    quantities = [quantity for section in sections.values() for quantity in section]
    if arguments.json:
        found = [row.as_json() for row in overview.rows(properties, quantities, digits, series)]
        record = {"model": model.name, "at": at, "digits": digits, "properties": found}
        extra = {"moment_series": overview.moment_series(model)} if arguments.series else {}
        print(json.dumps(record | extra, indent=2))
        return 0
    width = max(map(len, quantities)) + 2
    for heading, section in sections.items():
        print(end=f"{heading}\n" if heading else "")
        for row in overview.rows(properties, section, digits, series):
            remark = f"  ({row.series})" if row.series else ""
            print(f"{'  ' * bool(heading)}{row.quantity:<{width}}{row.text}{remark}", flush=True)
    if arguments.series:
        print(overview.moment_series(model))
    return 0
