"""First and second derivatives of one operation in its arguments.

SymPy finds those of every operation that has a meaning. The rest are special functions, whose own
derivatives stand here.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement
from math import factorial

import sympy as sp

from derive._graph.nodes import Node
from derive._graph.operations import ARGUMENTS, OPERATIONS, Unsupported, as_written, number


@dataclass(frozen=True)
class Partials:
    """`first` lists the factors of each derivative, to be applied in turn so that none underflows alone.

    A function of one argument may give `bend`, the ratio f''/f', in place of `second`, for the same reason.
    """

    first: dict[int, list[Node]]
    second: dict[tuple[int, int], Node] = field(default_factory=dict)
    bend: Node | None = None


def partials(node: Node, positions: tuple[int, ...]) -> Partials:
    """Derivatives in the arguments at the given positions, at least."""
    if node.op in _SPECIAL:
        return _SPECIAL[node.op](node, *node.args)
    meaning = ARGUMENTS[0] * ARGUMENTS[1] if node.op == "product" else OPERATIONS[node.op].meaning
    if meaning is None:
        raise Unsupported(f"{node.op} has no derivative")
    return _derived(node, meaning, positions, dict(zip(ARGUMENTS, node.args, strict=False)))


def _derived(
    node: Node, meaning: sp.Expr, positions: tuple[int, ...], known: dict[sp.Expr, Node]
) -> Partials:
    def lowered(expression: sp.Expr) -> Node:
        return as_written(node.graph, expression, known)

    first, second, bend = _differentiate(meaning, positions)
    return Partials(
        {position: [lowered(factor) for factor in factors] for position, factors in first.items()},
        {pair: lowered(expression) for pair, expression in second.items()},
        None if bend is None else lowered(bend),
    )


@cache
def _differentiate(
    meaning: sp.Expr, positions: tuple[int, ...]
) -> tuple[dict[int, list[sp.Expr]], dict[tuple[int, int], sp.Expr], sp.Expr | None]:
    first = {
        position: sp.factor_terms(sp.expand_mul(meaning.diff(ARGUMENTS[position]))) for position in positions
    }
    second = {(i, j): first[i].diff(ARGUMENTS[j]) for i, j in combinations_with_replacement(positions, 2)}
    factors = {position: _factors(derivative) for position, derivative in first.items()}
    if len(positions) == 1:
        (slope,), (curve,) = first.values(), second.values()
        bend = sp.factor(curve / slope) if curve != 0 else None
        if (
            bend is not None
            and not bend.atoms(sp.Function)
            and not slope.subs(ARGUMENTS[positions[0]], 0).is_zero
        ):
            return factors, {}, bend
    return factors, second, None


def _factors(expression: sp.Expr) -> list[sp.Expr]:
    found = []
    for factor in sp.Mul.make_args(expression):
        base, power = factor.as_base_exp()
        found += [1 / base] * -power if power.is_Integer and power < 0 else [factor]
    return found


def _softplus(value: Node, a: Node) -> Partials:
    call = value.graph.call
    return Partials({0: [-call("expm1", -value)]}, bend=call("exp", -value))


def _log_softplus(value: Node, a: Node) -> Partials:
    call = value.graph.call
    mirrored = call("softplus", -a)
    slope = call("exp", -mirrored - value)
    z = call("exp", a)
    bend = value.graph.where(
        call("less", a, -12), z * (z * Fraction(7, 12) - 0.5), -call("expm1", -mirrored) - slope
    )
    return Partials({0: [slope]}, bend=bend)


def _log_rise(value: Node, a: Node) -> Partials:
    call = value.graph.call
    a = call("minimum", a, 7)  # Beyond this the slope is below 1e-470.
    y = call("exp", a)
    slope = call("exp", call("minus", a, value) - y)
    bend = value.graph.where(call("less", a, -8), -y * (y * Fraction(1, 12) + 0.5), 1 - y - slope)
    return Partials({0: [slope]}, bend=bend)


def _log1mexp(value: Node, a: Node) -> Partials:
    slope = -value.graph.call("exp", a - value)
    return Partials({0: [slope]}, bend=1 - slope)


def _gamma_rise(value: Node, order: Node, y: Node, decay: Node) -> Partials:
    """`decay` is exp(-y), so the derivative in y covers it."""
    graph, n = value.graph, int(order.detail)
    # A higher power could overflow where the decay is 0.
    y = y if n == 2 else graph.call("minimum", y, 1000)
    previous = decay * graph.power(y, n - 2) * Fraction(1, factorial(n - 2))
    slope = previous * y * Fraction(1, n - 1)
    return Partials({1: [slope]}, {(1, 1): previous - slope})


def _log_decay(value: Node, y: Node) -> Partials:
    return _from_results(value.graph.call("log_decay_slopes", y), count=1, start=0)


def _log_gamma_decay(value: Node, order: Node, y: Node) -> Partials:
    """Decay(n, y) has the derivative -n/(n + 1) Decay(n + 1, y)."""
    graph, n = value.graph, order.detail
    logs = [graph.call("log_gamma_decay", n + step, y) for step in range(3)]
    slope, next_slope = (
        graph.call("exp", logs[k + 1] - logs[k]) * (-(n + k) / (n + k + 1)) for k in range(2)
    )
    return Partials({1: [slope]}, bend=next_slope - slope)


def _erfc_slope(z: Node) -> Node:
    return z.graph.call("exp", -z.graph.call("log_erfcx", z)) * number(-2 / sp.sqrt(sp.pi))


def _log_erfc(value: Node, z: Node) -> Partials:
    return Partials({0: [_erfc_slope(z)]}, bend=-2 * z - _erfc_slope(z))


def _log_erfcx(value: Node, z: Node) -> Partials:
    return _from_results(value.graph.call("log_erfcx_slopes", z), count=1, start=0)


def _asinh(value: Node, z: Node) -> Partials:
    slope = value.graph.reciprocal(value.graph.call("hypot", 1, z))
    return Partials({0: [slope]}, bend=-(z * slope) * slope)


def _lambert(value: Node, z: Node) -> Partials:
    graph = value.graph
    share = graph.reciprocal(1 + value)
    slope = graph.call("exp", -value) * share
    return Partials({0: [slope]}, bend=-slope * (1 + share))


def _log_beta(value: Node, a: Node, b: Node) -> Partials:
    return _from_results(value.graph.call("log_beta_slopes", a, b), count=2, start=0)


def _from_results(results: Node, count: int, start: int) -> Partials:
    """Read first derivatives, then the upper triangle of second ones, from a function's results."""
    items = (
        results.graph.item(results, position) for position in range(start, start + count * (count + 3) // 2)
    )
    first = {position: [next(items)] for position in range(count)}
    return Partials(first, {pair: next(items) for pair in combinations_with_replacement(range(count), 2)})


def partials_of_results(results: Node) -> Partials:
    """These functions return their value and then its derivatives, from one run of a series."""
    return _from_results(results, {"gamma_tail_slopes": 2, "beta_fraction_slopes": 3}[results.op], start=1)


_SPECIAL: dict[str, Callable[..., Partials]] = {
    "softplus": _softplus,
    "log_softplus": _log_softplus,
    "log_rise": _log_rise,
    "log1mexp": _log1mexp,
    "gamma_rise": _gamma_rise,
    "log_decay": _log_decay,
    "log_gamma_decay": _log_gamma_decay,
    "log_erfc": _log_erfc,
    "log_erfcx": _log_erfcx,
    "log_beta": _log_beta,
    "asinh": _asinh,
    "LambertW": _lambert,
}
