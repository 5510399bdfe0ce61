"""The verdict on one claim, and for a refuted one its counterexample and correction."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp
from mpmath import mp

from derive._checker.assertions import Sides
from derive._checker.clock import Budget
from derive._checker.corrections.corrector import Corrector
from derive._checker.corrections.mends import Mends, inherited
from derive._checker.evidence.proof import proves
from derive._checker.evidence.summary import Evidence
from derive._checker.evidence.trial import tried
from derive._checker.findings import Counterexample, Finding, Record
from derive._checker.statement import Statement
from derive._mathematics.multiprecision.ball import Number

# The parts of a claim's time limit that its trial and a proof may take.
_TRIAL_SHARE = 0.95
_PROOF_SHARE = 1 / 60


def judge(statement: Statement, mends: Mends, budget: Budget, seed: int) -> Iterator[Record]:
    """Ever fuller records, the verdict first, so that work which is stopped loses only its own part."""
    claim = statement.claim
    # Numbers come first: they are quicker than a failed proof, and they guard against a faulty one.
    evidence = tried(statement, claim, seed, budget, _TRIAL_SHARE)
    finding = Finding(claim.label, "inconclusive", evidence.reason, claim.table.source, line=claim.line)
    if evidence.counterexample:
        example = counterexample_in(statement, evidence)
        finding = replace(finding, verdict="refuted", counterexample=example, inherits=claim.inherits or None)
        yield Record(claim, finding)
        yield from Corrector(statement, budget, seed).records(finding, evidence, mends)
        return
    if evidence.holds:
        yield Record(claim, replace(finding, verdict="confirmed"))
    else:
        yield Record(claim, replace(finding, inherits=inherited(mends, claim)[1]))
    if not (evidence.is_vacuous or evidence.doubts) and _is_proved(statement, budget):
        reason = "; ".join(["the difference reduces to zero", *evidence.reservations])
        yield Record(claim, replace(finding, verdict="proved", reason=reason))


def _is_proved(statement: Statement, budget: Budget) -> bool:
    def attempt() -> bool:
        sides = statement.assertion(statement.general)
        return isinstance(sides, Sides) and proves(statement, sides.formula - sides.quantity)

    # Whatever stops SymPy, time or a fault, only means that there is no proof.
    with contextlib.suppress(Exception):
        return budget.spend(_PROOF_SHARE, attempt)
    return False


def counterexample_in(statement: Statement, evidence: Evidence) -> Counterexample:
    assert evidence.counterexample
    point, comparison = evidence.counterexample
    only_exact = len(point.samples) == 1
    sizes = {each: "n" for each in point.samples if only_exact and statement.names["n"] == each}
    shown = {symbol: value for symbol, value in point.values.items() if symbol != evidence.along}
    values = {sizes.get(symbol, str(symbol)): _text(value) for symbol, value in shown.items()}
    values |= {each.name: each.text for key, each in statement.claim.at.items() if key not in statement.names}
    if comparison.solution is not None:
        values[statement.unknown] = mp.nstr(comparison.solution, max(min(comparison.digits, 15), 4))
    sample = {str(size)[2:]: [list(map(_text, row)) for row in rows] for size, rows in point.samples.items()}
    digits = _telling_digits(comparison.quantity, comparison.formula, min(comparison.digits, 12))
    both = (comparison.quantity, comparison.formula)
    quantity, formula = (None if side is None else _digits(side, digits) for side in both)
    examples = point.instance.examples(evidence.general)
    return Counterexample(values, quantity, formula, sample, examples, comparison.shape, comparison.evidence)


def _text(value: sp.Expr) -> str:
    is_short_whole = value.is_Integer and abs(value) < 10**12
    if not value.is_Rational or is_short_whole or 10**30 % value.q and value.q < 10**12:
        return str(value).replace("**", "^")
    with mp.workdps(60):
        return str(mp.nstr(mp.mpf(value.p) / value.q, 40))


def _telling_digits(first: Number | None, second: Number | None, known: int) -> int:
    """Enough digits to show the difference."""
    if not first or not second or mp.isinf(first) or mp.isinf(second) or first == second:
        return known
    return max(known, min(known // 3, 4) + 1 + int(mp.log10(abs(first) / abs(first - second))))


def _digits(value: Number, digits: int) -> str:
    if value.imag:
        sign = "+" if value.imag > 0 else "-"
        return f"{_digits(value.real, digits)} {sign} {_digits(abs(value.imag), digits)}*I"
    return str(mp.nstr(value.real, digits)).replace("+inf", "inf")
