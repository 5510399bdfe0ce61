"""Limits, from values at points that close in on an end faster and faster."""

from collections.abc import Callable

from mpmath import mp

from derive._properties.numeric import ball
from derive._properties.numeric.axis import Axis
from derive._properties.numeric.ball import EXACT, Ball, bound, size
from derive._properties.numeric.effort import Effort
from derive._properties.numeric.failures import DoesNotExist, Unresolved

# Binary exponents of the distance. The last ones are for functions of log x.
_NEAR = (2, 4, 8, 16, 32, 64, 128, 256, 512)
_FAR = (1024, 2048, 2**16, 2**32, 2**64, 2**128, 2**256)


def limit(function: Callable[[Ball], Ball], axis: Axis, side: int, effort: Effort, costly: bool) -> Ball:
    """The limit at the upper (side = 1) or lower (-1) end of the axis, which may be infinite."""
    wanted = effort.accuracy
    values: list[Ball] = []
    reached = 0
    for distance in _NEAR[4:] if costly else _NEAR + _FAR:
        try:
            value = ball.refine(
                lambda: function(axis.locate(mp.ldexp(1, side * distance))[0]),  # noqa: B023
                lambda value: ball.good_bits(value) >= wanted,
            )
        except (DoesNotExist, Unresolved):
            if values:
                break
            continue
        effort.spend(20)
        vanished = bool(values) and bound(value) < bound(values[0]) - 2 * wanted
        if ball.good_bits(value) < wanted - 16 and not vanished:
            break
        values.append(value)
        reached = distance
        at_rest = distance >= _NEAR[-1] and size(value[0] - values[-2:][0][0]) <= size(value[0]) - wanted
        if len(values) > 2 and (at_rest or ball.may_be_zero(value)):
            break
    if len(values) < 3:
        raise Unresolved("a limit cannot be approached closely enough")
    first, second, last = values[-3:]
    before, change = second[0] - first[0], last[0] - second[0]
    if last == ball.ZERO or bound(last) < min(bound(second) - wanted // 2, bound(values[0]) - 2 * wanted):
        return ball.ZERO
    if size(change) <= size(last[0]) - wanted + 16:
        return last[0], max(size(change), last[1])
    if reached >= _NEAR[-1] and ball.is_real(last) and change * before > 0 and abs(change) >= abs(before):
        return mp.sign(change) * mp.inf, EXACT
    raise Unresolved("a limit does not settle")
