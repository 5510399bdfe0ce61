"""The options of commands that run replicates, and their progress on standard error."""

import argparse
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from derive._interface.cli.options import Options, say


def add_running(group: Options, workers: str = "1") -> None:
    group.add_argument("--seed", type=int, default=1, help="of the random numbers; default: 1")
    purpose = "refit from many starts, at about ten times the cost of one; default: on"
    group.add_argument("--thorough", action=argparse.BooleanOptionalAction, default=True, help=purpose)
    group.add_argument("--workers", type=int, metavar="N", help=f"processes to use; default: {workers}")
    group.add_argument("--scheduler", metavar="ADDRESS", help="send the work to this Dask scheduler instead")
    purpose = "auto compiles the model if the job repays that; default: $DERIVE_BACKEND, or else auto"
    group.add_argument("--backend", choices=("auto", "c", "numpy"), metavar="auto|c|numpy", help=purpose)
    purpose = "keep finished blocks here; an interrupted run resumes without it too"
    group.add_argument("--checkpoint", metavar="DIR", help=purpose)


def workers_for_replicates(arguments: argparse.Namespace) -> int:
    return 1 if arguments.workers is None else int(arguments.workers)


def workers_for_models(arguments: argparse.Namespace) -> int:
    from loky import cpu_count

    from derive._statistics.parallel.runner import MAX_WORKERS, whole_number

    wanted = min(cpu_count(), MAX_WORKERS) if arguments.workers is None else arguments.workers
    return whole_number("workers", wanted, 1, MAX_WORKERS)


@contextmanager
def running(arguments: argparse.Namespace, label: str) -> Iterator[dict[str, Any]]:
    """The keyword arguments that those options stand for."""
    log, handler, meter = logging.getLogger("derive"), logging.StreamHandler(sys.stderr), _Meter(label)
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    names = ("seed", "thorough", "backend", "scheduler", "checkpoint")
    try:
        yield {name: getattr(arguments, name) for name in names} | {
            "workers": workers_for_replicates(arguments),
            "progress": meter,
        }
    except KeyboardInterrupt:
        say("\nInterrupted. The same command resumes from the finished blocks.")
        raise
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _Meter:
    """One line that is redrawn on a terminal; a line for each tenth of the work in a log."""

    def __init__(self, label: str) -> None:
        self.label, self.started, self.tenths = label, time.monotonic(), 0

    def __call__(self, done: int, total: int) -> None:
        line = f"{self.label}: {done:,} of {total:,} samples, {time.monotonic() - self.started:.0f} s"
        if sys.stderr.isatty():
            print(f"\r{line}", end="\n" if done == total else "", file=sys.stderr, flush=True)
        elif 10 * done // total > self.tenths:
            self.tenths = 10 * done // total
            say(line)
