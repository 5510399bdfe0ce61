"""Forward-mode automatic differentiation of a graph, to the second order.

The independent variables are the parameters, and any nodes chosen as intermediate variables. Where several
parameters act through one such node, the later nodes are differentiated in it alone, which takes less work.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from math import prod

from derive._compiler.graph.nodes import Node, Routine, in_order
from derive._compiler.graph.operations import CONDITIONS, PAIRED
from derive._compiler.graph.partials import Partials, partials, partials_of_results

Pair = tuple[Node, Node]


@dataclass(frozen=True)
class Derivatives:
    """A node's gradient and Hessian. Zeros are left out, and each pair of variables appears in one order."""

    first: dict[Node, Node] = field(default_factory=dict)
    second: dict[Pair, Node] = field(default_factory=dict)

    def listed(self, variables: Sequence[Node]) -> list[Node]:
        """The gradient, then the upper triangle of the Hessian, row by row."""
        first = [self.first.get(p) or p.graph.of(0) for p in variables]
        pairs = combinations_with_replacement(variables, 2)
        return first + [self.second.get(_pair(p, q)) or p.graph.of(0) for p, q in pairs]


def _pair(p: Node, q: Node) -> Pair:
    return (p, q) if p.index <= q.index else (q, p)


def derivatives(value: Node, parameters: Sequence[Node], intermediates: Collection[Node] = ()) -> list[Node]:
    """The gradient of a node, then the upper triangle of its Hessian, row by row."""
    return first_and_second(value, parameters, intermediates).listed(parameters)


def first_and_second(
    value: Node, parameters: Sequence[Node], intermediates: Collection[Node] = ()
) -> Derivatives:
    graph = value.graph
    known: dict[Node, Derivatives] = {}
    at_intermediates: dict[Node, Derivatives] = {}
    for node in in_order([value], opaque=_CONSTANT_LOCALLY):
        if node not in parameters:
            known[node] = _of_node(node, known)
        if node in intermediates:
            at_intermediates[node] = known[node]
        if node in intermediates or node in parameters:
            known[node] = Derivatives({node: graph.of(1)})
    own = known[value]
    for intermediate in reversed(at_intermediates):
        own = _through_intermediate(own, intermediate, at_intermediates[intermediate])
    return own


def _of_node(node: Node, known: dict[Node, Derivatives]) -> Derivatives:
    if node.op in _CONSTANT_LOCALLY:
        return Derivatives()
    graph = node.graph
    source = node.args[0] if node.op == "item" else node
    inner = [known[arg] for arg in source.args]
    active = tuple(position for position, own in enumerate(inner) if own.first)
    if not active or _gives_derivatives(node):
        return Derivatives()
    match node.op:
        case "sum":
            return _each(node, inner, lambda *terms: graph.sum(terms))
        case "times":
            return _each(node, inner, lambda term: term * node.detail)
        case "where":
            return _each(node, inner[1:], lambda yes, no: graph.where(node.args[0], yes, no))
        case "case":
            return _each(node, inner[1:], lambda yes, no: graph.case(node.args[0], yes, no))
        case "refined":
            return inner[0]
        case "maximum" | "minimum":
            less = graph.call("less", *node.args)
            chosen = inner if node.op == "minimum" else inner[::-1]
            return _each(node, chosen, lambda yes, no: graph.where(less, yes, no))
        case "item":
            return _chained(node, partials_of_results(source), inner)
    return _chained(node, partials(node, active), inner)


_CONSTANT_LOCALLY = (*CONDITIONS, *PAIRED, "gamma_switch", "stop_gradient")


def _gives_derivatives(node: Node) -> bool:
    return node.op.endswith("_derivatives") or isinstance(node.detail, Routine)


def _each(node: Node, known: list[Derivatives], linear: Callable[..., Node]) -> Derivatives:
    """The derivatives of a linear function of some nodes, from theirs."""
    zero = node.graph.of(0)
    variables = dict.fromkeys(p for own in known for p in own.first)
    pairs = dict.fromkeys(pq for own in known for pq in own.second)
    first = {p: linear(*(own.first.get(p, zero) for own in known)) for p in variables}
    second = {pq: linear(*(own.second.get(pq, zero) for own in known)) for pq in pairs}
    return _without_zeros(first, second)


def _chained(node: Node, outer: Partials, inner: list[Derivatives]) -> Derivatives:
    firsts: dict[Node, list[Node]] = {}
    seconds: dict[Pair, list[Node]] = {}
    for position, factors in outer.first.items():
        for p, slope in inner[position].first.items():
            firsts.setdefault(p, []).append(prod(factors, start=slope))
        for pq, curvature in inner[position].second.items():
            seconds.setdefault(pq, []).append(prod(factors, start=curvature))
    first = {p: node.graph.sum(terms) for p, terms in firsts.items()}
    if outer.ratio is not None:
        (position,) = outer.first
        for p, q in _pairs(first):
            seconds.setdefault((p, q), []).append(first[p] * (outer.ratio * inner[position].first[q]))
    for (i, j), curvature in outer.second.items():
        left, right = inner[i].first, inner[j].first
        for p, q in _pairs(left) if i == j else ((p, q) for p in left for q in right):
            times = 2 if i != j and p is q else 1
            seconds.setdefault(_pair(p, q), []).append(curvature * left[p] * right[q] * times)
    return _without_zeros(first, {pq: node.graph.sum(terms) for pq, terms in seconds.items()})


def _pairs(variables: Iterable[Node]) -> Iterable[Pair]:
    return combinations_with_replacement(sorted(variables, key=lambda node: node.index), 2)


def _through_intermediate(own: Derivatives, intermediate: Node, inner: Derivatives) -> Derivatives:
    """Replace an intermediate variable by the variables that it depends on, by the chain rule."""
    variables = list(dict.fromkeys([*own.first, *(p for pq in own.second for p in pq)]))
    place = {variable: position for position, variable in enumerate(variables)}
    curvatures = {(place[p], place[q]): curvature for (p, q), curvature in own.second.items()}
    outer = Partials({place[p]: [slope] for p, slope in own.first.items()}, curvatures)
    each = [inner if p is intermediate else Derivatives({p: p.graph.of(1)}) for p in variables]
    return _chained(intermediate, outer, each)


def _without_zeros(first: dict[Node, Node], second: dict[Pair, Node]) -> Derivatives:
    first = {p: node for p, node in first.items() if not node.equals(0)}
    return Derivatives(first, {pq: node for pq, node in second.items() if not node.equals(0)})
