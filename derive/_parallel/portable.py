"""A family that can be sent to another process, which needs neither the spec nor SymPy to use it."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from functools import lru_cache

from derive._build import cache
from derive._build.source import module_from
from derive._files import read_text
from derive._fit.family import Family
from derive._spec.locations import CATALOGUE, MAX_BYTES, spec_paths

_module = lru_cache(maxsize=32)(module_from)


@dataclass(frozen=True)
class Portable:
    name: str
    source: str
    fixed: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, family: Family) -> Portable:
        return cls(family.name, _source(family), tuple(sorted(family.fixed.items())))

    @property
    def family(self) -> Family:
        return Family(self.name, _module(self.name, self.source), dict(self.fixed))


def _source(family: Family) -> str:
    if hasattr(family.module, "__file__"):
        return inspect.getsource(family.module)
    # Loading the module has left it in the cache under this key, unless there is no writable cache.
    paths = spec_paths(family.spec)
    texts = (read_text(path, MAX_BYTES) for path in (CATALOGUE, *paths))
    if found := cache.read(cache.key("by name", family.name, *texts)):
        return found.source
    from derive._build.compiler import compiled
    from derive._spec.library import load_library

    return compiled(load_library(paths).model(family.name)).source
