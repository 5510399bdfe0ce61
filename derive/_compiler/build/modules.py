"""The module of any model: pregenerated, or made on demand and cached."""

import inspect
import math
from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

from derive._common.files import read_text
from derive._compiler.build import cache
from derive._compiler.build.native import checked_backend, chosen, runtime_digest
from derive._compiler.build.pregenerated import PREGENERATED
from derive._compiler.build.source import module_from
from derive._model.locations import CATALOGUES, COUNTS_WITH_ZERO, MAX_BYTES, SpecPaths, spec_paths


def load(model: str, spec: SpecPaths = None, *, backend: str | None = None) -> ModuleType:
    """The generated module of a model, whose parts may come from one or more spec files.

    With `backend="c"` or `"auto"` its functions are compiled, and its `BACKEND` says whether that worked.
    The default is NumPy, unless the variable DERIVE_BACKEND is "c". SymPy is loaded only to make new code.
    """
    is_plain = backend is None and checked_backend(None) != "c"
    return for_work(numpy_module(model, spec), model, spec, "numpy" if is_plain else backend, math.inf)


def for_work(
    module: ModuleType, model: str, spec: SpecPaths, backend: str | None, seconds: float
) -> ModuleType:
    """A model's NumPy module, or its compiled one, for work that would take NumPy about so many seconds."""
    return chosen(module, partial(source_of, model, spec), partial(kernels_of, model, spec), backend, seconds)


def kernels_of(model: str, spec: SpecPaths) -> str:
    """The source of the model's library in C."""
    paths = spec_paths(spec)
    key = cache.key("library", _key(model, paths), runtime_digest())
    if (found := cache.read(key)) is None:
        from derive._compiler.backends.c.library import library
        from derive._compiler.build.compiler import printed
        from derive._model.library import load_library

        found = cache.Compiled(printed(load_library(paths).model(model), library))
        cache.write(key, found)
    return found.source


def numpy_module(model: str, spec: SpecPaths = None) -> ModuleType:
    paths = spec_paths(spec)
    if _is_pregenerated(model, paths):
        return import_module(f"derive.generated.{model}")
    return _module(_key(model, paths), model, tuple(paths))


def source_of(model: str, spec: SpecPaths) -> str:
    """The text of the module that `numpy_module` gives."""
    paths = spec_paths(spec)
    if _is_pregenerated(model, paths):
        return inspect.getsource(numpy_module(model))
    return _source(_key(model, paths), model, tuple(paths))


def _is_pregenerated(model: str, paths: list[Path]) -> bool:
    return model in PREGENERATED and not paths


def _key(model: str, paths: list[Path]) -> str:
    return cache.key("by name", model, _built_in_key(), *(read_text(path, MAX_BYTES) for path in paths))


@lru_cache(maxsize=1)
def _built_in_key() -> str:
    return cache.key(*(read_text(path, MAX_BYTES) for path in (*CATALOGUES, COUNTS_WITH_ZERO)))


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
