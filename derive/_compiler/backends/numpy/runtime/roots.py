"""The zero of a rising function on the real line, with its derivatives in the function's other arguments."""

import numpy as np

from derive._compiler.backends.numpy.runtime.moments import _pairs, _variable_count
from derive._compiler.backends.numpy.runtime.quantile import _midway
from derive._compiler.backends.numpy.runtime.types import Array, Kernel


def _root(miss: Kernel, derivatives: Kernel, results: int, *arguments: Array) -> Array:
    """`miss` gives the function and its slope. Newton's method runs in a bracket, which late steps halve."""
    shape = np.broadcast(0, *arguments).shape
    flat = [np.broadcast_to(a, shape).reshape(-1) if np.ndim(a) else a for a in arguments]
    found = np.full(int(np.prod(shape)), np.nan)
    s, places, own = np.zeros(found.size), np.arange(found.size), flat
    low, high = s - np.inf, s + np.inf
    for count in range(150):
        value, slope = (each + np.zeros(s.size) for each in miss(s, *own))
        # Where the function has overflowed to nan, the zero is nearer.
        side = np.where(np.isnan(value), s, value)
        low, high = np.where(side < 0, s, low), np.where(side > 0, s, high)
        newton = s - value / slope
        is_near = (np.abs(newton - s) < 1e-9 * np.maximum(np.abs(s), 1)) & np.isfinite(slope)
        is_done = is_near | (np.nextafter(low, high) >= high) | (np.isnan(value) & (s == 0))
        found[places[is_done]] = np.where(is_near, newton, np.where(np.isnan(value), np.nan, s))[is_done]
        if is_done.all():
            break
        is_usable = (newton > low) & (newton < high) & (count < 12 or count % 2 == 0)
        s = np.where(is_usable, newton, _midway(low, high))
        s, low, high, places = (each[~is_done] for each in (s, low, high, places))
        own = [a[~is_done] if np.ndim(a) else a for a in own]
    terms = [found, *(_implicit(derivatives(found, *flat)) if results > 1 else ())]
    return np.array(np.broadcast_arrays(*terms)).reshape(results, *shape)


def _implicit(derivatives: Array) -> Array:
    """The zero's gradient and Hessian, from the function's. Its own variable comes first there."""
    count = _variable_count(derivatives)
    second = dict(zip(_pairs(count), derivatives[count:], strict=True))
    first = [-each / derivatives[0] for each in derivatives[:count]]
    mixed = [
        second[i, j] + second[0, i] * first[j] + (second[0, j] + second[0, 0] * first[j]) * first[i]
        for i, j in second
        if i
    ]
    return [*first[1:], *(-each / derivatives[0] for each in mixed)]
