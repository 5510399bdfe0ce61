"""State a claim in SymPy: its two sides, and the domain on which they are to agree."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal

import sympy as sp

from derive._checker.assertions import Assertion, Inequalities, Shape, Sides, shape_assertion
from derive._checker.claims import Claim
from derive._checker.domain import ClaimDomain, Variable, symbol_in
from derive._checker.language.builder import ClaimBuilder, SampleLayout, Use
from derive._checker.language.forms import FORMS, LIKELIHOODS, inequalities
from derive._checker.language.helpers import TOTALS, Helpers, calls_in, open_names, refuse_huge
from derive._checker.language.instances import ModelInstance, instances_of
from derive._checker.language.source import read
from derive._common.greek import spelled
from derive._mathematics.multiprecision.nodes import Mode, Stretches
from derive._mathematics.properties.quantities import SHAPES, Place, stretches_of
from derive._model.formula import Builder
from derive._model.intervals import read_interval
from derive._model.syntax import FormulaError, Relation, Tree, plain, walk

_FORMULA_KEYS = {"formula": ("quantity", "formula"), "statement": ("statement",), "shape": ("quantity",)}
_PRINTED_NUMBER = re.compile(
    r"([-+]?(?:\d+\.\d*|\.\d+|[1-9]\d{2,}|\d+(?=[eE])))(?:[eE]([-+]?\d+)|\*10(?:\^|\*\*)\(?([-+]?\d+)\)?)?"
)


def printed_number(text: str) -> Decimal | None:
    """The formula as a decimal with the digits that it is printed to, if it is nothing else.

    Whole numbers below 100, such as the 1 to which a density integrates, are exact.
    """
    match = _PRINTED_NUMBER.fullmatch(re.sub(r"\s", "", plain(text)))
    return Decimal(f"{match[1]}e{match[2] or match[3] or 0}") if match else None


class Statement:
    """A claim in SymPy, with its domain. Raises InputError, with label and place, if it is malformed."""

    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        arguments = claim.model.arguments if claim.model else ()
        self.names: dict[str, sp.Expr] = {spelled(each.name): each.symbol for each in arguments}
        self.domain = ClaimDomain(claim.model)
        # A value for a parameter holds on both sides, under `where` as under `at`.
        definitions = {**claim.helpers, **claim.at}
        self._settings = {key: value for key, value in definitions.items() if key in self.names}
        calls: set[str] = set()
        for key in _FORMULA_KEYS[claim.kind]:
            with self._blaming(key, claim.quantity if key == "quantity" else claim.formula) as text:
                refuse_huge(read(text), claim.helpers)
                calls |= calls_in(read(text), self._helpers(claim.helpers))
        self.general, self.instances = instances_of(claim.model, bool(calls & {"H", "h", "Hinv"}))
        self.columns = self._read_ranges("each")
        self.sample = self._read_sample(calls)
        self.unknown = ""
        self._declare()
        self._read_conditions()
        self._quantities: dict[ModelInstance, sp.Expr] = {}
        if claim.kind == "shape":
            self.assertion(self.general)
        if claim.correction is not None:
            corrected = claim.corrected()
            self.restated(corrected).assertion(self.general, corrected, "correction")

    def restated(self, claim: Claim) -> "Statement":
        """The statement whose domain is that of a corrected claim."""
        if (claim.given, claim.at) == (self.claim.given, self.claim.at):
            return self
        return Statement(replace(self.claim, given=claim.given, at=claim.at, correction=None))

    def assertion(
        self, instance: ModelInstance, claim: Claim | None = None, key: str | None = None
    ) -> Assertion:
        """`claim` is this one with another formula, if it is given. `key` is where that formula stands."""
        claim = claim or self.claim
        if claim.kind == "statement":
            with self._blaming(key or claim.kind, claim.formula):
                parts = inequalities(self._builder(instance, claim.helpers), read(claim.formula))
                return Inequalities(tuple(parts))
        if claim.kind == "shape":
            quantity, stretches = self._quantity_in(instance), stretches_of(claim.formula)
            with self._blaming("shape", claim.formula):
                return shape_assertion(quantity, self._shape_variable(), stretches, self.domain, instance)
        sides = self.sides(instance, claim, key or claim.kind)
        if isinstance(sides.quantity, Stretches) and sides.solution is None:
            return Shape(sides.quantity, sides.formula, instance.cdf_in(sides.quantity.args[0]))
        return replace(sides, printed=printed_number(claim.formula))

    def sides(self, instance: ModelInstance, claim: Claim | None = None, key: str = "formula") -> Sides:
        claim = claim or self.claim
        quantity, builder = self._quantity_in(instance), self._builder(instance, claim.helpers)
        with self._blaming(key, claim.formula):
            return self._sides(builder, quantity, read(claim.formula))

    def _quantity_in(self, instance: ModelInstance) -> sp.Expr:
        if instance not in self._quantities:
            self._quantities[instance] = self._quantity(self._builder(instance, self.claim.quantity_helpers))
        return self._quantities[instance]

    def _shape_variable(self) -> Variable:
        variables, model = self.domain.variables, self.claim.model
        if self.claim.over:
            if self.names.get(self.claim.over) not in variables:
                free = ", ".join(map(str, variables))
                raise self.claim.table.error(
                    f"this must be one of the claim's free variables: {free}.", "over"
                )
            return variables[self.names[self.claim.over]]
        parameters = {each.symbol for each in model.arguments} if model else set()
        own = [variable for symbol, variable in variables.items() if symbol not in parameters]
        times = [variable for variable in own if variable.place is Place.TIME]
        for candidates in (own, times, [variable for variable in own if not variable.interval.whole]):
            if len(candidates) == 1:
                return candidates[0]
        raise FormulaError('say in which variable the quantity has this shape, as in over = "x".')

    def _sides(self, builder: ClaimBuilder, quantity: sp.Expr, tree: Tree) -> Sides:
        if not (isinstance(tree, Relation) and self.unknown):
            return Sides(quantity, builder.build(tree))
        with builder.binding({self.unknown: quantity}, inside=isinstance(quantity, Mode)):
            left, right = map(builder.build, tree.operands)
        return Sides(right, left, quantity)

    def _quantity(self, builder: ClaimBuilder) -> sp.Expr:
        builder.interior_mode = bool(self.unknown)
        if self.claim.kind == "statement":
            with self._blaming("statement", self.claim.formula) as text:
                return sp.Tuple(*(left for left, _, _ in inequalities(builder, read(text))))
        with self.claim.table.formula("quantity") as text:
            return builder.build(read(text))

    @contextmanager
    def _blaming(self, key: str, text: str) -> Iterator[str]:
        table = self.claim.table
        with replace(table, values=table.values | {key: text}).formula(key):
            yield text

    def _helpers(self, own: Helpers) -> Helpers:
        return {key: helper for key, helper in {**own, **self.claim.at}.items() if key not in self._settings}

    def _builder(
        self, instance: ModelInstance, helpers: Helpers, found: dict[str, Callable[[], None]] | None = None
    ) -> ClaimBuilder:
        helpers, models, inside = self._helpers(helpers), self.claim.models, self.domain.inside
        return ClaimBuilder(instance, self.names, helpers, self.sample, FORMS, models, inside, found)

    def _read_ranges(self, section: str) -> dict[str, Variable]:
        table = self.claim.table.table(section)
        found: dict[str, Variable] = {}
        for key in table.values:
            name = spelled(plain(key))
            if not name.isidentifier() or name.startswith("_"):
                raise table.error(f"{key!r} is not a name.", key)
            with table.formula(key) as text:
                interval = read_interval(text, Builder(self.names | {n: v.symbol for n, v in found.items()}))
            found[name] = Variable(self.names.get(name) or symbol_in(name, interval), interval)
        return found

    def _read_sample(self, calls: set[str]) -> SampleLayout:
        if not calls & {*TOTALS, *LIKELIHOODS}:
            return SampleLayout()
        kinds = ("exact", *self.claim.censored)
        sizes = {f"n_{kind}": SampleLayout.size(kind) for kind in kinds}
        self.names = {"n": sp.Add(*sizes.values()), **sizes} | self.names
        return SampleLayout(kinds, {name: column.symbol for name, column in self.columns.items()})

    def _declare(self) -> None:
        """Find the free variables, by building both sides once with a stand-in for each open name."""
        claim = self.claim
        for name, variable in self._read_ranges("ranges").items():
            self.names[name] = variable.symbol
            self.domain.declare(variable)
        in_quantity: dict[str, Callable[[], None]] = {}
        first = self._builder(self.general, claim.quantity_helpers, in_quantity)
        self._quantity(first)
        self.names = {name: value for name, value in first.names.items() if name in SHAPES} | self.names
        in_formula: dict[str, Callable[[], None]] = {}
        second = self._builder(self.general, claim.helpers, in_formula)
        if claim.kind == "formula":
            self._find_unknown(set(in_quantity))
            with self._blaming("formula", claim.formula):
                self._sides(second, sp.Dummy(real=True), read(claim.formula))

        # A name that the quantity lacks is more likely a slip than a variable, unless it is a whole argument.
        strangers = {sp.Symbol(name, real=True) for name in in_formula.keys() - in_quantity.keys()}
        uses = list(first.uses)
        for use in second.uses:
            if (use.argument.is_Symbol and not use.hint) or not use.argument.free_symbols & strangers:
                uses.append(use)
        found = self._infer(_FORMULA_KEYS[claim.kind][0], in_quantity, uses)
        found = found | self._infer("formula", in_formula, uses)
        for use in uses:
            self.domain.restrict(use.substituted(found), use in first.uses)

    def _infer(
        self, key: str, open_: dict[str, Callable[[], None]], uses: list[Use]
    ) -> dict[sp.Symbol, sp.Symbol]:
        """Give each open name of one side a meaning, or raise its error. Returns the new variables."""
        model, found = self.claim.model, {}
        replaced = {spelled(old.name): value for old, value in (model.settings if model else ())}
        for name in [name for name in open_ if name not in self.names]:
            stand_in = sp.Symbol(name, real=True)
            if (symbol := self.domain.infer(stand_in, uses)) is not None:
                found[stand_in] = self.names[name] = symbol
            elif name in replaced:
                self.names[name] = replaced[name]
            else:
                with self._blaming(key, self.claim.quantity if key == "quantity" else self.claim.formula):
                    open_[name]()
        return found

    def _find_unknown(self, in_quantity: set[str]) -> None:
        tree = read(self.claim.formula)
        if not isinstance(tree, Relation):
            return
        builder = self._builder(self.general, self.claim.helpers)
        undeclared = [name for name in open_names(tree, builder.helpers) if not builder.has_meaning(name)]
        names = [name for name in undeclared if name not in in_quantity]
        if tree.operators != ("==",) or len(names) != 1:
            found = f" This one has {len(names)}: {', '.join(names)}." if len(names) > 1 else ""
            with self._blaming("formula", self.claim.formula):
                raise FormulaError(
                    "give the right-hand side alone, or an equation in one undeclared name, which the "
                    f"quantity is to solve.{found}"
                )
        self.unknown = names[0]

    def _read_conditions(self) -> None:
        builder = self._builder(self.general, self.claim.quantity_helpers)
        for name, helper in self._settings.items():
            with helper.table.formula(helper.key):
                self.domain.fix(self.names[name], builder.build(helper.tree))
        ranges = {symbol: variable.interval for symbol, variable in self.domain.variables.items()}
        for text in self.claim.given:
            with self._blaming("given", text):
                # By the text, since SymPy drops a bound that it knows to hold, such as shape > 0.
                relations = [each for each in walk(read(text)) if isinstance(each, Relation)]
                bounds = [each for each in relations if "==" not in each.operators]
                open_ = (name for each in bounds for name in open_names(each, builder.helpers))
                named = list(map(self.names.get, open_))
                # Prose may state the rest of a condition of existence somewhere else.
                if not self.claim.is_transcribed:
                    self.domain.bounded |= {symbol: ranges[symbol] for symbol in named if symbol in ranges}
                for test in sp.And.make_args(builder.condition(read(text))):
                    self.domain.assume(test)
