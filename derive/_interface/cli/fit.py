"""Fit models to lifetimes; no starting values are needed."""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from derive._common.errors import InputError
from derive._common.files import refuse_to_replace
from derive._interface.cli import options
from derive._interface.cli.bootstrap import add_bootstrap, bootstraps, check_bootstrap
from derive._interface.cli.data import FILE_HELP, add_data, read_sample
from derive._interface.cli.options import Options, Subparsers
from derive._interface.cli.running import workers_for_models
from derive._interface.cli.values import numbers, one_each
from derive._statistics.reader.options import flag

if TYPE_CHECKING:
    from derive._statistics.fit.report import Report
    from derive._statistics.fit.result import Fit
    from derive._statistics.samples.sample import Sample
    from derive._statistics.studies.bootstrap_result import Bootstrap

_PLOTTED = 5
_AT_POINTS = ("survival", "quantile", "hazard", "restricted_mean")
_SETS = ("baselines", "transforms", "counts")


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("fit", help="fit models to a file of lifetimes", description=__doc__)
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    _add_models(parser.add_argument_group("models"))
    add_data(parser, covariates=True)
    _add_inference(parser.add_argument_group("inference"))
    _add_predictions(parser.add_argument_group("predictions"))
    add_bootstrap(parser.add_argument_group("bootstrap"))
    _add_output(parser.add_argument_group("output"))
    parser.set_defaults(run=_fit)


def _add_models(group: Options) -> None:
    options.add_list(group, "--model", "NAME", "such as weibull_poisson; may be repeated")
    options.add_switch(group, "--all", "rank the pregenerated models, their baselines and the spec's models")
    options.add_list(group, "--baselines", "NAME,...", "rank the chains of these instead, or of all")
    options.add_list(
        group, "--counts", "NAME,...", "and of these counts, such as poisson,poisson_max; or all, or none"
    )
    options.add_list(group, "--transforms", "NAME,...", "and of these transforms, or all; default: none")
    options.add_spec(group)
    options.add_list(group, "--fix", "NAME=VALUE", "hold a parameter, or give a constant")
    options.add_choice(group, "--method", "mle em spacing")


def _add_inference(group: Options) -> None:
    group.add_argument("--level", type=float, default=0.95, help="of all intervals; default: 0.95")
    options.add_switch(group, "--profile", "add profile-likelihood intervals")
    options.add_choice(group, "--errors", "observed expected robust", "the kind of standard errors")
    options.add_switch(group, "--lr-tests", "test each term, and each model against those nested in it")
    options.add_list(group, "--wald", "NAME=VALUE,...", "test these values jointly; may be repeated")
    options.add_choice(group, "--rank-by", "aic aicc bic hqic", "the criterion")


def _add_predictions(group: Options) -> None:
    group.add_argument("--predict", metavar="FILE", help="rows of covariates to predict for, under a header")
    options.add_list(group, "--survival", "TIME,...", "estimate survival at these times")
    options.add_list(group, "--quantile", "P,...", "estimate these quantiles")
    options.add_list(group, "--hazard", "TIME,...", "estimate the hazard at these times")
    options.add_list(group, "--restricted-mean", "TIME,...", "estimate the mean time lived up to these")
    options.add_switch(group, "--mean", "estimate the mean lifetime")
    options.add_switch(group, "--cure-fraction", "estimate the share that never fails")


def _asked(arguments: argparse.Namespace) -> dict[str, list[float]]:
    found = {name: numbers(flag(name), getattr(arguments, name)) for name in _AT_POINTS}
    found |= {name: [math.inf] for name in ("mean", "cure_fraction") if getattr(arguments, name)}
    return {name: points for name, points in found.items() if points}


def _add_output(group: Options) -> None:
    options.add_format(group)
    tables = (
        "ranking",
        "parameters",
        "coefficients",
        "effects",
        "terms",
        "predictions",
        "tests",
        "wald",
        "bootstrap",
    )
    group.add_argument(
        "--table", choices=tables, metavar="NAME", help=f"print only one of {', '.join(tables)}"
    )
    group.add_argument("--save", type=Path, metavar="FILE", help="keep the fit as JSON, for derive.load_fit")
    group.add_argument("--plot", metavar="FILE", help=f"draw the best {_PLOTTED} as .pdf, .svg, .eps or .png")
    panels = "some of density, survival, hazard, pp, qq, ttt, profile, weibull, residuals, effects"
    group.add_argument("--panels", metavar="KIND,...", help=panels)
    group.add_argument("--by", metavar="COLUMN", help="the covariate that splits the rows in a plot")


