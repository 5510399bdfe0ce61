"""Write a law as the tables of a spec."""

from itertools import product
from typing import Any

from derive._checker.manuscript.meaning.curves import RoughCurve
from derive._checker.manuscript.meaning.laws import Law
from derive._checker.manuscript.meaning.senses import ROLES
from derive._checker.manuscript.text.story import Clause
from derive._model.latex.trees import filled, names_in, rewritten, substituted
from derive._model.syntax import Call, FormulaError, Name, Tree, is_operation, parse, walk
from derive._model.writing import children, with_children, write

Tables = dict[str, dict[str, Any]]


def tables_for(law: Law, may_level_off: bool) -> Tables:
    """They define the model of the law's name. Raises FormulaError if a spec cannot hold it."""
    if not law.origin:
        return _constructed(law)
    role = law.origin.roles[0]
    tree, described = law.curves[role], {"description": f"from {_place(law.origin.clause)}"}
    if law.is_a_series:
        return _series(law, role, tree, described)
    if law.generic:
        return {
            f"transform.{law.model}map": _transform(role, tree) | _declared(law, tree) | described,
            f"model.{law.model}": {"of": f"any_{law.model}map"},
        }
    values = RoughCurve(role, tree).survivals(law.parameters, law.support) if may_level_off else None
    defective = {"defective": True} if values and values[-1] > 1e-3 else {}
    if (built := law.compounding) and built.baseline.origin:
        described["source"] = (
            f"It is the {'minimum' if built.tail == 'sf' else 'maximum'} of a number of lifetimes from "
            f"{_place(built.baseline.origin.clause)}, where that number follows {_place(built.count.clause)}."
        )
    return {f"baseline.{law.model}": _baseline(law, role, tree) | defective | described}


def _place(clause: Clause) -> str:
    shown = clause.shown
    return f"equation ({shown.number})" if shown.number else f"line {shown.place.line}"


def _constructed(law: Law) -> Tables:
    described = {"description": "from its construction"}
    if not law.compounding:
        ((role, tree),) = law.curves.items()
        return {f"baseline.{law.model}": _baseline(law, role, tree) | described}
    pmf = substituted(law.compounding.count.pmf, {"x": Name("n_", 0)})
    chain = f"{law.compounding.baseline.model}_{law.model}count{'_max' * (law.compounding.tail == 'cdf')}"
    return {
        f"compounder.{law.model}count": {"pmf": write(pmf), **_declared(law, pmf)},
        f"model.{law.model}": {"of": chain, **described},
    }


def _declared(law: Law, tree: Tree) -> dict[str, Any]:
    used = {*names_in(tree), *(name for end in law.support for name in names_in(parse(end)))}
    ranges = [each for name, each in law.parameters.items() if name in used]
    kinds = {
        "parameters": {each.name: each.text for each in ranges if not each.is_whole},
        "constants": {each.name: each.text for each in ranges if each.is_whole},
    }
    return {kind: declared for kind, declared in kinds.items() if declared}


def _baseline(law: Law, role: str, tree: Tree) -> dict[str, Any]:
    return {ROLES[role]: write(tree), **_declared(law, tree), "support": f"({', '.join(law.support)})"}


def _transform(role: str, tree: Tree) -> dict[str, Any]:
    if role not in ("cdf", "sf"):
        raise FormulaError("a family over any baseline is read from its cdf or survival function only.")
    variable = next(name for name in ("u", "v", "u_") if name not in names_in(tree))
    own = {"cdf": "G", "sf": "Gbar"}[role]

    def tail(part: Tree) -> Tree | None:
        is_open = isinstance(part, Call) and write(part) in ("G(x)", "Gbar(x)")
        return parse(variable if write(part) == f"{own}(x)" else f"1 - {variable}") if is_open else None

    mapped = rewritten(tree, tail)
    if "x" in names_in(mapped):
        raise FormulaError("it depends on x in other ways than through the baseline's cdf.")
    return {ROLES[role]: write(mapped)}


def _series(law: Law, role: str, tree: Tree, described: dict[str, str]) -> Tables:
    """It must be c(theta*u)/c(theta) or the complement of that, where u is a tail of the baseline."""
    arguments = [each.arguments[0] for each in walk(tree) if isinstance(each, Call) and each.name == "c"]
    theta = next((write(each) for each in arguments if isinstance(each, Name)), "")
    tails = [substituted(each, {theta: parse("1")}) for each in arguments if "x" in names_in(each)]
    for inner, tail in product(tails if theta else (), ("sf", "cdf")):
        inner = rewritten(inner, _without_ones)
        rebuilt = RoughCurve(tail, filled("c(a*u)/c(a)", a=Name(theta, 0), u=inner))
        if not rebuilt.agrees(RoughCurve(role, tree), law.parameters, law.support):
            continue
        start = f"{law.model}base"
        if write(inner) in ("G(x)", "Gbar(x)", "1 - G(x)"):
            start, tables = "any", {}
        elif law.generic:
            start, tables = (
                f"any_{start}",
                {f"transform.{start}": _transform(tail, inner) | _declared(law, inner)},
            )
        else:
            tables = {f"baseline.{start}": _baseline(law, tail, inner)}
        model: dict[str, Any] = {"of": f"{start}_power_series{'_max' * (tail == 'cdf')}", **described}
        name = "power_series_theta" if "theta" in names_in(inner) else "theta"
        if name != theta:
            model |= {"parameters": {theta: "(0, 1)"}, "set": {name: theta}}
        return tables | {f"model.{law.model}": model}
    raise FormulaError("its power series is not of the form C(theta*u)/C(theta).")


def _without_ones(tree: Tree) -> Tree | None:
    factors = [each for each in children(tree) if write(each) != "1"] if is_operation(tree, "*") else []
    if not factors or is_operation(factors[0], "inverse"):
        return None
    return with_children(tree, factors) if factors[1:] else factors[0]
