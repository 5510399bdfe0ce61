"""The calls that are not plain functions: sums, integrals, limits, derivatives, cases and likelihoods."""

from dataclasses import replace
from functools import partial

import sympy as sp

from derive._checker.language.builder import ClaimBuilder, Form, Use
from derive._checker.language.helpers import EXPECTATIONS, EXTREMES, TOTALS, form_of, helper_for, open_names
from derive._checker.language.instances import ModelInstance
from derive._common.errors import InputError, did_you_mean
from derive._common.greek import spelled
from derive._mathematics.multiprecision import nodes
from derive._mathematics.multiprecision.algebra import differentiate, log_slope
from derive._mathematics.properties.preparation import for_evaluation
from derive._mathematics.properties.quantities import Place
from derive._model.formula import name_of, range_assumptions, range_of, require_arity
from derive._model.parts import Interval
from derive._model.syntax import Call, FormulaError, Name, Relation, Tree, is_operation, items
from derive._model.writing import write

LIKELIHOODS = {"loglik": 0, "score": 1, "hessian": 2}

_MAX_SYMBOLIC_ORDER = 4


def _ranged(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    """Several ranges go from the innermost outwards, as in SymPy."""
    form = form_of(tree)
    name, inner, limits = range_of(tree, counted := form in ("Sum", "Product"))
    lower, upper = map(builder.build, limits)
    builder.uses += [Use(end, Place.COUNT if counted else Place.TIME, hint=True) for end in (lower, upper)]
    variable = builder.fresh(name, **range_assumptions(lower, upper, counted, limits))
    ends = {*builder.inside, *(builder.instance.model.support.ends if builder.instance.model else ())}
    with builder.binding({name: variable}, inside=not counted and {lower, upper} <= ends):
        body = builder.build(inner)
    if form == "Root":
        return nodes.Root(variable, body, lower, upper)
    return getattr(nodes, f"Lazy{form}")(body, (variable, lower, upper))


def _variable(builder: ClaimBuilder, tree: Tree) -> tuple[sp.Symbol, sp.Expr]:
    """A symbol to vary, and the value that the name has.

    A parameter also stands in the model's own formulas, so it must vary itself.
    """
    value = builder.build(Name(name_of(tree), tree.offset))
    model = builder.instance.model
    if value.is_Symbol and model and value in [each.symbol for each in model.arguments]:
        return value, value
    return sp.Dummy(name_of(tree), real=True, **({"positive": True} if value.is_positive else {})), value


def _derivative(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    steps: list[list[Tree]] = []
    for argument in tree.arguments[1:]:
        if isinstance(argument, Name) or is_operation(argument, "tuple") or not steps or len(steps[-1]) > 1:
            steps.append(list(items(argument)))
        else:
            steps[-1].append(argument)
    if not steps or any(len(step) not in (1, 2) for step in steps):
        raise FormulaError(f"this is written {tree.name}(f, x) or {tree.name}(f, (x, order)).", tree.offset)
    variables = {name_of(step[0]): _variable(builder, step[0]) for step in steps}
    symbols = {name: symbol for name, (symbol, _) in variables.items()}
    values = dict(variables.values())
    first_use = len(builder.uses)
    inner = {name: symbol for name, symbol in symbols.items() if values[symbol] in builder.inside}
    with builder.binding(symbols), builder.binding(inner, inside=True):
        result = builder.build(tree.arguments[0])
    builder.carry_uses(first_use, values)
    for head, *count in steps:
        order = builder.build(count[0]) if count else sp.S.One
        builder.uses.append(Use(order, Place.COUNT, hint=True))
        if order.is_number and not (order.is_Integer and order >= 0):
            raise FormulaError("the order of a derivative is a whole number.", count[0].offset)
        if order.is_Integer and order <= _MAX_SYMBOLIC_ORDER:
            result = differentiate(result, symbols[name_of(head)], int(order))
        else:
            result = nodes.numeric_derivative(result, symbols[name_of(head)], order)
    return result.xreplace(values)


def _limit(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    parts = [part for argument in tree.arguments[1:] for part in items(argument)]
    if len(parts) not in (2, 3):
        raise FormulaError(
            f"this is written {tree.name}(f, x, target), with -1 added for a limit from below.", tree.offset
        )
    name, target, model = name_of(parts[0]), builder.build(parts[1]), builder.instance.model
    arguments = model.arguments if model else ()
    parameter = next((each for each in arguments if spelled(each.name) == name), None)
    top = parameter.interval.upper if parameter else model.support.upper if model else sp.oo
    side = builder.build(parts[2]) if parts[2:] else sp.Integer(-1 if target in (top, sp.oo) else 1)
    if side not in (1, -1):
        raise FormulaError("the side of a limit is 1 (from above) or -1 (from below).", parts[2].offset)
    positive = target.is_extended_positive or (target == 0 and side == 1)
    signs = {"positive": True} if positive else {}
    variable = parameter.symbol if parameter else builder.fresh(name, real=True, **signs)
    body = tree.arguments[0]
    is_hazard = write(body) == f"hazard({write(parts[0])})" and not helper_for(body, builder.helpers)
    if is_hazard and target == top == sp.oo and not parameter:
        # hazard(inf) has a better way than the ratio of two vanishing numbers.
        with builder.binding({name: target}):
            return builder.build(body)
    inside = bool(model and not parameter and (target, side) in zip(model.support.ends, (1, -1), strict=True))
    with builder.binding({name: variable}, inside=inside):
        function = builder.build(body)
    is_probability = any(use.argument == variable and use.place is Place.PROBABILITY for use in builder.uses)
    return nodes.NumericLimit(variable, function, target, -1 if target == 1 and is_probability else side)


def _substitution(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    require_arity(tree, 3)
    name, value = name_of(tree.arguments[1]), builder.build(tree.arguments[2])
    model = builder.instance.model
    if model and name in [spelled(each.name) for each in model.arguments]:
        return builder.build(tree.arguments[0]).xreplace({builder.build(tree.arguments[1]): value})
    with builder.binding({name: value}):
        return builder.build(tree.arguments[0])


def _extreme(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    """The limit of P((extreme of n - b)/a <= x), since F^n and exp(-n (1 - F)) have the same limit."""
    if len(tree.arguments) != 3:
        raise FormulaError(f"this is written {tree.name}(x, a, b), with a and b in n.", tree.offset)
    x, size = builder.build(tree.arguments[0]), builder.fresh("n", positive=True)
    builder.uses.append(Use(x, Place.PARAMETER, interval=Interval(-sp.oo, sp.oo)))
    first_use = len(builder.uses)
    with builder.binding({"n": size}):
        scale, centre = map(builder.build, tree.arguments[1:])
    del builder.uses[first_use:]
    tail = getattr(builder.quantities(tree), EXTREMES[tree.name])(centre + scale * x)
    none_beyond = sp.exp(-size * tail)
    cdf = none_beyond if tree.name == "maximum_limit" else 1 - none_beyond
    return nodes.NumericLimit(size, cdf, sp.oo, -1)


def _under(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    """An expression whose quantities are those of another model, or of this one at other values."""
    if len(tree.arguments) < 2 or not isinstance(tree.arguments[0], Name):
        raise FormulaError("this is written under(MODEL, expression, name = value, ...).", tree.offset)
    head, body, *settings = tree.arguments
    try:
        model = builder.models(write(head))
    except InputError as error:
        raise FormulaError(str(error), head.offset) from None
    given, names = {}, [spelled(each.name) for each in model.arguments]
    for setting in settings:
        if not isinstance(setting, Relation) or setting.operators != ("==",):
            raise FormulaError("a parameter is set as name = value.", setting.offset)
        name = name_of(setting.operands[0])
        if name not in names or name in given:
            hint = did_you_mean(name, names) if name not in names else " It is set twice."
            raise FormulaError(f"{model.name} has the parameters {', '.join(names)}.{hint}", setting.offset)
        given[name] = setting.operands[1]
    values = {}
    for name, parameter in zip(names, model.arguments, strict=True):
        if name not in given and not builder.has_meaning(name) and name not in builder.helpers:
            raise FormulaError(f"{model.name} needs a value for {name}: add {name} = ... .", tree.offset)
        values[parameter.symbol] = builder.build(given.get(name, Name(name, tree.offset)))
        builder.uses.append(Use(values[parameter.symbol], Place.PARAMETER, interval=parameter.interval))
    own, inside = builder.instance, builder.inside
    settled = replace(for_evaluation(model, None).substituted(values), parameters=(), constants=())
    other = ModelInstance(settled, own.example, own.by_hazard)
    if other.is_generic and not own.is_generic:
        raise FormulaError("only a claim about `any` or `power_series` can refer to them.", head.offset)
    builder.instance = other
    if own.model and other.model and own.model.support != other.model.support:
        builder.inside = frozenset()
    try:
        return builder.build(body)
    finally:
        builder.instance, builder.inside = own, inside


def inequalities(builder: ClaimBuilder, tree: Tree) -> list[tuple[sp.Expr, str, sp.Expr]]:
    """Those of a chain or an And, each with both sides as written."""
    if isinstance(tree, Call) and tree.name == "And" and tree.arguments:
        return [each for argument in tree.arguments for each in inequalities(builder, argument)]
    if not isinstance(tree, Relation) or not set(tree.operators) <= {"<", "<=", ">", ">="}:
        raise FormulaError(
            "a statement is an inequality, such as sf(x) <= Gbar(x). For an equality, give `quantity` and "
            "`formula`.",
            tree.offset,
        )
    sides = [builder.build(operand) for operand in tree.operands]
    return list(zip(sides, tree.operators, sides[1:], strict=False))


def _meijerg(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    require_arity(tree, 3, 5)
    *lists, z = tree.arguments
    lists = lists if len(lists) == 4 else [half for pair in lists for half in items(pair)]
    if len(lists) != 4:
        raise FormulaError("this is written meijerg([[a...], [a...]], [[b...], [b...]], z).", tree.offset)
    return sp.meijerg(*([builder.build(each) for each in items(half)] for half in lists), builder.build(z))


def _bell(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    if len(tree.arguments) != 4:
        raise FormulaError("this is written bell(n, k, the mth argument, m).", tree.offset)
    n, k = map(builder.build, tree.arguments[:2])
    name = name_of(tree.arguments[3])
    index = builder.fresh(name, integer=True, positive=True)
    with builder.binding({name: index}):
        return nodes.Bell(index, builder.build(tree.arguments[2]), n, k)


def _exists(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    return nodes.Finite(sp.Tuple(), *builder.arguments_of(tree, 1))


def _observation(builder: ClaimBuilder, tree: Call, usual: tuple[str, ...], others: set[str]) -> str:
    """The name that the lifetime has in a total or an expectation."""
    require_arity(tree, 1, 2)
    if len(tree.arguments) == 2:
        return name_of(tree.arguments[1])
    names = [name for name in open_names(tree.arguments[0], builder.helpers) if name not in others]
    spare = [name for name in names if not builder.has_meaning(name)]
    return next((name for name in usual if name in names), spare[0] if len(spare) == 1 else usual[0])


def _expectation(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    quantities, name = builder.quantities(tree), _observation(builder, tree, ("X", "x"), set())
    variable = builder.fresh(name, **quantities.x.assumptions0)
    with builder.binding({name: variable}, inside=True):
        return quantities.expect(builder.build(tree.arguments[0]), variable=variable)


def row_symbols(builder: ClaimBuilder, tree: Call, kind: str) -> list[sp.Symbol]:
    """The columns of a row: its time, for an interval its upper end, and then the claim's own."""
    assumptions = builder.quantities(tree).x.assumptions0
    times = [builder.fresh(name, **assumptions) for name in ("x", "upper")[: 1 + (kind == "interval")]]
    return [*times, *builder.sample.columns.values()]


def _total(builder: ClaimBuilder, tree: Call) -> sp.Expr:
    kind = TOTALS[tree.name]
    if kind not in builder.sample.kinds:
        raise FormulaError(
            f'{tree.name} needs such rows: add censored = ["{kind}"] to the claim.', tree.offset
        )
    columns = row_symbols(builder, tree, kind)
    name = _observation(builder, tree, ("x",), {"upper", *builder.sample.columns})
    times = dict(zip((name, "upper")[: 1 + (kind == "interval")], columns, strict=False))
    with builder.binding(builder.sample.columns), builder.binding(times, inside=True):
        term = builder.build(tree.arguments[0])
        return nodes.SampleSum(sp.Tuple(*columns), term, builder.sample.size(kind))


def _likelihood(order: int, builder: ClaimBuilder, tree: Call) -> sp.Expr:
    if len(tree.arguments) != order:
        raise FormulaError(f"this is written {tree.name}({', '.join('pq'[:order])}).", tree.offset)
    parameters = [builder.parameter(argument) for argument in tree.arguments]
    totals = []
    for kind in builder.sample.kinds:
        columns = row_symbols(builder, tree, kind)
        with builder.binding({str(column): column for column in columns}, inside=True):
            model = builder.quantities(tree)
            if kind == "interval":
                chance = model.sf(columns[0]) - model.sf(columns[1])
            else:
                chance = {"exact": model.pdf, "right": model.sf, "left": model.cdf}[kind](columns[0])
        term = log_slope(chance, parameters[0]) if parameters else _log(chance)
        for parameter in parameters[1:]:
            term = differentiate(term, parameter)
        totals.append(nodes.SampleSum(sp.Tuple(*columns), term, builder.sample.size(kind)))
    return sp.Add(*totals)


def _log(product: sp.Expr) -> sp.Expr:
    """The logarithm of a positive product, with its positive factors taken apart."""
    positive = [factor for factor in sp.Mul.make_args(product) if factor.is_positive]
    rest = sp.Mul(*(factor for factor in sp.Mul.make_args(product) if not factor.is_positive))
    return sp.Add(*(sp.expand_log(sp.log(factor)) for factor in positive)) + sp.log(rest)


def _logarithm_of(name: str, builder: ClaimBuilder, tree: Call) -> sp.Expr:
    return _log(builder.build(Call(name, tree.arguments, tree.offset)))


FORMS: dict[str, Form] = {
    **dict.fromkeys(("Sum", "Product", "Integral", "Root"), _ranged),
    **dict.fromkeys(EXPECTATIONS, _expectation),
    **dict.fromkeys(TOTALS, _total),
    **{name: partial(_likelihood, order) for name, order in LIKELIHOODS.items()},
    **{f"log{name}": partial(_logarithm_of, name) for name in ("pdf", "cdf", "sf")},
    **dict.fromkeys(EXTREMES, _extreme),
    "under": _under,
    "Derivative": _derivative,
    "Limit": _limit,
    "Subs": _substitution,
    "Piecewise": ClaimBuilder.piecewise,
    "hyper": ClaimBuilder.hyper,
    "meijerg": _meijerg,
    "bell": _bell,
    "exists": _exists,
}
