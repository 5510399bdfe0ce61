"""Keep compiled modules between runs. An entry's key covers all that went into it, so none is ever stale."""

import hashlib
import json
import os
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from derive import _common, _compiler, _mathematics, _model
from derive._common.digests import source_digest
from derive._common.errors import InputError
from derive._common.files import write_atomically


class Compiled(NamedTuple):
    """A module's source, and what a user should know: where it misses the tolerance, and the like.

    `notes` and `accuracy` are the paragraphs of its header that the files in other languages repeat.
    """

    source: str
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    accuracy: tuple[str, ...] = ()


def cache_folder() -> Path:
    if chosen := os.environ.get("DERIVE_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    base = base or os.path.expanduser("~/.cache")
    return Path(base) / "derive"


def key(*inputs: str) -> str:
    return _digest(json.dumps([_generator_digest(), *inputs]).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@cache
def _generator_digest() -> str:
    libraries = [version(name) for name in ("sympy", "mpmath", "numpy", "scipy")]
    return " ".join([source_digest(_common, _model, _mathematics, _compiler), *libraries])


def read(key: str) -> Compiled | None:
    """None if the entry is missing or damaged."""
    try:
        checksum, _, content = (cache_folder() / key).read_bytes().partition(b"\n")
    except OSError:
        return None
    if checksum != _digest(key.encode() + content).encode():
        return None
    source, *others = json.loads(content)
    return Compiled(source, *map(tuple, others))


def write(key: str, compiled: Compiled) -> None:
    content = json.dumps(compiled).encode()
    # Without a writable cache everything still works, only slower.
    with suppress(InputError):
        write_atomically(cache_folder() / key, _digest(key.encode() + content).encode() + b"\n" + content)
