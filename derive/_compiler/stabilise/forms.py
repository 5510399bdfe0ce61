"""Forms: formulas written as products of factors that float64 can evaluate, and take the log of.

A form is a SymPy product of a number, symbols, and rational powers of the factors below, whose arguments
are forms again. It is stable if no factor is a sum whose terms may cancel. SymPy does nothing with these
classes but cancel equal factors. `plain` gives back the ordinary expression.
"""

from collections.abc import Callable, Iterable
from functools import cache

import sympy as sp

from derive._model.parts import U


class Factor(sp.Expr):
    """A function in a form: positive unless `sign` says otherwise; at most about 1 if `bounded`."""

    is_commutative = True
    is_number = False
    bounded = False
    # The ordinary function of the factor's arguments.
    function: Callable[..., sp.Expr]

    def __new__(cls, *arguments: sp.Expr) -> "Factor":
        return sp.Expr.__new__(cls, *map(sp.S, arguments))

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return f"{type(self).__name__}({printer.stringify(self.args, ', ')})"

    def plain(self) -> sp.Expr:
        return self.function(*map(plain, self.args))

    def sign(self) -> int:
        return 1

    def expansion(self) -> tuple[sp.Expr, sp.Expr] | None:
        """For a factor that can vanish: its leading term there, and the rest, which stays moderate."""
        return None


class Distance(Factor):
    """The distance from a symbol to an end of its interval, such as 1 - theta. Its argument is plain."""

    def plain(self) -> sp.Expr:
        return self.args[0]


# The complement of the tail U that comes into a map.
V = Distance(1 - U)


class Sum(Factor):
    function = sp.Add


class PositiveSum(Sum):
    """A sum of positive terms."""


class MixedSum(Sum):
    """A sum that changes sign, such as x - location."""

    def sign(self) -> int:
        return 0


class CancellingSum(Sum):
    """A sum that is positive wherever it was sampled, but whose terms may cancel."""


class TailIntegral(Factor):
    """A form that may cancel, given with the size of its derivative and the end (-1 or 1) where it is 0."""

    function = staticmethod(lambda form, *_: form)


class Exp(Factor):
    """exp(t), with t free of a rational coefficient: that goes into the power."""

    function = sp.exp


class Log(Factor):
    """log(w), where w lies on both sides of 1."""

    function = sp.log

    def sign(self) -> int:
        return 0


class Log1p(Factor):
    """log(1 + z), given z and the form of 1 + z."""

    def plain(self) -> sp.Expr:
        whole = plain(self.args[1])
        return -sp.log(1 / whole) if sp.fraction(whole)[0] == 1 else sp.log(whole)

    def expansion(self) -> tuple[sp.Expr, sp.Expr]:
        if sign(self.args[0]) == 0 and is_stable(self.args[1]):
            return self.args[0], Log1pRatio(self)
        return self.args[0], 1 / (self.args[1] * ErlangRatio(1, self))

    def sign(self) -> int:
        return sign(self.args[0])


class Log1pRatio(Factor):
    """log(1 + z)/z, given the Log1p factor of a z that passes through 0."""

    def plain(self) -> sp.Expr:
        return plain(self.args[0]) / plain(self.args[0].args[0])


class ErlangCdf(Factor):
    """The gamma cdf of whole shape n at y > 0: 1 - exp(-y) (1 + y + ... + y^(n-1)/(n-1)!)."""

    bounded = True
    function = staticmethod(lambda n, y: 1 - sp.exp(-y) * taylor(n, y))

    def expansion(self) -> tuple[sp.Expr, sp.Expr]:
        order, y = self.args
        return y**order / sp.factorial(order), ErlangRatio(order, y)


class ErlangRatio(Factor):
    """ErlangCdf(n, y) over its leading term y^n/n!. It is 1 at y = 0, and positive for every real y."""

    function = staticmethod(lambda n, y: ErlangCdf.function(n, y) * sp.factorial(n) / y**n)


