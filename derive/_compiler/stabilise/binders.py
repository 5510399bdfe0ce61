"""The forms of sums, integrals and roots. What they run over is rewritten like any other formula."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp
from sympy.concrete.gosper import gosper_sum

from derive._compiler.stabilise import forms, numerical
from derive._compiler.stabilise.numerical import FRACTION, POSITIVE, TERM
from derive._compiler.stabilise.terms import (
    poisson_kernel,
    rising_factorials,
    slope_of_gamma,
    split_power,
    with_parameters_outside,
)
from derive._compiler.unsupported import Unsupported
from derive._mathematics.reference.domain import Domain
from derive._mathematics.reference.tails import end_reached
from derive._model.binders import LazyIntegral, LazySum, Root, TwoSided
from derive._model.integration import multiplied_out
from derive._model.parts import Interval, U

if TYPE_CHECKING:
    from derive._compiler.stabilise.rewriter import Rewriter


def _sum(rewriter: Rewriter, body: sp.Expr, limits: sp.Tuple) -> sp.Expr:
    (index, first, last), body = limits, sp.factor_terms(body)
    if first.is_infinite or last.has(rewriter.domain.variable):
        raise Unsupported("a sum must start at a finite number, and its limits must be free of the variable")
    term = _in_terms_of(body, index, TERM + first)
    # The derivative of a partial sum, as in Erlang's survival function, is one term.
    if (
        last.is_finite
        and len(rewriter.domain.signs(term)) > 1
        and (closed := gosper_sum(body, tuple(limits)))
    ):
        return rewriter.form(closed.rewrite(sp.gamma))
    term = term.replace(lambda each: isinstance(each, sp.beta) and each.has(TERM), _by_gammas)
    return _accumulated(rewriter, term, TERM, lambda form: numerical.TermSum(form, last - first))


def _by_gammas(beta: sp.Expr) -> sp.Expr:
    a, b = beta.args
    return sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)


def _integral(rewriter: Rewriter, body: sp.Expr, limits: sp.Tuple) -> sp.Expr:
    (index, lower, upper), x = limits, rewriter.domain.variable
    integral = LazyIntegral(body, limits)
    if end := end_reached(integral, x, rewriter.domain.support.ends):
        return _running(rewriter, integral, end)
    if lower.is_infinite and upper.is_infinite:
        return forms.summed(
            _integral(rewriter, body, sp.Tuple(index, *half)) for half in ((lower, 0), (0, upper))
        )
    if lower.is_infinite or upper.is_infinite:
        own, term = (
            POSITIVE,
            _in_terms_of(body, index, lower + POSITIVE if upper.is_infinite else upper - POSITIVE),
        )
    else:
        own, term = FRACTION, _in_terms_of(body, index, lower + (upper - lower) * FRACTION) * (upper - lower)
    return _accumulated(rewriter, term, own, lambda form: numerical.FixedIntegral(form, own))


def _running(rewriter: Rewriter, integral: sp.Expr, end: int) -> sp.Expr:
    slope = -end * integral.diff(rewriter.domain.variable)
    if len(signs := rewriter.domain.signs(slope)) != 1:
        raise Unsupported("an integrand changes its sign")
    (side,) = signs
    return side * numerical.RunningIntegral(side * integral, rewriter.derivative_form(side * slope), end)


def _in_terms_of(body: sp.Expr, index: sp.Symbol, value: sp.Expr) -> sp.Expr:
    if (body.free_symbols - {index}) & value.free_symbols & set(numerical.BOUND):
        raise Unsupported(
            "a sum within a sum, or an integral within an integral, depends on the outer one's variable"
        )
    return body.xreplace({index: value})


def _accumulated(
    rewriter: Rewriter, term: sp.Expr, index: sp.Symbol, accumulate: Callable[[sp.Expr], sp.Expr]
) -> sp.Expr:
    """Factors that are free of the index go in front, where they can cancel."""
    factors = [part for factor in sp.Mul.make_args(term) for part in split_power(factor, index)]
    factors, kernel = poisson_kernel(rewriter, factors) if index == TERM else (factors, sp.S.One)
    outside = sp.Mul(*(each for each in factors if index not in each.free_symbols))
    gammas = [each for each in factors if slope_of_gamma(each, index)]
    rest = sp.Mul(*(each for each in factors if index in each.free_symbols and each not in gammas))
    at_start, elementary, rising = rising_factorials(rewriter, gammas)
    inner = with_parameters_outside(rewriter, rewriter.form(rest * elementary), index)
    signs = {forms.sign(inner)} - {0} or rewriter.domain.signs(rest)
    if len(signs) != 1:
        return _by_sign(rewriter, term, rest, index, accumulate)
    (side,) = signs
    powers = forms.factors(inner)[1].items()
    moving = forms.product({base: power for base, power in powers if base.has(index) or not forms.sign(base)})
    fixed = inner / moving
    if sign := forms.sign(moving):
        moving *= sign
    else:
        moving = forms.CancellingSum(moving * side * forms.sign(fixed))
    return (
        rewriter.form(outside * at_start)
        * side
        * forms.sign(fixed)
        * fixed
        * accumulate(moving * rising * kernel)
    )


def _by_sign(
    rewriter: Rewriter,
    term: sp.Expr,
    rest: sp.Expr,
    index: sp.Symbol,
    accumulate: Callable[[sp.Expr], sp.Expr],
) -> sp.Expr:
    """A difference of sums or integrals, each of whose terms has one sign."""
    if len(parts := multiplied_out(rest, index)) == 1:
        raise Unsupported("the terms of a sum, or the values of an integrand, change their sign")
    return forms.summed(
        _accumulated(rewriter, sp.powsimp(term / rest, combine="exp") * part, index, accumulate)
        for part in parts
    )


def _level(rewriter: Rewriter, *arguments: sp.Expr) -> sp.Expr:
    """Quantile and x are compared by their distances to the support's ends, which keep their digits."""
    (level, body, *_), domain = arguments, rewriter.domain
    x, (lower, upper) = domain.variable, domain.intervals[domain.variable].ends
    of_level = type(rewriter)(Domain(U, Interval(sp.S.Zero, sp.S.One), domain.parameters))

    def scale(own: Rewriter, value: sp.Expr) -> sp.Expr:
        if lower.is_infinite and upper.is_infinite:
            return forms.exponential(own.form(value))
        above = own.form(value - lower) if lower.is_finite else sp.S.One
        return above / own.form(upper - value) if upper.is_finite else above

    return numerical.Level(
        Root(*arguments), -1, scale(of_level, (body + x).xreplace({level: U})), scale(rewriter, x)
    )


RULES: dict[type, Callable[..., sp.Expr]] = {
    LazySum: _sum,
    LazyIntegral: _integral,
    Root: _level,
    TwoSided: lambda rewriter, *sides: numerical.Complementary(*map(rewriter.form, sides)),
}
