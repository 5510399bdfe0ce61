"""Build the graph of each function that a module needs."""

from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from derive._graph.nodes import Graph, Node, in_order
from derive._graph.operations import Unsupported, as_written
from derive._graph.row_sums import RowSums, plan
from derive._lower.chain import Link, lower
from derive._spec.parts import Model, Tail
from derive._stable import forms
from derive._stable.functions import elementary
from derive._symbolic.quantile import Q, inverse

_TAILS: dict[str, Tail] = {"sf": "survival", "cdf": "cdf"}


@dataclass(frozen=True)
class Kernels:
    """Graphs over an input "x" and the model's arguments. Keys are "pdf", "cdf", "sf" and "hazard".

    In `near_ends`, x is the distance to a finite end of the support; in `guess`, it is a value of the cdf.
    """

    support: tuple[Node | None, ...]
    logs: dict[str, Node]
    rows: dict[str, RowSums]
    near_ends: tuple[Node | None, ...]
    baseline_tails: tuple[Node, ...]
    guess: Node | None

    @property
    def integrates(self) -> bool:
        """Whether some temporaries hold a whole quadrature rule for each row."""
        return any(node.op == "rule_nodes" for node in in_order(self.logs.values()))


class _Inputs(NamedTuple):
    graph: Graph
    x: Node
    arguments: dict[sp.Expr, Node]


def build_kernels(model: Model, names: list[str]) -> Kernels:
    """`names` are the names of the model's arguments in code."""

    def inputs() -> _Inputs:
        graph = Graph()
        arguments = {
            each.symbol: graph.input(name) for each, name in zip(model.arguments, names, strict=True)
        }
        return _Inputs(graph, graph.input("x", varies=True), arguments)

    graph, x, arguments = inputs()
    link = first = lower(model, graph, arguments | {model.variable: x})
    while first.before:
        first = first.before
    return Kernels(
        support=tuple(
            None if end.is_infinite else as_written(graph, end, arguments) for end in model.support.ends
        ),
        logs={name: _log(link, name) for name in ("pdf", "cdf", "sf", "hazard")},
        rows={name: _rows(model, name, inputs()) for name in _row_names(link)},
        near_ends=tuple(_near_end(model, side, _Inputs(graph, x, arguments)) for side in (0, 1)),
        baseline_tails=tuple(first.stage.log(first.part.tails[tail]) for tail in ("cdf", "survival")),
        guess=_guess(model, inputs()),
    )


def _log(link: Link, name: str) -> Node:
    if name == "pdf":
        return link.log_density
    if name == "hazard":
        return link.log_density_over("survival")
    return link.log_tail(_TAILS[name])


def _row_names(link: Link) -> list[str]:
    """A tail that has two formulas gets a kernel for each, so that no row pays for both."""
    near_one = [f"{name} near 1" for name, tail in _TAILS.items() if link.probability(tail).needs_complement]
    return ["pdf", *_TAILS, *near_one]


def _rows(model: Model, name: str, inputs: _Inputs) -> RowSums:
    link = lower(model, inputs.graph, inputs.arguments | {model.variable: inputs.x}, with_slopes=True)
    kind, _, is_near_one = name.partition(" ")
    if kind == "pdf" or not (tail := link.probability(_TAILS[kind])).needs_complement:
        value = _log(link, kind)
    else:
        value = tail.log_near_one() if is_near_one else link.stage.log(tail.form)
    return plan(value, [inputs.arguments[parameter.symbol] for parameter in model.parameters])


def _near_end(model: Model, side: int, inputs: _Inputs) -> Node | None:
    """The log density by the distance to an end, which can be below the spacing of floats there."""
    end, (graph, distance, arguments) = model.support.ends[side], inputs
    if end.is_infinite:
        return None
    inward = (1, -1)[side]
    x = as_written(graph, end, arguments) + distance * inward
    known = arguments | {model.variable: x, forms.Gap(inward * (model.variable - end)): distance}
    return lower(model, graph, known).log_density


def _guess(model: Model, inputs: _Inputs) -> Node | None:
    """The closed-form quantile as written. A map without one is skipped: Newton's method mends that."""
    graph, level, arguments = inputs
    tail = "cdf"
    for part in reversed(model.parts):
        undone, known = inverse(part, model), arguments | {Q: level if part.tail == tail else 1 - level}
        try:
            result = None if undone is None else _with_lambert(graph, elementary(undone), known)
        except Unsupported:
            result = None
        if result is not None:
            level, tail = result, part.tail
    return result


def _with_lambert(graph: Graph, expression: sp.Expr, known: dict[sp.Expr, Node]) -> Node:
    for part in sp.postorder_traversal(expression):
        if isinstance(part, sp.LambertW):
            argument, branch = (*part.args, 0)[:2]
            known[part] = graph.call("lambert_guess", as_written(graph, argument, known), int(branch))
    return as_written(graph, expression, known)
