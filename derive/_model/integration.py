"""The integral of a density or a hazard: in closed form if a short table has it, and else as an Integral.

SymPy's own integrator is not used, since it can take minutes and its answers can hold complex numbers.
"""

import sympy as sp

from derive._model.binders import LazyIntegral
from derive._model.corners import crossing
from derive._model.parts import Interval, Tail
from derive._model.syntax import FormulaError

_MAX_TERMS = 12


def tail_of_density(pdf: sp.Expr, x: sp.Symbol, support: Interval, defective: bool) -> tuple[Tail, sp.Expr]:
    """Either tail, as an integral of the pdf. The checks of the part find a pdf that does not sum to 1."""
    if support.upper == sp.oo and not defective and not _has_cases(pdf, x):
        upper_tail = _from_table(pdf, x, x, sp.oo)
        if upper_tail is not None:
            return "survival", sp.factor_terms(sp.together(upper_tail))
    if _has_cases(pdf, x) and not defective:
        return "cdf", _by_stretches(pdf, x, support, total=sp.S.One)
    return "cdf", integral_from_start(pdf, x, support)


def integral_from_start(integrand: sp.Expr, x: sp.Symbol, support: Interval) -> sp.Expr:
    """From the lower end to x. An integrand with cases gives an integral with cases."""
    if not _has_cases(integrand, x):
        return _integral(integrand, x, support.lower, x)
    return _by_stretches(integrand, x, support, total=None)


def _by_stretches(integrand: sp.Expr, x: sp.Symbol, support: Interval, total: sp.Expr | None) -> sp.Expr:
    """If the total is known, the last stretch is taken from the upper end, so that a small tail is exact."""
    *earlier, (last, _) = _stretches(integrand, x, support)
    pieces, start, so_far = [], support.lower, sp.S.Zero
    for value, end in earlier:
        pieces.append((so_far + _integral(value, x, start, x), x < end))
        start, so_far = end, so_far + _integral(value, x, start, end)
    if total is None or not earlier:
        return sp.Piecewise(*pieces, (so_far + _integral(last, x, start, x), True))
    return sp.Piecewise(*pieces, (total - _integral(last, x, x, support.upper), True))


def _has_cases(integrand: sp.Expr, x: sp.Symbol) -> bool:
    return any(each.has(x) for each in integrand.atoms(sp.Rel, sp.Abs, sp.sign))


def _stretches(integrand: sp.Expr, x: sp.Symbol, support: Interval) -> list[tuple[sp.Expr, sp.Expr | None]]:
    """The integrand between its corners, from left to right, each with the corner at which it ends."""
    switches = sorted((each for each in integrand.atoms(sp.Abs, sp.sign) if each.has(x)), key=str)
    tests = {each: each.lhs - each.rhs for each in _conditions(integrand) if each.has(x)}
    tests |= {each: each.args[0] for each in switches}
    lines = {each: _corner_and_side(test, x) for each, test in tests.items()}
    ends = list(dict.fromkeys(corner for corner, _ in lines.values() if corner not in support.ends))
    # Corners that are formulas are taken in the order written.
    if all(corner.is_number for corner in ends):
        ends.sort()
    places = {support.lower: -1} | {corner: k for k, corner in enumerate(ends)} | {support.upper: len(ends)}
    found = []
    for stretch, end in enumerate([*ends, None]):
        sides = {
            each: rises * (1 if places[corner] < stretch else -1) for each, (corner, rises) in lines.items()
        }
        found.append((_on_sides(integrand, sides), end))
    return found


def _conditions(expression: sp.Expr) -> list[sp.Basic]:
    return list(dict.fromkeys(each for each in sp.preorder_traversal(expression) if each.is_Relational))


def _corner_and_side(test: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, int]:
    """Where the test changes sign, and whether it rises (1) or falls (-1) there."""
    found = crossing(test, x)
    if found is None or not (found.slope.is_positive or found.slope.is_negative):
        raise FormulaError("cannot tell where this formula changes its case. Write each condition as x < c.")
    return found.place, 1 if found.slope.is_positive else -1


def _on_sides(expression: sp.Basic, sides: dict[sp.Basic, int]) -> sp.Expr:
    """The expression where each test has the given sign."""
    if expression in sides:
        side = sides[expression]
        if expression.is_Relational:
            return expression.func(side, 0)
        return side * (_on_sides(expression.args[0], sides) if isinstance(expression, sp.Abs) else sp.S.One)
    return (
        expression.func(*(_on_sides(each, sides) for each in expression.args))
        if expression.args
        else expression
    )


