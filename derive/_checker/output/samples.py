"""Write a total over the sample as papers do: a sum over i, of an expression in x_i."""

from collections.abc import Iterable, Mapping

from derive._checker.claims import Claim
from derive._checker.language.helpers import TOTALS, form_of, helper_for, open_names, used_by
from derive._checker.language.source import read
from derive._common.greek import spelled
from derive._model.syntax import Arithmetic, Call, Name, Tree, walk
from derive._model.writing import children, with_children

_INDICES = "ijklm"


class Indexer:
    """Rewrites the formulas of one claim."""

    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        sides = [read(text) for text in (claim.quantity, claim.formula) if text and claim.kind != "shape"]
        used = [helper for side in sides for helper in used_by(side, claim.helpers).values()]
        trees = [*sides, *(helper.tree for helper in used)]
        names = {spelled(node.name) for tree in trees for node in walk(tree) if isinstance(node, Name)}
        self.indices = [index for index in _INDICES if index not in names] or ["iota"]
        self.upper = "upper" if names & {"u", f"u_{self.indices[0]}"} else "u"
        self.known = {
            *(spelled(each.name) for each in (claim.model.arguments if claim.model else ())),
            *(spelled(key) for table in ("each", "ranges", "at") for key in claim.table.table(table).values),
            *("n", "upper", "pi", "inf", "oo", *(f"n_{kind}" for kind in TOTALS.values())),
        }
        # A plain helper stands for its text, so within a total it speaks of the observation too.
        self.within: dict[str, Mapping[str, str]] = {}
        for total in self._totals(trees):
            for key in self._plain_helpers(total.arguments[0]):
                self.within[key] = self._renaming(total, self.indices[0])

    def __call__(self, text: str, helper_key: str = "") -> Tree:
        return self._rewritten(read(text), self.within.get(helper_key, {}), 0)

    def _totals(self, trees: Iterable[Tree]) -> list[Call]:
        return [node for tree in trees for node in walk(tree) if isinstance(node, Call) and self._kind(node)]

    def _kind(self, call: Call) -> str:
        return "" if helper_for(call, self.claim.helpers) else TOTALS.get(form_of(call), "")

    def _plain_helpers(self, tree: Tree) -> list[str]:
        return [key for key, helper in used_by(tree, self.claim.helpers).items() if helper.variables is None]

    def _renaming(self, total: Call, index: str) -> dict[str, str]:
        body, *named = total.arguments
        spare = [name for name in open_names(body, self.claim.helpers) if name not in self.known]
        variable = spare[0] if len(spare) == 1 else "x"
        if named and isinstance(named[0], Name):
            variable = spelled(named[0].name)
        renaming = {variable: variable if variable.endswith(f"_{index}") else f"{variable}_{index}"}
        return renaming | ({"upper": f"{self.upper}_{index}"} if self._kind(total) == "interval" else {})

    def _rewritten(self, tree: Tree, renaming: Mapping[str, str], depth: int) -> Tree:
        if isinstance(tree, Name):
            return Name(renaming.get(spelled(tree.name), tree.name), tree.offset)
        if not (isinstance(tree, Call) and self._kind(tree)):
            return with_children(tree, [self._rewritten(part, renaming, depth) for part in children(tree)])
        index = self.indices[depth % len(self.indices)]
        body = self._rewritten(tree.arguments[0], {**renaming, **self._renaming(tree, index)}, depth + 1)
        size = f"n_{self._kind(tree)}" if self.claim.censored else "n"
        limits = (Name(index, 0), read("1"), Name(size, 0))
        return Call("Sum", (body, Arithmetic("tuple", limits, 0)), tree.offset)
