"""The smallest parts in which a corrected formula differs from the printed one, each whole in itself."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

from derive._checker.language.helpers import RANGED, form_of
from derive._checker.output.symbols import ELLIPSIS, MARKED
from derive._model.syntax import Arithmetic, Call, Name, Relation, Tree, is_operation, walk
from derive._model.writing import children, with_children, write

# In characters as typed: a part this short is not taken apart, and an unchanged one this long is cut short.
_SHORT, _LONG = 10, 28
_DOTS = Name(ELLIPSIS, 0)


@dataclass(frozen=True)
class ChangedPart:
    """A part of a formula that a correction changes.

    `new` is None for a part that is left out. `within` is "*" for factors, and "+" for terms that follow
    another, so that their signs belong to them.
    """

    old: Tree
    new: Tree | None
    within: str = ""


def differences(old: Tree, new: Tree) -> list[ChangedPart]:
    """Each part is large enough to be found in `old`. Long stretches that stay are shown as dots."""
    return [_shortened(each) for each in _Comparer(old).compare(old, new)]


def marked(old: Tree, new: Tree) -> Tree:
    """The old formula, with a box around each smallest part that changes."""
    olds, news = children(old), children(new)
    if write(old) == write(new):
        return old
    if isinstance(old, Arithmetic) and old.operator in ("+", "*"):
        news = news if is_operation(new, old.operator) else (new,)
        stretches = list(_changed_stretches(olds, news))
        if all(stop > start for start, stop, _, _ in stretches) and stretches[0][:2] != (0, len(olds)):
            parts = list(olds)
            for start, stop, new_start, new_stop in stretches:
                is_pair = stop - start == new_stop - new_start == 1
                parts[start:stop] = (
                    [marked(olds[start], news[new_start])] if is_pair else map(_boxed, olds[start:stop])
                )
            return with_children(
                old,
                [
                    each if each is was else _kept_apart(each, old.operator)
                    for each, was in zip(parts, olds, strict=True)
                ],
            )
    elif olds and _head(old) == _head(new):
        parts = [marked(*pair) for pair in zip(olds, news, strict=True)]
        return with_children(old, [_kept_apart(each, getattr(old, "operator", "")) for each in parts])
    return _boxed(old) if is_operation(old, "inverse", "tuple") else Call(MARKED, (old,), 0)


def _boxed(tree: Tree) -> Tree:
    """A divisor stays below its line, and a term keeps its sign."""
    if is_operation(tree, "inverse", "neg", "tuple"):
        return with_children(tree, [_kept_apart(Call(MARKED, (each,), 0), "") for each in children(tree)])
    return Call(MARKED, (tree,), 0)


def _kept_apart(part: Tree, operator: str) -> Tree:
    """A box does not stand in for brackets, nor hide a term's minus sign behind a plus."""
    inner = children(part)[0] if isinstance(part, Call) and part.name == MARKED else None
    if inner and operator == "+" and is_operation(inner, "neg"):
        return _boxed(inner)
    if inner and operator in ("*", "neg") and is_operation(inner, "+", "neg"):
        return Call(MARKED, (Arithmetic("tuple", (inner,), 0),), 0)
    return part


