"""The formulas of a model for a reader, one part at a time so that each stays short."""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import sympy as sp

from derive._common.errors import InputError
from derive._mathematics.formulas.display import NamedDerivative, free_name
from derive._mathematics.formulas.quantile import Q, inverse
from derive._mathematics.multiprecision.algebra import by_cases, differentiate, outside_wholes
from derive._mathematics.reference.domain import Domain
from derive._model.binders import Root, has_binders
from derive._model.definition import Definition
from derive._model.parts import COUNT, OTHER_TAIL, Compounder, Part, SymbolicModel, Tail

ROWS = ("exact", "right", "left", "interval")
LOGLIK = sp.Symbol("_l", real=True)

_MAX_OPERATIONS_TO_FACTOR = 150


class Equation(NamedTuple):
    name: sp.Expr
    value: sp.Expr


def check_row(row: str) -> None:
    if row not in ROWS:
        raise InputError(f"There is no kind of row {row!r}. The kinds are: {', '.join(ROWS)}.")


def _symbol(name: str, model: SymbolicModel) -> sp.Symbol:
    return sp.Symbol(free_name(name, model.names), positive=True)


def tail_symbol(tail: Tail, place: int, model: SymbolicModel, suffix: str = "") -> sp.Symbol:
    """The last part's tails have no index."""
    index = "" if place == len(model.maps) else f"_{place}"
    return _symbol(f"{'F' if tail == 'cdf' else 'S'}{index}{suffix}", model)


def density_symbol(place: int, model: SymbolicModel) -> sp.Symbol:
    return _symbol("f" if place == len(model.maps) else f"f_{place}", model)


def cure_symbol(model: SymbolicModel) -> sp.Symbol:
    return _symbol("p_0", model)


def _incoming(place: int, model: SymbolicModel, suffix: str = "") -> dict[sp.Symbol, sp.Expr]:
    """What the variable of a part stands for."""
    part = model.parts[place]
    if place:
        return {part.domain[0]: tail_symbol(part.tail, place - 1, model, suffix)}
    return {model.variable: Definition(model).upper} if suffix else {}


def _tail_equations(
    place: int, wanted: set[Tail], model: SymbolicModel, suffix: str = ""
) -> Iterator[Equation]:
    part = model.parts[place]
    own = tail_symbol(part.tail, place, model, suffix)
    yield Equation(own, part.formula.xreplace(_incoming(place, model, suffix)))
    if OTHER_TAIL[part.tail] in wanted:
        yield Equation(tail_symbol(OTHER_TAIL[part.tail], place, model, suffix), 1 - own)


def distribution(model: SymbolicModel) -> Iterator[Equation]:
    """Each part's tail and density in terms of those of the part before, and then the hazard."""
    density = sp.S.One
    for place, part in enumerate(model.parts):
        later = model.parts[place + 1 :]
        yield from _tail_equations(place, {later[0].tail} if later else set(OTHER_TAIL), model)
        name = density_symbol(place, model)
        derivative = _in_names(sp.Mul(*_derivative_factors(part, model)), place, model)
        yield Equation(name, density * derivative)
        density = name
    yield Equation(_symbol("h", model), density / tail_symbol("survival", len(model.maps), model))


def as_given(equation: Equation) -> Equation:
    """A cdf that solves an equation is shown by that equation: x is the quantile function of it."""
    if not isinstance(equation.value, Root):
        return equation
    level, body = equation.value.args[:2]
    (time,) = (each for each in sp.Add.make_args(-body) if each.is_Symbol and each.name in ("_x", "_upper"))
    return Equation(time, (body + time).xreplace({level: equation.name}))


def given_pmfs(model: SymbolicModel) -> Iterator[Equation]:
    """The pmf of each count that its spec gives by a pmf or by weights."""
    for place, step in enumerate(model.maps, 1):
        if isinstance(step, Compounder) and step.pmf is not None:
            name = "pmf" if len(model.maps) == 1 else f"pmf_{place}"
            yield Equation(sp.Function(name)(COUNT), step.pmf)


