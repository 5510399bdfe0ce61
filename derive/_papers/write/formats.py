"""Lay out a report's blocks as LaTeX or as Markdown."""

from collections.abc import Callable, Sequence

import sympy as sp

from derive._common.pdflatex import PREAMBLE, compilable
from derive._common.tables.formats import latex_text, markdown_text
from derive._mathematics.formulas import display
from derive._papers.write.blocks import Block, Heading, MathBlock, Paragraph, Picture, Tabulated
from derive._papers.write.typesetting import aligned

STAMP = "Written by derive report."

_FIGURE = r"""\begin{figure}[H]\centering
\includegraphics[width=\linewidth,height=0.7\textheight,keepaspectratio]{%s.pdf}
\caption{%s}
\end{figure}"""


def _inline(pieces: Sequence[str | sp.Basic], escape: Callable[[str], str], taken: frozenset[str]) -> str:
    written = ""
    for piece in pieces:
        text = escape(piece) if isinstance(piece, str) else f"${display.latex(piece, taken)}$"
        written += text if not written or text[:1] in ",.;:)" else f" {text}"
    return written


def _is_introduced(block: Block | None) -> bool:
    """Whether it must stay on the page of the sentence before it."""
    return isinstance(block, MathBlock | Tabulated | Picture)


def latex(title: str, blocks: Sequence[Block], taken: frozenset[str]) -> str:
    """Tables and figures do not float, since a report has too little text to keep them in their sections."""

    def written(block: Block) -> str:
        match block:
            case Heading(text):
                return rf"\section{{{latex_text(text)}}}"
            case Paragraph(pieces):
                return _inline(pieces, latex_text, taken)
            case MathBlock(equations):
                shown = (rf"$\displaystyle {aligned(each, taken)}$" for each in equations)
                return "\n\n".join(rf"\quad\begin{{fitted}}{each}\end{{fitted}}" for each in shown)
            case Tabulated(render):
                return render("latex").replace(r"\begin{table}[htbp]", r"\begin{table}[H]")
            case Picture(stem, caption):
                return _FIGURE % (stem, latex_text(caption))

    head = rf"\title{{{latex_text(title)}}}\author{{}}\date{{}}"
    pieces = [
        written(block) + r"\par\nobreak" * (isinstance(block, Paragraph) and _is_introduced(following))
        for block, following in zip(blocks, [*blocks[1:], None], strict=True)
    ]
    body = "\n\n".join([r"\begin{document}\maketitle", *pieces, r"\end{document}"])
    return compilable(f"% {STAMP}\n{PREAMBLE}{head}\n{body}\n")


def markdown(title: str, blocks: Sequence[Block], taken: frozenset[str]) -> str:
    def written(block: Block) -> str:
        match block:
            case Heading(text):
                return f"## {markdown_text(text)}"
            case Paragraph(pieces):
                return _inline(pieces, markdown_text, taken)
            case MathBlock(equations):
                return "\n\n".join(f"```math\n{aligned(each, taken)}\n```" for each in equations)
            case Tabulated(render):
                return render("markdown")
            case Picture(stem, caption):
                return f"![{markdown_text(caption)}]({stem}.png)\n\n{markdown_text(caption)}"

    return "\n\n".join([f"<!-- {STAMP} -->\n# {markdown_text(title)}", *map(written, blocks)]) + "\n"
