"""The distributions that follow from those before them: by a count, or as a member of a family."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from derive._checker.manuscript.meaning.curves import RoughCurve
from derive._checker.manuscript.meaning.laws import Compounding, Glossary, Law, explicit
from derive._checker.manuscript.meaning.printed import (
    parameters_in,
)
from derive._model.latex.trees import filled, number, ranged, rewritten, substituted
from derive._model.syntax import Call, Name, Tree
from derive._model.writing import write

Curves = dict[tuple[str, str], RoughCurve]


@dataclass(frozen=True)
class Construction:
    """A tail that follows from earlier laws. `is_plain` tells that the text clearly means it."""

    curve: RoughCurve
    compounding: Compounding | None
    is_plain: bool


def constructions(law: Law, glossary: Glossary, curves: Curves) -> Iterator[Construction]:
    """What the laws and counts before it would make, if they have its parameters between them."""
    earlier = [
        each
        for each in reversed(glossary.laws)
        if each.at < law.at and each.curves.keys() & {"cdf", "sf", "pdf"}
    ]
    said = {
        each
        for clause in glossary.story.within(range(law.at + 1))
        for each in clause.letters & {"min", "max"}
    }
    counts = [each for each in glossary.counts if each.clause.at < law.at]
    index = Name("n_" if "n" in law.parameters else "n", 0)
    for baseline in (each for each in earlier if bool(each.generic) == bool(law.generic)):
        is_last = baseline is earlier[0]
        for count in counts:
            is_a_series = "c(" in write(count.pmf)
            if {*baseline.parameters, *parameters_in(count.pmf, glossary)} != set(
                law.parameters
            ) or is_a_series != law.is_a_series:
                continue
            for tail, word in sorted((("sf", "min"), ("cdf", "max")), key=lambda pair: pair[1] not in said):
                term = filled(
                    "p*u^n", p=substituted(count.pmf, {"x": index}), u=explicit(baseline, tail), n=index
                )
                curve = _cached(
                    curves, tail, ranged("Sum", term, index.name, number(count.first), Name("inf", 0))
                )
                yield Construction(curve, Compounding(baseline, count, tail), is_last and said == {word})
        families = [each for each in earlier if each.generic and not law.generic and not each.is_a_series]
        for family in (each for each in families if each.curves.keys() & {"cdf", "sf"}):
            if {*baseline.parameters, *family.parameters} == set(law.parameters):
                yield Construction(
                    _cached(curves, "cdf", _member(family, baseline)),
                    None,
                    is_last and family is families[0],
                )


def _cached(curves: Curves, role: str, tree: Tree) -> RoughCurve:
    return curves.setdefault((role, write(tree)), RoughCurve(role, tree))


def with_series(tree: Tree, series: Tree) -> Tree:
    def inserted(part: Tree) -> Tree | None:
        return (
            substituted(series, {"x": part.arguments[0]})
            if isinstance(part, Call) and part.name == "c"
            else None
        )

    return rewritten(tree, inserted)


def _member(family: Law, baseline: Law) -> Tree:
    def inserted(part: Tree) -> Tree | None:
        is_open = isinstance(part, Call) and part.name in ("G", "Gbar")
        return explicit(baseline, "cdf" if getattr(part, "name", "") == "G" else "sf") if is_open else None

    return rewritten(explicit(family, "cdf"), inserted)
