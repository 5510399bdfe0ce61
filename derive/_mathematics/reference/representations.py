"""Write hypergeometric, Bessel, polylogarithm and zeta functions as sums or integrals of positive terms.

Those have derivatives in every parameter, logs far beyond float64, and complements term by term.
The formulas are DLMF 8.19.3, 10.25.2, 10.32.10, 13.4.1, 15.6.1, 16.2.1, 25.11.1, 25.12.10 and 25.14.1.
"""

from collections.abc import Callable
from functools import partial

import sympy as sp

from derive._mathematics.reference.domain import Domain
from derive._model.binders import LazyIntegral, LazySum
from derive._model.parts import COUNT, U
from derive._model.pgf import is_elementary, is_whole, power_series

_K = sp.Symbol("_i", integer=True, nonnegative=True)
_T = sp.Symbol("_v", positive=True)


def with_representations(formula: sp.Expr, domain: Domain) -> sp.Expr:
    """A call whose arguments do not suit, or stand under a sum or an integral, is left as it is."""

    def represented(call: sp.Expr) -> sp.Expr:
        if not call.free_symbols <= set(domain.intervals):
            return call
        arguments = _with_better_order(call, formula) if isinstance(call, sp.besselk) else call.args
        found = REPRESENTED[type(call)](domain, *arguments)
        return call if found is None else found

    formula = formula.replace(lambda each: isinstance(each, LazySum), partial(summed_inside, domain))
    return formula.replace(lambda each: type(each) in REPRESENTED, represented)


def summed_inside(domain: Domain, series: sp.Expr) -> sp.Expr:
    """A series of integrals as one integral, if the series under it is elementary, as for a mixed Poisson."""
    n, first, last = series.limits[0]
    bessels = (each for each in series.function.atoms(sp.besselk) if not each.args[1].has(n))
    term = series.function.xreplace({each: _bessel_k(domain, *each.args) or each for each in bessels})
    integrals = [each for each in sp.Mul.make_args(term) if isinstance(each, LazyIntegral) and each.has(n)]
    if len(integrals) != 1 or integrals[0].limits[0].has(n) or (first, last) != (1, sp.oo):
        return series
    fixed, weights = _apart(term / integrals[0] * integrals[0].function, n)
    weights, power = weights.as_independent(U, as_Add=False)
    total = power_series(weights.xreplace({n: COUNT})) if power in (1, U**n) else sp.nan
    if total.has(sp.Sum, sp.nan, sp.zoo) or not is_elementary(total):
        return series
    constant, fixed = fixed.as_independent(integrals[0].limits[0][0], as_Add=False)
    return constant * LazyIntegral(
        fixed * total.xreplace({U: U if power != 1 else 1}), integrals[0].limits[0]
    )


