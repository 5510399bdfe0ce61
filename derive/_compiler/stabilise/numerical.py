"""Factors that a module finds by summing, integrating or solving, and the variables that they run over."""

import sympy as sp

from derive._compiler.stabilise.forms import Factor, plain
from derive._model.binders import LazyIntegral, LazySum, TwoSided
from derive._model.parts import Interval, Parameter

# Every sum runs from 0, and every integral with fixed limits over (0, inf) or (0, 1).
INDICES = (
    Parameter("_m", Interval(sp.S.Zero, sp.oo)),
    Parameter("_w", Interval(sp.S.Zero, sp.oo)),
    Parameter("_r", Interval(sp.S.Zero, sp.S.One)),
)
BOUND = TERM, POSITIVE, FRACTION = tuple(each.symbol for each in INDICES)


class Numerical(Factor):
    """A factor that takes many evaluations of a form for each row."""


class TermSum(Numerical):
    """TermSum(term, last): the sum of a positive form over TERM = 0, 1, ..., last."""

    def plain(self) -> sp.Expr:
        return LazySum(plain(self.args[0]), (TERM, 0, self.args[1]))


class FixedIntegral(Numerical):
    """FixedIntegral(integrand, index): the integral of a positive form over POSITIVE or FRACTION."""

    def plain(self) -> sp.Expr:
        integrand, index = self.args
        return LazyIntegral(plain(integrand), (index, 0, 1 if index == FRACTION else sp.oo))


class RunningIntegral(Numerical):
    """An integral from an end (-1 or 1) to the variable: as written, the form of its slope, the end."""

    def plain(self) -> sp.Expr:
        return self.args[0]


class Complementary(Numerical):
    """A probability, given as its own form and that of its complement."""

    bounded = True
    function = TwoSided


class OtherTail(Numerical):
    """OtherTail(own, rest): the probability 1 - rest, with a form of its own for where that cancels."""

    bounded = True
    function = staticmethod(lambda own, _: own)


class Level(Numerical):
    """The probability below (-1) or above (1) x, of a baseline that is given by its quantile function.

    Its arguments are the Root as written, the side, and two rising forms, in U and in x, that are equal.
    """

    bounded = True

    def plain(self) -> sp.Expr:
        return self.args[0] if self.args[1] == -1 else 1 - self.args[0]


class Rising(Factor):
    """Rising(c, m) = gamma(c + m)/gamma(c)."""

    function = staticmethod(lambda c, m: sp.gamma(c + m) / sp.gamma(c))


class RisingRatio(Factor):
    """RisingRatio(c, d, m) = Rising(c, m)/Rising(c + d, m), which for large m is a power of m."""

    function = staticmethod(lambda c, d, m: Rising.function(c, m) / Rising.function(c + d, m))


class Smaller(Factor):
    """Smaller(a, b, c, d): a if |a| + |b| is at most |c| + |d|, and otherwise c."""

    function = staticmethod(
        lambda a, b, c, d: sp.Piecewise((a, abs(a) + abs(b) <= abs(c) + abs(d)), (c, True))
    )

    def sign(self) -> int:
        return 0


class PoissonKernel(Factor):
    """y^m exp(-y)/gamma(n), given m, n, y/n, and two terms that add up to y/n - 1."""

    function = staticmethod(lambda m, n, z, *_: (n * z) ** m * sp.exp(-n * z) / sp.gamma(n))
