"""Check that each part is a distribution, a pgf or a map of [0, 1], and show a point where it fails.

The checks sample parameters and arguments, so passing them is evidence and not proof.
"""

import random
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise

import mpmath as mp
import sympy as sp

from derive._common.errors import InputError
from derive._mathematics.reference.domain import Domain
from derive._mathematics.reference.evaluate import NO_VALUE, Real, evaluator, least_difference
from derive._mathematics.reference.points import draw_values, inside, rounded_inside
from derive._mathematics.reference.quadrature import StillRising
from derive._mathematics.reference.representations import summed_inside
from derive._model.corners import corners
from derive._model.parts import (
    COUNT,
    OTHER_TAIL,
    Baseline,
    Compounder,
    Cure,
    Parameter,
    Part,
    SymbolicModel,
    U,
)

_DIGITS = 60
_DRAWS = (0.3, 0.3, 0.6, 0.6, 1.0, 1.0, 1.5, 1.5)
_SLACK = 1e-25
_COEFFICIENTS = 24

Curve = Callable[[Real], Real | None]


def check_model(model: SymbolicModel) -> None:
    """Raise InputError if a part of the model, or a setting of a named model, is wrong."""
    _check_settings(model)
    for part in model.parts:
        _check(part, model.arguments_of(part))


def check_part(part: Part) -> None:
    _check(part, part.parameters + part.constants)


def check_values(model: SymbolicModel, values: Sequence[float]) -> None:
    """Raise InputError if a part is no distribution at these values of the model's arguments."""
    named = dict(zip(model.arguments, values, strict=True))
    for part in model.parts:
        own = model.arguments_of(part)
        _check_at(_with_quick_series(part, own), own, [named[each] for each in own], is_ordinary=False)


@cache
def _with_quick_series(part: Part, parameters: tuple[Parameter, ...]) -> Part:
    """A series of integrals takes a second for each value."""
    if not (
        isinstance(part, Compounder) and part.mass.has(sp.Sum) and part.mass.has(sp.Integral, sp.besselk)
    ):
        return part
    domain = Domain(*part.domain, parameters)
    return part.substituted({each: summed_inside(domain, each) for each in part.formula.atoms(sp.Sum)})


def _draws(parameters: Sequence[Parameter]) -> list[list[float]]:
    rng = random.Random(0)
    return [draw_values(parameters, rng, decades) for decades in (_DRAWS if parameters else _DRAWS[:1])]


def _with(parameters: Sequence[Parameter], values: Sequence[float]) -> str:
    shown = ", ".join(f"{each.name} = {value:.15g}" for each, value in zip(parameters, values, strict=True))
    return f"with {shown}, " if shown else ""


def _check_settings(model: SymbolicModel) -> None:
    for parameter, setting in model.settings:
        function = _real(setting, [argument.symbol for argument in model.arguments])
        for values in _draws(model.arguments):
            with mp.workdps(_DIGITS):
                value = function(*values)
            lower, upper = map(float, parameter.interval.ends)
            if value is not None and (mp.isnan(value) or not lower <= value <= upper):
                raise InputError(
                    f"{model.place or model.name}: {_with(model.arguments, values)}`set` makes "
                    f"{parameter.name} = {_shown(value)}, outside its interval {parameter.interval}. "
                    "Narrow the new parameters' intervals."
                )


def _real(expression: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Real | None]:
    """The value; nan if it is not a real number, and None if mpmath cannot reach it."""
    evaluate = evaluator([expression], symbols)

    def value(*arguments: Real) -> Real | None:
        try:
            (result,) = evaluate(*arguments)
        except NO_VALUE:
            return None
        return mp.re(result) if abs(mp.im(result)) < _SLACK else mp.nan

    return value


