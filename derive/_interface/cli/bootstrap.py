"""`derive fit --bootstrap`."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from derive._common.errors import InputError
from derive._interface.cli.options import Options, say
from derive._interface.cli.running import add_running, running, workers_for_replicates

if TYPE_CHECKING:
    from derive._statistics.fit.result import Fit
    from derive._statistics.samples.sample import Sample
    from derive._statistics.studies.bootstrap_result import Bootstrap


def add_bootstrap(group: Options) -> None:
    purpose = "refit B replicates, for goodness-of-fit p-values, intervals and likelihood-ratio tests"
    group.add_argument("--bootstrap", type=int, metavar="B", help=purpose)
    add_running(group, workers="1, and every core for the fits of --all")


def check_bootstrap(arguments: argparse.Namespace, sample: Sample) -> None:
    """Refuse what can be refused before the fits are made."""
    if arguments.bootstrap is None:
        if arguments.table == "bootstrap" or arguments.scheduler or arguments.checkpoint:
            raise InputError("--table bootstrap, --scheduler and --checkpoint need --bootstrap B.")
        return
    from derive._statistics.parallel.runner import Runner
    from derive._statistics.studies.case_bootstrap import check_units
    from derive._statistics.studies.resampling import unit_by_unit
    from derive._statistics.studies.streams import checked_run

    checked_run(arguments.bootstrap, arguments.seed, arguments.level)
    Runner(workers_for_replicates(arguments), arguments.scheduler)
    if arguments.formulas or arguments.cluster or sample.exit is not None:
        check_units(sample, arguments.cluster is not None)
    else:
        unit_by_unit(sample._take(sample.weights > 0))
    if arguments.method == "spacing":
        raise InputError("--bootstrap refits by maximum likelihood. Use --method mle or em.")


def bootstraps(arguments: argparse.Namespace, fits: Sequence[Fit]) -> dict[Fit, Bootstrap]:
    """Of each fit that has estimates. It is tested against its baseline, and with --lr-tests the others."""
    if arguments.bootstrap is None:
        return {}
    from derive._statistics.fit.likelihood_ratio import baseline_fit
    from derive._statistics.studies.bootstrap import bootstrap, is_testable, obstacle
    from derive._statistics.studies.case_bootstrap import resamples_cases

    found = {}
    for fit in fits:
        if reason := obstacle(fit):
            say(reason)
            continue
        others = fits if arguments.lr_tests and not arguments.all else ()
        candidates = {} if resamples_cases(fit) else dict.fromkeys([baseline_fit(fit, fits), *others])
        nulls = [each for each in candidates if each is not None and is_testable(fit, each)]
        with running(arguments, f"Bootstrap of {fit.model}") as options:
            found[fit] = bootstrap(fit, arguments.bootstrap, null=nulls, level=arguments.level, **options)
    return found
