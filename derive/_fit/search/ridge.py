"""Tell what the end of a climb is: a maximum, or a place on a ridge that leads to an edge."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from derive._fit.search.crest import followed, walk
from derive._fit.search.likelihood import Likelihood
from derive._fit.search.newton import Points, eigendirections
from derive._fit.search.polish import is_at_box, polished
from derive._fit.search.trust import UNUSABLE_NOISE, noise, trusted_values
from derive._samples.sample import Flags, Floats

# A ridge whose remaining rise may pass this is reported as still rising.
_SETTLED = 3e-3
SPIKE = np.log(30)
_RESUMPTIONS = 3
_FAR = 8.0
_CROSSING = np.array([2.0, 5, 9, 14, 20, 28])
# The share of the way back to the centre at which a ridge is sampled.
_RETREAT = np.array([0.03, 0.1, 0.2, 0.3, 0.45, 0.6, 0.72, 0.82, 0.91, 1.0])
_COMPARED = 4

Kind = Literal["interior", "boundary", "unbounded", "flat", "stalled"]


@dataclass(frozen=True)
class Peak:
    """`leaving` maps coordinates to the side that they leave by; `idle` ones have no influence there.

    `corners` has the value of a threshold that stops at a censoring time rather than at its bound.
    """

    kind: Kind
    point: Points
    leaving: dict[int, int] = field(default_factory=dict)
    idle: tuple[int, ...] = ()
    still_rising: bool = False
    corners: dict[int, float] = field(default_factory=dict)

    @property
    def z(self) -> Floats:
        return self.point.z[0]

    @property
    def value(self) -> float:
        return float(self.point.value[0])


def examine(likelihood: Likelihood, point: Points, pinned: Flags | None = None) -> Peak:
    """What one point, at which a climb ended, is. Any higher ground met on the way is climbed first."""
    pinned = np.zeros(point.z.shape, dtype=bool) if pinned is None else pinned
    peak, higher = _examine_once(likelihood, point, pinned)
    for _ in range(_RESUMPTIONS):
        if higher is not None:
            climbed = likelihood.climb(higher, 30, pinned)
            is_better = trusted_values(likelihood, climbed)[0] > higher.value[0]
            peak, higher = _examine_once(likelihood, climbed if is_better else higher, pinned)
    if np.isinf(trusted_values(likelihood, peak.point)[0]):
        return Peak("stalled", point)
    if higher is None or (peak.kind == "boundary" and higher.value[0] < peak.value + 1e-4):
        return peak
    return replace(peak, still_rising=True)


def _examine_once(likelihood: Likelihood, point: Points, pinned: Flags) -> tuple[Peak, Points | None]:
    """Hold the loosest coordinates, the leads, until the rest have a maximum; then try each lead."""
    held = pinned.copy()
    while (settled := polished(likelihood, point, held)) is None:
        held[0, _loosest(likelihood, point, held)] = True
        point = likelihood.climb(point, 30, held)
    point = settled
    if not (held & ~pinned).any():
        return Peak("interior", point), None

    peak, higher = Peak("boundary", point), None
    for lead in sorted(
        np.flatnonzero(held & ~pinned).tolist(), key=lambda j: abs(point.z[0, j] - likelihood.centre[j])
    ):
        peak, found = _try_lead(likelihood, peak, held, lead)
        higher = found or higher
        if peak.kind != "boundary":
            return peak, higher if peak.kind == "stalled" else None
    return (peak, higher) if peak.leaving else _cross_plateau(likelihood, peak, held)


def _try_lead(likelihood: Likelihood, peak: Peak, held: Flags, lead: int) -> tuple[Peak, Points | None]:
    """The peak with what one more lead shows, and any higher point met."""
    point = peak.point
    offset = point.z[0, lead] - likelihood.centre[lead]
    side, distance = (1 if offset > 0 else -1), max(abs(offset), 1.0)
    if abs(offset) < 2 and abs(point.gradient[0, lead]) + abs(point.hessian[0, lead, lead]) < likelihood.tie:
        return replace(peak, idle=(*peak.idle, lead)), None
    back = walk(likelihood, point, held, lead, point.z[0, lead] - side * distance * _RETREAT)
    tie = likelihood.tie + 3 * float(noise(likelihood, point)[0])
    if tie > 3 * UNUSABLE_NOISE:
        return replace(peak, kind="stalled"), None
    drops = peak.value - back.value
    if _is_spiking(likelihood, point, back, distance):
        offsets = point.z[0] - likelihood.centre
        gone = np.flatnonzero(np.abs(offsets) > min(0.45 * np.abs(offsets).max(), 5.0))
        return Peak("unbounded", point, {int(j): int(np.sign(offsets[j])) for j in gone}), None
    if drops.min() < -tie and (gains := trusted_values(likelihood, back) - peak.value).max() > tie:
        return replace(peak, kind="stalled"), back.take([int(gains.argmax())])
    if drops.max() < tie:
        return replace(peak, point=back.take([-1]), idle=(*peak.idle, lead)), None

    leaving = _companions(likelihood, point, back, held) | peak.leaving | {lead: side}
    # Exact if the gap to the supremum falls like 1/distance, the slowest kind of ridge; else too high.
    rising = peak.still_rising or bool(((drops - tie) / _RETREAT)[:_COMPARED].min() > _SETTLED)
    peak = replace(peak, leaving=dict(sorted(leaving.items())), still_rising=rising)
    if is_at_box(likelihood, point)[lead] or (distance > _FAR and likelihood.is_too_narrow(point)[0]):
        return peak, None
    ahead = walk(likelihood, point, held, lead, point.z[0, lead] + side * np.array([0.5]))
    gain = ahead.value[0] - peak.value
    if gain > tie and trusted_values(likelihood, ahead)[0] > peak.value:
        return peak, followed(likelihood, ahead, held, lead, side)
    # Far out, a tiny loss or a value that cannot be computed only marks the limit of floats.
    is_blocked = gain < -tie if distance < _FAR else -np.inf < gain < -max(tie, 1e-4)
    return replace(peak, kind="stalled") if is_blocked else peak, None


def _is_spiking(likelihood: Likelihood, end: Points, back: Points, distance: float) -> bool:
    """Whether the likelihood keeps on rising, by a density that keeps on growing at one observation."""
    spike, near, far = likelihood.spike(end.z[0])[1], 1, 3
    if not np.isfinite(back.value[near]):
        return spike > 4 * SPIKE
    if not spike > likelihood.spike(back.z[near])[1] + 0.02:
        return False
    gains = (end.value[0] - back.value) / likelihood.rows.weights.min()
    if spike > SPIKE:
        return bool(gains[near] > 0.02 * distance * _RETREAT[near])
    # Floats may end before the spike is tall. Equal gains for each doubling of the distance still diverge.
    late, early = (gains[stop] / -np.log1p(-_RETREAT[stop]) for stop in (near, far))
    return bool(distance > 100 and late > max(0.3, 0.95 * early))


def _cross_plateau(likelihood: Likelihood, peak: Peak, held: Flags) -> tuple[Peak, Points | None]:
    """No lead matters near the centre. One that matters far off on one side only leaves by the other."""
    for lead in peak.idle:
        flat_sides = []
        for side in (-1, 1):
            far = walk(likelihood, peak.point, held, lead, likelihood.centre[lead] + side * _CROSSING)
            far = far.take(np.isfinite(far.value))
            changes, tie = far.value - peak.value, likelihood.tie + 3 * noise(likelihood, far)
            gains = trusted_values(likelihood, far) - peak.value - tie
            if (gains > 0).any():
                return replace(peak, kind="stalled"), far.take([int(gains.argmax())])
            flat_sides += [side] if (changes > -tie).all() else []
        if len(flat_sides) == 1:
            return Peak(
                "boundary", peak.point, {lead: flat_sides[0]}, tuple(j for j in peak.idle if j != lead)
            ), None
    return replace(peak, kind="flat"), None


def _loosest(likelihood: Likelihood, point: Points, held: Flags) -> int:
    """The coordinate to follow a ridge by: one that takes part in the flattest direction, and is far out."""
    at_box = is_at_box(likelihood, point) & ~held[0]
    if at_box.any():
        return int(at_box.argmax())
    curvatures, directions = eigendirections(point.hessian, held, likelihood.tolerance)
    variances = (directions[0] ** 2 / np.maximum(np.abs(curvatures[0]), 1e-14)).sum(-1)
    return int(
        np.where(held[0], -1, np.sqrt(variances) * (1 + np.abs(point.z[0] - likelihood.centre))).argmax()
    )


def _companions(likelihood: Likelihood, end: Points, back: Points, held: Flags) -> dict[int, int]:
    """The coordinates that are still on their way out along the last part of a ridge, with their sides."""
    offsets = end.z[0] - likelihood.centre
    # A stop that is lower than a later one, or much lower than the end, has lost the crest.
    later = np.maximum.accumulate(back.value[::-1])[::-1]
    sound = np.flatnonzero(((back.value > later - 1e-4) & (back.value > end.value[0] - 0.5))[:_COMPARED])
    if sound.size:
        change = (end.z[0] - back.z[sound[-1]]) / _RETREAT[sound[-1]]
        information = np.sqrt(np.abs(np.diag(end.hessian[0])) / likelihood.rows.size)
        # A steep coordinate can leave by small steps, but only if it has come all its way by such steps.
        creeping = (np.abs(change) * information > 3) & (np.abs(offsets) < 10 * np.abs(change))
        moving = ((np.abs(change) > 0.5) | creeping) & ((change * offsets > 0) | (np.abs(offsets) < 2))
    else:
        change, moving = offsets, np.abs(offsets) > _FAR
    return {int(j): int(np.sign(change[j])) for j in np.flatnonzero(moving & ~held[0])}
