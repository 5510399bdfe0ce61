"""Read the tables of a spec into parts and named models."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import sympy as sp

from derive._common.errors import did_you_mean
from derive._common.greek import spelled
from derive._model.binders import Root
from derive._model.document import TomlTable
from derive._model.formula import Builder
from derive._model.integration import integral_from_start, tail_of_density
from derive._model.intervals import read_interval
from derive._model.parts import COUNT, Baseline, Compounder, Parameter, Part, Tail, Transform, U
from derive._model.pgf import sum_pmf, without_mass_at_zero
from derive._model.syntax import FormulaError, Name, parse, plain

MAX_NAME_LENGTH = 60
MAX_PARAMETERS = 20

# A claims file is a spec too; the checker reads these keys.
_OTHER_SECTIONS = ("format", "claim", "paper")
_SHARED_KEYS = ("parameters", "constants", "description")
_SYNONYMS = {"density": "pdf", "sf": "survival", "reliability": "survival", "ppf": "quantile"}
_PART_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_PARAMETER_NAME = re.compile(r"[^\W\d_]\w*")


@dataclass(frozen=True)
class NamedModel:
    """A `[model.NAME]` table. Its `set` is read once the model that it builds on is known."""

    name: str
    table: TomlTable


@dataclass(frozen=True, eq=False)
class Listing:
    """An entry of a spec, whose formulas are read when it is first needed. `kind` is its section."""

    kind: str
    name: str
    read: Callable[[], Part | NamedModel]

    @cached_property
    def entry(self) -> Part | NamedModel:
        return self.read()

    @staticmethod
    def of(entry: Part | NamedModel) -> "Listing":
        kind = "model" if isinstance(entry, NamedModel) else type(entry).__name__.lower()
        return Listing(kind, entry.name, lambda: entry)


def read_spec(document: TomlTable) -> list[Part | NamedModel]:
    return [listing.entry for listing in listings(document)]


def listings(document: TomlTable) -> Iterator[Listing]:
    document.allow_only([*_READERS, *_OTHER_SECTIONS])
    for kind, read in _READERS.items():
        section = document.table(kind)
        for name in section.values:
            if not isinstance(section.values[name], dict):
                raise section.error(f"a {kind} needs a name: start it with [{kind}.NAME].", name)
            if not _PART_NAME.fullmatch(name) or len(name) > MAX_NAME_LENGTH or name == "max":
                raise section.error(
                    f"{name!r} cannot name a {kind}, since the name goes into a module's name. Use up to "
                    f"{MAX_NAME_LENGTH} letters, digits and single underscores, starting with a letter.",
                    name,
                )
            yield Listing(kind, name, partial(read, name, section.table(name)))


def read_declarations(table: TomlTable) -> tuple[tuple[Parameter, ...], tuple[Parameter, ...]]:
    """The parameters and the constants of a table."""
    found: dict[str, list[Parameter]] = {"parameters": [], "constants": []}
    seen = set()
    for kind, declared in found.items():
        section = table.table(kind)
        for key in section.values:
            name = plain(key)
            if not (_PARAMETER_NAME.fullmatch(name) and name.isidentifier() and len(name) <= MAX_NAME_LENGTH):
                raise section.error(f"{key!r} is not a name. Use letters, digits and underscores.", key)
            if spelled(name) in seen:
                raise section.error(f"{key!r} is declared twice.", key)
            seen.add(spelled(name))
            if len(seen) > MAX_PARAMETERS:
                raise section.error(f"the limit is {MAX_PARAMETERS} parameters and constants.", key)
            with section.formula(key) as text:
                interval = read_interval(text, Builder({}))
            if interval.whole and kind == "parameters":
                raise section.error("a whole number has no derivative. Declare it under `constants`.", key)
            declared.append(Parameter(name, interval))
    return tuple(found["parameters"]), tuple(found["constants"])


class _PartTable:
    """What the three kinds of part have in common: declarations, and one formula in one variable."""

    def __init__(
        self, name: str, table: TomlTable, forms: tuple[str, ...], more: tuple[str, ...] = ()
    ) -> None:
        for key, form in _SYNONYMS.items():
            if key in table and form in forms:
                raise table.error(f"unknown key {key!r}. The key for it is `{form}`.", key)
        table.allow_only((*forms, *more, *_SHARED_KEYS, "source", "r_names"))
        given = [form for form in forms if form in table]
        if len(given) != 1:
            raise table.error(f"give exactly one of {', '.join(forms)}.")
        self.table = table
        self.form = given[0]
        self.tail: Tail = "cdf" if self.form in ("cdf", "quantile") else "survival"
        parameters, constants = read_declarations(table)
        self.symbols = {declared.name: declared.symbol for declared in parameters + constants}
        self.fields: dict[str, Any] = {
            "name": name,
            "tail": self.tail,
            "parameters": parameters,
            "constants": constants,
            "description": table.text("description", ""),
            "place": table.place(self.form),
            "given_as": self.form,
            "source": table.text("source", ""),
            "r_names": table.text("r_names", ""),
        }

    def formula(self, variable: sp.Symbol, also_used: frozenset[sp.Symbol] = frozenset()) -> sp.Expr:
        with self.table.formula(self.form) as text:
            tree = parse(text)
            free = Builder(self.symbols).undeclared(tree)
            if len(free) > 1:
                # An unknown function, or the like, is the better thing to report.
                Builder(self.symbols | {node.name: sp.Symbol(node.name) for node in free}).build(tree)
                hints = [
                    (self._as_product(node) or did_you_mean(node.name, self.symbols), node) for node in free
                ]
                hint, suspect = max(hints, key=lambda pair: (bool(pair[0]), len(pair[1].name)))
                raise FormulaError(
                    f"the names {', '.join(node.name for node in free)} are not declared, and only one can "
                    f"be the variable. List the others under `parameters`.{hint}",
                    suspect.offset,
                )
            formula = Builder(self.symbols | {node.name: variable for node in free}).build(tree)
            if not formula.has(variable):
                raise FormulaError("the formula has no variable. Leave the variable out of `parameters`.")
            if _is_infinite_or_complex(formula):
                raise FormulaError("the formula must be real and finite.")
            for name, symbol in self.symbols.items():
                if symbol not in formula.free_symbols | also_used:
                    hint = self._as_product(free[0])
                    raise FormulaError(f"{name!r} is declared, but the formula does not depend on it.{hint}")
        return formula

    def _as_product(self, node: Name) -> str:
        """A hint, if the name is a parameter with a letter or another parameter run into it, as in "ax"."""
        word, known = spelled(node.name), [spelled(name) for name in self.symbols]
        for first in known:
            rest = word.removeprefix(first)
            if rest != word and (rest in known or rest in ("x", "t", "u", "s", "z", "y", "n")):
                return f" {node.name!r} is read as one name: for a product, write {first}*{rest}."
        return ""


def _is_infinite_or_complex(formula: sp.Basic) -> bool:
    """A limit of a sum or an integral may be infinite, and so may a bound in a condition."""
    if isinstance(formula, sp.Sum | sp.Integral):
        return _is_infinite_or_complex(formula.function)
    if formula.is_Relational:
        return False
    return formula in (sp.I, sp.oo, -sp.oo) or any(map(_is_infinite_or_complex, formula.args))


def _read_baseline(name: str, table: TomlTable) -> Baseline:
    forms = ("survival", "cdf", "cumhazard", "pdf", "hazard", "quantile")
    part = _PartTable(name, table, forms, ("support", "defective"))
    with table.formula("support", "(0, inf)") as text:
        support = read_interval(text, Builder(part.symbols))
        if support.whole:
            raise FormulaError("a baseline is continuous, so its support is an interval.")
    if not isinstance(defective := table.values.get("defective", False), bool):
        raise table.error("this must be true or false, without quotes.", "defective")
    if defective and part.form == "quantile":
        raise table.error("a quantile function leaves no mass at infinity. Give another form.", "defective")
    variable, fields = support.symbol("_x"), part.fields
    in_support = frozenset(support.lower.free_symbols | support.upper.free_symbols)
    formula = part.formula(U if part.form == "quantile" else variable, in_support)
    with table.formula(part.form):
        match part.form:
            case "cumhazard":
                formula = sp.exp(-formula)
            case "hazard":
                formula = sp.exp(-integral_from_start(formula, variable, support))
            case "pdf":
                fields["tail"], formula = tail_of_density(formula, variable, support, defective)
            case "quantile":
                level = sp.Symbol("_p", positive=True)
                fields["quantile"] = formula
                formula = Root(level, formula.xreplace({U: level}) - variable, 0, 1)
    return Baseline(formula=formula, variable=variable, support=support, defective=defective, **fields)


def _read_compounder(name: str, table: TomlTable) -> Compounder:
    part = _PartTable(name, table, ("pgf", "pmf", "proportional_to"))
    count = sp.Symbol("_count", integer=True, nonnegative=True)
    written = part.formula(U if part.form == "pgf" else count)
    with table.formula(part.form):
        if part.form == "pgf":
            return Compounder(formula=without_mass_at_zero(written), written=written, **part.fields)
        weights = written.xreplace({count: COUNT})
        pgf, mass = sum_pmf(
            weights, [each.symbol for each in part.fields["constants"] if each.interval.whole]
        )
    at_zero = written.subs(count, 0)
    without_limits = at_zero.replace(
        lambda each: isinstance(each, sp.Integral | sp.Sum), lambda each: each.function
    )
    at_zero = sp.S.Zero if without_limits.has(sp.nan, sp.zoo, sp.oo) else at_zero
    return Compounder(formula=pgf, written=pgf, pmf=weights / mass, mass=mass, at_zero=at_zero, **part.fields)


def _read_transform(name: str, table: TomlTable) -> Transform:
    part = _PartTable(name, table, ("cdf", "survival"))
    return Transform(formula=part.formula(U), **part.fields)


def _read_model(name: str, table: TomlTable) -> NamedModel:
    table.allow_only(("of", "set", *_SHARED_KEYS))
    table.text("of")
    return NamedModel(name, table)


_READERS: dict[str, Callable[[str, TomlTable], Part | NamedModel]] = {
    "baseline": _read_baseline,
    "compounder": _read_compounder,
    "transform": _read_transform,
    "model": _read_model,
}
