"""The blocks of a report. They hold plain text and SymPy expressions; each format does its own escaping."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp

from derive._spec.parts import Interval
from derive._symbolic import display
from derive._symbolic.formulas import Equation

# About how many characters of a formula's text fill a line of print.
_LINE = 105


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    pieces: Sequence[str | sp.Basic]


class Formulas(NamedTuple):
    equations: Sequence[Equation]


class Tabulated(NamedTuple):
    """`render` takes "latex" or "markdown"."""

    render: Callable[[str], str]


class Picture(NamedTuple):
    """The files are STEM.pdf and STEM.png."""

    stem: str
    caption: str


Block = Heading | Paragraph | Formulas | Tabulated | Picture


def paragraph(*pieces: str | sp.Basic) -> Paragraph:
    return Paragraph(pieces)


def interval(given: Interval) -> str | sp.Basic:
    return str(given) if given.whole else sp.Interval(*given.ends, not given.has_lower, not given.has_upper)


def aligned(equation: Equation, taken: frozenset[str]) -> str:
    """The LaTeX of an equation, with a long sum broken between its terms."""
    lines, used = [""], 0
    for term in equation.value.as_ordered_terms():
        width = max(len(display.text(side, taken)) for side in sp.fraction(term))
        if used and used + width > _LINE:
            lines, used = [*lines, ""], 0
        is_negative = term.could_extract_minus_sign() and not (-term).is_Add
        sign = "-" if is_negative else "+" if any(lines) else ""
        lines[-1] += f" {sign} {display.latex(-term if is_negative else term, taken)}"
        used += width + 3
    right = " \\\\\n  &\\quad".join(lines)
    return f"\\begin{{aligned}}\n{display.latex(equation.name, taken)} &={right}\n\\end{{aligned}}"
