"""A family that can be sent to another process, which needs neither the spec nor SymPy to use it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from derive._compiler.build.modules import kernels_of, source_of
from derive._compiler.build.native import chosen
from derive._compiler.build.source import module_from
from derive._statistics.fit.family import Family

_module = lru_cache(maxsize=32)(module_from)


@dataclass(frozen=True)
class PortableFamily:
    name: str
    source: str
    fixed: tuple[tuple[str, float], ...]
    # The source of a compiled family's library, which each machine compiles for its own processor.
    kernels: str = ""

    @classmethod
    def of(cls, family: Family) -> PortableFamily:
        name, spec = family.name, family.spec
        kernels = kernels_of(name, spec) if family.module.BACKEND == "c" else ""
        return cls(name, source_of(name, spec), tuple(sorted(family.fixed.items())), kernels)

    @property
    def family(self) -> Family:
        module, backend = _module(self.name, self.source), "c" if self.kernels else "numpy"
        module = chosen(module, lambda: self.source, lambda: self.kernels, backend, 0)
        return Family(self.name, module, dict(self.fixed))
