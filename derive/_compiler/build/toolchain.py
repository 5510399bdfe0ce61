"""Compile C for the processor at hand, and keep the libraries between runs. This needs no SymPy."""

import ctypes
import hashlib
import json
import logging
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from derive._common.errors import InputError, printable
from derive._common.files import write_atomically
from derive._compiler.build.cache import cache_folder

LOG = logging.getLogger("derive")

# The formulas rely on infinities, NaN and exact cancellation, so nothing may be reordered or fused.
FLAGS = ("-std=gnu11", "-O2", "-fno-fast-math", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math")
_SECONDS = 600


class NotCompiled(Exception):
    """Says why, in words that follow "since"."""


def compiler() -> list[str] | None:
    """The command in the variable CC, or else the first of the usual ones that is found."""
    try:
        named = shlex.split(os.environ.get("CC", ""))
    except ValueError:
        return None
    commands = [named] if named else [["cc"], ["gcc"], ["clang"]]
    return next((each for each in commands if shutil.which(each[0])), None)


@cache
def _processor() -> str:
    """Its model and instructions, or nothing if they are unknown. Home folders and workers share caches."""
    with suppress(OSError), open("/proc/cpuinfo", encoding="ascii", errors="replace") as file:
        lines = file.read(20_000).partition("\n\n")[0].split("\n")
        if platform.machine() == "x86_64" and any(line.startswith("flags") for line in lines):
            return "\n".join(
                line for line in lines if line.startswith(("vendor", "cpu family", "model", "flags"))
            )
    return ""


def _flags() -> list[str]:
    return [*FLAGS, *(["-march=native"] if _processor() else []), "-shared", "-fPIC"]


def _folder(key: str) -> Path:
    system = [sys.platform, platform.machine(), os.confstr("CS_GNU_LIBC_VERSION") if _has_glibc() else ""]
    inputs = [key, system, _processor(), _flags(), os.environ.get("CC", "")]
    return cache_folder() / "libraries" / _digest(json.dumps(inputs).encode())


def _has_glibc() -> bool:
    with suppress(AttributeError, OSError, ValueError):
        return bool(os.confstr("CS_GNU_LIBC_VERSION"))
    return False


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def cached_library(key: str) -> ctypes.CDLL | None:
    """A file is named by the digest of its content, since loading a damaged one could end the process."""
    with suppress(OSError):
        for path in sorted(_folder(key).glob("*.so")):
            if _digest(path.read_bytes()) == path.stem:
                return ctypes.CDLL(str(path))
            LOG.warning(f"The compiled library {path} is damaged, and is not used.")
            path.unlink(missing_ok=True)
    return None


def built_library(key: str, source: str) -> ctypes.CDLL:
    """`key` must cover the source. The command line holds only our own flags and the names of two files."""
    if (command := compiler()) is None:
        raise NotCompiled("no C compiler was found")
    try:
        with tempfile.TemporaryDirectory(prefix="derive-", ignore_cleanup_errors=True) as folder:
            Path(folder, "library.c").write_text(source, encoding="ascii")
            _run([*command, *_flags(), "library.c", "-o", "library.so", "-lm"], folder)
            content = Path(folder, "library.so").read_bytes()
            kept = _folder(key) / f"{_digest(content)}.so"
            # Without a cache that can be written and run from, everything still works, only slower.
            with suppress(InputError, OSError):
                write_atomically(kept, content)
                return ctypes.CDLL(str(kept))
            return ctypes.CDLL(str(Path(folder, "library.so").rename(Path(folder, kept.name))))
    except (OSError, subprocess.TimeoutExpired) as error:
        raise NotCompiled(f"its library could not be built or loaded ({error})") from None


def _run(command: list[str], folder: str) -> None:
    program = os.path.abspath(shutil.which(command[0]) or command[0])
    done = subprocess.run(
        [program, *command[1:]], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS
    )
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines()
        cause = next((line for line in lines if "error" in line), lines[0] if lines else "no message")
        raise NotCompiled(f"{command[0]} failed ({printable(cause)[:200]})")
