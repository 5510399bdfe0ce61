"""`derive.properties`: the quantities of one model at given values of its parameters."""

import numbers
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

import sympy as sp
from mpmath import mp

from derive._common.errors import InputError, did_you_mean
from derive._common.greek import spelled
from derive._common.public import public
from derive._mathematics.multiprecision.ball import Number
from derive._mathematics.multiprecision.evaluator import Evaluator, bits_for
from derive._mathematics.multiprecision.failures import DoesNotExist, Unresolved
from derive._mathematics.properties.quantities import SIGNATURES, Place, Quantities, shape_of
from derive._mathematics.reference.validate import check_model
from derive._model.formula import Builder
from derive._model.functions import FUNCTIONS, Function
from derive._model.library import load_library
from derive._model.locations import SpecPaths
from derive._model.named import Named, name_and_spec
from derive._model.parts import SymbolicModel
from derive._model.syntax import FormulaError, parse, plain

MAX_DIGITS = 1_000

_STEPS_PER_DIGIT = 40_000


def properties(
    model: str | Named | SymbolicModel, at: Mapping[str, Any], *, digits: int = 30, spec: SpecPaths = None
) -> "Properties":
    """The properties of a model, each as an mpmath number that is right to `digits` digits.

    `at` gives every parameter and constant, as a number or as text such as "1/3". A float counts as the
    decimal that Python prints for it. docs/properties.md lists the methods of the result.
    """
    chosen = model if isinstance(model, SymbolicModel) else checked_model(*name_and_spec(model, spec))
    return Properties(chosen, at, digits)


def checked_model(name: str, spec: SpecPaths) -> SymbolicModel:
    model = load_library(spec).model(name)
    if spec:
        check_model(model)
    return model


