"""Carry gradients and Hessians forward through a graph, by the chain rule.

A jet is taken with respect to carriers: the parameters, and any nodes chosen as cuts. Where several
parameters act through one node, a cut there spares all later nodes their separate derivatives.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement

from derive._graph.nodes import Node, in_order
from derive._graph.operations import multiplied
from derive._graph.partials import Partials, partials, partials_of_results

Pair = tuple[Node, Node]


@dataclass(frozen=True)
class Jet:
    """Zero entries are left out, and each pair of carriers appears in one order only."""

    first: dict[Node, Node] = field(default_factory=dict)
    second: dict[Pair, Node] = field(default_factory=dict)


def _pair(p: Node, q: Node) -> Pair:
    return (p, q) if p.index <= q.index else (q, p)


def derivatives(value: Node, parameters: Sequence[Node], cuts: Collection[Node] = ()) -> list[Node]:
    """The gradient of a node, then the upper triangle of its Hessian, row by row."""
    graph = value.graph
    jets: dict[Node, Jet] = {}
    at_cuts: dict[Node, Jet] = {}
    for node in in_order([value]):
        if node not in parameters:
            jets[node] = _jet(node, jets)
        if node in cuts:
            at_cuts[node] = jets[node]
        if node in cuts or node in parameters:
            jets[node] = Jet({node: graph.of(1)})
    jet = jets[value]
    for cut in reversed(at_cuts):
        jet = _through_cut(jet, cut, at_cuts[cut])
    pairs = combinations_with_replacement(parameters, 2)
    zero = graph.of(0)
    return [jet.first.get(p, zero) for p in parameters] + [jet.second.get(_pair(*pq), zero) for pq in pairs]


def _jet(node: Node, jets: dict[Node, Jet]) -> Jet:
    graph = node.graph
    source = node.args[0] if node.op == "item" else node
    inner = [jets[arg] for arg in source.args]
    moving = tuple(position for position, jet in enumerate(inner) if jet.first)
    if not moving or node.op in _CONSTANT_LOCALLY or node.op.endswith("_slopes"):
        return Jet()
    match node.op:
        case "sum":
            return _each(node, inner, lambda *terms: graph.sum(terms))
        case "times":
            return _each(node, inner, lambda term: term * node.detail)
        case "rule_sum":
            return _each(node, inner, lambda term: graph.call("rule_sum", term))
        case "where":
            return _each(node, inner[1:], lambda yes, no: graph.where(node.args[0], yes, no))
        case "maximum" | "minimum":
            less = graph.call("less", *node.args)
            chosen = inner if node.op == "minimum" else inner[::-1]
            return _each(node, chosen, lambda yes, no: graph.where(less, yes, no))
        case "item":
            return _chained(node, partials_of_results(source), inner)
    return _chained(node, partials(node, moving), inner)


_CONSTANT_LOCALLY = ("less", "gamma_switch", "frozen")


def _each(node: Node, jets: list[Jet], linear: Callable[..., Node]) -> Jet:
    """The jet of a linear function of the given ones."""
    zero = node.graph.of(0)
    carriers = dict.fromkeys(p for jet in jets for p in jet.first)
    pairs = dict.fromkeys(pq for jet in jets for pq in jet.second)
    first = {p: linear(*(jet.first.get(p, zero) for jet in jets)) for p in carriers}
    second = {pq: linear(*(jet.second.get(pq, zero) for jet in jets)) for pq in pairs}
    return _without_zeros(first, second)


def _chained(node: Node, outer: Partials, inner: list[Jet]) -> Jet:
    firsts: dict[Node, list[Node]] = {}
    seconds: dict[Pair, list[Node]] = {}
    for position, factors in outer.first.items():
        for p, slope in inner[position].first.items():
            firsts.setdefault(p, []).append(multiplied(slope, factors))
        for pq, curve in inner[position].second.items():
            seconds.setdefault(pq, []).append(multiplied(curve, factors))
    first = {p: node.graph.sum(terms) for p, terms in firsts.items()}
    if outer.bend is not None:
        (position,) = outer.first
        for p, q in _pairs(first):
            seconds.setdefault((p, q), []).append(first[p] * (outer.bend * inner[position].first[q]))
    for (i, j), curve in outer.second.items():
        left, right = inner[i].first, inner[j].first
        for p, q in _pairs(left) if i == j else ((p, q) for p in left for q in right):
            times = 2 if i != j and p is q else 1
            seconds.setdefault(_pair(p, q), []).append(curve * left[p] * right[q] * times)
    return _without_zeros(first, {pq: node.graph.sum(terms) for pq, terms in seconds.items()})


def _pairs(carriers: Iterable[Node]) -> Iterable[Pair]:
    return combinations_with_replacement(sorted(carriers, key=lambda node: node.index), 2)


def _through_cut(jet: Jet, cut: Node, of_cut: Jet) -> Jet:
    """Treat the jet as a function of its carriers, and put in the jet of the one that is a cut."""
    carriers = list(dict.fromkeys([*jet.first, *(p for pq in jet.second for p in pq)]))
    place = {carrier: position for position, carrier in enumerate(carriers)}
    outer = Partials(
        {place[p]: [slope] for p, slope in jet.first.items()},
        {(place[p], place[q]): curve for (p, q), curve in jet.second.items()},
    )
    return _chained(cut, outer, [of_cut if p is cut else Jet({p: cut.graph.of(1)}) for p in carriers])


def _without_zeros(first: dict[Node, Node], second: dict[Pair, Node]) -> Jet:
    return Jet(
        {p: node for p, node in first.items() if not node.equals(0)},
        {pq: node for pq, node in second.items() if not node.equals(0)},
    )
