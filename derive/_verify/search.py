"""Find the smallest edit that makes a refuted formula true."""

from collections.abc import Iterator
from fractions import Fraction

from mpmath import mp

from derive._properties.numeric.evaluator import Evaluator
from derive._verify.claims import Claim
from derive._verify.compare import Comparison, close
from derive._verify.edits import Edit, candidates
from derive._verify.language.helpers import open_names
from derive._verify.language.source import read
from derive._verify.points import Point
from derive._verify.statement import Sides, Statement


def promising_edits(
    statement: Statement, claim: Claim, point: Point, found: Comparison
) -> Iterator[tuple[Edit, Claim]]:
    """The edits that remove the difference at the counterexample. They have yet to be tried elsewhere."""
    evaluator = Evaluator()
    evaluator.move_to(point.values, point.samples)
    known = [
        name
        for name, value in statement.names.items()
        if value.is_Symbol and value in point.values and not name.startswith("n_")
    ]
    written = [
        name
        for name in open_names(read(claim.formula), claim.helpers)
        if name in statement.names or name == statement.unknown
    ]
    names = list(dict.fromkeys([*written, *known]))
    for edit, edited in candidates(claim, names, _constant_factor(found)):
        try:
            sides = statement.sides(point.world, edited)
            fits = sides.formula.free_symbols <= set(point.values) and _agree(evaluator, sides)
        except Exception:
            # Most edits make nonsense, which can fail in any way.
            fits = False
        if fits:
            yield edit, edited


def _agree(evaluator: Evaluator, sides: Sides) -> bool:
    """Roughly at first, which is quick and rules out nearly every edit."""
    for bits, steps in ((24, 15_000), (90, 150_000)):
        quantity, formula = (
            evaluator.value(side, bits, steps)[0] for side in (sides.quantity, sides.formula)
        )
        if not close(quantity, formula, mp.ldexp(1, 8 - bits)):
            return False
    return True


def _constant_factor(found: Comparison) -> Fraction | None:
    if not found.quantity or not found.formula or found.formula.imag or found.quantity.imag:
        return None
    ratio = found.quantity / found.formula
    if not 1e-4 < abs(ratio) < 1e4:
        return None
    simple = Fraction(float(ratio)).limit_denominator(1000)
    return simple if simple != 1 and abs(float(simple) / ratio - 1) < 1e-12 else None
