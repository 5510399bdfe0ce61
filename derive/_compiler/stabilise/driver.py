"""Rewrite the tails and the derivative of each part of a model into stable forms."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, reduce

import sympy as sp

from derive._compiler.stabilise import forms
from derive._compiler.stabilise.cases import FormulaCase, cases
from derive._compiler.stabilise.forms import V
from derive._compiler.stabilise.functions import elementary
from derive._compiler.stabilise.isolated import has_a_pole, without_limits
from derive._compiler.stabilise.large_shape import with_standard_gammas
from derive._compiler.stabilise.leading_terms import cancelled, cancelled_throughout, orders
from derive._compiler.stabilise.numerical import INDICES, FixedIntegral, OtherTail, TermSum
from derive._compiler.stabilise.part import EXPONENTIAL, Multiplier, StablePart
from derive._compiler.stabilise.products import joined_throughout
from derive._compiler.stabilise.rewriter import Rewriter
from derive._compiler.unsupported import Unsupported
from derive._mathematics.formulas.quantile import Q, inverse
from derive._mathematics.reference.tails import sign_tests, two_sided
from derive._model.binders import TwoSided, has_binders
from derive._model.parts import (
    OTHER_TAIL,
    Baseline,
    Compounder,
    Interval,
    Parameter,
    Part,
    SymbolicModel,
    Tail,
    U,
)
from derive._model.pgf import as_a_sum


def stabilise(model: SymbolicModel) -> list[StablePart]:
    """Each part is rewritten alone, so the work grows with the number of parts and not of models."""
    *others, last = (_stabilise(part, model.arguments_of(part)) for part in model.unmoved().parts)
    return [*others, replace(last, stand_in=_stabilise(EXPONENTIAL, ())) if model.cure else last]


@cache
def _stabilise(part: Part, parameters: tuple[Parameter, ...]) -> StablePart:
    def in_cases(formula: sp.Expr, *tests: sp.Basic) -> StablePart:
        found = [_stabilise_case(part, parameters, each) for each in cases(part, formula, parameters, tests)]
        if len(found) > 1 and all(each.in_own_symbols() == found[0].in_own_symbols() for each in found):
            return found[0].in_own_symbols()
        return reduce(lambda later, first: replace(first, otherwise=later), reversed(found))

    joined, points = without_limits(part, parameters)
    stable = in_cases(joined)
    if (
        type(part) is Compounder
        and part.pmf is not None
        and not part.pmf.has(sp.Piecewise)
        and _integrates_a_closed_form(stable, joined)
    ):
        # The sum of the weights is no slower, and needs no difference between two tails.
        with suppress(Unsupported):
            whole = [each.symbol for each in parameters if each.interval.whole]
            summed = in_cases(as_a_sum(part.pmf * part.mass, whole)[0])
            if not summed.tails[part.tail].has(forms.CancellingSum):
                return summed
    if (tests := sign_tests(part, parameters)) and not stable.otherwise and _cancels(stable):
        # A tail can be integrated from infinity only for the sign of a parameter at which it vanishes.
        split = (in_cases(joined, test) for test in tests)
        stable = next((each for each in split if not _cancels(each)), stable)
    return in_cases(part.formula) if any(has_a_pole(stable, each) for each in points) else stable


def _integrates_a_closed_form(part: StablePart, formula: sp.Expr) -> bool:
    return not has_binders(formula) and any(tail.has(forms.TailIntegral) for tail in part.tails.values())


def _cancels(part: StablePart) -> bool:
    """Whether a tail of the first case has a difference that is neither rewritten nor integrated."""
    return any(
        isinstance(base, forms.CancellingSum)
        for tail in part.tails.values()
        for base in forms.factors(tail)[1]
    )


def _stabilise_case(part: Part, parameters: tuple[Parameter, ...], case: FormulaCase) -> StablePart:
    tail, variable = part.tail, case.domain.variable
    formula = two_sided(elementary(case.formula), part, case.domain)
    is_numerical = has_binders(formula)
    # An upper incomplete gamma function becomes an integral unless its shape is positive.
    shapes = (each.args[0] for each in formula.atoms(sp.uppergamma))
    needs_indices = is_numerical or any(
        not each.is_positive and case.domain.signs(each) != {1} for each in shapes
    )
    logs = {} if case.conditions else _by_their_logs(case.formula, parameters)
    symbols = [
        *(logs.get(each, each) for each in case.domain.parameters),
        *(INDICES if needs_indices else ()),
    ]
    divisors = {each.base for each in formula.atoms(sp.Pow) if each.exp.is_negative}
    rewriter = Rewriter(case.domain.with_parameters(symbols), divisors & {each.symbol for each in symbols})
    formula = formula.xreplace({each.symbol: sp.exp(log.symbol) for each, log in logs.items()})
    sides = formula.args if isinstance(formula, TwoSided) else (formula, 1 - formula)
    tails = dict(zip((tail, OTHER_TAIL[tail]), map(rewriter.form, sides), strict=True))
    if isinstance(formula, TwoSided) and _is_one_total(tails[OTHER_TAIL[tail]], variable):
        tails[OTHER_TAIL[tail]] = OtherTail(tails[OTHER_TAIL[tail]], tails[tail])
    derivative = rewriter.derivative_form(elementary((-formula if part.falls else formula).diff(variable)))
    derivative = _with_gamma_kernels(derivative, tails[tail], rewriter)

    def tidy(form: sp.Expr) -> sp.Expr:
        form = with_standard_gammas(rewriter.joined(form), rewriter)
        form = cancelled_throughout(form, lambda small: not small.has(variable))
        form = joined_throughout(form, rewriter)
        return form.xreplace({log.symbol: forms.Log(each.symbol) for each, log in logs.items()})

    def minus_log(side: Tail) -> sp.Expr:
        terms, rest = forms.split_exponent(tails[side])
        if rest == 1 and forms.is_stable(exponent := forms.summed(terms)):
            return -exponent
        return forms.Log1p(rewriter.joined(tails[OTHER_TAIL[side]] / tails[side]), 1 / tails[side])

    def multiplier(form: sp.Expr) -> Multiplier:
        divisors = [sp.S.One, *(each for each in (U, V) if orders(form).get(each, 0) < 0)]
        return {
            each: tidy(cancelled(with_standard_gammas(form * each, rewriter), _underflows))
            for each in divisors
        }

    has_one_formula = not (is_numerical or case.conditions)
    undone = inverse(replace(part, formula=case.formula), parameters) if has_one_formula else _quantile(part)
    return StablePart(
        variable=variable,
        acts_on=tail,
        tails={side: tidy(form) for side, form in tails.items()},
        minus_logs={side: tidy(minus_log(side)) for side in tails},
        derivative=multiplier(derivative),
        ratios={side: multiplier(derivative / form) for side, form in tails.items()},
        inverse=None if undone is None else elementary(undone),
        conditions=case.conditions,
        symbols=case.symbols,
    )


def _is_one_total(tail: sp.Expr, variable: sp.Symbol) -> bool:
    """Whether the variable stands in a sum or an integral alone, so that no factor could cancel another."""
    varying = [base for base in forms.factors(tail)[1] if base.has(variable)]
    return len(varying) == 1 and isinstance(varying[0], TermSum | FixedIntegral)


def _quantile(part: Part) -> sp.Expr | None:
    given = part.quantile if isinstance(part, Baseline) else None
    return None if given is None else given.xreplace({U: Q})


def _underflows(small: sp.Expr) -> bool:
    """Whether the log of a factor can be so large that cancelling it numerically would cost digits."""
    return small in (U, V) or isinstance(
        small.as_base_exp()[0], forms.Exp | forms.GammaKernel | forms.StandardGammaKernel
    )


def _by_their_logs(formula: sp.Expr, parameters: tuple[Parameter, ...]) -> dict[Parameter, Parameter]:
    """Parameters a that make the formula 0/0 at a = 1, as in (a^u - 1)/(a - 1), and a symbol for each log."""
    bases = {each.args[0] for each in formula.atoms(sp.log)}
    bases |= {each.base for each in formula.atoms(sp.Pow) if not each.exp.is_number}
    around_one = (each for each in parameters if each.symbol in bases and 1 in each.interval)
    singular = (each for each in around_one if formula.subs(each.symbol, 1).has(sp.nan, sp.zoo))
    return {each: Parameter(f"_log_{each.name}", Interval(-sp.oo, sp.oo)) for each in singular}


def _with_gamma_kernels(derivative: sp.Expr, tail: sp.Expr, rewriter: Rewriter) -> sp.Expr:
    """Gather y^a exp(-y)/gamma(a), whose three logs cancel when a is large."""
    for function in sorted(tail.atoms(forms.GammaLower, forms.GammaUpper), key=sp.default_sort_key):
        kernel = forms.GammaKernel(*function.args)
        gathered = derivative * kernel / rewriter.form(kernel.plain())
        if len(forms.split_exponent(gathered)[0]) < len(forms.split_exponent(derivative)[0]):
            derivative = gathered
    return derivative
