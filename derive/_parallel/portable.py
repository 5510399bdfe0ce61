"""A family that can be sent to another process, which needs neither the spec nor SymPy to use it."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from functools import lru_cache

from derive._build.source import module_from
from derive._fit.family import Family
from derive._spec.locations import SpecPaths, spec_paths

_module = lru_cache(maxsize=32)(module_from)


@dataclass(frozen=True)
class Portable:
    name: str
    source: str
    fixed: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, family: Family, spec: SpecPaths) -> Portable:
        if hasattr(family.module, "__file__"):
            source = inspect.getsource(family.module)
        else:
            from derive._build.compiler import compiled
            from derive._spec.library import load_library

            source = compiled(load_library(spec_paths(spec)).model(family.name)).source
        return cls(family.name, source, tuple(sorted(family.fixed.items())))

    @property
    def family(self) -> Family:
        return Family(self.name, _module(self.name, self.source), dict(self.fixed))
