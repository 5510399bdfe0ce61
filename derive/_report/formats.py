"""Lay out a report's blocks as LaTeX or as Markdown."""

from collections.abc import Callable, Sequence

import sympy as sp

from derive._report.blocks import Block, Formulas, Heading, Paragraph, Picture, Tabulated, aligned
from derive._symbolic import display
from derive._tables.formats import latex_text, markdown_text

STAMP = "Written by derive report."

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=22mm]{geometry}
\usepackage{amsmath,graphicx}
\setlength{\emergencystretch}{3em}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6em}
% Shrinks a formula or a table only if it is wider than the page.
\newsavebox{\fittedbox}
\newenvironment{fitted}{\begin{lrbox}{\fittedbox}}{\end{lrbox}%
  \ifdim\wd\fittedbox>0.97\linewidth\resizebox{0.97\linewidth}{!}{\usebox{\fittedbox}}%
  \else\usebox{\fittedbox}\fi}
"""


def _inline(pieces: Sequence[str | sp.Basic], escape: Callable[[str], str], taken: frozenset[str]) -> str:
    written = ""
    for piece in pieces:
        text = escape(piece) if isinstance(piece, str) else f"${display.latex(piece, taken)}$"
        written += text if not written or text[:1] in ",.;:)" else f" {text}"
    return written


def _printable(text: str) -> str:
    """Without further packages, pdfLaTeX stops at a letter that its fonts lack."""
    return "".join(
        letter if letter.isascii() or letter in "äöüÄÖÜßáéíóúàèìòùâêîôûçñ" else "?" for letter in text
    )


def latex(title: str, blocks: Sequence[Block], taken: frozenset[str]) -> str:
    def written(block: Block) -> str:
        match block:
            case Heading(text):
                return rf"\section{{{latex_text(text)}}}"
            case Paragraph(pieces):
                return _inline(pieces, latex_text, taken)
            case Formulas(equations):
                shown = (
                    rf"\begin{{fitted}}$\displaystyle {aligned(each, taken)}$\end{{fitted}}"
                    for each in equations
                )
                return "\n\n".join(rf"\quad{each}" for each in shown)
            case Tabulated(render):
                table = render("latex").replace(r"\begin{tabular}", r"\begin{fitted}\begin{tabular}")
                return table.replace(r"\end{tabular}", r"\end{tabular}\end{fitted}").replace(
                    "[htbp]", "[!htbp]"
                )
            case Picture(stem, caption):
                image = (
                    rf"\includegraphics[width=\linewidth,height=0.7\textheight,keepaspectratio]{{{stem}.pdf}}"
                )
                return "\n".join(
                    [
                        r"\begin{figure}[!htbp]\centering",
                        image,
                        rf"\caption{{{latex_text(caption)}}}",
                        r"\end{figure}",
                    ]
                )

    head = rf"\title{{{latex_text(title)}}}\author{{}}\date{{}}"
    body = "\n\n".join([r"\begin{document}\maketitle", *map(written, blocks), r"\end{document}"])
    return _printable(f"% {STAMP}\n{_PREAMBLE}{head}\n{body}\n")


def markdown(title: str, blocks: Sequence[Block], taken: frozenset[str]) -> str:
    def written(block: Block) -> str:
        match block:
            case Heading(text):
                return f"## {markdown_text(text)}"
            case Paragraph(pieces):
                return _inline(pieces, markdown_text, taken)
            case Formulas(equations):
                return "\n\n".join(f"```math\n{aligned(each, taken)}\n```" for each in equations)
            case Tabulated(render):
                return render("markdown")
            case Picture(stem, caption):
                return f"![{markdown_text(caption)}]({stem}.png)\n\n{markdown_text(caption)}"

    return "\n\n".join([f"<!-- {STAMP} -->\n# {markdown_text(title)}", *map(written, blocks)]) + "\n"
