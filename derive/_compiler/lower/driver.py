"""Build the graph of each function that a module needs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import sympy as sp

from derive._compiler.graph.kernels import Kernels, X
from derive._compiler.graph.nodes import Graph, Node
from derive._compiler.graph.operations import as_written
from derive._compiler.lower.chain import StageOutput, by_case, chained
from derive._compiler.stabilise import forms
from derive._compiler.stabilise.part import EXPONENTIAL, StablePart
from derive._compiler.unsupported import Unsupported
from derive._mathematics.formulas.quantile import Q
from derive._model.parts import SymbolicModel, Tail

_TAILS: dict[str, Tail] = {"sf": "survival", "cdf": "cdf"}
_LAMBERT_GUESS = sp.Function("lambert_guess")
_FAR = 10**6


def lower(model: SymbolicModel, parts: Sequence[StablePart]) -> Kernels:
    """The graphs of a model's functions, from the stable forms of its parts."""
    known = _inputs(model)
    graph, unmoved = known[model.variable].graph, _unmoved(model, known, model.baseline.offset)
    lasts = [chained(model.unmoved(), each, unmoved)[-1] for each in product(*(part.cases for part in parts))]
    # A tail that has two formulas gets a kernel for each, so that no row pays for both.
    near_one = [
        f"{name} near 1"
        for name, tail in _TAILS.items()
        if any(last.probability(tail).needs_complement for last in lasts)
    ]
    return Kernels(
        support=tuple(
            None if end.is_infinite else as_written(graph, end, known) for end in model.support.ends
        ),
        logs={name: _with_plateau(model, parts, known, name) for name in ("pdf", "cdf", "sf", "hazard")},
        rows={name: _row(model, parts, name) for name in ("pdf", *_TAILS, *near_one)}
        | {
            f"{name} at end": _at_end(model, parts, _inputs(model), name, True)
            for name in _TAILS
            if model.cure
        },
        near_ends=tuple(
            _near_end(model.unmoved(), parts, _unmoved(model, known, 0), side) for side in (0, 1)
        ),
        baseline_tails=tuple(
            _by_case(model, parts[:1], known, partial(_plain_log, tail=tail)) for tail in ("cdf", "survival")
        ),
        guess=_guess(model, parts),
        defective=model.defective,
    )


def _inputs(model: SymbolicModel) -> dict[sp.Expr, Node]:
    """The nodes of the model's arguments and of its variable, in a new graph."""
    graph = Graph()
    arguments = {each.symbol: graph.input(each.name) for each in model.arguments}
    return arguments | {model.variable: graph.input(X, varies=True)}


def _unmoved(model: SymbolicModel, known: dict[sp.Expr, Node], offset: sp.Expr) -> dict[sp.Expr, Node]:
    """With the node of the variable that the parts know: x less an offset."""
    x = known[model.variable]
    if offset != 0:
        x = x.graph.call("minus", x, as_written(x.graph, offset, known))
    return known | {model.unmoved().variable: x}


def _by_case(
    model: SymbolicModel,
    parts: Sequence[StablePart],
    known: dict[sp.Expr, Node],
    node_of: Callable[[StageOutput], Node],
    for_rows: bool = False,
) -> Node:
    return by_case(model.unmoved(), parts, _unmoved(model, known, model.baseline.offset), node_of, for_rows)


def _with_plateau(
    model: SymbolicModel, parts: Sequence[StablePart], known: dict[sp.Expr, Node], name: str
) -> Node:
    """A defective model's tails go on past the support's end. At infinity a defective baseline's are nan."""
    log, x = _by_case(model, parts, known, partial(_log, name=name)), known[model.variable]
    if not model.defective or name not in _TAILS:
        return log
    graph = x.graph
    end, infinity = as_written(graph, model.support.upper, known), graph.call("infinity")
    last = _at_end(model, parts, known, name) if model.cure else -infinity if name == "sf" else graph.of(0)
    if model.baseline.defective:
        unknown = graph.call("no_value")
        last = unknown if end is infinity else graph.case(graph.call("less", end, infinity), last, unknown)
    return graph.case(graph.call("less", x, end), log, last)


def _at_end(
    model: SymbolicModel,
    parts: Sequence[StablePart],
    known: dict[sp.Expr, Node],
    name: str,
    for_rows: bool = False,
) -> Node:
    """The log of a cure model's tail once the lifetimes that the count acts on have all ended.

    An exponential lifetime far out stands in for them, since a survival of exactly 0 has no log.
    """
    assert parts[-1].stand_in
    stand_in = replace(model, baseline=EXPONENTIAL, maps=model.maps[-1:])
    far = known | {EXPONENTIAL.variable: known[model.variable].graph.of(_FAR)}
    return by_case(stand_in, [parts[-1].stand_in, parts[-1]], far, partial(_log, name=name), for_rows)


def _plain_log(output: StageOutput, tail: Tail) -> Node:
    return output.stage.log(output.part.tails[tail])


def _log(output: StageOutput, name: str) -> Node:
    if name == "pdf":
        return output.log_density
    if name == "hazard":
        return output.log_density_over("survival")
    return output.log_tail(_TAILS[name])


def _row(model: SymbolicModel, parts: Sequence[StablePart], name: str) -> Node:
    return _by_case(model, parts, _inputs(model), partial(_row_of_case, name=name), for_rows=True)


def _row_of_case(output: StageOutput, name: str) -> Node:
    kind, _, is_near_one = name.partition(" ")
    if kind == "pdf" or not (tail := output.probability(_TAILS[kind])).needs_complement:
        return _log(output, kind)
    return tail.log_near_one() if is_near_one else output.stage.log(tail.form)


def _near_end(
    model: SymbolicModel, parts: Sequence[StablePart], known: dict[sp.Expr, Node], side: int
) -> Node | None:
    """The log density by the distance to an end, which can be below the spacing of floats there."""
    end, distance, inward = model.support.ends[side], known[model.variable], (1, -1)[side]
    if end.is_infinite:
        return None
    graph, variable = distance.graph, model.variable
    x = as_written(graph, end, known) + distance * inward
    moved = {variable: x, forms.Distance(inward * (variable - end)): distance}
    if not isinstance(end, sp.Piecewise):
        return by_case(model, parts, known | moved, lambda output: output.log_density)
    for case in parts[0].cases:
        for gap in sorted(case.derivative[1].atoms(forms.Distance), key=sp.default_sort_key):
            plain = gap.plain().xreplace({new: old for old, new in case.symbols.items()})
            if any(plain.subs(variable, value).expand() == 0 for value, _ in end.args):
                moved[gap] = as_written(graph, plain.diff(variable), known | moved) * distance * inward
    is_finite = graph.call("less", graph.call("Abs", x), graph.call("infinity"))
    log = by_case(model, parts, known | moved, lambda output: output.log_density)
    return graph.case(is_finite, log, -graph.call("infinity"))


def _guess(model: SymbolicModel, parts: Sequence[StablePart]) -> Node | None:
    """The closed-form quantile as written. A map without one is skipped: Newton's method mends that."""
    inputs = _inputs(model)
    level, tail = inputs[model.variable], "cdf"
    for part in reversed(parts):
        known = inputs | {Q: level if part.acts_on == tail else 1 - level}
        try:
            rough = part.inverse and part.inverse.replace(sp.LambertW, lambda z, k=0: _LAMBERT_GUESS(z, k))
            result = rough and as_written(level.graph, rough, known)
        except Unsupported:
            result = None
        if result is not None:
            level, tail = result, part.acts_on
    return result and result + as_written(level.graph, model.baseline.offset, inputs)
