"""Cancel a vanishing factor that hides inside functions, as theta does in expm1(theta u)/expm1(theta).

The value of such a ratio is accurate as it stands. Its derivatives are not: the log of each side has a
second derivative of 1/theta^2, and the two cancel.
"""

from collections.abc import Callable
from functools import cache

import sympy as sp

from derive._stable import forms


@cache
def orders(form: sp.Expr) -> dict[sp.Expr, sp.Rational]:
    """For each factor p, the k with form ~ p^k as p goes to 0."""
    total: dict[sp.Expr, sp.Rational] = {}
    for base, power in forms.factors(form)[1].items():
        for small, order in _orders_of_power(base, power).items():
            total[small] = total.get(small, 0) + order
    return {small: order for small, order in total.items() if order}


def _orders_of_power(base: sp.Expr, power: sp.Rational) -> dict[sp.Expr, sp.Rational]:
    if isinstance(base, forms.Exp):
        return {1 / base: -power} if forms.sign(base.args[0]) == 1 else {base: power}
    inner: dict[sp.Expr, sp.Rational] = {base: 1}
    if isinstance(base, forms.Rise):
        inner = {small: base.args[0] * order for small, order in orders(base.args[1]).items()}
    elif isinstance(base, forms.Log1p | forms.Lambert | forms.Vanishing):
        inner = orders(base.args[0])
    elif isinstance(base, forms.Total | forms.Difference):
        inner = {
            small: min(orders(term).get(small, 0) for term in base.args) for small in orders(base.args[0])
        }
    elif isinstance(base, forms.Area):
        direct, slope = map(orders, base.args[:2])
        inner = {
            small: order
            for small, order in slope.items()
            if direct.get(small) == order and _is_a_parameter(small)
        }
    elif isinstance(base, forms.Erfc) and forms.sign(base.args[0]) != -1:
        inner = orders(forms.exponential(-(base.args[0] ** 2)))
    elif isinstance(base, forms.GammaUpper):
        inner = {forms.GammaKernel(*base.args): 1}
    return {small: power * order for small, order in inner.items() if order > 0}


def _is_a_parameter(small: sp.Expr) -> bool:
    """The variables of parts, and no parameters, have names that start with an underscore."""
    return not any(symbol.name.startswith("_") for symbol in small.free_symbols)


def _opened(base: sp.Expr, small: sp.Expr, vanishes: Callable[[sp.Expr], bool]) -> sp.Expr:
    """The same factor, as its leading behaviour times a function that tends to a constant."""
    match base:
        case forms.Rise() | forms.Log1p():
            return base.opened()
        case forms.Lambert(args=(z,)):
            return z / forms.Exp(base)
        case forms.Vanishing(args=(z,)):
            return z * forms.OverArgument(base)
        case forms.Total() | forms.Difference():
            common = forms.raised(small, sp.S(orders(base)[small]))
            return common * base.func(*(balanced(term / common, vanishes) for term in base.args))
        case forms.Area(args=(direct, slope, end)):
            common = forms.raised(small, sp.S(orders(base)[small]))
            return common * forms.Area(direct / common, slope / common, end)
        case forms.Erfc(args=(z,)):
            return forms.exponential(-(z**2)) * forms.ScaledErfc(z)
        case forms.GammaUpper():
            return forms.GammaKernel(*base.args) * forms.ScaledGammaUpper(*base.args)
    return base


def balanced(form: sp.Expr, vanishes: Callable[[sp.Expr], bool]) -> sp.Expr:
    """Open the factors that hide a small factor which others divide out again."""
    powers = forms.factors(form)[1]
    each = {base: _orders_of_power(base, power) for base, power in powers.items()}
    for small in dict.fromkeys(small for found in each.values() for small in found):
        holders = [base for base in powers if small in each[base]]
        if vanishes(small) and len({bool(each[base][small] > 0) for base in holders}) == 2:
            opened = form
            for base in holders:
                opened *= forms.raised(_opened(base, small, vanishes) / base, powers[base])
            if opened != form:
                return balanced(opened, vanishes)
    return form


def balanced_throughout(form: sp.Expr, vanishes: Callable[[sp.Expr], bool]) -> sp.Expr:
    number, powers = forms.factors(balanced(form, vanishes))
    for base, power in powers.items():
        if isinstance(base, forms.Factor) and not isinstance(base, forms.Gap | forms.Applied):
            base = base.func(*(balanced_throughout(argument, vanishes) for argument in base.args))
        number *= base**power
    return number
