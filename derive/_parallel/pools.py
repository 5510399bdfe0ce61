"""The two kinds of executor: processes on this machine, and a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import NamedTuple

from derive._errors import InputError
from derive._parallel.checkpoint import code_digest
from derive._processes import processes

LOG = logging.getLogger("derive")

CONNECTION_SECONDS = 10
WORKER_SECONDS = 60


class Pool(NamedTuple):
    """`width` is how many blocks it can work on. `watch` raises if waiting for one has become pointless."""

    executor: Executor
    width: int
    watch: Callable[[], None]


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    with processes(workers) as executor:
        yield Pool(executor, workers, lambda: None)


@contextmanager
def dask_pool(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'compound-derive[dask]'.") from None
    try:
        client = Client(address, timeout=CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, and give "
            "the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None

    def watch() -> None:
        if client.status != "running":
            raise ConnectionError
        if not client.nthreads():
            LOG.warning(f"Waiting for a worker to join {address}.")
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise InputError(
                    f"No worker joined {address} in {WORKER_SECONDS} s. Start one with `dask worker "
                    f"{address}`; finished blocks are kept."
                ) from None

    with client:
        try:
            watch()
            for worker, digest in client.run(code_digest, on_error="return").items():
                if digest != code_digest():
                    raise InputError(
                        f"The worker {worker} has another version of derive, or none, so its numbers could "
                        "differ. Install this version there."
                    )
            # Workers may join later, and must find blocks waiting.
            yield Pool(client.get_executor(pure=False), max(sum(client.nthreads().values()), 32), watch)
        except (OSError, CancelledError, KilledWorker) as error:
            raise InputError(
                f"The cluster at {address} was lost, or its workers keep dying ({type(error).__name__}). "
                "Once it runs again, the same command resumes from the finished blocks."
            ) from None
