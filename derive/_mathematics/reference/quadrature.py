"""Sums and integrals to 18 digits or more, by Lobatto's rule on panels of a logarithmic scale.

Points that differ beyond float64 get the same panels. So the rule's error is a smooth function, and a
difference between such points is a derivative to nearly as many digits.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from math import exp, log
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx

Balls = Any

_ORDER = 32
# The error is about the square of the last Legendre coefficients.
_ROUGHNESS = 2e-14
_NEGLIGIBLE = -68
_MAX_PANELS = 400
# A point at the distance exp(-s) from an end takes that many more digits, so the scale must stop.
_FURTHEST = 4200
# Panels are chosen by logs in float64, which tell nothing beyond this.
_LARGEST_LOG = 1e13
_MAX_TERMS = 100_000
# An infinite sum fades into an integral. Poisson's summation formula puts the error at exp(-2 (pi width)^2).
_CENTRE, _WIDTH, _FADE = 56, 2, 23


class StillRising(ArithmeticError):
    """The terms had not begun to fall where the scale ends."""


class Panel(NamedTuple):
    """A stretch of the scale. If it `counts`, it is the whole numbers from `start` to `end` instead."""

    start: float
    end: float
    counts: bool = False

    @property
    def extra_bits(self) -> int:
        return 64 if self.counts else 64 * (1 + int(max(abs(self.start), abs(self.end)) / 44))


# A panel's values, without the rule's weights.
Integrand = Callable[[Panel], Balls]


@cache
def _lobatto() -> tuple[Balls, Balls, Any]:
    """Nodes and weights on [-1, 1], and the matrix that gives the last two Legendre coefficients."""
    degree, legendre = _ORDER - 1, np.polynomial.legendre
    rough = np.concatenate([[-1], legendre.Legendre.basis(degree).deriv().roots(), [1]])
    nodes, weights = [], []
    with ctx.workprec(200):
        for x in map(arb, rough):
            for _ in range(4):
                x = (x - (x - x.legendre_p(degree - 1) / x.legendre_p(degree)) / _ORDER).mid()
            nodes.append(x)
            weights.append((2 / (degree * _ORDER * x.legendre_p(degree) ** 2)).mid())
    last = np.linalg.inv(legendre.legvander(np.array(nodes, dtype=float), degree))[-2:]
    return np.array(nodes), np.array(weights), last


def points_of(panel: Panel) -> Balls:
    if panel.counts:
        return np.array([arb(n) for n in range(int(panel.start), int(panel.end) + 1)])
    start, end = arb(panel.start), arb(panel.end)
    return (_lobatto()[0] + 1) * ((end - start) / 2) + start


def fading(counts: Balls, side: int) -> Balls:
    """The share of each term that is summed (1) or integrated (-1)."""
    with ctx.workprec(160):
        shares = (((n - _CENTRE) * side / (_WIDTH * arb(2).sqrt())).erfc() / 2 for n in counts)
        return np.array([share.mid() for share in shares])


def total(integrand: Integrand, panels: Sequence[Panel]) -> arb:
    found = arb(0)
    for panel in panels:
        values = integrand(panel)
        part = values.sum() if panel.counts else values.dot(_lobatto()[1]) * ((panel.end - panel.start) / 2)
        found += part if part.is_finite() else _without_gaps(values, panel)
    return found


def _without_gaps(values: Balls, panel: Panel) -> arb:
    """Far out, a formula can be 0 times infinity. The panels were chosen so that such points do not count."""
    if panel.counts:
        raise ArithmeticError("a term of a sum has no value")
    return total(lambda _: np.array([each if each.is_finite() else arb(0) for each in values]), [panel])


def panels_of_integral(integrand: Integrand) -> list[Panel]:
    return _adapted(integrand, [-24.0, -6.0, 0.0, 6.0, 24.0], (-1, 1), -np.inf)


def panels_of_sum(integrand: Integrand, terms: float, has_a_power: bool) -> list[Panel]:
    """For the terms from the first, counted as 1, to the last.

    With a power q^n among the weights, a second derivative weighs the far terms by n^2.
    """
    if terms < np.inf:
        if terms > _MAX_TERMS:
            raise ArithmeticError("a finite sum has too many terms")
        return [Panel(1, terms, counts=True)] if terms >= 1 else []
    head = Panel(1, _CENTRE + _FADE, counts=True)
    logs = _logs(integrand(head))[: _CENTRE - _FADE]
    if logs[-1] <= logs[-2] - 1 and logs[-1] <= logs.max() + _NEGLIGIBLE:
        return [head]
    edges = [float(np.float32(log(_CENTRE + step))) for step in (-_FADE - 1, -8, 8, _FADE + 1)]
    panels = _adapted(integrand, [*edges, 8.0, 24.0], (1,), logs.max(), 2 * has_a_power)
    # Over a peak that is about one count wide, an integral is not the sum.
    is_sharp = any(each.end < 20 and exp(each.end) - exp(each.start) < 14 for each in panels)
    if is_sharp and panels[-1].end < log(_MAX_TERMS):
        return [Panel(1, max(int(exp(panels[-1].end)), head.end) + 1, counts=True)]
    return [head, *panels]


def fades(panel: Panel) -> bool:
    """Whether a panel of an infinite sum shares its terms with others."""
    return not panel.counts or panel.end == _CENTRE + _FADE


def _logs(values: Balls) -> Any:
    """Of the sizes, as floats. A value that is not known to differ from 0 counts as 0."""
    with ctx.workprec(64):
        return np.array([float(abs(each).log()) if each > 0 or each < 0 else -np.inf for each in values])


class _Sampled(NamedTuple):
    """A panel's values: their logs, and the logs of its mass and of its roughness."""

    logs: Any
    mass: float
    roughness: float


