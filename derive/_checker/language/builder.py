"""Build the SymPy expression of one side of a claim: names, helpers and quantities. `forms` has the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import sympy as sp

from derive._checker.language.functions import CLAIM_FUNCTIONS, CONSTANTS
from derive._checker.language.helpers import Helper, Helpers, form_of, helper_for, used_by
from derive._checker.language.instances import ModelInstance
from derive._common.errors import did_you_mean
from derive._common.greek import spelled
from derive._mathematics.multiprecision import nodes
from derive._mathematics.multiprecision.algebra import differentiate
from derive._mathematics.properties.quantities import SHAPES, SIGNATURES, Place, Quantities
from derive._model.formula import Builder
from derive._model.parts import Interval, SymbolicModel
from derive._model.syntax import Call, FormulaError, Name, Tree
from derive._model.writing import PRIME

_SYNONYMS = {
    "survival": "sf",
    "ppf": "quantile",
    "entropy": "shannon",
    "raw_moment": "moment",
    "fisher_information": "fisher",
    "mrl": "mean_residual_life",
}
_OF_THE_BASELINE = {"G": "cdf", "Gbar": "sf", "g": "pdf", "H": "cumhazard", "h": "hazard", "Ginv": "quantile"}
_OF_THE_SERIES = {"c": Place.PROBABILITY, "a": Place.COUNT, "cinv": Place.POSITIVE}

Form = Callable[["ClaimBuilder", Call], sp.Expr]


@dataclass(frozen=True)
class SampleLayout:
    """The kinds of row that a likelihood has, and the further variables that each row carries."""

    kinds: tuple[str, ...] = ()
    columns: Mapping[str, sp.Symbol] = field(default_factory=dict)

    @staticmethod
    def size(kind: str) -> sp.Symbol:
        return sp.Symbol(f"n_{kind}", integer=True, positive=True)


@dataclass(frozen=True)
class Use:
    """An expression in the place of an argument. A `hint` is a weak sign, such as the limit of a sum.

    `interval` is the range of a place that has one of its own, such as another model's parameter.
    """

    argument: sp.Expr
    place: Place
    upper: sp.Expr | None = None
    hint: bool = False
    interval: Interval | None = None

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Use:
        upper = self.upper and self.upper.xreplace(values)
        return replace(self, argument=self.argument.xreplace(values), upper=upper)


class ClaimBuilder(Builder):
    """Turns a formula into SymPy. With `found`, an undeclared name is listed there as a free variable."""

    def __init__(
        self,
        instance: ModelInstance,
        names: Mapping[str, sp.Expr],
        helpers: Helpers,
        sample: SampleLayout,
        forms: Mapping[str, Form],
        models: Callable[[str], SymbolicModel],
        inside: frozenset[sp.Expr] = frozenset(),
        found: dict[str, Callable[[], None]] | None = None,
    ) -> None:
        super().__init__(CONSTANTS | dict(names), CLAIM_FUNCTIONS)
        self.instance = instance
        self.declared = {spelled(name) for name in names}
        self.helpers = helpers
        self.sample = sample
        self.forms = forms
        self.models = models
        self.inside = inside
        self.found = found
        self.uses: list[Use] = []
        self.interior_mode = False
        # What sums and integrals bind, which helpers see too; and the arguments of the helper under way.
        self.bound: dict[str, sp.Expr] = {}
        self.arguments: dict[str, sp.Expr] = {}
        self._taken = {str(value) for value in names.values()}
        self._open: list[Helper] = []
        self._recurrences: dict[str, nodes.Call] = {}

    def has_meaning(self, name: str) -> bool:
        return name in self.declared or name in self.bound or name in self.arguments or name in self.names

    def name(self, tree: Name) -> sp.Expr:
        name = spelled(tree.name)
        for scope in (self.arguments, self.bound):
            if name in scope:
                return scope[name]
        if name in self.helpers:
            if self.helpers[name] in self._open:
                raise FormulaError(f"{tree.name!r} is defined in terms of itself.", tree.offset)
            return self._expand(self.helpers[name])
        if name in self.names:
            return self.names[name]
        if self.found is None:
            raise self._undeclared(tree)
        self.found.setdefault(name, self._blame(self._undeclared(tree)))
        # Its range is not known yet, and asking whether it lies in the support would only cost time.
        self.inside |= {sp.Symbol(name, real=True)}
        return sp.Symbol(name, real=True)

    def _undeclared(self, tree: Name) -> FormulaError:
        if spelled(tree.name) + "(" in self.helpers or tree.name in SIGNATURES:
            return FormulaError(f"{tree.name!r} is a function: write {tree.name}(...).", tree.offset)
        hint = did_you_mean(tree.name, [*self.declared, *self.bound, *self.arguments, *self.helpers])
        advice = " Define it under `where`, or give its interval under `ranges`."
        return FormulaError(f"the name {tree.name!r} is not declared.{hint or advice}", tree.offset)

    def _blame(self, fault: FormulaError) -> Callable[[], None]:
        """A function that raises the fault later, at the place where it is now."""
        helper = self._open[-1] if self._open else None

        def blame() -> None:
            if helper is None:
                raise fault
            with helper.table.formula(helper.key):
                raise fault

        return blame

    def call(self, tree: Call) -> sp.Expr:
        helper = helper_for(tree, self.helpers)
        primes = len(tree.name) - len(tree.name.rstrip(PRIME))
        if primes and not (helper and helper.name.endswith(PRIME)):
            return self._derivative(tree, primes)
        if helper:
            return self._call_helper(helper, tree)
        name = _SYNONYMS.get(form_of(tree), form_of(tree))
        if name in self.forms:
            return self.forms[name](self, tree)
        if name in SIGNATURES:
            return self._quantity(self.quantities(tree), name, tree)
        if name in (*_OF_THE_BASELINE, "Hinv") and self.instance.model:
            return self._of_the_baseline(name, tree)
        if name in _OF_THE_SERIES and self.instance.any_series:
            (argument,) = self.arguments_of(tree, 1)
            self.uses.append(Use(argument, _OF_THE_SERIES[name], hint=True))
            return self.instance.function(name, argument)
        if name not in self.functions and not self.has_meaning(name) and name not in self.helpers:
            own = [key[:-1] for key in self.helpers if key[-1] == "("]
            known = [*SIGNATURES, *self.forms, *self.functions, *own]
            typed = tree.name
            advice = f' Define it under `where`, as "{typed}(x)", or write {typed}*(...) for a product.'
            hint = did_you_mean(name, known) or advice
            raise FormulaError(f"{typed!r} is not a known function.{hint}", tree.offset)
        return super().call(tree)

    # Scopes

    def fresh(self, name: str, **assumptions: bool) -> sp.Symbol:
        """A symbol that differs from all in use, so that no argument of a helper is captured."""
        label, repeat = name, 1
        while label in self._taken or label in (self.found or ()):
            label, repeat = f"{name}_{repeat}", repeat + 1
        return sp.Symbol(label, **assumptions)

    @contextmanager
    def binding(self, values: Mapping[str, sp.Expr], inside: bool = False) -> Iterator[None]:
        before = self.bound, self.arguments, self._taken, self.inside
        self.bound = self.bound | dict(values)
        self.arguments = {name: value for name, value in self.arguments.items() if name not in values}
        self._taken = self._taken | {value.name for value in values.values() if value.is_Symbol}
        self.inside = self.inside | set(values.values()) if inside else self.inside
        try:
            yield
        finally:
            self.bound, self.arguments, self._taken, self.inside = before

    # Helpers

    def _expand(self, helper: Helper) -> sp.Expr:
        self._open.append(helper)
        try:
            with helper.table.formula(helper.key):
                return self.build(helper.tree)
        finally:
            self._open.pop()

    def _apply(self, helper: Helper, values: list[sp.Expr], bound: Mapping[str, sp.Expr]) -> sp.Expr:
        before = self.arguments, self.bound
        self.arguments = dict(zip(helper.variables or (), values, strict=True))
        # An index that happens to share a parameter's name does not reach into a function.
        model = self.instance.model
        parameters = {spelled(each.name) for each in model.arguments} if model else set()
        self.bound = {name: each for name, each in bound.items() if name not in parameters or each.is_Dummy}
        try:
            return self._expand(helper)
        finally:
            self.arguments, self.bound = before

    def _call_helper(self, helper: Helper, tree: Call) -> sp.Expr:
        values = self.arguments_of(tree, len(helper.variables or ()))
        if helper.key in self._recurrences:
            return self._recurrences[helper.key](*values)
        if helper not in used_by(helper.tree, self.helpers).values():
            return self._apply(helper, values, self.bound)
        variables = [sp.Dummy(name, real=True) for name in helper.variables or ()]

        def define(itself: nodes.Call) -> sp.Expr:
            self._recurrences[helper.key] = itself
            return self._apply(helper, variables, {})

        return nodes.recurrence(helper.name, variables, define)(*values)

    def _derivative(self, tree: Call, order: int) -> sp.Expr:
        """f'(z), which is taken in the first argument."""
        if not tree.arguments:
            raise FormulaError("a prime means a derivative, so it needs an argument.", tree.offset)
        at = self.build(tree.arguments[0])
        variable = sp.Dummy("z", real=True, **({"positive": True} if at.is_positive else {}))
        plain = Call(tree.name.rstrip(PRIME), (Name(PRIME, tree.offset), *tree.arguments[1:]), tree.offset)
        first_use = len(self.uses)
        with self.binding({PRIME: variable}, inside=at in self.inside):
            slope = differentiate(self.build(plain), variable, order)
        self.carry_uses(first_use, {variable: at})
        return slope.xreplace({variable: at})

    def carry_uses(self, first: int, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        """Where a stand-in was used, what it stands for was."""
        self.uses[first:] = [use.substituted(values) for use in self.uses[first:]]

    # The model

    def quantities(self, tree: Call, of_baseline: bool = False) -> Quantities:
        quantities = self.instance.baseline_quantities if of_baseline else self.instance.quantities
        if quantities is None:
            raise FormulaError(f"{tree.name} belongs to a model, and this claim has no `model`.", tree.offset)
        quantities.inside = {quantities.x, *self.inside}
        return quantities

    def parameter(self, tree: Tree) -> sp.Symbol:
        name = spelled(tree.name) if isinstance(tree, Name) else None
        symbol = self.build(tree) if name is None or self.has_meaning(name) or name in self.helpers else None
        choices = self.instance.model.parameters if self.instance.model else ()
        if symbol not in [each.symbol for each in choices]:
            listed = ", ".join(each.name for each in choices)
            raise FormulaError(f"this must be one of the model's parameters: {listed}.", tree.offset)
        return symbol

    def _quantity(self, quantities: Quantities, name: str, tree: Call) -> sp.Expr:
        names, places = SIGNATURES[name]
        if len(tree.arguments) != len(places):
            raise FormulaError(f"this is written {tree.name}({', '.join(names)}).", tree.offset)
        values = [
            self.parameter(argument) if place is Place.PARAMETER else self.build(argument)
            for argument, place in zip(tree.arguments, places, strict=True)
        ]
        for value, place in zip(values, places, strict=True):
            if place is not Place.PARAMETER:
                self.uses.append(Use(value, place, values[-1] if place is Place.RANK else None))
        for key, value, place, argument in zip(names, values, places, tree.arguments, strict=True):
            is_bounded = place in (Place.PROBABILITY, Place.POSITIVE) and name != "pgf"
            if is_bounded and value.is_Rational and not place.admits(value):
                raise FormulaError(f"{key} must be {place.value}.", argument.offset)
        if name == "hazard_shape":
            self.names = {shape: sp.Integer(count) for shape, count in SHAPES.items()} | self.names
        quantities.inside = {quantities.x, *self.inside}
        try:
            return getattr(quantities, name)(*([self.interior_mode] if name == "mode" else values))
        except FormulaError as fault:
            raise FormulaError(fault.message, tree.offset) from None

    def _of_the_baseline(self, name: str, tree: Call) -> sp.Expr:
        quantities, unknown = self.quantities(tree, of_baseline=True), self.instance.any_baseline
        if name != "Hinv" and (name != "Ginv" or unknown is None):
            return self._quantity(quantities, _OF_THE_BASELINE[name], tree)
        (value,) = self.arguments_of(tree, 1)
        place = Place.PROBABILITY if name == "Ginv" else Place.POSITIVE
        self.uses.append(Use(value, place, hint=name == "Hinv"))
        if unknown is None:
            return quantities.quantile(1 - sp.exp(-value))
        if self.instance.by_hazard:
            cumhazard = value if name == "Hinv" else -sp.log(1 - value)
            time = self.instance.function("Hinv", cumhazard, unknown.args[1])
        else:
            probability = value if name == "Ginv" else 1 - sp.exp(-value)
            time = self.instance.function("Ginv", probability, unknown.args[1])
        self.inside |= {time}
        return time
