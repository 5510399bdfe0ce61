"""Take a parsed formula apart, and write it back in the plain notation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from derive._model.syntax import Arithmetic, Call, Name, Number, Relation, Tree, is_operation

# A letter, so that the parser takes it as part of a name.
PRIME = "\u02b9"


def children(tree: Tree) -> tuple[Tree, ...]:
    if isinstance(tree, Number | Name):
        return ()
    return tree.arguments if isinstance(tree, Call) else tree.operands


def with_children(tree: Tree, parts: Sequence[Tree]) -> Tree:
    if isinstance(tree, Number | Name):
        return tree
    if isinstance(tree, Call):
        return replace(tree, arguments=tuple(parts))
    return replace(tree, operands=tuple(parts))


_BINDING = {"+": 1, "*": 2, "inverse": 2, "neg": 3, "^": 4, "!": 5}
TIGHTEST = 6


def binding(tree: Tree) -> int:
    if isinstance(tree, Relation):
        return 0
    return _BINDING.get(tree.operator, TIGHTEST) if isinstance(tree, Arithmetic) else TIGHTEST


def write(tree: Tree, least: int = 0) -> str:
    """Text that reads back as the same formula, in brackets if it binds less tightly than `least`."""
    text = "".join(_pieces(tree))
    return f"({text})" if binding(tree) < least else text


def _pieces(tree: Tree) -> Iterator[str]:
    parts = children(tree)
    if isinstance(tree, Number):
        yield tree.text
    elif isinstance(tree, Name):
        yield tree.name.replace(PRIME, "'")
    elif isinstance(tree, Call):
        yield f"{tree.name.replace(PRIME, chr(39))}({', '.join(map(write, parts))})"
    elif isinstance(tree, Relation):
        yield write(parts[0])
        for operator, part in zip(tree.operators, parts[1:], strict=True):
            yield f" {'=' if operator == '==' else operator} {write(part)}"
    elif tree.operator == "+":
        yield write(parts[0], 2)
        for part in parts[1:]:
            yield f" - {write(children(part)[0], 2)}" if is_operation(part, "neg") else f" + {write(part, 2)}"
    elif tree.operator == "*":
        yield write(parts[0], 2)
        for part in parts[1:]:
            yield f"/{write(children(part)[0], 4)}" if is_operation(part, "inverse") else f"*{write(part, 4)}"
    elif tree.operator == "^":
        yield f"{write(parts[0], TIGHTEST)}^{write(parts[1], TIGHTEST)}"
    elif tree.operator == "tuple":
        yield f"({', '.join(map(write, parts))})" if parts else "[]"
    else:
        form, least = {"neg": ("-{}", 2), "inverse": ("1/{}", 4), "!": ("{}!", TIGHTEST)}[tree.operator]
        yield form.format(write(parts[0], least))
