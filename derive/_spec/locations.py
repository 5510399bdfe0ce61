"""Where specs are. This is apart from reading them, which needs SymPy."""

import os
from collections.abc import Iterable
from pathlib import Path

CATALOGUE = Path(__file__).with_name("catalogue.toml")
MAX_BYTES = 2_000_000

SpecPaths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None


def spec_paths(spec: SpecPaths) -> list[Path]:
    given = [spec] if isinstance(spec, str | os.PathLike) else spec or ()
    return list(dict.fromkeys(map(Path, given)))
