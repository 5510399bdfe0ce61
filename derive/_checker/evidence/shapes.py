"""Compare the shape of a function, at one set of parameters, with the one that is claimed."""

from functools import lru_cache
from itertools import groupby

import sympy as sp
from mpmath import mp
from mpmath.libmp import to_rational

from derive._checker.assertions import Shape
from derive._checker.evidence.compare import Settled, quantity_of
from derive._checker.evidence.comparison import RIGOROUS, TWO_METHODS, Match, PointResult
from derive._checker.evidence.methods import MEDIUM, ROUGH, Methods, close
from derive._checker.evidence.points import TrialPoint
from derive._mathematics.enclosure.encloser import Profile, is_quick, is_rigorous
from derive._mathematics.multiprecision import ball, nodes
from derive._mathematics.multiprecision.algebra import differentiate, relative, substituted
from derive._mathematics.multiprecision.ball import Number
from derive._mathematics.multiprecision.failures import DoesNotExist, Unresolved
from derive._mathematics.properties.by_quantile import ODDS
from derive._mathematics.properties.quantities import shape_of, signs_of
from derive._model.corners import corners, crossing

_JUMPS = (sp.Rel, sp.sign, sp.Heaviside, sp.floor, sp.ceiling)
# A slope that dips this close to zero may cross it between the points that were tried.
_NARROW_DIP = 0.01


@lru_cache(maxsize=64)
def _with_relative_slope(stretches: nodes.Stretches) -> nodes.Stretches:
    variable, slope, *rest = stretches.args
    if isinstance(slope, sp.Piecewise):
        slope = sp.Piecewise((relative(slope.args[0].expr), slope.args[0].cond), *slope.args[1:])
    is_plain = isinstance(slope, sp.Piecewise) or not slope
    return nodes.Stretches(variable, slope if is_plain else relative(slope), *rest)


def profile_of(methods: Methods, shape: Shape, patience: float) -> Profile:
    return methods.encloser.profile(_with_relative_slope(shape.stretches), shape.cdf, patience * MEDIUM.steps)


def compare_shape(methods: Methods, shape: Shape, point: TrialPoint, patience: float) -> PointResult:
    try:
        if shape.function is not None:
            quantity_of(methods, shape.function, ROUGH.times(patience))
        claimed = ball.whole(quantity_of(methods, shape.claimed, ROUGH))
        if claimed is None or abs(claimed) > 99:
            return PointResult(Match.UNRESOLVED, remark="the formula is not a shape")
        return _judged(methods, shape, point, profile_of(methods, shape, patience), claimed)
    except Settled as settled:
        return settled.comparison
    except (DoesNotExist, Unresolved) as failure:
        return PointResult(Match.UNRESOLVED, remark=str(failure))


def _judged(methods: Methods, shape: Shape, point: TrialPoint, profile: Profile, claimed: int) -> PointResult:
    jumps = _jumps(methods, shape)
    moves = sorted([*profile.stretches, *(jumps or ())])
    found, wanted = [sign for sign, _ in groupby(sign for _, sign in moves)], signs_of(claimed)
    name = "x" if shape.function is None else shape.variable.name
    name = "the baseline's odds" if shape.variable == ODDS else name

    def differs(remark: str, evidence: str) -> PointResult:
        count = len(found) * found[0] if found else 0
        values = mp.mpf(count), mp.mpf(claimed)
        return PointResult(Match.DIFFER, *values, remark, digits=12, evidence=evidence, shape=shape_of(count))

    if not _fits_in(found, wanted):
        places = [f"{'rises' if sign > 0 else 'falls'} at {name} = {mp.nstr(x, 6)}" for x, sign in moves]
        remark = f"it {', '.join(places[:-1])}{' and ' * (len(places) > 1)}{places[-1]}"
        if is_rigorous(shape.slope) and (not jumps or is_rigorous(_jumping(shape))):
            return differs(remark, RIGOROUS)
        borne_out = [sign for x, sign in profile.stretches if _sign_at(methods, shape, point, x) == sign]
        if not _fits_in([sign for sign, _ in groupby(borne_out)], wanted):
            return differs(remark, TWO_METHODS)
        return PointResult(Match.DOUBT, remark=f"by one method {remark}, which the other does not bear out")
    # A jump may split a stretch that goes the other way, and only one point of each stretch is known.
    is_in_order = found == wanted and (len(found) == 1 or not profile.stretches)
    if jumps is None or (jumps and not is_in_order):
        return PointResult(Match.DOUBT, remark="the function may jump, and a jump has no slope")
    if found == wanted or (not found and len(wanted) == 1 and not point.is_ordinary):
        # A monotone function may be constant at special values, as the Weibull hazard is at shape 1.
        return PointResult(Match.AGREE)
    if not found:
        if point.is_moderate and (is_rigorous(shape.slope) or _sign_at(methods, shape, point, None) == 0):
            return differs("it is constant", RIGOROUS if is_rigorous(shape.slope) else TWO_METHODS)
        return PointResult(Match.UNRESOLVED, remark="the slope is lost in rounding")
    return _with_missing_turn(methods, shape, point, profile, wanted) or differs(
        f"it is {shape_of(len(found) * found[0])} up to both ends of the range of {name}", TWO_METHODS
    )


