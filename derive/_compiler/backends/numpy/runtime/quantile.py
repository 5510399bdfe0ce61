"""Quantiles and random numbers: a closed form where there is one, then Newton's method in a bracket."""

import numpy as np

from derive._compiler.backends.numpy.runtime.elementary import _replaced
from derive._compiler.backends.numpy.runtime.model import _checked, _Formulas, _in_blocks
from derive._compiler.backends.numpy.runtime.pointwise import _centre, _log_values
from derive._compiler.backends.numpy.runtime.types import Array, Arrays


def _quantile(model: _Formulas, tail: str, q: Array, values: Arrays) -> Array:
    """The x at which the "cdf" or the "sf" equals q. Each is solved in the tail that is at most 1/2."""

    def block(q: Array, *parameters: Array) -> Array:
        lower, upper = model.support(*parameters)
        level, from_below = np.minimum(q, 1 - q), (q <= 0.5) == (tail == "cdf")
        x = np.where(level == 0, np.where(from_below, lower, upper), np.nan)
        for name, side in (("cdf", from_below), ("sf", ~from_below)):
            if model.defective:
                end = np.full(np.broadcast([0], *parameters).shape, np.inf)
                last = np.exp(_log_values(model, name, end, parameters))
                beyond = side & (
                    (level >= last) & (level > 0)
                    if name == "cdf"
                    else (level <= last) & (last > 0) & (level >= 0)
                )
                x, side = np.where(beyond, np.inf, x), side & ~beyond
            x = _replaced(x, side & (level > 0), lambda *a, n=name: _solve(model, n, *a), level, *parameters)
        return x

    return _in_blocks(model.block, block, np.asarray(q, dtype=np.float64), *_checked(model, values))


def _solve(model: _Formulas, name: str, level: Array, *parameters: Array) -> Array:
    """Newton's method on log(-log(tail)) against the log of the distance to an end: close to a line."""
    rising = 1 if name == "cdf" else -1
    low, high = (end + np.zeros(level.shape) for end in model.support(*parameters))
    own_end, other_end = (low, high)[::rising]
    anchor = np.where(np.isfinite(own_end), own_end, other_end)
    x = model.guess(level if name == "cdf" else 1 - level, *parameters) if model.guess else np.nan
    x = np.where((x > low) & (x < high), x, _centre(low, high))
    target, result, places = np.log(level), np.full(level.shape, np.nan), np.arange(level.size)
    # Just short of a plateau, a small miss is still a long way to go.
    close = 1e-12 if model.defective else 1e-9
    for count in range(200):
        tail = _log_values(model, name, x, parameters)
        miss = tail - target
        low, high = np.where(rising * miss < 0, x, low), np.where(rising * miss > 0, x, high)
        ratio = np.where(np.abs(miss) < 0.5, np.log1p(miss / target), np.log(tail / target))
        shift = -rising * tail * ratio * np.exp(tail - model.logs["pdf"](x, *parameters))
        newton = _moved(x, shift, anchor)
        usable = (newton >= low) & (newton <= high)
        done = (np.abs(miss) < close) | np.isnan(miss) | (np.nextafter(low, high) >= high)
        done |= (np.abs(newton - x) <= 2 * np.abs(np.spacing(x))) & (np.abs(miss) < 1)
        result[places[done]] = np.where(usable, newton, np.where(np.isnan(miss), np.nan, x))[done]
        if done.all():
            break
        # Every other late step halves the bracket, so that 200 steps exhaust float64.
        usable &= (newton != x) & (count < 12 or count % 2 == 0)
        x = np.where(
            usable, np.clip(newton, np.nextafter(low, high), np.nextafter(high, low)), _midway(low, high)
        )
        x, low, high, anchor, target, places = (
            each[~done] for each in (x, low, high, anchor, target, places)
        )
        parameters = tuple(each[~done] if each.ndim else each for each in parameters)
    return np.where(np.abs(result) == np.finfo(np.float64).max, result * np.inf, result)


def _moved(x: Array, shift: Array, anchor: Array) -> Array:
    """x + shift to first order, but by scaling the distance to the anchor, if that is finite."""
    distance = x - anchor
    step = shift / distance
    scaled = np.where(np.abs(step) < 1, x + distance * np.expm1(step), anchor + distance * np.exp(step))
    return np.where(np.isfinite(anchor), scaled, x + shift)


def _midway(low: Array, high: Array) -> Array:
    """The float with as many floats between it and either end."""
    low, high = (np.where(end < 0, -1, 1) * np.abs(end).view(np.int64) for end in (low, high))
    rank = (low >> 1) + (high >> 1) + (low & high & 1)
    return np.copysign(np.abs(rank).view(np.float64), rank)


def _random(model: _Formulas, values: Arrays, size: Array, rng: Array) -> Array:
    parameters = _checked(model, values)
    shape = np.broadcast_shapes(*(each.shape for each in parameters))
    uniform = np.random.default_rng(rng).random(shape if size is None else size)
    if np.broadcast_shapes(shape, uniform.shape) != uniform.shape:
        raise ValueError(f"size = {size} does not match the parameters' shape {shape}")
    return _quantile(model, "cdf", np.maximum(uniform, 2.0**-54), parameters)
