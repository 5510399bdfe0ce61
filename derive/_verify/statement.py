"""State a claim in SymPy: its two sides, its free variables with their ranges, and its conditions."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal

import sympy as sp

from derive._errors import InputError
from derive._properties.numeric.nodes import Peak
from derive._properties.quantities import SHAPES, Place
from derive._spec.formula import Builder, spelled
from derive._spec.intervals import read_interval
from derive._spec.parts import Interval
from derive._spec.syntax import Comparison, FormulaError, Tree, plain
from derive._verify.claims import Claim
from derive._verify.clock import OutOfTime, within
from derive._verify.language.builder import ClaimBuilder, Sample, Use
from derive._verify.language.forms import FORMS, LIKELIHOODS, condition
from derive._verify.language.helpers import TOTALS, Helpers, calls_in, open_names, refuse_huge
from derive._verify.language.source import read
from derive._verify.language.worlds import World, worlds_of

_PRINTED_NUMBER = re.compile(
    r"([-+]?(?:\d+\.\d*|\.\d+|[1-9]\d{2,}|\d+(?=[eE])))(?:[eE]([-+]?\d+)|\*10(?:\^|\*\*)\(?([-+]?\d+)\)?)?"
)
_LEAST_SECONDS = 20
_WHOLE = Interval(sp.S.One, sp.oo, has_lower=True, whole=True)
_RANGES = {
    Place.PROBABILITY: Interval(sp.S.Zero, sp.S.One),
    Place.POWER: _WHOLE,
    Place.COUNT: _WHOLE,
    Place.RANK: _WHOLE,
    Place.TILT: Interval(-sp.oo, sp.oo),
    Place.POSITIVE: Interval(sp.S.Zero, sp.oo),
}


@dataclass(frozen=True)
class Variable:
    """`place` is set where the range is the natural one, whose scale the model gives."""

    symbol: sp.Symbol
    interval: Interval
    place: Place | None = None


@dataclass(frozen=True)
class Sides:
    """For an equation, these are its two sides with the `solution` put in."""

    quantity: sp.Expr
    formula: sp.Expr
    solution: sp.Expr | None = None


def printed_number(text: str) -> Decimal | None:
    """The formula as a decimal with the digits that it is printed to, if it is nothing else.

    Whole numbers below 100, such as the 1 to which a density integrates, are exact.
    """
    match = _PRINTED_NUMBER.fullmatch(re.sub(r"\s", "", plain(text)))
    return Decimal(f"{match[1]}e{match[2] or match[3] or 0}") if match else None


def state(claim: Claim, seconds: float) -> "Statement | None":
    """The claim's statement, or None if SymPy does not build it in time."""
    try:
        return within(max(seconds, _LEAST_SECONDS), lambda: Statement(claim))
    except OutOfTime:
        return None
    except InputError:
        raise
    except RecursionError:
        raise claim.table.error("with its helpers written out, this claim is nested too deeply.") from None
    except (TypeError, ValueError, ArithmeticError, NotImplementedError, AttributeError) as error:
        raise claim.table.error(f"SymPy cannot build this claim: {' '.join(str(error).split())}") from None


