"""Write modules into a folder, or report how that folder differs from what would be written."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from derive._common.errors import InputError
from derive._common.files import refuse_to_replace, write_atomically
from derive._common.processes import processes
from derive._common.public import public
from derive._compiler.build import cache
from derive._compiler.build.cache import Compiled
from derive._compiler.build.compiler import cache_key, compiled
from derive._compiler.build.languages import ENDINGS, sources
from derive._compiler.build.pregenerated import PREGENERATED
from derive._compiler.build.source import MARK
from derive._mathematics.reference.validate import check_part
from derive._model.library import Library, load_library
from derive._model.locations import SpecPaths, spec_paths
from derive._model.named import Named, name_and_spec
from derive._model.parts import Part, SymbolicModel


@public
class Generated(NamedTuple):
    """One generated file, the state that it was found in, and warnings on accuracy or identifiability."""

    path: Path
    state: Literal["current", "changed", "missing", "left over"]
    warnings: tuple[str, ...] = ()


def generate(
    models: str | Named | Iterable[str | Named] = (),
    *,
    spec: SpecPaths = None,
    out: str | os.PathLike[str] = "generated",
    language: str = "python",
    check: bool = False,
    workers: int = 1,
    progress: Callable[[str], None] | None = None,
) -> list[Generated]:
    """Write `out/MODEL.py` for each model; with `check`, only compare.

    For the `language` "c" it writes MODEL.c and MODEL.h instead, and for "r" MODEL.R.

    Without models, it takes the spec's named models, and without a spec either, the pregenerated ones.
    Nothing is written unless every model compiles. `progress` gets each name that was not in the cache.
    """
    if language not in ENDINGS:
        raise InputError(f"There is no language {language!r}. The languages are: {', '.join(ENDINGS)}.")
    given = [name_and_spec(each, None) for each in ([models] if isinstance(models, str | Named) else models)]
    names = list(dict.fromkeys(name for name, _ in given))
    files = [*(file for _, own in given for file in own), *spec_paths(spec)]
    library, folder = load_library(files), Path(out)
    is_default_set = not names and not files
    chosen = list(map(library.model, PREGENERATED if is_default_set else names or _named_models(library)))
    for entry in library.own.values():
        if isinstance(entry, Part):
            check_part(entry)
    paths = [folder / f"{model.name}{ending}" for model in chosen for ending in ENDINGS[language]]
    for path in () if check else paths:
        refuse_to_replace(path, MARK)

    modules, results = _compile_all(chosen, workers, progress), []
    texts = [text for model in chosen for text in sources(model, modules[model.name], language)]
    for path, text in zip(paths, texts, strict=True):
        warnings = () if path.suffix == ".h" else modules[path.stem].warnings
        if path.is_file() and path.read_bytes() == text.encode():
            results.append(Generated(path, "current", warnings))
            continue
        results.append(Generated(path, "changed" if path.exists() else "missing", warnings))
        if not check:
            write_atomically(path, text)
    expected = {*paths, folder / "__init__.py"}
    others = sorted(set(folder.glob("*.py")) - expected) if is_default_set and language == "python" else []
    return results + [Generated(path, "left over") for path in others]


def _named_models(library: Library) -> list[str]:
    if not library.named_models:
        raise InputError(
            "The spec has no [model.NAME] table, so name the models to generate. A name joins a baseline to "
            "transforms and compounders with '_'; `derive list --spec FILE` shows them."
        )
    return library.named_models


def _compile_all(
    models: list[SymbolicModel], workers: int, progress: Callable[[str], None] | None
) -> dict[str, Compiled]:
    found = {model.name: cache.read(cache_key(model)) for model in models}
    pending = [model for model in models if found[model.name] is None]
    for module, model in zip(_each_compiled(pending, workers), pending, strict=True):
        found[model.name] = module
        if progress:
            progress(model.name)
    return {name: module for name, module in found.items() if module}


def _each_compiled(models: list[SymbolicModel], workers: int) -> Iterator[Compiled]:
    if min(workers, len(models)) < 2:
        yield from map(compiled, models)
        return
    with processes(min(workers, len(models))) as pool:
        for future in [pool.submit(compiled, model) for model in models]:
            yield future.result()