class LaplaceTransform(Factor):
    """The integral of w(t) exp(-t y) over (0, 1), given y > 0 and the coefficients of a polynomial w > 0."""

    bounded = True
    function = staticmethod(
        lambda y, *weights: sum(c * ErlangRatio.function(n, y) / n for n, c in enumerate(weights, 1))
    )


class LinearAtZero(Factor):
    """A positive function f(z) that is about a constant times z near 0, for z > 0."""

    bounded = True

    def expansion(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[0], OverArgument(self)


class Sine(LinearAtZero):
    function = sp.sin


class Arcsine(LinearAtZero):
    function = sp.asin


class Arctangent(LinearAtZero):
    function = sp.atan


class Erf(LinearAtZero):
    function = sp.erf


class OverArgument(Factor):
    """f(z)/z, given the LinearAtZero factor f(z)."""

    def plain(self) -> sp.Expr:
        return plain(self.args[0]) / plain(self.args[0].args[0])


class OddRatio(Factor):
    """f(z)/z for an odd and rising f, given the call f(Z) and a z that passes through 0."""

    bounded = True
    Z = sp.Symbol("_z", real=True)

    def plain(self) -> sp.Expr:
        return (self.args[0] / self.Z).xreplace({self.Z: plain(self.args[1])})


class Arccotangent(Factor):
    """pi/2 - atan(z), for every real z."""

    bounded = True
    function = staticmethod(lambda z: sp.pi / 2 - sp.atan(z))


class Erfc(Factor):
    bounded = True
    function = sp.erfc

    def expansion(self) -> tuple[sp.Expr, sp.Expr] | None:
        (z,) = self.args
        return None if sign(z) == -1 else (exponential(-(z**2)), ScaledErfc(z))


class ScaledErfc(Factor):
    """erfc(z) exp(z^2)."""

    function = staticmethod(lambda z: sp.erfc(z) * sp.exp(z**2))


class TiltedErfc(Factor):
    """erfc(z) exp(t), given z, t and the form of t - z^2."""

    function = staticmethod(lambda z, t, _: sp.erfc(z) * sp.exp(t))


class HyperbolicGrowth(Factor):
    """z + sqrt(1 + z^2), which is exp(asinh(z)), for every real z."""

    function = staticmethod(lambda z: z + sp.sqrt(1 + z**2))


class ScaledBessel(Factor):
    """ScaledBessel(side, order, z): exp(-z) besseli(order, z) for side 1, exp(z) besselk for -1."""

    function = staticmethod(
        lambda side, order, z: (sp.besseli if side == 1 else sp.besselk)(order, z) * sp.exp(-side * z)
    )


class Lambert(Factor):
    """The principal branch of Lambert's W."""

    function = sp.LambertW

    def expansion(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[0], 1 / Exp(self)

    def sign(self) -> int:
        return sign(self.args[0])


class LambertRatio(Factor):
    """W(-c w exp(-c))/(-c), which is 1 at w = 1, given c, 1 - c, w and -log(w). c and w are in (0, 1)."""

    bounded = True
    function = staticmethod(lambda c, _, w, __: -sp.LambertW(-c * w * sp.exp(-c)) / c)


class LambertGap(Factor):
    """1 - LambertRatio."""

    bounded = True
    function = staticmethod(lambda *arguments: 1 - LambertRatio.function(*arguments))


class Gamma(Factor):
    function = sp.gamma


class Beta(Factor):
    function = sp.beta


class GammaKernel(Factor):
    """GammaKernel(a, y) = y^a exp(-y)/gamma(a)."""

    function = staticmethod(lambda a, y: y**a * sp.exp(-y) / sp.gamma(a))


class GammaLower(Factor):
    """The regularised lower incomplete gamma function of (a, y)."""

    bounded = True
    function = staticmethod(lambda a, y: sp.lowergamma(a, y, evaluate=False) / sp.gamma(a))


class GammaUpper(Factor):
    """The regularised upper incomplete gamma function of (a, y)."""

    bounded = True
    function = staticmethod(lambda a, y: sp.uppergamma(a, y, evaluate=False) / sp.gamma(a))

    def expansion(self) -> tuple[sp.Expr, sp.Expr]:
        return GammaKernel(*self.args), ScaledGammaUpper(*self.args)


class ScaledGammaUpper(Factor):
    """GammaUpper(a, y)/GammaKernel(a, y)."""

    function = staticmethod(lambda a, y: GammaUpper.function(a, y) / GammaKernel.function(a, y))


class StandardGammaKernel(Factor):
    """The density at w of log(G q^2)/q, for a gamma variable G of shape 1/q^2. It is the normal at q = 0."""

    function = staticmethod(lambda q, w: abs(q) * GammaKernel.function(q**-2, sp.exp(q * w) / q**2))


class StandardGammaTail(Factor):
    """The integral of StandardGammaKernel(q, w) from w to infinity."""

    bounded = True

    def plain(self) -> sp.Expr:
        q, w = map(plain, self.args)
        upper, lower = (each.function(q**-2, sp.exp(q * w) / q**2) for each in (GammaUpper, GammaLower))
        return sp.Piecewise((upper, q > 0), (lower, True))

    def expansion(self) -> tuple[sp.Expr, sp.Expr]:
        return standard_gamma_kernel(*self.args), StandardGammaRatio(*self.args)


class StandardGammaRatio(Factor):
    """StandardGammaTail(q, w)/StandardGammaKernel(q, w)."""

    def plain(self) -> sp.Expr:
        return StandardGammaTail(*self.args).plain() / StandardGammaKernel(*self.args).plain()


def standard_gamma_kernel(q: sp.Expr, w: sp.Expr) -> sp.Expr:
    """One factor for (q, w) and (-q, -w), so that the two can cancel."""
    return StandardGammaKernel(-q, -w) if factors(q)[0].is_negative else StandardGammaKernel(q, w)


class BetaTail(Factor):
    """The regularised incomplete beta function of (a, b) at w, given a, b, w and 1 - w."""

    bounded = True
    function = staticmethod(lambda a, b, w, _: sp.betainc_regularized(a, b, 0, w))


class OtherFunction(Factor):
    """A function that no rule knows, given as its plain call and the forms of its arguments."""

    def plain(self) -> sp.Expr:
        return self.args[0]

    def sign(self) -> int:
        return 0


def taylor(order: int, y: sp.Expr) -> sp.Expr:
    """The first `order` terms of the series of exp(y)."""
    return sp.Add(*(y**power / sp.factorial(power) for power in range(order)))


@cache
def plain(form: sp.Expr) -> sp.Expr:
    number, powers = factors(form)
    return number * sp.Mul(*(_plain_power(base, power) for base, power in powers.items()))


def _plain_power(base: sp.Expr, power: sp.Rational) -> sp.Expr:
    if isinstance(base, Exp):
        return sp.exp(power * plain(base.args[0]))
    return (base.plain() if isinstance(base, Factor) else base) ** power


def factors(form: sp.Expr) -> tuple[sp.Expr, dict[sp.Expr, sp.Rational]]:
    """The form's number, and the power of each of its other factors, in a fixed order."""
    number, powers = sp.S.One, {}
    for factor in sp.Mul.make_args(form):
        if factor.is_number:
            number *= factor
        else:
            base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
            powers[base] = power
    return number, powers


def product(powers: dict[sp.Expr, sp.Rational]) -> sp.Expr:
    return sp.Mul(*(base**power for base, power in powers.items()))


def raised(form: sp.Expr, exponent: sp.Rational) -> sp.Expr:
    """A rational power of a form, which must not be negative if the power is fractional."""
    number, powers = factors(form)
    if exponent.is_Integer:
        return number**exponent * product({base: power * exponent for base, power in powers.items()})
    signed = {base: power for base, power in powers.items() if sign(base) != 1}
    rest = product({base: power * exponent for base, power in powers.items() if base not in signed})
    unsigned = PositiveSum(sp.sign(number) * product(signed)) if signed else sp.S.One
    return abs(number) ** exponent * rest * unsigned**exponent


@cache
def sign(form: sp.Expr) -> int:
    """1 or -1 if the form has that sign throughout, and otherwise 0."""
    number, powers = factors(form)
    result = int(sp.sign(number.evalf(30)))
    for base, power in powers.items():
        if not power.is_even:
            is_form = isinstance(base, Factor)
            result *= base.sign() if is_form else bool(base.is_positive) - bool(base.is_negative)
    return result


def is_stable(form: sp.Expr) -> bool:
    """Whether no factor is a sum that may cancel."""
    return not any(isinstance(base, MixedSum | CancellingSum | TailIntegral) for base in factors(form)[1])


def summed(addends: Iterable[sp.Expr]) -> sp.Expr:
    """The form of a sum of forms, with their common factors taken out."""
    terms = sp.Add.make_args(sp.Add(*(part for addend in addends for part in terms_of(addend))))
    if len(terms) == 1:
        return terms[0]
    common = common_factor(terms)
    terms = sorted((term / common for term in terms), key=sp.default_sort_key)
    signs = {sign(term) for term in terms}
    lead = -1 if factors(terms[-1])[0].evalf(30) < 0 else 1
    if signs in ({1}, {-1}):
        lead = signs.pop()
        return lead * common * PositiveSum(*(lead * term for term in terms))
    return lead * common * MixedSum(*(lead * term for term in terms))


def terms_of(form: sp.Expr) -> list[sp.Expr]:
    """The terms of a form that is a number times a sum; of any other form, itself."""
    number, rest = form.as_coeff_Mul()
    return [number * term for term in rest.args] if isinstance(rest, PositiveSum | MixedSum) else [form]


def common_factor(terms: Iterable[sp.Expr]) -> sp.Expr:
    first, *others = (factors(term)[1] for term in terms)
    common = {}
    for base, power in first.items():
        powers = [power, *(other.get(base, sp.S.Zero) for other in others)]
        if all(each * power > 0 for each in powers):
            common[base] = min(powers, key=abs)
    return product(common)


def exponential(exponent: sp.Expr) -> sp.Expr:
    """The form of exp(exponent), with one factor for each term."""
    result = sp.S.One
    for term in terms_of(exponent):
        number, rest = term.as_coeff_Mul()
        if term.is_number:
            result *= sp.exp(term)
        elif isinstance(rest, Log | Log1p):
            result *= raised(rest.args[-1], number)
        else:
            result *= Exp(rest) ** number
    return result


def split_exponent(form: sp.Expr) -> tuple[list[sp.Expr], sp.Expr]:
    """The terms t and the rest r, with form = exp(sum of t) r."""
    number, powers = factors(form)
    terms = [power * base.args[0] for base, power in powers.items() if isinstance(base, Exp)]
    others = {base: power for base, power in powers.items() if not isinstance(base, Exp)}
    return terms, number * product(others)


def erlang_cdf(order: int, y: sp.Expr) -> sp.Expr:
    """The form of ErlangCdf(order, y), for y of any sign."""
    if sign(y) == 1:
        return ErlangCdf(order, y)
    if order == 1 and sign(y) == -1:
        return -exponential(-y) * ErlangCdf(1, -y)
    if order == 1 and factors(y)[0].is_negative:
        # One factor for y and -y, so that the two can cancel.
        return -exponential(-y) * expanded(ErlangCdf(1, -y))
    return expanded(ErlangCdf(order, y))


def exponential_remainder(order: int, y: sp.Expr) -> sp.Expr:
    """The form of exp(y) less the first `order` terms of its series. For y < 0 it has no large exponent."""
    if sign(y) != -1:
        return exponential(y) * erlang_cdf(order, y)
    weights = ((-1) ** power * sp.binomial(order - 1, power) for power in range(order))
    return y**order / sp.factorial(order - 1) * LaplaceTransform(-y, *weights)


def expanded(base: sp.Expr) -> sp.Expr:
    """A factor as its leading term times the rest, if it has an expansion."""
    return sp.Mul(*(isinstance(base, Factor) and base.expansion() or [base]))


def is_exponential_cdf(form: sp.Expr) -> bool:
    """Whether the form is 1 - exp(-y), whose log has a primitive that is exact at both ends."""
    return isinstance(form, ErlangCdf) and form.args[0] == 1
