"""The module of any model: pregenerated, or made on demand and cached."""

import inspect
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from derive._common.files import read_text
from derive._compiler.build import cache
from derive._compiler.build.pregenerated import PREGENERATED
from derive._compiler.build.source import module_from
from derive._model.locations import CATALOGUES, COUNTS_WITH_ZERO, MAX_BYTES, SpecPaths, spec_paths


def load(model: str, spec: SpecPaths = None) -> ModuleType:
    """The generated module of a model, whose parts may come from one or more spec files.

    SymPy is loaded only if the module has to be made.
    """
    paths = spec_paths(spec)
    if _is_pregenerated(model, paths):
        return import_module(f"derive.generated.{model}")
    return _module(_key(model, paths), model, tuple(paths))


def source_of(model: str, spec: SpecPaths) -> str:
    """The text of the module that `load` gives."""
    paths = spec_paths(spec)
    if _is_pregenerated(model, paths):
        return inspect.getsource(load(model))
    return _source(_key(model, paths), model, tuple(paths))


def _is_pregenerated(model: str, paths: list[Path]) -> bool:
    return model in PREGENERATED and not paths


def _key(model: str, paths: list[Path]) -> str:
    return cache.key(
        "by name", model, *(read_text(path, MAX_BYTES) for path in (*CATALOGUES, COUNTS_WITH_ZERO, *paths))
    )


@lru_cache(maxsize=256)
def _module(key: str, model: str, paths: tuple[Path, ...]) -> ModuleType:
    return module_from(model, _source(key, model, paths))


@lru_cache(maxsize=256)
def _source(key: str, model: str, paths: tuple[Path, ...]) -> str:
    if (found := cache.read(key)) is None:
        from derive._compiler.build.compiler import compiled
        from derive._model.library import load_library

        found = compiled(load_library(paths).model(model))
        cache.write(key, found)
    return found.source
