"""Write DIR/MODEL.py, or the model in C or R.

With a spec and no model, write the spec's named models; with neither, the 48 models of the five papers.
"""

import argparse
import os

from derive._interface.cli.options import Subparsers, add_choice, add_spec, add_switch, say

_MAX_WORKERS = 8


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("generate", help="write models in NumPy, C or R", description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help="a name such as weibull_poisson_lindley")
    add_spec(parser)
    parser.add_argument("--out", default="generated", metavar="DIR", help="the folder (default: generated)")
    add_choice(parser, "--language", "python c r", "write MODEL.py, MODEL.c and MODEL.h, or MODEL.R")
    add_switch(parser, "--check", "write nothing; exit with 1 if a file is stale")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from derive._compiler.build.generate import generate

    settings = {name: getattr(arguments, name) for name in ("spec", "out", "language", "check")}
    workers = min(os.cpu_count() or 1, _MAX_WORKERS)
    results = generate(
        arguments.models, workers=workers, progress=lambda name: say(f"derived {name}"), **settings
    )
    for result in results:
        if result.state == "left over":
            print(f"{result.path} is left over: it is not one of the pregenerated models. Move or delete it.")
        elif result.state != "current":
            print(f"{result.path} is {result.state}" if arguments.check else f"wrote {result.path}")
        for warning in result.warnings:
            say(f"warning: {result.path}: {warning}")
    current = sum(result.state == "current" for result in results)
    if current:
        noun = "module" if arguments.language == "python" else "file"
        print(f"{current} {noun}{' is' if current == 1 else 's are'} up to date")
    return int(arguments.check and current < len(results))
