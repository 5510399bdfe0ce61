"""The compiler's driver, which takes a model to the source of its module, and its use of the cache."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import sympy as sp

from derive._common.errors import InputError
from derive._compiler.backends.header import accuracy_of, docstring, function_title, shown_values
from derive._compiler.backends.numpy.module import code_names, module_body
from derive._compiler.build import cache
from derive._compiler.build.cache import Compiled
from derive._compiler.build.source import BANNER, module_from
from derive._compiler.graph.kernels import Kernels
from derive._compiler.graph.row_sums import RowSums, differentiate
from derive._compiler.lower.driver import lower
from derive._compiler.stabilise.driver import stabilise
from derive._compiler.unsupported import Unsupported
from derive._mathematics.reference.accuracy import MeasuredError, measure
from derive._mathematics.reference.identifiability import redundant_parameters
from derive._mathematics.reference.validate import check_model, check_values
from derive._model.parts import SymbolicModel

T = TypeVar("T")


@contextmanager
def _without_collection() -> Iterator[None]:
    """Graphs are many objects that stay in use, so searching them for garbage only takes time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def compile_model(model: SymbolicModel) -> Compiled:
    """The compiler's stages. Each hands the next a finished result."""
    check_model(model)  # Is each part what it says?
    return _measured(model, printed(model, module_body))


@_without_collection()
def printed(model: SymbolicModel, back_end: Callable[[SymbolicModel, Kernels, dict[str, RowSums]], T]) -> T:
    try:
        parts = stabilise(model)  # Formulas that keep their digits in float64.
        kernels = lower(model, parts)  # One graph of array operations for each function.
        rows = differentiate(kernels, [each.name for each in model.parameters])  # Score and Hessian.
        return back_end(model, kernels, rows)  # The back end prints them.
    except Unsupported as cause:
        raise InputError(f"Cannot generate {model.name}: {cause}.") from None


def cache_key(model: SymbolicModel) -> str:
    """Covers what the model is, and not where it was written down."""
    parts = [replace(part, place="") for part in model.parts]
    formulas = [sp.srepr(part.formula) for part in parts]
    return cache.key(repr((model.name, model.description, model.arguments, model.settings, parts)), *formulas)


def compiled(model: SymbolicModel) -> Compiled:
    key = cache_key(model)
    if (found := cache.read(key)) is None:
        found = compile_model(model)
        cache.write(key, found)
    return found


def _measured(model: SymbolicModel, body: str) -> Compiled:
    """The module under a header that says how it compares with the plain definition in mpmath."""
    module, names = module_from(model.name, body), code_names(model)
    unreached: list[tuple[float, ...]] = []
    errors, redundant = measure(module, model, unreached=unreached), redundant_parameters(module, model)
    # Measuring goes nearer the intervals' ends than the checks do, and trouble there may be the spec's fault.
    for values in dict.fromkeys([*(each.values for each in errors if each.is_a_miss), *unreached]):
        check_values(model, values)
    unchanged = "some change in them leaves the distribution as it is"
    notes = [f"no data can identify {' and '.join(redundant)}: {unchanged}"] if redundant else []
    accuracy = accuracy_of(names, errors)
    source = f"# {BANNER}\n{docstring(model, names, accuracy, notes)}\n\n{body}"
    return Compiled(source, (*notes, *_misses(names, errors)), tuple(notes), tuple(accuracy))


def _misses(names: list[str], errors: list[MeasuredError]) -> tuple[str, ...]:
    """The worst miss of each function."""
    if not errors:
        return ("its accuracy could not be measured",)
    worst = {each.function: each for each in sorted(errors, key=lambda each: each.error) if each.is_a_miss}
    return tuple(
        f"{function_title(each.function)} is off by {each.error:.0e} at {each.argument:g}, "
        f"with {shown_values(names, each.values)}"
        for each in reversed(worst.values())
    )
