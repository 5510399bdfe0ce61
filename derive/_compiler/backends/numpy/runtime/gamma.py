"""The incomplete gamma function in logs, with its derivatives in the shape.

The series and the continued fraction are differentiated term by term, as in Moore (1982), algorithm AS 187.
"""

import numpy as np
from scipy import special

from derive._compiler.backends.numpy.runtime.elementary import _at, _replaced
from derive._compiler.backends.numpy.runtime.types import Array, Arrays, Kernel

_GAUSS_RULE = np.polynomial.legendre.leggauss(40)
# The Bernoulli numbers B2 to B12, of Stirling's series.
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730)


def _polygamma(order: int, a: Array) -> Array:
    """special.polygamma, at a fraction of its cost per call."""
    if order == 0:
        return special.digamma(a)
    if order == 1 and np.size(a) > 300 and np.all(a > 0):
        return _trigamma(a)
    return (-1) ** (order + 1) * special.gamma(order + 1) * special.zeta(order + 1, a)


def _trigamma(a: Array) -> Array:
    """By twelve steps of the recurrence and the asymptotic series. SciPy's zeta is many times slower."""
    total = 0.0
    for step in range(12):
        inverse = 1 / (a + step)
        total += inverse * inverse
    inverse, series = 1 / (a + 12), 7 / 6
    for bernoulli in _BERNOULLI[::-1]:
        series = series * inverse * inverse + bernoulli
    return total + inverse * (1 + inverse * (0.5 + inverse * series))


def _log_gamma_kernel(a: Array, y: Array, log_y: Array) -> Array:
    """log(y^a exp(-y)/gamma(a)). For large a, Stirling's series cancels the large terms beforehand."""

    def near_the_mode(a: Array, y: Array) -> Array:
        excess, z = (y - a) / a, 1 / (a * a)
        stirling = (1 / 12 - z * (1 / 360 - z * (1 / 1260 - z / 1680))) / a
        return a * (np.log1p(excess) - excess) + 0.5 * np.log(a / (2 * np.pi)) - stirling

    value = a * log_y - y - special.gammaln(a)
    if not np.count_nonzero(a > 30):
        return value
    return _replaced(value, (a > 30) & (np.abs(y - a) < a / 2), near_the_mode, a, y)


def _gamma_switch(a: Array) -> Array:
    """Where the continued fraction takes over from the series. The upper tail is not yet small there."""
    return a + 1.5 + np.minimum(a, 2.5)


def _gamma_tail(a: Array, log_y: Array, y: Array, derivatives: bool) -> Array:
    """log P(a, y) up to the switch, and log(Q(a, y)/kernel) beyond it.

    With `derivatives`, its derivatives in a and t = log(y) follow, in the order a, t, aa, at, tt.
    """
    switch, shape, large = _gamma_switch(a), np.broadcast(a, y).shape, np.greater(a, 200)
    results = np.empty((6 if derivatives else 1, *shape))
    if results.size and np.count_nonzero(large) < large.size:
        # Taking every row costs less than picking those below the switch.
        results[...] = _gamma_series(np.minimum(a, 200.0), log_y, np.minimum(y, switch), derivatives)

    def replace(mask: Array, method: Kernel) -> None:
        if (places := np.flatnonzero(mask)).size:
            found = method(*_at(places, shape, a, log_y, y), derivatives)
            for result, value in zip(results.reshape(len(results), -1), found, strict=True):
                result[places] = value

    beyond = y > switch
    if np.count_nonzero(large):
        replace(np.broadcast_to(large, shape), _gamma_integral)
        beyond = beyond & ~large
    # With derivatives the fraction takes hundreds of array operations, which few rows do not repay.
    replace(beyond, _gamma_integral if derivatives and np.count_nonzero(beyond) < 600 else _gamma_fraction)
    return results


def _gamma_series(a: Array, log_y: Array, y: Array, derivatives: bool) -> Arrays:
    """P = kernel (1 + rest)/a, where rest is the sum over n >= 1 of y^n/((a + 1)...(a + n))."""
    count = int(23 + 9 * np.sqrt(np.fmax.reduce(a, axis=None)))
    if derivatives:
        scale, steps = _gamma_switch(a), 1 / (a[..., None] + np.arange(1.0, count + 1))
        terms, harmonic = (steps * scale[..., None]).cumprod(axis=-1), steps.cumsum(axis=-1)
        factors = (terms, -terms * harmonic, terms * (harmonic * harmonic + (steps * steps).cumsum(axis=-1)))
        rest, first, second = _power_series(np.concatenate(factors, axis=-1), count, y / scale)
    else:
        rest = 0.0
        for n in range(count, 0, -1):
            rest += 1
            rest *= y * (1 / (a + n))
    whole = 1 + rest
    value = _log_gamma_kernel(a, y, log_y) + np.log(whole / a)
    value = _replaced(value, a < 0.25, _gamma_small_shape, a, log_y, y)
    if not derivatives:
        return (value,)
    share = 1 / whole
    first, slope = first * share, a * share
    curvature = second * share - first * first - _polygamma(1, a + 1)
    return (
        value,
        log_y - _polygamma(0, a + 1) + first,
        slope,
        curvature,
        share - slope * first,
        slope * (slope * rest - y),
    )


