"""The records that every later stage reads: parameters, parts and models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

import sympy as sp

Tail = Literal["cdf", "survival"]
OTHER_TAIL: dict[Tail, Tail] = {"cdf": "survival", "survival": "cdf"}

# No user's name starts with an underscore, so these cannot clash with a parameter.
U = sp.Symbol("_u", positive=True)
COUNT = sp.Symbol("_n", integer=True, positive=True)


@dataclass(frozen=True)
class Interval:
    """An interval of the real line, or the whole numbers in it."""

    lower: sp.Expr
    upper: sp.Expr
    has_lower: bool = False
    has_upper: bool = False
    whole: bool = False

    def __str__(self) -> str:
        lower, upper = (str(end).replace("oo", "inf") if end.is_infinite else str(end) for end in self.ends)
        if self.whole:
            return f"{{{lower}, {self.lower + 1}, ...{f', {upper}' if self.has_upper else ''}}}"
        return f"{'[' if self.has_lower else '('}{lower}, {upper}{']' if self.has_upper else ')'}"

    def __contains__(self, value: float) -> bool:
        lower, upper = map(float, self.ends)
        above = value >= lower if self.has_lower else value > lower
        below = value <= upper if self.has_upper else value < upper
        return bool(above and below and (not self.whole or value == int(value)))

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self.lower, self.upper

    def symbol(self, name: str) -> sp.Symbol:
        """A symbol that knows the sign that it has inside the interval."""
        if self.lower.is_extended_nonnegative:
            return sp.Symbol(name, positive=True)
        if self.upper.is_extended_nonpositive:
            return sp.Symbol(name, negative=True)
        return sp.Symbol(name, real=True)


@dataclass(frozen=True)
class Parameter:
    name: str
    interval: Interval

    @property
    def symbol(self) -> sp.Symbol:
        return self.interval.symbol(self.name)


@dataclass(frozen=True, kw_only=True)
class Part:
    """A baseline or a map. `formula` gives the tail `tail`, and `place` says where a user defined it.

    `given_as` is the key that the spec used, such as "pdf". `source` is where the part was published, and
    `r_names` says what the R packages call it.
    """

    name: str
    formula: sp.Expr
    tail: Tail
    parameters: tuple[Parameter, ...] = ()
    constants: tuple[Parameter, ...] = ()
    description: str = ""
    place: str = ""
    given_as: str = ""
    source: str = ""
    r_names: str = ""

    @property
    def domain(self) -> tuple[sp.Symbol, Interval]:
        """The formula's variable, and where it lives."""
        return U, Interval(sp.S.Zero, sp.S.One)

    @property
    def falls(self) -> bool:
        """Whether the formula decreases in its variable, as a baseline's survival function does."""
        return isinstance(self, Baseline) and self.tail == "survival"

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        return replace(self, formula=self.formula.xreplace(values))


@dataclass(frozen=True, kw_only=True)
class Baseline(Part):
    """A lifetime distribution, with its formula in `variable`.

    If it is `defective`, its survival function may level off above 0. `quantile`, in U, is there if the spec
    gave it. One that was moved along x has the baseline that it was, `unmoved`, and the distance, `offset`.
    """

    variable: sp.Symbol
    support: Interval
    defective: bool = False
    quantile: sp.Expr | None = None
    unmoved: Baseline | None = None
    offset: sp.Expr = sp.S.Zero

    @property
    def domain(self) -> tuple[sp.Symbol, Interval]:
        return self.variable, self.support

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        lower, upper = (end.xreplace(values) for end in self.support.ends)
        support = replace(self.support, lower=lower, upper=upper)
        return replace(
            self,
            formula=self.formula.xreplace(values),
            support=support,
            quantile=None if self.quantile is None else self.quantile.xreplace(values),
            unmoved=self.unmoved and self.unmoved.substituted(values),
            offset=self.offset.xreplace(values),
        )


@dataclass(frozen=True, kw_only=True)
class Transform(Part):
    """A map of [0, 1] onto itself, with its formula in U, the same tail coming in."""


