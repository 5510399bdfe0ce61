"""The tokens of a manuscript's files, each with its place. Comments and verbatim text are left out."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from derive._common.errors import InputError


class SourcePlace(NamedTuple):
    file: str
    line: int

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}: {message}")


class TexToken(NamedTuple):
    """`depth` counts the macros or files that it came through. A final one is not expanded again."""

    text: str
    place: SourcePlace
    depth: int = 0
    is_final: bool = False


_VERBATIM = "verbatim|Verbatim|lstlisting|minted|comment|filecontents|Sinput|Soutput|Schunk"
_TOKEN = re.compile(
    rf"""(?P<skipped>%[^\n]*(?:\n[ \t]*(?![ \t]*\n))?
    |\\begin\{{(?P<name>(?:{_VERBATIM})\*?)\}}.*?(?:\\end\{{(?P=name)\}}|\Z)
    |\\verb\*?(?P<mark>[^A-Za-z\s])[^\n]{{0,500}}?(?P=mark)|\\url\{{[^}}\n]{{0,500}}\}})
    |\\[A-Za-z@]+|\\.|\#+[1-9]?|[ \t]+|[A-Za-z0-9 ]{{1,80}}|.""",
    re.VERBOSE | re.DOTALL,
)


def tokens_of(text: str, file: str, depth: int) -> Iterator[TexToken]:
    place = SourcePlace(file, 1)
    for match in _TOKEN.finditer(text):
        if not match["skipped"]:
            yield TexToken(match[0], place, depth)
        if lines := match[0].count("\n"):
            place = SourcePlace(file, place.line + lines)


def joined(tokens: Sequence[TexToken]) -> str:
    return "".join(token.text for token in tokens).strip()


class TokenStream:
    """What is still to be read. A macro puts its text back in front."""

    def __init__(self) -> None:
        self.rest: list[TexToken] = []

    def push(self, tokens: Sequence[TexToken]) -> None:
        self.rest += reversed(tokens)

    def peek(self) -> str:
        """The next token that is not a space."""
        for token in reversed(self.rest):
            if not token.text.isspace():
                return token.text
        return ""

    def skip_spaces(self) -> None:
        while self.rest and self.rest[-1].text.isspace():
            self.rest.pop()

    def takes(self, text: str) -> bool:
        if self.peek() != text:
            return False
        self.skip_spaces()
        return bool(self.rest.pop())

    def until(self, closer: str, start: TexToken) -> list[TexToken]:
        """Up to the closer, outside any braces."""
        found: list[TexToken] = []
        depth = 0
        while self.rest:
            token = self.rest.pop()
            if token.text == closer and not depth:
                return found
            depth += {"{": 1, "}": -1}.get(token.text, 0)
            found.append(token)
        raise start.place.error(f"the argument of {start.text[:40]} is never closed by {closer}.")

    def argument(self, start: TexToken) -> list[TexToken]:
        """What stands in braces, or else one token."""
        if self.takes("{"):
            return self.until("}", start)
        self.skip_spaces()
        if not self.rest or self.rest[-1].text == "}":
            return []
        token = self.rest.pop()
        if token.text[0].isalnum() and token.text[1:]:
            self.rest.append(token._replace(text=token.text[1:]))
            return [token._replace(text=token.text[0])]
        return [token]

    def option(self, start: TexToken) -> list[TexToken] | None:
        return self.until("]", start) if self.takes("[") else None
