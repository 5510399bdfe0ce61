"""The Markdown of the gallery."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from derive._common.errors import InputError
from derive._common.tables.formats import markdown_text, rendered, wrapped
from derive._common.tables.table import Column, Table
from derive._mathematics.formulas import display
from derive._mathematics.formulas.cards import Card, cards
from derive._model.library import load_library
from derive._model.parts import Baseline, Compounder, Part
from derive._papers.gallery.search import MOST_POINTS, VALUES, Shapes, Specimen, hazard_shapes

BANNER = "<!-- Written by `derive gallery`. Do not edit. -->"
SECTIONS = {"baseline": "baselines", "transform": "transforms", "compounder": "counts"}

_UNDER_MAPS = "exponential"
_LISTED = {kind: ", ".join(values) for kind, values in VALUES.items()}
_INTRODUCTION = f"""
Each built-in part, with its formula and the shapes that were found for its hazard. `make gallery` writes
this page, and `derive list WORD` gives a part's names in the R packages.

The shapes come from a search, which can miss one. A parameter with one finite end lies {_LISTED["positive"]}
above it; a real one is {_LISTED["real"]}; a bounded one lies {_LISTED["bounded"]} of the way along its
interval; a whole number is {_LISTED["whole"]} above its least value. Of a larger grid,
{MOST_POINTS["baseline"]} points are tried for a baseline and {MOST_POINTS["map"]} for another part:
 the middle, those that differ from it in one parameter, and a seeded draw from the rest. The sign
of the hazard's slope is followed through both tails in ball arithmetic, and a shape is listed if mpmath finds
it at the same point. Where ball arithmetic fails, as at a jump, mpmath judges alone. A point without a
confirmed shape counts as unsettled.

A transform or a count is applied to an {_UNDER_MAPS} baseline of rate 1. In a transform, u is the same tail
coming in. A count is shown with its mass at zero, which only `_cure` keeps.
"""
_CAPTION = (
    "The log of the hazard against the cdf, from 0.02 to 0.98, at the points listed below. The curves meet "
    "at the median, and a turn may lie outside the panel."
)


@dataclass(frozen=True)
class Exhibit:
    """A part, and the shapes of each model that shows it: for a count, the minimum and the maximum."""

    card: Card
    part: Part
    shapes: dict[str, Shapes]


def exhibits(search: str, say: Callable[[str], None]) -> list[Exhibit]:
    library, found = load_library(), []
    for card in (each for each in cards().values() if each.matches(search)):
        say(f"searching {card.name}")
        part = library.listings[card.name].entry
        assert isinstance(part, Part)
        shapes = {}
        for word in [card.name, *[f"{card.name}_max"] * isinstance(part, Compounder)]:
            model = library.model(word if isinstance(part, Baseline) else f"{_UNDER_MAPS}_{word}")
            fixed = {each.symbol: sp.S.One for each in model.baseline.parameters if model.maps}
            shapes[word] = hazard_shapes(model, fixed)
        found.append(Exhibit(card, part, shapes))
    if not found:
        raise InputError(f"No part matches {search!r}. `derive list` shows them all.")
    return found


def page(found: list[Exhibit], pictures: dict[str, str]) -> str:
    """`pictures` has the name of a file for each kind of part that is drawn."""
    blocks = [f"{BANNER}\n# Gallery", *map(wrapped, _INTRODUCTION.strip().split("\n\n"))]
    for kind, title in SECTIONS.items():
        if group := [each for each in found if each.card.kind == kind]:
            blocks.append(f"## {title.capitalize()}")
            blocks += (
                [f"![Hazards of the {title}]({pictures[kind]})", wrapped(_CAPTION)]
                if kind in pictures
                else []
            )
            blocks += [block for each in group for block in _entry(each)]
    return "\n\n".join(blocks) + "\n"


def _entry(exhibit: Exhibit) -> Iterator[str]:
    card, part = exhibit.card, exhibit.part
    yield f"### `{card.name}`"
    about = card.note("description")
    sentences = [
        about[:1].upper() + about[1:],
        f"Source: {card.note('source')}",
        f"Parameters: {card.declarations}",
    ]
    sentences += [f"Support: {display.interval_text(part.support)}"] if isinstance(part, Baseline) else []
    yield wrapped(markdown_text(" ".join(f"{each}." for each in sentences if each)))
    yield f"```math\n{_formula(part)}\n```"
    columns = [Column("model"), Column("hazard"), Column("for example at")]
    rows = [
        [word, example.shape, _written(example, part)]
        for word, shapes in exhibit.shapes.items()
        for example in shapes.examples
    ]
    tried, unsettled = (
        sum(getattr(each, key) for each in exhibit.shapes.values()) for key in ("tried", "unsettled")
    )
    note = f"Points tried: {tried}" + (f", of which unsettled: {unsettled}." if unsettled else ".")
    first = 0 if len(exhibit.shapes) > 1 else 1
    yield rendered(Table("", columns[first:], [row[first:] for row in rows], [note]), "markdown")


def _formula(part: Part) -> str:
    taken = frozenset(each.name for each in part.parameters + part.constants)
    if isinstance(part, Compounder):
        if part.pmf is None:
            return rf"E\,u^N = {display.latex(part.written, taken)}"
        relation = "=" if part.given_as == "pmf" else r"\propto"
        return f"P(N = n) {relation} {display.latex(part.pmf * part.mass, taken)}"
    letter = "F" if part.tail == "cdf" else "S"
    return f"{letter}{'(x)' * isinstance(part, Baseline)} = {display.latex(part.formula, taken)}"


def _written(example: Specimen, part: Part) -> str:
    own = len(part.parameters + part.constants)
    return ", ".join(f"{symbol} = {float(value):g}" for symbol, value in list(example.point.items())[-own:])