def _apart(product: sp.Expr, n: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The factors without n and those with it, where each term of an exponent makes a factor."""
    pairs = (each.as_base_exp() for each in sp.Mul.make_args(product))
    factors = [base**term for base, exponent in pairs for term in sp.Add.make_args(sp.expand_mul(exponent))]
    fixed, moving = (sp.Mul(*(each for each in factors if each.has(n) == has_n)) for has_n in (False, True))
    return fixed, moving


def _are_positive(domain: Domain, *values: sp.Expr) -> bool:
    return all(value.is_positive or domain.signs(value) == {1} for value in values)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Of a positive product, factor by factor, so that powers of the variable meet each other."""
    factors = (factor.as_base_exp() for factor in sp.Mul.make_args(base))
    if sum(not each.is_positive for each in sp.Mul.make_args(base)) > 1 or base.could_extract_minus_sign():
        return base**exponent
    return sp.Mul(
        *(
            inner ** (power * exponent)
            if inner.is_positive or not power.is_integer
            else (inner**power) ** exponent
            for inner, power in factors
        )
    )


def _hyper(domain: Domain, tops: sp.Tuple, bottoms: sp.Tuple, z: sp.Expr) -> sp.Expr | None:
    if z == 0:
        return sp.S.One
    whole = [symbol for symbol, interval in domain.intervals.items() if interval.whole]
    falling = [top for top in tops if _are_positive(domain, -top)]
    rising = [top for top in tops if top not in falling]
    last = next((-top for top in falling if is_whole(top, whole)), sp.oo)
    if not _are_positive(domain, *rising, *bottoms) or (falling and last == sp.oo):
        return None
    if _are_positive(domain, size := z * (-1) ** len(falling)):
        above = [sp.gamma(a + _K) / sp.gamma(a) for a in rising]
        above += [sp.gamma(1 - a) / sp.gamma(1 - a - _K) for a in falling]
        below = [sp.gamma(b + _K) / sp.gamma(b) for b in (*bottoms, sp.S.One)]
        return LazySum(sp.Mul(*above) / sp.Mul(*below) * _power(size, _K), (_K, 0, last))
    if falling or len(bottoms) != 1 or len(tops) not in (1, 2) or not _are_positive(domain, -z):
        return None
    for place, a in enumerate(tops):
        if _are_positive(domain, b := bottoms[0] - a):
            kernel = (1 - z * _T) ** -tops[1 - place] if len(tops) == 2 else sp.exp(z * _T)
            return LazyIntegral(_T ** (a - 1) * (1 - _T) ** (b - 1) * kernel, (_T, 0, 1)) / sp.beta(a, b)
    return None


def _lerch(domain: Domain, z: sp.Expr, s: sp.Expr, a: sp.Expr) -> sp.Expr | None:
    if _are_positive(domain, z, a):
        return LazySum(_power(z, _K) * (_K + a) ** -s, (_K, 0, sp.oo))
    if _are_positive(domain, -z, s, a):
        return LazyIntegral(
            _T ** (s - 1) * sp.exp(-a * _T) / (1 - z * sp.exp(-_T)), (_T, 0, sp.oo)
        ) / sp.gamma(s)
    return None


def _polylog(domain: Domain, s: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    found = _lerch(domain, z, s, sp.S.One)
    return None if found is None else z * found


def _bessel_i(domain: Domain, order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    if not _are_positive(domain, order + 1, z):
        return None
    term = _power(z / 2, 2 * _K) / (sp.gamma(_K + 1) * sp.gamma(_K + order + 1))
    return _power(z / 2, order) * LazySum(term, (_K, 0, sp.oo))


def _bessel_k(domain: Domain, order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    if not _are_positive(domain, z):
        return None
    return (
        _power(z / 2, -order)
        * LazyIntegral(_T ** (order - 1) * sp.exp(-_T - z**2 / (4 * _T)), (_T, 0, sp.oo))
        / 2
    )


def _exponential_integral(domain: Domain, order: sp.Expr, y: sp.Expr) -> sp.Expr | None:
    if not _are_positive(domain, y):
        return None
    return sp.exp(-y) * LazyIntegral(sp.exp(-y * _T) * (1 + _T) ** -order, (_T, 0, sp.oo))


def _negative_ei(domain: Domain, z: sp.Expr) -> sp.Expr | None:
    found = _exponential_integral(domain, sp.S.One, -z)
    return None if found is None else -found


def _with_better_order(call: sp.Expr, formula: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """K is even in its order. Take the sign with which the power of z in front cancels one in the formula."""
    order, z = call.args

    def powers_left(signed: sp.Expr) -> int:
        product = sp.expand_power_base(formula.xreplace({call: sp.Dummy() * _power(z / 2, -signed)}))
        return int(sp.count_ops(sp.powsimp(sp.expand_power_exp(product), combine="exp")))

    return min((order, -order), key=powers_left), z


REPRESENTED: dict[type, Callable[..., sp.Expr | None]] = {
    sp.hyper: _hyper,
    sp.lerchphi: _lerch,
    sp.polylog: _polylog,
    sp.zeta: lambda domain, s, a=sp.S.One: _lerch(domain, sp.S.One, s, a),
    sp.besseli: _bessel_i,
    sp.besselk: _bessel_k,
    # SymPy makes these of an incomplete gamma function whose shape is 0 or a negative whole number.
    sp.expint: _exponential_integral,
    sp.Ei: _negative_ei,
}
