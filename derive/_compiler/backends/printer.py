"""Print nodes as statements, in what Python, C and R have in common. No algebra happens here."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, count
from typing import NamedTuple

from derive._compiler.graph.nodes import Node, in_order
from derive._compiler.unsupported import Unsupported

WIDTH = 110
# A node that is used once is written in place, unless that takes more characters than this.
_INLINE_WIDTH = 44
_LATER_WIDTH = 70

_BREAK = re.compile(r"(,| [-+*/?:=]| <-| &&?| \|\|?) ")

COMPARISON, _SUM, _PRODUCT, ATOM = range(4)


class _Text(NamedTuple):
    """A node's code. `reads` lists its array variables, so that each can be reused after its last reading."""

    code: str
    binding: int = ATOM
    reads: tuple[Node, ...] = ()
    divisor: str = ""

    def at_least(self, binding: int) -> str:
        return self.code if self.binding >= binding else f"({self.code})"


class GraphPrinter:
    """Statements for some outputs: `once` for what depends on parameters alone, `per_row` for the rest.

    `names` has the name in code of each input, and of each output that must get a variable. Given `later`
    outputs, which have inputs of their own, `once` is shared by two inner functions and all of its work is
    done outside them.
    """

    # How tightly the operations bind that are not printed as calls.
    bindings: Mapping[str, int] = {"less": COMPARISON, "minus": _SUM, "reciprocal": _PRODUCT}
    # Reusing a name frees its array, which keeps the working set in cache.
    reuses_names = True
    # Whether `per_row` will stand in a loop, out of which all work on parameters alone must be kept.
    is_looped = False

    def __init__(
        self, outputs: Sequence[Node], names: Mapping[Node, str], later: Sequence[Node] = ()
    ) -> None:
        self.once: list[str] = []
        self.per_row: list[str] = []
        self.later: list[str] = []
        self._texts: dict[Node, _Text] = {}
        self._fresh = {False: fresh_names("c", names.values()), True: fresh_names("t", names.values())}
        self._free: list[str] = []
        self._labels = names
        nodes, first = in_order([*outputs, *later]), set(in_order(outputs))
        uses = Counter([*outputs, *later, *(arg for node in nodes for arg in node.args)])
        shared = (node for node in nodes if uses[node] > 1 and not node.varies)
        uses.update(_unsigned(node) for node in shared if _unsigned(node) is not node)
        self._unread = uses.copy()
        by_row = (node for node in first if node.varies and (later or self.is_looped))
        hoisted = {_unsigned(arg) for node in by_row for arg in node.args if not arg.varies}
        for node in nodes:
            text = self._text(node)
            is_long = len(text.code) > (_INLINE_WIDTH if node in first or not node.varies else _LATER_WIDTH)
            is_shared = uses[node] > 1 and (node.varies or _unsigned(node) is node)
            is_kept = is_shared or is_long or node in hoisted or node in self._labels
            if self._needs_statement(node) or (node.args and is_kept):
                block = self.once if not node.varies else self.per_row if node in first else self.later
                text = self._assigned(node, text, block)
            self._texts[node] = text

    def code(self, node: Node) -> str:
        return self._texts[node].code

    def _call(self, node: Node, codes: list[str]) -> str:
        """The code of one of the OPERATIONS, from that of its arguments."""
        raise NotImplementedError

    def _literal(self, number: Fraction) -> str:
        return literal(number)

    def _item(self, results: str, position: int) -> str:
        return f"{results}[{position}]"

    def _needs_statement(self, node: Node) -> bool:
        return False

    def _statement(self, node: Node, name: str, code: str) -> str:
        return f"{name} = {code}"

    def _assigned(self, node: Node, text: _Text, block: list[str]) -> _Text:
        for read in text.reads:
            self._unread[read] -= 1
            if self.reuses_names and not self._unread[read]:
                self._free.append(self.code(read))
        if node in self._labels:
            block.append(self._statement(node, self._labels[node], text.code))
            return _Text(self._labels[node])
        name = self._free.pop() if node.varies and self._free else next(self._fresh[node.varies])
        block.append(self._statement(node, name, text.code))
        return _Text(name, reads=(node,) if node.varies else ())

    def _text(self, node: Node) -> _Text:
        args = [self._texts[arg] for arg in node.args]
        reads = tuple(read for arg in args for read in arg.reads)
        match node.op:
            case "input":
                return _Text(self._labels[node])
            case "number":
                return _Text(self._literal(node.detail), ATOM if node.detail >= 0 else _PRODUCT)
            case "item":
                return _Text(self._item(args[0].code, node.detail), ATOM, reads)
            case "times":
                factor = "-" if node.detail == -1 else f"{self._literal(node.detail)} * "
                return _Text(factor + _right_factor(args[0], node.args[0].varies), _PRODUCT, reads)
            case "product":
                return _Text(_product(*args), _PRODUCT, reads)
            case "sum":
                return _Text(_sum(args), _SUM, reads)
        binding = self.bindings.get(node.op, ATOM)
        codes = [arg.code if binding == ATOM else arg.at_least(binding + 1) for arg in args]
        return _Text(self._call(node, codes), binding, reads, codes[0] if node.op == "reciprocal" else "")


def _unsigned(node: Node) -> Node:
    return node.args[0] if node.op == "times" and node.detail == -1 else node


def _right_factor(text: _Text, varies: bool) -> str:
    # The order of an array's factors was chosen to stay in range.
    return text.at_least(ATOM if varies or text.divisor else _PRODUCT)


def _product(left: _Text, right: _Text) -> str:
    for factor, divisor in ((left, right), (right, left)):
        if divisor.divisor:
            return f"{factor.at_least(_PRODUCT)} / {divisor.divisor}"
    return f"{left.at_least(_PRODUCT)} * {right.at_least(ATOM)}"


def _sum(terms: list[_Text]) -> str:
    codes = [term.at_least(_PRODUCT) for term in terms]
    first = next((code for code in codes if not code.startswith("-")), codes[0])
    rest = codes[: codes.index(first)] + codes[codes.index(first) + 1 :]
    return first + "".join(f" - {code[1:]}" if code.startswith("-") else f" + {code}" for code in rest)


def fresh_names(letter: str, taken: Collection[str]) -> Iterator[str]:
    return (name for number in count() if (name := f"{letter}{number}") not in taken)


def literal(number: Fraction) -> str:
    if number.denominator == 1 and abs(number) < 10**9:
        return str(number.numerator)
    try:
        return repr(float(number))
    except OverflowError:
        raise Unsupported("a number in it is too large for float64") from None


def calls(prefix: str, *names: str, **renamed: str) -> dict[str, str]:
    """The text of operations that are plain calls, in which {all} stands for the arguments."""
    pairs = {name: name for name in names} | renamed
    return {name: f"{prefix}{function}({{all}})" for name, function in pairs.items()}


def broken(line: str, width: int = WIDTH) -> list[str]:
    """A line of C or R, broken after commas and operators, as far outside brackets as will do."""
    margin, lines = " " * (len(line) - len(line.lstrip()) + 4), []
    while len(line) > width and not line.lstrip().startswith("#"):
        depths = list(accumulate((letter in "({") - (letter in ")}") for letter in line))
        gaps = [match.end() for match in _BREAK.finditer(line, len(margin) + 8, width + 1)]
        if not gaps:
            break
        cut = min(gaps, key=lambda end: (end < width // 2, depths[end - 1], line[end - 2] in "*/", -end))
        lines.append(line[: cut - 1])
        line = margin + line[cut:]
    return [*lines, line]
