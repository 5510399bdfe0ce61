"""Define a part in Python. It is written out as a spec, so it goes the same way as one from a file."""

import atexit
import hashlib
import json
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
from derive._spec.document import parse_document
from derive._spec.parts import Compounder, Part
from derive._spec.reader import read_spec
from derive._symbolic import display

Formula: TypeAlias = str | sp.Expr | None
Range: TypeAlias = str | sp.Interval
Declarations: TypeAlias = Mapping[str, Range] | None


class Spec:
    """One checked part. It serves wherever the path of a spec file does, and `toml` is that file's text."""

    def __init__(
        self,
        kind: str,
        name: str,
        formulas: Mapping[str, Formula],
        description: str | None,
        **declared: Declarations,
    ) -> None:
        lines = [f"[{kind}.{_quoted(name)}]"]
        lines += [f"{key} = {_quoted(value)}" for key, value in formulas.items() if value is not None]
        lines += [f"description = {_quoted(description)}"] if description else []
        for key, intervals in declared.items():
            if intervals and not isinstance(intervals, Mapping):
                raise InputError(f"`{key}` must map names to intervals, as in {{'a': '(0, inf)'}}.")
            if intervals:
                entries = ", ".join(f"{_quoted(each)} = {_quoted(text)}" for each, text in intervals.items())
                lines.append(f"{key} = {{ {entries} }}")
        self.name, self.toml = name, "\n".join(lines) + "\n"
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


def _quoted(value: object) -> str:
    if isinstance(value, sp.Interval):
        ends = ", ".join(map(display.text, (value.start, value.end)))
        value = f"{'(' if value.left_open else '['}{ends}{')' if value.right_open else ']'}"
    elif callable(value) and not isinstance(value, sp.Expr):
        raise InputError("A formula is a string or a SymPy expression. A function cannot be differentiated.")
    text = display.text(value) if isinstance(value, sp.Expr) else str(value)
    return json.dumps(text, ensure_ascii=False).replace("\x7f", " ")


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
    formulas = {"survival": survival, "cdf": cdf, "cumhazard": cumhazard, "support": support}
    return Spec("baseline", name, formulas, description, parameters=parameters, constants=constants)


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
    return Spec(
        "compounder", name, {"pgf": pgf, "pmf": pmf}, description, parameters=parameters, constants=constants
    )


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
    return Spec(
        "transform",
        name,
        {"cdf": cdf, "survival": survival},
        description,
        parameters=parameters,
        constants=constants,
    )
