"""The beta function and the continued fraction of the incomplete one, with their derivatives."""

import numpy as np
from scipy import special

from derive._compiler.backends.numpy.runtime.gamma import _BERNOULLI, _GAUSS_RULE, _polygamma
from derive._compiler.backends.numpy.runtime.types import Array, Arrays

# The pairs of terms that are held at a time, over all rows, so that they stay in the processor's cache.
_FRACTION_TERMS = 8192


def _power_gap(a: Array, b: Array, power: int) -> Array:
    """a^-power - (a + b)^-power."""
    return -np.expm1(-power * np.log1p(b / a)) * (1 / a) ** power


def _log_beta(a: Array, b: Array) -> Array:
    """For a large shape the logs of the gammas cancel, so Stirling's series are subtracted beforehand."""
    small, large = np.minimum(a, b), np.maximum(a, b)
    if not np.count_nonzero(large > 20):
        return special.betaln(a, b)
    series = (
        c / (2 * n * (2 * n - 1)) * _power_gap(large, small, 2 * n - 1) for n, c in enumerate(_BERNOULLI, 1)
    )
    far = small - (large - 0.5) * np.log1p(small / large) - small * np.log(a + b) + sum(series)
    return np.where(large > 20, far + special.gammaln(small), special.betaln(a, b))[()]


def _log_beta_derivatives(a: Array, b: Array) -> Arrays:
    """The derivatives of _log_beta, in the order a, b, aa, ab, bb."""

    def in_first(a: Array, b: Array) -> Arrays:
        plain = [_polygamma(order, a) - _polygamma(order, a + b) for order in (0, 1)]
        if not np.count_nonzero(a > 20):
            return plain
        first = -np.log1p(b / a) - _power_gap(a, b, 1) / 2
        second = _power_gap(a, b, 1) + _power_gap(a, b, 2) / 2
        for n, c in enumerate(_BERNOULLI, 1):
            first, second = (
                first - c / (2 * n) * _power_gap(a, b, 2 * n),
                second + c * _power_gap(a, b, 2 * n + 1),
            )
        return np.where(a > 20, first, plain[0])[()], np.where(a > 20, second, plain[1])[()]

    (da, daa), (db, dbb) = in_first(a, b), in_first(b, a)
    return da, db, daa, -_polygamma(1, a + b), dbb


def _beta_fraction(a: Array, b: Array, w: Array, derivatives: bool) -> Arrays:
    """log(I(w; a, b) a beta(a, b)/(w^a (1 - w)^b)), for w below (a + 1)/(a + b + 2).

    With `derivatives`, its gradient in (a, b, w) and the upper triangle of its Hessian follow.
    """
    shape = np.broadcast(a, b, w).shape
    a, b, w = (np.broadcast_to(each, shape).reshape(-1) for each in (a, b, w))
    results = np.empty((10 if derivatives else 1, w.size))
    # Well below the mean the fraction is short for any shapes.
    large = (np.minimum(a, b) > 200) & (w * (a + b) > 0.7 * a)
    for chosen, method in ((large, _beta_integral), (~large, _beta_continued)):
        if chosen.any():
            results[:, chosen] = method(a[chosen], b[chosen], w[chosen], derivatives)
    return tuple(results.reshape(len(results), *shape))