def _in_names(expression: sp.Expr, place: int, model: SymbolicModel) -> sp.Expr:
    """An expression in a part's variable, written in the tails that the equations have named."""
    part = model.parts[place]
    own = {part.formula: tail_symbol(part.tail, place, model)} if _is_implicit(part) else {}
    return expression.xreplace(own).xreplace(_incoming(place, model))


def _is_implicit(part: Part) -> bool:
    """Whether its density is best written in its own tail, as the hazard times S is."""
    return part.given_as == "quantile" or (part.given_as == "hazard" and part.formula.has(sp.Integral))


def _derivative_factors(part: Part, model: SymbolicModel) -> list[sp.Expr]:
    """The factors of a baseline's density or a map's derivative."""
    slope = by_cases(part.formula, lambda case: (-case if part.falls else case).diff(part.domain[0]))
    if isinstance(slope, sp.Piecewise):
        return [by_cases(slope, _tidy)]
    return _positive_factors(slope, part, model)


def _positive_factors(expression: sp.Expr, part: Part, model: SymbolicModel) -> list[sp.Expr]:
    variable, support = part.domain
    domain = Domain(variable, support, model.arguments_of(part))
    found, rest = [], sp.S.One
    for factor in sp.Mul.make_args(_tidy(expression)):
        base, power = factor.as_base_exp() if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
        signs = {1} if base.is_positive else set() if has_binders(base) else domain.signs(base)
        if len(signs) == 1:
            found.append((min(signs) * base) ** power)
            rest *= sp.Integer(min(signs)) ** power
        else:
            rest *= factor
    return [*found, *(sp.Mul.make_args(rest) if _are_sums_of_weights(rest) else [rest])]


def _are_sums_of_weights(product: sp.Expr) -> bool:
    return all(isinstance(factor.as_base_exp()[0], sp.Sum) for factor in sp.Mul.make_args(product))


def _tidy(expression: sp.Expr) -> sp.Expr:
    return outside_wholes(expression, _shortest)


def _shortest(expression: sp.Expr) -> sp.Expr:
    candidates = [sp.factor_terms(sp.together(expression)), expression]
    if sp.count_ops(expression) < _MAX_OPERATIONS_TO_FACTOR:
        # Factoring must leave the arguments of functions and powers as the user wrote them.
        atoms = expression.atoms(sp.Function, sp.Pow)
        inner = [each for each in atoms if not (each.is_Pow and each.exp.is_Integer)]
        inner.sort(key=sp.default_sort_key)
        masks = {each: sp.Symbol(f"_mask{k}") for k, each in enumerate(inner)}
        candidates.insert(0, sp.factor(expression.xreplace(masks)).xreplace({v: k for k, v in masks.items()}))
    return min(candidates, key=sp.count_ops)


def quantile_steps(model: SymbolicModel) -> list[Equation] | str:
    """The x at which the cdf is q, one part at a time; or the name of a part that has no closed inverse."""
    steps: list[Equation] = []
    level, tail = Q, "cdf"
    for place, part in reversed(list(enumerate(model.parts))):
        if (undone := inverse(part, model.arguments_of(part))) is None:
            return part.name
        if part.tail != tail and not steps:
            steps.append(Equation(tail_symbol(part.tail, place, model), 1 - level))
            level, tail = steps[0].name, part.tail
        name = tail_symbol(part.tail, place - 1, model) if place else model.variable
        steps.append(Equation(name, undone.xreplace({Q: level if part.tail == tail else 1 - level})))
        level, tail = name, part.tail
    return steps


