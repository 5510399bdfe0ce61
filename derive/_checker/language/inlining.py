"""Write a corrected formula so that it stands by itself beside the helpers as they were printed."""

from collections.abc import Mapping

from derive._checker.language.helpers import Helper, Helpers, bound_by, helper_for, used_by
from derive._checker.language.source import read
from derive._common.greek import spelled
from derive._model.syntax import MAX_LENGTH, Call, Name, Tree, walk
from derive._model.writing import children, with_children, write


class _Stuck(Exception):
    pass


def self_contained(formula: str, helpers: Helpers, printed: Helpers) -> str:
    """The formula with every changed helper written out, or, where that cannot be, listed after it."""
    tree = read(formula)
    changed = [helper for key, helper in used_by(tree, helpers).items() if helper.text != printed[key].text]
    if not changed:
        return " ".join(formula.split())
    try:
        return write(_Inliner(helpers, changed).inline(tree, {}))
    except _Stuck:
        listed = "; ".join(f"{helper.key} = {write(helper.tree)}" for helper in changed)
        return f"{write(tree)}, where {listed}"


class _Inliner:
    def __init__(self, helpers: Helpers, changed: list[Helper]) -> None:
        self.helpers = helpers
        self.changed = changed
        self.nodes = 0

    def inline(self, tree: Tree, arguments: Mapping[str, Tree]) -> Tree:
        self.nodes += 1
        if self.nodes > MAX_LENGTH // 4:
            raise _Stuck
        if isinstance(tree, Name) and spelled(tree.name) in arguments:
            return arguments[spelled(tree.name)]
        helper = helper_for(tree, self.helpers)
        if isinstance(tree, Call) and not helper:
            arguments = self._entering(tree, arguments)
        parts = [self.inline(child, arguments) for child in children(tree)]
        beneath = [helper, *used_by(helper.tree, self.helpers).values()] if helper else []
        # A plain helper may use the arguments of the function that it stands in.
        is_changed = any(each in self.changed for each in beneath)
        if not helper or not (is_changed or (arguments and isinstance(tree, Name))):
            return with_children(tree, parts)
        if helper in beneath[1:] or spelled(getattr(tree, "name", "")) != helper.name:
            raise _Stuck
        own = arguments if helper.variables is None else dict(zip(helper.variables, parts, strict=True))
        return self.inline(helper.tree, own)

    def _entering(self, call: Call, arguments: Mapping[str, Tree]) -> Mapping[str, Tree]:
        """Rename an index that would capture a name in an argument."""
        inside = (node for each in arguments.values() for node in walk(each))
        taken = {spelled(node.name) for node in inside if isinstance(node, Name)}
        inner = dict(arguments)
        for name in (spelled(each.name) for each in bound_by(call)):
            inner.pop(name, None)
            if name in taken:
                inner[name] = Name(f"{name}_{self.nodes}", 0)
        return inner
