"""Get the pgf of a count given N >= 1, from a pgf or a pmf as written."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import fields

import sympy as sp

from derive._model.binders import LazySum, has_binders
from derive._model.integration import multiplied_out
from derive._model.parts import COUNT, Compounder, Cure, Part, U
from derive._model.syntax import FormulaError

_INDEX = sp.Symbol("_j", integer=True, positive=True)
_MAX_OWN_WEIGHTS = 10
_CASES = (
    f"a condition on the count must compare it with a number up to {_MAX_OWN_WEIGHTS}, or with a whole "
    "number or constant beyond which every weight is 0."
)
# The first terms of series at an argument of 0.
_NEAR_ZERO: dict[type, Callable[..., sp.Expr]] = {
    sp.lowergamma: lambda a, y: y**a / a,
    sp.besseli: lambda order, z: (z / 2) ** order / sp.gamma(order + 1),
    sp.hyper: lambda *_: sp.S.One,
    sp.polylog: lambda _, z: z,
}


def _at_end(expression: sp.Expr, end: int) -> sp.Expr | None:
    """The value or the limit at u = 0 or 1; None if there is no finite one."""
    infinite = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Limit, sp.AccumBounds)
    if end == 0 and expression.has(*_NEAR_ZERO):
        # SymPy takes u^-a lowergamma(a, u) for 0 there, and its limit of a Bessel function can hang.
        small = (each for each in expression.atoms(*_NEAR_ZERO) if each.args[-1].subs(U, 0) == 0)
        leading = expression.xreplace({each: _NEAR_ZERO[type(each)](*each.args) for each in small})
        expression = sp.powsimp(sp.expand_power_base(leading))
    if expression.has(sp.Sum, sp.Integral):
        return _term_by_term(expression, end)
    value = expression.subs(U, end)
    if value.has(*infinite) and not expression.has(sp.besseli, sp.besselk):
        with suppress(NotImplementedError, ValueError, sp.PoleError):
            value = sp.limit(expression, U, end, "-" if end else "+")
    return None if value.has(*infinite) else value


def _term_by_term(expression: sp.Expr, end: int) -> sp.Expr | None:
    """SymPy can take no limit of a sum or an integral. At 0, a power series is its term with u^0."""

    def at_end(series: sp.Sum) -> sp.Expr:
        index, first, _ = series.limits[0]
        later = series.function.xreplace({index: first + _INDEX}).subs(U, 0)
        return series.function.subs(index, first).subs(U, 0) if end == 0 and later == 0 else series

    value = expression.xreplace({each: at_end(each) for each in expression.atoms(sp.Sum) if each.has(U)})
    value = value.xreplace({U: sp.S(end)})
    return None if value.has(sp.nan, sp.zoo) else value


def without_mass_at_zero(pgf: sp.Expr) -> sp.Expr:
    if (mass := _at_end(pgf, 0)) is None:
        raise FormulaError("a pgf must have a finite value at 0, the probability that N = 0.")
    if mass == 1:
        raise FormulaError(
            "this pgf is 1 at 0 already, but a pgf rises to 1 at 1. Divide it by its value at 1."
        )
    return (pgf - mass) / (1 - mass)


def with_mass_at_zero(count: Compounder) -> Cure | None:
    """The count as it was typed, and not given N >= 1. None if it is never 0."""
    pgf, pmf, at_zero = count.written, None, _at_end(count.written, 0)
    if count.pmf is not None:
        weights = sp.powsimp(count.pmf * count.mass, combine="exp")
        series = count.at_zero + count.formula * count.mass
        total = count.at_zero + count.mass
        if count.at_zero != 0 and (closed := _closed_from_zero(weights, count.at_zero, series)) is not None:
            series, total = closed, _at_end(closed, 1) or total
        # The checks see to it that a pmf sums to 1 from 0.
        total = total if count.given_as == "proportional_to" else sp.S.One
        pgf, pmf, at_zero = series / total, weights / total, count.at_zero / total
    # A count that no spec gave, such as the checker's unknown power series, starts at 1.
    if at_zero is None or at_zero == 0 or not count.given_as:
        return None
    own = {each.name: getattr(count, each.name) for each in fields(Part)}
    formula = pgf if count.tail == "survival" else pgf - at_zero
    own |= {"formula": formula, "source": count.cure_source or count.source, "r_names": ""}
    return Cure(**own, written=pgf, pmf=pmf, at_zero=at_zero, conditioned=count)


def _closed_from_zero(weights: sp.Expr, at_zero: sp.Expr, series: sp.Expr) -> sp.Expr | None:
    """The shortest closed form of a series from 0. Summed from 1, its first term is left to cancel."""
    if has_binders(series):
        return None
    forms = [series, _shortened(series)]
    # N = 0 may have had a case of its own, which the weights from 1 no longer show.
    if not weights.has(sp.Piecewise) and sp.simplify(weights.subs(COUNT, 0) / at_zero) == 1:
        later = multiplied_out(sp.expand_power_exp(weights.subs(COUNT, COUNT - 1)), COUNT)
        if not (whole := sp.Add(*map(power_series, later)) / U).has(sp.Sum, sp.nan, sp.zoo):
            # Powers with one exponent are joined, as in (1 - p)^m (1 + u p/(1 - p))^m.
            joined = sp.powsimp(whole, force=True).replace(
                lambda each: each.is_Pow and not each.exp.is_number,
                lambda each: sp.cancel(each.base) ** each.exp,
            )
            forms += [each for each in (whole, _shortened(whole), joined) if is_elementary(each)]
    return min(forms, key=sp.count_ops)


def sum_pmf(weights: sp.Expr, whole: Collection[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """The pgf of a count with these weights, given N >= 1, and the sum of its weights from 1.

    `whole` lists the constants that are whole numbers. A closed form is kept only if it is elementary,
    since a module would compute any other as a sum again.
    """
    if any(each.has(COUNT) for each in weights.atoms(sp.Rel)):
        return _sum_in_cases(weights, whole)
    terms = multiplied_out(sp.expand_power_exp(weights), COUNT)
    total = sp.nan if weights.has(sp.Piecewise, sp.Sum, sp.Integral) else sp.Add(*map(power_series, terms))
    if total.has(U) and not total.has(sp.Sum, sp.nan, sp.zoo) and is_elementary(total):
        if (mass := _at_end(total, 1)) is None:
            raise FormulaError("the sum of this pmf is not finite.")
        return _shortened(total / mass), mass
    return as_a_sum(weights, whole)


def as_a_sum(weights: sp.Expr, whole: Collection[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """What `sum_pmf` gives for weights with one formula, if it looks for no closed form."""
    term, limits = weights.xreplace({COUNT: _INDEX}), (_INDEX, 1, _last_count(weights, whole))
    mass = LazySum(term, limits)
    return LazySum(term * U**_INDEX, limits) / mass, mass


def _sum_in_cases(weights: sp.Expr, whole: Collection[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """The first few counts may have weights of their own, and the weights may be 0 from some count on."""
    tests = [each for each in weights.atoms(sp.Rel) if each.has(COUNT)]
    bounds = {each: each.rhs if each.lhs == COUNT else each.lhs for each in tests if COUNT in each.args}
    early = [each for each, bound in bounds.items() if bound.is_number and bound <= _MAX_OWN_WEIGHTS]
    first = int(max((bounds[each] for each in early), default=0)) + 1
    later, last = weights.xreplace({each: each.subs(COUNT, first) for each in early}), None
    for test in (each for each in tests if each not in early):
        if test not in bounds or last is not None or not is_whole(bounds[test], whole):
            raise FormulaError(_CASES)
        before, at, after = (test.subs(COUNT, bounds[test] + step) for step in (-1, 0, 1))
        if later.xreplace({test: after}) != 0 or before == after:
            raise FormulaError(_CASES)
        later, last = later.xreplace({test: before}), bounds[test] - int(at != before)
    total = sp.Add(*(weights.subs(COUNT, n) * U**n for n in range(1, first)))
    mass, limits = total.subs(U, 1), (_INDEX, first, _last_count(later, whole) if last is None else last)
    if (term := later.xreplace({COUNT: _INDEX})) != 0:
        total, mass = total + LazySum(term * U**_INDEX, limits), mass + LazySum(term, limits)
    return total / mass, mass


def is_whole(number: sp.Expr, whole: Collection[sp.Symbol]) -> bool:
    """Whether it is a whole number, given the symbols that are."""
    return bool(number.xreplace({symbol: sp.Dummy(integer=True) for symbol in whole}).is_integer)


def is_elementary(total: sp.Expr) -> bool:
    calls = (each for each in total.atoms(sp.Function) if each.has(U))
    return all(type(each).__module__.startswith("sympy.functions.elementary") for each in calls)


def _last_count(weights: sp.Expr, whole: Collection[sp.Symbol]) -> sp.Expr:
    """Where a binomial coefficient or a divisor's factorial ends the weights; infinity if none does."""
    rests = []
    for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(weights)):
        if isinstance(base, sp.binomial) and not power.is_negative:
            rests += [base.args[1], base.args[0] - base.args[1]]
        elif isinstance(base, sp.factorial | sp.gamma) and not power.is_positive:
            rests.append(base.args[0] - int(isinstance(base, sp.gamma)))
    lasts = [rest + COUNT for rest in rests if not (rest + COUNT).has(COUNT)]
    return next((last for last in lasts if is_whole(last, whole)), sp.oo)


