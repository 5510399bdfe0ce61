"""Write a report's formulas as a claims file that stands alone, and have the checker judge it."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import sympy as sp

from derive._checker.findings import Finding
from derive._checker.referee import verify
from derive._mathematics.formulas import display
from derive._mathematics.formulas.display import NamedDerivative
from derive._model.document import quoted, read_document, table_text
from derive._model.parts import SymbolicModel
from derive._papers.write.formats import STAMP
from derive._papers.write.mathematics import StatedFormula

_SPEC_SECTIONS = ("baseline", "compounder", "transform", "model")
_SECONDS_A_CLAIM = 30


def judged(model: SymbolicModel, spec: Sequence[Path], claim: StatedFormula) -> Finding:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "claims.toml"
        path.write_text(claims_file(model, spec, [claim]), encoding="utf-8")
        (finding,) = verify(path, time_limit=_SECONDS_A_CLAIM)
    return finding


def claims_file(model: SymbolicModel, spec: Sequence[Path], claims: Iterable[StatedFormula]) -> str:
    tables = [f"# {STAMP} Check it with: derive verify claims.toml"]
    for document in map(read_document, spec):
        for section in _SPEC_SECTIONS:
            entries = document.table(section).values.items()
            tables += [table_text(f"[{section}.{name}]", values) for name, values in entries]
    tables += [table_text("[[claim]]", _entries(model, claim)) for claim in claims]
    return "\n\n".join(tables) + "\n"


def _entries(model: SymbolicModel, claim: StatedFormula) -> dict[str, Any]:
    """Only the helpers that the formula needs are written, each under a name that the parser takes."""
    definitions, needed = dict(claim.where), [claim.formula]
    names: dict[sp.Expr, sp.Symbol] = {}
    while needed:
        expression = needed.pop()
        slopes = expression.atoms(NamedDerivative)
        symbols = expression.xreplace(dict.fromkeys(slopes, sp.Dummy())).atoms(sp.Symbol)
        for name in (each for each in definitions if each in slopes | symbols and each not in names):
            words = [display.text(each, model.names) for each in (name.args or (name,))]
            taken = model.names | {symbol.name for symbol in names.values()}
            names[name] = sp.Symbol(display.free_name("_d_".join(words), taken))
            needed.append(definitions[name])

    def text(expression: sp.Expr) -> str:
        return display.text(expression.xreplace(names), model.names)

    entries = {"label": claim.label, "model": model.name, "quantity": claim.quantity}
    entries |= {"given": claim.given} if claim.given else {}
    used = {f"where.{quoted(names[key].name)}": value for key, value in definitions.items() if key in names}
    return entries | {key: text(value) for key, value in {"formula": claim.formula, **used}.items()}