class _Comparer:
    def __init__(self, whole: Tree) -> None:
        self.text = write(whole).replace(" ", "")

    def compare(self, old: Tree, new: Tree) -> list[ChangedPart]:
        if write(old) == write(new):
            return []
        whole = [ChangedPart(old, new)]
        if not children(old) or len(write(old)) <= _SHORT:
            return whole
        if isinstance(old, Arithmetic) and old.operator in ("+", "*"):
            return self._compare_runs(old, new) or whole
        if _head(old) != _head(new):
            return whole
        olds, news = children(old), children(new)
        if _is_ranged(old) and not _same(olds[1:], news[1:]):
            limits = ChangedPart(_without_body(old), _without_body(new))
            body = self.compare(olds[0], news[0])
            return [limits, *body] if self._can_be_found(body) else whole
        found = [each for pair in zip(olds, news, strict=True) for each in self.compare(*pair)]
        is_power = is_operation(old, "^") or (isinstance(old, Call) and old.name == "exp")
        # An exponent is shown with its base.
        if is_power and any(each.old is olds[-1] for each in found):
            return whole
        return found if self._can_be_found(found) else whole

    def _compare_runs(self, old: Arithmetic, new: Tree) -> list[ChangedPart] | None:
        """Terms or factors are matched in order. Unchanged neighbours are added to a part that needs them."""
        olds, news = children(old), children(new) if is_operation(new, old.operator) else (new,)
        stretches = list(_changed_stretches(olds, news))
        limits = [*(stretch[0] for stretch in stretches[1:]), len(olds)]
        found: list[ChangedPart] = []
        done = 0
        for (start, stop, new_start, new_stop), limit in zip(stretches, limits, strict=True):
            while True:
                before, after = _run(old, olds[start:stop]), _run(old, news[new_start:new_stop])
                is_pair = stop - start == new_stop - new_start == 1
                inner = [ChangedPart(before, after)] if before else []
                if before and after and is_pair:
                    inner = self.compare(before, after)
                if inner and self._can_be_found(inner):
                    break
                if start > done:
                    start, new_start = start - 1, new_start - 1
                elif stop < limit:
                    stop, new_stop = stop + 1, new_stop + 1
                else:
                    return None
            if stop - start == len(olds):
                return None
            within = old.operator if start or old.operator == "*" else ""
            found += [replace(each, within=within) if each.old is before else each for each in inner]
            done = stop
        return found

    def _can_be_found(self, found: list[ChangedPart]) -> bool:
        """A lone symbol, a number or a list means little out of its place, nor does a part that recurs."""

        def stands_out(old: Tree) -> bool:
            text = re.escape(write(old).replace(" ", "").removeprefix("1/"))
            # A sign may follow a name, but a name or a number may not.
            start = "" if is_operation(old, "neg") else r"(?<!\w)"
            return (
                not is_operation(old, "tuple")
                and len(list(walk(old))) > 1 + is_operation(old, "neg", "inverse")
                and any(isinstance(part, Name | Call) for part in walk(old))
                and len(re.findall(rf"{start}{text}(?!\w)", self.text)) <= 1
            )

        return all(stands_out(each.old) for each in found)


def _head(tree: Tree) -> object:
    if isinstance(tree, Call):
        return tree.name, len(tree.arguments)
    if isinstance(tree, Relation):
        return tree.operators
    if isinstance(tree, Arithmetic):
        return tree.operator, tree.operator == "tuple" and len(tree.operands)
    return None


def _same(first: Sequence[Tree], second: Sequence[Tree]) -> bool:
    return list(map(write, first)) == list(map(write, second))


def _run(whole: Tree, parts: Sequence[Tree]) -> Tree | None:
    return with_children(whole, parts) if parts[1:] else next(iter(parts), None)


def _is_ranged(tree: Tree) -> bool:
    return isinstance(tree, Call) and form_of(tree) in RANGED


def _without_body(call: Tree) -> Tree:
    return with_children(call, [_DOTS, *children(call)[1:]])


def _changed_stretches(olds: Sequence[Tree], news: Sequence[Tree]) -> Iterator[tuple[int, int, int, int]]:
    matcher = SequenceMatcher(None, list(map(write, olds)), list(map(write, news)), autojunk=False)
    for tag, start, stop, new_start, new_stop in matcher.get_opcodes():
        if tag == "equal":
            continue
        if stop - start == new_stop - new_start:
            for k in range(stop - start):
                yield start + k, start + k + 1, new_start + k, new_start + k + 1
        elif tag == "replace" and _is_ranged(olds[stop - 1]) and _is_ranged(news[new_stop - 1]):
            # The factors before a sum change apart from it.
            yield from ((start, stop - 1, new_start, new_stop - 1), (stop - 1, stop, new_stop - 1, new_stop))
        else:
            yield start, stop, new_start, new_stop


def _shortened(difference: ChangedPart) -> ChangedPart:
    old, new = difference.old, difference.new
    if new is None:
        return difference
    common = {write(part) for part in walk(old)} & {write(part) for part in walk(new)}

    def shorten(tree: Tree) -> Tree:
        text, parts = write(tree), children(tree)
        if len(text) > _LONG and text in common and is_operation(tree, "+"):
            rest = with_children(parts[1], [_DOTS]) if is_operation(parts[1], "neg") else _DOTS
            return with_children(tree, [shorten(parts[0]), rest])
        if text in common and _is_ranged(tree) and len(write(parts[0])) > _LONG:
            return _without_body(tree)
        return with_children(tree, [shorten(part) for part in parts])

    return replace(difference, old=shorten(old), new=shorten(new))
