"""Find what a refuted claim should have said. Each correction is tried as a claim is, at other points."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from mpmath import mp

from derive._checker.claims import Claim
from derive._checker.clock import Budget, OutOfTime
from derive._checker.corrections.derivation import derived_formulas
from derive._checker.corrections.edits import Edit
from derive._checker.corrections.mends import Mends, inherited
from derive._checker.corrections.search import promising_edits, unpinned
from derive._checker.evidence.comparison import Match
from derive._checker.evidence.summary import Evidence
from derive._checker.evidence.trial import Trial, tried
from derive._checker.findings import Finding, Record
from derive._checker.language.inlining import self_contained
from derive._checker.language.source import read
from derive._checker.statement import Statement, printed_number
from derive._common.errors import InputError
from derive._mathematics.properties.quantities import SHAPES
from derive._model.syntax import FormulaError, Relation
from derive._model.writing import write

# The parts of a claim's time limit that tidying the derived formula, and the search for an edit, may take.
_TIDYING_SHARE = 1 / 30
_SEARCH_SHARE = 1 / 3
_WEAKER = {"<": "<=", ">": ">="}
_OPPOSITE = str.maketrans("<>", "><")


class Corrector:
    def __init__(self, statement: Statement, budget: Budget, seed: int) -> None:
        self.statement = statement
        self.claim = statement.claim
        self.budget = budget
        self.seed = seed + 1

    def records(self, finding: Finding, evidence: Evidence, mends: Mends) -> Iterator[Record]:
        """Ever fuller ones. Tidying comes last, as the step that SymPy is likeliest to be stuck in."""
        formulas = derived_formulas(self.statement)
        finding = replace(finding, derived=next(formulas, None))
        record = Record(self.claim, finding)
        yield record
        base, root = inherited(mends, self.claim)
        if root:
            evidence = self._tried(base)
            record = self._once_mended(replace(finding, inherits=root), base, evidence)
            yield record
        if not record.corrected and base.correction is not None:
            record = self._recorded(record, base)
            yield record
        if not record.corrected and evidence.counterexample:
            record = self._edited(record, base, evidence)
            yield record
        tidied: list[str] = []
        with contextlib.suppress(Exception):
            self.budget.spend(_TIDYING_SHARE, lambda: tidied.extend(formulas))
        if tidied:
            record = replace(record, finding=replace(record.finding, derived=tidied[-1]))
            yield record
        if not record.corrected and evidence.counterexample:
            yield self._replaced(record, base, evidence)

    def _tried(self, claim: Claim) -> Evidence:
        return tried(self.statement.restated(claim), claim, self.seed, self.budget, 1)

    def _with(self, record: Record, corrected: Claim, edits: tuple[Edit, ...] = ()) -> Record:
        text = corrected.formula
        if corrected.kind != "shape":
            text = self_contained(corrected.formula, corrected.helpers, self.claim.helpers)
        if corrected.given != self.claim.given:
            conditions = " and ".join(corrected.given)
            text += f", given {conditions}" if conditions else ", without the conditions"
        finding = replace(record.finding, correction=text, edits=tuple(map(str, edits)))
        return replace(record, finding=finding, corrected=corrected)

    def _once_mended(self, finding: Finding, mended: Claim, evidence: Evidence) -> Record:
        record = Record(self.claim, finding)
        if evidence.holds:
            return replace(self._with(record, mended), own_error=False)
        agreed = evidence.count(Match.AGREE) + evidence.count(Match.NEARLY)
        agrees = agreed and not evidence.counterexample and not evidence.doubts
        return replace(record, once_mended=evidence.agreement) if agrees else record

    def _recorded(self, record: Record, claim: Claim) -> Record:
        check = self._tried(corrected := claim.corrected())
        if check.holds:
            pairs = claim.correction if isinstance(claim.correction, tuple) else ()
            return self._with(record, corrected, tuple(Edit(*pair) for pair in pairs))
        reason = f"{record.finding.reason}; the recorded correction is not confirmed ({check.reason})"
        return replace(record, finding=replace(record.finding, reason=reason), correction_failed=True)

    def _edited(self, record: Record, claim: Claim, evidence: Evidence) -> Record:
        assert evidence.counterexample
        point, comparison = evidence.counterexample
        is_formula = claim.kind == "formula" and printed_number(claim.formula) is None
        if not is_formula or comparison.shape or comparison.quantity is None:
            return record

        def search() -> Record:
            for edit, edited in promising_edits(self.statement, claim, point, comparison):
                with contextlib.suppress(InputError):
                    general = unpinned(edited)
                    trial = Trial(self.statement.restated(general), general, self.seed)
                    # At the one point where it was found, an edit has had no test.
                    if trial.run().holds and not trial.points.is_single:
                        return self._with(record, edited, (edit,))
            return record

        with contextlib.suppress(OutOfTime):
            return self.budget.spend(_SEARCH_SHARE, search)
        return record

    def _replaced(self, record: Record, claim: Claim, evidence: Evidence) -> Record:
        for text in self._replacements(record.finding, claim, evidence):
            with contextlib.suppress(InputError, FormulaError):
                if self._tried(rewritten := claim.rewritten(text)).holds:
                    return self._with(record, rewritten)
        return record

    def _replacements(self, finding: Finding, claim: Claim, evidence: Evidence) -> list[str]:
        """What to offer where no edit serves: the right word, sign or digits, or the derived formula."""
        assert evidence.counterexample
        comparison = evidence.counterexample[1]
        value, printed = comparison.quantity, printed_number(claim.formula)
        if claim.kind == "statement":
            return _turned(claim.formula)
        if comparison.shape:
            return [comparison.shape] if claim.kind == "shape" or comparison.shape in SHAPES else []
        if value is None:
            return []
        if mp.isinf(value):
            return ["inf" if value > 0 else "-inf"]
        if printed is not None and not value.imag:
            digits = len(printed.as_tuple().digits)
            return [mp.nstr(value, max(digits, 2), strip_zeros=False, min_fixed=-6, max_fixed=digits)]
        derived = [finding.derived] if finding.derived and finding.derived != claim.quantity else []
        return [*(["0"] if not value else []), *derived]


def _turned(statement: str) -> list[str]:
    """The inequality with equality allowed, and the other way round."""
    tree = read(statement)
    if not isinstance(tree, Relation):
        return []
    weaker = tuple(_WEAKER.get(mark, mark) for mark in tree.operators)
    turned = [tuple(mark.translate(_OPPOSITE) for mark in marks) for marks in (tree.operators, weaker)]
    choices = [weaker, *turned]
    others = (marks for marks in dict.fromkeys(choices) if marks != tree.operators)
    return [write(replace(tree, operators=marks)) for marks in others]
