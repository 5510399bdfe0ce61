"""The verdict on one claim, and for a refuted one its counterexample and correction."""

import contextlib
from dataclasses import replace
from decimal import Decimal

import sympy as sp
from mpmath import mp

from derive._errors import InputError
from derive._properties.numeric.ball import Number
from derive._properties.quantities import SHAPES
from derive._spec.syntax import FormulaError
from derive._verify.claims import Claim
from derive._verify.clock import OutOfTime, within
from derive._verify.compare import Comparison
from derive._verify.derivation import derived_formula
from derive._verify.edits import Edit
from derive._verify.findings import Counterexample, Finding, Record
from derive._verify.language.inlining import self_contained
from derive._verify.mends import Mends, inherited
from derive._verify.points import Point
from derive._verify.proof import proves
from derive._verify.search import promising_edits
from derive._verify.statement import Statement, printed_number
from derive._verify.trial import Trial

# The parts of a claim's time limit that a proof, and the search for an edit, may take besides.
_PROOF_SHARE = 1 / 60
_SEARCH_SHARE = 1 / 3


def judge(claim: Claim, statement: Statement | None, mends: Mends, seconds: float, seed: int) -> Record:
    """The statement is None if there was no time to make it."""
    if statement is None:
        reason = "the time limit was reached while SymPy was building the formula"
        return Record(claim, Finding(claim.label, "inconclusive", reason, claim.table.source))
    return _Judge(statement, mends, claim.time_limit or seconds, seed).record()


