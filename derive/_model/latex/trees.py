"""Short ways to build the tree of a formula."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from derive._model.syntax import Arithmetic, Call, Name, Number, Tree, is_operation, parse, walk
from derive._model.writing import children, with_children, write

_RANGED = ("Sum", "Product", "Integral")


def number(value: int) -> Tree:
    return Number(Fraction(value), str(value), 0)


def call(name: str, *arguments: Tree) -> Tree:
    return Call(name, arguments, 0)


def operation(operator: str, *operands: Tree) -> Tree:
    return Arithmetic(operator, operands, 0)


def product(factors: Sequence[Tree]) -> Tree:
    return operation("*", *factors) if len(factors) > 1 else factors[0]


def quotient(top: Tree, bottom: Tree) -> Tree:
    is_plain = is_operation(top, "*") and not any(is_operation(each, "inverse") for each in children(top))
    return operation("*", *(children(top) if is_plain else (top,)), operation("inverse", bottom))


def ranged(name: str, body: Tree, variable: str, lower: Tree, upper: Tree) -> Tree:
    return call(name, body, operation("tuple", Name(variable, 0), lower, upper))


def rewritten(tree: Tree, rule: Callable[[Tree], Tree | None]) -> Tree:
    """The tree with each outermost part replaced for which the rule gives something."""
    return rule(tree) or with_children(tree, [rewritten(child, rule) for child in children(tree)])


def substituted(tree: Tree, values: Mapping[str, Tree]) -> Tree:
    """The variable of a sum or an integral is neither replaced, nor lets a name in a value be caught."""
    if isinstance(tree, Name):
        return values.get(tree.name, tree)
    parts = children(tree)
    if isinstance(tree, Call) and tree.name in _RANGED and len(parts) == 2 and len(children(parts[1])) == 3:
        variable, lower, upper = children(parts[1])
        name = own = write(variable)
        inner = {key: value for key, value in values.items() if key != name and key in names_in(parts[0])}
        while any(own in names_in(value) for value in inner.values()):
            own += "_"
        body = substituted(parts[0], inner | {name: Name(own, 0)})
        return ranged(tree.name, body, own, substituted(lower, values), substituted(upper, values))
    return with_children(tree, [substituted(child, values) for child in parts])


def filled(template: str, **values: Tree) -> Tree:
    return substituted(parse(template), values)


def names_in(tree: Tree) -> list[str]:
    return list(dict.fromkeys(part.name for part in walk(tree) if isinstance(part, Name)))
