"""The record of the fits of a block of samples, as plain arrays that can be sent and stored."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from derive._statistics.fit.judgement.diagnosis import Status
from derive._statistics.samples.sample import Flags, Floats

STATUSES: tuple[str, ...] = get_args(Status)


class BlockResult(NamedTuple):
    """The fits of a block of samples.

    A row for each sample; `values`, `errors` and `limits` have a column for each free parameter. `limits` is
    the edge that a parameter tends to, or nan. `single` marks the work of the single fit, and
    `compiled` that of the compiled back end.
    """

    status: NDArray[np.str_]
    loglik: Floats
    values: Floats
    errors: Floats
    limits: Floats
    single: Flags
    compiled: Flags

    @classmethod
    def failed(cls, count: int, size: int) -> BlockResult:
        values, errors, limits = np.full((3, count, size), np.nan)
        status = np.full(count, "failed", dtype=np.array(STATUSES).dtype)
        return cls(status, np.full(count, np.nan), values, errors, limits, *np.zeros((2, count), dtype=bool))

    @classmethod
    def joined(cls, blocks: Sequence[Mapping[str, Any]]) -> BlockResult:
        return cls(*(np.concatenate([block[name] for block in blocks]) for name in cls._fields))

    @property
    def backend(self) -> str:
        """Workers differ if only some of them have a compiler."""
        return "numpy" if not self.compiled.any() else "c" if self.compiled.all() else "c and numpy"

    @property
    def at_limits(self) -> Floats:
        """The estimates, with each one that leaves taken at its edge, which may be infinite."""
        return np.where(np.isnan(self.limits), self.values, self.limits)