def _sampled(integrand: Integrand, panel: Panel) -> _Sampled:
    values = integrand(panel)
    logs = _logs(values)
    if (top := logs.max()) == -np.inf:
        return _Sampled(logs, top, top)
    size = abs(values[logs.argmax()])
    if not abs(top) < _LARGEST_LOG or size.rel_accuracy_bits() < 60:
        return _Sampled(logs, top, -np.inf if abs(top) < _LARGEST_LOG else top)
    scaled = np.array(
        [float(each / size) if known > -np.inf else 0 for each, known in zip(values, logs, strict=True)]
    )
    level = top + log(panel.end - panel.start)
    roughness = np.abs(_lobatto()[2] @ scaled).sum()
    return _Sampled(logs, level + log(np.abs(scaled).mean()), level + log(roughness + 1e-300))


def _adapted(
    integrand: Integrand, edges: list[float], sides: tuple[int, ...], known: float, emphasis: int = 0
) -> list[Panel]:
    """Extend the scale at the open sides until the integrand has died away, and halve rough panels."""

    def lowered(panel: Panel) -> float:
        return whole - emphasis * min(max(panel.end - 7, 0), 26)

    seen: dict[Panel, _Sampled] = {}
    panels = [Panel(*pair) for pair in pairwise(edges)]
    while len(seen) < _MAX_PANELS:
        seen |= {panel: _sampled(integrand, panel) for panel in panels if panel not in seen}
        whole = np.logaddexp.reduce([known, *(seen[panel].mass for panel in panels)])
        if longer := [
            _beyond(panels[min(0, -side)], side)
            for side in sides
            if _goes_on(seen, panels, side, lowered(panels[-1]))
        ]:
            panels = sorted(panels + longer)
        elif rough := [panel for panel in panels if _is_rough(seen[panel], lowered(panel))]:
            if whole > _LARGEST_LOG:
                break
            panels = [half for panel in panels for half in (_halves(panel) if panel in rough else [panel])]
        elif _LARGEST_LOG < abs(whole) < np.inf:
            break
        else:
            return [panel for panel in panels if seen[panel].mass > lowered(panel) + _NEGLIGIBLE]
    raise ArithmeticError("a sum or an integral is out of reach")


def _goes_on(seen: dict[Panel, _Sampled], panels: list[Panel], side: int, whole: float) -> bool:
    outer = panels[min(0, -side)]
    inner, last = seen[outer].logs[::side][-2:]
    if whole == -np.inf and max(map(abs, outer[:2])) < 1000:
        return True
    if last == -np.inf or (last < inner and last < whole + _NEGLIGIBLE):
        return False
    if max(map(abs, outer[:2])) >= _FURTHEST:
        raise (StillRising if last >= inner else ArithmeticError)("a sum or an integral does not die away")
    return True


def _beyond(outer: Panel, side: int) -> Panel:
    end = outer.end if side == 1 else outer.start
    far = side * min(3 * abs(end), _FURTHEST)
    return Panel(min(end, far), max(end, far))


def _is_rough(sampled: _Sampled, whole: float) -> bool:
    """Also if a peak that is narrower than the nodes could reach a height that counts."""
    logs, peak = sampled.logs, int(sampled.logs.argmax())
    if 0 < peak < _ORDER - 1 and sampled.mass < whole + _NEGLIGIBLE:
        drop = logs[peak] - logs[peak - 1 : peak + 2].min()
        return bool(5 < drop < np.inf and logs[peak] + drop > whole + _NEGLIGIBLE)
    return bool(
        sampled.mass > whole + _NEGLIGIBLE
        and sampled.roughness > log(_ROUGHNESS) + (sampled.mass + whole) / 2
    )


def _halves(panel: Panel) -> list[Panel]:
    middle = (panel.start + panel.end) / 2
    if not panel.start < middle < panel.end:
        raise ArithmeticError("a peak is too narrow")
    return [Panel(panel.start, middle), Panel(middle, panel.end)]
