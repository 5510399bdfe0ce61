"""The whole way from a model to the source of its module.

1. _reference checks that each part is what it says.
2. _stable rewrites each part into forms that do not cancel.
3. _lower joins the forms into graphs, and _graph differentiates those.
4. _emit prints the graphs, with the shared code that they call.
5. _reference measures the result against the plain definition, for the header.
"""

from dataclasses import replace

import sympy as sp

from derive._build import cache
from derive._build.cache import Compiled
from derive._build.source import BANNER, module_from
from derive._emit.header import docstring, function_title, shown_values
from derive._emit.module import code_names, module_body
from derive._errors import InputError
from derive._graph.operations import Unsupported
from derive._reference.accuracy import Error, measure
from derive._reference.identifiability import redundant_parameters
from derive._reference.validate import check_model, check_values
from derive._spec.parts import Model


def cache_key(model: Model) -> str:
    """Covers what the model is, and not where it was written down."""
    parts = [replace(part, place="") for part in model.parts]
    formulas = [sp.srepr(part.formula) for part in parts]
    return cache.key(repr((model.name, model.description, model.arguments, model.settings, parts)), *formulas)


def compiled(model: Model) -> Compiled:
    key = cache_key(model)
    if (found := cache.read(key)) is None:
        found = compile_model(model)
        cache.write(key, found)
    return found


def compile_model(model: Model) -> Compiled:
    check_model(model)
    try:
        body = module_body(model)
    except Unsupported as cause:
        raise InputError(f"Cannot generate {model.name}: {cause}.") from None
    module, names = module_from(model.name, body), code_names(model)
    errors, redundant = measure(module, model), redundant_parameters(module, model)
    # Measuring goes nearer the intervals' ends than the checks do, and a miss may be the spec's fault.
    for values in dict.fromkeys(each.values for each in errors if each.is_a_miss):
        check_values(model, values)
    unchanged = "some change in them leaves the distribution as it is"
    notes = [f"no data can identify {' and '.join(redundant)}: {unchanged}"] if redundant else []
    header = docstring(model, names, errors, notes)
    return Compiled(f"{BANNER}\n{header}\n\n{body}", (*notes, *_misses(names, errors)))


def _misses(names: list[str], errors: list[Error]) -> tuple[str, ...]:
    """The worst miss of each function."""
    if not errors:
        return ("its accuracy could not be measured",)
    worst = {each.function: each for each in sorted(errors, key=lambda each: each.error) if each.is_a_miss}
    return tuple(
        f"{function_title(each.function)} is off by {each.error:.0e} at {each.argument:g}, "
        f"with {shown_values(names, each.values)}"
        for each in reversed(worst.values())
    )