def row_derivatives(model: SymbolicModel, row: str) -> list[Equation]:
    """Log-likelihood, score and Hessian of one row, after the tails and derivatives that they need."""
    last = len(model.maps)
    wanted = [part.tail for part in model.maps]
    if row == "interval":
        wanted.append("survival")
    suffixes = ("", "_upper") if row == "interval" else ("",)
    groups = (_tail_equations(k, {tail}, model, end) for end in suffixes for k, tail in enumerate(wanted))
    steps = [equation for group in groups for equation in group]
    if not steps and _is_implicit(model.baseline):
        steps = list(_tail_equations(0, set(), model))
    if row == "exact":
        factors = (
            (k, each) for k, part in enumerate(model.parts) for each in _derivative_factors(part, model)
        )
        loglik = sp.Add(*(_log(_in_names(factor, place, model)) for place, factor in factors))
    elif row == "interval":
        loglik = sp.log(tail_symbol("survival", last, model) - tail_symbol("survival", last, model, "_upper"))
    else:
        part = model.parts[-1]
        tail = part.formula if (part.tail == "cdf") == (row == "left") else 1 - part.formula
        loglik = _in_names(sp.Add(*map(_log, _positive_factors(tail, part, model))), last, model)
    parameters = [each.symbol for each in model.parameters]
    return list(_with_derivatives([*steps, Equation(LOGLIK, loglik)], parameters))


def _log(factor: sp.Expr) -> sp.Expr:
    base, power = factor.as_base_exp()
    if isinstance(factor, sp.Piecewise):
        return by_cases(factor, sp.log)
    return power * sp.log(base)


def _as_integrals(value: sp.Expr, parameters: list[sp.Symbol]) -> sp.Expr:
    """The derivative in a shape reads better as an integral with a log in it than as a Meijer G function."""
    t = sp.Symbol("_t", positive=True)
    integrals = {}
    for call in value.atoms(sp.uppergamma, sp.lowergamma):
        a, y = call.args
        limits = (t, y, sp.oo) if isinstance(call, sp.uppergamma) else (t, 0, y)
        integrals[call] = sp.Integral(t ** (a - 1) * sp.exp(-t), limits) if a.has(*parameters) else call
    for call in value.atoms(sp.betainc, sp.betainc_regularized):
        a, b, *limits = call.args
        whole = 1 if isinstance(call, sp.betainc) else sp.beta(a, b)
        integrals[call] = sp.Integral(t ** (a - 1) * (1 - t) ** (b - 1), (t, *limits)) / whole
    return value.xreplace(integrals)


def _slope(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """In a parameter of a hypergeometric function or the like, the derivative is left as one."""
    has_no_formula = expression.has(sp.hyper, sp.polylog, sp.zeta, sp.lerchphi, sp.besseli, sp.besselk)
    return differentiate(expression, symbol) if has_no_formula else expression.diff(symbol)


def _with_derivatives(steps: list[Equation], parameters: list[sp.Symbol]) -> Iterator[Equation]:
    """Each equation, followed by its first and second derivatives, through the names before it."""
    derivatives: dict[tuple[sp.Expr, sp.Symbol], sp.Symbol] = {}
    shown: dict[sp.Symbol, sp.Expr] = {}
    for name, value in steps:
        yield Equation(name, value)
        values: dict[tuple[sp.Symbol, ...], sp.Expr] = {(): _as_integrals(value, parameters)}
        symbols: dict[tuple[sp.Symbol, ...], sp.Expr] = {(): name}
        for order in (each for k in (1, 2) for each in combinations_with_replacement(parameters, k)):
            before, p = values[order[:-1]], order[-1]
            through = (
                _tidy(_slope(before, each)) * slope for (each, q), slope in derivatives.items() if q == p
            )
            values[order] = sp.Add(_slope(before, p), *through)
            if isinstance(value, Root):
                values[order] = values[order].xreplace({value: name})
                values[order] += before.diff(name) * symbols.get((p,), 0) if order[1:] else 0
            if values[order] != 0 or name == LOGLIK:
                symbols[order] = sp.Symbol(f"_slope{len(shown)}")
                shown[symbols[order]] = NamedDerivative(name, *order)
                yield Equation(NamedDerivative(name, *order), values[order].xreplace(shown))
        for order, symbol in symbols.items():
            for turned in (order, order[::-1]) if order and name != LOGLIK else ():
                derivatives[symbols[turned[:-1]], turned[-1]] = symbol
