"""Fit LaTeX to the width of a page: measure it, break it into rows, and size its brackets."""

import re

# In symbols of ordinary size. A row of this width fits a page of text, with room for the left side.
ROW_WIDTH = 54
# In characters of source: the longest row, and the longest fraction that has both its parts on one line.
_LONGEST_ROW, _LONG_FRACTION = 200, 120

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|\S")
_UNSEEN = {
    *("&", r"\,", r"\left", r"\right", r"\middle", r"\mathrm", r"\text", r"\displaystyle"),
    *(r"\hat", r"\bar", r"\tilde", r"\boxed"),
}
_WIDTHS = {
    **dict.fromkeys(("+", "-", "=", r"\times", r"\le", r"\ge", r"\lt", r"\gt", r"\quad", r"\cdots"), 2.0),
    **dict.fromkeys((r"\sum", r"\prod", r"\int", r"\log", r"\exp", r"\lim"), 2.5),
    **dict.fromkeys("()[],", 0.7),
}
_SCRIPT_SIZE = 0.6
_TALL = re.compile(r"\\(boxed|frac|binom|sum|prod|int|begin|left|lim)|\^\{[^{}]*\^")


def width(text: str) -> float:
    """An estimate. Of parts that stand above each other, the widest counts."""
    # For each open group: its widest finished row, its present row, and its size.
    groups = [[0.0, 0.0, 1.0]]
    tokens = _TOKEN.findall(text)
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        group = groups[-1]
        if token == r"\\" or (token, after) == ("}", "{"):
            group[:2] = max(group[:2]), 0.0
        elif (token == "{" and before != "}") or token.startswith(r"\begin"):
            groups.append([0.0, 0.0, _SCRIPT_SIZE if before in ("^", "_") else 1.0])
        elif token == "}" or token.startswith(r"\end"):
            groups.pop()
            groups[-1][1] += max(group[:2]) * group[2]
        elif token not in _UNSEEN and token not in "{^_":
            group[1] += _WIDTHS.get(token, 1.0)
    return max(groups[0][:2])


def rows(pieces: list[str]) -> list[str]:
    """The pieces in order, in as few rows as fit."""
    lines, used = [""], 0.0
    for piece in pieces:
        needed, source = width(piece), lines[-1].rpartition("\n")[2] + piece.partition("\n")[0]
        # A short lead, such as a factor before a long bracket, is not left on a row by itself.
        if used > ROW_WIDTH / 6 and (used + needed > ROW_WIDTH or len(source) > _LONGEST_ROW):
            lines, used = [*lines, ""], 0.0
        lines[-1] += piece
        used += needed
    return lines


def continued(lines: list[str]) -> str:
    """Rows within an `aligned`, each after the first indented."""
    return " \\\\\n&\\quad {}".join(lines)


def stacked(lines: list[str]) -> str:
    """Rows as one block, which can stand wherever a symbol can."""
    return f"\\begin{{aligned}}\n&{continued(lines)}\n\\end{{aligned}}" if lines[1:] else lines[0]


def bracketed(text: str, pair: str = "()") -> str:
    return rf"\left{pair[0]}{text}\right{pair[1]}" if _TALL.search(text) else f"{pair[0]}{text}{pair[1]}"


def fraction(top: str, bottom: str) -> str:
    gap = "\n" if len(top) + len(bottom) > _LONG_FRACTION else ""
    return rf"\frac{{{top}}}{gap}{{{bottom}}}"