@cache
def _check(part: Part, parameters: tuple[Parameter, ...]) -> None:
    part = _with_quick_series(part, parameters)
    for place, values in enumerate(_draws(parameters)):
        _check_convergence(part.conditioned if isinstance(part, Cure) else part, parameters, values)
        _check_at(part, parameters, values, is_ordinary=place == 0)


def _check_at(
    part: Part, parameters: Sequence[Parameter], values: Sequence[float], is_ordinary: bool
) -> None:
    """Away from ordinary values a sound formula may cancel to 0/0, so having no value is no fault there."""
    if isinstance(part, Cure):
        _check_at(part.conditioned, parameters, values, is_ordinary)
        _check_mass_at_zero(part, parameters, values)
        return
    variable, support = part.domain
    symbols = [parameter.symbol for parameter in parameters]
    function = _real(part.formula, [*symbols, variable])

    def fault_at(digits: int) -> str | None:
        with mp.workdps(digits):
            lower, upper = evaluator(support.ends, symbols)(*values)
            fault = _pgf_fault(part, symbols, values) if isinstance(part, Compounder) else None
            if isinstance(part, Baseline) and part.quantile is not None:
                return _quantile_fault(partial(_real(part.quantile, [*symbols, U]), *values), lower, upper)
            # Positive weights over their sum make a pgf, so its curve has nothing more to show.
            if isinstance(part, Compounder) and part.mass.has(sp.Sum, sp.Integral) and not is_ordinary:
                return fault
            curve = partial(function, *values)
            joints = (_real(each, symbols)(*values) for each in corners(part.formula, variable))
            inner = [each for each in joints if each is not None and lower < each < upper]
            return (
                fault
                or _jump_fault(part, curve, inner)
                or _curve_fault(part, curve, lower, upper, is_ordinary)
            )

    # A small power can blow up rounding errors, so a fault counts only if more digits leave it as it is.
    fault = fault_at(_DIGITS)
    for digits in (3 * _DIGITS, 6 * _DIGITS) if fault else ():
        fault, before = fault_at(digits), fault
        if fault and fault == before:
            raise InputError(f"{part.place}: {_with(parameters, values)}{fault}")


def _check_mass_at_zero(part: Cure, parameters: Sequence[Parameter], values: Sequence[float]) -> None:
    """A pmf that sums to 1 from 1 may have a value at 0 all the same, which is no probability."""
    count, symbols = part.conditioned, [parameter.symbol for parameter in parameters]
    with mp.workdps(_DIGITS):
        at_zero = _real(part.at_zero, symbols)(*values)
        mass = _real(count.mass, symbols)(*values) if count.given_as == "pmf" else None
        if at_zero is None:
            return
        if mass is not None and abs(mass + at_zero - 1) > least_difference(count.mass, _SLACK):
            fault = "the pmf sums to 1 from 1"
        elif not at_zero > 0:
            fault = f"P(N = 0) = {_shown(at_zero)}"
        else:
            return
    raise InputError(
        f"{part.place}: {_with(parameters, values)}{fault}, but `_cure` needs a count with mass at zero. "
        "Type the count with its P(N = 0)."
    )


def _quantile_fault(quantile: Curve, lower: Real, upper: Real) -> str | None:
    levels = [inside(0, 1, mp.mpf(10) ** (k / 4 + 0.01)) for k in range(-16, 17)]
    points = [(u, x) for u in levels if (x := quantile(u)) is not None]
    for (u, x), (v, y) in pairwise(points):
        if not y >= x - _SLACK * abs(x):
            shown = f"is {_shown(x)} at {float(u):.4g} and {_shown(y)} at {float(v):.4g}"
            return f"the quantile function {shown}, but it must rise. Its variable is the cdf's value."
    for side, end in ((-1, lower), (1, upper)):
        with mp.extradps(200):
            near, nearer = (quantile(inside(0, 1, mp.mpf(10) ** (side * k))) for k in (60, 200))
        if near is None or nearer is None:
            continue
        is_short = abs(nearer - end) > 1e-12 * max(abs(nearer), 1) and abs(nearer - near) < 1e-9 * min(
            abs(nearer - end), 1
        )
        if is_short or (nearer - end) * side > _SLACK * max(abs(nearer), 1):
            return (
                f"the quantile function comes to {_shown(nearer)} where the support ends at {float(end):g}. "
                "`support` must run from the quantile of 0 to that of 1."
            )
    return None


