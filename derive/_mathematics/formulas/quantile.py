"""Invert each part in closed form, where there is one, by undoing its formula from the outside in."""

import random
from collections.abc import Iterator
from functools import cache
from itertools import islice

import mpmath as mp
import sympy as sp

from derive._mathematics.reference.evaluate import NO_VALUE, evaluator
from derive._mathematics.reference.points import draw_odds, draw_values, inside
from derive._model.binders import has_binders
from derive._model.parts import Baseline, Parameter, Part, SymbolicModel, U

Q = sp.Symbol("_q", positive=True)

_MAX_CANDIDATES = 8
_MAX_OPERATIONS = 120
_INVERSES = {
    sp.exp: sp.log,
    sp.log: sp.exp,
    sp.erf: sp.erfinv,
    sp.erfc: sp.erfcinv,
    sp.atan: sp.tan,
    sp.tan: sp.atan,
    sp.sin: sp.asin,
    sp.asin: sp.sin,
    sp.cos: sp.acos,
    sp.tanh: sp.atanh,
    sp.sinh: sp.asinh,
    sp.asinh: sp.sinh,
}


def quantile(model: SymbolicModel) -> sp.Expr | None:
    """The x at which the model's cdf equals Q; None if some part has no closed form.

    Under a defective baseline it holds only for a Q that the cdf reaches.
    """
    cdf = Q
    for part in reversed(model.parts):
        undone = inverse(part, model.arguments_of(part))
        if undone is None:
            return None
        result = undone.xreplace({Q: cdf if part.tail == "cdf" else 1 - cdf})
        cdf = result if part.tail == "cdf" else 1 - result
    cured = model.cure_fraction
    return result if cured is None else sp.Piecewise((result, 1 - cured > Q), (sp.oo, True))


@cache
def inverse(part: Part, parameters: tuple[Parameter, ...]) -> sp.Expr | None:
    """The argument at which the part's formula equals Q; None if no closed form is found."""
    formula, (variable, support) = part.formula, part.domain
    if isinstance(part, Baseline) and part.quantile is not None:
        return part.quantile.xreplace({U: Q})
    if has_binders(formula) or sp.count_ops(formula) > _MAX_OPERATIONS:
        return None
    symbols = [parameter.symbol for parameter in parameters]
    forward, ends = evaluator([formula], [variable, *symbols]), evaluator(support.ends, symbols)
    rng = random.Random(0)
    with mp.workdps(50):
        samples = []
        for _ in range(12):
            values = draw_values(parameters, rng, 0.5)
            try:
                lower, upper = ends(*values)
                argument = inside(lower, upper, draw_odds(rng, 0.5))
                (level,) = forward(argument, *values)
            except NO_VALUE:
                continue
            if isinstance(level, mp.mpf) and 1e-12 < level < 1 - 1e-12:
                samples.append((argument, level, values))
        # Roots and Lambert's W have branches. The right one is the one that undoes the formula.
        for candidate in islice(_solutions(formula, Q, variable), _MAX_CANDIDATES):
            backward = evaluator([candidate.replace(sp.erfcinv, lambda z: sp.erfinv(1 - z))], [Q, *symbols])
            try:
                if samples and all(abs(backward(q, *values)[0] - x) < 1e-20 for x, q, values in samples):
                    return candidate
            except NO_VALUE:
                continue
    return None


def _solutions(left: sp.Expr, right: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    if left == x:
        yield right
        return
    if isinstance(left, sp.Piecewise):
        yield from _by_cases(left, right, x)
        return
    moving = [argument for argument in left.args if argument.has(x)]
    if len(moving) > 1:
        kernel, y = _kernel(left, x), sp.Dummy("y", real=True)
        for root in _roots(left.subs(kernel, y), right, y) if kernel is not None else ():
            yield from () if root.has(x) else _solutions(kernel, root, x)
    elif left.is_Add or left.is_Mul:
        rest = left.func(*(argument for argument in left.args if not argument.has(x)))
        yield from _solutions(moving[0], right - rest if left.is_Add else right / rest, x)
    elif left.is_Pow and left.base.has(x):
        yield from _solutions(left.base, right ** (1 / left.exp), x)
    elif left.is_Pow:
        yield from _solutions(left.exp, sp.log(right) / sp.log(left.base), x)
    elif type(left) in _INVERSES:
        yield from _solutions(moving[0], _INVERSES[type(left)](right), x)


def _by_cases(left: sp.Piecewise, right: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """A case's solution counts if it meets the case's condition."""
    solutions = [next(_solutions(value, right, x), None) for value, _ in left.args]
    if all(each is not None for each in solutions):
        tests = (test for _, test in left.args)
        yield sp.Piecewise(
            *((each, test.xreplace({x: each})) for each, test in zip(solutions, tests, strict=True))
        )


def _kernel(expression: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The largest proper subexpression through which alone the expression depends on x."""
    y = sp.Dummy("y", positive=True)
    for part in sp.preorder_traversal(expression, keys=True):
        if part != expression and part.has(x) and not (part.is_Add or part.is_Mul):
            # Other powers of an exponential count too, as w^-r does for w^r.
            is_exponential = not part.as_base_exp()[1].is_number
            if not (expression.subs(part, y) if is_exponential else expression.xreplace({part: y})).has(x):
                return part
    return None


def _roots(left: sp.Expr, right: sp.Expr, y: sp.Symbol) -> Iterator[sp.Expr]:
    """Solve for a y that stands in several places: a quadratic, or (a + b y) exp(c y) = right."""
    if left.is_rational_function(y):
        numerator, denominator = sp.fraction(sp.together(left))
        level = sp.Dummy("level")
        equation = sp.Poly(numerator - level * denominator, y)
        a, b, c = (sp.factor(equation.coeff_monomial(y**power)) for power in (2, 1, 0))
        if equation.degree() == 1:
            yield (-c / b).xreplace({level: right})
        elif equation.degree() == 2:
            for side in (1, -1):
                yield (2 * c / (side * sp.sqrt(sp.factor(b**2 - 4 * a * c)) - b)).xreplace({level: right})
        return
    growth = [factor for factor in sp.Mul.make_args(left) if isinstance(factor, sp.exp) and factor.has(y)]
    if len(growth) == 1:
        line, exponent = left / growth[0], growth[0].args[0]
        b, c = line.diff(y), exponent.diff(y)
        if b != 0 and not (b.has(y) or c.has(y)):
            shift = sp.factor(c * line.subs(y, 0) / b)
            argument = sp.factor(c / b) * right * sp.exp(shift - exponent.subs(y, 0))
            for branch in (-1, 0):
                yield (sp.LambertW(argument, branch) - shift) / c