class _Judge:
    def __init__(self, statement: Statement, mends: Mends, seconds: float, seed: int) -> None:
        self.statement = statement
        self.claim = statement.claim
        self.mends = mends
        self.seconds = seconds
        self.seed = seed

    def record(self) -> Record:
        # Numbers come first: they are quicker than a failed proof, and they guard against a faulty one.
        trial = self._trial(self.claim)
        finding = Finding(self.claim.label, "inconclusive", trial.reason, self.claim.table.source)
        if trial.counterexample:
            return self._refuted(finding, trial)
        if not trial.is_vacuous and self._is_proved():
            return Record(
                self.claim, replace(finding, verdict="proved", reason="the difference reduces to zero")
            )
        root = None if trial.holds else inherited(self.mends, self.claim)[1]
        return Record(
            self.claim,
            replace(finding, verdict="confirmed" if trial.holds else "inconclusive", inherits=root),
        )

    def _trial(self, claim: Claim) -> Trial:
        return Trial(self.statement, claim, self.seed).run_for(self.seconds)

    def _is_proved(self) -> bool:
        def attempt() -> bool:
            sides = self.statement.sides(self.statement.general)
            return proves(self.statement, sides.formula - sides.quantity)

        # Whatever stops SymPy, time or a fault, only means that there is no proof.
        with contextlib.suppress(Exception):
            return within(self.seconds * _PROOF_SHARE, attempt)
        return False

    def _refuted(self, finding: Finding, trial: Trial) -> Record:
        assert trial.counterexample
        point, comparison = trial.counterexample
        finding = replace(
            finding,
            verdict="refuted",
            counterexample=self._counterexample(point, comparison),
            derived=derived_formula(self.statement),
            inherits=self.claim.inherits or None,
        )
        base, root = inherited(self.mends, self.claim)
        if root:
            finding, trial = replace(finding, inherits=root), self._trial(base)
            if trial.holds:
                return replace(self._corrected(finding, base, ()), own_error=False)
        failed = False
        if base.correction is not None:
            check = self._trial(corrected := base.corrected())
            if check.holds:
                edits = (
                    [Edit(*pair) for pair in base.correction] if isinstance(base.correction, tuple) else []
                )
                return self._corrected(finding, corrected, tuple(edits))
            failed, finding = (
                True,
                replace(
                    finding,
                    reason=f"{finding.reason}; the recorded correction is not confirmed ({check.reason})",
                ),
            )
        return replace(self._searched(finding, base, trial), correction_failed=failed)

    def _searched(self, finding: Finding, claim: Claim, trial: Trial) -> Record:
        if not trial.counterexample or trial.counterexample[1].quantity is None:
            return Record(self.claim, finding)
        point, comparison = trial.counterexample
        printed = printed_number(claim.formula)
        if printed is None:
            with contextlib.suppress(OutOfTime):
                if found := within(
                    self.seconds * _SEARCH_SHARE, lambda: self._edit(claim, point, comparison)
                ):
                    return self._corrected(finding, found[1], (found[0],))
        for text in self._replacements(finding, comparison, printed):
            with contextlib.suppress(InputError, FormulaError):
                if self._trial(rewritten := claim.rewritten(text)).holds:
                    return self._corrected(finding, rewritten, ())
        return Record(self.claim, finding)

    def _edit(self, claim: Claim, point: Point, comparison: Comparison) -> tuple[Edit, Claim] | None:
        for edit, edited in promising_edits(self.statement, claim, point, comparison):
            with contextlib.suppress(InputError):
                if Trial(self.statement, edited, self.seed).run().holds:
                    return edit, edited
        return None

    def _replacements(self, finding: Finding, comparison: Comparison, printed: Decimal | None) -> list[str]:
        """What to offer where no edit serves: the right digits, the right word, or the derived formula."""
        value: Number = comparison.quantity
        if mp.isinf(value):
            return ["inf" if value > 0 else "-inf"]
        if printed is not None and not value.imag:
            digits = len(printed.as_tuple().digits)
            return [mp.nstr(value, max(digits, 2), strip_zeros=False, min_fixed=-6, max_fixed=digits)]
        words = [word for word, count in SHAPES.items() if word in self.statement.names and count == value]
        return [
            *words,
            *([finding.derived] if finding.derived and finding.derived != self.claim.quantity else []),
        ]

    def _corrected(self, finding: Finding, corrected: Claim, edits: tuple[Edit, ...]) -> Record:
        text = self_contained(corrected.formula, corrected.helpers, self.claim.helpers)
        return Record(self.claim, replace(finding, correction=text, edits=tuple(map(str, edits))), corrected)

    def _counterexample(self, point: Point, comparison: Comparison) -> Counterexample:
        only_exact = len(point.samples) == 1
        sizes = {each: "n" for each in point.samples if only_exact and self.statement.names["n"] == each}
        values = {sizes.get(symbol, str(symbol)): _text(value) for symbol, value in point.values.items()}
        values |= {
            helper.name: helper.text
            for key, helper in self.claim.at.items()
            if key not in self.statement.names
        }
        if comparison.solution is not None:
            values[self.statement.unknown] = mp.nstr(comparison.solution, 15)
        sample = {
            str(size)[2:]: [list(map(_text, row)) for row in rows] for size, rows in point.samples.items()
        }
        digits = _telling_digits(comparison.quantity, comparison.formula)
        quantity, formula = (
            None if side is None else _digits(side, digits)
            for side in (comparison.quantity, comparison.formula)
        )
        return Counterexample(values, quantity, formula, sample, point.world.examples)


def _text(value: sp.Expr) -> str:
    if not value.is_Rational or value.is_Integer:
        return str(value).replace("**", "^")
    with mp.workdps(40):
        return str(mp.nstr(mp.mpf(value.p) / value.q, 20))


def _telling_digits(first: Number | None, second: Number | None) -> int:
    """Enough digits to show the difference."""
    if not first or not second or mp.isinf(first) or mp.isinf(second):
        return 12
    return max(12, 4 + int(mp.log10(abs(first) / abs(first - second))))


def _digits(value: Number, digits: int) -> str:
    if value.imag:
        sign = "+" if value.imag > 0 else "-"
        return f"{_digits(value.real, digits)} {sign} {_digits(abs(value.imag), digits)}*I"
    return str(mp.nstr(value.real, digits)).replace("+inf", "inf")
