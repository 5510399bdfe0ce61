"""Arrange the factors of a sum's term or an integrand, so that neither they nor their derivatives cancel."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import sympy as sp

from derive._compiler.stabilise import forms, numerical
from derive._compiler.stabilise.numerical import TERM
from derive._compiler.unsupported import Unsupported
from derive._model.parts import U

if TYPE_CHECKING:
    from derive._compiler.stabilise.rewriter import Rewriter

_MAX_MULTIPLE = 4


def with_parameters_outside(rewriter: Rewriter, term: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """Take out what would make every term vanish with a parameter, since its derivatives must cancel."""
    fixed = set(rewriter.domain.intervals) - {rewriter.domain.variable, *numerical.BOUND}
    for base, power in forms.factors(term)[1].items():
        changed = base
        if forms.is_exponential_cdf(base) and base.has(index):
            is_moderate = not base.args[1].has(forms.Exp)
            if is_moderate and any(
                each.is_Symbol and each in fixed for each in forms.factors(base.args[1])[1]
            ):
                changed = forms.expanded(base)
        elif isinstance(base, forms.Exp):
            size, log = base.args[0].as_independent(index, as_Add=False)
            if isinstance(log, forms.Log1p) and index == TERM and not log.has(rewriter.domain.variable):
                start, rest = sp.expand_mul(forms.plain(log.args[1])).as_independent(index, as_Add=True)
                if start.free_symbols and not (rest / index).has(index) and rewriter.is_positive(start):
                    logs = (sp.log(start), sp.log(1 + sp.factor(rest / start)))
                    changed = sp.Mul(*(forms.exponential(size * rewriter.form(each)) for each in logs))
        term *= forms.raised(changed / base, power)
    return term


def split_power(factor: sp.Expr, index: sp.Symbol) -> list[sp.Expr]:
    """u^(m + 1) as u and u^m, and (c + m)^s as c^s and (1 + m/c)^s."""
    base, exponent = factor.as_base_exp()
    if index == TERM and base.is_Add and not (exponent.is_number or exponent.has(index)):
        start, rest = sp.expand_mul(base).as_independent(index, as_Add=True)
        return [start**exponent, (1 + rest / start) ** exponent] if start.is_positive else [factor]
    if base.has(index) or not exponent.has(index):
        return [factor]
    fixed, moving = sp.expand_mul(exponent, deep=False).as_independent(index, as_Add=True)
    return [base**fixed, base**moving]


def poisson_kernel(rewriter: Rewriter, factors: list[sp.Expr]) -> tuple[list[sp.Expr], sp.Expr]:
    """The factors less y^m exp(-y)/gamma(m + c), where y grows like m as in Borel's count; and its form."""
    gammas = [each for each in factors if slope_of_gamma(each, TERM) == 1 and each.as_base_exp()[1] == -1]
    powers = [each for each in factors if each.is_Pow and each.exp.diff(TERM) == 1 and not each.has(U)]
    y = sp.Mul(*(each.base for each in powers))
    if len(gammas) != 1 or not y.has(TERM) or y.diff(TERM).has(TERM):
        return factors, sp.S.One
    n = gammas[0].base.args[0]
    others = sp.Mul(*(each for each in factors if each not in (*gammas, *powers)))
    others *= sp.Mul(*(each.base ** (each.exp - TERM) for each in powers))
    rest = [part for each in sp.Mul.make_args(others * sp.exp(y)) for part in split_power(each, TERM)]
    rest = [each.func(sp.expand(each.args[0])) if isinstance(each, sp.exp) else each for each in rest]
    if any(each.has(TERM) for each in sp.Mul(*rest).atoms(sp.exp)) or not (n - TERM).is_number:
        return factors, sp.S.One
    excess = (y.diff(TERM) - 1, sp.expand(y - y.diff(TERM) * n) / n)
    arguments = (TERM, n, y / n, *excess)
    return list(sp.Mul.make_args(sp.Mul(*rest))), numerical.PoissonKernel(*map(rewriter.form, arguments))


def slope_of_gamma(factor: sp.Expr, index: sp.Symbol) -> sp.Expr | None:
    """The k of a factor gamma(c + k m)^p of a sum's term."""
    base, power = factor.as_base_exp()
    if index != TERM or not isinstance(base, sp.gamma) or power.has(index):
        return None
    slope = base.args[0].diff(index)
    return None if slope.has(index) or slope == 0 else slope


def rising_factorials(rewriter: Rewriter, gammas: list[sp.Expr]) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The product at m = 0, an elementary factor, and the form of the rest, which is 1 at m = 0.

    Gammas above and below are paired, since in a heavy tail their huge logs would cancel.
    """
    at_start, elementary = sp.S.One, sp.S.One
    powers: Counter[tuple[sp.Expr, sp.Expr]] = Counter()
    for factor in gammas:
        call, power = factor.as_base_exp()
        start, slope = sp.expand(call.args[0].subs(TERM, 0)), call.args[0].diff(TERM)
        if not (start.is_positive or rewriter.domain.signs(start) == {1}):
            raise Unsupported(f"in a sum, gamma({start}) must have a positive argument")
        at_start *= sp.gamma(start) ** power
        if slope.is_Integer and 1 < slope <= _MAX_MULTIPLE:
            # Gauss's multiplication formula.
            elementary *= slope ** (slope * power * TERM)
            for step in range(slope):
                powers[(start + step) / slope, sp.S.One] += power
        else:
            powers[start, slope] += power
    found = _nearest_pairs(rewriter, powers)
    for start, slope in powers:
        for other in (
            each for each, its_slope in powers if its_slope == slope and forms.sign(rewriter.form(slope)) == 1
        ):
            above, below = sp.S(powers[start, slope]), -sp.S(powers[other, slope])
            if (
                above.is_positive
                and below.is_positive
                and (above == below or (above.is_number and below.is_number))
            ):
                shared = above if above == below else min(above, below)
                powers[start, slope] -= shared
                powers[other, slope] += shared
                arguments = (start, other - start, slope * TERM)
                found.append((numerical.RisingRatio(*map(rewriter.form, arguments)), shared))
    found += [
        (numerical.Rising(*map(rewriter.form, (start, slope * TERM))), sp.S(power))
        for (start, slope), power in powers.items()
        if power != 0
    ]
    raised = (forms.exponential(rewriter.form(power) * forms.Log(factor)) for factor, power in found)
    return at_start, elementary, sp.Mul(*raised)


def _nearest_pairs(
    rewriter: Rewriter, powers: Counter[tuple[sp.Expr, sp.Expr]]
) -> list[tuple[sp.Expr, sp.Expr]]:
    """Two gammas above and two below, which leave `powers`. Their parameters decide how they are paired."""
    tops, bottoms = (
        [start for (start, slope), own in powers.items() if (slope, own) == (1, p)] for p in (1, -1)
    )
    if len(tops) != 2 or len(bottoms) != 2:
        return []
    gaps = [
        [rewriter.form(b - a) for a, b in zip(tops, order, strict=True)] for order in (bottoms, bottoms[::-1])
    ]
    for start in (*tops, *bottoms):
        del powers[start, sp.S.One]
    return [
        (
            numerical.RisingRatio(
                rewriter.form(top), numerical.Smaller(*gaps[0][::step], *gaps[1][::step]), TERM
            ),
            sp.S.One,
        )
        for top, step in zip(tops, (1, -1), strict=True)
    ]
