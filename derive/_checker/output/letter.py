"""The referee's report on a manuscript: the model, a summary, each fault, and what was not checked."""

import re
from collections.abc import Iterator, Sequence

from derive._checker.claims import Claim
from derive._checker.findings import Counterexample, Record, Review
from derive._checker.language.source import read
from derive._checker.output.blocks import Portion, Tex, Words, in_latex, in_markdown
from derive._checker.output.differences import marked
from derive._checker.output.formulas import Typesetter, displayed
from derive._checker.output.latex import latex, latex_lines
from derive._checker.output.markdown import STAMP
from derive._checker.output.phrases import QUANTITIES
from derive._checker.output.symbols import GROUPED, name_in_latex
from derive._mathematics.formulas import display
from derive._mathematics.properties.quantities import SIGNATURES
from derive._model.document import TomlTable
from derive._model.latex.trees import substituted
from derive._model.parts import Interval, SymbolicModel
from derive._model.syntax import Call, FormulaError, Name, Tree, is_operation, parse
from derive._model.writing import children, with_children

_METHOD = (
    "Each displayed equation was compared by computer with what follows from the definition of the model. "
    "One that agrees was proved symbolically, or agreed at every point where it could be worked out: to 25 "
    "digits at several ordinary points, and to at least 4 at the extreme ones. Every correction below has "
    "passed the same check. If I have misread a symbol or missed a condition, I would be glad to be told."
)
_GIVEN_AS = {
    "cdf": ("distribution function", "F(x)"),
    "survival": ("survival function", "S(x)"),
    "pdf": ("density", "f(x)"),
    "hazard": ("hazard rate", "h(x)"),
    "cumhazard": ("cumulative hazard", "H(x)"),
    "quantile": ("quantile function", "Q(x)"),
}
_LONGEST_CORRECTION = 700


def as_markdown(review: Review) -> str:
    return in_markdown(list(_letter(review)), STAMP)


def as_latex(review: Review) -> str:
    return in_latex(list(_letter(review)), STAMP)


def _paragraph(*words: str | Tex) -> Portion:
    return Portion("paragraph", words)


def _place(claim: Claim) -> str:
    """As the author sees it on the page, and failing that in the source."""
    number, file = claim.table.text("number", ""), claim.table.text("file", "")
    return (
        f"({number})"
        if number
        else f"on line {claim.line}{f' of {file}' * bool(file)}"
        if claim.line
        else claim.label
    )


def _listed(records: Sequence[Record]) -> str:
    *first, last = (_place(each.claim) for each in records)
    return f"equations {', '.join(first)} and {last}" if first else f"equation {last}"


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def _letter(review: Review) -> Iterator[Portion]:
    records = review.records
    refuted = [each for each in records if each.finding.verdict == "refuted"]
    labels = {each.finding.label for each in refuted}
    roots = [each for each in refuted if each.finding.inherits not in labels]
    queries = [each for each in records if each.query]
    unchecked = [each for each in records if each.finding.verdict == "inconclusive" and not each.query]
    yield Portion("title", [f"Report on the equations of “{review.paper.title}”"])
    yield Portion("section", ["The model as I read it"])
    yield from _models(review)
    yield Portion("section", ["Summary"])
    yield _paragraph(*_summary(records, roots, len(refuted) - len(roots), queries, unchecked))
    yield _paragraph(_METHOD)
    if roots:
        yield Portion("section", ["Equations that need correcting"])
    for record in roots:
        yield from _fault(record, [each for each in refuted if each.finding.inherits == record.finding.label])
    if queries:
        yield Portion("section", ["Questions for the authors"])
        yield _paragraph("I could not reproduce the following, but the cause may lie in my reading.")
    for record in queries:
        assert record.query
        doubt = _capitalised(record.finding.reason.partition(", but ")[2] or record.finding.reason)
        yield Portion(
            "item", [f"{_capitalised(_listed([record]))}.", *_point(record.claim, record.query), f"{doubt}."]
        )
    yield Portion("section", ["What was not checked"])
    yield _paragraph(
        "Formulas within the text, tables, figures and the proofs as arguments were not checked.",
        "Nor were these equations, which says nothing against them:" * bool(unchecked),
    )
    for record in unchecked:
        reason = record.finding.reason
        is_slow = re.search("time limit|out of reach", reason)
        reason = (
            "its numerical evaluation could not be completed"
            if is_slow
            else reason.removeprefix("not understood: ")
        )
        yield Portion("item", [f"{_capitalised(_listed([record]))}: {reason}."])


