"""The cost of a row at each sample size, its memory, and how near it is to NumPy's floor."""

from collections.abc import Callable
from types import ModuleType
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.formulas import Case
from benchmarks.timing import peak_bytes, timed

SIZES = (100, 10_000, 1_000_000, 10_000_000)

_DRAWN = 100_000
_ELEMENTARY = {"exp", "expm1", "log", "log1p", "power", "logaddexp"}


def costs(case: Case, censored: bool) -> list[float]:
    """Nanoseconds a row in a batch and at each size, peak megabytes, and the ratio to the floor."""
    drawn, event = case.drawn(_DRAWN, censored)
    ends = None if event is None else np.where(event, drawn, np.inf)

    def work(*shape: int) -> Callable[[], object]:
        x, upper = (None if each is None else np.resize(each, shape) for each in (drawn, ends))
        values = [np.full(shape[:-1], value) for value in case.values]
        return lambda: case.module.loglik_score_hessian(x, *values, upper=upper)

    def per_row(*shape: int) -> float:
        once, rows = work(*shape), int(np.prod(shape))
        repeats = min(100, max(1, _DRAWN // rows))
        return 1e9 * timed(lambda: [once() for _ in range(repeats)])[0][0] / (repeats * rows)

    times = [per_row(1000, SIZES[0]), *map(per_row, SIZES)]
    whole = work(_DRAWN)
    calls = _transcendental_calls(case.module, whole)
    with np.errstate(all="ignore"):
        (seconds, _), (floor, _) = timed(whole, lambda: [function(*each).size for function, each in calls])
    return [*times, *(peak_bytes(work(size)) / 1e6 for size in SIZES), seconds / floor]


def _transcendental_calls(module: ModuleType, work: Callable[[], object]) -> list[tuple[Any, list[Any]]]:
    """The calls on whole arrays that the work makes through the module's `np` and `special`."""
    calls = []

    class Recorder:
        def __init__(self, library: ModuleType) -> None:
            self.library = library

        def __getattr__(self, name: str) -> Any:
            function = getattr(self.library, name)
            if self.library is np and name not in _ELEMENTARY:
                return function

            def recorded(*arguments: Any, **options: Any) -> Any:
                if any(np.size(each) > 1 for each in arguments):
                    calls.append((function, [np.copy(each) for each in arguments]))
                return function(*arguments, **options)

            return recorded

    libraries = {name: Recorder(vars(module)[name]) for name in ("np", "special") if name in vars(module)}
    with patch.dict(vars(module), libraries):
        work()
    return calls
