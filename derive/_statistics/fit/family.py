"""A generated module with some of its parameters fixed."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from derive._common.errors import InputError, did_you_mean
from derive._common.greek import spelled
from derive._compiler.backends.c.binding import Calls
from derive._compiler.backends.numpy.runtime.model import _is_inside
from derive._compiler.build import modules
from derive._compiler.build.native import checked_backend
from derive._model.locations import SpecPaths, SpecText, spec_texts
from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.fit.optimise.quasirandom import quasirandom
from derive._statistics.samples.sample import Floats

_MOST_FREE = 12
# About what a fit takes on NumPy: for each row, and for each square of the number of parameters.
_ROW_SECONDS, _SEARCH_SECONDS = 6e-7, 6e-3


@dataclass(frozen=True)
class Family:
    name: str
    module: ModuleType
    fixed: Mapping[str, float]
    spec: tuple[SpecText, ...] = ()
    # The back end that was asked for. `for_fits` gives the family whose module is that one's.
    backend: str = "numpy"

    @classmethod
    def load(
        cls,
        name: str,
        fix: Mapping[str, Any] | None = None,
        spec: SpecPaths = None,
        backend: str | None = None,
    ) -> Family:
        texts, backend = spec_texts(spec), checked_backend(backend)
        return replace(cls.of(name, modules.numpy_module(name, texts), fix), spec=texts, backend=backend)

    def for_fits(self, rows: int, batched: int = 0, thorough: bool = True) -> Family:
        """On the back end for one fit of so many rows, or for a number of them in a batch."""
        if batched:
            seconds = batched * (rows + 30) * _ROW_SECONDS * (8 if thorough else 1)
        else:
            seconds = rows * _ROW_SECONDS + _SEARCH_SECONDS * len(self.free) ** 2
        seconds *= (20 if self.integrates else 1) * max(1, len(self.free) / 3)
        return replace(
            self, module=modules.for_work(self.module, self.name, self.spec, self.backend, seconds)
        )

    @property
    def calls(self) -> Calls | None:
        """The compiled library, if there is one and it takes this family's parameters as they are."""
        return getattr(self.module, "_CALLS", None) if type(self) is Family else None

    @classmethod
    def of(cls, name: str, module: ModuleType, fix: Mapping[str, Any] | None = None) -> Family:
        fixed = dict(checked_setting(name, module, key, value) for key, value in (fix or {}).items())
        for constant in constants_of(module):
            if constant not in fixed:
                raise InputError(
                    f"{name} needs a value in {module._INTERVALS[constant][2]} for its constant {constant}, "
                    f"which no fit estimates. Give it with --fix {constant}=VALUE (in Python, fix=)."
                )
        if (free := len(module._INTERVALS) - len(fixed)) > _MOST_FREE:
            raise InputError(f"{name} has {free} free parameters; the limit is {_MOST_FREE}. Fix some.")
        return cls(name, module, fixed)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Parameters, then constants, as the spec names them and in the order of the module's arguments."""
        return tuple(self.module._INTERVALS)

    @cached_property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name not in self.fixed)

    @cached_property
    def positions(self) -> list[int]:
        """Where the free parameters stand in the module's score."""
        return [self.names.index(name) for name in self.free]

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        ends = np.array([self.module._INTERVALS[name][:2] for name in self.free], dtype=float).reshape(-1, 2)
        return ends[:, 0], ends[:, 1]

    @property
    def integrates(self) -> bool:
        """Whether the module takes a sum or an integral numerically, at a hundred times the cost."""
        return hasattr(self.module, "_for_rows")

    def allows(self, name: str, value: float) -> bool:
        return bool(_is_inside(self.module._INTERVALS[name], value))

    def arguments(self, values: Floats) -> list[Any]:
        """The module's arguments, from values of the free parameters along the last axis."""
        free = {name: values[..., j][()] for j, name in enumerate(self.free)}
        shape = values.shape[:-1]
        return [free[name] if name in free else np.full(shape, self.fixed[name]) for name in self.names]

    def free_part(self, values: Floats, score: Floats, hessian: Floats) -> tuple[Floats, Floats]:
        """Of a batch of the module's scores and Hessians, at these values."""
        free = self.positions
        if len(free) == score.shape[1]:
            return score, hessian
        return score[:, free], hessian[:, free][:, :, free]

    def call(self, function: str, x: Any, values: Floats) -> Floats:
        """A function such as `logsf`, with a last axis for x and the leading axes of `values`."""
        return getattr(self.module, function)(x, *self.arguments(values[..., None, :]))

    def never_failing(self, values: Floats) -> Floats:
        """The share of infinite lifetimes, which is 0 unless the model is defective. It has a last axis."""
        if not self.module._MODEL.defective:
            return np.zeros((*values.shape[:-1], 1))
        return self.call("sf", np.array([np.inf]), values)

    def finite_quantiles(self, levels: Floats, values: Floats) -> Floats:
        """The quantiles of the lifetimes that are finite."""
        return self.call("ppf", levels * (1 - self.never_failing(values)), values)

    def support(self, values: Floats) -> tuple[Floats, Floats]:
        lower, upper = self.module.support(*self.arguments(values))
        return np.broadcast_to(lower, values.shape[:-1]), np.broadcast_to(upper, values.shape[:-1])

    @cached_property
    def probes(self) -> Floats:
        """Generic values of the free parameters, on both sides of 0 and of 1."""
        return Coordinates.within(*self.bounds).natural(3 * quasirandom(32, len(self.free)))

    @cached_property
    def movers(self) -> list[list[int]]:
        """For the lower and the upper end of the support, the free parameters that move it."""
        alone = np.eye(len(self.free), dtype=bool)[:, None]
        moved = self.support(np.where(alone, self.probes[::-1], self.probes))
        pairs = zip(moved, self.support(self.probes), strict=True)
        return [np.flatnonzero((ends != end).any(1)).tolist() for ends, end in pairs]

    def named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.names, map(float, self.arguments(values)), strict=True))


def constants_of(module: ModuleType) -> list[str]:
    return list(module._INTERVALS)[len(module.PARAMETERS) :]


def parameter_called(module: ModuleType, word: str) -> str | None:
    """The spec's name for a parameter that a user may write as θ or theta, lambda or lambda_."""
    return name_among(module._INTERVALS, word)


def name_among(names: Collection[str], word: str) -> str | None:
    if word in names:
        return word
    return {spelled(name).rstrip("_"): name for name in names}.get(spelled(word).rstrip("_"))


def checked_setting(model: str, module: ModuleType, word: str, value: Any) -> tuple[str, float]:
    name = parameter_called(module, str(word))
    if name is None:
        hint = did_you_mean(str(word), module._INTERVALS) or f" It has: {', '.join(module._INTERVALS)}."
        raise InputError(f"{model} has no parameter {word!r}.{hint}")
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{model}: the value of {name} must be a number, not {value!r}.") from None
    if not _is_inside(module._INTERVALS[name], number):
        raise InputError(
            f"{model}: {name} = {number:g} is outside its interval {module._INTERVALS[name][2]}."
        )
    return name, number
