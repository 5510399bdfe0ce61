"""Rearrangements that keep an expression's value and make it cheaper, or possible, to evaluate."""

from collections.abc import Callable, Mapping, Set

import sympy as sp

from derive._mathematics.multiprecision.nodes import (
    CHOICES,
    NO_VALUE,
    OPAQUE_ZERO,
    Binder,
    LazySum,
    NoMethod,
    Remainder,
    Root,
    UpperGammaDerivative,
    numeric_derivative,
)


def differentiate(expression: sp.Expr, symbol: sp.Symbol, order: int = 1) -> sp.Expr:
    """As `diff`, but what SymPy cannot differentiate well is left to be differentiated numerically."""

    def in_shape(part: sp.Basic) -> bool:
        return isinstance(part, sp.uppergamma | sp.lowergamma) and part.args[0].has(symbol)

    def opaque(part: sp.Expr) -> sp.Expr:
        upper = UpperGammaDerivative(0, *part.args)
        return upper if isinstance(part, sp.uppergamma) else sp.gamma(part.args[0]) - upper

    for _ in range(order):
        expression = expression.replace(in_shape, opaque)
        # A plain symbol keeps SymPy from simplifying, and from chaining through what it cannot derive.
        parts = enumerate(expression.atoms(sp.Function, sp.Integral, Root, *CHOICES))
        stubborn = {
            each: sp.Function(f"_part{k}")(symbol) for k, each in parts if _lacks_derivative(each, symbol)
        }
        slopes = {call.diff(symbol): _stubborn_slope(part, symbol) for part, call in stubborn.items()}
        result = expression.xreplace(stubborn).diff(symbol)
        expression = result.xreplace(slopes | {stand_in: part for part, stand_in in stubborn.items()})
        # Under a numerical derivative, a stand-in has that derivative's own variable.
        parts_of = {stand_in.func: part for part, stand_in in stubborn.items()}
        inner = (each for each in expression.atoms(sp.Function) if each.func in parts_of)
        expression = expression.xreplace(
            {each: parts_of[each.func].xreplace({symbol: each.args[0]}) for each in inner}
        )
    return expression.replace(
        lambda part: isinstance(part, UpperGammaDerivative) and part.args[0] == 0,
        lambda part: sp.uppergamma(*part.args[1:]),
    )


_ONLY_IN_LAST_ARGUMENTS = {
    **dict.fromkeys(("betainc", "betainc_regularized"), 2),
    **dict.fromkeys(("polylog", "expint", "besseli", "besselj", "besselk", "bessely", "hyper", "meijerg"), 1),
    **dict.fromkeys(("zeta", "RisingFactorial", "FallingFactorial", "appellf1", "harmonic"), 0),
}


def _lacks_derivative(part: sp.Expr, symbol: sp.Symbol) -> bool:
    if isinstance(part, CHOICES):
        if any(each.args[1].has(symbol) for each in part.atoms(Remainder)):
            return False
        return (test := isolated_case(part)) is not None and test.has(symbol)
    if isinstance(part, Root) or (isinstance(part, sp.Integral) and part.limits[0].has(symbol)):
        # Their derivatives move the bound variable too, which a stand-in inside them would not follow.
        return any(_lacks_derivative(each, symbol) for each in part.atoms(sp.Function, *CHOICES))
    if isinstance(part, sp.lerchphi):
        return any(each.has(symbol) for each in part.args[1:])
    known = _ONLY_IN_LAST_ARGUMENTS.get(type(part).__name__)
    return known is not None and any(each.has(symbol) for each in part.args[: len(part.args) - known])