def _beta_continued(a: Array, b: Array, w: Array, derivatives: bool) -> Array:
    """By 1 + d1/(1 + d2/(1 + ...)), with the terms of DLMF 8.17.22. Each row goes as deep as it needs."""
    results, rows = np.full((10 if derivatives else 1, w.size), np.nan), np.arange(w.size)
    for depth in (8, 16, 32, 64, 128, 256, 512, 1024):
        # A deep fraction takes many array operations, which few rows do not repay.
        unsettled, step = [], max(_FRACTION_TERMS // depth, 512)
        for some in (rows[start : start + step] for start in range(0, len(rows), step)):
            found, is_open = _beta_to_depth(a[some], b[some], w[some], depth, derivatives)
            results[:, some[~is_open]] = found
            unsettled.append(some[is_open])
        if not (rows := np.concatenate(unsettled)).size:
            break
    return results


def _beta_to_depth(a: Array, b: Array, w: Array, depth: int, derivatives: bool) -> Arrays:
    """The results of the rows for which so many pairs of terms are enough, and which rows need more."""
    m = np.arange(depth, dtype=float)[:, None]
    inverses = 1 / (a + np.arange(2.0 * depth + 1)[:, None])
    # A term is w c(a) times a linear factor.
    c = _interleaved(-(a + m) * inverses[:-1:2], (m + 1) * inverses[2::2]) * np.repeat(
        inverses[1::2], 2, axis=0
    )
    linear = _interleaved(a + b + m, b - (m + 1))
    terms, rests = c * linear * w, np.ones(inverses.shape)
    for k in range(2 * depth - 1, -1, -1):
        rests[k] += terms[k] / rests[k + 1]
    # How a change in each rest moves the next one up. A whole b ends the fraction, but not its derivatives.
    factors = -terms / (rests[1:] * rests[1:])
    sizes = np.where(np.abs(linear) < 0.01, np.abs(c * w / (rests[1:] * rests[1:])), np.abs(factors))
    is_open = sizes[:-2].prod(axis=0) * np.abs(rests[-3]) > 3e-17 * (1 + rests[0])
    done = np.flatnonzero(~is_open)
    value = -np.log(rests[0, done])
    if not derivatives or not done.size:
        return value, is_open
    known = (each.take(done, axis=-1) for each in (a, w, inverses, c, linear, factors, rests))
    return [value, *_beta_slopes(*known)], is_open


def _interleaved(odd: Array, even: Array) -> Array:
    return np.stack([odd, even], axis=1).reshape(-1, odd.shape[-1])


def _beta_slopes(
    a: Array, w: Array, inverses: Array, c: Array, linear: Array, factors: Array, rests: Array
) -> Array:
    """The derivatives of minus the log of the fraction. Those of a rest are linear in those of the next."""
    m, low, middle, high = np.arange(len(c) // 2)[:, None], inverses[:-1:2], inverses[1::2], inverses[2::2]
    own = 1 / (a + m)
    shift = m * own * low
    # Here are c'/c and c''/c. The odd terms have a in their linear factor too.
    slope = _interleaved(shift - middle, -middle - high)
    bend = slope * slope + _interleaved(middle * middle - shift * (own + low), middle * middle + high * high)
    in_a, twice_in_a = linear * slope, linear * bend
    in_a[::2] += 1
    twice_in_a[::2] += 2 * slope[::2]
    c = c / rests[1:]
    cw, first = c * w, np.zeros((len(rests), 3, len(w)))
    first[:-1, 0], first[:-1, 1], first[:-1, 2] = cw * in_a, cw, c * linear
    for k in range(len(c) - 2, -1, -1):
        first[k] += factors[k] * first[k + 1]
    reach = np.ones(c.shape)
    np.cumprod(factors[:-1], axis=0, out=reach[1:])
    mixed = np.einsum("kir,kjr->ijr", first[:-1] * (reach / rests[1:])[:, None], first[1:])
    left, right = np.triu_indices(3)
    second, c = -mixed[left, right] - mixed[right, left], c * reach
    second[0] += w * np.einsum("kr,kr->r", c, twice_in_a)
    second[1] += w * np.einsum("kr,kr->r", c, slope)
    second[2] += np.einsum("kr,kr->r", c, in_a)
    second[4] += c.sum(axis=0)
    gradient = first[0] / rests[0]
    return np.concatenate([-gradient, gradient[left] * gradient[right] - second / rests[0]])


def _beta_integral(a: Array, b: Array, w: Array, derivatives: bool) -> Arrays:
    """As a times the integral of exp(-a s - (a + b) log1p(w expm1(-s))) over s > 0.

    For large a and b that takes a fixed Gauss rule, where the fraction needs ever more terms.
    """
    nodes, weights = (column[:, None] for column in _GAUSS_RULE)
    fall = np.maximum(a * (1 - w) - b * w, 0)
    width = 100 / (fall + np.hypot(fall, np.sqrt(100 * (a + b) * w * (1 - w))))
    s = width * ((nodes + 1) / 2)
    # Each of these has the form that does not cancel, whichever of w and 1 - w is small.
    below, above = np.log1p(w * np.expm1(-s)), np.log1p((1 - w) * np.expm1(s))
    mass = weights * np.exp(-a * above - b * below)
    total = mass.sum(axis=0)
    value = np.log(a * total * width / 2)
    if not derivatives:
        return (value,)
    mass /= total
    ratio = -np.expm1(-s) * np.exp(-below)
    scores = np.array([-above, -below, (a + b) * ratio])
    means = (scores * mass).sum(axis=1)
    scores -= means[:, None]
    second = np.einsum("inr,jnr->ijr", scores * mass, scores)
    second[0, 0] -= 1 / (a * a)
    second[:2, 2] += means[2] / (a + b)
    second[2, 2] += (a + b) * (ratio * ratio * mass).sum(axis=0)
    return value, means[0] + 1 / a, *means[1:], *second[np.triu_indices(3)]