def _shortened(pgf: sp.Expr) -> sp.Expr:
    """A sum comes term by term, with factors that cancel. It is factored if that reads much better."""
    if pgf.has(sp.log):  # Multiplied out, logarithms no longer meet the terms that they cancel.
        return pgf
    factored = sp.powsimp(sp.factor(pgf))
    return factored if sp.count_ops(factored) < 0.7 * sp.count_ops(pgf) else pgf


def power_series(term: sp.Expr) -> sp.Expr:
    """Sum a hypergeometric term from its ratio, which sidesteps SymPy's conditions for convergence."""
    term = term.rewrite(sp.gamma)
    ratio = sp.hypersimp(term.subs(COUNT, COUNT + 1), COUNT)
    if ratio is None:
        if any(each.has(COUNT) for each in term.atoms(sp.gamma)) or _has_a_real_power_of_the_count(term):
            return sp.nan
        return _inside_the_disc(sp.summation(term * U**COUNT, (COUNT, 1, sp.oo)))
    numerator, denominator = (sp.Poly(side, COUNT) for side in sp.fraction(sp.together(ratio)))
    tops, bottoms = ([-root for root in sp.roots(side, multiple=True)] for side in (numerator, denominator))
    if (len(tops), len(bottoms)) != (numerator.degree(), denominator.degree()):
        return sp.nan
    series = sp.hyperexpand(sp.hyper([*tops, 1], bottoms, U * numerator.LC() / denominator.LC()))
    closed = sp.gammasimp(term.subs(COUNT, 1)) * U * _inside_the_disc(series)
    return sp.factor_terms(sp.together(closed))


def _has_a_real_power_of_the_count(term: sp.Expr) -> bool:
    return any(each.base.has(COUNT) and not each.exp.is_Integer for each in term.atoms(sp.Pow))


def _inside_the_disc(total: sp.Expr) -> sp.Expr:
    total = total.replace(sp.Piecewise, lambda *pieces: pieces[0][0])
    return total.replace(sp.exp_polar, sp.exp)