@public
class Properties:
    """A model's properties at given parameters. Each is a method, and raises rather than guess."""

    def __init__(self, model: SymbolicModel, at: Mapping[str, Any], digits: int) -> None:
        if isinstance(digits, bool) or not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
            raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS:,}, not {digits!r}.")
        self._digits = digits
        self._point = _read_point(model, at)
        self._quantities = {series: Quantities(model, series, self._point) for series in (False, True)}
        self._model = self._quantities[False].model
        self._evaluator = Evaluator()
        self._evaluator.move_to(self._point)

    def __repr__(self) -> str:
        values = ", ".join(f"{each.name}={self._point[each.symbol]}" for each in self._model.arguments)
        return f"<properties of {self._model.name} at {values}, to {self._digits} digits>"

    def __dir__(self) -> list[str]:
        return sorted({*SIGNATURES, "evaluate"})

    def __getattr__(self, name: str) -> Callable[..., Number]:
        if name not in SIGNATURES:
            raise AttributeError(f"there is no property {name!r}.{did_you_mean(name, SIGNATURES)}")
        return partial(self._call, name)

    def hazard_shape(self) -> str:
        """A word such as "bathtub", or a run such as "increasing-decreasing-increasing"."""
        return shape_of(int(self._call("hazard_shape")))

    def evaluate(self, formula: str, *, series: bool = False) -> Number:
        """The value of a formula in quantities and parameters, such as "sqrt(variance())/mean()"."""

        def build(quantities: Quantities) -> sp.Expr:
            functions = FUNCTIONS | {
                name: Function(partial(self._expression, quantities, name), (len(signature.places),))
                for name, signature in SIGNATURES.items()
            }
            names = {argument.name: argument.symbol for argument in self._model.arguments}
            return Builder(names, functions).build(parse(formula))

        return self._cross_checked(formula, build, series)

    def _call(self, name: str, *given: Any, series: bool = False, **named: Any) -> Number:
        names, places = SIGNATURES[name]
        if len(given) > len(names) or set(named) != set(names[len(given) :]):
            raise TypeError(f"{name} takes the arguments ({', '.join(names)}).")
        given += tuple(named[key] for key in names[len(given) :])
        label = f"{name}({', '.join(map(str, given))})"
        arguments = [
            _parameter(self._model, str(value)) if place is Place.PARAMETER else _read_number(value, label)
            for value, place in zip(given, places, strict=True)
        ]
        return self._cross_checked(label, lambda each: self._expression(each, name, *arguments), series)

    def _expression(self, quantities: Quantities, name: str, *arguments: sp.Expr) -> sp.Expr:
        ready = []
        for key, place, argument in zip(*SIGNATURES[name], arguments, strict=True):
            value = argument.xreplace(self._point) if place is not Place.PARAMETER else argument
            if place is Place.PARAMETER:
                fits = argument in [each.symbol for each in self._model.parameters]
            else:
                fits = not value.is_number or (value.is_extended_real and place.admits(value))
            fits |= name == "pmf" and value == 0 and self._model.cure is not None
            if not fits or (place is Place.RANK and (arguments[-1] - value).is_negative):
                raise FormulaError(f"{key} must be {place.value}.")
            ready.append(self._held_back(value, place) if value.is_number else argument)
        return getattr(quantities, name)(*ready)

    def _held_back(self, value: sp.Expr, place: Place) -> sp.Expr:
        """A symbol for a fraction, whose powers SymPy would try to factorise."""
        ends = {end.xreplace(self._point): end for end in self._model.support.ends}
        if place is Place.TIME and value in ends:
            return ends[value]
        if value.is_Integer or value.is_infinite:
            return value
        symbol = sp.Symbol(f"_{value}", real=True, positive=bool(value > 0))
        self._point[symbol] = value
        return symbol

    def _cross_checked(self, label: str, build: Callable[[Quantities], sp.Expr], series: bool) -> Number:
        value = self._value(label, build, False)
        if not series:
            return value
        summed = self._value(f"the series for {label}", build, True)
        with mp.workdps(self._digits + 10):
            if abs(summed - value) > abs(value) * mp.mpf(10) ** -self._digits:
                raise Unresolved(f"series and quadrature disagree on {label}: {summed} and {value}.")
        return summed

    def _value(self, label: str, build: Callable[[Quantities], sp.Expr], series: bool) -> Number:
        try:
            expression = build(self._quantities[series])
        except FormulaError as fault:
            raise InputError(f"{label}: {fault.message}") from None
        steps = _STEPS_PER_DIGIT * max(30, self._digits) * (1 + self._digits // 60) ** 2
        try:
            value = self._evaluator.value(expression, bits_for(self._digits + 1), steps)[0]
        except DoesNotExist as failure:
            raise DoesNotExist(f"{label} does not exist: {failure}.") from None
        except Unresolved as failure:
            raise Unresolved(f"{label} is out of reach: {failure}.") from None
        if value.imag:
            raise DoesNotExist(f"{label} does not exist: it is not a real number.")
        return value


def _parameter(model: SymbolicModel, name: str) -> sp.Symbol:
    symbols = {spelled(argument.name): argument.symbol for argument in model.arguments}
    if spelled(plain(name)) not in symbols:
        hint = did_you_mean(name, symbols) or f" It has: {', '.join(symbols)}."
        raise InputError(f"{model.name} has no parameter {name!r}.{hint}")
    return symbols[spelled(plain(name))]


def _read_point(model: SymbolicModel, at: Mapping[str, Any]) -> dict[sp.Symbol, sp.Expr]:
    point = {_parameter(model, name): _read_number(value, name) for name, value in at.items()}
    missing = [argument.name for argument in model.arguments if argument.symbol not in point]
    if missing:
        raise InputError(f"{model.name} needs a value for {', '.join(missing)}, as in --at {missing[0]}=0.5.")
    settings = [(parameter, value.xreplace(point)) for parameter, value in model.settings]
    for parameter, value in [*((each, point[each.symbol]) for each in model.arguments), *settings]:
        interval = parameter.interval
        allowed = sp.Interval(*interval.ends, not interval.has_lower, not interval.has_upper)
        if allowed.contains(value) is not sp.true or (interval.whole and not value.is_Integer):
            shown = value if value.is_Integer else value.evalf(15)
            raise InputError(f"{parameter.name} = {shown} is outside its interval {interval}.")
    return point


def _read_number(value: Any, label: str) -> sp.Expr:
    if hasattr(value, "_mpf_") and not isinstance(value, sp.Basic) and mp.isfinite(value):
        negative, mantissa, exponent, _ = value._mpf_
        return (-1) ** negative * sp.Integer(mantissa) * sp.Integer(2) ** exponent
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal | sp.Expr):
        raise InputError(f"{label}: {value!r} is not a number.")
    try:
        number = Builder({"oo": sp.oo, "E": sp.E}).build(parse(str(value)))
    except FormulaError as fault:
        raise InputError(f"{label}: {str(value)!r} is not a number: {fault.message}") from None
    if not number.is_extended_real:
        raise InputError(f"{label}: {str(value)!r} is not a real number.")
    return number
