"""Unconstrained coordinates: log for a half-line, logit for an interval, asinh for the whole line.

Each turns a power law near an edge into a straight line, which is what lets Newton's method follow a ridge.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from derive._samples.sample import Floats

_SMALLEST = 1e-300
_LAST_DIGITS = 4 * np.finfo(float).eps


@dataclass(frozen=True)
class Coordinates:
    """Maps between parameters and coordinates, which lie along the last axis of any array.

    `origin` and `unit` place the nearly linear part of the coordinate of a parameter without bounds.
    """

    lower: Floats
    upper: Floats
    origin: Floats
    unit: Floats

    @classmethod
    def within(cls, lower: Floats, upper: Floats) -> Coordinates:
        return cls(lower, upper, np.zeros(len(lower)), np.ones(len(lower)))

    def __len__(self) -> int:
        return len(self.lower)

    def natural(self, z: Floats) -> Floats:
        z = np.minimum(np.maximum(z, self.box[0]), self.box[1])
        values = np.empty(z.shape)
        for j, (lower, upper) in enumerate(zip(self.lower, self.upper, strict=True)):
            column = z[..., j]
            if lower > -np.inf and upper < np.inf:
                gap = (upper - lower) / (1 + np.exp(np.abs(column)))
                values[..., j] = np.where(column < 0, lower + gap, upper - gap)
            elif lower > -np.inf:
                values[..., j] = lower + np.exp(column)
            elif upper < np.inf:
                values[..., j] = upper - np.exp(-column)
            else:
                values[..., j] = self.origin[j] + self.unit[j] * np.sinh(column)
        return values

    def of(self, values: Floats) -> Floats:
        above, below = self._gaps(values)
        with np.errstate(divide="ignore", invalid="ignore"):
            z = np.log(above) - np.log(below)
        return np.clip(np.where(self.unbounded, np.arcsinh((values - self.origin) / self.unit), z), *self.box)

    def slopes(self, values: Floats) -> tuple[Floats, Floats]:
        """The first and second derivative of each parameter in its coordinate."""
        above, below = self._gaps(values)
        bounded = np.isfinite(self.lower) & np.isfinite(self.upper)
        width = np.where(bounded, self.upper - self.lower, 1.0)
        first = above * (below / width)
        second = first * np.where(bounded, (below - above) / width, np.where(np.isfinite(self.lower), 1, -1))
        offset = values - self.origin
        return np.where(self.unbounded, np.hypot(self.unit, offset), first), np.where(
            self.unbounded, offset, second
        )

    def chain(self, values: Floats, score: Floats, hessian: Floats) -> tuple[Floats, Floats]:
        """A score and a Hessian in the parameters, as a gradient and a Hessian in the coordinates."""
        first, second = self.slopes(values)
        curved = hessian * first[..., :, None] * first[..., None, :]
        return score * first, curved + (score * second)[..., None] * np.eye(len(self))

    def representable(self, z: Floats) -> Floats:
        """The coordinates of the nearest floats: 1 - 1e-14 has two digits of its gap, however exact z is."""
        return self.of(self.natural(z)) if self._is_coarse else np.clip(z, *self.box)

    def edge(self, j: int, side: float) -> float:
        return float(self.upper[j] if side > 0 else self.lower[j])

    @cached_property
    def unbounded(self) -> np.ndarray:
        return np.isinf(self.lower) & np.isinf(self.upper)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """How far each coordinate can go before floats no longer tell its parameter from the edge."""
        width = np.where(np.isfinite(self.upper - self.lower), self.upper - self.lower, 1.0)
        reach = []
        for end in (self.lower, self.upper):
            gap = np.maximum(np.where(np.isfinite(end), np.abs(end), 0.0) * _LAST_DIGITS, _SMALLEST)
            reach.append(np.where(self.unbounded, 100.0, np.minimum(np.log(width) - np.log(gap), 690.0)))
        return -reach[0], reach[1]

    @cached_property
    def _is_coarse(self) -> bool:
        ends = np.concatenate([self.lower, self.upper])
        return bool((np.isfinite(ends) & (ends != 0)).any())

    def _gaps(self, values: Floats) -> tuple[Floats, Floats]:
        return (
            np.where(np.isfinite(self.lower), values - self.lower, 1.0),
            np.where(np.isfinite(self.upper), self.upper - values, 1.0),
        )
