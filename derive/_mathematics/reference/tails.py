"""Give each tail of a part a sum or an integral of its own, since 1 less the other has too few digits."""

import random
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeVar

import mpmath as mp
import sympy as sp

from derive._mathematics.reference.domain import Domain
from derive._mathematics.reference.evaluate import NO_VALUE, evaluator
from derive._mathematics.reference.points import draw_values
from derive._mathematics.reference.representations import REPRESENTED, with_representations
from derive._model.binders import LazyIntegral, LazySum, TwoSided
from derive._model.parts import COUNT, Baseline, Cure, Parameter, Part, SymbolicModel, U

_P = TypeVar("_P", bound=Part)
_LATER = sp.Dummy("later", integer=True, positive=True)


def with_both_tails(model: SymbolicModel) -> SymbolicModel:
    """Special functions become sums and integrals too, since Arb can take minutes for one near u = 1."""

    def rewritten(part: _P) -> _P:
        if not part.formula.has(sp.Sum, sp.Integral, *REPRESENTED):
            return part
        parameters = model.arguments_of(part)
        formula = two_sided(part.formula, part, Domain(*part.domain, parameters))
        for test in sign_tests(part, parameters) if not formula.has(TwoSided) else ():
            own = two_sided(part.formula, part, Domain(*part.domain, parameters, [test]))
            if own.has(TwoSided):
                return replace(part, formula=sp.Piecewise((own, test), (formula, True), evaluate=False))
        return replace(part, formula=formula)

    return replace(model, baseline=rewritten(model.baseline), maps=tuple(map(rewritten, model.maps)))


def sign_tests(part: Part, parameters: Sequence[Parameter]) -> list[sp.Basic]:
    """The signs of single parameters, under one of which all units of a defective baseline may fail."""
    if not (isinstance(part, Baseline) and part.defective):
        return []
    signed = [each.symbol for each in parameters if each.interval.lower < 0 < each.interval.upper]
    return [*(each > 0 for each in signed), *(each < 0 for each in signed)]


def two_sided(formula: sp.Expr, part: Part, domain: Domain) -> sp.Expr:
    """A formula of the part with sums and integrals for its special functions, and TwoSided where it can be.

    The formula may be one case of the part, whose `domain` then has conditions.
    """
    variable, represented = domain.variable, with_representations(formula, domain)
    moving = [each for each in _outermost(represented) if each.has(variable)]
    is_defective = isinstance(part, Baseline) and part.defective
    if any(each.limits[0].has(variable) for each in moving):
        shares = {each: _as_share(each, represented, domain, is_defective) for each in moving}
        return represented.xreplace({each: share for each, share in shares.items() if share is not None})
    if not moving or domain.conditions:
        return represented
    ends = domain.support.ends[:: -1 if part.falls else 1]
    if not is_defective and (rises := _rises(represented, variable, ends)):
        if isinstance(part, Cure):
            return _with_the_cured(rises, part, domain)
        return TwoSided(rises.own / rises.whole, rises.other / rises.whole)
    inner: dict[sp.Expr, sp.Expr] = {}
    for call in _outermost(formula, (sp.hyper, sp.polylog, sp.lerchphi)):
        inner |= _between_its_ends(call, domain, ends) if call.has(variable) else {}
    return with_representations(formula.xreplace(inner), domain)


def _outermost(expression: sp.Basic, calls: tuple[type, ...] = ()) -> list[sp.Expr]:
    if isinstance(expression, (sp.Sum, sp.Integral, *calls)):
        return [expression]
    return list(dict.fromkeys(each for argument in expression.args for each in _outermost(argument, calls)))


