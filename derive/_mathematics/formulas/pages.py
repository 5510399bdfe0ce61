"""What `derive list` and `derive show` print."""

from collections.abc import Iterable, Iterator

from derive._common.errors import did_you_mean, printable
from derive._mathematics.formulas import display, formulas
from derive._mathematics.formulas.cards import KINDS, Card, cards, words_of
from derive._mathematics.formulas.formulas import Equation
from derive._mathematics.formulas.removable import removable_zeros
from derive._mathematics.reference.validate import check_model
from derive._model.library import load_library
from derive._model.locations import SpecPaths
from derive._model.named import Named, name_and_spec
from derive._model.parts import Baseline, Parameter, SymbolicModel

_HEADINGS = {
    "baseline": "Baselines",
    "transform": "Transforms (u is the same tail coming in)",
    "compounder": "Compounders (NAME is the minimum of N lifetimes, NAME_max the maximum)",
    "model": "Named models",
}
_HOW_TO_GO_ON = (
    "A model's name joins a baseline and its maps with '_', as in weibull_poisson_lindley.",
    "_offset after a baseline moves it along x, as in weibull_offset_poisson.",
    "_cure after a last count keeps its mass at zero as a cure fraction, as in weibull_poisson_cure.",
    "`derive list WORD` finds parts by name, description, source or name in R, and shows them in full.",
)
_ROW_TITLES = {
    "exact": "a row observed at x",
    "right": "a row right-censored at x",
    "left": "a row left-censored at x",
    "interval": "a row between x and upper",
}


def list_parts(spec: SpecPaths = None, *, search: str = "", full: bool = False) -> str:
    """Every part and named model, each on one line.

    With `full`, each has its formula, intervals, source and names in R. So have those that `search` finds.
    """
    library = load_library(spec)
    named = {name: library.model(name) for name in library.named_models}
    every = cards(spec).values()
    found = [card for card in every if card.matches(search)]
    if not found:
        hint = did_you_mean(search, [word for card in every for word in (card.name, *card.words)])
        return f"No part matches {search!r}.{hint} `derive list` shows them all."
    # What was asked for by its name comes before what only mentions it.
    found.sort(key=lambda card: words_of(card.name) != words_of(search))
    sections = []
    for kind in dict.fromkeys([found[0].kind, *KINDS] if search else KINDS):
        if group := [card for card in found if card.kind == kind]:
            lines = _in_full(group, named) if full or search else _in_brief(group, named)
            sections.append("\n  ".join([_HEADINGS[kind], *lines]))
    return "\n\n".join(sections if search else [*sections, "\n".join(_HOW_TO_GO_ON)])


def _in_brief(group: list[Card], named: dict[str, SymbolicModel]) -> Iterator[str]:
    rows = []
    for card in group:
        arguments = (
            [each.name for each in named[card.name].arguments] if card.name in named else card.arguments
        )
        rows.append((card.name, ", ".join(arguments), card.note("description") or card.definition[0]))
    first, second = (max(len(row[column]) for row in rows) + 2 for column in (0, 1))
    return (f"{name:<{first}}{arguments:<{second}}{about}" for name, arguments, about in rows)


def _in_full(group: list[Card], named: dict[str, SymbolicModel]) -> Iterator[str]:
    for card in group:
        declared = _declared(named[card.name]) if card.name in named else card.declarations
        origin = _origin(card.note("source"), card.note("r_names"))
        yield ": ".join(filter(None, (card.name, card.note("description"))))
        yield from (f"    {line}" for line in (*card.definition, declared, *origin) if line)


def _origin(source: str, r_names: str) -> list[str]:
    packages = [f"in {each}" for each in r_names.split("; ") if each]
    return [printable(line) for line in ([f"source: {source}"] if source else []) + packages]


def _declared(owner: SymbolicModel) -> str:
    def listed(parameters: Iterable[Parameter], prefix: str) -> list[str]:
        return [f"{prefix}{each.name} in {each.interval}" for each in parameters]

    return ", ".join(listed(owner.parameters, "") + listed(owner.constants, "constant "))


def show(
    model: str | Named, *, spec: SpecPaths = None, latex: bool = False, rows: str | Iterable[str] = ()
) -> str:
    """A model's formulas, as text or LaTeX.

    For each kind of row in `rows` ("exact", "right", "left" or "interval"), the log-likelihood, score and
    Hessian of one such row follow.
    """
    name, paths = name_and_spec(model, spec)
    chosen = load_library(paths).model(name)
    check_model(chosen)
    steps = formulas.quantile_steps(chosen)
    support = display.interval_text(chosen.support)
    first = f"Cdf F, survival function S, density f and hazard h, for x in {support}"
    sections = [(first, list(map(formulas.as_given, formulas.distribution(chosen))))]
    if chosen.cure:
        title = "Probability that the count is 0, and the unit never fails"
        sections.append((title, [Equation(formulas.cure_symbol(chosen), chosen.cure.at_zero)]))
    if pmfs := list(formulas.given_pmfs(chosen)):
        given = "; for all counts but the last," if chosen.cure else ","
        is_whole = chosen.cure and chosen.cure.pmf is not None and len(pmfs) == 1
        condition = " = 1, 2, ..." if is_whole else f"{given} given that it is at least 1"
        sections.append((f"Probability that the count is n{condition}", pmfs))
    if isinstance(steps, str):
        sections.append((f"Quantile: no closed form was found for {steps}", []))
    else:
        proviso = "; it is infinite if F levels off below q" * chosen.defective
        sections.append((f"Quantile x at which F = q{proviso}", steps))
    for row in [rows] if isinstance(rows, str) else rows:
        formulas.check_row(row)
        title = f"Log-likelihood l of {_ROW_TITLES[row]}" + ("" if latex else "; l[p] is its derivative in p")
        sections.append((title, list(map(formulas.as_given, formulas.row_derivatives(chosen, row)))))
    written = _latex_section if latex else _text_section
    blocks = [written(title, equations, chosen.names) for title, equations in sections]
    head = [f"{chosen.name}: {_declared(chosen)}", *_remarks(chosen)]
    return "\n\n".join(["\n".join(f"{'% ' * latex}{line}" for line in head), *blocks])


def _remarks(model: SymbolicModel) -> Iterator[str]:
    """What each part is and where it is from, and what its formula leaves unsaid."""
    for part in {each.name: each for each in model.unmoved().parts}.values():
        lines = [printable(part.description), *_origin(part.source, part.r_names)]
        lines += [f"at {each} = 0 the limit is meant" for each in removable_zeros(part, model)]
        if isinstance(part, Baseline) and part.defective:
            lines.append("S may level off above 0")
        for place, line in enumerate(filter(None, lines)):
            yield f"  {' ' * (len(part.name) + 1) if place else part.name + ':'} {line}"


def _text_section(title: str, equations: list[Equation], taken: frozenset[str]) -> str:
    lines = (" = ".join(display.text(side, taken) for side in equation) for equation in equations)
    return "\n  ".join([title, *lines])


def _latex_section(title: str, equations: list[Equation], taken: frozenset[str]) -> str:
    lines = " \\\\\n  ".join(" &= ".join(display.latex(side, taken) for side in each) for each in equations)
    return f"% {title}" + (f"\n\\begin{{align*}}\n  {lines}\n\\end{{align*}}" if equations else "")