def _integral(integrand: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    if (closed := _from_table(integrand, x, lower, upper)) is not None:
        return closed
    constant, rest = integrand.as_independent(x, as_Add=False)
    t = sp.Symbol("_s", **x.assumptions0)
    return constant * LazyIntegral(rest.xreplace({x: t}), (t, lower, upper))


def _from_table(integrand: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr | None:
    """As one term, or else term by term."""
    for terms in ([integrand], multiplied_out(integrand, x)):
        found = [_of_term(term, x, lower, upper) for term in terms[:_MAX_TERMS]]
        if len(terms) <= _MAX_TERMS and None not in found:
            return sp.Add(*found)
    return None


def multiplied_out(expression: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The terms, unless there are many. SymPy's `expand` would put exp(-x) into a denominator."""
    if expression.is_Add and expression.has(x):
        return [term for each in expression.args for term in multiplied_out(each, x)]
    is_power = expression.is_Pow and expression.exp.is_Integer and 1 < expression.exp <= _MAX_TERMS
    if not (is_power or expression.is_Mul):
        return [expression]
    terms = [sp.S.One]
    for factor in [expression.base] * expression.exp if is_power else expression.args:
        terms = sp.Add.make_args(sp.Add(*(a * b for a in terms for b in multiplied_out(factor, x))))
        if len(terms) > _MAX_TERMS:
            return [expression]
    return list(terms)


def _of_term(term: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr | None:
    constant, rest = sp.powsimp(sp.expand_power_base(term), combine="exp").as_independent(x, as_Add=False)
    if rest == 1:
        return None if (upper - lower).is_infinite else constant * (upper - lower)
    for rule in (_gamma_kernel, _by_substitution):
        if (found := rule(rest, x, lower, upper)) is not None:
            factor, varying = (constant * found).as_independent(x, as_Add=False)
            return sp.powsimp(sp.expand_power_base(factor), combine="exp") * varying
    return None


def _gamma_kernel(term: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr | None:
    """x^p exp(-b x^k), up to infinity or from 0."""
    decays = [each for each in sp.Mul.make_args(term) if isinstance(each, sp.exp)]
    if len(decays) != 1 or not x.is_positive or not (upper == sp.oo or lower == 0):
        return None
    y = -decays[0].args[0]
    power, k = (sp.expand(sp.powsimp(sp.expand(x * each.diff(x) / each))) for each in (term / decays[0], y))
    if power.has(x) or k.has(x) or k.is_zero is not False or not y.subs(x, 1).is_positive:
        return None
    shape = sp.cancel((power + 1) / k)
    scale = (term / decays[0]).subs(x, 1) / (abs(k) * y.subs(x, 1) ** shape)
    is_upper = (upper == sp.oo) == bool(k.is_positive)
    if lower == 0 and upper == sp.oo or not (k.is_positive or k.is_negative):
        return None
    # The upper function exists for any shape, but the module has it in closed form for a positive one.
    if not (shape.is_positive or (is_upper and shape.free_symbols and not shape.is_nonpositive)):
        return None
    return scale * (sp.uppergamma if is_upper else sp.lowergamma)(
        shape, y.subs(x, upper if lower == 0 else lower)
    )


def _by_substitution(term: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr | None:
    """A constant times g' g^p or g' exp(g)."""
    for factor in sp.Mul.make_args(term):
        base, power = factor.as_base_exp()
        if not base.has(x):
            primitive = factor
        elif power.has(x) or (power + 1).is_zero is None:
            continue
        else:
            primitive = sp.log(base) if power == -1 else base ** (power + 1)
        inner = power * sp.log(base) if not base.has(x) else base
        slope = sp.S.One if not base.has(x) or power == -1 else power + 1
        ratio = sp.powsimp(sp.factor_terms(term / factor) / sp.factor_terms(sp.powsimp(inner.diff(x))))
        if not ratio.has(x):
            ends = [_value_at(primitive, x, end) for end in (lower, upper)]
            return None if None in ends else ratio / slope * (ends[1] - ends[0])  # type: ignore[operator]
    return None


def _value_at(primitive: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    value = primitive.subs(x, end)
    if (
        end.is_infinite
        and primitive.is_Pow
        and primitive.base.subs(x, end) == sp.oo
        and primitive.exp.is_negative
    ):
        return sp.S.Zero
    is_unsettled = any(each.base == 0 for each in value.atoms(sp.Pow))
    return None if is_unsettled or value.has(sp.oo, -sp.oo, sp.zoo, sp.nan) else value
