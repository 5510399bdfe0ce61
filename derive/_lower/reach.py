"""How small and how large a form can get, which decides whether it must be kept as a log."""

from collections.abc import Collection
from math import inf
from typing import NamedTuple

import sympy as sp

from derive._spec.parts import Model, U
from derive._stable import forms
from derive._stable.part import V


class Reach(NamedTuple):
    """0 is moderate, as parameters are; 1 is the whole range of float64, as for data; inf is beyond."""

    down: float
    up: float


MODERATE = Reach(0, 0)
UNDERFLOWS = Reach(inf, 0)

# The other factors are computed as logs, and their values from those.
HAVE_VALUES = (
    sp.Symbol,
    forms.Gap,
    forms.Sum,
    forms.Log,
    forms.Log1p,
    forms.Rise,
    forms.Lambert,
    forms.Applied,
)


class Reaches:
    def __init__(self, variable: sp.Symbol, model: Model, tails: Collection[sp.Expr]) -> None:
        self.variable = variable
        self.support = model.support
        self.constants = {each.symbol for each in model.constants}
        self.closed = [
            each.symbol
            for each in model.arguments
            if not each.interval.whole and (each.interval.has_lower or each.interval.has_upper)
        ]
        self.logged_sums = {each.args[1] for tail in tails for each in tail.atoms(forms.Log1p)}
        # If z stands in a tail's exp(-z), then z overflows only where the log of that tail does too.
        exponents = [
            term for tail in tails for term in forms.split_exponent(tail)[0] if forms.sign(term) == -1
        ]
        self.in_range = {
            (base, sp.sign(power)) for term in exponents for base, power in self._only_varying(term).items()
        }

    def _only_varying(self, form: sp.Expr) -> dict[sp.Expr, sp.Rational]:
        varying = {base: power for base, power in forms.factors(form)[1].items() if base.has(self.variable)}
        return varying if len(varying) == 1 else {}

    def of(self, form: sp.Expr) -> Reach:
        each = [self.of_power(base, power) for base, power in forms.factors(form)[1].items()]
        return Reach(sum(reach.down for reach in each), sum(reach.up for reach in each))

    def of_power(self, base: sp.Expr, power: sp.Rational) -> Reach:
        down, up = self._of_factor(base)[:: 1 if power > 0 else -1]
        if (base, sp.sign(power)) in self.in_range:
            up = min(up, 1)
        return Reach(down * float(abs(power)), up * float(abs(power)))

    def _of_factor(self, base: sp.Expr) -> Reach:
        lower, upper = self.support.ends
        match base:
            case _ if base in (U, V):
                return UNDERFLOWS
            case sp.Symbol() | forms.Gap() if not base.has(self.variable):
                return MODERATE
            case sp.Symbol():
                return Reach(not (lower.is_positive or upper.is_negative), not (upper - lower).is_finite)
            case forms.Gap():
                return Reach(0, not (upper - lower).is_finite)
            case forms.Sum():
                terms = [self.of(term) for term in base.args]
                return Reach(min(term.down for term in terms), max(term.up for term in terms))
            case forms.Exp(args=(exponent,)):
                side = forms.sign(exponent)
                return Reach(0 if side == 1 else inf, 0 if side == -1 else inf)
            case forms.Log(args=(whole,)):
                return Reach(0, max(self.of(whole)) > 1 and whole.has(forms.Exp))
            case forms.Log1p(args=(z, _)):
                return Reach(self.of(z).down, self.of(z).up == inf)
            case forms.Rise(args=(order, y)):
                return Reach(int(order) * self.of(y).down, 0)
            case forms.Decay(args=(order, y)) if forms.sign(y) == 1:
                return Reach(int(order) * self.of(y).up, 0)
            case forms.Vanishing(args=(z,)) | forms.Lambert(args=(z,)):
                return Reach(self.of(z).down, 0)
            case forms.OverArgument(args=(function,)):
                return Reach(self.of(function.args[0]).up, 0)
            case forms.Arccotangent():
                return Reach(1, 0)
            case forms.Area(args=(direct, _, _)):
                return Reach(inf, self.of(direct).up)
            case forms.Applied():
                return MODERATE
        return Reach(inf, 0 if base.bounded else inf)
