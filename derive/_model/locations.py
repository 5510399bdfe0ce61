"""Where specs are, and what they said. This is apart from reading them, which needs SymPy."""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from derive._common.errors import InputError
from derive._common.files import read_text, write_atomically

# The editions of the built-in parts, oldest first. A name is read with the oldest that can read it.
CATALOGUES = tuple(Path(__file__).with_name(name) for name in ("catalogue.toml", "catalogue-2.toml"))
COUNTS_WITH_ZERO = Path(__file__).with_name("catalogue-cure.toml")
MAX_BYTES = 2_000_000

SpecPaths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None


def spec_paths(spec: SpecPaths) -> list[Path]:
    given = [spec] if isinstance(spec, str | os.PathLike) else spec or ()
    return list(dict.fromkeys(map(Path, given)))


@dataclass(frozen=True)
class SpecText:
    """A spec as it was when a model was made of it. It serves as a path, whatever has become of its file."""

    name: str
    text: str
    origin: Path | None = field(default=None, compare=False)

    @property
    def record(self) -> dict[str, str]:
        return {"name": self.name, "text": self.text}

    def __fspath__(self) -> str:
        with suppress(InputError):
            if self.origin is not None and read_text(self.origin, MAX_BYTES) == self.text:
                return str(self.origin)
        content = self.text.encode(errors="replace")
        name = re.sub(r"[^\w.-]|^\.", "_", self.name)[-60:] or "spec.toml"
        path = _folder() / hashlib.sha256(content).hexdigest()[:16] / name
        if not path.exists():
            write_atomically(path, content)
        return str(path)


def spec_texts(spec: SpecPaths) -> tuple[SpecText, ...]:
    return tuple(SpecText(path.name, read_text(path, MAX_BYTES), path) for path in spec_paths(spec))


@cache
def _folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="derive-specs-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
