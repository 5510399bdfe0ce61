"""The stable forms of one part, as the stabiliser hands them on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from derive._model.parts import Baseline, Interval, Tail

# A form that multiplies the density coming in, under the key 1. Where the form grows like 1/U or 1/V, it
# is also given times that tail, under that key, to multiply the density over the tail.
Multiplier = dict[sp.Expr, sp.Expr]

_T = sp.Symbol("_t", positive=True)
EXPONENTIAL = Baseline(
    name="", formula=sp.exp(-_T), tail="survival", variable=_T, support=Interval(sp.S.Zero, sp.oo)
)


@dataclass(frozen=True)
class StablePart:
    """Both tails of a part and minus their logs, as forms in `variable`.

    `derivative` is a baseline's density or a map's derivative, and `ratios` is that over each tail.
    `inverse` is a plain formula for the argument at which the tail `acts_on` equals Q, if there is one.

    If the part has cases, these forms hold where all `conditions` do, and `otherwise` has the next case.
    `symbols` gives the forms' own symbol for any whose sign the conditions settle.

    A cure model's last part has EXPONENTIAL's forms as `stand_in`, far along which its plateau is found.
    """

    variable: sp.Symbol
    acts_on: Tail
    tails: dict[Tail, sp.Expr]
    minus_logs: dict[Tail, sp.Expr]
    derivative: Multiplier
    ratios: dict[Tail, Multiplier]
    inverse: sp.Expr | None
    conditions: tuple[sp.Basic, ...] = ()
    symbols: dict[sp.Symbol, sp.Symbol] = field(default_factory=dict)
    otherwise: StablePart | None = None
    stand_in: StablePart | None = None

    @property
    def cases(self) -> list[StablePart]:
        return [self, *(self.otherwise.cases if self.otherwise else ())]

    def in_own_symbols(self) -> StablePart:
        """This case's forms, as if they held throughout."""
        own = {new: old for old, new in self.symbols.items()}

        def changed(found: dict[Any, Any]) -> dict[Any, Any]:
            return {
                key: changed(each) if isinstance(each, dict) else each.xreplace(own)
                for key, each in found.items()
            }

        tails, logs, derivative, ratios = map(
            changed, (self.tails, self.minus_logs, self.derivative, self.ratios)
        )
        return StablePart(
            own.get(self.variable, self.variable), self.acts_on, tails, logs, derivative, ratios, self.inverse
        )
