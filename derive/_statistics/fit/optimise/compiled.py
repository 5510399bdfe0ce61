"""Run searches by newton.c, which is compiled once and calls the library of any model."""

from __future__ import annotations

import ctypes
import hashlib
from collections.abc import Mapping, Sequence
from ctypes import c_int, c_size_t, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from derive._common.threads import for_each
from derive._compiler.backends.c.binding import Calls, Columns, address
from derive._compiler.build.toolchain import LOG, NotCompiled, built_library, cached_library
from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.fit.optimise.newton import Points
from derive._statistics.samples.sample import COLUMNS, Flags, Floats

# The numbers, the limits and the fields of `Own` in newton.c.
_ROUND, _EVALUATE, _TASKS = 1, 2, {"maximise": 4, "approach": 8}
_MOST, _MOST_ARGUMENTS = 12, 32
_OWN = ("sample", "tolerance", "units", "level", "ceiling", "steepest", "enough")


class _Problem(ctypes.Structure):
    _fields_ = [
        *((name, c_void_p) for name in ("sum_rows", "columns", "strides", "coordinates")),
        ("rows", c_size_t),
        *((name, c_int) for name in ("size", "arguments", "estimated", "is_coarse")),
    ]


@cache
def _search() -> Any:
    source = Path(__file__).with_name("newton.c").read_text(encoding="ascii")
    key = hashlib.sha256(source.encode()).hexdigest()
    try:
        search = (cached_library(key) or built_library(key, source)).derive_search
    except NotCompiled as cause:
        LOG.warning(f"Newton's method runs on NumPy and is not compiled, since {cause}.")
        return None
    search.argtypes = [c_void_p, c_int, c_int, c_size_t, c_size_t, c_void_p, c_size_t, *[c_void_p] * 5]
    search.restype = None
    return search


def can_search(calls: Calls | None, size: int, arguments: int, rows: int) -> bool:
    """A search cannot be interrupted or shared among cores, so a large sample has its steps taken in Python."""
    is_small = 0 < size <= _MOST and arguments <= _MOST_ARGUMENTS
    return calls is not None and is_small and 0 < rows <= calls.piece // 4 and _search() is not None


class CompiledSearch:
    """Over one sample or a batch. `columns` have a line for each sample.

    `positions` are the places of the coordinates among the model's arguments. `sides` has the thresholds whose
    interval differs from sample to sample.
    """

    def __init__(
        self,
        calls: Calls,
        columns: Mapping[str, Floats],
        coordinates: Coordinates,
        positions: Sequence[int],
        arguments: int,
        sides: Mapping[int, int],
    ) -> None:
        size, rows = len(coordinates), columns["lower"].shape[1]
        self._columns = Columns([columns.get(name) for name in COLUMNS])
        ends = coordinates.lower, coordinates.upper, coordinates.origin, coordinates.unit, *coordinates.box
        self._coordinates = np.array([*ends, [sides.get(j, 0) for j in range(size)], positions]).T.copy()
        pointers = (calls.library.derive_sum_rows, self._columns.pointers, self._columns.strides)
        self._problem = _Problem(
            *(ctypes.cast(each, c_void_p) for each in pointers),
            *(address(self._coordinates), rows, size, arguments, calls.estimated, coordinates._is_coarse),
        )
        self._evaluations = max(1, calls.piece // (rows + 50))

    def table(self, count: int, fixed: Mapping[int, Any], centre: Floats) -> Floats:
        """A line of `Own` for each search, to be filled in. `fixed` has the arguments that do not move."""
        arguments, size = self._problem.arguments, self._problem.size
        table = np.zeros((count, len(_OWN) + arguments + 3 * size))
        for place, value in fixed.items():
            table[:, len(_OWN) + place] = value
        table[:, -3 * size : -2 * size] = centre
        return table

    def with_threshold(self, table: Floats, j: int, ends: Floats, stretch: Floats) -> None:
        table[:, j - 2 * self._problem.size], table[:, j - self._problem.size] = ends, stretch

    def run(
        self,
        table: Floats,
        starts: Floats | Points,
        task: str | None = None,
        iterations: int = 0,
        held: Flags | None = None,
        **own: Any,
    ) -> Points:
        """The points that a task reaches. Without one, the starts are only evaluated."""
        if isinstance(starts, Points):
            points, tasks = Points(*(np.array(each, np.float64, order="C") for each in starts)), 0
        else:
            count, size = starts.shape
            empty = np.empty(count), np.empty((count, size)), np.empty((count, size, size))
            points, tasks = Points(np.array(starts, np.float64, order="C"), *empty), _EVALUATE | _ROUND * bool(task)
        for name, value in own.items():
            table[:, _OWN.index(name)] = value
        if held is not None:
            held = np.zeros(points.z.shape, dtype=bool) | held
            held = np.ascontiguousarray(held)
        count, step = len(points.z), max(1, 4 * self._evaluations // (1 + min(iterations, 10)))
        shared = ctypes.addressof(self._problem), tasks | _TASKS.get(task or "", 0), iterations
        arrays = address(table), table.shape[1], None if held is None else address(held), *map(address, points)
        for_each(lambda first: _search()(*shared, first, min(first + step, count), *arrays), range(0, count, step))
        return points
