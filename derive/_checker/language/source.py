"""Read a claim's formula, which may use a little more notation than a spec's."""

import re
from functools import lru_cache

from derive._model.syntax import Tree, parse
from derive._model.writing import PRIME

# Each replacement is as long as what it replaces, so that errors point at the right place.
_NOTATION = (
    (re.compile(r"(?<=\w)['′’]+"), lambda match: PRIME * len(match[0])),
    (re.compile(r"(?<=[\w)\]}!]\s)in(?=\s+\w+\s*\))"), lambda match: ", "),
)


@lru_cache(maxsize=4096)
def read(text: str) -> Tree:
    for pattern, replacement in _NOTATION:
        text = pattern.sub(replacement, text)
    return parse(text)
