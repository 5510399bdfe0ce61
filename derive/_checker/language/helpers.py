"""The definitions under `where`, and which names a formula leaves open."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from derive._checker.language.source import read
from derive._common.greek import spelled
from derive._model.document import TomlTable
from derive._model.syntax import Call, FormulaError, Name, Number, Relation, Tree, is_operation, items, walk
from derive._model.writing import PRIME, children

MAX_PARTS = 30_000
MAX_DEPTH = 40

# Calls whose later arguments are (variable, from, to), and those that name a variable at a fixed place.
RANGED = frozenset({"Sum", "Product", "Integral", "Root"})
_VARIABLE_AT = {"Limit": 1, "Subs": 1, "bell": 3}
TOTALS = {"total": "exact", "total_right": "right", "total_left": "left", "total_interval": "interval"}
EXPECTATIONS = frozenset({"E", "expectation"})
EXTREMES = {"maximum_limit": "sf", "minimum_limit": "cdf"}

_ALIASES = {
    "sum": "Sum",
    "summation": "Sum",
    "product": "Product",
    "integrate": "Integral",
    "limit": "Limit",
    "diff": "Derivative",
}


@dataclass(frozen=True)
class Helper:
    """A definition under `where`. `variables` is None for a plain name, which stands for its text."""

    name: str
    variables: tuple[str, ...] | None
    text: str
    table: TomlTable
    key: str

    @property
    def tree(self) -> Tree:
        return read(self.text)


# A function's key ends in "(", so that G and G(x) can both be defined.
Helpers = Mapping[str, Helper]


def read_helpers(table: TomlTable) -> dict[str, Helper]:
    helpers = {}
    first_values: list[tuple[str, Call]] = []
    for key in table.values:
        try:
            head = read(key)
        except FormulaError:
            head = None
        if isinstance(head, Call) and any(isinstance(each, Number) for each in head.arguments):
            first_values.append((key, head))
            continue
        if not isinstance(head, Name | Call) or not all(isinstance(each, Name) for each in children(head)):
            raise table.error('a helper is a name, or a name with its variables, such as "K(c)".', key)
        variables = tuple(spelled(each.name) for each in children(head) if isinstance(each, Name))
        if len(set(variables)) < len(variables) or key_of(head) in helpers:
            raise table.error("a name is used twice here.", key)
        with table.formula(key) as text:
            read(text)
        taken = variables if isinstance(head, Call) else None
        helpers[key_of(head)] = Helper(spelled(head.name), taken, text, table, key)
    for key, call in reversed(first_values):
        helpers[key_of(call)] = _with_first_value(helpers.get(key_of(call)), table, key, call)
    return helpers


def _with_first_value(helper: Helper | None, table: TomlTable, key: str, head: Call) -> Helper:
    """A recurrence as papers give it: "d(0)" beside "d(k)" becomes the first case of d."""
    places = list(zip(helper.variables or (), head.arguments, strict=False)) if helper else []
    if not helper or len(helper.variables or ()) != len(head.arguments):
        raise table.error(
            'a helper is a name, or a name with its variables, such as "K(c)". A first value such as "K(0)" '
            "needs that beside it.",
            key,
        )
    if not all(
        isinstance(each, Number) or (isinstance(each, Name) and spelled(each.name) == name)
        for name, each in places
    ):
        raise table.error(f"each argument must be a number, or the same name as in {helper.key}.", key)
    with table.formula(key) as text:
        read(text)
    tests = [f"{name} = {each.text}" for name, each in places if isinstance(each, Number)]
    test = tests[0] if len(tests) == 1 else f"And({', '.join(tests)})"
    general = f"({helper.text}, True))"
    if helper.text.startswith("Piecewise(") and isinstance(helper.tree, Call):
        general = helper.text.removeprefix("Piecewise(")
    return replace(helper, text=f"Piecewise(({text}, {test}), {general}")


def key_of(tree: Name | Call) -> str:
    return spelled(tree.name) + ("(" if isinstance(tree, Call) else "")


def form_of(call: Call) -> str:
    return _ALIASES.get(call.name, spelled(call.name))


def helper_for(tree: Tree, helpers: Helpers) -> Helper | None:
    """The helper that a name or a call refers to, perhaps as its derivative."""
    if not isinstance(tree, Name | Call):
        return None
    unprimed = key_of(tree).replace(PRIME, "") if isinstance(tree, Call) else ""
    return helpers.get(key_of(tree)) or helpers.get(unprimed)


def used_by(tree: Tree, helpers: Helpers) -> dict[str, Helper]:
    """The helpers that a formula builds on, directly or not, in the order of their first use."""
    found: dict[str, Helper] = {}
    pending = [tree]
    while pending:
        for node in walk(pending.pop(0)):
            helper = helper_for(node, helpers)
            if helper and (key := helper.name + ("" if helper.variables is None else "(")) not in found:
                found[key] = helper
                pending.append(helper.tree)
    return found


def refuse_huge(tree: Tree, helpers: Helpers) -> None:
    """A few helpers that each use the next twice make a formula that nothing could work through."""
    sizes: dict[str, int] = {}

    def size(each: Tree, depth: int) -> int:
        if depth > MAX_DEPTH:
            raise FormulaError(f"helpers may build on each other {MAX_DEPTH} deep at most.")
        total = 0
        for node in walk(each):
            helper = helper_for(node, helpers)
            if helper and helper.key not in sizes:
                sizes[helper.key] = 0
                sizes[helper.key] = size(helper.tree, depth + 1)
            total += 1 + (sizes[helper.key] if helper else 0)
        return total

    if size(tree, 0) > MAX_PARTS:
        raise FormulaError(f"with its helpers written out, the formula has more than {MAX_PARTS:,} parts.")


def calls_in(tree: Tree, helpers: Helpers) -> set[str]:
    """The functions other than helpers that a formula calls, directly or not."""
    trees = [tree, *(helper.tree for helper in used_by(tree, helpers).values())]
    calls = [node for each in trees for node in walk(each) if isinstance(node, Call)]
    return {form_of(call).rstrip(PRIME) for call in calls if not helper_for(call, helpers)}


def bound_by(call: Call) -> list[Name]:
    """The variables that a call names as its own."""
    form, arguments = form_of(call), call.arguments
    if form in RANGED:
        heads = [children(each)[0] for each in arguments[1:] if is_operation(each, "tuple")]
    elif form in TOTALS or form in EXPECTATIONS:
        heads = list(arguments[1:])
    else:
        place = _VARIABLE_AT.get(form, len(arguments))
        heads = [head for each in arguments[place : place + 1] for head in items(each)[:1]]
    return [head for head in heads if isinstance(head, Name)]


def open_names(tree: Tree, helpers: Helpers) -> list[str]:
    """The names in a formula and its helpers that no sum, integral or helper gives a meaning."""
    inside: dict[str, list[str]] = {}

    def visit(node: Tree) -> Iterator[str]:
        helper = helper_for(node, helpers)
        if helper:
            key = helper.key
            if key not in inside:
                inside[key] = []
                used = dict.fromkeys(visit(helper.tree))
                inside[key] = [name for name in used if name not in (helper.variables or ())]
            yield from inside[key]
        elif isinstance(node, Name):
            yield spelled(node.name)
        parts, own = children(node), set()
        if isinstance(node, Call) and not helper:
            own = {spelled(name.name) for name in bound_by(node)}
            if not own and form_of(node) in {*TOTALS, *EXPECTATIONS}:
                own = {"x", "X"}
            elif form_of(node) in EXTREMES:
                own = {"n"}
            elif form_of(node) == "under":
                parts = tuple(each.operands[-1] if isinstance(each, Relation) else each for each in parts[1:])
        yield from (name for child in parts for name in visit(child) if name not in own)

    return list(dict.fromkeys(visit(tree)))
