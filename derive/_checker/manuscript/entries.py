"""The entries of a transcription, and the claims file that holds them."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from derive._common.errors import printable
from derive._model.document import quoted

MARK = "# Written by `derive transcribe`. Mend any entry, and check the file with `derive verify`."

_BARE_KEY = re.compile(r"[A-Za-z0-9_]+")
_MOST_SOURCE = 600


@dataclass
class ClaimEntry:
    """One [[claim]]. All its readings share `keys`. `source` is the LaTeX, for a comment."""

    keys: dict[str, Any]
    readings: list[dict[str, Any]] = field(default_factory=list)
    source: str = ""


def claims_text(
    paper: Mapping[str, Any], tables: Mapping[str, Mapping[str, Any]], entries: Sequence[ClaimEntry]
) -> str:
    shared = _shared_helpers(entries)
    blocks = [MARK, _table("[paper]", {**paper, "where": shared})]
    blocks += [_table(f"[{name}]", values) for name, values in tables.items()]
    blocks += [block for entry in entries for block in _entry(entry, shared)]
    return "\n\n".join(blocks) + "\n"


def _shared_helpers(entries: Sequence[ClaimEntry]) -> dict[str, str]:
    """A helper that several equations use stands once, unless its name also has another meaning."""
    readings = [each for entry in entries for each in entry.readings]
    uses = Counter(
        pair for entry in entries for each in entry.readings[:1] for pair in each.get("where", {}).items()
    )
    meanings = Counter(
        key.partition("(")[0]
        for key, _ in {pair for each in readings for pair in each.get("where", {}).items()}
    )

    def is_always_a_helper(name: str) -> bool:
        word = re.compile(rf"(?<![\w']){re.escape(name)}(?![\w'])")
        texts = ((each, " ".join(map(str, each.values()))) for each in readings)
        return all(
            any(key.partition("(")[0] == name for key in each.get("where", {}))
            for each, text in texts
            if word.search(text)
        )

    return {
        key: text
        for (key, text), count in uses.items()
        if count > 1 and meanings[name := key.partition("(")[0]] == 1 and is_always_a_helper(name)
    }


def _entry(entry: ClaimEntry, shared: Mapping[str, str]) -> Iterator[str]:
    def own(reading: Mapping[str, Any]) -> dict[str, Any]:
        where = {key: text for key, text in reading.get("where", {}).items() if key not in shared}
        return {**reading, "where": where}

    source = printable(" ".join(entry.source.split()))
    comment = f"# {source[:_MOST_SOURCE]}{' ...' * (len(source) > _MOST_SOURCE)}\n" if source else ""
    yield comment + _table("[[claim]]", entry.keys | (own(entry.readings[0]) if entry.readings else {}))
    yield from (_table("[[claim.readings]]", own(each)) for each in entry.readings[1:])


def _table(header: str, values: Mapping[str, Any]) -> str:
    lines = [header]
    for key, value in values.items():
        if key == "where":
            lines += [f"where.{_key(name)} = {quoted(text)}" for name, text in value.items()]
        elif value or value == 0 and not isinstance(value, bool):
            lines.append(f"{key} = {_value(value)}")
    return "\n".join(lines)


def _key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else quoted(name)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return str(value) if type(value) is int else quoted(value)
