"""The verdict on a claim whose meaning is in doubt. It is refuted only if every reading fails."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from derive._checker.clock import Budget, OutOfTime
from derive._checker.corrections.mends import Mends
from derive._checker.evidence.comparison import Match, PointResult
from derive._checker.evidence.points import TrialPoint
from derive._checker.evidence.summary import Evidence
from derive._checker.evidence.trial import Trial
from derive._checker.findings import Finding, Record, Verdict
from derive._checker.judge import counterexample_in, judge
from derive._checker.language.source import read
from derive._checker.statement import Statement
from derive._model.syntax import is_operation

Results = list[tuple[TrialPoint, PointResult]]

_FEW_POINTS, _SOME_POINTS = 3, 10
_SURVEY_SHARE = 1 / 4
_MOST_CORRECTED = 3
_MOST_SHOWN = 200


def _survey(
    statement: Statement, budget: Budget, seed: int, count: int, alike: Match | None = None
) -> Results:
    with contextlib.suppress(OutOfTime):
        return budget.spend(
            _SURVEY_SHARE, lambda: Trial(statement, statement.claim, seed).survey(count, alike)
        )
    return []


def _count(results: Results, *outcomes: Match) -> int:
    return sum(result.outcome in outcomes for _, result in results)


def _agrees(results: Results) -> bool:
    return bool(_count(results, Match.AGREE, Match.NEARLY)) and not _count(results, Match.DIFFER)


def surveyed(statement: Statement, budget: Budget, seed: int) -> Record:
    claim, results = statement.claim, _survey(statement, budget, seed, _FEW_POINTS, Match.AGREE)
    verdict: Verdict = "confirmed" if _agrees(results) else "inconclusive"
    return Record(claim, Finding(claim.label, verdict, "", claim.table.source))


def judge_readings(
    statements: Sequence[Statement], mends: Mends, budget: Budget, seed: int
) -> Iterator[Record]:
    """Ever fuller records, as from `judge`. The first statement is the likeliest reading."""
    claim = statements[0].claim
    if not (statements[1:] or claim.doubt or claim.is_guess or claim.is_unusual or claim.is_transcribed):
        yield from judge(statements[0], mends, budget, seed)
        return
    surveys: list[Results] = []
    for number, statement in enumerate(statements):
        surveys.append(
            _survey(statement, budget, seed, _FEW_POINTS) if statements[1:] or claim.is_guess else []
        )
        if _agrees(surveys[-1]):
            yield from _of_one(statements, number, "", mends, budget, seed)
            return
    if claim.is_guess:
        yield Record(
            claim,
            Finding(
                claim.label,
                "inconclusive",
                f"not understood: {claim.doubt}",
                claim.table.source,
                line=claim.line,
            ),
        )
        return
    # A reading that holds in part, or that could not be worked out, keeps the others from being refuted.
    is_open = [not _count(each, Match.DIFFER) or bool(_count(each, Match.AGREE)) for each in surveys]
    order = sorted(
        range(len(statements)), key=lambda number: not is_open[number] or statements[number].claim.is_unusual
    )
    is_blocked = any(is_open[number] and not _count(surveys[number], Match.DIFFER) for number in order[1:])
    obstacle = "another reading could not be worked out" * is_blocked
    best = None
    for number in order[:_MOST_CORRECTED]:
        record = None
        for record in _of_one(statements, number, obstacle, mends, budget, seed):
            if best is None or record.finding.edits:
                yield record
        best = best or record
        if not record or record.finding.edits or record.finding.verdict != "refuted" or not record.own_error:
            return


def _of_one(
    statements: Sequence[Statement], number: int, obstacle: str, mends: Mends, budget: Budget, seed: int
) -> Iterator[Record]:
    statement = statements[number]
    doubt = statement.claim.doubt or statements[0].claim.doubt or obstacle
    results: Results | None = None
    for record in judge(statement, mends, budget, seed):
        finding = record.finding
        if finding.verdict == "refuted":
            if results is None:
                yield replace(_queried(record, "there was no time to try it at other points"), reading=number)
                results = (
                    _survey(statement, budget, seed, _SOME_POINTS) if statement.claim.is_transcribed else []
                )
            record = _refutation(record, statement, results, doubt, len(statements))
        elif finding.holds and statements[1:]:
            record = _said_which(record, statements)
        yield replace(record, reading=number)


def _said_which(record: Record, statements: Sequence[Statement]) -> Record:
    claim, finding = record.claim, record.finding
    if claim is statements[0].claim and all(
        each.claim.formula == claim.formula or each.claim.is_unusual for each in statements
    ):
        return record
    reading = " = ".join(filter(None, [claim.quantity, claim.formula]))
    reading = (
        reading[:_MOST_SHOWN]
        + " ..." * (len(reading) > _MOST_SHOWN)
        + f", for {claim.model.name}" * bool(claim.model and claim.model is not statements[0].claim.model)
        if claim.model
        else reading
    )
    if claim.is_unusual:
        reason = f"it fails as it is usually read, and holds as {reading}"
        return replace(record, finding=replace(finding, verdict="inconclusive", reason=reason))
    return replace(
        record, finding=replace(finding, reason=f"{finding.reason}; of its readings, this holds: {reading}")
    )


def _refutation(record: Record, statement: Statement, results: Results, doubt: str, readings: int) -> Record:
    """With a point in round numbers, and only if no condition that was missed can explain it."""
    differing = [pair for pair in results if pair[1].outcome is Match.DIFFER]
    finite = [pair for pair in differing if pair[1].formula is not None and pair[1].quantity is not None]
    finding = record.finding
    if differing:
        evidence = Evidence(general=statement.assertion(statement.general).expressions)
        evidence.add(*min(finite or differing, key=_awkwardness), is_generic=True)
        finding = replace(
            finding, counterexample=counterexample_in(statement, evidence), reason=evidence.reason
        )
    if readings > 1:
        finding = replace(finding, reason=f"{finding.reason}, in each of its {readings} readings")
    record = replace(record, finding=finding)
    if doubt:
        return _queried(record, doubt)
    if not statement.claim.is_transcribed:
        return record
    # A left side of several parts has as many ways to be misread, unless one edit mends the claim.
    left = read(statement.claim.quantity or "1")
    if is_operation(left, "+", "*") and not (finding.edits or finding.inherits):
        return _queried(record, "no small change mends it, so a symbol may have been misread")
    agreed = _count(results, Match.AGREE, Match.NEARLY)
    # A wrong index or order may do no harm at some whole numbers.
    has_whole = any(
        value.is_Integer and each.is_integer and each not in point.samples
        for point, _ in finite
        for each, value in point.values.items()
    )
    if (
        not agreed
        and (differing or finding.edits)
        or (has_whole and (len(finite) >= agreed or finding.edits))
    ):
        return record
    return _queried(
        record,
        "it holds at other points, so a condition may be missing"
        if agreed
        else "it could not be worked out at ordinary points",
    )


def _awkwardness(pair: tuple[TrialPoint, PointResult]) -> tuple[bool, int]:
    """A difference that a calculator shows, and then few and short numbers."""
    point, result = pair
    is_slight = bool(result.quantity and result.formula and abs(result.formula / result.quantity - 1) < 0.01)
    numbers = [
        *point.values.values(),
        *(each for rows in point.samples.values() for row in rows for each in row),
    ]
    return is_slight, sum(len(f"{float(each):g}") for each in numbers if each.is_Rational)


def _queried(record: Record, doubt: str) -> Record:
    """The failure is kept for the report, as a question."""
    finding = record.finding
    values = finding.counterexample.point.items() if finding.counterexample else ()
    place = " at " * bool(values) + ", ".join(f"{name} = {value}" for name, value in values)
    reason = f"as it was read it fails{place}, but {doubt}"
    plain = Finding(finding.label, "inconclusive", reason, finding.file, line=finding.line)
    return Record(record.claim, plain, query=finding.counterexample)
