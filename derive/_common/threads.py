"""Run pieces of compiled work on several cores. The pieces never depend on the number of cores."""

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import TypeVar

T = TypeVar("T")

# In seconds. On a busy machine a new thread may wait this long for a core.
_WORTH_A_THREAD = 3e-3


def thread_count() -> int:
    """OMP_NUM_THREADS is the usual limit, and a worker process has it set."""
    limit = os.environ.get("DERIVE_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
    if limit.isdecimal() and len(limit) < 4 and int(limit):
        return int(limit)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def for_each(work: Callable[[T], object], pieces: Sequence[T]) -> None:
    """Each piece should take about a millisecond or more. Ctrl-C takes effect between two of them."""
    if len(pieces) < 3 or (threads := min(thread_count(), len(pieces))) == 1:
        for piece in pieces:
            work(piece)
        return
    started = time.perf_counter()
    work(pieces[0])
    if (time.perf_counter() - started) * len(pieces) < _WORTH_A_THREAD:
        for piece in pieces[1:]:
            work(piece)
        return
    places, is_stopped = count(1), False

    def take_pieces() -> None:
        while not is_stopped and (place := next(places)) < len(pieces):
            work(pieces[place])

    with ThreadPoolExecutor(threads - 1) as pool:
        try:
            others = [pool.submit(take_pieces) for _ in range(threads - 1)]
            take_pieces()
        finally:
            is_stopped = True
    for other in others:
        other.result()
