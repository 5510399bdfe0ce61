"""Define a part in Python. It is written out as a spec, so it goes the same way as one from a file."""

import atexit
import hashlib
import shutil
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TypeAlias

import sympy as sp

from derive._errors import InputError
from derive._files import write_atomically
from derive._reference.validate import check_part
from derive._spec.document import parse_document, quoted, table_text
from derive._spec.parts import Compounder, Part
from derive._spec.reader import read_spec
from derive._symbolic import display

Formula: TypeAlias = str | sp.Expr | None
Range: TypeAlias = str | sp.Interval | tuple[object, object]
Declarations: TypeAlias = Mapping[str, Range] | None

_NO_CLOSED_FORM = {
    (sp.Integral, sp.Sum, sp.Derivative): "Work out integrals, sums and derivatives first, with .doit().",
    (sp.Piecewise,): "Give the piece that holds inside the support, and that as `support`.",
    (sp.Eq,): "Give the right-hand side of the equation alone.",
}


class Spec:
    """One checked part. It serves wherever the path of a spec file does, and `toml` is that file's text."""

    def __init__(self, kind: str, name: str, **keys: object) -> None:
        for key in ("parameters", "constants"):
            if keys[key] and not isinstance(keys[key], Mapping):
                raise InputError(f"`{key}` must map names to intervals, as in {{'a': '(0, inf)'}}.")
            keys[key] = keys[key] or None
        given = {key: _as_text(value) for key, value in keys.items() if value is not None}
        self.name, self.toml = name, table_text(f"[{kind}.{quoted(name)}]", given) + "\n"
        (part,) = read_spec(parse_document(self.toml, f"derive.{kind}()"))
        assert isinstance(part, Part)
        check_part(part)
        self._part = part

    def __fspath__(self) -> str:
        path = _folder() / f"{self.name}-{hashlib.sha256(self.toml.encode()).hexdigest()[:16]}.toml"
        if not path.exists():
            write_atomically(path, self.toml)
        return str(path)

    def __repr__(self) -> str:
        return self.toml

    def _repr_latex_(self) -> str:
        part = self._part
        taken = frozenset(each.name for each in part.parameters + part.constants)
        left = r"\mathrm{pgf}" if isinstance(part, Compounder) else "F" if part.tail == "cdf" else "S"
        return rf"$\displaystyle {left} = {display.latex(part.formula, taken)}$"


@cache
def _folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="derive-parts-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _as_text(value: object) -> object:
    if isinstance(value, Mapping):
        return {_as_text(key): _as_text(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return f"({', '.join(str(_as_text(end)) for end in value)})"
    if isinstance(value, sp.Interval):
        ends = ", ".join(map(display.text, (value.start, value.end)))
        return f"{'(' if value.left_open else '['}{ends}{')' if value.right_open else ']'}"
    if isinstance(value, sp.Basic):
        for kinds, advice in _NO_CLOSED_FORM.items():
            if value.has(*kinds):
                raise InputError(f"A formula must be one closed form. {advice}")
    if isinstance(value, sp.Expr):
        return display.text(value)
    if callable(value):
        raise InputError("A formula is a string or a SymPy expression. A function cannot be differentiated.")
    return value


def baseline(
    name: str,
    *,
    survival: Formula = None,
    cdf: Formula = None,
    cumhazard: Formula = None,
    parameters: Declarations = None,
    constants: Declarations = None,
    support: Range | None = None,
    description: str | None = None,
) -> Spec:
    """A lifetime distribution, from one formula: a string or a SymPy expression."""
    shared = {"parameters": parameters, "constants": constants, "description": description}
    return Spec("baseline", name, survival=survival, cdf=cdf, cumhazard=cumhazard, support=support, **shared)


def compounder(
    name: str,
    *,
    pgf: Formula = None,
    pmf: Formula = None,
    parameters: Declarations = None,
    constants: Declarations = None,
    description: str | None = None,
) -> Spec:
    """The distribution of the count N, from its pgf or its pmf."""
    shared = {"parameters": parameters, "constants": constants, "description": description}
    return Spec("compounder", name, pgf=pgf, pmf=pmf, **shared)


def transform(
    name: str,
    *,
    cdf: Formula = None,
    survival: Formula = None,
    parameters: Declarations = None,
    constants: Declarations = None,
    description: str | None = None,
) -> Spec:
    """A map of the cdf, or of the survival function, that comes in."""
    shared = {"parameters": parameters, "constants": constants, "description": description}
    return Spec("transform", name, cdf=cdf, survival=survival, **shared)
