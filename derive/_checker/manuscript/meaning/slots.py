"""Write the quantity that a name stands for, in the name's own indices and arguments."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from derive._checker.manuscript.meaning.naming import Naming
from derive._checker.manuscript.meaning.senses import BY_NAME, KINDRED, Sense
from derive._checker.manuscript.text.heads import RANDOM
from derive._model.latex.lexemes import flat
from derive._model.latex.trees import filled, names_in, number
from derive._model.syntax import FormulaError, Name, Tree, parse

if TYPE_CHECKING:
    from derive._checker.manuscript.meaning.symbols import PaperScope

_NUMBER = re.compile(r"\d+(?:[./]\d+)?")
_LIKELY = {"x": "xtyz", "q": "upqUv", "t": "tsz", "r": "rksnm", "a": "", "i": "", "n": ""}
_WHAT = {"x": "time", "q": "probability", "t": "argument", "r": "order", "a": "order"}


def quantity_for(naming: Naming, leftover: list[str], scope: PaperScope) -> Tree:
    """`leftover` are names of the formula that nothing explains. One may be a variable that was omitted."""
    senses = naming.senses
    if any(each.name == "quantile" for each in senses) and (naming.head.tag or naming.head.arguments):
        senses = [each for each in senses if each.name != "variate"]
    kindred = [BY_NAME[name] for group in KINDRED if senses[0].name in group for name in group]
    is_plain = senses[0].suits(naming.head.stem, only_usual=True) or naming.clause is not scope.clause
    others = [
        each for each in kindred if each not in senses and each.suits(naming.head.stem) and not is_plain
    ]
    sense = [*senses, *others][scope.choices.pick(("sense", naming), len(senses) + len(others))]
    scope.is_unusual |= sense in others and sense.name != "central_moment"
    option = scope.choices.pick(("convention", naming, sense.name), len(sense.templates))
    # To take the other tail is a common slip, and so no convention to be accepted without a word.
    scope.is_unusual |= bool(option) and sense.name.endswith("_moment")
    template = sense.templates[option]
    if not template:
        raise FormulaError("the text does not say which chance this is.")
    lower, upper = scope.law.support if scope.law else ("0", "inf")
    slots = [name for name in names_in(parse(template)) if name in _LIKELY]
    values = _assigned(naming, sense, slots, leftover, scope)
    return filled(template, **values, lo=parse(lower), hi=parse(upper))


def _assigned(
    naming: Naming, sense: Sense, slots: list[str], leftover: list[str], scope: PaperScope
) -> dict[str, Tree]:
    head, parameters = naming.head, scope.law.parameters if scope.law else {}
    values: dict[str, Tree] = {}
    indices = [] if naming.rank else [head.tag] if _NUMBER.fullmatch(head.tag) else list(naming.indices)
    if naming.rank:
        rank, size = naming.rank
        if size not in naming.clause.letters and size not in head.tag and naming.has_value:
            # The sample's size has another letter, which for its largest value is the rank.
            size = next(
                (each for each in leftover if each not in (rank, *head.variables)),
                rank if rank.isalpha() else size,
            )
        values |= {"i": parse(rank), "n": parse(size)}
    texts = [
        name or flat(each).replace("infty", "inf")
        for name, each in zip(head.variables, head.arguments, strict=True)
    ]
    arguments = [
        text
        for place, text in enumerate(texts)
        if text not in RANDOM - {"U"} and not (place and text in parameters)
    ]
    spare = [name for name in leftover if name not in (*indices, *arguments, *(naming.rank or ()))]
    if sense.name == "quantile" and indices[:1] in (["1"], ["2"], ["3"]) and not arguments:
        indices = [f"{indices[0]}/4"]
    for slot in sorted(set(slots) - set(values), key="xqtra".index):
        pools = (
            (indices, arguments, spare)
            if slot in "ra"
            else (arguments, [each for each in indices if slot == "q"] and indices, spare)
        )
        pool = next(filter(None, pools), [])
        if not pool and slot == "r" and "x" in slots:
            values[slot] = number(1)
            continue
        if not pool:
            raise FormulaError(f"it is not clear which symbol is the {_WHAT[slot]}.")
        chosen = next((each for each in pool if each in _LIKELY[slot]), pool[0])
        pool.remove(chosen)
        if chosen in parameters:
            scope.doubts.append(f"{chosen} stands both for a parameter and for the {_WHAT[slot]}")
        values[slot] = Name(chosen, 0) if chosen[0].isalpha() else parse(chosen)
    return values
