"""Put models together: append a map or an offset, or fix and re-express parameters. Name a chain of parts."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from derive._common.errors import InputError, did_you_mean
from derive._model.exponents import held_throughout
from derive._model.formula import Builder, spelled
from derive._model.parts import (
    Baseline,
    Compounder,
    Cure,
    Interval,
    Parameter,
    Part,
    SymbolicModel,
    Transform,
)
from derive._model.pgf import with_mass_at_zero
from derive._model.reader import NamedModel, read_declarations
from derive._model.syntax import FormulaError, parse, plain

OFFSET, CURE = "offset", "cure"


def bare(baseline: Baseline) -> SymbolicModel:
    """The model that is the baseline alone."""
    return SymbolicModel(baseline.name, baseline, (), baseline.parameters, baseline.constants)


def moved(model: SymbolicModel) -> SymbolicModel:
    """The model with its baseline moved along x by one more parameter."""
    old = model.baseline
    offset = Parameter(_free_name("offset", OFFSET, _taken(model)), Interval(-sp.oo, sp.oo))
    lower, upper = (_shifted(end, offset.symbol) for end in old.support.ends)
    support = replace(old.support, lower=lower, upper=upper)
    variable = support.symbol("_x")
    baseline = replace(
        old,
        name=f"{old.name}_{OFFSET}",
        formula=old.formula.xreplace({old.variable: variable - offset.symbol}),
        parameters=(*old.parameters, offset),
        variable=variable,
        support=support,
        quantile=None if old.quantile is None else old.quantile + offset.symbol,
        unmoved=old.unmoved or old,
        offset=old.offset + offset.symbol,
    )
    name, parameters = f"{model.name}_{OFFSET}", (*model.parameters, offset)
    return SymbolicModel(name, baseline, model.maps, parameters, model.constants, model.settings)


def _shifted(end: sp.Expr, offset: sp.Symbol) -> sp.Expr:
    if isinstance(end, sp.Piecewise):
        return sp.Piecewise(*((_shifted(value, offset), condition) for value, condition in end.args))
    return end + offset


def _taken(model: SymbolicModel) -> set[str]:
    return {spelled(argument.name) for argument in (*model.arguments, *dict(model.settings))}


def _free_name(wanted: str, part: str, taken: set[str]) -> str:
    """Where two parts use one name, the later gets its part's name in front."""
    name, repeat = wanted, 1
    while spelled(name) in taken:
        name = f"{part}_{wanted}" + (f"_{repeat}" if repeat > 1 else "")
        repeat += 1
    return name


def extended(model: SymbolicModel, step: Transform, word: str) -> SymbolicModel:
    """The model passed through one more map, which its name calls `word`."""
    if model.cure:
        raise InputError(
            f"{model.name} ends in `_{CURE}`, so {word!r} cannot follow it. Put {word!r} earlier."
        )
    taken = _taken(model)
    renamed: dict[Parameter, Parameter] = {}
    for declared in step.parameters + step.constants:
        name = _free_name(declared.name, step.name, taken)
        taken.add(spelled(name))
        renamed[declared] = replace(declared, name=name)
    step = replace(
        step.substituted({old.symbol: new.symbol for old, new in renamed.items()}),
        parameters=tuple(renamed[declared] for declared in step.parameters),
        constants=tuple(renamed[declared] for declared in step.constants),
    )
    parameters, constants = model.parameters + step.parameters, model.constants + step.constants
    maps = (*model.maps, step)
    return SymbolicModel(f"{model.name}_{word}", model.baseline, maps, parameters, constants, model.settings)


def with_cure(model: SymbolicModel) -> SymbolicModel:
    """The model whose last count may be 0, so that some units never fail."""
    count = model.parts[-1]
    if isinstance(count, Cure):
        raise InputError(f"{model.name} has a cure fraction already, so `_{CURE}` cannot follow it.")
    if not isinstance(count, Compounder):
        raise InputError(
            f"`_{CURE}` must follow a count, and {count.name!r} is none. The mixture "
            f"cure model is '{model.name}_bernoulli_{CURE}', and the promotion-time model is "
            f"'{model.name}_poisson_{CURE}'."
        )
    if (cure := with_mass_at_zero(count)) is None:
        raise InputError(
            f"`_{CURE}` needs a count that can be 0, but {count.name!r} has no mass at zero. Take a count "
            "such as poisson, geometric or bernoulli, or type your own with its P(N = 0)."
        )
    maps = (*model.maps[:-1], cure)
    return replace(model, name=f"{model.name}_{CURE}", maps=maps, description="", place="")


