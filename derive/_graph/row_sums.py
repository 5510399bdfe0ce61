"""Plan the sums over rows from which log-likelihood, score and Hessian follow."""

from collections.abc import Sequence
from dataclasses import dataclass

from derive._graph.jets import derivatives
from derive._graph.nodes import Node, in_order, split, split_number

# Cuts are tried at the arguments of these. They are on a log scale, where second derivatives stay in range.
_TAKE_EXPONENTS = ("exp", "expm1", "softplus", "log_softplus", "log_rise", "log1mexp", "log_erfc")
_MAX_CANDIDATES = 12

# A sum over rows of one node, or of the product of two.
Reduction = tuple[Node, ...]


@dataclass(frozen=True)
class RowSums:
    """Each output is a sum of coefficients, which do not vary, times reductions. `()` counts the rows."""

    outputs: list[dict[Reduction, Node]]

    @property
    def reductions(self) -> list[Reduction]:
        return list(dict.fromkeys(reduction for output in self.outputs for reduction in output if reduction))

    def passes(self) -> float:
        """About how many passes over the data it takes. One that stores nothing counts for less."""
        nodes = in_order(node for reduction in self.reductions for node in reduction)
        stored = sum(
            len(node.args) - 1 if node.op == "sum" else _is_a_pass(node) for node in nodes if node.varies
        )
        return stored + 0.6 * len(self.reductions)


def _is_a_pass(node: Node) -> bool:
    return node.op not in ("item", "input") and not (node.op == "times" and node.detail == -1)


def plan(value: Node, parameters: Sequence[Node]) -> RowSums:
    """The value, its gradient and its Hessian, with cuts added for as long as they save work."""
    arguments = [split_number(node.args[0])[1] for node in in_order([value]) if node.op in _TAKE_EXPONENTS]
    # A tail such as 1 - exp(-y) is a value only in sums and products that stay moderate as it vanishes.
    arguments += [node for node in in_order([value]) if node.op == "expm1"]
    candidates = list(
        dict.fromkeys(node for node in arguments if node and node.varies and _can_be_cut(node))
    )[:_MAX_CANDIDATES]

    def with_cuts(cuts: list[Node]) -> RowSums:
        return _row_sums([value, *derivatives(value, parameters, cuts)])

    cuts: list[Node] = []
    best = with_cuts(cuts)
    while candidates:
        trials = {candidate: with_cuts([*cuts, candidate]) for candidate in candidates}
        costs = {candidate: trial.passes() for candidate, trial in trials.items()}
        candidates = sorted(
            (each for each in candidates if costs[each] < best.passes()), key=costs.__getitem__
        )
        if candidates:
            cuts.append(candidates.pop(0))
            best = trials[cuts[-1]]
    return best


def _can_be_cut(node: Node) -> bool:
    """Under a quadrature rule a node has many values for each row.

    The log of a factor that passes through zero has an infinite slope there, which a cut would carry past
    the `where` that avoids it.
    """
    return not any(each.op in ("rule_nodes", "log_abs") for each in in_order([node]))


def _row_sums(outputs: list[Node]) -> RowSums:
    stored = set(in_order(arg for node in in_order(outputs) if not _is_linear(node) for arg in node.args))
    return RowSums([_reductions(output, stored) for output in outputs])


def _is_linear(node: Node) -> bool:
    return node.op == "sum" or split(node)[2] is not node


def _reductions(node: Node, stored: set[Node]) -> dict[Reduction, Node]:
    """A sum or a product that nothing else needs is never stored: it is reduced term by term, or by a dot."""
    graph = node.graph
    number, scalar, array = split(node)
    coefficient = graph.joined(number, scalar, None)
    if array is None:
        return {(): coefficient}
    if array in stored or array.op not in ("sum", "product"):
        return {(array,): coefficient}
    if array.op == "product":
        return {array.args: coefficient}
    terms: dict[Reduction, list[Node]] = {}
    for term in array.args:
        for reduction, inner in _reductions(term, stored).items():
            terms.setdefault(reduction, []).append(inner)
    totals = {reduction: coefficient * graph.sum(each) for reduction, each in terms.items()}
    return {reduction: total for reduction, total in totals.items() if not total.equals(0)} or {
        (): graph.of(0)
    }
