"""What the code of a model holds in any language, and the names that its parts go by."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations_with_replacement

from derive._common.greek import spelled
from derive._compiler.graph.kernels import Kernels, X
from derive._compiler.graph.nodes import Graph, Node, Routine, in_order
from derive._model.parts import Interval, SymbolicModel

# The name of each kernel that sums rows, and the rows that it is for.
ROW_KERNELS = {
    "sf at end": ("cured_rows", "right-censored rows on the plateau"),
    "cdf at end": ("failed_rows", "left-censored rows on the plateau"),
    "pdf": ("exact_rows", "exact rows"),
    "sf": ("right_rows", "right-censored rows"),
    "cdf": ("left_rows", "left-censored rows"),
    "sf near 1": ("early_right_rows", "rows with an sf near 1"),
    "cdf near 1": ("late_left_rows", "rows with a cdf near 1"),
}


def distinct_names(given: Sequence[str], is_reserved: Callable[[str], bool]) -> list[str]:
    """The names, with an underscore after any that the language or the code needs for itself."""
    names: list[str] = []
    for name in given:
        if is_reserved(name) or name in names:
            while name in given or name in names:
                name += "_"
        names.append(name)
    return names


def input_names(graph: Graph, model: SymbolicModel, names: Sequence[str]) -> dict[Node, str]:
    pairs = zip(model.arguments, names, strict=True)
    return {graph.input(X, varies=True): "x"} | {graph.input(each.name): name for each, name in pairs}


def term_titles(model: SymbolicModel, names: Sequence[str]) -> list[str]:
    """Of the log-likelihood, the score and the Hessian's upper triangle."""
    estimated = names[: len(model.parameters)]
    return ["log-likelihood", *estimated, *map(", ".join, combinations_with_replacement(estimated, 2))]


def value_nodes(kernels: Kernels) -> list[Node]:
    """The outputs of all kernels that take no derivatives."""
    nodes = [*kernels.logs.values(), *kernels.near_ends, *kernels.baseline_tails, *kernels.support]
    return [node for node in [*nodes, kernels.guess] if node]


def routines(outputs: Iterable[Node], graphs_of: Callable[[Routine], Sequence[Node]]) -> list[Routine]:
    """Those that the outputs call, each once and after any that its own graphs call."""
    found: dict[str, Routine] = {}
    for routine in (node.detail for node in in_order(outputs) if isinstance(node.detail, Routine)):
        if routine.name not in found:
            found |= {each.name: each for each in [*routines(graphs_of(routine), graphs_of), routine]}
    return list(found.values())


def ascii_names(model: SymbolicModel, is_reserved: Callable[[str], bool]) -> list[str]:
    """The arguments' names with Greek letters spelled out, and other letters beyond ASCII numbered."""
    given = [
        re.sub(r"\W", lambda each: f"u{ord(each[0]):x}", spelled(a.name), flags=re.A) for a in model.arguments
    ]
    return distinct_names(given, is_reserved)


def comparisons(interval: Interval) -> tuple[str, str]:
    """How a value inside the interval compares with its lower and its upper end."""
    has_lower = (interval.has_lower or interval.whole) and interval.lower.is_finite
    return ">=" if has_lower else ">", "<=" if interval.has_upper and interval.upper.is_finite else "<"
