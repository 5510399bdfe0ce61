"""Print nodes as Python statements."""

import re
from collections.abc import Sequence

from derive._compiler.backends.numpy.operations import CODE
from derive._compiler.backends.printer import WIDTH, GraphPrinter
from derive._compiler.graph.nodes import Node, Routine


class Printer(GraphPrinter):
    def _call(self, node: Node, codes: list[str]) -> str:
        if isinstance(routine := node.detail, Routine):
            count = len(routine.active)
            terms = f"_{routine.name}_derivatives" if count else "None"
            codes = [f"_{routine.name}", terms, str(1 + count * (count + 3) // 2), *codes]
        return CODE[node.op].format(*codes, all=", ".join(codes))


def wrapped(statement: str, indent: int) -> list[str]:
    """An assignment, a return or a def on as many lines as it needs."""
    margin = " " * indent
    if indent + len(statement) <= WIDTH:
        return [margin + statement]
    if statement.startswith("def "):
        head, _, body = statement.removesuffix("):").partition("(")
        opening, closing = f"{head}(", "):"
    else:
        head, mark, body = statement.partition("return " if statement.startswith("return ") else " = ")
        opening, closing = f"{head}{mark}(", ")"
    lines = [""]
    for piece in _pieces(body):
        if indent + 4 + len(lines[-1]) + len(piece) > WIDTH and lines[-1]:
            lines.append("")
        lines[-1] = (lines[-1] + piece).lstrip()
    return [margin + opening, *(f"{margin}    {line}" for line in lines), margin + closing]


def _pieces(code: str) -> list[str]:
    """Cut before each sign and after each comma outside brackets; if that is not enough, at any space."""
    pieces, depth = [""], 0
    for place, letter in enumerate(code):
        depth += (letter == "(") - (letter == ")")
        is_gap = depth == 0 and letter == " "
        if is_gap and (code[place - 1] == "," or code[place + 1 : place + 3] in ("+ ", "- ")):
            pieces.append("")
        pieces[-1] += letter
    split = (re.split("(?= )", piece) if len(piece) > WIDTH - 20 else [piece] for piece in pieces)
    return [part for parts in split for part in parts]


def tuple_of(codes: Sequence[str]) -> str:
    return ", ".join(codes) + ("," if len(codes) == 1 else "") if codes else "()"
