"""How each kind of expression that binds a variable is enclosed."""

import contextlib
import math
from collections.abc import Callable
from functools import cmp_to_key, reduce
from itertools import pairwise
from operator import add, mul

import sympy as sp
from flint import arb, arb_poly, ctx

from derive._mathematics.enclosure import line, slopes
from derive._mathematics.enclosure.functions import ONE, ZERO, Enclosure, index, order, real, whole
from derive._mathematics.enclosure.program import Cells, Code, Function, Program, Translation
from derive._mathematics.enclosure.quadrature import integrate
from derive._mathematics.enclosure.series import sum_series, widened
from derive._mathematics.multiprecision import nodes
from derive._mathematics.multiprecision.algebra import one_sided, relative, split_off_constant
from derive._mathematics.multiprecision.failures import Diverges, DoesNotExist, Undefined, Unresolved
from derive._model.corners import corners

_RECURSION_STRIDE = 20


def _remembered(program: Program, code: Code, cells: Cells, truncated: bool = False) -> Code:
    """For as long as the outer indices come back to the same whole numbers.

    A `truncated` result is as good as the bits that it was cut at, whatever the precision.
    """

    def recall() -> Enclosure:
        key = code, program.wary, *(whole(cell.value) for cell in cells)
        if None in key:
            return code()
        bits, precision, known = program.memory.get(key, (0, 0, None))
        if bits >= program.bits and (
            precision >= ctx.prec or (truncated and known.rel_accuracy_bits() >= bits - 8)
        ):
            return known
        program.memory[key] = program.bits, ctx.prec, (result := code())
        return result

    return recall


def _examines(program: Program, token: object) -> bool:
    """An inner series or integral is examined for the first few values of the outer variables."""
    if program.wary:
        program.memory[token] = program.memory.get(token, 0) + 1
    return program.wary and program.memory[token] <= 3


def _finite_range(program: Program, node: sp.Expr, cells: Cells, join: Callable, start: arb) -> Code:
    body, (variable, lower, upper) = node.args
    term = program.function([variable], body, cells)
    first, last = program.code(lower, cells), program.code(upper, cells)
    fixed = program.needed(sp.Tuple(body, lower), cells)

    def run() -> Enclosure:
        low, high = index(first()), index(last())
        if program.steps + high - low > program.limit:
            program.spend(high - low)
        outer = [whole(cell.value) for cell in fixed]
        if fixed == cells or None in outer:
            return reduce(join, map(term, map(arb, range(low, high + 1))), start)
        # Only the upper end moves, as in a harmonic number, so the earlier totals still serve.
        totals = program.memory.setdefault((run, ctx.prec, program.bits, low, *outer), [start])
        while len(totals) <= high - low + 1:
            totals.append(join(totals[-1], term(arb(low + len(totals) - 1))))
        return totals[max(0, high - low + 1)]

    return _remembered(program, run, cells)


def _sum(program: Program, node: sp.Expr, cells: Cells) -> Code:
    body, (variable, lower, upper) = node.args
    constant, rest = split_off_constant(body, variable)
    if constant != 1:
        return program.code(sp.Mul(constant, nodes.LazySum(rest, (variable, lower, upper))), cells)
    if lower == -sp.oo:
        return program.code(one_sided(body, variable, upper), cells)
    if upper != sp.oo:
        return _finite_range(program, node, cells, add, ZERO)
    term, first = program.function([variable], body, cells), program.code(lower, cells)
    marks = [each for each in program.free(body) - {variable} if each.is_integer]
    marks += [*corners(body, variable), *(each for each in body.atoms(sp.Integer) if abs(each) < 10**4)]
    counts = [program.code(each, cells) for each in marks]

    def run() -> Enclosure:
        zeros = 32 + 2 * max((abs(count()).mid() for count in counts), default=ZERO)
        start, zeros_until = index(first()), index(zeros.min(2**20).floor())
        return sum_series(program, term, start, zeros_until, _examines(program, run))

    return _remembered(program, run, cells, truncated=True)


def _product(program: Program, node: sp.Expr, cells: Cells) -> Code:
    body, limits = node.args
    if limits[2] == sp.oo:
        return program.code(sp.exp(nodes.LazySum(sp.log(body), limits)), cells)
    return _finite_range(program, node, cells, mul, ONE)