def _stubborn_slope(part: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    if not isinstance(part, CHOICES):
        return numeric_derivative(part, symbol)
    # A case that holds at one point says nothing of the slope there.
    elsewhere = ((differentiate(value, symbol), test) for value, test in part.args)
    return part.func(
        (NoMethod(*sorted(part.free_symbols, key=sp.default_sort_key)), sp.Eq(isolated_case(part), 0)),
        *elsewhere,
    )


def isolated_case(choice: sp.Expr) -> sp.Expr | None:
    """What is 0 where a case holds that holds on neither side, as the limit at a shape of 0 does."""
    tests = {each: each.lhs - each.rhs for _, condition in choice.args for each in condition.atoms(sp.Rel)}
    for common in sorted(set(tests.values()), key=sp.default_sort_key):
        signs = {each: 1 if test == common else -1 for each, test in tests.items() if common in (test, -test)}
        sides = ({each: each.func(side * sign, 0) for each, sign in signs.items()} for side in (-1, 0, 1))
        below, at, above = (_chosen(choice, side) for side in sides)
        if at not in (below, above):
            return common
    return None


def _chosen(choice: sp.Expr, truths: Mapping[sp.Basic, sp.Basic]) -> list[sp.Expr]:
    """The cases that may still apply."""
    left = []
    for value, test in choice.args:
        left += [] if test.xreplace(truths) is sp.false else [value]
        if test.xreplace(truths) is sp.true:
            break
    return left


def by_cases(expression: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The change is made to each case of a Piecewise, and to anything else as a whole."""
    if not isinstance(expression, CHOICES):
        return change(expression)
    cases = ((by_cases(value, change), test) for value, test in expression.args)
    return expression.func(*cases)


def _has_logs_by_cases(expression: sp.Expr) -> bool:
    return isinstance(expression, CHOICES) and not any(
        value in (0, NO_VALUE, OPAQUE_ZERO) for value, _ in expression.args
    )


def outside_wholes(expression: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The change, kept out of sums, integrals and the like, which SymPy would rearrange or fail on."""
    wholes = expression.atoms(sp.Sum, sp.Integral, Binder, sp.hyper, *CHOICES)
    masks = {each: sp.Symbol(f"_whole{k}") for k, each in enumerate(sorted(wholes, key=sp.default_sort_key))}
    return change(expression.xreplace(masks)).xreplace({mask: each for each, mask in masks.items()})


def as_product(slope: sp.Expr) -> sp.Expr:
    """A product cancels less, and reads better, than the quotient rule's sum."""
    return by_cases(slope, lambda case: outside_wholes(case, lambda rest: sp.factor_terms(sp.together(rest))))


def log_size(expression: sp.Expr) -> sp.Expr:
    """log |expression|, taken factor by factor, so that no huge exponential is ever formed."""
    if _has_logs_by_cases(expression):
        return by_cases(expression, log_size)
    if expression.is_Mul:
        return sp.Add(*map(log_size, expression.args))
    if isinstance(expression, sp.exp) and not expression.has(sp.I):
        return expression.args[0]
    if expression.is_Pow and not expression.has(sp.I):
        return expression.exp * log_size(expression.base)
    if expression.is_Rational:
        return sp.log(abs(expression))
    return sp.log(sp.Abs(expression, evaluate=False), evaluate=False)


def log_slope(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The derivative of log(expression), likewise factor by factor."""
    if not expression.has(symbol):
        return sp.S.Zero
    if _has_logs_by_cases(expression) and not _lacks_derivative(expression, symbol):
        return by_cases(expression, lambda value: log_slope(value, symbol))
    if expression.is_Mul:
        return sp.Add(*(log_slope(factor, symbol) for factor in expression.args))
    if isinstance(expression, sp.exp):
        return differentiate(expression.args[0], symbol)
    if expression.is_Pow:
        base, exponent = expression.args
        return exponent * log_slope(base, symbol) + differentiate(exponent, symbol) * sp.log(base)
    return differentiate(expression, symbol) / expression


def split_off_constant(term: sp.Expr, index: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The factor that is free of the index, and the rest. Inner sums then recur, and are remembered."""
    outside, inside = [], []
    for factor in sp.Mul.make_args(term):
        if index not in factor.free_symbols:
            outside.append(factor)
        elif (
            factor.is_Pow
            and factor.exp.is_Add
            and factor.base.is_zero is False
            and not factor.base.has(index)
        ):
            fixed, moving = factor.exp.as_independent(index, as_Add=True)
            outside.append(sp.Pow(factor.base, fixed))
            inside.append(sp.Pow(factor.base, moving))
        else:
            inside.append(factor)
    return sp.Mul(*outside), sp.Mul(*inside)


def one_sided(term: sp.Expr, index: sp.Symbol, upper: sp.Expr) -> sp.Expr:
    """A sum from minus infinity, written with sums that run upwards."""
    mirrored = LazySum(term.xreplace({index: -index}), (index, 1 if upper == sp.oo else -upper, sp.oo))
    return mirrored + (LazySum(term, (index, 0, upper)) if upper == sp.oo else 0)


def is_coefficient(factor: sp.Expr) -> bool:
    """Whether it is a binomial coefficient, or the 1/(n - k)! of one, whose zero ends a series."""
    base, exponent = factor.as_base_exp()
    if isinstance(base, sp.gamma | sp.factorial):
        return bool(exponent.is_negative)
    is_product = isinstance(base, sp.binomial | sp.FallingFactorial | sp.RisingFactorial)
    return is_product and bool(exponent.is_positive)


def relative(expression: sp.Expr) -> sp.Expr:
    """A number in [-1, 1] with the expression's sign, which is near 0 where its terms nearly cancel."""
    if expression.is_Mul:
        return sp.Mul(*map(relative, expression.args), evaluate=False)
    sizes = [sp.Abs(term, evaluate=False) for term in sp.Add.make_args(expression)]
    return sp.Mul(expression, sp.Pow(sp.Add(*sizes, evaluate=False), -1, evaluate=False), evaluate=False)


def substituted(expression: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """As `xreplace`, but a limit or a sum keeps its own variable."""
    values = {symbol: value for symbol, value in values.items() if symbol in expression.free_symbols}
    if not values or not expression.has(Binder):
        return expression.xreplace(values)
    return expression.func(*(substituted(part, values) for part in expression.args))


def without_alternation(term: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """(-1)^n binomial(a, n) as (-a)_n/n!, which does not oscillate between the whole numbers."""
    for factor in sp.Mul.make_args(term):
        if isinstance(factor, sp.binomial) and factor.args[1] == index and not factor.args[0].has(index):
            rising = sp.RisingFactorial(-factor.args[0], index) / sp.factorial(index)
            return sp.powsimp(term / factor / sp.S.NegativeOne**index * rising, combine="exp")
    return term


def dependence(expression: sp.Basic, symbols: Set[sp.Symbol]) -> set[sp.Expr]:
    """What the expression depends on the symbols through: x^(k + j) needs k + j, but neither k nor j."""
    if expression in symbols:
        return {expression}
    found, rest = set(), expression.args
    if expression.is_Add:
        indices = [term for term in rest if term.as_coeff_Mul()[1] in symbols and term.is_integer]
        rest = [term for term in rest if term not in indices]
        found |= {sp.Add(*indices)} if indices else set()
    return found.union(*(dependence(part, symbols) for part in rest))
