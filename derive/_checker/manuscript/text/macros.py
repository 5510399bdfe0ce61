"""Expand a manuscript's macros and the files that it includes. TeX is never run."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from derive._checker.manuscript.text.stream import SourcePlace, TexToken, TokenStream, joined, tokens_of
from derive._common.errors import InputError
from derive._common.files import read_text

MAX_BYTES = 3_000_000
MAX_FILES = 200
MAX_NESTING = 60
MAX_EXPANDED = 1_000_000

_DEFINERS = ("newcommand", "renewcommand", "providecommand", "DeclareRobustCommand")
# What common packages define. A manuscript's own definitions replace these.
_PACKAGES = r"""
\newcommand\dd{\mathrm{d}} \newcommand\abs[1]{\left|#1\right|} \newcommand\ensuremath[1]{#1}
\newcommand\dv[2]{\frac{\mathrm{d}#1}{\mathrm{d}#2}} \newcommand\pdv[2]{\frac{\partial #1}{\partial #2}}
\newcommand\E{E} \newcommand\Var{\mathrm{Var}} \newcommand\R{R} \newcommand\e{\mathrm{e}}
\newcommand\texorpdfstring[2]{#1} \newcommand\xspace{} \newcommand\protect{}
"""


@dataclass(frozen=True)
class Macro:
    """`ends` has what ends each argument, if anything does. `default` makes the first one optional."""

    body: Sequence[TexToken]
    ends: Sequence[str] = ()
    default: Sequence[TexToken] | None = None
    opener: str = ""


@dataclass(frozen=True)
class ExpandedText:
    """`missing` names the included files that were not found."""

    text: str
    starts: list[int]
    places: list[SourcePlace]
    missing: list[str]

    def place(self, offset: int) -> SourcePlace:
        return self.places[max(bisect_right(self.starts, offset) - 1, 0)]


def expanded(path: Path) -> ExpandedText:
    expander = _Expander(path)
    places: list[SourcePlace] = []
    pieces, starts, size, last = [], [], 0, ""
    for token in expander.run():
        if not places or token.place != places[-1]:
            starts.append(size)
            places.append(token.place)
        # A command must not run into the letters that follow it.
        gap = " " * (last[:1] == "\\" and last[-1].isalpha() and token.text[0].isalpha())
        pieces.append(gap + token.text)
        size, last = size + len(pieces[-1]), token.text
    return ExpandedText("".join(pieces), starts, places or [SourcePlace(str(path), 1)], expander.missing)


class _Expander:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.stream = TokenStream()
        self.macros: dict[str, Macro] = {}
        self.missing: list[str] = []
        self.files = self.size = self.expansions = 0
        self.is_preamble = r"\begin{document}" in self._include(path, 0)
        self.stream.push(list(tokens_of(_PACKAGES, str(path), 0)))

    def _include(self, path: Path, depth: int) -> str:
        text = read_text(path, MAX_BYTES)
        self.files, self.size = self.files + 1, self.size + len(text)
        if self.files > MAX_FILES or self.size > MAX_BYTES:
            raise InputError(
                f"{self.path}: a manuscript may include {MAX_FILES} files, with {MAX_BYTES:,} characters "
                f"in all."
            )
        self.stream.push(list(tokens_of(text, str(path), depth)))
        return text

    def run(self) -> list[TexToken]:
        done = []
        while self.stream.rest:
            token = self.stream.rest.pop()
            if token.text[0] != "\\" or token.is_final or not self._acts(token):
                done.append(token)
        return done

    def _acts(self, token: TexToken) -> bool:
        """Whether the command is used up."""
        name, stream = token.text[1:], self.stream
        if name in ("begin", "end") and stream.peek() == "{":
            return self._environment(token)
        if name in self.macros:
            # A preamble is full of tricks that print nothing.
            if not self.is_preamble:
                self._expand(token, self.macros[name])
        elif name in _DEFINERS:
            stream.takes("*")
            defined, macro = joined(stream.argument(token))[1:], self._latex_macro(token)
            if name != "providecommand" or defined not in self.macros:
                self._define(defined, macro)
        elif name in ("def", "gdef", "edef", "xdef"):
            self._define(joined(stream.argument(token))[1:], self._tex_macro(token))
        elif name == "let":
            defined, _, old = joined(stream.argument(token))[1:], stream.takes("="), stream.argument(token)
            self._define(
                defined,
                self.macros.get(joined(old)[1:], Macro([each._replace(is_final=True) for each in old])),
            )
        elif name in ("newenvironment", "renewenvironment"):
            stream.takes("*")
            defined = joined(stream.argument(token))
            self.macros[f"begin {defined}"] = self._latex_macro(token)
            self.macros[f"end {defined}"] = Macro(stream.argument(token))
        elif name in ("DeclareMathOperator", "DeclarePairedDelimiter", "NewDocumentCommand"):
            self._declare(token)
        elif name in ("input", "include", "subfile", "usepackage"):
            self._input(token)
        elif name == "iffalse":
            self._skip_branch()
        else:
            return False
        return True

    def _define(self, name: str, macro: Macro) -> None:
        # What gives the manuscript its structure keeps its meaning, however it is restyled.
        if name == "theequation" and re.search(r"section|chapter", joined(macro.body)):
            level = "chapter" if "chapter" in joined(macro.body) else "section"
            self.stream.push(list(tokens_of(rf"\numberwithin{{equation}}{{{level}}}", str(self.path), 0)))
        elif not re.fullmatch(r"(sub)*section|chapter|appendix|label|begin|end|title|[\[\]()]|", name):
            self.macros[name] = macro

    def _environment(self, token: TexToken) -> bool:
        name = self.stream.argument(token)
        self.is_preamble &= joined(name) != "document"
        macro = self.macros.get(f"{token.text[1:]} {joined(name)}")
        if (
            macro
            and not self.is_preamble
            and re.search(r"equation|eqnarray|align|array|\\[\[\]]|\$", joined(macro.body))
        ):
            self._expand(token, macro)
            return True
        self.stream.push([token._replace(text="{"), *name, token._replace(text="}")])
        return False

    def _latex_macro(self, token: TexToken) -> Macro:
        count = joined(self.stream.option(token) or [])
        default = self.stream.option(token)
        return Macro(
            self.stream.argument(token), [""] * (int(count) if re.fullmatch(r"\d", count) else 0), default
        )

    def _tex_macro(self, token: TexToken) -> Macro:
        ends, opener = [], ""
        for each in self.stream.until("{", token):
            if each.text[0] == "#":
                ends.append("")
            elif ends:
                ends[-1] = ends[-1] or each.text.strip()
            else:
                opener = opener or each.text.strip()
        return Macro(self.stream.until("}", token), ends, opener=opener)

    def _declare(self, token: TexToken) -> None:
        self.stream.takes("*")
        name, first = joined(self.stream.argument(token))[1:], self.stream.argument(token)
        if token.text == r"\DeclareMathOperator":
            macro = Macro([*tokens_of(r"\operatorname{", "", 0), *first, token._replace(text="}")])
        elif token.text == r"\DeclarePairedDelimiter":
            text = rf"\left{joined(first)} #1\right{joined(self.stream.argument(token))}"
            macro = Macro(list(tokens_of(text, "", 0)), [""], opener="*")
        else:
            default = re.match(r"O\{(.*?)\}", kinds := joined(first))
            count = len(re.sub(r"\{.*?\}|\s", "", kinds))
            macro = Macro(
                self.stream.argument(token), [""] * count, default and list(tokens_of(default[1], "", 0))
            )
        self._define(name, macro)

    def _expand(self, token: TexToken, macro: Macro) -> None:
        if token.depth >= MAX_NESTING:
            raise token.place.error(
                f"the macro {token.text[:40]} calls itself, or macros are nested more than {MAX_NESTING} "
                f"deep."
            )
        if macro.opener:
            self.stream.takes(macro.opener)
        arguments: list[Sequence[TexToken]] = []
        for end in macro.ends:
            if macro.default is not None and not arguments:
                given = self.stream.option(token)
                default = [TexToken(each.text, token.place, token.depth + 1) for each in macro.default]
                arguments.append(default if given is None else given)
            else:
                arguments.append(self.stream.until(end, token) if end else self.stream.argument(token))
        for each in reversed(macro.body):
            number = int(each.text[1]) if re.fullmatch("#[1-9]", each.text) else 0
            text = each.text[1:] if each.text.startswith("##") else each.text
            own = [TexToken(text, token.place, token.depth + 1, each.is_final)]
            pieces = arguments[number - 1] if 0 < number <= len(arguments) else own
            self.stream.push(pieces)
            self.expansions += 1 + len(pieces)
            if self.expansions > MAX_EXPANDED:
                raise token.place.error(
                    f"at {token.text[:40]}, macros have expanded to more than {MAX_EXPANDED:,} pieces. "
                    "Does one call itself?"
                )

    def _input(self, token: TexToken) -> None:
        stream, is_package = self.stream, token.text == r"\usepackage"
        stream.option(token)
        if stream.peek() == "{":
            name = joined(stream.argument(token))
        else:
            stream.skip_spaces()
            name = ""
            while stream.rest and re.fullmatch(r"[\w./-]+ *", stream.rest[-1].text) and name[-1:] != " ":
                name += stream.rest.pop().text
        folder = self.path.parent
        for each in reversed(name.split(",")) if is_package else [name.strip().strip('"')]:
            files = [f"{each.strip()}.sty"] if is_package else [f"{each}.tex", each]
            try:
                is_within = (folder / files[0]).resolve().is_relative_to(folder.resolve())
                found = next(
                    (folder / file for file in files if is_within and (folder / file).is_file()), None
                )
                is_within &= not found or found.resolve().is_relative_to(folder.resolve())
            except (OSError, ValueError, RuntimeError):
                is_within, found = True, None
            if not is_within and not is_package:
                raise token.place.error(f"{each[:80]!r} is outside the manuscript's folder. Copy it there.")
            if token.depth >= MAX_NESTING // 3:
                raise token.place.error(f"{each[:80]!r} includes itself, or files are nested too deeply.")
            if found and is_within:
                self._include(found, token.depth + 1)
            elif not (is_package or self.is_preamble):
                self.missing.append(each[:80])

    def _skip_branch(self) -> None:
        depth = 1
        while self.stream.rest and depth:
            text = self.stream.rest.pop().text
            depth += text.startswith(r"\if") and text not in (r"\iff", r"\ifthenelse")
            depth -= text == r"\fi" or (text == r"\else" and depth == 1)
