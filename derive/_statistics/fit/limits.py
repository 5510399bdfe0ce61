"""Name the model that a fit on a boundary tends to, by matching its quantiles with simpler models'."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from derive._common.errors import InputError
from derive._compiler.backends.numpy.evaluate import evaluate
from derive._model.chain import bare, chain_arguments, chain_name, is_maximum, moved
from derive._model.library import Library, load_library
from derive._model.parts import Baseline, Compounder, Cure, Part, SymbolicModel, Transform, U
from derive._statistics.fit.family import Family
from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.fit.optimise.differences import least_squares
from derive._statistics.fit.optimise.quasirandom import quasirandom
from derive._statistics.samples.sample import Floats, Indices

_LEVELS = 1 / (1 + np.exp(np.linspace(6, -6, 21)))
# On the norm of the misfits in the cdf, each over its binomial standard deviation.
_MATCH = 5e-5
# A candidate that matches only this far out is itself on its way to a limit.
_ORDINARY = 9.0


def limiting_model(family: Family, values: Floats, leaving: Collection[str]) -> str | None:
    """The simplest chain of known parts that gives the distribution at these values, if there is one."""
    library = load_library(family.spec)
    model = library.model(family.name)
    own = family.named(values)
    inherited = _chain_values(model, own)
    levels = _LEVELS * (1 - family.never_failing(values))
    times = family.call("ppf", levels, values)
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        return None

    # Often a map just vanishes, and the other parts keep their values.
    vanished = [
        shorter
        for shorter in _models(library, _shortened(model))
        if inherited.keys() >= {argument.name for argument in shorter.arguments}
        and np.linalg.norm(_misfit(shorter, times, levels, inherited)) < _MATCH
    ]
    staying = _chain_values(model, own | dict.fromkeys(leaving, np.nan))
    if vanished and not any(np.isnan(staying[argument.name]) for argument in vanished[0].arguments):
        return vanished[0].name
    size = sum(len(part.parameters) for part in model.parts)
    chains = [*_shortened(model), *_with_one_part_changed(model, library, staying)]
    simpler = [chain for chain in chains if sum(len(part.parameters) for part in chain) < size]
    matches = (other for other in _models(library, simpler) if _can_match(other, times, levels, staying))
    found = next(matches, vanished[0] if vanished else None)
    return None if found is None else found.name


def _chain_values(model: SymbolicModel, values: Mapping[str, float]) -> dict[str, float]:
    """The values of the parts' own parameters, which a named model may have re-expressed."""
    arguments = chain_arguments(model, model.parts)
    return {name: float(evaluate(value, values)) for name, value in arguments.items()}


def _shortened(model: SymbolicModel) -> list[tuple[Part, ...]]:
    kept = (maps for count in range(len(model.maps)) for maps in combinations(model.maps, count))
    return [(model.baseline, *maps) for maps in kept]


def _with_one_part_changed(
    model: SymbolicModel, library: Library, staying: Mapping[str, float]
) -> Iterator[tuple[Part, ...]]:
    """A part becomes another only if one of its parameters leaves, or if it takes in a map whose do."""
    leaving = [part for part in model.parts if any(np.isnan(staying[each.name]) for each in part.parameters)]
    others = [entry for entry in library.entries.values() if isinstance(entry, Part)]
    baselines = [other for other in others if isinstance(other, Baseline)]
    if model.baseline.unmoved is not None:
        baselines += [moved(bare(other)).baseline for other in baselines]
    maps = [other for other in others if isinstance(other, Transform)]
    for chain in (*_shortened(model), model.parts):
        has_lost = any(part not in chain for part in leaving)
        for j, part in enumerate(chain):
            if has_lost or part in leaving:
                yield from (
                    (*chain[:j], _on_tail_of(part, other), *chain[j + 1 :])
                    for other in (maps if j else baselines)
                )


def _on_tail_of(part: Part, other: Part) -> Part:
    """A maximum stays one when its count changes, and so does a cure model."""
    if isinstance(part, Cure) and isinstance(other, Compounder):
        # Only the chain's name and size are used.
        return replace(part, name=other.name, parameters=other.parameters)
    return replace(other, tail="cdf") if is_maximum(part) and isinstance(other, Compounder) else other


def _models(library: Library, chains: Sequence[tuple[Part, ...]]) -> Iterator[SymbolicModel]:
    """The chains as models, those with the fewest parameters and parts first."""
    ordered = sorted(chains, key=lambda chain: (sum(len(part.parameters) for part in chain), len(chain)))
    for name in dict.fromkeys(map(chain_name, ordered)):
        try:
            yield library.model(name)
        except InputError:
            continue  # Users' names can make a chain's name ambiguous, and then it is no use as an answer.


def _misfit(model: SymbolicModel, times: Floats, levels: Floats, values: Mapping[str, Any]) -> Floats:
    tail = evaluate(model.baseline.formula, {**values, model.variable.name: times})
    for before, step in zip(model.parts, model.maps, strict=False):
        tail = evaluate(step.formula, {**values, U.name: tail if step.tail == before.tail else 1 - tail})
    cdf = np.nan_to_num(tail if model.parts[-1].tail == "cdf" else 1 - tail)
    # Unlike a logit, this stays finite where a start puts the support elsewhere.
    return np.arcsinh((cdf - levels) / np.sqrt(levels * (1 - levels)))


def _can_match(model: SymbolicModel, times: Floats, levels: Floats, inherited: Mapping[str, float]) -> bool:
    if not model.parameters or any(constant.name not in inherited for constant in model.constants):
        return False
    names = [parameter.name for parameter in model.parameters]
    ends = np.array([[float(end) for end in parameter.interval.ends] for parameter in model.parameters])
    coordinates = Coordinates.within(ends[:, 0], ends[:, 1])
    # Generic starts suit times near 1, but a family with no scale can only match the times as they are.
    middle = np.median(times)
    unit_times = times / middle if times[0] > 0 else (times - middle) / np.std(times)
    as_fitted = np.nan_to_num(coordinates.of(np.array([inherited.get(name, np.nan) for name in names])))
    starts = np.vstack([as_fitted, np.zeros(len(names)), 1.5 * quasirandom(5, len(names))])
    targets = np.vstack([times, *[unit_times] * (len(starts) - 1)])

    def misfit(z: Floats, rows: Indices) -> Floats:
        values = dict(zip(names, np.moveaxis(coordinates.natural(z)[..., None], -2, 0), strict=True))
        found = _misfit(model, targets[rows], levels, {**inherited, **values})
        return np.broadcast_to(found, (*z.shape[:-1], len(times)))

    reached, errors = least_squares(misfit, starts, tolerance=_MATCH / 10, iterations=40)
    return bool(((errors < _MATCH) & (np.abs(reached - starts).max(-1) < _ORDINARY)).any())
