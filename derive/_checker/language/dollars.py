"""Convert the LaTeX in a claim to the plain notation, once the claim's names are known."""

from dataclasses import replace
from typing import Any

from derive._checker.language.instances import ModelInstance
from derive._common.greek import spelled
from derive._model.document import TomlTable
from derive._model.latex.conversion import is_latex
from derive._model.latex.scope import Scope
from derive._model.parts import SymbolicModel
from derive._model.syntax import plain
from derive._model.writing import PRIME

_FORMULA_KEYS = ("quantity", "formula", "statement", "given", "correction", "where", "at")
_OF_A_MODEL = {
    **{name: name for name in ("G", "Gbar", "g", "H", "h", "Ginv", "Hinv", "E", "total")},
    "f": "pdf",
    "F": "cdf",
    "S": "sf",
    "Fbar": "sf",
    "Finv": "quantile",
    "Q": "quantile",
    "Var": "variance",
}
_OF_A_SERIES = {"c": "c", "C": "c", "a": "a", "cinv": "cinv", "Cinv": "cinv"}


def scope_of(claim: TomlTable, paper: TomlTable, model: SymbolicModel | None) -> Scope:
    names = {spelled(each.name) for each in model.arguments} if model else set()
    functions = dict(_OF_A_MODEL) if model else {}
    if model and model.maps and model.baseline.name != "any":
        # In the plain notation these are the baseline's, but a paper mostly means those of its model.
        functions |= {"h": "hazard|h", "H": "cumhazard|H"}
    if model and ModelInstance(model).any_series:
        functions |= _OF_A_SERIES
    for table in (paper.table("where"), *map(claim.table, ("where", "at", "ranges", "each"))):
        for key in table.values:
            head = _head(table, key).replace("'", PRIME)
            name, bracket, _ = (each.strip() for each in spelled(plain(head)).partition("("))
            if bracket:
                functions[name] = name
            else:
                names.add(name)
    return Scope(names, functions)


def _head(table: TomlTable, key: str) -> str:
    """A helper's name may be LaTeX too. Before a bracket it is a function."""
    if not is_latex(key):
        return key
    stem = key.replace(r"\left", "").partition("(")[0].rstrip().rstrip("$")
    name = table.in_plain_notation(key, f"{stem}$")
    return table.in_plain_notation(key, key, Scope((), {name: name})) if "(" in key else name


def without_latex(table: TomlTable, scope: Scope, keys: tuple[str, ...] = _FORMULA_KEYS) -> TomlTable:
    def convert(home: TomlTable, key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [convert(home, key, each) for each in value]
        if isinstance(value, dict) and value is home.values[key]:
            inner = home.table(key)
            return {_head(inner, name): convert(inner, name, each) for name, each in value.items()}
        return home.in_plain_notation(key, value, scope) if isinstance(value, str) else value

    converted = {key: convert(table, key, table.values[key]) for key in keys if key in table}
    return replace(table, values=table.values | converted, declared=frozenset(scope.names))
