"""Fit several models to one sample."""

from collections.abc import Callable, Mapping, Sequence

from derive._build import modules
from derive._errors import InputError, did_you_mean
from derive._fit.family import Family, parameter_called
from derive._fit.fitting import fit
from derive._fit.result import Fit
from derive._samples.sample import Sample
from derive._spec.locations import SpecPaths


def kept_and_baselines(spec: SpecPaths) -> list[str]:
    """The kept models, each after the shorter models that it is built on; then the spec's named models."""
    from derive._build.kept import KEPT
    from derive._fit.structure import chain_name
    from derive._spec.library import load_library

    library = load_library(spec)
    names = []
    for name in KEPT:
        parts = library.model(name).parts
        names += [chain_name(parts[:1]), chain_name(parts[:-1] or parts), name]
    return list(dict.fromkeys([*names, *library.named_models]))


def fit_each(
    required: Sequence[str],
    optional: Sequence[str],
    sample: Sample,
    fix: Mapping[str, float],
    *,
    method: str,
    spec: SpecPaths,
    progress: Callable[[str], None],
) -> list[Fit]:
    """Fit every model, fixing the parameters that it has. An optional one may be skipped, with a note."""
    names = [*required, *(name for name in optional if name not in required)]

    def own(name: str) -> dict[str, float]:
        module = modules.load(name, spec)
        return {
            word: value for word, value in fix.items() if len(names) == 1 or parameter_called(module, word)
        }

    # Mistakes in what was asked for come to light before the long part.
    for name in required:
        Family.load(name, own(name), spec)
    for word in fix:
        if not any(word in own(name) for name in names):
            known = {key for name in names for key in modules.load(name, spec)._INTERVALS}
            raise InputError(f"None of the models has a parameter {word!r}.{did_you_mean(word, known)}")

    fits, refusals = [], []
    for number, name in enumerate(names, 1):
        try:
            fits.append(fit(name, sample, fix=own(name), method=method, spec=spec))
        except InputError as error:
            if name in required:
                raise
            refusals.append(error)
            progress(f"[{number}/{len(names)}] {name}: skipped. {error}")
        else:
            if optional:
                progress(f"[{number}/{len(names)}] {name}: {fits[-1].status}")
    if not fits:
        raise refusals[0]
    return fits
