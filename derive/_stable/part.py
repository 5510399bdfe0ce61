"""The forms of one part: both tails and the slope between them, in the part's own variable."""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from derive._spec.parts import Baseline, Interval, Model, Parameter, Part, Tail, U
from derive._stable import forms
from derive._stable.balance import absorbed, balanced, balanced_throughout, orders
from derive._stable.domain import Domain
from derive._stable.functions import elementary
from derive._stable.rewriter import Rewriter

V = forms.Gap(1 - U)
OTHER_TAIL: dict[Tail, Tail] = {"cdf": "survival", "survival": "cdf"}


# A form that multiplies the density coming in, under the key 1. Where the form grows like 1/U or 1/V, it
# is given times that tail instead, under that key, to multiply the density over the tail.
Multiplier = dict[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class StablePart:
    """`slope` is a baseline's density or a map's derivative, and `ratios` is that over each tail."""

    variable: sp.Symbol
    tails: dict[Tail, sp.Expr]
    minus_logs: dict[Tail, sp.Expr]
    slope: Multiplier
    ratios: dict[Tail, Multiplier]


def stabilise(part: Part, model: Model) -> StablePart:
    falls = isinstance(part, Baseline) and part.tail == "survival"
    return _stabilise(part.formula, part.tail, falls, *part.domain, model.arguments_of(part))


@cache
def _stabilise(
    formula: sp.Expr,
    tail: Tail,
    falls: bool,
    variable: sp.Symbol,
    support: Interval,
    parameters: tuple[Parameter, ...],
) -> StablePart:
    rewriter = Rewriter(Domain(variable, support, parameters))
    formula = elementary(formula)
    tails = {tail: rewriter.form(formula), OTHER_TAIL[tail]: rewriter.form(1 - formula)}
    slope = _slope(elementary((-formula if falls else formula).diff(variable)), rewriter)
    slope = _with_gamma_kernels(slope, tails[tail], rewriter)

    def tidy(form: sp.Expr) -> sp.Expr:
        return balanced_throughout(rewriter.joined(form), lambda small: not small.has(variable))

    def minus_log(side: Tail) -> sp.Expr:
        terms, rest = forms.split_exponent(tails[side])
        if rest == 1 and forms.is_settled(exponent := forms.summed(terms)):
            return -exponent
        return forms.Log1p(rewriter.joined(tails[OTHER_TAIL[side]] / tails[side]), 1 / tails[side])

    def multiplier(form: sp.Expr, powers: dict[sp.Expr, sp.Rational]) -> Multiplier:
        divisors = [each for each in (U, V) if powers.get(each, 0) < 0] or [sp.S.One]
        return {each: tidy(balanced(form * each, _underflows)) for each in divisors}

    def ratio(form: sp.Expr) -> Multiplier:
        return {divisor: absorbed(each) for divisor, each in multiplier(form, orders(form)).items()}

    return StablePart(
        variable=variable,
        tails={side: tidy(form) for side, form in tails.items()},
        minus_logs={side: tidy(minus_log(side)) for side in tails},
        slope=multiplier(slope, forms.factors(slope)[1]),
        ratios={side: ratio(slope / form) for side, form in tails.items()},
    )


def _underflows(small: sp.Expr) -> bool:
    """Whether the log of a factor can be so large that cancelling it numerically would cost digits."""
    return small in (U, V) or isinstance(small.as_base_exp()[0], forms.Exp | forms.GammaKernel)


def _slope(derivative: sp.Expr, rewriter: Rewriter) -> sp.Expr:
    """The product rule leaves sums that factoring shortens, even where they would not cancel."""
    as_written = rewriter.form(derivative)
    factored = rewriter.factored(derivative)
    if factored is None or not forms.is_settled(factored):
        return as_written
    return min(as_written, factored, key=lambda form: (not forms.is_settled(form), _size(form)))


def _size(form: sp.Expr) -> int:
    return len(set(sp.preorder_traversal(form)))


def _with_gamma_kernels(slope: sp.Expr, tail: sp.Expr, rewriter: Rewriter) -> sp.Expr:
    """Gather y^a exp(-y)/gamma(a), whose three logs cancel when a is large."""
    for function in sorted(tail.atoms(forms.GammaLower, forms.GammaUpper), key=sp.default_sort_key):
        kernel = forms.GammaKernel(*function.args)
        gathered = slope * kernel / rewriter.form(kernel.plain())
        if len(forms.split_exponent(gathered)[0]) < len(forms.split_exponent(slope)[0]):
            slope = gathered
    return slope
