"""A short document with mathematics, set as Markdown or as LaTeX. Only what is `Tex` escapes escaping."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from derive._checker.output.formulas import inline
from derive._common.errors import printable
from derive._common.pdflatex import PREAMBLE, compilable
from derive._common.tables.formats import latex_text, markdown_paragraph, markdown_text


class Tex(NamedTuple):
    """Mathematics that we have set ourselves."""

    source: str


Words = Sequence[str | Tex]


class Portion(NamedTuple):
    """`kind` is title, section, subsection, paragraph, item or display."""

    kind: str
    words: Words


_MARKDOWN = {"title": "# {}", "section": "## {}", "subsection": "### {}", "item": "- {}"}
_LATEX = {
    "title": r"\begin{{center}}\Large\bfseries {}\end{{center}}",
    "section": r"\section*{{{}}}",
    "subsection": r"\subsection*{{{}}}",
    "item": r"\begin{{itemize}}\item {{}}{}\end{{itemize}}",
}


def _line(words: Words, escape: Callable[[str], str], math: Callable[[str], str]) -> str:
    written = ""
    for each in filter(None, words):
        text = escape(printable(each)) if isinstance(each, str) else math(each.source)
        written += text if not written or text[:1] in ",.;:)" else f" {text}"
    return written


def in_markdown(portions: Iterable[Portion], stamp: str) -> str:
    blocks = [f"<!-- {stamp} -->"]
    for kind, words in portions:
        if kind == "display":
            blocks.append(f"```math\n{_line(words, str, str)}\n```")
        else:
            first = [markdown_paragraph(printable(each)) for each in words[:1] if isinstance(each, str)]
            text = _line(words, markdown_text, inline)
            text = first[0] + text[len(markdown_text(printable(str(words[0])))) :] if first else text
            blocks.append(_MARKDOWN.get(kind, "{}").format(text))
    return re.sub(r"(?m)^(- .*)\n\n(?=- )", "\\1\n", "\n\n".join(blocks)) + "\n"


def in_latex(portions: Sequence[Portion], stamp: str) -> str:
    def math(source: str) -> str:
        return "${}$".format(re.sub(r"[^\x00-\x7f]", "?", source))

    blocks = []
    for (kind, words), following in zip(portions, [*portions[1:], None], strict=True):
        if kind == "display":
            body = _line(words, str, math).replace("$", r"$\displaystyle ", 1)
            blocks.append(rf"\quad\begin{{fitted}}{body}\end{{fitted}}")
        else:
            leads_in = kind == "paragraph" and following and following.kind == "display"
            blocks.append(
                _LATEX.get(kind, "{}").format(_line(words, latex_text, math))
                + r"\par\nobreak" * bool(leads_in)
            )
    body = "\n\n".join(blocks).replace("\\end{itemize}\n\n\\begin{itemize}", "\n")
    signs = r"\newcommand{\lt}{<}\newcommand{\gt}{>}"
    return compilable(f"% {stamp}\n{PREAMBLE}{signs}\n\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n")
