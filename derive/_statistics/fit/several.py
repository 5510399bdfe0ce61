"""Fit several models to one sample."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from functools import partial
from typing import Any, TypeAlias

from derive._common.errors import InputError, did_you_mean
from derive._common.processes import processes
from derive._compiler.build import modules
from derive._model.locations import SpecPaths
from derive._statistics.design.formula import parameter_of
from derive._statistics.fit.family import Family, name_among
from derive._statistics.fit.fitting import fit
from derive._statistics.fit.regression.family import checked_formulas
from derive._statistics.fit.result import Fit
from derive._statistics.samples.sample import Sample

Outcome: TypeAlias = Fit | InputError

# Starting a process takes as long as this many quick fits.
_FITS_PER_WORKER = 4


def fit_each(
    required: Sequence[str],
    optional: Sequence[str],
    sample: Sample,
    fix: Mapping[str, float],
    *,
    spec: SpecPaths,
    progress: Callable[[str], None],
    workers: int = 1,
    formulas: Sequence[str] = (),
    **options: Any,
) -> list[Fit]:
    """Fit every model, with the fixed values and the formulas of the parameters that it has.

    An optional one may be skipped, with a note. `options` are those of `fit`.
    """
    arguments = {name: list(modules.numpy_module(name, spec)._INTERVALS) for name in required}
    constants = dict.fromkeys(required, list[str]())
    if optional:
        from derive._model.library import load_library

        # The library knows the parameters of a model that has yet to be generated.
        library = load_library(spec)
        for name in (name for name in optional if name not in required):
            model = library.model(name)
            arguments[name] = [each.name for each in model.arguments]
            constants[name] = [each.name for each in model.constants]
    names = [*required, *(name for name in arguments if name not in required)]
    own = {
        name: {key: value for key, value in fix.items() if len(names) == 1 or name_among(known, key)}
        for name, known in arguments.items()
    }
    linked = {
        name: [text for text in formulas if len(names) == 1 or name_among(known, parameter_of(text))]
        for name, known in arguments.items()
    }

    # Mistakes in what was asked for come to light before the long part.
    for name in required:
        checked_formulas(Family.load(name, own[name], spec), linked[name])
    for word in (*fix, *map(parameter_of, formulas)):
        if not any(name_among(known, word) for known in arguments.values()):
            known = {key for keys in arguments.values() for key in keys}
            raise InputError(f"None of the models has a parameter {word!r}.{did_you_mean(word, known)}")

    for name in (name for name in names if formulas and not linked[name]):
        progress(f"{name} is fitted without covariates, as no formula names {' or '.join(arguments[name])}.")

    options["spec"] = spec
    tasks = [
        partial(_attempt, name, sample, own[name], constants[name], formulas=linked[name], **options)
        for name in names
    ]
    outcomes: dict[int, Outcome] = {}
    started = time.monotonic()
    for place, outcome in _finished(tasks, min(workers, len(tasks) // _FITS_PER_WORKER)):
        outcomes[place] = outcome
        heading = f"[{len(outcomes)}/{len(names)}] {names[place]}:"
        if isinstance(outcome, InputError):
            if names[place] in required:
                raise outcome
            progress(f"{heading} skipped. {outcome}")
        elif optional:
            progress(f"{heading} {outcome.status} ({time.monotonic() - started:.0f} s so far)")
    in_order = [outcomes[place] for place in range(len(names))]
    if all(isinstance(each, InputError) for each in in_order):
        raise next(each for each in in_order if isinstance(each, InputError))
    return [each for each in in_order if isinstance(each, Fit)]


def _attempt(
    name: str, sample: Sample, fix: Mapping[str, float], constants: list[str], **options: Any
) -> Outcome:
    for constant in constants:
        if not any(name_among([constant], word) for word in fix):
            return InputError(f"It needs a value for its constant: give it with --fix {constant}=VALUE.")
    try:
        return fit(name, sample, fix=fix, **options)
    except InputError as error:
        return error


def _finished(tasks: Sequence[Callable[[], Outcome]], workers: int) -> Iterator[tuple[int, Outcome]]:
    if workers <= 1:
        yield from ((place, task()) for place, task in enumerate(tasks))
        return
    with processes(workers) as pool:
        places = {pool.submit(task): place for place, task in enumerate(tasks)}
        yield from ((places[future], future.result()) for future in as_completed(places))