def _fits_in(found: list[int], wanted: list[int]) -> bool:
    remaining = iter(wanted)
    return all(sign in remaining for sign in found)


def _with_missing_turn(
    methods: Methods, shape: Shape, point: TrialPoint, profile: Profile, wanted: list[int]
) -> PointResult | None:
    """None if the turn is not there. It may lie beyond every grid, so the slope is followed to the ends."""
    found = [sign for _, sign in profile.stretches]
    outcome = Match.DOUBT if point.is_moderate else Match.UNRESOLVED
    unsure = PointResult(outcome, remark="a turn that is claimed was not found")
    ends = dict(zip((0, -1), shape.stretches.args[-2:], strict=True))
    missing = [place for place in ends if found[place] != wanted[place]]
    if not missing:
        return None if profile.dip > _NARROW_DIP and point.is_moderate and is_quick(shape.slope) else unsure
    signs = []
    for place in missing:
        sign = sp.sign(shape.slope, evaluate=False)
        limit = nodes.NumericLimit(shape.variable, sign, ends[place], 1 if place == 0 else -1)
        try:
            signs.append(methods.evaluator.value(limit, ROUGH.bits, ROUGH.steps)[0] * wanted[place])
        except (DoesNotExist, Unresolved):
            signs.append(0)
    if -1 in signs:
        return None
    return PointResult(Match.AGREE) if all(signs) and len(found) + len(missing) == len(wanted) else unsure


def _sign_at(methods: Methods, shape: Shape, point: TrialPoint, x: Number | None) -> int | None:
    """By the mpmath evaluator, at x or else at the point's own value."""
    if x is not None and abs(ball.size(x)) > 3_000:
        return None
    moved = {} if x is None else {shape.variable: sp.Rational(*to_rational(x._mpf_))}
    methods.move_to(point.values | moved, point.samples)
    try:
        return int(mp.sign(methods.evaluator.value(shape.slope, 12, MEDIUM.steps)[0]))
    except (DoesNotExist, Unresolved):
        return None
    finally:
        methods.move_to(point.values, point.samples)


def _switches(function: sp.Expr, variable: sp.Symbol, *also: type) -> bool:
    return any(variable in each.free_symbols for each in function.atoms(*_JUMPS, *also))


def _jumping(shape: Shape) -> sp.Expr:
    """What jumps where the function does, and in the same direction. For a hazard that is the density."""
    if shape.function is not None:
        return shape.function
    has_corners = shape.cdf is not None and _switches(shape.cdf, shape.variable, sp.Abs)
    return differentiate(shape.cdf, shape.variable) if has_corners else sp.S.Zero


def _jumps(methods: Methods, shape: Shape) -> list[tuple[Number, int]] | None:
    """The place and the direction of each jump; None if there may be some that cannot be found."""
    function, variable = _jumping(shape), shape.variable
    if not _switches(function, variable):
        return []
    places = corners(function, variable)
    tests = (each.lhs - each.rhs for each in function.atoms(sp.Rel) if variable in each.free_symbols)
    if (
        not places
        or function.has(sp.floor, sp.ceiling)
        or any(crossing(each, variable) is None for each in tests)
    ):
        return None
    lower, upper = shape.stretches.args[-2:]
    found = []
    for place in (each for each in places if methods.holds(sp.And(lower < each, each < upper))):
        hair = sp.Rational(1, 10**30)
        beside = [substituted(function, {variable: place + side * hair}) for side in (1, -1)]
        above, below = (methods.value(each, MEDIUM)[0] for each in beside)
        if not close(above, below, MEDIUM.tolerance):
            found.append((methods.value(place, MEDIUM)[0], 1 if above.real > below.real else -1))
    return found
