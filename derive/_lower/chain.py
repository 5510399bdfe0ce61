"""Join a model's parts: each hands the next its two tails, its density, and the density over each tail."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import sympy as sp

from derive._graph.nodes import Graph, Node
from derive._lower.reach import Reaches
from derive._lower.stage import Incoming, Stage
from derive._spec.parts import Model, Tail, U
from derive._stable.part import OTHER_TAIL, Multiplier, StablePart, V, stabilise


class Link:
    """The distribution after one part. Nodes are made on request, so only what a function needs is built."""

    def __init__(self, part: StablePart, stage: Stage, before: Link | None, acts_on: Tail) -> None:
        self.part = part
        self.stage = stage
        self.before = before
        self.sides = {U: acts_on, V: OTHER_TAIL[acts_on]}

    def log_tail(self, tail: Tail) -> Node:
        return -self.stage.value(self.part.minus_logs[tail])

    @cached_property
    def log_density(self) -> Node:
        return self._times(self.part.slope)

    def log_density_over(self, tail: Tail) -> Node:
        return self._times(self.part.ratios[tail])

    def incoming(self, tail: Tail) -> Incoming:
        return Incoming(self.stage, self.part.tails[tail], self.part.minus_logs[tail])

    def _times(self, multiplier: Multiplier) -> Node:
        graph, log = self.stage.graph, self.stage.log
        if self.before is None:
            return log(multiplier[1])
        if 1 in multiplier:
            return graph.flat_sum([self.before.log_density, log(multiplier[1])])
        options = [
            graph.flat_sum([self.before.log_density_over(self.sides[divisor]), log(form)])
            for divisor, form in multiplier.items()
        ]
        return options[0] if len(options) == 1 else graph.where(graph.call("less", log(U), log(V)), *options)


def lower(model: Model, graph: Graph, known: Mapping[sp.Expr, Node], with_slopes: bool = False) -> Link:
    """The last link of a model. `known` gives the nodes of its variable and its parameters."""
    link: Link | None = None
    for part in model.parts:
        stable = stabilise(part, model)
        incoming = {U: link.incoming(part.tail), V: link.incoming(OTHER_TAIL[part.tail])} if link else {}
        reaches = Reaches(stable.variable, model.support, stable.tails.values())
        link = Link(stable, Stage(graph, reaches, known, incoming, with_slopes), link, part.tail)
    assert link is not None
    return link
