"""Choose between a model's NumPy module and its compiled one. This needs no SymPy."""

import hashlib
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from weakref import WeakKeyDictionary

from derive._common.errors import InputError
from derive._compiler import backends
from derive._compiler.backends.c.binding import compiled_module
from derive._compiler.build.toolchain import LOG, NotCompiled, built_library, cached_library, compiler

BACKENDS = ("auto", "c", "numpy")
# About how long it takes to derive and compile a library: so many seconds, and one more for so many
# characters of the NumPy module.
_LEAST_SECONDS, _CHARACTERS_A_SECOND = 2.0, 20_000


@dataclass
class _History:
    """What this process knows of a model. `spent` is the estimated time of its work on NumPy so far."""

    key: str
    cost: float
    compiled: ModuleType | None = None
    failure: str | None = None
    is_reported: bool = False
    spent: float = 0.0
    lock: threading.Lock = field(default_factory=threading.Lock)


_HISTORIES: WeakKeyDictionary[ModuleType, _History] = WeakKeyDictionary()


def checked_backend(backend: str | None) -> str:
    name = (os.environ.get("DERIVE_BACKEND") or "auto") if backend is None else backend
    if not isinstance(name, str) or name not in BACKENDS:
        where = "DERIVE_BACKEND" if backend is None else "backend"
        raise InputError(f"{where} is {name!r}, but must be one of: {', '.join(BACKENDS)}.")
    return name


@cache
def runtime_digest() -> str:
    """Of the code that prints a library. A model's graphs are covered by the source of its NumPy module."""
    folder = Path(backends.__path__[0])
    files = sorted([*folder.glob("*.py"), *folder.glob("c/*.py"), *folder.glob("c/runtime/*.c")])
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


def chosen(
    module: ModuleType,
    source: Callable[[], str],
    kernels: Callable[[], str],
    backend: str | None,
    seconds: float,
) -> ModuleType:
    """`source` gives the module's text, and `kernels` that of its library in C.

    "auto" takes a library that is at hand, and builds one once the model's work in this process would have
    paid for it. So no short job waits for the compiler, and no series of jobs takes more than twice its time.
    """
    if (backend := checked_backend(backend)) == "numpy" or hasattr(module, "_CALLS"):
        return module
    if (history := _HISTORIES.get(module)) is None:
        text = source()
        key = hashlib.sha256(f"{runtime_digest()} {text}".encode()).hexdigest()
        history = _HISTORIES[module] = _History(key, _LEAST_SECONDS + len(text) / _CHARACTERS_A_SECOND)
        if library := cached_library(key):
            history.compiled = compiled_module(module, library)
    history.spent += seconds
    if history.compiled is None and (backend == "c" or history.spent > history.cost):
        with history.lock:
            _build(module, history, kernels)
        if history.failure and not history.is_reported and (backend == "c" or compiler()):
            history.is_reported = True
            name = module.__name__.rpartition(".")[2]
            LOG.warning(f"{name} runs on NumPy and is not compiled, since {history.failure}.")
    return history.compiled or module


def _build(module: ModuleType, history: _History, kernels: Callable[[], str]) -> None:
    if history.compiled or history.failure:
        return
    try:
        library = cached_library(history.key) or built_library(history.key, kernels() if compiler() else "")
        history.compiled = compiled_module(module, library)
    except NotCompiled as cause:
        history.failure = str(cause)