def _summary(
    records: Sequence[Record],
    roots: Sequence[Record],
    inherited: int,
    queries: Sequence[Record],
    unchecked: Sequence[Record],
) -> Iterator[str]:
    def verb(group: Sequence[Record], one: str, several: str) -> str:
        return f"{_capitalised(_listed(group))} {several if group[1:] else one}." if group else ""

    yield f"The manuscript has {len(records)} displayed equation{'s' * (len(records) != 1)}."
    yield verb(
        [each for each in records if each.finding.verdict == "definition"],
        "is a definition",
        "are definitions",
    )
    yield verb(
        [each for each in records if each.finding.holds], "agrees with the model", "agree with the model"
    )
    yield verb(roots, "appears to need correcting", "appear to need correcting") or "I found no error."
    yield f"The same {'errors carry' if roots[1:] else 'error carries'} over into {inherited} more." * bool(
        inherited
    )
    yield verb(queries, "leaves me with a question", "leave me with questions")
    yield verb(unchecked, "could not be checked", "could not be checked")


def _models(review: Review) -> Iterator[Portion]:
    document = review.paper.documents[-1]
    models = {each.claim.model.name: each.claim.model for each in review.records if each.claim.model}
    for model in models.values():
        yield from _model(model, document)
    if review.paper.note:
        yield _paragraph(re.sub(r" Give it with .*?own\.", "", review.paper.note))


def _model(model: SymbolicModel, document: TomlTable) -> Iterator[Portion]:
    own = document.table("baseline").table(model.baseline.name)
    descriptions = [model.description, *(each.description for each in model.parts)]
    origin = next((each for each in descriptions if each.startswith("from ")), model.name)
    name, symbol = _GIVEN_AS[model.baseline.given_as] if own.values else _GIVEN_AS[model.baseline.tail]
    support = Tex(_within("x", model.support))
    if model.baseline.name == "any":
        yield _paragraph(
            f"The family {origin} starts from any baseline with distribution function", Tex("G"), "."
        )
    else:
        what = "The baseline of the model" if model.maps else "The model"
        yield _paragraph(f"{what} {origin} has, for", support, f", the {name}")
        text = (
            own.text(model.baseline.given_as)
            if own.values
            else display.text(model.baseline.formula, model.names)
        )
        yield _equation(symbol, text)
    for step in model.maps:
        tail, symbol = _GIVEN_AS[step.tail]
        table = document.table("transform").table(step.name)
        yield _paragraph("Its", tail, Tex("u"), "then becomes")
        text = (
            table.text(step.tail)
            if table.values
            else re.sub(r"c_0\(", "C(", display.text(step.formula, model.names))
        )
        yield _equation(symbol, text)
    ranges = [
        part
        for each in model.arguments
        if each.name != "xi" or model.baseline.name != "any"
        for part in (Tex(_within(each.name, each.interval)), ",")
    ]
    built = next((each.source for each in model.parts if each.source.startswith("It is the m")), "")
    if ranges:
        yield _paragraph("with", *ranges[:-1], ".", built)


def _within(name: str, interval: Interval) -> str:
    lower, upper = (display.latex(end) for end in interval.ends)
    if interval.whole:
        return rf"{name_in_latex(name)} = {lower}, {interval.lower + 1}, \ldots"
    signs = (r" \le " if closed else r" \lt " for closed in (interval.has_lower, interval.has_upper))
    if interval.upper.is_infinite and not interval.lower.is_infinite and not interval.has_lower:
        return rf"{name_in_latex(name)} \gt {lower}"
    return name_in_latex(name).join(signs).join((lower, upper))


def _equation(left: str, text: str) -> Portion:
    try:
        first, *rest = latex_lines(parse(text), {"C("})
    except FormulaError:
        return _paragraph(f"{left} = {text}")
    return Portion("display", [Tex(displayed([(left, [f"= {first}", *rest])]))])


def _fault(record: Record, heirs: Sequence[Record]) -> Iterator[Portion]:
    claim, corrected, example = record.claim, record.corrected, record.finding.counterexample
    assert example
    is_mended = bool(corrected and record.finding.edits)
    yield Portion("subsection", [_capitalised(_listed([record]))])
    opening = "A step of this equation reads" if claim.is_step else "The manuscript has"
    yield _paragraph(opening + ", with the part in question boxed," * is_mended)
    yield from _shown(claim, claim, corrected if is_mended else None)
    if claim.given:
        conditions = [
            part for each in claim.given for part in (Tex(latex(read(each), {*claim.helpers})), "and")
        ]
        yield _paragraph("for", *conditions[:-1], ".")
    yield _paragraph(*_point(claim, example))
    if corrected and len(corrected.formula) <= _LONGEST_CORRECTION + len(claim.formula):
        yield _paragraph(
            "I believe that it should read"
            if is_mended
            else "I could not trace this to a single symbol. The model gives"
        )
        yield from _shown(claim, corrected, None)
    else:
        yield _paragraph(
            "I could not trace this to a single symbol, and would ask the authors to go through the "
            "derivation again."
        )
    if heirs:
        again = (
            "; it will need to be derived again."
            if len(heirs) == 1
            else "; they will need to be derived again."
        )
        yield _paragraph(f"The error carries over into {_listed(heirs)}{again}")