def _integral(program: Program, node: sp.Expr, cells: Cells) -> Code:
    body, (variable, lower, upper) = node.args
    integrand = program.function([variable], body, cells)
    ends = program.code(lower, cells), program.code(upper, cells)
    marks = [program.code(each, cells) for each in corners(body, variable) if each not in (lower, upper)]

    def run() -> Enclosure:
        direction = order(ends[1](), ends[0]())
        if not direction:
            return ZERO
        start, stop = ends[::direction]
        inside = [mark for mark in marks if _is_between(start, mark, stop)]
        inside.sort(key=cmp_to_key(lambda one, other: order(one(), other())))
        pieces = [line.line_between(program, *piece) for piece in pairwise([start, *inside, stop])]
        examine = _examines(program, run)
        return direction * sum((integrate(piece, integrand, examine) for piece in pieces), ZERO)

    return _remembered(program, run, cells, truncated=True)


def _is_between(start: Code, mark: Code, stop: Code) -> bool:
    """The corner of a case that does not apply may have no value."""
    try:
        place = real(mark())
    except Undefined:
        return False
    return bool(start() < place < stop())


def _parts(program: Program, node: nodes.Binder, cells: Cells) -> tuple[list[Function], list[Code]]:
    variable, *rest = node.args
    bodies = [program.function([variable], body, cells) for body in rest[: node.bodies]]
    return bodies, [program.code(other, cells) for other in rest[node.bodies :]]


def _slope(program: Program, node: nodes.Binder, cells: Cells) -> Code:
    (body,), (count, at) = _parts(program, node, cells)
    return lambda: line.derivative(program, body, index(count()), at)


def _upper_gamma_derivative(program: Program, node: sp.Expr, cells: Cells) -> Code:
    shape = sp.Dummy()
    derivative = nodes.NumericDerivative(shape, sp.uppergamma(shape, node.args[2]), *node.args[:2])
    return program.code(derivative, cells)


def _appell(program: Program, node: sp.Expr, cells: Cells) -> Code:
    a, first, second, c, x, y = node.args
    m = sp.Dummy(integer=True, nonnegative=True)
    term = sp.rf(a, m) * sp.rf(first, m) / sp.rf(c, m) * x**m / sp.factorial(m)
    return program.code(nodes.LazySum(term * sp.hyper([a + m, second], [c + m], y), (m, 0, sp.oo)), cells)


def _coefficient(program: Program, node: nodes.Binder, cells: Cells) -> Code:
    (pgf,), (count,) = _parts(program, node, cells)

    def run() -> Enclosure:
        n = index(count())
        program.spend(n * n)
        return line.derivative(program, pgf, n, lambda: ZERO) / math.factorial(n) if n >= 0 else ZERO

    return _remembered(program, run, cells)


def _limit(program: Program, node: nodes.Binder, cells: Cells) -> Code:
    (body,), (target, _) = _parts(program, node, cells)
    above, costly = node.args[3] > 0, node.args[1].has(sp.Integral, sp.Sum)

    def run() -> Enclosure:
        if not target().is_finite():
            return line.limit(line.Line(program, None, None), body, 1 if target() > 0 else -1, costly)
        beside = line.Line(program, target, None) if above else line.Line(program, None, target)
        return line.limit(beside, body, -1 if above else 1, costly)

    return run


def _root(program: Program, node: nodes.Binder, cells: Cells) -> Code:
    (body,), ends = _parts(program, node, cells)

    def run() -> Enclosure:
        interval = line.line_between(program, *ends)
        bits = max(program.bits + 4, ctx.prec - 60)
        low, high = line.root(interval, body, bits, program.memory.get(run, 0.0))
        program.memory[run] = float(low)
        return interval.locate(low)[0].union(interval.locate(high)[0])

    return run


def _cdf(log_odds: Function) -> Function:
    return lambda x: 1 / (1 + (-log_odds(x)).exp())


def _peak(program: Program, node: nodes.Binder, cells: Cells) -> Code:
    """From the density alone, where `multiprecision` goes by its slope."""
    (density, _, log_odds), (lower, upper, interior) = _parts(program, node, cells)

    def run() -> Enclosure:
        interval = line.line_between(program, lower, upper)

        def height(y: arb) -> arb:
            return real(interval.value(density, y, 2 * program.bits + 20)).mid()

        with program.precision(2 * program.bits + 64):
            points = slopes.grid(interval, _cdf(log_odds))
            heights = [height(y) for y in points]
            peaks = [k for k in range(1, len(points) - 1) if heights[k - 1] < heights[k] >= heights[k + 1]]
            ends = [] if index(interior()) else [0, len(points) - 1]
            best = max([*peaks, *ends], key=heights.__getitem__, default=None)
            if best is None:
                raise Unresolved("the density has no peak within reach")
            if best not in peaks:
                return upper() if best else lower()
            width = arb((1, -program.bits - 4))
            y = line.golden_section(height, points[best - 1], points[best], points[best + 1], width)
            return interval.locate(widened(y, 2 * width))[0]

    return run