def _jump_fault(part: Part, curve: Curve, joints: Sequence[Real]) -> str | None:
    """A steep rise is no jump, so the gap must stay the same as the two points close in."""
    for x in joints:
        sides = [curve(x + side * max(abs(x), 1) * mp.mpf(10) ** -k) for k in (25, 45) for side in (-1, 1)]
        if None not in sides:
            wide, gap = sides[1] - sides[0], sides[3] - sides[2]  # type: ignore[operator]
            if abs(gap) > 1e-12 and abs(wide - gap) < 1e-6 * abs(gap):
                if part.given_as == "pdf":
                    return f"the pdf integrates to {_shown(1 - gap)}, not to 1. Check its constants."
                return f"the formula jumps by {_shown(gap)} at {float(x):g}. Its cases must meet there."
    return None


def _curve_fault(part: Part, curve: Curve, lower: Real, upper: Real, needs_values: bool) -> str | None:
    if not (mp.im(lower) == mp.im(upper) == 0 and lower < upper):
        return f"the support {part.domain[1]} is empty. Narrow the intervals of the parameters in it."
    falls, slack = part.falls, least_difference(part.formula, _SLACK)
    what = ("survival function" if falls else "cdf") if isinstance(part, Baseline) else "formula"
    odds = (mp.mpf(10) ** (k / 4 + 0.01) for k in range(-16, 17))
    grid = [rounded_inside(inside(lower, upper, each), lower, upper, 3) for each in odds]
    points = [(x, value) for x in grid if (value := curve(x)) is not None]
    if not points:
        fault = f"the {what} has no value at {grid[16]:g}, nor at any other point tried."
        return fault if needs_values else None
    ending = "." if what == "formula" else " and `support`."
    check = f"Check its signs and brackets, the parameters' intervals{ending}"
    for x, value in sorted(points, key=lambda point: abs(grid.index(point[0]) - 16)):
        if not (value >= -slack and value - 1 <= slack):
            found = "not a real number" if mp.isnan(value) else f"{_shown(value)}, which is not a probability"
            return f"the {what} at {x:g} is {found}. {check}"
    steps = [(a, b) for a, b in pairwise(points) if abs(a[1] - b[1]) > slack]
    wrong = [(a, b) for a, b in steps if (b[1] > a[1]) == falls]
    if wrong:
        (x, before), (y, after) = max(wrong, key=lambda step: abs(step[0][1] - step[1][1]))
        if len(wrong) == len(steps) and isinstance(part, Baseline):
            check = f"It looks like the other tail: give it as `{OTHER_TAIL[part.tail]}`."
        move = "rises" if falls else "falls"
        return f"the {what} {move} from {_shown(before)} at {x:g} to {_shown(after)} at {y:g}. {check}"
    for side, end, wanted in ((-1, lower, int(falls)), (1, upper, int(not falls))):
        if (limit := _missed_limit(curve, lower, upper, side, wanted)) is not None:
            if isinstance(part, Baseline) and side == 1 and end == mp.inf and 0 < limit < 1:
                if part.defective:
                    continue
                check += " If some units never fail, say `defective = true`."
            if part.given_as == "pdf" and (wanted == 1 or limit != 0):
                check = "So the pdf does not integrate to 1. " + check.replace(
                    "signs and brackets", "constant"
                )
            return f"the {what} tends to {_shown(limit)} at {float(end):g}, not to {wanted}. {check}"
    return None


def _shown(value: Real) -> str:
    return str(mp.nstr(value, 6 if abs(value - 1) > 1e-5 else 27))


