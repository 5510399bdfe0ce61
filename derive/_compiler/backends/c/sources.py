"""The files of `runtime/`, and the source of a library. This needs no SymPy."""

from functools import cache
from pathlib import Path

_FOLDER = Path(__file__).with_name("runtime")

HEADERS = "\n".join(f"#include <{name}.h>" for name in ("float", "math", "stddef", "stdint", "string"))
# What a model's kernels call, and what calls them. Each file uses only those before it.
BEFORE = ("scalar", "rules", "vectors", "types", "elementary", "gamma", "beta", "quadrature")
AFTER = ("pointwise", "quantile", "rows", "likelihood")


@cache
def runtime(name: str) -> str:
    return (_FOLDER / f"{name}.c").read_text(encoding="ascii")


def library_source(sizes: str, functions: str) -> str:
    parts = [HEADERS, sizes, *map(runtime, BEFORE), functions, *map(runtime, (*AFTER, "library"))]
    return "\n\n".join(parts)
