"""Write modules into a folder, or report how that folder differs from what would be written."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from derive._build import cache
from derive._build.cache import Compiled
from derive._build.compiler import cache_key, compiled
from derive._build.kept import KEPT
from derive._build.source import MARK
from derive._errors import InputError
from derive._files import refuse_to_replace, write_atomically
from derive._named import Named, name_and_spec
from derive._processes import processes
from derive._reference.validate import check_part
from derive._spec.library import Library, load_library
from derive._spec.locations import SpecPaths, spec_paths
from derive._spec.parts import Model, Part


class Generated(NamedTuple):
    """`state` is what the file was found to be. `warnings` tells of misses and redundant parameters."""

    path: Path
    state: Literal["current", "changed", "missing", "left over"]
    warnings: tuple[str, ...] = ()


def generate(
    models: str | Named | Iterable[str | Named] = (),
    *,
    spec: SpecPaths = None,
    out: str | os.PathLike[str] = "generated",
    check: bool = False,
    workers: int = 1,
    progress: Callable[[str], None] | None = None,
) -> list[Generated]:
    """Write `out/MODEL.py` for each model; with `check`, only compare.

    With a spec and no model, the models are the spec's named ones, and with neither, the kept ones.
    Nothing is written unless every model compiles. `progress` gets the name of each one that had to.
    """
    given = [name_and_spec(each, None) for each in ([models] if isinstance(models, str | Named) else models)]
    names = list(dict.fromkeys(name for name, _ in given))
    files = [*(file for _, own in given for file in own), *spec_paths(spec)]
    library, folder = load_library(files), Path(out)
    is_kept_set = not names and not files
    chosen = [library.model(name) for name in (KEPT if is_kept_set else names or _named_models(library))]
    for entry in library.own.values():
        if isinstance(entry, Part):
            check_part(entry)
    paths = {model.name: folder / f"{model.name}.py" for model in chosen}
    for path in () if check else paths.values():
        refuse_to_replace(path, MARK)

    results = []
    for name, module in _compile_all(chosen, workers, progress).items():
        path = paths[name]
        if path.is_file() and path.read_bytes() == module.source.encode():
            results.append(Generated(path, "current", module.warnings))
            continue
        results.append(Generated(path, "changed" if path.exists() else "missing", module.warnings))
        if not check:
            write_atomically(path, module.source)
    others = (
        sorted(set(folder.glob("*.py")) - {*paths.values(), folder / "__init__.py"}) if is_kept_set else []
    )
    return results + [Generated(path, "left over") for path in others]


def _named_models(library: Library) -> list[str]:
    if not library.named_models:
        raise InputError(
            "The spec has no [model.NAME] table, so name the models to generate. A name joins a baseline to "
            "transforms and compounders with '_'; `derive list --spec FILE` shows them."
        )
    return library.named_models


def _compile_all(
    models: list[Model], workers: int, progress: Callable[[str], None] | None
) -> dict[str, Compiled]:
    found = {model.name: cache.read(cache_key(model)) for model in models}
    pending = [model for model in models if found[model.name] is None]
    for module, model in zip(_each_compiled(pending, workers), pending, strict=True):
        found[model.name] = module
        if progress:
            progress(model.name)
    return {name: module for name, module in found.items() if module}


def _each_compiled(models: list[Model], workers: int) -> Iterator[Compiled]:
    if min(workers, len(models)) < 2:
        yield from map(compiled, models)
        return
    with processes(min(workers, len(models))) as pool:
        for future in [pool.submit(compiled, model) for model in models]:
            yield future.result()