def _missed_limit(curve: Curve, lower: Real, upper: Real, side: int, wanted: int) -> Real | None:
    """The value near an end, if the formula converges there to another value than the wanted one."""
    seen = []
    for decades in (2, 6, 20, 60, 200):
        with mp.extradps(decades):
            value = curve(inside(lower, upper, mp.mpf(10) ** (side * decades)))
        if value is None or mp.isnan(value):
            break
        if abs(value - wanted) < 1e-12:
            return None
        seen.append(value)
    gap = abs(seen[-1] - wanted) if seen else 0
    is_at_rest = len(seen) > 1 and abs(seen[-1] - seen[-2]) < 1e-9 * min(gap, 1 - gap or 1)
    return seen[-1] if is_at_rest else None


def _pmf_fault(part: Compounder, symbols: list[sp.Symbol], values: Sequence[float]) -> str | None:
    weight = _real(part.pmf * part.mass, [COUNT, *symbols])
    last = min(
        (each.limits[0][2] for each in part.mass.atoms(sp.Sum)), default=sp.oo, key=sp.default_sort_key
    )
    for n in range(1, int(min(_COEFFICIENTS, evaluator([last], symbols)(*values)[0])) + 1):
        if (found := weight(n, *values)) is not None and not found >= -_SLACK:
            return f"P(N = {n}) = {_shown(found)}. Check the formula's signs and the parameters' intervals."
    slack, at_zero = least_difference(part.mass, _SLACK), _real(part.at_zero, symbols)(*values)
    mass = _real(part.mass, symbols)(*values) if part.given_as == "pmf" else None
    if mass is not None and not any(abs(mass + more - 1) < slack for more in (0, at_zero or 0)):
        return (
            f"the pmf sums to {_shown(mass)} from 1, and not to 1 from 0 either. Check its constant, or give "
            "it as `proportional_to`."
        )
    return None


def _check_convergence(part: Part, parameters: Sequence[Parameter], values: Sequence[float]) -> None:
    if isinstance(part, Compounder) and part.mass.has(sp.Sum, sp.Integral):
        try:
            with mp.workdps(_DIGITS):
                evaluator([part.mass], [each.symbol for each in parameters])(*values)
        except NO_VALUE as failure:
            if isinstance(failure, StillRising):
                raise InputError(
                    f"{part.place}: {_with(parameters, values)}the weights have no finite sum. Check their "
                    "signs, or narrow the parameters' intervals."
                ) from None


def _pgf_fault(part: Compounder, symbols: list[sp.Symbol], values: Sequence[float]) -> str | None:
    if part.pmf is not None:
        return _pmf_fault(part, symbols, values)
    written = evaluator([part.written], [U, *symbols])
    at_one = _real(part.written, [U, *symbols])(1, *values)
    if at_one is not None and not mp.isnan(at_one) and abs(at_one - 1) > 1e-12:
        return f"the pgf is {_shown(at_one)} at 1, where every pgf is 1. Divide it by its value there."
    # Cauchy's formula on a circle of radius 1/4, where the higher terms alias by less than 4^-64.
    circle = mp.unitroots(64)
    try:
        samples = [written(root / 4, *values)[0] for root in circle]
    except (*NO_VALUE, TypeError):
        return None
    for n in range(_COEFFICIENTS):
        scaled = mp.fdot((sample, circle[-n * k % 64]) for k, sample in enumerate(samples)) / 64
        if abs(mp.im(scaled)) > 1e-30 or mp.re(scaled) < -1e-30:
            is_complex = abs(mp.im(scaled)) > 1e-30
            found = "no power series at 0" if is_complex else f"P(N = {n}) = {_shown(mp.re(scaled) * 4**n)}"
            return (
                f"the pgf gives {found}. Check its signs and the parameters' intervals, or, if it is a map "
                "of [0, 1] that no count stands behind, declare it as a transform."
            )
    return None