@dataclass(frozen=True, kw_only=True)
class Compounder(Transform):
    """The pgf of N given N >= 1. On the survival function it gives the minimum, on the cdf the maximum.

    `written` is the pgf before mass at zero was removed, and `pmf` (in COUNT, given N >= 1) is there
    if the spec gave one. As written, it gave N >= 1 the probability or the weight `mass`,
    and N = 0 the weight `at_zero`. `cure_source` is where its cure model was published, if elsewhere.
    """

    written: sp.Expr
    pmf: sp.Expr | None = None
    mass: sp.Expr = sp.S.One
    at_zero: sp.Expr = sp.S.Zero
    cure_source: str = ""

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        pmf = None if self.pmf is None else self.pmf.xreplace(values)
        formula, written, mass = (each.xreplace(values) for each in (self.formula, self.written, self.mass))
        at_zero = self.at_zero.xreplace(values)
        return replace(self, formula=formula, written=written, pmf=pmf, mass=mass, at_zero=at_zero)


@dataclass(frozen=True, kw_only=True)
class Cure(Compounder):
    """A count that may be 0, and then the unit never fails. It is the last part of its model.

    `written` is the pgf, `at_zero` is P(N = 0), and `pmf` is P(N = COUNT) with no condition. `formula` is the
    pgf for a minimum, and the pgf less `at_zero` for a maximum. `conditioned` is the count given N >= 1.
    """

    conditioned: Compounder

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        return replace(super().substituted(values), conditioned=self.conditioned.substituted(values))


@dataclass(frozen=True)
class SymbolicModel:
    """A baseline passed through maps. The parts' formulas are in the model's own parameters.

    A part's `parameters` keep the names that the plain chain of parts gives them, and `settings` holds
    the expression for each of those that a named model has replaced.
    """

    name: str
    baseline: Baseline
    maps: tuple[Transform, ...]
    parameters: tuple[Parameter, ...]
    constants: tuple[Parameter, ...]
    settings: tuple[tuple[Parameter, sp.Expr], ...] = ()
    description: str = ""
    place: str = ""

    @property
    def parts(self) -> tuple[Part, ...]:
        return (self.baseline, *self.maps)

    @property
    def cure(self) -> Cure | None:
        return self.maps[-1] if self.maps and isinstance(self.maps[-1], Cure) else None

    @property
    def defective(self) -> bool:
        """Whether some lifetimes may be infinite."""
        return self.baseline.defective or self.cure is not None

    @property
    def cure_fraction(self) -> sp.Expr | None:
        """P(N = 0) of a cure model, unless a defective baseline may add to it."""
        return self.cure.at_zero if self.cure and not self.baseline.defective else None

    @property
    def arguments(self) -> tuple[Parameter, ...]:
        """Parameters, then constants: the order in which generated functions take them."""
        return self.parameters + self.constants

    @property
    def names(self) -> frozenset[str]:
        return frozenset(argument.name for argument in self.arguments)

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> SymbolicModel:
        """With the values in its parts' formulas. Its lists of parameters are left as they are."""
        maps = tuple(step.substituted(values) for step in self.maps)
        return replace(self, baseline=self.baseline.substituted(values), maps=maps)

    def unmoved(self) -> SymbolicModel:
        """The model of the lifetime less its offset. It has the same parameters."""
        return replace(self, baseline=self.baseline.unmoved or self.baseline)

    def arguments_of(self, part: Part) -> tuple[Parameter, ...]:
        used = sp.Tuple(part.formula, *part.domain[1].ends).free_symbols
        if isinstance(part, Compounder):
            used |= part.written.free_symbols | part.mass.free_symbols | part.at_zero.free_symbols
        return tuple(argument for argument in self.arguments if argument.symbol in used)

    @property
    def variable(self) -> sp.Symbol:
        return self.baseline.variable

    @property
    def support(self) -> Interval:
        return self.baseline.support
