"""CPU time and peak memory."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

_ROUNDS = 7
_ENOUGH_SECONDS = 2.0


def timed(*works: Callable[[], object]) -> list[tuple[float, Any]]:
    """The best time of each work, and its result. They take turns, so a change in load falls on all alike."""
    best, spent, results = [float("inf")] * len(works), [0.0] * len(works), [None] * len(works)
    for _ in range(_ROUNDS):
        for place, work in enumerate(works):
            if spent[place] < _ENOUGH_SECONDS:
                started = time.process_time()
                results[place] = work()
                seconds = time.process_time() - started
                best[place], spent[place] = min(best[place], seconds), spent[place] + seconds
    return list(zip(best, results, strict=True))


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
