"""The forms of special functions, with their ranges and complements."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from derive._compiler.stabilise import binders, forms, numerical
from derive._compiler.unsupported import Unsupported
from derive._mathematics.reference.representations import REPRESENTED

if TYPE_CHECKING:
    from derive._compiler.stabilise.rewriter import Rewriter


def elementary(expression: sp.Expr) -> sp.Expr:
    """Write the functions that have no forms of their own in terms of those that do."""
    for function, definition in _DEFINITIONS.items():
        expression = expression.replace(function, definition)
    # The derivative of abs(z) sign(z) has sign(z)^2, which would be 0 at the kink.
    signs = [each for each in expression.atoms(sp.Pow) if isinstance(each.base, sp.sign) and each.exp.is_even]
    return expression.xreplace(dict.fromkeys(signs, sp.S.One))


_DEFINITIONS: dict[type, Callable[..., sp.Expr]] = {
    sp.DiracDelta: lambda z: sp.S.Zero,
    sp.sinh: lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
    sp.cosh: lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    sp.tanh: lambda z: (1 - sp.exp(-2 * z)) / (1 + sp.exp(-2 * z)),
    sp.atanh: lambda z: sp.log((1 + z) / (1 - z)) / 2,
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.cot: lambda z: sp.cos(z) / sp.sin(z),
    sp.acos: lambda z: sp.pi / 2 - sp.asin(z),
    sp.factorial: lambda n: sp.gamma(n + 1),
    sp.binomial: lambda n, k: sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1)),
    sp.RisingFactorial: lambda a, n: sp.gamma(a + n) / sp.gamma(a),
    sp.loggamma: lambda z: sp.log(sp.gamma(z)),
    sp.betainc: lambda a, b, *ends: sp.beta(a, b) * sp.betainc_regularized(a, b, *ends),
}


def function_form(call: sp.Expr, rewriter: Rewriter) -> sp.Expr:
    if isinstance(call, sp.asinh | sp.atan | sp.erf) and _has_a_signed_scale(
        z := rewriter.form(call.args[0]), rewriter
    ):
        return z * forms.OddRatio(call.func(forms.OddRatio.Z), z)
    rule = _RULES.get(type(call))
    form = rule(rewriter, *call.args) if rule else None
    if form is None and not all(isinstance(each, sp.Expr) for each in call.args):
        place = "inside a sum or an integral" if isinstance(call, sp.Piecewise) else "at these arguments"
        raise Unsupported(f"a module cannot evaluate {type(call).__name__} {place}")
    return forms.OtherFunction(call, *map(rewriter.form, call.args)) if form is None else form


def _has_a_signed_scale(z: sp.Expr, rewriter: Rewriter) -> bool:
    """Whether z is a form of one sign, times a parameter that makes the formula 0/0 as it passes 0."""
    signed = [base for base, power in forms.factors(z)[1].items() if not forms.sign(base**power)]
    return len(signed) == 1 and signed[0] in rewriter.singular


def _erf(rewriter: Rewriter, z: sp.Expr) -> sp.Expr:
    form = rewriter.form(z)
    side = forms.sign(form)
    return side * forms.Erf(side * form) if side else forms.MixedSum(1, -forms.Erfc(form))


def _erfc(rewriter: Rewriter, z: sp.Expr) -> sp.Expr:
    form = rewriter.form(z)
    return forms.PositiveSum(1, forms.Erf(-form)) if forms.sign(form) == -1 else forms.Erfc(form)


def _atan(rewriter: Rewriter, z: sp.Expr) -> sp.Expr:
    form = rewriter.form(z)
    side = forms.sign(form)
    return (
        side * forms.Arctangent(side * form) if side else forms.MixedSum(sp.pi / 2, -forms.Arccotangent(form))
    )


def _asin(rewriter: Rewriter, z: sp.Expr) -> sp.Expr | None:
    form = rewriter.form(z)
    return forms.Arcsine(form) if forms.sign(form) == 1 else None


def _sin(rewriter: Rewriter, z: sp.Expr) -> sp.Expr | None:
    if not rewriter.is_positive(z):
        return None
    if rewriter.is_positive(sp.pi / 2 - z):
        return forms.Sine(rewriter.form(z))
    if rewriter.is_positive(sp.pi - z):
        return 2 * forms.Sine(rewriter.form(z) / 2) * forms.Sine(rewriter.form(sp.pi - z) / 2)
    return None


def _cos(rewriter: Rewriter, z: sp.Expr) -> sp.Expr | None:
    if not rewriter.is_positive(z):
        return None
    if rewriter.is_positive(sp.pi / 2 - z):
        return forms.Sine(rewriter.form(sp.pi / 2 - z))
    if rewriter.is_positive(sp.pi - z):
        return forms.MixedSum(1, -2 * forms.Sine(rewriter.form(z) / 2) ** 2)
    return None


def _incomplete_beta(
    rewriter: Rewriter, a: sp.Expr, b: sp.Expr, lower: sp.Expr, upper: sp.Expr
) -> sp.Expr | None:
    if lower == 0:
        return forms.BetaTail(*map(rewriter.form, (a, b, upper, 1 - upper)))
    return forms.BetaTail(*map(rewriter.form, (b, a, 1 - lower, lower))) if upper == 1 else None


def _upper_gamma(rewriter: Rewriter, a: sp.Expr, y: sp.Expr) -> sp.Expr | None:
    if not rewriter.is_positive(a):
        rest = _represented(sp.expint, rewriter, 1 - a, y)
        return None if rest is None else rewriter.form(y**a) * rest
    return rewriter.form(sp.gamma(a)) * forms.GammaUpper(rewriter.form(a), rewriter.form(y))


def _lower_gamma(rewriter: Rewriter, a: sp.Expr, y: sp.Expr) -> sp.Expr:
    return rewriter.form(sp.gamma(a)) * forms.GammaLower(rewriter.form(a), rewriter.form(y))


def _lambert(rewriter: Rewriter, z: sp.Expr) -> sp.Expr:
    """A negative argument can near the branch point, so it is measured from one whose W is known."""
    form = rewriter.form(z)
    if forms.sign(form) == -1:
        exponents = [-term for each in z.atoms(sp.exp) for term in sp.Add.make_args(each.args[0].expand())]
        fixed = [each for each in exponents if not each.has(rewriter.domain.variable)]
        for c in sorted(fixed, key=sp.default_sort_key):
            w = sp.powsimp(-z * sp.exp(c) / c)
            if all(rewriter.domain.signs(each) == {1} for each in (c, 1 - c, 1 - w)):
                return -rewriter.form(c) * forms.LambertRatio(*map(rewriter.form, (c, 1 - c, w, -sp.log(w))))
    return forms.Lambert(form)


def _gamma(rewriter: Rewriter, a: sp.Expr) -> sp.Expr | None:
    """Whole shifts become factors, so that gamma(a + 1) and gamma(a) share one atom."""
    shift, rest = a.as_coeff_Add()
    if shift.is_Integer and 0 < shift <= 4 and not rest.has(numerical.TERM) and rewriter.is_positive(rest):
        return rewriter.form(sp.rf(rest, shift) * sp.gamma(rest))
    return forms.Gamma(rewriter.form(a)) if rewriter.is_positive(a) else None


def _represented(function: type, rewriter: Rewriter, *arguments: sp.Expr) -> sp.Expr | None:
    """A function that stood under a sum or an integral when the others became one."""
    found = REPRESENTED[function](rewriter.domain, *arguments)
    return None if found is None else rewriter.form(found)


def _bessel(function: type, rewriter: Rewriter, order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    side = 1 if function == sp.besseli else -1
    if not (order.is_number and (side == -1 or order > -1) and rewriter.is_positive(z)):
        return _represented(function, rewriter, order, z)
    return forms.exponential(side * rewriter.form(z)) * forms.ScaledBessel(side, order, rewriter.form(z))


_RULES: dict[type, Callable[..., sp.Expr | None]] = {
    **binders.RULES,
    **{each: partial(_represented, each) for each in REPRESENTED},
    **{each: partial(_bessel, each) for each in (sp.besseli, sp.besselk)},
    sp.erf: _erf,
    sp.erfc: _erfc,
    sp.atan: _atan,
    sp.asin: _asin,
    sp.sin: _sin,
    sp.cos: _cos,
    sp.gamma: _gamma,
    sp.beta: lambda rewriter, *ab: forms.Beta(*sorted(map(rewriter.form, ab), key=sp.default_sort_key)),
    sp.LambertW: lambda rewriter, z, *branch: None if branch else _lambert(rewriter, z),
    sp.uppergamma: _upper_gamma,
    sp.lowergamma: _lower_gamma,
    sp.betainc_regularized: _incomplete_beta,
}


def range_of(factor: sp.Expr, rewriter: Rewriter) -> tuple[sp.Expr, sp.Expr, sp.Expr | None]:
    """The ends between which a factor lies, and the form of its distance to the upper one, if known."""
    zero, one = sp.S.Zero, sp.S.One
    match factor:
        case forms.Erf(args=(z,)):
            return zero, one, forms.Erfc(z)
        case forms.Erfc(args=(z,)):
            return (zero, one, forms.Erf(z)) if forms.sign(z) == 1 else (zero, 2 * one, forms.Erfc(-z))
        case numerical.Complementary(args=(own, other)):
            return zero, one, numerical.Complementary(other, own)
        case numerical.Level(args=(root, side, *equal)):
            return zero, one, numerical.Level(root, -side, *equal)
        case forms.GammaLower():
            return zero, one, forms.GammaUpper(*factor.args)
        case forms.GammaUpper():
            return zero, one, forms.GammaLower(*factor.args)
        case forms.LambertRatio():
            return zero, one, forms.LambertGap(*factor.args)
        case forms.LambertGap():
            return zero, one, forms.LambertRatio(*factor.args)
        case forms.BetaTail(args=(a, b, w, rest)):
            return zero, one, forms.BetaTail(b, a, rest, w)
        case forms.Arctangent(args=(z,)):
            return zero, sp.pi / 2, forms.Arctangent(1 / z)
        case forms.Arccotangent(args=(z,)):
            return zero, sp.pi, forms.Arccotangent(-z)
        case forms.Arcsine(args=(z,)):
            half_gap = rewriter.form(1 - forms.plain(z)) / 2
            return zero, sp.pi / 2, 2 * forms.Arcsine(forms.raised(half_gap, sp.S.Half))
        case forms.Sine(args=(z,)):
            return zero, one, 2 * forms.Sine(rewriter.form(sp.pi / 2 - forms.plain(z)) / 2) ** 2
    side = forms.sign(factor)
    return (zero if side == 1 else -sp.oo), (zero if side == -1 else sp.oo), None
