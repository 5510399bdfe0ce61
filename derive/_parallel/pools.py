"""The two kinds of executor: processes on this machine, and a Dask cluster."""

import logging
import signal
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from derive._errors import InputError
from derive._parallel.checkpoint import code_digest

LOG = logging.getLogger("derive")

CONNECTION_SECONDS = 10
WORKER_SECONDS = 60

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def local_pool(workers: int) -> Iterator[tuple[Executor, int]]:
    """An executor and its number of workers.

    Unlike those of the standard library, loky's workers do not run the caller's script again.
    """
    from loky import ProcessPoolExecutor

    # With a timeout, workers end by themselves if this process is killed.
    pool = ProcessPoolExecutor(workers, timeout=20, env=_ONE_THREAD, initializer=_ignore_interrupts)
    try:
        yield pool, workers
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process of the terminal, and is for the parent to act on."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def dask_pool(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'compound-derive[dask]'.") from None
    try:
        client = Client(address, timeout=CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, and give "
            "the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        if not client.nthreads():
            LOG.warning(f"Waiting for a worker to join {address}.")
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise InputError(
                    f"No worker joined {address} in {WORKER_SECONDS} s. Start one: dask worker {address}"
                ) from None
        for worker, digest in client.run(code_digest, on_error="return").items():
            if digest != code_digest():
                raise InputError(
                    f"The worker {worker} has another version of derive, or none, so its numbers could "
                    "differ. Install this version there."
                )
        # Workers may join later, and must find blocks waiting.
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 32)
