"""Copy into a module the functions from `runtime/` that its code needs, and no others."""

import ast
import re
from functools import cache
from pathlib import Path

_FOLDER = Path(__file__).with_name("runtime")
_FILES = (
    "model",
    "pointwise",
    "quantile",
    "likelihood",
    "elementary",
    "rows",
    "moments",
    "quadrature",
    "roots",
    "normal",
    "paired",
    "gamma",
    "standard_gamma",
    "beta",
)


@cache
def _definitions() -> dict[str, str]:
    """The source of each top-level name, with the comment above it."""
    found = {}
    for file in _FILES:
        source = _without_annotations((_FOLDER / f"{file}.py").read_text(encoding="utf-8"))
        lines = source.split("\n")
        for node in ast.parse(source).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Assign):
                first = node.lineno - 1
                while lines[first - 1].startswith("#"):
                    first -= 1
                name = ast.unparse(node.targets[0]) if isinstance(node, ast.Assign) else node.name
                found[name] = "\n".join(lines[first : node.end_lineno])
    return found


def _without_annotations(source: str) -> str:
    """Annotations would cost a module its one import and much of its width. The source is ASCII."""
    starts = [0, *(match.end() for match in re.finditer("\n", source))]
    spans = []
    for node in ast.walk(ast.parse(source)):
        for field, mark in (("annotation", ":"), ("returns", " ->")):
            if annotation := getattr(node, field, None):
                start = source.rindex(mark, 0, starts[annotation.lineno - 1] + annotation.col_offset)
                spans.append((start, starts[annotation.end_lineno - 1] + annotation.end_col_offset))
    for start, end in sorted(spans, reverse=True):
        source = source[:start] + source[end:]
    return source


@cache
def _names_in(code: str) -> frozenset[str]:
    return frozenset(node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name))


def runtime_for(code: str) -> str:
    needed: set[str] = set()
    pending = set(_names_in(code))
    while pending:
        name = pending.pop()
        if name in _definitions() and name not in needed:
            needed.add(name)
            pending |= _names_in(_definitions()[name])
    return "\n\n\n".join(source for name, source in _definitions().items() if name in needed)


def uses_scipy(code: str) -> bool:
    return "special" in _names_in(code)