class Statement:
    """Raises InputError, with the label and the place, for whatever is malformed in the claim."""

    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        arguments = claim.model.arguments if claim.model else ()
        self.names: dict[str, sp.Expr] = {spelled(each.name): each.symbol for each in arguments}
        self.variables = {each.symbol: Variable(each.symbol, each.interval) for each in arguments}
        # A value for a parameter holds on both sides, under `where` as under `at`.
        self._settings = {
            key: value for key, value in {**claim.helpers, **claim.at}.items() if key in self.names
        }
        calls = set().union(
            *(calls_in(read(text), self._helpers(claim.helpers)) for text in (claim.quantity, claim.formula))
        )
        for key in ("quantity", "formula"):
            with claim.table.formula(key) as text:
                refuse_huge(read(text), claim.helpers)
        self.general, self.worlds = worlds_of(claim.model, bool(calls & {"H", "h", "Hinv"}))
        self.columns = self._read_ranges("each")
        self.sample = self._read_sample(calls)
        self.inside: frozenset[sp.Expr] = frozenset()
        self.unknown = ""
        self.conditions: list[sp.Basic] = []
        self.fixed: dict[sp.Symbol, sp.Expr] = {}
        self._declare()
        self._read_conditions()
        self._quantities: dict[World, sp.Expr] = {}
        if claim.correction is not None:
            self.sides(self.general, claim.corrected(), "correction")

    def sides(self, world: World, claim: Claim | None = None, key: str = "formula") -> Sides:
        """`claim` is this one with another formula, if it is given. `key` is where that formula stands."""
        claim = claim or self.claim
        if world not in self._quantities:
            self._quantities[world] = self._quantity(self._builder(world, claim.quantity_helpers))
        quantity, builder = self._quantities[world], self._builder(world, claim.helpers)
        with self._blaming(key, claim.formula):
            return self._sides(builder, quantity, read(claim.formula))

    def _sides(self, builder: ClaimBuilder, quantity: sp.Expr, tree: Tree) -> Sides:
        if not (isinstance(tree, Comparison) and self.unknown):
            return Sides(quantity, builder.build(tree))
        with builder.binding({self.unknown: quantity}, inside=isinstance(quantity, Peak)):
            left, right = map(builder.build, tree.operands)
        return Sides(right, left, quantity)

    def _quantity(self, builder: ClaimBuilder) -> sp.Expr:
        builder.interior_mode = bool(self.unknown)
        with self.claim.table.formula("quantity") as text:
            return builder.build(read(text))

    @contextmanager
    def _blaming(self, key: str, text: str) -> Iterator[None]:
        table = self.claim.table
        with replace(table, values=table.values | {key: text}).formula(key):
            yield

    def _helpers(self, own: Helpers) -> Helpers:
        return {key: helper for key, helper in {**own, **self.claim.at}.items() if key not in self._settings}

    def _builder(
        self, world: World, helpers: Helpers, found: dict[str, Callable[[], None]] | None = None
    ) -> ClaimBuilder:
        return ClaimBuilder(world, self.names, self._helpers(helpers), self.sample, FORMS, self.inside, found)

    def _read_ranges(self, section: str) -> dict[str, Variable]:
        table = self.claim.table.table(section)
        found: dict[str, Variable] = {}
        for key in table.values:
            name = spelled(plain(key))
            if not name.isidentifier() or name.startswith("_"):
                raise table.error(f"{key!r} is not a name.", key)
            with table.formula(key) as text:
                interval = read_interval(text, Builder(self.names | {n: v.symbol for n, v in found.items()}))
            found[name] = Variable(self.names.get(name) or _symbol(name, interval), interval)
        return found

    def _read_sample(self, calls: set[str]) -> Sample:
        if not calls & {*TOTALS, *LIKELIHOODS}:
            return Sample()
        kinds = ("exact", *self.claim.censored)
        sizes = {f"n_{kind}": Sample.size(kind) for kind in kinds}
        self.names = {"n": sp.Add(*sizes.values()), **sizes} | self.names
        return Sample(kinds, {name: column.symbol for name, column in self.columns.items()})

    def _declare(self) -> None:
        """Find the free variables, by building both sides once with a stand-in for each open name."""
        claim = self.claim
        for name, variable in self._read_ranges("ranges").items():
            if variable.symbol in self.variables:
                self.conditions += _within(variable.symbol, self.variables[variable.symbol].interval)
            self.names[name], self.variables[variable.symbol] = variable.symbol, variable
        in_quantity: dict[str, Callable[[], None]] = {}
        first = self._builder(self.general, claim.quantity_helpers, in_quantity)
        self._quantity(first)
        self.names = {name: value for name, value in first.names.items() if name in SHAPES} | self.names
        self._find_unknown(set(in_quantity))
        in_formula: dict[str, Callable[[], None]] = {}
        second = self._builder(self.general, claim.helpers, in_formula)
        with self._blaming("formula", claim.formula):
            self._sides(second, sp.Dummy(real=True), read(claim.formula))
        replaced = {spelled(old.name): value for old, value in (claim.model.settings if claim.model else ())}
        uses = first.uses + [
            use
            for use in second.uses
            if not use.hint or {str(each) for each in use.argument.free_symbols} <= set(in_quantity)
        ]
        stand_ins = {}
        for name, blame in (in_quantity | in_formula | in_quantity).items():
            stand_in = sp.Symbol(name, real=True)
            if use := _telling_use(stand_in, uses):
                interval = self._range(use.place)
                stand_ins[stand_in] = self.names[name] = _symbol(name, interval)
                self.variables[self.names[name]] = Variable(
                    self.names[name],
                    interval,
                    use.place if use.argument == stand_in or use.place is Place.TILT else None,
                )
            elif name in replaced:
                self.names[name] = replaced[name]
            else:
                key = "quantity" if name in in_quantity else "formula"
                with self._blaming(key, getattr(claim, key)):
                    blame()
        for use in uses:
            self._restrict(
                replace(
                    use,
                    argument=use.argument.xreplace(stand_ins),
                    upper=use.upper and use.upper.xreplace(stand_ins),
                ),
                use in first.uses,
            )

    def _range(self, place: Place) -> Interval:
        if place is not Place.TIME:
            return _RANGES[place]
        return self.claim.model.support if self.claim.model else _RANGES[Place.POSITIVE]

    def _restrict(self, use: Use, in_quantity: bool) -> None:
        """Keep to the points at which the quantity's arguments are in their ranges."""
        free = use.argument.free_symbols
        if use.hint or not free or not free <= set(self.variables):
            return
        own = self.variables.get(use.argument)
        is_an_end = self.claim.model and use.argument in self.claim.model.support.ends
        if is_an_end or not (in_quantity or (own and own.place is use.place)):
            return
        if use.place in (Place.TIME, Place.PROBABILITY, Place.POSITIVE):
            self.conditions += _within(use.argument, self._range(use.place))
            self.inside |= {use.argument} if use.place is Place.TIME else set()
        if use.upper is not None and use.upper.free_symbols <= set(self.variables):
            self.conditions.append(use.argument <= use.upper)
            if own and own.place is Place.RANK:
                self.variables[own.symbol] = replace(
                    own, interval=replace(_WHOLE, upper=use.upper, has_upper=True)
                )

    def _find_unknown(self, in_quantity: set[str]) -> None:
        tree = read(self.claim.formula)
        if not isinstance(tree, Comparison):
            return
        builder = self._builder(self.general, self.claim.helpers)
        names = [
            name
            for name in open_names(tree, builder.helpers)
            if not builder.has_meaning(name) and name not in in_quantity
        ]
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
                self._fix(self.names[name], builder.build(helper.tree))
        for text in self.claim.given:
            with self._blaming("given", text):
                for test in sp.And.make_args(condition(builder, read(text))):
                    self._assume(test)

    def _assume(self, test: sp.Basic) -> None:
        if test is sp.false:
            raise FormulaError("this condition never holds.")
        for side in (test, test.reversed) if isinstance(test, sp.Rel) else ():
            variable = self.variables.get(side.lhs)
            if variable and isinstance(side, sp.Eq) and not side.rhs.has(side.lhs):
                self._fix(side.lhs, side.rhs)
                return
            if (
                variable
                and side.rhs.is_number
                and not variable.interval.whole
                and side.rel_op in ("<", "<=", ">", ">=")
            ):
                self.variables[side.lhs] = _narrowed(variable, side)
        if isinstance(test, sp.Eq):
            raise FormulaError("an equality must have a parameter or a variable alone on one side.")
        self.conditions.append(test)

    def _fix(self, symbol: sp.Symbol, value: sp.Expr) -> None:
        value = value.xreplace(self.fixed)
        if value.has(symbol) or symbol in self.fixed:
            raise FormulaError(f"{symbol} is given a value twice, or in terms of itself.")
        variable = self.variables.pop(symbol)
        tests = _within(value, variable.interval)
        if sp.false in tests or (variable.interval.whole and value.is_integer is False):
            raise FormulaError(f"{symbol} = {value} is outside its interval {variable.interval}.")
        self.conditions += tests
        self.fixed = {other: old.xreplace({symbol: value}) for other, old in self.fixed.items()} | {
            symbol: value
        }


