"""Join a model's parts: each hands the next its two tails, its density, and the density over each tail."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import sympy as sp

from derive._graph.nodes import Graph, Node
from derive._lower.far import with_far_ratio
from derive._lower.probability import Probability
from derive._lower.reach import Reaches
from derive._lower.stage import Stage
from derive._spec.parts import OTHER_TAIL, Model, Tail, U
from derive._stable.part import Multiplier, StablePart, V, stabilise


class Link:
    """The distribution after one part. Nodes are made on request, so only what a function needs is built."""

    def __init__(self, part: StablePart, stage: Stage, before: Link | None, acts_on: Tail) -> None:
        self.part = part
        self.stage = stage
        self.before = before
        self.sides = {U: acts_on, V: OTHER_TAIL[acts_on]}

    def log_tail(self, tail: Tail) -> Node:
        return -self.probability(tail).minus_log()

    @cached_property
    def log_density(self) -> Node:
        return self._times(self.part.slope)

    def log_density_over(self, tail: Tail) -> Node:
        direct = self._times(self.part.ratios[tail])
        return direct if self.before else with_far_ratio(self.stage, self.part, tail, direct)

    def probability(self, tail: Tail) -> Probability:
        tails = self.part.tails
        return Probability(self.stage, tails[tail], tails[OTHER_TAIL[tail]], self.part.minus_logs[tail])

    def _times(self, multiplier: Multiplier) -> Node:
        graph, log = self.stage.graph, self.stage.log
        if self.before is None:
            return log(multiplier[1])
        # The log of a tail that stays within float64 is small enough to cancel against the density's.
        divisors = [
            each for each in (U, V) if each in multiplier and self.stage.incoming[each].can_underflow()
        ]
        if not divisors:
            return graph.flat_sum([self.before.log_density, log(multiplier[1])])
        options = [
            graph.flat_sum([self.before.log_density_over(self.sides[each]), log(multiplier[each])])
            for each in divisors
        ]
        return options[0] if len(options) == 1 else graph.where(graph.call("less", log(U), log(V)), *options)


def lower(model: Model, graph: Graph, known: Mapping[sp.Expr, Node], with_slopes: bool = False) -> Link:
    """The last link of a model. `known` gives the nodes of its variable and its parameters."""
    link: Link | None = None
    for part in model.parts:
        stable = stabilise(part, model)
        incoming = (
            {U: link.probability(part.tail), V: link.probability(OTHER_TAIL[part.tail])} if link else {}
        )
        reaches = Reaches(stable.variable, model, stable.tails.values())
        link = Link(stable, Stage(graph, reaches, known, incoming, with_slopes), link, part.tail)
    assert link is not None
    return link
