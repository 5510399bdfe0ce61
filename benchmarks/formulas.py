"""The measured models as a careful user would write them for a peer. `xp` is NumPy, JAX's or autograd's."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

import derive

CENSORED = 0.3


class Case(NamedTuple):
    """`logs` takes xp, special, x and the parameters, and gives the log-density and the log-survival."""

    model: str
    at: dict[str, float]
    logs: Callable[..., tuple[Callable[[], Any], Callable[[], Any]]]
    held: tuple[str, ...] = ()

    @property
    def module(self) -> ModuleType:
        return derive.load(self.model, backend="numpy")

    @property
    def compiled(self) -> ModuleType:
        return derive.load(self.model, backend="c")

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(self.at.values())

    def drawn(self, size: int | tuple[int, int], censored: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """Times, and which are observed; None if all are."""
        rng = np.random.default_rng(1)
        x = self.module.rvs(*self.values, size=size, rng=rng)
        if not censored:
            return x, None
        ends = self.module.isf(rng.random(size) ** (1 / CENSORED - 1), *self.values)
        return np.minimum(x, ends), x <= ends

    def loglik(self, xp: Any, special: Any, values: Any, failures: Any, survivors: Any) -> Any:
        total = xp.sum(self.logs(xp, special, failures, *values)[0]())
        return total + xp.sum(self.logs(xp, special, survivors, *values)[1]()) if len(survivors) else total


def split(x: np.ndarray, event: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    return (x, x[:0]) if event is None else (x[event], x[~event])


def _weibull_poisson_lindley(xp, special, x, shape, scale, theta):
    log_ratio = xp.log(x) - xp.log(scale)
    hazard = xp.exp(shape * log_ratio)
    gap, norm = theta - xp.expm1(-hazard), 2 * xp.log(theta) - xp.log(1 + 3 * theta + theta**2)
    constant = norm + 2 * xp.log1p(theta) + xp.log(shape / scale)
    return (
        lambda: constant + (shape - 1) * log_ratio - hazard + xp.log((2 + gap) / gap**3),
        lambda: norm - hazard + xp.log((1 + theta + (2 + theta) * gap) / gap**2),
    )


def _poisson(xp, theta, log_density, survival):
    return (
        lambda: xp.log(theta / xp.expm1(theta)) + log_density + theta * survival,
        lambda: xp.log(xp.expm1(theta * survival) / xp.expm1(theta)),
    )


def _gamma_poisson(xp, special, x, shape, rate, theta):
    log_density = shape * xp.log(rate) - special.gammaln(shape) + (shape - 1) * xp.log(x) - rate * x
    return _poisson(xp, theta, log_density, special.gammaincc(shape, rate * x))


def _pareto_weibullx_poisson(xp, special, x, shape, threshold, c, theta):
    log_x = xp.log(x)
    log_inner = xp.log(shape * (log_x - xp.log(threshold)))
    hazard = xp.exp(c * log_inner)
    return _poisson(xp, theta, xp.log(c * shape) - log_x + (c - 1) * log_inner - hazard, xp.exp(-hazard))


def _power_lindley_logarithmic(xp, special, x, shape, rate, theta):
    log_x = xp.log(x)
    power = xp.exp(shape * log_x)
    survival, norm = (1 + rate * power / (rate + 1)) * xp.exp(-rate * power), -xp.log1p(-theta)
    constant = xp.log(theta * shape * rate**2 / ((rate + 1) * norm))
    return (
        lambda: constant + (shape - 1) * log_x - rate * power + xp.log((1 + power) / (1 - theta * survival)),
        lambda: xp.log(-xp.log1p(-theta * survival) / norm),
    )


MAIN = Case("weibull_poisson_lindley", {"shape": 1.4, "scale": 2.0, "theta": 0.7}, _weibull_poisson_lindley)
CASES = [
    MAIN,
    Case("gamma_poisson", {"shape": 2.3, "rate": 3.0, "theta": 7.0}, _gamma_poisson),
    Case(
        "power_lindley_logarithmic", {"shape": 0.95, "rate": 0.5, "theta": 0.75}, _power_lindley_logarithmic
    ),
    Case(
        "pareto_weibullx_poisson",
        {"shape": 1.3, "threshold": 1.5, "c": 2.5, "theta": 1.2},
        _pareto_weibullx_poisson,
        held=("threshold",),
    ),
]