def _power_series(coefficients: Array, count: int, z: Array) -> Array:
    """Series in z, z^2, ..., z^count, whose coefficients follow each other along the last axis.

    They are summed as matrix products that stay in the cache.
    """
    shape, sums = np.shape(z), coefficients.shape[-1] // count
    if coefficients.shape[:-1] not in ((), (*shape[:-1], 1)):
        coefficients = np.broadcast_to(coefficients, (*shape, sums * count))
    coefficients = coefficients.reshape(-1, sums, count)
    z = np.reshape(z, (len(coefficients), -1))
    result, step = np.empty((sums, *z.shape)), max(1, 2000 // z.shape[1])
    for first in range(0, len(z), step):
        for start in range(0, z.shape[1], 2000):
            samples, rows = slice(first, first + step), slice(start, start + 2000)
            powers, known = np.empty((count, *z[samples, rows].shape)), 1
            powers[0] = z[samples, rows]
            while known < count:
                np.multiply(
                    powers[: min(known, count - known)], powers[known - 1], out=powers[known : 2 * known]
                )
                known *= 2
            result[:, samples, rows] = (coefficients[samples] @ powers.swapaxes(0, 1)).swapaxes(0, 1)
    return result.reshape(sums, *shape)


def _gamma_small_shape(a: Array, log_y: Array, y: Array) -> Array:
    """log P as a sum of terms that vanish with a, since Q = 1 - P is then of the size of a."""
    term, power, total, log_factorial = 1.0, -a, 0.0, -np.euler_gamma * a
    for n, zeta in enumerate(special.zeta(np.arange(2, 29)).tolist(), 1):
        term, power = term * y * (-1 / n), power * -a
        total += term / (a + n)
        log_factorial += power * (zeta / (n + 1))
    return a * log_y - log_factorial + np.log1p(a * total)


def _gamma_fraction(a: Array, log_y: Array, y: Array, derivatives: bool) -> Arrays:
    """Q = kernel/(y + 1 - a - T1), with Tn = n (n - a)/(y + 2n + 1 - a - Tn+1), from the far end."""
    tail, first, second, excess = 0.0, 0.0, 0.0, y - a
    for n in range(int(8 + 100 / np.min(y) + 3.2 * np.sqrt(np.max(a))), 0, -1):
        inverse = 1 / (excess + (2 * n + 1) - tail)
        tail = n * (n - a) * inverse
        if derivatives:
            fall = 1 + first
            first = (tail * fall - n) * inverse
            second = (2 * first * fall + tail * second) * inverse
    value = -log_y - np.log((excess + 1 - tail) / y)
    value = np.where(np.isinf(y), -log_y, value)
    if not derivatives:
        return (value,)
    whole = excess + 1 - tail
    slope = (1 + first) / whole
    return value, slope, tail - 1, second / whole + slope * slope, first, tail * (whole + 1) + (a - 1)


def _gamma_integral(a: Array, log_y: Array, y: Array, derivatives: bool) -> Arrays:
    """Either tail is the kernel times the integral of exp(a s - y expm1(s)) over one half of the line.

    For large a that takes a fixed Gauss rule, where series and fraction need ever more terms.
    """
    nodes, weights = (column[:, None] for column in _GAUSS_RULE)
    beyond, y = y > _gamma_switch(a), np.minimum(y, 1e300)
    distance = np.abs(y - a)
    width = 100 / (distance + np.hypot(distance, np.sqrt(100 * y)))
    width = np.where(beyond, np.minimum(width, np.log1p((50 + a * width) / y)), width)
    s = np.where(beyond, width, -width) * ((nodes + 1) / 2)
    growth = y * np.expm1(s)
    mass = weights * np.exp(a * s - growth)
    total = mass.sum(axis=0)
    value = np.log(total * width / 2) + np.where(
        beyond, np.minimum(np.log(1e300) - log_y, 0), _log_gamma_kernel(a, y, log_y)
    )
    if not derivatives:
        return (value,)

    def mean(values: Array) -> Array:
        return np.vecdot(mass.T, values.T) / total

    mean_s, mean_growth = mean(s), mean(growth)
    ds, dg = s - mean_s, growth - mean_growth
    found = (mean_s, -mean_growth, mean(ds * ds), -mean(ds * dg), mean(dg * dg) - mean_growth)
    if np.all(beyond):
        return value, *found
    kernel = (log_y - _polygamma(0, a), a - y, -_polygamma(1, a), 1, -y)
    return value, *(own + np.where(beyond, 0, more) for own, more in zip(found, kernel, strict=True))