def renamed(base: SymbolicModel, named: NamedModel) -> SymbolicModel:
    """The named model that a spec builds on `base`."""
    table, assignments = named.table, named.table.table("set")
    new_parameters, new_constants = read_declarations(table)
    by_name = {spelled(argument.name): argument for argument in base.arguments}
    keys: dict[Parameter, str] = {}
    for key in assignments.values:
        if spelled(plain(key)) not in by_name:
            hint = did_you_mean(key, by_name) or f" It has: {', '.join(by_name)}."
            raise assignments.error(f"{base.name} has no parameter {key!r}.{hint}", key)
        keys[by_name[spelled(plain(key))]] = key

    # Declaring a parameter again, without setting it, moves it to the front with its new interval.
    declared = {spelled(new.name): new for new in new_parameters + new_constants}
    passing = [old for name, old in by_name.items() if old not in keys and name not in declared]
    values = {old: declared[name].symbol for name, old in by_name.items() if name in declared}
    builder = Builder({argument.name: argument.symbol for argument in (*passing, *declared.values())})
    for old, key in keys.items():
        with assignments.formula(key) as text:
            values[old] = builder.build(parse(text))
            _check_setting(old, values[old])
    for new in declared.values():
        if not any(value.has(new.symbol) for value in values.values()):
            raise table.error(f"{new.name!r} is declared, but nothing under `set` uses it.")

    by_symbol = {old.symbol: value for old, value in values.items()}
    earlier = tuple((old, value.xreplace(by_symbol)) for old, value in base.settings)
    exponents = _exponents(base)
    in_exponents = {old: held_throughout(value) for old, value in by_symbol.items() if exponents.has(old)}
    return replace(
        base.substituted(by_symbol | in_exponents),
        name=named.name,
        parameters=new_parameters + tuple(old for old in base.parameters if old in passing),
        constants=new_constants + tuple(old for old in base.constants if old in passing),
        settings=earlier + tuple((old, value) for old, value in values.items() if value != old.symbol),
        description=table.text("description", ""),
        place=table.place(),
    )


def _exponents(model: SymbolicModel) -> sp.Tuple:
    """What stands as an exponent in the parts or their derivatives, or will once it is a number."""
    slopes = sp.Tuple(*(part.formula.diff(part.domain[0]) for part in model.parts))
    logs = (each for each in slopes.atoms(sp.exp) if each.has(sp.log))
    return sp.Tuple(*(each.exp for each in (*slopes.atoms(sp.Pow), *logs)))


def _check_setting(parameter: Parameter, value: sp.Expr) -> None:
    if value.is_number and not (value.is_real and float(value) in parameter.interval):
        raise FormulaError(f"{parameter.name} = {value} is outside its interval {parameter.interval}.")


def chain_name(parts: Sequence[Part]) -> str:
    """The name of the plain chain of these parts."""
    return "_".join(
        part.name + "_max" * is_maximum(part) + f"_{CURE}" * isinstance(part, Cure) for part in parts
    )


def is_maximum(part: Part) -> bool:
    return isinstance(part, Compounder) and part.tail == "cdf"


def chain_arguments(model: SymbolicModel, parts: Sequence[Part]) -> dict[str, sp.Expr]:
    """The parameters, then constants, of some of a model's parts, in the model's own parameters."""
    known = {argument.name: argument.symbol for argument in model.arguments}
    known |= {replaced.name: value for replaced, value in reversed(model.settings)}
    parameters = [each for part in parts for each in part.parameters]
    constants = [each for part in parts for each in part.constants]
    return {argument.name: known[argument.name] for argument in (*parameters, *constants)}
