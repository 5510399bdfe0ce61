"""How each kind of expression that binds a variable is evaluated."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cmp_to_key
from itertools import pairwise

import sympy as sp
from mpmath import mp

from derive._mathematics.multiprecision import algebra, ball, nodes, special
from derive._mathematics.multiprecision.axis import Axis
from derive._mathematics.multiprecision.ball import EXACT, Ball
from derive._mathematics.multiprecision.compiler import Code, Compiler, Rule, Scope, compare
from derive._mathematics.multiprecision.failures import Diverges, Imprecise, Undefined, Unresolved
from derive._mathematics.multiprecision.limits import limit
from derive._mathematics.multiprecision.quadrature import integrate
from derive._mathematics.multiprecision.roots import Function, RootFinder
from derive._mathematics.multiprecision.shape import count_stretches, highest_point
from derive._mathematics.multiprecision.summation import Series, sum_series
from derive._model.corners import corners, crossing

_CASES = (
    *nodes.CHOICES,
    sp.Max,
    sp.Min,
    sp.Abs,
    sp.Heaviside,
    sp.KroneckerDelta,
    sp.floor,
    sp.ceiling,
    sp.sign,
)


def _on_demand(
    compiler: Compiler, variable: sp.Symbol, body: Callable[[], sp.Expr], scope: Scope
) -> Function:
    compiled = cache(lambda: compiler.function(variable, body(), scope))
    return lambda value: compiled()(value)


def _index(value: Ball) -> int:
    count = ball.whole(value)
    if count is not None:
        return count
    if ball.is_real(value) and ball.may_be_zero(ball.subtract(value, (mp.nint(value[0]), EXACT))):
        return int(mp.nint(value[0]))
    raise Undefined("an index is not a whole number")


def _range(compiler: Compiler, lower: Code, upper: Code) -> list[Ball]:
    first, last = _index(lower()), _index(upper())
    compiler.effort.spend(max(0, last - first + 1))
    return [ball.ratio(index) for index in range(first, last + 1)]


def _sum(compiler: Compiler, expression: sp.Expr, scope: Scope) -> Code:
    body, (index, lower, upper) = expression.args
    constant, rest = algebra.split_off_constant(body, index)
    if constant != 1:
        factor = compiler.code(constant, scope)
        inner = compiler.code(nodes.LazySum(rest, (index, lower, upper)), scope)
        return lambda: ball.ZERO if factor() == ball.ZERO else ball.multiply((factor(), inner()))
    if lower == -sp.oo:
        return compiler.code(algebra.one_sided(body, index, upper), scope)
    term, first = compiler.function(index, body, scope), compiler.code(lower, scope)
    if upper != sp.oo:
        last = compiler.code(upper, scope)
        return lambda: ball.add([term(value) for value in _range(compiler, first, last)])

    logs = _on_demand(compiler, index, lambda: algebra.log_size(body), scope)
    smooth = _on_demand(compiler, index, lambda: algebra.without_alternation(body, index), scope)
    moving = [part for part in sp.preorder_traversal(body) if index in compiler.free(part)]
    direct = all(is_direct(part, index) for part in moving)
    regular = not any(isinstance(part, _CASES) for part in moving)
    # Terms such as binomial(n, k) are zero until the index passes some other whole number, or a corner.
    counts = [compiler.code(each, scope) for each in compiler.free(body) - {index} if each.is_integer]
    counts += [compiler.code(each, scope) for each in (() if regular else corners(body, index))]
    reachable = all(is_direct(part, index) or _may_be_reached(part) for part in moving)
    seen = compiler.memory()
    written = max((abs(number) for part in moving for number in part.args if number.is_Integer), default=0)

    def run() -> Ball:
        zeros = 24 + 2 * int(max([written, *filter(mp.isfinite, (abs(count()[0]) for count in counts))]))
        series = Series(term, smooth, logs, _index(first()), direct, reachable, regular, zeros)
        # An inner series is examined for the first few values of the outer indices.
        seen["runs"] = seen.get("runs", 0) + 1
        return sum_series(series, compiler.effort, examine=seen["runs"] <= 3)

    return run


def is_direct(part: sp.Basic, index: sp.Symbol) -> bool:
    """Whether it costs as little at an astronomical index as at a small one."""
    if isinstance(part, sp.Sum | sp.Product):
        limits = part.limits
        return all(high.is_finite is not False and not (high - low).has(index) for _, low, high in limits)
    if isinstance(part, sp.uppergamma | sp.lowergamma | sp.expint):
        return not part.args[0].has(index)
    if isinstance(part, sp.Function):
        return type(part).__name__ in special.ANY_SIZE
    return not isinstance(part, nodes.Binder)


def _may_be_reached(part: sp.Basic) -> bool:
    """Whether it is worth a try at an astronomical index."""
    if isinstance(part, sp.Sum):
        return part.limits[0][2] == sp.oo
    return not isinstance(part, sp.Product | sp.Integral | nodes.Binder | nodes.Recurrence)


def _product(compiler: Compiler, expression: sp.Expr, scope: Scope) -> Code:
    body, (index, lower, upper) = expression.args
    if upper == sp.oo:
        return compiler.code(sp.exp(nodes.LazySum(sp.log(body), (index, lower, upper))), scope)
    factor = compiler.function(index, body, scope)
    first, last = compiler.code(lower, scope), compiler.code(upper, scope)
    return lambda: ball.multiply([factor(value) for value in _range(compiler, first, last)])


def _axis(lower: Code, upper: Code) -> Axis:
    return Axis(*(None if mp.isinf(end()[0]) else end for end in (lower, upper)))


def _integral(compiler: Compiler, expression: sp.Expr, scope: Scope) -> Code:
    body, (variable, lower, upper) = expression.args
    integrand = compiler.function(variable, body, scope)
    logs = _on_demand(compiler, variable, lambda: algebra.log_size(body), scope)
    ends = compiler.code(lower, scope), compiler.code(upper, scope)
    stops = {*corners(body, variable), *([sp.S.Zero] if (lower, upper) == (-sp.oo, sp.oo) else [])}
    marks = [compiler.code(stop, scope) for stop in sorted(stops - {lower, upper}, key=sp.default_sort_key)]

    def run() -> Ball:
        direction = compare(ends[1](), ends[0]())
        if direction == 0:
            return ball.ZERO
        start, stop = ends[::direction]
        inside = [mark for mark in marks if _is_between(start, mark, stop)]
        inside.sort(key=cmp_to_key(lambda one, other: compare(one(), other())))
        axes = [_axis(*piece) for piece in pairwise([start, *inside, stop])]
        total = integrate(integrand, logs, axes, compiler.effort)
        return total if direction > 0 else ball.negate(total)

    return run


def _is_between(start: Code, mark: Code, stop: Code) -> bool:
    """The corner of a case that does not apply may have no value."""
    try:
        place = mark()[0].real
    except Undefined:
        return False
    return bool(start()[0] < place < stop()[0])


def _parts(compiler: Compiler, node: nodes.Binder, scope: Scope) -> tuple[list[Function], list[Code]]:
    variable, *rest = node.args
    bodies = [compiler.function(variable, body, scope) for body in rest[: node.bodies]]
    return bodies, [compiler.code(other, scope) for other in rest[node.bodies :]]


def _slope(compiler: Compiler, node: nodes.Binder, scope: Scope) -> Code:
    (body,), (order, at) = _parts(compiler, node, scope)

    def run() -> Ball:
        count, accuracy = _index(order()), compiler.effort.accuracy
        # A central difference with this step is off by its square.
        bits = accuracy // 2 + 12
        with compiler.effort.at(accuracy + count * (bits + 2)):
            centre = at()
            step = mp.ldexp(1, -bits + (min(ball.size(centre[0]), 20) if centre[0] else 0))
            terms = []
            for k in range(count + 1):
                value = body(ball.add((centre, ((count - 2 * k) * step / 2, EXACT))))
                terms.append(ball.multiply((value, ((-1) ** k * math.comb(count, k) / step**count, EXACT))))
            result, error = ball.add(terms)
        return result, max(error, ball.size(result) - accuracy)

    return run


def _limit(compiler: Compiler, node: nodes.Binder, scope: Scope) -> Code:
    (body,), (target, _) = _parts(compiler, node, scope)
    above, costly = node.args[3] > 0, _has_no_closed_form(node.args[1])
    logs = _on_demand(compiler, node.args[0], lambda: algebra.log_size(node.args[1]), scope)

    def run() -> Ball:
        if mp.isinf(target()[0]):
            return limit(body, Axis(None, None), 1 if target()[0] > 0 else -1, compiler.effort, costly, logs)
        axis = Axis(target, None) if above else Axis(None, target)
        return limit(body, axis, -1 if above else 1, compiler.effort, costly, logs)

    return run


def _has_no_closed_form(expression: sp.Expr) -> bool:
    inner = expression.atoms(sp.Sum, sp.Product, sp.Integral, nodes.Binder, nodes.Recurrence)
    return not all(isinstance(part, nodes.Root | nodes.SampleSum) for part in inner)


def _root(compiler: Compiler, node: nodes.Binder, scope: Scope) -> Code:
    (body,), ends = _parts(compiler, node, scope)

    # Inside an integral, the last root is close to the next.
    last = compiler.memory()

    def run() -> Ball:
        finder = RootFinder(body, _axis(*ends), compiler.effort)
        try:
            y, error = finder.of_rising(last.get("y", 0.0))
        except Unresolved:
            if not last.pop("y", 0.0):
                raise
            y, error = finder.of_rising()
        last["y"] = float(y)
        return finder.point(y, error)

    return run


def _peak(compiler: Compiler, node: nodes.Binder, scope: Scope) -> Code:
    (height, slope, log_odds), (lower, upper, _) = _parts(compiler, node, scope)
    interior, places = bool(node.args[-1]), _changes(compiler, node, scope)
    return lambda: highest_point(
        height, slope, log_odds, places, _axis(lower, upper), compiler.effort, interior
    )


def _stretches(compiler: Compiler, node: nodes.Binder, scope: Scope) -> Code:
    (slope, log_odds), ends = _parts(compiler, node, scope)
    places = _changes(compiler, node, scope)
    return lambda: count_stretches(slope, log_odds, places, _axis(*ends), compiler.effort)


def _changes(compiler: Compiler, node: nodes.Binder, scope: Scope) -> list[Code]:
    """Where the distribution's formula changes its case."""
    variable, bodies = node.args[0], sp.Tuple(*node.args[1 : 1 + node.bodies])
    tests = (each.lhs - each.rhs for each in bodies.atoms(sp.Rel) if variable in each.free_symbols)

    # The sizes under the logs of the log odds change nothing.
    logs = {each: each.args[0].args[0] for each in bodies.atoms(sp.log) if isinstance(each.args[0], sp.Abs)}

    def unknown() -> Ball:
        raise Unresolved("the density may jump, at a point that was not found")

    if any(crossing(test, variable) is None for test in tests):
        return [unknown]
    return [compiler.code(each, scope) for each in corners(bodies.xreplace(logs), variable)]


