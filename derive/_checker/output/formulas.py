"""The mathematics of one claim for a Markdown page: its displays, conditions and edits."""

from collections.abc import Iterable, Iterator

from derive._checker.claims import Claim
from derive._checker.language.helpers import Helper, open_names, used_by
from derive._checker.language.source import read
from derive._checker.output.differences import ChangedPart, differences
from derive._checker.output.latex import latex, latex_lines
from derive._checker.output.layout import ROW_WIDTH, bracketed, continued, width
from derive._checker.output.phrases import shape_in_words
from derive._checker.output.samples import Indexer
from derive._checker.output.symbols import name_in_latex
from derive._model.syntax import FormulaError, Relation, Tree, is_operation


def inline(tex: str) -> str:
    return f"$`{' '.join(tex.split())}`$"


def is_equation(claim: Claim) -> bool:
    return claim.kind == "formula" and isinstance(read(claim.formula), Relation)


def definitions(claim: Claim) -> dict[str, Helper]:
    """The helpers of both sides and of the conditions, without the values under `at`."""
    helpers: dict[str, Helper] = {}
    for text in filter(None, [claim.quantity, *claim.given]):
        helpers |= used_by(read(text), claim.quantity_helpers)
    helpers |= claim.used_helpers()
    return {key: helper for key, helper in helpers.items() if key not in claim.at}


class Typesetter:
    """Sets a claim, and the same claim as corrected, in one notation."""

    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        self.indexed = Indexer(claim)
        self.keys = claim.helpers.keys()

    def inline(self, text: str) -> str:
        return inline(self._set(self.indexed(text)))

    def conditions(self, given: Iterable[str]) -> str:
        return " and ".join(map(self.inline, given))

    def assertion(self, claim: Claim) -> str:
        try:
            tree = None if claim.kind == "shape" else self.indexed(claim.formula)
        except FormulaError:
            # A derived formula may be too long, or hold what a claim cannot.
            return f"```text\n{claim.formula}\n```"
        if tree is not None and claim.kind == "statement":
            return _display([("", latex_lines(tree, self.keys))])
        quantity = self._set(self.indexed(claim.quantity))
        if tree is None:
            variable = rf"\text{{ in }} {name_in_latex(claim.over)}" if claim.over else ""
            return _display([("", [rf"{quantity} \text{{ is {shape_in_words(claim.formula)}}}{variable}"])])
        first, *rest = latex_lines(tree, self.keys)
        if is_equation(claim):
            return _display([("", [rf"{self._unknown(tree)}{quantity} \text{{ solves}}", first, *rest])])
        if width(quantity) > ROW_WIDTH / 3 and width(quantity) + width(first) > ROW_WIDTH:
            return _display([("", [quantity, f"= {first}", *rest])])
        return _display([(quantity, [f"= {first}", *rest])])

    def defined(self, helpers: dict[str, Helper]) -> str:
        equations = []
        for key, helper in helpers.items():
            first, *rest = latex_lines(self.indexed(helper.text, key), self.keys)
            equations.append((self._set(read(helper.key)), [f"= {first}", *rest]))
        return _display(equations)

    def changed(self, corrected: Claim) -> dict[str, Helper]:
        """The helpers that the correction alters or brings in."""
        printed = definitions(self.claim)
        texts = {key: helper.text for key, helper in printed.items()}
        return {key: each for key, each in definitions(corrected).items() if each.text != texts.get(key)}

    def edits(self, corrected: Claim) -> Iterator[str]:
        """As "for ... read ...". A formula that changes as a whole has none: its display says it all."""
        claim = self.claim
        if corrected.given != claim.given:
            before, after = self.conditions(claim.given), self.conditions(corrected.given)
            if before and after:
                yield f"for the condition {before} read {after}"
            else:
                yield f"add the condition {after}" if after else f"drop the condition {before}"
        if claim.kind == "shape" and corrected.formula != claim.formula:
            yield f"for *{shape_in_words(claim.formula)}* read *{shape_in_words(corrected.formula)}*"
        elif claim.kind != "shape":
            yield from self._edits_in("", claim.formula, corrected.formula)
        printed = definitions(claim)
        for key, helper in self.changed(corrected).items():
            if key in printed:
                place = f"in {inline(self._set(read(helper.key)))}, "
                yield from (place + edit for edit in self._edits_in(key, printed[key].text, helper.text))

    def _edits_in(self, key: str, old: str, new: str) -> list[str]:
        try:
            before, after = self.indexed(old, key), self.indexed(new, key)
        except FormulaError:
            return []
        found = differences(before, after)
        is_whole = any(self._set(each.old) == self._set(before) for each in found)
        edits = [self._edit(each) for each in found]
        return [] if is_whole or any(r"\begin{aligned}" in edit for edit in edits) else edits

    def _edit(self, difference: ChangedPart) -> str:
        def shown(part: Tree) -> str:
            text = self._set(part)
            if difference.within == "*" and is_operation(part, "+"):
                return inline(bracketed(text))
            return inline("+" + text if difference.within == "+" and not text.startswith("-") else text)

        if difference.new is None:
            return f"leave out the {'factor' if difference.within == '*' else 'term'} {shown(difference.old)}"
        return f"for {shown(difference.old)} read {shown(difference.new)}"

    def _unknown(self, equation: Tree) -> str:
        known = self.indexed.known | set(open_names(read(self.claim.quantity), self.claim.quantity_helpers))
        names = [name for name in open_names(equation, self.claim.helpers) if name not in known]
        return f"{name_in_latex(names[0])} = " if len(names) == 1 else ""

    def _set(self, tree: Tree) -> str:
        return latex(tree, self.keys)


def _display(equations: list[tuple[str, list[str]]]) -> str:
    return f"```math\n{displayed(equations)}\n```"


def displayed(equations: list[tuple[str, list[str]]]) -> str:
    """Each equation is its left side and the rows that follow it."""
    if len(equations) == 1 and len(equations[0][1]) == 1:
        body = f"{equations[0][0]} {equations[0][1][0]}".strip()
    else:
        aligned = " \\\\\n".join(f"{left} &{continued(lines)}".strip() for left, lines in equations)
        body = f"\\begin{{aligned}}\n{aligned}\n\\end{{aligned}}"
    return body
