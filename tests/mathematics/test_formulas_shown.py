import re

import mpmath as mp
import pytest
import sympy as sp

import derive
from derive._mathematics.formulas import display
from derive._mathematics.formulas.formulas import LOGLIK, ROWS, distribution, row_derivatives
from derive._mathematics.formulas.quantile import Q, inverse, quantile
from derive._mathematics.reference import incomplete
from derive._mathematics.reference.evaluate import evaluator
from derive._model.definition import Definition
from derive._model.formula import Builder
from derive._model.library import load_library
from derive._model.syntax import parse

LIBRARY = load_library()
MODELS = ("power_lindley_poisson_lindley", "pareto_weibullx_logarithmic_max", "gumbel_kumaraswamy_geometric")


def point(model):
    return {each.symbol: sp.Rational(3 + place, 11) for place, each in enumerate(model.arguments)}


def run(equations, known):
    for name, value in equations:
        known[name] = value.xreplace(known).evalf(50)
    return known


@pytest.mark.parametrize("name", MODELS)
def test_steps_give_the_whole_formulas_and_the_density_is_the_slope_of_the_cdf(name):
    model = LIBRARY.model(name)
    whole, known = Definition(model), point(model) | {model.variable: sp.Rational(9, 10)}
    found = {str(key): value for key, value in run(distribution(model), dict(known)).items()}
    cdf = evaluator([whole.cdf.subs(point(model))], [model.variable])
    with mp.workdps(40):
        assert abs(found["f"] - mp.diff(lambda x: cdf(x)[0], mp.mpf(9) / 10)) < 1e-30
    for letter, formula in (("F", whole.cdf), ("S", whole.sf), ("f", whole.pdf), ("h", whole.hazard)):
        assert abs(found[letter] - formula.xreplace(known).evalf(50)) < 1e-40
    assert abs(quantile(model).xreplace(known | {Q: found["F"]}).evalf(50) - known[model.variable]) < 1e-35


@pytest.mark.parametrize("row", ROWS)
@pytest.mark.parametrize("name", MODELS)
def test_score_and_hessian_of_each_kind_of_row(name, row):
    model = LIBRARY.model(name)
    whole, x, upper = Definition(model), sp.Rational(9, 10), sp.Rational(13, 10)
    chance = {"exact": whole.pdf, "right": whole.sf, "left": whole.cdf}.get(
        row, whole.sf - whole.sf.subs(whole.x, upper)
    )
    loglik = evaluator([sp.log(chance.subs(whole.x, x))], list(point(model)))
    ends = {whole.x: x, sp.Symbol("_upper", **whole.x.assumptions0): upper}
    equations = row_derivatives(model, row)
    found = run(equations, point(model) | ends)
    slopes = [
        name for name, _ in equations if isinstance(name, display.NamedDerivative) and name.args[0] == LOGLIK
    ]
    k = len(model.parameters)
    assert len(slopes) == k * (k + 3) // 2
    with mp.workdps(40):
        at = [mp.mpf(value.p) / value.q for value in point(model).values()]
        for slope in [LOGLIK, *slopes]:
            orders = [slope.args.count(symbol) for symbol in point(model)]
            assert abs(found[slope] - mp.diff(lambda *values: loglik(*values)[0], at, orders)) < 1e-25


@pytest.mark.parametrize("name", [each.name for each in LIBRARY.editions[0]])
def test_the_papers_parts_but_the_incomplete_functions_have_a_closed_quantile(name):
    model = LIBRARY.model(name if LIBRARY.listings[name].kind == "baseline" else f"exponential_{name}")
    undone = inverse(model.parts[-1], model.arguments_of(model.parts[-1]))
    assert (undone is None) == (name in ("gamma", "beta"))
    assert name != "lindley" or undone.has(sp.LambertW)


@pytest.mark.slow
@pytest.mark.parametrize("name", LIBRARY.listings)
def test_every_built_in_part_is_shown(name):
    model = name if LIBRARY.listings[name].kind == "baseline" else f"exponential_{name}"
    shown = derive.show(model, rows="right") + derive.show(model, latex=True)
    assert not re.search(r"Lazy|Dummy|meijerg|\b_\w", shown.replace("_{", ""))


@pytest.mark.parametrize("pmf", ["a^n/(n!*(exp(a) - 1))", "gamma(n + a)/(gamma(a)*n!)/2^(n + a)"])
def test_a_count_given_by_its_pmf_has_a_closed_quantile(write_spec, pmf):
    spec = write_spec(f'[compounder.mine]\npmf = "{pmf}"\nparameters = {{ a = "(0, inf)" }}')
    model = load_library(spec).model("exponential_mine")
    at = point(model) | {model.variable: sp.Rational(9, 10)}
    level = Definition(model).cdf.xreplace(at)
    assert abs(quantile(model).xreplace(at | {Q: level}).evalf(40) - sp.Rational(9, 10)) < 1e-30


@pytest.mark.parametrize("name", LIBRARY.listings)
def test_printed_text_reads_back_as_the_same_formula(name):
    part = LIBRARY.listings[name].entry
    symbols = {symbol.name.lstrip("_"): symbol for symbol in part.formula.free_symbols}
    read = Builder(symbols).build(parse(display.text(part.formula)))
    indices = zip(
        *([each.variables[0] for each in side.atoms(sp.Sum)] for side in (read, part.formula)), strict=True
    )
    assert read.xreplace(dict(indices)) == part.formula


def test_latex_names():
    names = ("geometric_theta", "λ", "a1", "long_name_2")
    wanted = [r"\mathrm{geometric}_{\theta}", r"\lambda", "a_{1}", r"\mathrm{long}_{\mathrm{name},2}"]
    assert [display.latex(sp.Symbol(name)) for name in names] == wanted


@pytest.mark.parametrize("a", [1e-9, 0.4, 3, 90.5])
@pytest.mark.parametrize("y", [1e-30, 0.7, 0.97, 12, 140, 1e6])
def test_quick_incomplete_functions_agree_with_mpmath(a, y):
    with mp.workdps(50):
        a, y = mp.mpf(a), mp.mpf(y)
        pairs = [
            (incomplete.upper_gamma(a, y), mp.gammainc(a, y)),
            (incomplete.lower_gamma(a, y), mp.gammainc(a, 0, y)),
        ]
        if y < 1:
            pairs.append(
                (incomplete.regularized_beta(a, a + 1, 0, y), mp.betainc(a, a + 1, 0, y, regularized=True))
            )
        assert all(abs(found / wanted - 1) < 1e-45 for found, wanted in pairs)


def test_a_mixed_numerical_derivative_names_the_function_itself():
    text = derive.show("exponential_katti_h1", rows="exact")
    assert "l[a, b]" in text and "_part" not in text
