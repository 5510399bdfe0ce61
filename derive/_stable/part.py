"""The forms of one part: both tails and the slope between them, in the part's own variable."""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from derive._reference.domain import Domain
from derive._spec.parts import OTHER_TAIL, Baseline, Interval, Model, Parameter, Part, Tail, U
from derive._stable import forms
from derive._stable.balance import balanced, balanced_throughout, orders
from derive._stable.functions import elementary
from derive._stable.products import joined_throughout
from derive._stable.rewriter import Rewriter

V = forms.Gap(1 - U)


# A form that multiplies the density coming in, under the key 1. Where the form grows like 1/U or 1/V, it
# is also given times that tail, under that key, to multiply the density over the tail.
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
    logs = _by_their_logs(formula, parameters)
    rewriter = Rewriter(Domain(variable, support, [logs.get(each, each) for each in parameters]))
    formula = elementary(formula).xreplace({each.symbol: sp.exp(log.symbol) for each, log in logs.items()})
    tails = {tail: rewriter.form(formula), OTHER_TAIL[tail]: rewriter.form(1 - formula)}
    slope = rewriter.slope(elementary((-formula if falls else formula).diff(variable)))
    slope = _with_gamma_kernels(slope, tails[tail], rewriter)

    def tidy(form: sp.Expr) -> sp.Expr:
        form = balanced_throughout(rewriter.joined(form), lambda small: not small.has(variable))
        form = joined_throughout(form, rewriter)
        return form.xreplace({log.symbol: forms.Log(each.symbol) for each, log in logs.items()})

    def minus_log(side: Tail) -> sp.Expr:
        terms, rest = forms.split_exponent(tails[side])
        if rest == 1 and forms.is_settled(exponent := forms.summed(terms)):
            return -exponent
        return forms.Log1p(rewriter.joined(tails[OTHER_TAIL[side]] / tails[side]), 1 / tails[side])

    def multiplier(form: sp.Expr) -> Multiplier:
        divisors = [sp.S.One, *(each for each in (U, V) if orders(form).get(each, 0) < 0)]
        return {each: tidy(balanced(form * each, _underflows)) for each in divisors}

    return StablePart(
        variable=variable,
        tails={side: tidy(form) for side, form in tails.items()},
        minus_logs={side: tidy(minus_log(side)) for side in tails},
        slope=multiplier(slope),
        ratios={side: multiplier(slope / form) for side, form in tails.items()},
    )


def _underflows(small: sp.Expr) -> bool:
    """Whether the log of a factor can be so large that cancelling it numerically would cost digits."""
    return small in (U, V) or isinstance(small.as_base_exp()[0], forms.Exp | forms.GammaKernel)


def _by_their_logs(formula: sp.Expr, parameters: tuple[Parameter, ...]) -> dict[Parameter, Parameter]:
    """Parameters a that make the formula 0/0 at a = 1, as in (a^u - 1)/(a - 1), and a symbol for each log."""
    bases = {each.args[0] for each in formula.atoms(sp.log)} | {
        each.base for each in formula.atoms(sp.Pow) if not each.exp.is_number
    }
    return {
        each: Parameter(f"_log_{each.name}", Interval(-sp.oo, sp.oo))
        for each in parameters
        if each.symbol in bases and 1 in each.interval and formula.subs(each.symbol, 1).has(sp.nan, sp.zoo)
    }


def _with_gamma_kernels(slope: sp.Expr, tail: sp.Expr, rewriter: Rewriter) -> sp.Expr:
    """Gather y^a exp(-y)/gamma(a), whose three logs cancel when a is large."""
    for function in sorted(tail.atoms(forms.GammaLower, forms.GammaUpper), key=sp.default_sort_key):
        kernel = forms.GammaKernel(*function.args)
        gathered = slope * kernel / rewriter.form(kernel.plain())
        if len(forms.split_exponent(gathered)[0]) < len(forms.split_exponent(slope)[0]):
            slope = gathered
    return slope