def _shown(claim: Claim, version: Claim, against: Claim | None) -> Iterator[Portion]:
    """The formula and its helpers in the manuscript's symbols, boxed where another version differs."""
    setter, keys = Typesetter(claim), {*claim.helpers}

    letter = claim.table.text("observation", "x")
    observations = {"x_i": Name(f"{letter}_i", 0)} if re.fullmatch("[A-Za-z]", letter) else {}

    def indexed(text: str, key: str) -> Tree:
        return substituted(setter.indexed(text, key), observations)

    def lines(text: str, other: str, key: str = "") -> list[str]:
        tree = indexed(text, key)
        first, *rest = latex_lines(
            _with_bare_fractions(marked(tree, indexed(other, key)) if other else tree), keys
        )
        return [f"= {first}" if claim.kind == "formula" else first, *rest]

    try:
        left = _left(claim, setter.indexed(claim.quantity)) if claim.quantity else ""
        yield Portion(
            "display", [Tex(displayed([(left, lines(version.formula, against.formula if against else ""))]))]
        )
        helpers = {
            key: each
            for key, each in version.used_helpers().items()
            if getattr(each.tree, "name", "") not in (*SIGNATURES, "under")
        }
        changed = {
            key: each
            for key, each in helpers.items()
            if version is claim or each.text != claim.helpers[key].text
        }
        rows = [
            (latex(read(each.key), keys), lines(each.text, against.helpers[key].text if against else "", key))
            for key, each in changed.items()
        ]
    except FormulaError:
        yield _paragraph(version.formula)
        return
    if rows:
        yield from (_paragraph("where"), Portion("display", [Tex(displayed(rows))]))


def _with_bare_fractions(tree: Tree) -> Tree:
    parts = [_with_bare_fractions(each) for each in children(tree)]
    for place, part in enumerate(parts if is_operation(tree, "*") else ()):
        divisors = (
            [is_operation(each, "inverse") for each in children(part)] if is_operation(part, "*") else []
        )
        if divisors.count(True) == 1 and divisors[-1] and not is_operation(children(part)[0], "neg"):
            parts[place] = Call(GROUPED, (part,), 0)
    return with_children(tree, parts)


def _left(claim: Claim, quantity: Tree) -> str:
    symbol = claim.table.text("symbol", "")
    tree = read(symbol) if symbol else quantity
    return latex(tree, {*claim.helpers, *([f"{tree.name}("] if symbol and isinstance(tree, Call) else [])})


def _point(claim: Claim, example: Counterexample) -> Words:
    values = [rf"{name_in_latex(name)} = {_number(value)}" for name, value in example.point.items()]
    words: list[str | Tex] = (
        ["For example, at", *(part for each in values for part in (Tex(each), ","))] if values else []
    )
    for rows in example.sample.values():
        shown = ", ".join(
            _number(row[0]) if len(row) == 1 else f"({', '.join(map(_number, row))})" for row in rows
        )
        words += ["with the sample" if words else "With the sample", Tex(shown), ","]
    words += [f"with the {what} {text}," for what, text in example.examples.items()]
    tree = read(claim.quantity) if claim.quantity else None
    name = QUANTITIES.get(tree.name, "") if isinstance(tree, Call) else ""
    words += ["the formula" if words else "The formula"]
    words += (
        ["gives", Tex(_number(example.formula, example.quantity))]
        if example.formula
        else ["has no finite value"]
    )
    words += [",", f"whereas the {name}" if name else "whereas the left side"]
    return [
        *words,
        *(
            ["is", Tex(_number(example.quantity, example.formula))]
            if example.quantity
            else ["does not exist"]
        ),
        ".",
    ]


def _number(text: str, other: str | None = None) -> str:
    """Six digits, if those tell it from the other."""

    def short(number: str) -> str:
        return re.sub(
            r"\d+\.\d{6,}(?:e[-+]?\d{1,2}\b)?(?![\de])", lambda match: f"{float(match[0]):.6g}", number
        )

    text = short(text) if other is None or short(text) != short(other) else text
    try:
        return latex(parse(text.replace("*I", "*i")))
    except FormulaError:
        return re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", text)
