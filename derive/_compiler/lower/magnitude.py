"""How small and how large a form can get, which decides whether it must be computed as a log."""

from collections.abc import Collection
from copy import copy
from functools import cache
from math import inf
from typing import NamedTuple

import sympy as sp

from derive._compiler.stabilise import forms, numerical
from derive._compiler.stabilise.forms import V
from derive._model.parts import SymbolicModel, U


class Magnitude(NamedTuple):
    """How small (`down`) and large (`up`) a form can get: 0, moderate; 1, any float64; inf, out of range."""

    down: float
    up: float


MODERATE = Magnitude(0, 0)
UNDERFLOWS = Magnitude(inf, 0)

# The other factors are computed as logs, and their values from those.
HAVE_VALUES = (
    sp.Symbol,
    forms.Distance,
    forms.Sum,
    forms.Log,
    forms.Log1p,
    forms.Log1pRatio,
    forms.ErlangCdf,
    forms.Lambert,
    forms.OtherFunction,
    numerical.Smaller,
    numerical.Complementary,
)


class Magnitudes:
    """The ranges of magnitude of one part's forms, for moderate parameters and any data."""

    def __init__(self, variable: sp.Symbol, model: SymbolicModel, tails: Collection[sp.Expr]) -> None:
        self.variable = variable
        self.of, self._of_factor = cache(self._of_form), cache(self._of_base)
        self.support = model.support
        self.constants = {each.symbol for each in model.constants}
        real = (each for each in model.arguments if not each.interval.whole)
        self.closed = [each.symbol for each in real if each.interval.has_lower or each.interval.has_upper]
        self.logged_sums = {each.args[1] for tail in tails for each in tail.atoms(forms.Log1p)}
        # If z stands in a tail's exp(-z), then z overflows only where the log of that tail does too.
        terms = (term for tail in tails for term in forms.split_exponent(tail)[0])
        exponents = [term for term in terms if forms.sign(term) == -1]
        powers = (each for term in exponents for each in self._only_varying(term).items())
        self.in_range = {(base, sp.sign(power)) for base, power in powers}

    def of_a_map(self) -> "Magnitudes":
        """For forms in U, with the same parameters."""
        found = copy(self)
        found.variable = U
        return found

    def _only_varying(self, form: sp.Expr) -> dict[sp.Expr, sp.Rational]:
        varying = {base: power for base, power in forms.factors(form)[1].items() if base.has(self.variable)}
        return varying if len(varying) == 1 else {}

    def _of_form(self, form: sp.Expr) -> Magnitude:
        each = [self.of_power(base, power) for base, power in forms.factors(form)[1].items()]
        return Magnitude(sum(reach.down for reach in each), sum(reach.up for reach in each))

    def of_power(self, base: sp.Expr, power: sp.Rational) -> Magnitude:
        down, up = self._of_factor(base)[:: 1 if power > 0 else -1]
        if (base, sp.sign(power)) in self.in_range:
            up = min(up, 1)
        return Magnitude(down * float(abs(power)), up * float(abs(power)))

    def _of_base(self, base: sp.Expr) -> Magnitude:
        lower, upper = self.support.ends
        match base:
            case _ if base in (U, V, numerical.FRACTION, forms.Distance(1 - numerical.FRACTION)):
                return UNDERFLOWS
            case _ if base in (numerical.TERM, numerical.POSITIVE):
                return Magnitude(inf, inf)
            case sp.Symbol() | forms.Distance() if not base.has(self.variable):
                return MODERATE
            case sp.Symbol():
                return Magnitude(not (lower.is_positive or upper.is_negative), not (upper - lower).is_finite)
            case forms.Distance():
                return Magnitude(0, not (upper - lower).is_finite)
            case forms.Sum():
                terms = [self.of(term) for term in base.args]
                return Magnitude(min(term.down for term in terms), max(term.up for term in terms))
            case forms.Exp(args=(exponent,)):
                side = forms.sign(exponent)
                return Magnitude(0 if side == 1 else inf, 0 if side == -1 else inf)
            case forms.Log(args=(whole,)):
                return Magnitude(0, max(self.of(whole)) > 1 and whole.has(forms.Exp))
            case forms.Log1p(args=(z, _)):
                return Magnitude(self.of(z).down, self.of(z).up == inf)
            case forms.Log1pRatio(args=(log,)):
                return Magnitude(self.of(log.args[0]).up, 0)
            case forms.ErlangCdf(args=(order, y)):
                return Magnitude(int(order) * self.of(y).down, 0)
            case forms.ErlangRatio(args=(order, y)) if forms.sign(y) == 1:
                return Magnitude(int(order) * self.of(y).up, 0)
            case forms.LinearAtZero(args=(z,)) | forms.Lambert(args=(z,)):
                return Magnitude(self.of(z).down, 0)
            case forms.OverArgument(args=(function,)):
                return Magnitude(self.of(function.args[0]).up, 0)
            case forms.LaplaceTransform(args=(y, *weights)):
                return Magnitude(len(weights) * self.of(y).up, 0)
            case forms.HyperbolicGrowth(args=(z,)):
                return Magnitude(self.of(z).up, self.of(z).up)
            case forms.Arccotangent():
                return Magnitude(1, 0)
            case forms.TailIntegral(args=(direct, _, _)):
                return Magnitude(inf, self.of(direct).up)
            case forms.OtherFunction() | numerical.Smaller():
                return MODERATE
        return Magnitude(inf, 0 if base.bounded else inf)