def _fit(arguments: argparse.Namespace) -> int:
    from derive._statistics.fit.likelihood_ratio import tests_against_smaller
    from derive._statistics.fit.report import Report

    arguments.all = arguments.all or any(getattr(arguments, name) for name in _SETS)
    _check(arguments)
    fix = one_each("--fix", arguments.fix)
    nulls = [one_each("--wald", [each]) for each in arguments.wald]
    sample = read_sample(arguments.file, arguments)
    if arguments.format != "text" or arguments.table == "bootstrap":
        options.say(str(sample.reading))
    check_bootstrap(arguments, sample)

    fits, equivalents, coverage = _fitted(arguments, sample, fix)
    if arguments.save:
        fits[0].save(arguments.save)
    tests = {fit: tests_against_smaller(fit, fits, arguments.all) for fit in fits if arguments.lr_tests}
    if arguments.lr_tests and not any(tests.values()) and not arguments.formulas:
        options.say("None of the models is nested in another, so there is no likelihood-ratio test.")
    report = Report(
        fits,
        arguments.rank_by,
        arguments.level,
        arguments.profile,
        _asked(arguments),
        arguments.predict,
        arguments.lr_tests,
        tests,
        equivalents,
        coverage,
        nulls,
    )
    resampled = bootstraps(arguments, fits)
    is_json = arguments.format == "json"
    print(_as_json(report, resampled) if is_json else _as_tables(report, resampled, arguments))
    if arguments.plot:
        _draw(fits, arguments)
    return int(any(fit.status == "failed" for fit in fits))


def _fitted(
    arguments: argparse.Namespace, sample: Sample, fix: dict[str, float]
) -> tuple[list[Fit], dict[Fit, list[str]], str]:
    """The fits; and with --all the other names of each, and what was covered."""
    from derive._statistics.fit.several import fit_each

    fitted = partial(
        fit_each,
        formulas=arguments.formulas or (),
        errors=arguments.errors,
        cluster=arguments.cluster,
        method=arguments.method,
        spec=arguments.spec,
        backend=arguments.backend,
        progress=options.say,
    )
    if not arguments.all:
        return fitted(arguments.model, [], sample, fix), {}, ""
    from derive._statistics.fit.equivalence import without_repeats
    from derive._statistics.fit.model_sets import model_set
    from derive._statistics.fit.report import repeats

    words = (
        [word.strip() for each in getattr(arguments, name) for word in each.split(",")] for name in _SETS
    )
    covered, workers = model_set(arguments.spec, *words), workers_for_models(arguments)
    options.say(f"Fitting {covered.description} --baselines, --counts and --transforms choose the set.")
    fits = fitted(arguments.model, covered.names, sample, fix, workers=workers)
    equivalents = without_repeats(fits, [*arguments.model, *covered.named])
    if arguments.format == "csv":  # It has no place for notes.
        for line in repeats(equivalents):
            options.say(line)
    return list(equivalents), equivalents, covered.description


def _as_json(report: Report, resampled: dict[Fit, Bootstrap]) -> str:
    records = report.records()
    for fit, record in zip(report.fits, records, strict=True):
        record["bootstrap"] = resampled[fit].to_dict() if fit in resampled else None
    return json.dumps(records, indent=2, allow_nan=False)


def _as_tables(report: Report, resampled: dict[Fit, Bootstrap], arguments: argparse.Namespace) -> str:
    only = arguments.table
    if resampled and arguments.format == "csv":
        only = only or "bootstrap"
    elif arguments.all and not (arguments.lr_tests or arguments.wald or _asked(arguments)):
        only = only or "ranking"
    blocks = [] if only == "bootstrap" else [report.rendered(arguments.format, only)]
    if resampled and arguments.table in (None, "bootstrap"):
        from derive._statistics.studies.bootstrap_result import rendered_bootstraps

        blocks.append(rendered_bootstraps(list(resampled.values()), arguments.format))
    return "\n\n".join(blocks)


def _draw(fits: Sequence[Fit], arguments: argparse.Namespace) -> None:
    from derive._statistics.fit.comparison import compare
    from derive._statistics.plots.diagnostics import plot

    ranking = compare(fits, arguments.rank_by)
    drawable = [fit for fit in (*ranking.ranked, *ranking.apart) if fit._diagnosis.best]
    if drawable:
        plot(
            drawable[:_PLOTTED],
            arguments.panels and arguments.panels.split(","),
            arguments.plot,
            by=arguments.by,
        )
    else:
        options.say(f"{arguments.plot} was not drawn: no fit has estimates.")


def _check(arguments: argparse.Namespace) -> None:
    """Refuse what can be refused before the fits are made."""
    if not arguments.model and not arguments.all:
        raise InputError(
            "Name a model, as in --model weibull_poisson, or pass --all. `derive list` shows the parts."
        )
    if not 0 < arguments.level < 1:
        raise InputError(f"--level must lie between 0 and 1, such as 0.95, not {arguments.level:g}.")
    if not _asked(arguments) and arguments.predict:
        raise InputError(
            "--predict gives rows. Say what to predict for them, as in --survival 365 or --mean."
        )
    if arguments.predict and not Path(arguments.predict).is_file():
        raise InputError(f"{arguments.predict}: there is no such file of rows to predict for.")
    if arguments.save:
        from derive._statistics.fit.saving import MARK

        if arguments.all or len(arguments.model) > 1:
            raise InputError("--save keeps the fit of one model. Name only that one.")
        refuse_to_replace(arguments.save, MARK)
    if (arguments.panels or arguments.by) and not arguments.plot:
        raise InputError(
            f"--{'panels' if arguments.panels else 'by'} chooses what --plot FILE draws. Pass that too."
        )
    if arguments.plot:
        from derive._statistics.plots.diagnostics import checked_kinds
        from derive._statistics.plots.figure import check_target

        check_target(arguments.plot)
        checked_kinds(arguments.panels and arguments.panels.split(","))
