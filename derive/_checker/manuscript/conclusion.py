"""From the verdicts on a manuscript's claims to one finding for each of its equations."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import groupby

from derive._checker.claims import Claim
from derive._checker.findings import Finding, Record, Review
from derive._checker.language.helpers import open_names
from derive._checker.language.source import read
from derive._checker.manuscript.entries import ClaimEntry, claims_text
from derive._checker.tasks import ClaimTask, Documents
from derive._checker.workers import Workers
from derive._common.errors import InputError
from derive._model.document import parse_document
from derive._model.latex.trees import rewritten, substituted
from derive._model.syntax import Call, Name, Tree, parse
from derive._model.writing import children, write

SUSPICION = "most equations of this model fail, so the model itself may have been misread"

_SECONDS = 16.0
_FEWEST_FAILURES = 3
_MOST_ROOTS = 3
_SPEC_SECTIONS = ("baseline", "compounder", "transform", "model")
# How authors get one quantity from others. The arguments are a, b and c.
_DERIVATIONS = {
    "hazard": ["pdf(a)/sf(a)"],
    "reversed_hazard": ["pdf(a)/cdf(a)"],
    "cumhazard": ["-log(sf(a))"],
    "sf": ["1 - cdf(a)"],
    "cdf": ["1 - sf(a)"],
    "pdf": ["Derivative(cdf(a), a)"],
    "median": ["quantile(1/2)"],
    "mean": ["moment(1)"],
    "variance": ["moment(2) - mean()^2"],
    "moment": ["Integral(x_^a*pdf(x_), (x_, lo, hi))"],
    "mgf": ["Sum(a^n_*moment(n_)/n_!, (n_, 0, inf))", "Integral(exp(a*x_)*pdf(x_), (x_, lo, hi))"],
    "incomplete_moment": ["Integral(x_^a*pdf(x_), (x_, lo, b))"],
    "mean_residual_life": ["(mean() - incomplete_moment(1, a))/sf(a) - a"],
    "order_pdf": ["b*binomial(c, b)*pdf(a)*cdf(a)^(b - 1)*sf(a)^(c - b)"],
    "renyi": ["log(Integral(pdf(x_)^a, (x_, lo, hi)))/(1 - a)"],
    "loglik": ["total(log(pdf(x)))"],
    "score": ["Derivative(loglik(), a)"],
    "hessian": ["Derivative(score(a), b)", "Derivative(score(b), a)"],
}


def concluded(review: Review, megabytes: float) -> Review:
    if not review.paper.manuscript:
        return review
    records = list(review.records)
    with closing(Workers(megabytes)) as pool:
        for place, record in enumerate(records):
            if record.finding.verdict == "refuted" and not record.finding.inherits:
                records[place] = _with_its_root(record, records[:place], review, pool)
    records = _unless_most_fail(records)
    return Review(
        review.paper, [_merged(list(parts)) for _, parts in groupby(records, lambda each: each.claim.label)]
    )


def _with_its_root(record: Record, earlier: list[Record], review: Review, pool: Workers) -> Record:
    """It inherits an error if it follows rightly from the wrong formula, or needs the same correction."""
    claim, finding = record.claim, record.finding
    wrong = [
        each for each in earlier if each.finding.verdict == "refuted" and each.claim.model is claim.model
    ]
    for root in [each for each in wrong if each.claim.label != claim.label][::-1][:_MOST_ROOTS]:
        is_repeated = bool(finding.edits) and finding.edits == root.finding.edits
        if is_repeated or any(
            _follows(claim, root.claim, quantity, review, pool) for quantity in _through(claim, root.claim)
        ):
            label = root.finding.inherits or root.claim.label
            return replace(
                record, claim=replace(claim, inherits=label), finding=replace(finding, inherits=label)
            )
    return record


def _through(claim: Claim, root: Claim) -> Iterator[Tree]:
    """The claim's quantity in terms of the root's, with the helper `printed` in place of that."""
    source = read(root.quantity) if root.kind == claim.kind == "formula" else None
    if not isinstance(source, Call) or not claim.model:
        return
    lower, upper = (
        parse(str(end).replace("oo", "inf").replace("**", "^")) for end in claim.model.support.ends
    )
    variables = _variables(root)

    def expanded(tree: Tree, seen: tuple[str, ...], way: int) -> Tree:
        def rule(part: Tree) -> Tree | None:
            if not isinstance(part, Call):
                return None
            pairs = list(zip(map(write, source.arguments), part.arguments, strict=False))
            if part.name == source.name and all(
                name in variables or name == write(value) for name, value in pairs
            ):
                return Call("printed", tuple(value for name, value in pairs if name in variables), 0)
            for template in _DERIVATIONS.get(part.name, [])[:: 1 - 2 * way] if part.name not in seen else ():
                values = dict(zip("abc", part.arguments, strict=False)) | {"lo": lower, "hi": upper}
                if "printed(" in write(
                    found := expanded(substituted(parse(template), values), (*seen, part.name), way)
                ):
                    return found
            return None

        return rewritten(tree, rule)

    ways = {write(tree): tree for tree in (expanded(read(claim.quantity), (), way) for way in (0, 1))}
    yield from (tree for text, tree in ways.items() if "printed(" in text)


def _variables(root: Claim) -> list[str]:
    parameters = [each.name for each in root.model.arguments] if root.model else []
    return [
        each.name
        for each in children(read(root.quantity))
        if isinstance(each, Name) and each.name not in parameters
    ]


def _follows(claim: Claim, root: Claim, quantity: Tree, review: Review, pool: Workers) -> bool:
    document = review.paper.documents[-1]
    where = {each.key: each.text for each in (*root.used_helpers().values(), *claim.helpers.values())}
    # The true quantity stays in sight, since it gives the variables their ranges.
    keys = {
        key: claim.table.values[key]
        for key in ("model", "ranges", "given", "at", "each")
        if key in claim.table
    }
    keys |= {"quantity": f"{write(quantity)} + 0*({claim.quantity})", "formula": claim.formula}
    keys["where"] = where | {f"printed({', '.join(_variables(root))})": root.formula}
    tables = {
        f"{kind}.{name}": values
        for kind in _SPEC_SECTIONS
        for name, values in document.table(kind).values.items()
    }
    paper = {
        key: value for key, value in document.table("paper").values.items() if key in ("model", "manuscript")
    }
    probe = parse_document(claims_text(paper, tables, [ClaimEntry({}, [keys])]), document.source)
    try:
        answer = pool.run(
            ClaimTask("survey", Documents.of((*review.paper.documents[:-1], probe)), _SECONDS)
        ).answer
    except InputError:
        return False
    return bool(answer and answer.finding.holds)


def _unless_most_fail(records: list[Record]) -> list[Record]:
    """A failure that one small edit mends speaks for our reading, unless there are many of them."""
    for model in {each.claim.model for each in records} - {None}:
        own = [each for each in records if each.claim.model is model and not each.claim.is_step]
        failed = [each for each in own if each.finding.verdict == "refuted" and not each.finding.inherits]
        # What only relates the model's quantities to each other holds for any model.
        held = [each for each in own if each.finding.holds and _has_parameters(each.claim)]
        is_unexplained = not held and not any(
            each.finding.edits or each.claim.kind != "formula" for each in failed
        )
        if len(failed) > len(held) and (len(failed) >= _FEWEST_FAILURES or (is_unexplained and failed[1:])):
            records = [
                _suspected(each) if each.claim.model is model and each.finding.verdict == "refuted" else each
                for each in records
            ]
    return records


def _has_parameters(claim: Claim) -> bool:
    names = {each.name for each in claim.model.arguments} if claim.model else set()
    return claim.kind == "formula" and not names.isdisjoint(open_names(read(claim.formula), claim.helpers))


def _suspected(record: Record) -> Record:
    finding = record.finding
    plain = Finding(
        finding.label,
        "inconclusive",
        f"as it was read it fails, but {SUSPICION}",
        finding.file,
        line=finding.line,
    )
    return Record(record.claim, plain, query=finding.counterexample)


def _merged(parts: list[Record]) -> Record:
    """The worst part speaks for an equation. A step that could not be checked is only remarked on."""

    def badness(record: Record) -> int:
        verdict = record.finding.verdict
        if verdict == "inconclusive":
            return 4 if record.query or not record.claim.is_step else 0
        return {"refuted": 6 - record.claim.is_step, "confirmed": 3, "proved": 2, "definition": 1}[
            verdict
        ] * (verdict == "refuted" or not record.claim.is_step)

    worst = max(parts, key=badness)
    if worst.claim.is_step and parts[0].finding.verdict == "definition" and worst.finding.holds:
        worst = parts[0]
    skipped = any(each.claim.is_step and each.finding.verdict == "inconclusive" for each in parts)
    remark = "; a step before the last was not checked" * (skipped and worst.finding.holds)
    remark += "; this is a step before the last" * (worst.claim.is_step and not worst.finding.holds)
    return replace(worst, finding=replace(worst.finding, reason=worst.finding.reason + remark))
