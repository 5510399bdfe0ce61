"""`derive.simulate`: check what was asked for, run the blocks, and gather them into a Study."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from derive._common.errors import InputError
from derive._compiler.build import modules
from derive._model.locations import SpecPaths
from derive._model.named import Named, name_and_spec
from derive._statistics.batch.setup import BatchSetup, typical_sample
from derive._statistics.fit.family import Family, checked_setting, constants_of, parameter_called
from derive._statistics.parallel.portable import PortableFamily
from derive._statistics.parallel.runner import Progress, Runner, whole_number
from derive._statistics.studies.design import SCHEMES, Design, Replicates
from derive._statistics.studies.streams import MAX_SIZE, MAX_VALUES, checked_run, streams
from derive._statistics.studies.study import Study, study_of
from derive._statistics.studies.summary import BOUNDARY_RULES, INTERVALS, Rules

MAX_FITS = 5_000_000


def simulate(
    model: str | Named,
    at: Mapping[str, float],
    sizes: int | Iterable[int],
    replicates: int = 1000,
    *,
    seed: int = 1,
    fix: Mapping[str, float] | None = None,
    censoring: float = 0.0,
    scheme: str = "random",
    minimum: str | None = None,
    level: float = 0.95,
    interval: str = "wald",
    boundary: str = "exclude",
    thorough: bool = True,
    spec: SpecPaths = None,
    backend: str | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Study:
    """Draw samples of each size from a model, fit it to each, and summarise the estimates.

    at          the true value of each parameter and constant
    fix         parameters that the fits take as known; one that `at` lacks is also true at this value
    censoring   the share of lifetimes that are right-censored, by the `scheme` "random", "time" or "count".
                It includes those that a cure model makes infinite
    minimum     a threshold to estimate by the smallest value; the others are then fitted to the rest
    interval    "wald", or "unconstrained" for Wald's on the log or logit scale
    boundary    "exclude" fits on a boundary from bias and error, or "include" them at their limits
    thorough    search for the highest maximum. False takes the one reached from the true values
    checkpoint  a folder that keeps finished blocks. Without one, the cache has them until the study is done

    `model`, `spec`, `backend`, `workers`, `scheduler` and `progress` are as in `fit_many`.
    """
    runner = Runner(workers, scheduler, checkpoint, progress)
    replicates, seed, level = checked_run(replicates, seed, level)
    sizes = _checked_sizes(sizes, replicates)
    _check_choice("scheme", scheme, SCHEMES)
    _check_choice("interval", interval, INTERVALS)
    _check_choice("boundary", boundary, BOUNDARY_RULES)
    if not (isinstance(censoring, Real) and 0 <= float(censoring) < 1):
        raise InputError(f"censoring is a share from 0 up to 1, such as 0.2, not {censoring!r}.")
    model, spec = name_and_spec(model, spec)
    family, truth = _family_and_truth(model, at, fix, spec, backend)
    threshold = None if minimum is None else _checked_threshold(family, truth, minimum)
    family = family.for_fits(sum(sizes) // len(sizes), len(sizes) * replicates, bool(thorough))
    design = Design(PortableFamily.of(family), truth, float(censoring), scheme, threshold, bool(thorough))
    _check_follow_up(design)
    thresholds = _thresholds(design)

    tasks = [Replicates(design, stream) for size in sizes for stream in streams(seed, size, replicates)]
    blocks: dict[int, list[Any]] = {size: [] for size in sizes}
    for task, block in zip(tasks, runner.run(tasks), strict=True):
        blocks[task.stream.size].append(block)
    return study_of(design, Rules(level, interval, boundary), seed, thresholds, blocks)


def _checked_sizes(sizes: Any, replicates: int) -> list[int]:
    given = sizes if isinstance(sizes, Iterable) and not isinstance(sizes, str) else [sizes]
    found = list(dict.fromkeys(whole_number("A sample size", size, 2, MAX_SIZE) for size in given))
    if not found:
        raise InputError("Give at least one sample size.")
    if len(found) * replicates > MAX_FITS or sum(found) * replicates > MAX_VALUES:
        raise InputError(
            f"This study has {len(found) * replicates:,} fits of {sum(found) * replicates:,} values in all; "
            f"the limits are {MAX_FITS:,} and {MAX_VALUES:,}. Run fewer sizes or replicates at a time."
        )
    return found


def _check_choice(name: str, value: Any, choices: Iterable[str]) -> None:
    if value not in list(choices):
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def _family_and_truth(
    model: str, at: Any, fix: Any, spec: SpecPaths, backend: str | None
) -> tuple[Family, tuple[float, ...]]:
    if not (isinstance(at, Mapping) and isinstance(fix or {}, Mapping)):
        raise InputError("simulate takes a model, and then its true parameters by name, in a dict.")
    module = modules.numpy_module(model, spec)
    fixed, given = (
        dict(checked_setting(model, module, word, value) for word, value in settings.items())
        for settings in (fix or {}, at)
    )
    true = fixed | given
    if missing := [name for name in module._INTERVALS if name not in true]:
        example = ",".join(f"{name}=VALUE" for name in missing)
        raise InputError(
            f"{model} needs a true value of {', '.join(missing)}. Add --at {example} (in Python, at=)."
        )
    family = Family.load(model, {name: true[name] for name in constants_of(module)} | fixed, spec, backend)
    if not family.free:
        raise InputError(f"Every parameter of {model} is fixed, so there is nothing to estimate.")
    return family, tuple(true[name] for name in family.names)


def _checked_threshold(family: Family, truth: tuple[float, ...], word: str) -> str:
    name = parameter_called(family.module, str(word))
    if name is not None and name in family.free:
        place = family.names.index(name)
        # Moving it must move the start of the support to that very value.
        moved = float(family.module.ppf(0.5, *truth))
        values = (*truth[:place], moved, *truth[place + 1 :])
        if family.allows(name, moved) and family.module.support(*values)[0] == moved:
            return name
    raise InputError(
        f"minimum must name a free parameter at which the support of {family.name} starts, not {word!r}."
    )


def _check_follow_up(design: Design) -> None:
    if 0 < design.censoring <= design.cured:
        raise InputError(
            f"At these values a share of {design.cured:.4g} of the lifetimes from {design.fitted.name} is "
            "infinite, and each of those is censored. Give a larger share than that as --censoring, or leave "
            "it out to follow the units until the last failure."
        )


def _thresholds(design: Design) -> list[int]:
    """The places of the thresholds among the fitted parameters. Refuses a model that floats cannot draw."""
    family = design.fitted
    with np.errstate(all="ignore"):
        levels = np.array([0.005, 0.5, 0.995]) * family.module.cdf(np.inf, *design.truth)
        ends = family.module.ppf(levels, *design.truth)
        true_low, true_high = family.module.support(*design.truth)
        if not (np.isfinite(ends).all() and (np.diff([true_low, *ends]) > 0).all()):
            raise InputError(
                f"At these values, lifetimes from {family.name} overflow or round to one number in float64. "
                "Choose less extreme ones."
            )
        start = np.array([design.true(name) for name in family.free])
        low, high = family.support(start)
        if low > true_low or high < true_high:
            raise InputError(
                f"With the fixed values the support is ({low:g}, {high:g}), which leaves out lifetimes that "
                "the true values can give."
            )
        return list(BatchSetup(family, typical_sample(family, start)).thresholds)
