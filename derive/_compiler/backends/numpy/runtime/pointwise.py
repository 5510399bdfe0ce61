"""Density, tails and hazard at any argument, with their limits outside the support."""

import numpy as np

from derive._compiler.backends.numpy.runtime.elementary import _replaced
from derive._compiler.backends.numpy.runtime.model import _checked, _Formulas, _in_blocks
from derive._compiler.backends.numpy.runtime.types import Array, Arrays, Kernel


def _evaluate(model: _Formulas, name: str, finish: Kernel, x: Array, values: Arrays) -> Array:
    def block(x: Array, *parameters: Array) -> Array:
        logs = _log_values(model, name, x, parameters)
        if model.defective and name in ("cdf", "sf"):
            # Rounding errors must not take a tail past its limit, nor make it waver there.
            last = _plateau(model, name, parameters)
            gap = (logs / last - 1) * (1 if name == "cdf" else -1)
            logs = np.where((gap > -3e-13) & (gap < 3e-13 / np.maximum(-last, 1)), last, logs)
        return finish(logs) + 0.0  # Adding 0 turns -0 into 0.

    return _in_blocks(model.block, block, np.asarray(x, dtype=np.float64), *_checked(model, values))


def _log_values(model: _Formulas, name: str, x: Array, parameters: Arrays) -> Array:
    """The log of the pdf, cdf, sf or hazard. x has the shape of the result."""
    lower, upper = model.support(*parameters)
    # A product with x that overflows would spoil a tail that has levelled off long before.
    held = np.minimum(x, 1e300) if model.defective else x
    values = model.logs[name](held, *parameters) + np.zeros(x.shape)
    regular = (x > lower) & (x < upper) & (values <= np.inf if name == "hazard" else values < np.inf)
    return _replaced(values, ~regular, lambda x, *p: _log_limits(model, name, x, p), x, *parameters)


def _log_limits(model: _Formulas, name: str, x: Array, parameters: Arrays) -> Array:
    """Outside the support, at its ends, and so far out that even the log of a tail overflows."""
    lower, upper = model.support(*parameters)
    log_cdf, log_sf = model.baseline_tails(x, *parameters)
    far_out = (x > lower) & (x < upper) & ~((log_cdf > -1000) & (log_sf > -1000))
    below = (
        (log_cdf < -1) | (log_sf > -1) | (np.isnan(log_cdf) & np.isnan(log_sf) & (x < _centre(lower, upper)))
    )
    at_lower, at_upper = (x <= lower) | (far_out & below), (x >= upper) | (far_out & ~below)
    limits = {"pdf": (-np.inf, -np.inf), "cdf": (-np.inf, 0), "sf": (0, -np.inf), "hazard": (-np.inf, np.inf)}
    values = np.where(at_lower, limits[name][0], np.where(at_upper, limits[name][1], np.nan))
    if model.defective and name in ("cdf", "sf"):
        values = _replaced(values, at_upper, lambda *p: _plateau(model, name, p), *parameters)
    near_lower, near_upper = model.near_ends
    if name in ("pdf", "hazard") and near_lower:
        values = _replaced(
            values, at_lower & (x >= lower), lambda *p: _limit(near_lower, p, -np.inf), *parameters
        )
    if name == "pdf" and near_upper:
        values = _replaced(
            values, at_upper & (x <= upper), lambda *p: _limit(near_upper, p, -np.inf), *parameters
        )
    if name == "hazard":
        far = model.logs[name]
        values = _replaced(
            values,
            at_upper & np.isinf(upper),
            lambda *p: _limit(lambda t, *p: far(1 / t, *p), p, np.inf),
            *parameters,
        )
    if name == "hazard" and model.defective:
        # Those who outlive a bounded support never fail.
        last = _plateau(model, "sf", parameters)
        ended = at_upper & np.isfinite(upper) & (last > -np.inf)
        values = np.where(ended, _log_limits(model, "pdf", x, parameters) - last, values)
    return values


def _plateau(model: _Formulas, name: str, parameters: Arrays) -> Array:
    """The limit of the log of the "cdf" or the "sf" at infinity, to a relative accuracy."""
    log_tail, unbounded = model.logs[name], np.inf if name == "sf" else -np.inf
    known = log_tail(np.array([np.inf]), *parameters)
    if not np.isnan(known).any():
        return known
    probed = -np.exp(_limit(lambda t, *p: np.log(-log_tail(1 / t, *p)), parameters, unbounded))
    return np.where(np.isnan(known), probed, known)


def _centre(lower: Array, upper: Array) -> Array:
    """Some point inside the support."""
    below_upper = np.where(np.isinf(upper), 0.0, upper - 1 - np.abs(upper))
    above_lower = np.where(np.isinf(upper), lower + 1 + np.abs(lower), (lower + upper) / 2)
    return np.where(np.isinf(lower), below_upper, above_lower)


def _limit(log_function: Kernel, parameters: Arrays, on_overflow: float) -> Array:
    """The limit of a log as its argument t falls to 0, which may depend on the parameters.

    Each probe doubles -log(t). If the steps between probes shrink the limit is finite, and the first probe
    that has reached it has the least rounding error. Otherwise it is infinite. `on_overflow` is the
    limit where the tail falls so fast that its log has overflowed by the second probe.
    """
    probes = [log_function(np.exp([-5.0 * 2**k]), *parameters) for k in range(8)]
    last, step, previous = probes[0], probes[0] * np.nan, probes[0] * np.nan
    for probe in probes[1:]:
        known = ~np.isnan(probe)
        previous, step = np.where(known, step, previous), np.where(known, probe - last, step)
        last = np.where(known, probe, last)
    settles = np.abs(step) <= np.fmax(0.75 * np.abs(previous), 1e-11)
    limit = np.where(settles | np.isinf(last), last, np.sign(step) * np.inf)
    for probe in reversed(probes):
        limit = np.where(settles & (np.abs(probe - last) < 4e-13), probe, limit)
    return np.where(np.isnan(limit), on_overflow, limit)
