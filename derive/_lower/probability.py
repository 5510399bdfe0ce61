"""A tail probability, as one part hands it to the next."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from derive._graph.nodes import Node
from derive._stable import forms

if TYPE_CHECKING:
    from derive._lower.stage import Stage


class Probability(NamedTuple):
    """A tail, its complement, and minus its log, as forms of one stage."""

    stage: Stage
    form: sp.Expr
    complement: sp.Expr
    minus_log_form: sp.Expr

    def can_underflow(self) -> bool:
        return self.stage.reaches.of(self.form).down == inf

    def minus_log(self) -> Node:
        """Exact to the last digits at both ends: each tail's form is used only where that tail is small."""
        stage, graph = self.stage, self.stage.graph
        match self.minus_log_form:
            case forms.Log1p(args=(odds, _)) if forms.split_exponent(odds)[1] != 1 and not forms.is_rise(
                self.form
            ):
                # Derivatives are best taken of the product, but its factors can underflow before it does.
                rest = (
                    stage.value(self.complement)
                    if stage.with_slopes
                    else graph.call("exp", stage.log(self.complement))
                )
                return -graph.where(
                    graph.call("less", rest, 0.5), graph.call("log1p", -rest), stage.log(self.form)
                )
        return stage.value(self.minus_log_form)