def _between_its_ends(call: sp.Expr, domain: Domain, ends: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """For a pgf within a pgf: the call as its first value, plus a share of the way to its last."""
    rises = _rises(with_representations(call, domain), domain.variable, ends)
    values = [call.xreplace({domain.variable: end}) for end in ends]
    first, last = (sp.S.One if isinstance(each, sp.hyper) and each.argument == 0 else each for each in values)
    if rises is None or sp.Tuple(*ends).has(sp.oo, -sp.oo) or sp.Tuple(first, last).has(sp.nan, sp.zoo):
        return {}
    if isinstance(last, sp.Sum | sp.Integral) and _are_equal(last, sp.S.One, domain):
        last = sp.S.One
    start = TwoSided(first, rises.scale * rises.whole) if last == 1 and not first.is_number else first
    share = TwoSided(rises.own / rises.whole, rises.other / rises.whole)
    return {first: start, call: start + (last - start) * share}


class _Rises(NamedTuple):
    """From the first end to the variable, from there to the last, and over the whole, each over `scale`."""

    own: sp.Expr
    other: sp.Expr
    whole: sp.Expr
    scale: sp.Expr


def _with_the_cured(rises: _Rises, part: Cure, domain: Domain) -> sp.Expr:
    """Both tails of a cure model's last part. P(N = 0) goes to the side of survival."""
    cured, scale, total = with_representations(part.at_zero, domain), rises.scale, sp.S.One
    count = part.conditioned
    if isinstance(rises.whole, sp.Sum) and count.pmf is not None and not count.pmf.has(sp.Piecewise):
        # Relative to the first weight, since the weights' own gamma functions can have huge logs.
        index, first, _ = rises.whole.limits[0]
        ratio = count.at_zero / (count.pmf * count.mass).subs(COUNT, first)
        cured, factor = sp.fraction(sp.gammasimp(ratio.rewrite(sp.gamma)))
        weight = rises.whole.function.replace(sp.beta, lambda a, b: sp.beta(a, b).rewrite(sp.gamma))
        scale = factor / weight.subs(index, first).replace(sp.gamma, lambda z: sp.gamma(sp.expand(z)))
        total = cured + scale * rises.whole
    own, other = scale * rises.own, scale * rises.other
    sides = (cured + own, other) if part.tail == "survival" else (own, cured + other)
    return TwoSided(*(each / total for each in sides))


def _rises(formula: sp.Expr, variable: sp.Symbol, ends: Sequence[sp.Expr]) -> _Rises | None:
    """If the formula is linear in one binder, subtract term by term: 1 - P(u) sums p (1 - u^n)."""
    moving, inside = [each for each in _outermost(formula) if each.has(variable)], sp.Dummy()
    if len(moving) != 1:
        return None
    (binder,), linear = moving, formula.xreplace({moving[0]: inside})
    slope, head = linear.diff(inside), linear.subs(inside, 0)
    if slope.has(inside) or (head.has(variable) and not (variable == U and head.is_polynomial(U))):
        return None
    index, lower, upper = binder.limits[0]
    scale, factor = sp.factor_terms(slope).as_independent(variable, as_Add=False)
    term = sp.powsimp(sp.expand_power_base(factor * binder.function), combine="exp")
    weight, term = sp.expand_power_exp(term).as_independent(variable, as_Add=False)
    (constant, weight), term = weight.as_independent(index, as_Add=False), sp.powsimp(term, combine="exp")
    if isinstance(binder, sp.Sum) and not term.subs(index, lower).has(variable):
        lower += 1
    start, finish = (_term_at(term, variable, end, binder, lower) for end in ends)
    if start is None or finish is None:
        return None
    own, other, whole = (
        binder.func(weight * each, (index, lower, upper))
        for each in (term - start, finish - term, finish - start)
    )
    if head.has(variable):
        # The first counts have terms of their own.
        head = sp.expand_mul(sp.factor_terms(head) / (scale * constant))
        first, last = (head.subs(variable, end) for end in ends)
        own, other, whole = own + head - first, other + last - head, whole + last - first
    return _Rises(own, other, whole, scale * constant)


def _term_at(
    term: sp.Expr, variable: sp.Symbol, end: sp.Expr, binder: sp.Expr, lower: sp.Expr
) -> sp.Expr | None:
    """None unless one formula gives it for all values of the bound variable, as 0 for u^n from n = 1."""
    index = binder.limits[0][0]
    found = term.subs(variable, end)
    if isinstance(binder, LazySum):
        first, later = (term.subs(index, lower + step).subs(variable, end) for step in (0, _LATER))
        found = later.subs(_LATER, index - lower)
        if found.subs(index, lower) != first:
            return None
    is_unsettled = any(each.base == 0 for each in found.atoms(sp.Pow))
    return None if is_unsettled or found.has(sp.nan, sp.zoo, sp.oo, -sp.oo) else found


def end_reached(integral: sp.Expr, variable: sp.Symbol, ends: tuple[sp.Expr, sp.Expr]) -> int:
    """The end (-1 or 1) at which an integral's range shrinks to nothing, if only one limit moves; else 0."""
    if not isinstance(integral, sp.Integral) or variable in integral.function.free_symbols:
        return 0
    fixed, moving = sorted(integral.limits[0][1:], key=lambda limit: limit.has(variable))
    reached = [
        side for side, end in zip((-1, 1), ends, strict=True) if _limit(moving, variable, end, side) == fixed
    ]
    return reached[0] if reached and not fixed.has(variable) else 0


def _limit(limit: sp.Expr, variable: sp.Symbol, end: sp.Expr, side: int) -> sp.Expr:
    found = limit.subs(variable, end)
    if found.has(sp.nan, sp.zoo) or (found.has(sp.oo, -sp.oo) and found.free_symbols):
        with suppress(NotImplementedError, ValueError, sp.PoleError):
            return sp.limit(limit, variable, end, "-" if side == 1 else "+")
    return found


def _as_share(integral: sp.Expr, formula: sp.Expr, domain: Domain, is_defective: bool) -> sp.Expr | None:
    """An integral from an end, as a share of its total. That must be 1, or a divisor in the formula."""
    variable, support = domain.variable, domain.support
    if not (side := end_reached(integral, variable, support.ends)):
        return None
    index, lower, upper = integral.limits[0]
    moving = upper if upper.has(variable) else lower
    far = _limit(moving, variable, support.ends[side == -1], -side)
    rest = LazyIntegral(integral.function, (index, upper, far) if moving == upper else (index, far, lower))
    whole = LazyIntegral(integral.function, (index, lower, far) if moving == upper else (index, far, upper))
    products = (each for each in sp.preorder_traversal(formula) if each.is_Mul and integral in each.args)
    divisors = [1 / each.as_independent(variable, as_Add=False)[0] for each in products]
    for total in dict.fromkeys([*divisors, *(-each for each in divisors), sp.S.One]):
        if not far.has(sp.Limit, sp.nan, sp.zoo) and _are_equal(whole, total, domain, is_defective):
            return total * TwoSided(integral / total, rest / total)
    return None


def _are_equal(first: sp.Expr, second: sp.Expr, domain: Domain, is_doubtful: bool = False) -> bool:
    """At ordinary parameters. If they may be equal for some only, more are tried."""
    ratio, rng = evaluator([first / second], [each.symbol for each in domain.parameters]), random.Random(0)
    draws = [draw_values(domain.parameters, rng, 0.3) for _ in range(3)]
    if is_doubtful:
        draws = sorted((each[1:] for each in domain.samples), key=lambda each: sum(map(abs, each)))[:16]
    with mp.workdps(40):
        try:
            return all(abs(ratio(*values)[0] - 1) < 1e-15 for values in draws)
        except NO_VALUE:
            return False
