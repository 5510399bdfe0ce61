"""A TOML file whose tables can say where in it a fault lies, and the text of such a table."""

from __future__ import annotations

import json
import logging
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from derive._common.errors import InputError, did_you_mean, printable
from derive._common.files import decoded
from derive._common.greek import spelled
from derive._model.latex.conversion import converted, is_latex, refuse_escapes
from derive._model.latex.scope import Scope
from derive._model.locations import MAX_BYTES
from derive._model.syntax import FormulaError, plain

FORMAT = 1

_POSITION = re.compile(r"\(at line (\d+), column (\d+)\)")
_STRING_OR_COMMENT = r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*'''
_CURLY = r'[“„](?P<double>[^"“”\n]*)[”“]|‘(?P<single>[^"‘’\n]*)’'
_FENCE = r"(?P<fence>(?m:^```\w*))"
_PASTED = re.compile(rf"{_STRING_OR_COMMENT}|{_CURLY}|{_FENCE}|(?P<word>\w+)|(?P<space>[^\S\n])")


@dataclass(frozen=True)
class TomlTable:
    """One table of a document. `line` is where it starts, counted from 0.

    `declared` has the parameters and constants of the tables around it, which a formula in LaTeX needs.
    """

    source: str
    lines: tuple[str, ...]
    path: tuple[str, ...]
    values: dict[str, Any]
    line: int = 0
    declared: frozenset[str] = frozenset()

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def place(self, key: str | None = None) -> str:
        line = self.line if key is None else self._line_of(key)
        path = ".".join(self.path if key is None else (*self.path, key))
        return f"{self.source}, line {line + 1}" + (f", {path}" if path else "")

    def error(self, message: str, key: str | None = None) -> InputError:
        return InputError(f"{self.place(key)}: {message}")

    def allow_only(self, keys: Collection[str]) -> None:
        for key in self.values:
            if key not in keys:
                hint = did_you_mean(key, keys) or f" The keys here are: {', '.join(keys)}."
                raise self.error(f"unknown key {key!r}.{hint}", key)

    def text(self, key: str, default: str | None = None) -> str:
        value = self.values.get(key, default)
        if value is None:
            raise self.error(f"the key {key!r} is missing.")
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self.error("this must be text in quotes.", key)
        return str(value)

    def table(self, key: str) -> TomlTable:
        """The table under a key; an empty one if the key is missing."""
        values = self.values.get(key, {})
        if not isinstance(values, dict):
            raise self.error(f'this must be a table of names and values: {key} = {{ NAME = "..." }}.', key)
        return TomlTable(
            self.source, self.lines, (*self.path, key), values, self._line_of(key), self._names()
        )

    def _names(self) -> frozenset[str]:
        sections = (self.values.get(kind) for kind in ("parameters", "constants"))
        return self.declared | {
            spelled(plain(key)) for each in sections if isinstance(each, dict) for key in each
        }

    def in_plain_notation(self, key: str, text: str, scope: Scope | None = None) -> str:
        """A text that stands under the key, converted if it is LaTeX."""
        try:
            refuse_escapes(text)
            return converted(text, scope or Scope(self._names())) if is_latex(text) else text
        except FormulaError as fault:
            raise self.error(fault.message + _excerpt(text, fault.offset), key) from None

    @contextmanager
    def formula(self, key: str, default: str | None = None) -> Iterator[str]:
        """Give the text under a key, and report a FormulaError with its place and a caret."""
        typed = self.text(key, default)
        text = self.in_plain_notation(key, typed)
        try:
            yield text
        except FormulaError as fault:
            reading = " The LaTeX was read as:" if text != typed and fault.offset is not None else ""
            raise self.error(fault.message + reading + _excerpt(text, fault.offset), key) from None

    def _line_of(self, key: str) -> int:
        # tomllib keeps no positions, so look for the key's header, and failing that its assignment.
        *parents, last = (rf"""\s*["']?{re.escape(word)}["']?\s*""" for word in (*self.path, key))
        header = re.compile(r"\s*\[+" + r"\.".join([*parents, last]) + r"[.\]]")
        assignment = re.compile(rf"(?:[^#]*[{{,.])?{last}[=.]")
        for pattern in (header, assignment):
            for number in range(self.line, len(self.lines)):
                if pattern.match(self.lines[number]):
                    return number
        return self.line


def _excerpt(text: str, offset: int | None) -> str:
    if offset is None:
        return ""
    start = max(0, offset - 60)
    shown = printable(text[start : offset + 30])
    return f"\n    {shown}\n    {' ' * (offset - start)}^"


def read_document(path: Path) -> TomlTable:
    content = decoded(path, MAX_BYTES)
    if doubt := content.doubt():
        _warn_once(f"warning: {path}: {doubt}")
    return parse_document(content.text, str(path))


@cache
def _warn_once(message: str) -> None:
    """One command reads a spec many times."""
    logging.getLogger("derive").warning(message)


def parse_document(text: str, source: str) -> TomlTable:
    try:
        values = tomllib.loads(_PASTED.sub(_as_typed, text))
    except RecursionError:
        raise InputError(f"{source}: the file is nested too deeply to be a spec.") from None
    except ValueError as error:
        raise _not_toml(str(error), text, source) from None
    document = TomlTable(source, tuple(text.split("\n")), (), values)
    if values.get("format", FORMAT) != FORMAT:
        raise document.error(f"this release reads format {FORMAT} only. Upgrade derive.", "format")
    return document


def _not_toml(error: str, text: str, source: str) -> InputError:
    position = _POSITION.search(error)
    place = f"{source}, line {position[1]}" if position else source
    line = text.split("\n")[int(position[1]) - 1] if position else ""
    if "\\" in line and (line.isascii() or "$" in line):
        remedy = r"Put LaTeX in single quotes and between dollar signs: '$e^{-\alpha x}$'."
    elif line.count("{") > line.count("}"):
        remedy = "What stands between { and } must be on one line."
    else:
        remedy = "Formulas and intervals go in straight quotes, and each table and key may appear once."
    return InputError(f"{place}: this is not valid TOML: {_POSITION.sub('', error).strip()}. {remedy}")


def _as_typed(match: re.Match[str]) -> str:
    """Outside strings, TOML refuses the Greek keys, curly quotes, hard spaces and fences that users paste."""
    if match.lastgroup in ("double", "single"):
        return f'"{match[match.lastgroup]}"'
    if match["word"] and not match["word"].isascii():
        return f'"{match["word"]}"'
    return " " if match.lastgroup in ("space", "fence") else match[0]


def table_text(header: str, values: Mapping[str, Any]) -> str:
    """TOML that reads back as these values. The header and the keys must be TOML already."""
    return "\n".join([header, *(f"{key} = {quoted(value)}" for key, value in values.items())])


def quoted(value: Any) -> str:
    """A mapping as an inline table, a truth value as one, and anything else as a string."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{quoted(key)} = {quoted(each)}" for key, each in value.items()) + " }"
    # JSON's escapes are TOML's too, except that TOML also refuses a bare DEL.
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", " ")
