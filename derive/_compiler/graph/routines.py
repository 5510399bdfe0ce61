"""Operations that evaluate a graph of their own many times: a sum, an integral, or the search for a root."""

import hashlib
from collections.abc import Collection, Hashable, Sequence
from functools import lru_cache

from derive._compiler.graph.chain_rule import derivatives, first_and_second
from derive._compiler.graph.nodes import Graph, Node, Routine, in_order

# Each operation of a graph, with the numbers of its arguments and its detail. The inputs are numbered first.
_Steps = tuple[tuple[str, tuple[int, ...], Hashable], ...]


def position(graph: Graph) -> Node:
    """A new input for the point at which a routine evaluates its graph."""
    return graph.input(f"_position{graph.size}", varies=True)


def apart(parameter: Node) -> Node:
    """The parameter as an argument of its own to any routine, whatever else in the body depends on it.

    The second derivative of p^n comes from its log's, and for n = 1 that must cancel exactly.
    """
    return parameter.graph.call("minus", parameter, 0)


def call_routine(
    op: str,
    controls: Sequence[Node],
    body: Node,
    at: Node,
    fixed: Collection[Node],
    with_derivatives: bool,
    unexpanded: Sequence[Node] = (),
) -> Node:
    """The result. `body` is a function of `at`, and no derivative is taken in the `fixed` inputs.

    The `unexpanded` nodes go in as they are, and what follows from them is computed inside.
    """
    graph, moving = body.graph, depending_on(body, [at, *unexpanded]) - set(unexpanded)
    arguments = _arguments(body, moving)
    free = depending_on(body, [node for node in in_order([body]) if node.op == "input" and node not in fixed])
    places = tuple(place for place, node in enumerate(arguments) if with_derivatives and node in free)
    numbers = {node: number for number, node in enumerate([at, *arguments])}
    steps = []
    for node in in_order([body], known=numbers):
        steps.append((node.op, tuple(numbers[each] for each in node.args), node.detail))
        numbers[node] = len(numbers)
    varying = tuple(node.varies for node in arguments)
    routine = _routine(op, len(controls), varying, tuple(steps), numbers[body], places)
    return graph.item(graph.node(op, (*controls, *arguments), routine), 0)


@lru_cache(maxsize=256)
def _routine(
    op: str, controls: int, varying: tuple[bool, ...], steps: _Steps, result: int, places: tuple[int, ...]
) -> Routine:
    """Every function of a module asks for the same few, whose derivatives take time."""
    own, is_root = Graph(), op == "root"
    inputs = (own.input("s", varies=True), *(own.input(f"a{k}", each) for k, each in enumerate(varying)))
    nodes = list(inputs)
    for name, args, detail in steps:
        nodes.append(own.node(name, tuple(nodes[each] for each in args), detail))
    value = nodes[result]
    search = (value, *derivatives(value, inputs[:1])[:1]) if is_root else (value,)
    slopes = first_and_second(value, [*inputs[:is_root], *(inputs[1 + place] for place in places)])
    active = tuple(place for place in places if inputs[1 + place] in slopes.first)
    terms = slopes.listed([*inputs[:is_root], *(inputs[1 + place] for place in active)]) if active else []
    name = _name(op, inputs, [*search, *terms])
    return Routine(name, inputs, search, tuple(terms), tuple(controls + place for place in active))


def depending_on(body: Node, inputs: Collection[Node]) -> set[Node]:
    found = set(inputs)
    for node in in_order([body]):
        if any(each in found for each in node.args):
            found.add(node)
    return found


def _arguments(body: Node, moving: set[Node]) -> list[Node]:
    """What is computed outside: the work on the rows alone. Parameters go in as they are.

    Derivatives in the log of a parameter would cancel when that parameter is small.
    """
    found: dict[Node, None] = {}
    stack, seen = [body], set()
    while stack:
        node = stack.pop()
        is_scaled = node.op == "times" or (node.op == "product" and not node.args[0].varies)
        is_whole = node.op in ("input", "item") or (node.op == "minus" and node.args[1].equals(0))
        if node not in moving and (is_whole or (node.varies and not is_scaled)):
            found[node] = None
        elif node not in seen:
            seen.add(node)
            stack += reversed(node.args)
    return list(found)


def _name(op: str, inputs: Sequence[Node], outputs: Sequence[Node]) -> str:
    """Equal graphs get equal names, so that a module holds each once."""
    listing = [
        (node.op, [each.index for each in node.args], str(node.detail), node.index)
        for node in in_order(outputs)
    ]
    digest = hashlib.sha256(
        repr((len(inputs), listing, [each.index for each in outputs])).encode()
    ).hexdigest()
    return f"{'miss' if op == 'root' else 'log_term'}_{digest[:8]}"