def _table_of(compiler: Compiler, node: nodes.Binder, scope: Scope) -> Callable[[], dict]:
    """A dictionary for as long as the node's body means the same."""
    outer = scope & compiler.free(node.args[1]) - {node.args[0]}
    memory, key = compiler.memory(), compiler.key(outer, outer)

    def table() -> dict:
        if memory.get(key(), (0,))[0] < compiler.effort.accuracy:
            memory[key()] = compiler.effort.accuracy, {}
        return memory[key()][1]

    return table


def _coefficient(compiler: Compiler, node: nodes.Binder, scope: Scope) -> Code:
    """Cauchy's formula on a circle inside the unit disc. As no probability exceeds 1, aliasing is bounded."""
    (pgf,), (index,) = _parts(compiler, node, scope)
    tables = _table_of(compiler, node, scope)

    def run() -> Ball:
        n, bits, table = _index(index()), 2 * compiler.effort.accuracy, tables()
        if n < 0:
            return ball.ZERO
        count = max(128, 2 ** (2 * n).bit_length())
        compiler.effort.spend(count // 8)
        with mp.workprec(2 * bits):
            radius = mp.mpf(2) ** (mp.mpf(-bits) / count)
            if (count, bits) not in table:
                turns = mp.unitroots(count)
                values = [pgf((radius * turn, EXACT)) for turn in turns]
                table[count, bits] = turns, [value for value, _ in values], max(error for _, error in values)
            turns, values, noise = table[count, bits]
            total = mp.fdot(values, [turns[-k * n % count] for k in range(count)]).real
            return total / count / radius**n, max(-bits, noise + bits * n // count + 1)

    return run


def _bell(compiler: Compiler, node: nodes.Binder, scope: Scope) -> Code:
    (term,), (order, parts) = _parts(compiler, node, scope)
    tables = _table_of(compiler, node, scope)

    def run() -> Ball:
        n, k = _index(order()), _index(parts())
        if not 0 <= k <= n:
            return ball.ZERO
        # rows[n][k] is the coefficient of t^n in the kth power of the sum of term(m) t^m/m!.
        rows = tables().setdefault(mp.prec, [[ball.ONE]])
        while len(rows) <= n:
            m = len(rows)
            compiler.effort.spend(m * m // 8 + 1)
            row = [ball.ZERO, ball.divide(term(ball.ratio(m)), ball.ratio(math.factorial(m)))]
            for power in range(2, m + 1):
                pairs = [(rows[i][1], rows[m - i][power - 1]) for i in range(1, m - power + 2)]
                row.append(ball.add([ball.multiply(pair) for pair in pairs]))
            rows.append(row)
        return ball.multiply((rows[n][k], ball.ratio(math.perm(n, n - k))))

    return run


def _bound_together(compiler: Compiler, symbols: Sequence[sp.Symbol], values: list[Ball], code: Code) -> Ball:
    cells = [compiler.cells[symbol] for symbol in symbols]
    before = [cell[0] for cell in cells]
    try:
        for cell, value in zip(cells, values, strict=True):
            cell[0] = value
        return code()
    finally:
        for cell, value in zip(cells, before, strict=True):
            cell[0] = value


def _total(compiler: Compiler, node: nodes.Binder, scope: Scope) -> Code:
    columns, body, count = node.args
    code = compiler.code(body, scope | set(columns))

    def run() -> Ball:
        rows = [[compiler.code(value)() for value in row] for row in compiler.samples[count]]
        compiler.effort.spend(len(rows))
        return ball.add([_bound_together(compiler, columns, row, code) for row in rows])

    return run


def _recurrence(compiler: Compiler, call: nodes.Recurrence, scope: Scope) -> Code:
    every = enumerate(zip(call.variables, call.args, strict=True))
    pairs = [(variable, given) for place, (variable, given) in every if place < call.own or given != variable]
    variables = [variable for variable, _ in pairs]
    arguments = [compiler.code(argument, scope) for _, argument in pairs]
    inner = (scope | set(variables)) & set(call.variables)
    # The body is compiled on first use, since it contains this very call.
    body = cache(lambda: compiler.remembered_code(call.body, inner))

    def run() -> Ball:
        compiler.effort.spend()
        try:
            return _bound_together(compiler, variables, [argument() for argument in arguments], body())
        except RecursionError:
            raise Unresolved("a recurrence goes too deep") from None

    return run


def _finite(compiler: Compiler, node: nodes.Binder, scope: Scope) -> Code:
    code = compiler.code(node.args[1], scope)

    def run() -> Ball:
        try:
            with compiler.effort.at(48):
                return ball.ZERO if mp.isinf(code()[0]) else ball.ONE
        except Diverges:
            return ball.ZERO
        except Imprecise as failure:
            raise Unresolved(str(failure)) from None

    return run


RULES: dict[type, Rule] = {
    sp.Sum: _sum,
    sp.Product: _product,
    sp.Integral: _integral,
    nodes.NumericDerivative: _slope,
    nodes.NumericLimit: _limit,
    nodes.Root: _root,
    nodes.Mode: _peak,
    nodes.Stretches: _stretches,
    nodes.Coefficient: _coefficient,
    nodes.Bell: _bell,
    nodes.SampleSum: _total,
    nodes.Recurrence: _recurrence,
    nodes.Finite: _finite,
}