def _symbol(name: str, interval: Interval) -> sp.Symbol:
    if not interval.whole:
        return interval.symbol(name)
    signs = {"positive": True} if interval.lower > 0 else {"nonnegative": True} if interval.lower == 0 else {}
    return sp.Symbol(name, integer=True, **signs)


def _within(value: sp.Expr, interval: Interval) -> list[sp.Basic]:
    above = value >= interval.lower if interval.has_lower else value > interval.lower
    below = value <= interval.upper if interval.has_upper else value < interval.upper
    return [test for test, end in zip((above, below), interval.ends, strict=True) if not end.is_infinite]


def _telling_use(symbol: sp.Symbol, uses: list[Use]) -> Use | None:
    """The use that says most about a variable's range: as a whole argument before as a part of one."""
    mentions = [
        use
        for use in uses
        if use.argument == symbol or (not use.hint and symbol in use.argument.free_symbols)
    ]
    return min(mentions, key=lambda use: (use.hint, use.argument != symbol), default=None)


def _narrowed(variable: Variable, bound: sp.Rel) -> Variable:
    """Points are then drawn within the bound, not drawn and thrown away."""
    lower, upper = variable.interval.ends
    if ">" in bound.rel_op and (bound.rhs - lower).is_extended_positive:
        return replace(variable, interval=replace(variable.interval, lower=bound.rhs, has_lower=False))
    if "<" in bound.rel_op and (upper - bound.rhs).is_extended_positive:
        return replace(variable, interval=replace(variable.interval, upper=bound.rhs, has_upper=False))
    return variable