def _stretches(program: Program, node: nodes.Binder, cells: Cells) -> Code:
    (_, log_odds), ends = _parts(program, node, cells)
    slope = program.function([node.args[0]], relative(node.args[1]), cells)

    may_jump = any(node.args[0] in each.free_symbols for each in node.args[2].atoms(sp.Rel))

    def run() -> Enclosure:
        if may_jump:
            raise Unresolved("the hazard may jump, and a jump has no slope")
        interval = line.line_between(program, *ends)
        found = slopes.runs(slopes.scan(interval, slope, slopes.grid(interval, _cdf(log_odds)), far=True))
        return arb(len(found) * found[0].sign if found else 0)

    return run


def _bell(program: Program, node: nodes.Binder, cells: Cells) -> Code:
    (term,), (size, parts) = _parts(program, node, cells)

    def run() -> Enclosure:
        n, k = index(size()), index(parts())
        if not 0 <= k <= n:
            return ZERO
        program.spend(n * n // 16)
        series = arb_poly([real(term(arb(m))) / math.factorial(m) for m in range(1, n - k + 2)] if k else [])
        result = arb_poly([1])
        for bit in bin(k)[2:]:
            result = result * result * series if bit == "1" else result * result
            result = arb_poly(result.coeffs()[: n - k + 1])
        return result[n - k] * math.perm(n, n - k)

    return _remembered(program, run, cells)


def _total(program: Program, node: nodes.Binder, cells: Cells) -> Code:
    columns, body, count = node.args
    term = program.function(list(columns), body, cells)
    return lambda: sum((term(*map(program.value_of, row)) for row in program.samples[count]), ZERO)


def _recurrence(program: Program, call: nodes.Recurrence, cells: Cells) -> Code:
    kind = type(call)
    if kind not in program.recurrences:
        variables = [*call.variables[call.own :], *call.variables[: call.own]]
        program.recurrences[kind] = program.function(variables, call.body, ())
    body = program.recurrences[kind]
    own = [program.code(each, cells) for each in call.args[: call.own]]
    outer = [program.code(each, cells) for each in call.args[call.own :]]
    # The outer values are the same for every call in a series, so its table is looked up once.
    table = program.until_changed(
        lambda: program.memory.setdefault(
            (kind, ctx.prec, program.bits, *(_key(code()) for code in outer)), {}
        ),
        program.needed(sp.Tuple(*call.args[call.own :]), cells),
    )

    def value(known: dict, arguments: list[Enclosure]) -> Enclosure:
        key = tuple(map(_key, arguments))
        if key not in known:
            last = key[-1] if key and isinstance(key[-1], int) else 0
            if last > _RECURSION_STRIDE and (*key[:-1], last - 1) not in known and not program.is_recurring:
                _fill(program, lambda each: value(known, [*arguments[:-1], arb(each)]), last)
            known[key] = body(*[code() for code in outer], *arguments)
        return known[key]

    return lambda: value(table(), [code() for code in own])


def _fill(program: Program, value: Callable[[int], Enclosure], last: int) -> None:
    """Work up to a far coefficient in strides, so that the recursion stays shallow."""
    if program.steps + last > program.limit:
        program.spend(last)
    program.is_recurring = True
    try:
        with contextlib.suppress(DoesNotExist, RecursionError):
            for each in range(last % _RECURSION_STRIDE + _RECURSION_STRIDE, last, _RECURSION_STRIDE):
                value(each)
    finally:
        program.is_recurring = False


def _key(value: Enclosure) -> object:
    if (count := whole(value)) is not None:
        return count
    return tuple(part.man_exp() for each in (value.real, value.imag) for part in (each.mid(), each.rad()))


def _finite(program: Program, node: nodes.Binder, cells: Cells) -> Code:
    code = program.code(node.args[1], cells)

    def run() -> Enclosure:
        before, program.bits, program.wary = (program.bits, program.wary), 12, True
        try:
            with program.precision(96):
                value = code()
        except Diverges:
            return ZERO
        except Undefined as failure:
            raise Unresolved(str(failure)) from None
        finally:
            program.bits, program.wary = before
        if not (value.is_finite() or value.is_exact()):
            raise Unresolved("a value is lost in rounding")
        return ONE if value.is_finite() else ZERO

    return run


TRANSLATIONS: dict[type, Translation] = {
    sp.Sum: _sum,
    sp.Product: _product,
    sp.Integral: _integral,
    sp.appellf1: _appell,
    nodes.NumericDerivative: _slope,
    nodes.UpperGammaDerivative: _upper_gamma_derivative,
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
