"""Run searches by newton.c, which is compiled once and calls the library of any model."""

from __future__ import annotations

import ctypes
import hashlib
from collections.abc import Mapping
from ctypes import c_int, c_size_t, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from derive._common.threads import for_each
from derive._compiler.backends.c.binding import Calls, Columns, address
from derive._compiler.build.toolchain import LOG, NotCompiled, built_library, cached_library
from derive._statistics.fit.family import Family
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


def compiled_search(
    family: Family, columns: Mapping[str, Floats], coordinates: Coordinates, sides: Mapping[int, int] = {}
) -> CompiledSearch | None:
    """`columns` have a line for each sample. `sides` has the thresholds whose interval each sample sets.

    One search cannot be interrupted or shared among cores, so a large sample has its steps taken in Python.
    """
    calls, is_small = family.calls, 0 < len(coordinates) <= _MOST and len(family.names) <= _MOST_ARGUMENTS
    if calls and is_small and 0 < columns["lower"].shape[1] <= calls.piece // 4 and _search():
        return CompiledSearch(calls, family, columns, coordinates, sides)
    return None


class CompiledSearch:
    def __init__(
        self,
        calls: Calls,
        family: Family,
        columns: Mapping[str, Floats],
        coordinates: Coordinates,
        sides: Mapping[int, int],
    ) -> None:
        size, rows = len(coordinates), columns["lower"].shape[1]
        self._columns = Columns([columns.get(name) for name in COLUMNS])
        ends = coordinates.lower, coordinates.upper, coordinates.origin, coordinates.unit, *coordinates.box
        self._coordinates = np.array(
            [*ends, [sides.get(j, 0) for j in range(size)], family.positions]
        ).T.copy()
        pointers = (calls.library.derive_sum_rows, self._columns.pointers, self._columns.strides)
        self._problem = _Problem(
            *(ctypes.cast(each, c_void_p) for each in pointers),
            *(
                address(self._coordinates),
                rows,
                size,
                len(family.names),
                calls.estimated,
                coordinates._is_coarse,
            ),
        )
        self._line = np.zeros(len(_OWN) + len(family.names) + 3 * size)
        self._line[len(_OWN) : -3 * size] = [family.fixed.get(name, 0) for name in family.names]
        self._evaluations = max(1, 4 * calls.piece // (rows + 50))

    def run(
        self,
        starts: Floats | Points,
        task: str | None = None,
        iterations: int = 0,
        held: Flags | None = None,
        *,
        centre: Floats,
        fixed: Mapping[int, Floats] = {},
        thresholds: Mapping[int, tuple[Floats, Floats]] = {},
        **own: Any,
    ) -> Points:
        """The points that a task reaches. Without one, the starts are only evaluated.

        The keywords may differ by search: `fixed` arguments, each threshold's end and stretch, and `Own`.
        """
        if isinstance(starts, Points):
            points, tasks = Points(*(np.array(each, np.float64, order="C") for each in starts)), 0
        else:
            results = (
                np.empty(len(starts)),
                np.empty(starts.shape),
                np.empty((*starts.shape, starts.shape[1])),
            )
            points, tasks = (
                Points(np.array(starts, np.float64, order="C"), *results),
                _EVALUATE | _ROUND * bool(task),
            )
        (count, size), table = points.z.shape, np.empty((len(points.z), len(self._line)))
        table[:], table[:, -3 * size : -2 * size] = self._line, centre
        for name, value in own.items():
            table[:, _OWN.index(name)] = value
        for place, value in fixed.items():
            table[:, len(_OWN) + place] = value
        for j, (ends, stretch) in thresholds.items():
            table[:, j - 2 * size], table[:, j - size] = ends, stretch
        marks = np.zeros((count, size), dtype=bool)
        marks[:] = held is not None and held
        step = max(1, self._evaluations // (1 + min(iterations, 10)))
        shared = ctypes.addressof(self._problem), tasks | _TASKS.get(task or "", 0), iterations
        arrays = address(table), len(self._line), address(marks), *map(address, points)
        for_each(
            lambda first: _search()(*shared, first, min(first + step, count), *arrays), range(0, count, step)
        )
        return points
