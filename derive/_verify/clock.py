"""Stop a computation that takes too long, in any thread and on any system."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from mpmath import mp

Result = TypeVar("Result")

_POLL_SECONDS = 0.02


class _Interrupt(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


class OutOfTime(Exception):
    pass


def within(seconds: float, work: Callable[[], Result]) -> Result:
    """Do the work or raise OutOfTime. The limit is on processor time, so a busy machine changes nothing."""
    thread, precision = ctypes.c_ulong(threading.get_ident()), mp.prec
    lock, done = threading.Lock(), threading.Event()

    def watch(deadline: float) -> None:
        while not done.wait(_POLL_SECONDS):
            with lock:
                if time.process_time() > deadline and not done.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Interrupt))
                    # Again later, since Python drops an exception that lands in a finaliser.
                    deadline = time.process_time() + 1

    def stop_watching() -> None:
        with lock:
            done.set()
        # An exception on its way arrives during this call. Withdrawing it would hang a profiler or debugger.
        done.wait()

    watcher = threading.Thread(target=watch, args=(time.process_time() + seconds,), daemon=True)
    try:
        try:
            watcher.start()
            return work()
        finally:
            stop_watching()
    except _Interrupt:
        stop_watching()
        raise OutOfTime from None
    finally:
        mp.prec = precision
