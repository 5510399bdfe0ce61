import random
from pathlib import Path

import mpmath as mp
import pytest
import sympy as sp

from derive._compiler.build.compiler import compile_model
from derive._compiler.lower import leading_terms
from derive._compiler.stabilise import forms, rewriter
from derive._compiler.stabilise.driver import stabilise
from derive._compiler.stabilise.rules import RULES
from derive._mathematics.reference.domain import Domain
from derive._mathematics.reference.evaluate import evaluator
from derive._mathematics.reference.points import draw_odds, draw_values, inside
from derive._model.library import load_library
from derive._model.parts import Baseline, Interval, Parameter

LIBRARY = load_library(Path(__file__).parents[2] / "examples" / "literature.toml")
X, A, B = sp.symbols("x a b", positive=True)
POSITIVE = Interval(sp.S.Zero, sp.oo)


def model_with(name):
    return LIBRARY.model(name if isinstance(LIBRARY.entries[name], Baseline) else f"exponential_{name}")


def is_numerical(name):
    return LIBRARY.entries[name].formula.has(sp.Sum, sp.Integral, sp.hyper)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * is_numerical(name)) for name in LIBRARY.entries]
)
def test_forms_equal_the_plain_formulas(name):
    model, rng = model_with(name), random.Random(3)
    (variable, support), symbols = model.parts[-1].domain, [argument.symbol for argument in model.arguments]
    cases = stabilise(model)[-1].cases
    holds = evaluator([sp.And(*case.conditions) for case in cases], [variable, *symbols])
    ratios = [evaluator(ratios_to_plain(model.parts[-1], case), [variable, *symbols]) for case in cases]
    with mp.workdps(120):
        for _ in range(4):
            values = draw_values(model.arguments, rng, 0.3)
            x = inside(*evaluator(support.ends, symbols)(*values), draw_odds(rng, 0.3))
            found = ratios[holds(x, *values).index(True)](x, *values)
            assert all(abs(ratio - 1) < (1e-20 if is_numerical(name) else 1e-40) for ratio in found)


def ratios_to_plain(part, stable):
    variable = part.domain[0]
    own, other = (stable.tails[part.tail], stable.tails["cdf" if part.tail == "survival" else "survival"])
    pairs = [
        (own, part.formula),
        (other, 1 - part.formula),
        (stable.derivative[1], abs(part.formula.diff(variable))),
    ]
    pairs += [(stable.minus_logs[part.tail], -sp.log(part.formula))]
    pairs += [
        (form, pairs[2][1] / part.formula * forms.plain(sp.S(key)))
        for key, form in stable.ratios[part.tail].items()
    ]
    own_symbols = {new: old for old, new in stable.symbols.items()}
    return [forms.plain(form).xreplace(own_symbols) / plain for form, plain in pairs]


NEEDS = {
    "gap": 1 + A * X - X / B,
    "divided difference": X - 2 + (X + 2) * sp.exp(-X),
    "equal exponents": sp.exp((X + A) ** 2) * (1 + X) - sp.exp((X - A) ** 2 + 4 * A * X),
    "exponentials alike": sp.exp(A * (X + 1)) - sp.exp(A),
    "conjugate": sp.sqrt(1 + X ** (2 * A)) - X**A,
    "one logarithm": sp.log(1 + A + X) - sp.log(1 + A),
    "distance to an end": 1 + A - sp.exp(-X),
    "series remainder": 1 - (1 + X + X**2 / (2 + A)) * sp.exp(-X),
    "logarithm remainder": X - sp.log(1 + X),
    "exponentials unlike": (1 + X) * sp.exp(A * X) - (1 + X / 2) * sp.exp(B * sp.log(1 / (1 + X))),
    "shared zero": (A * sp.exp(-B * X) - B * sp.exp(-A * X)) / (A - B),
    "several exponentials": (X + B) ** A + (1 + B) ** A - 2 * B**A,
}


def rewritten(expression, conditions=()):
    parameters = [Parameter("a", POSITIVE), Parameter("b", POSITIVE)]
    return rewriter.Rewriter(Domain(X, POSITIVE, parameters, conditions)).form(expression)


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_stabilises_a_sum_and_keeps_its_value(rule, monkeypatch):
    expression, fired = NEEDS[rule], []

    def watched(*arguments):
        fired.append(RULES[rule](*arguments))
        return fired[-1]

    others = {name: each for name, each in RULES.items() if name != rule}
    monkeypatch.setattr(rewriter, "RULES", {rule: watched, **others})
    form = rewritten(expression, [expression > 0] if rule == "gap" else ())
    assert any(result is not None for result in fired)
    assert forms.is_stable(form) and forms.sign(form) == 1
    with mp.workdps(50):
        assert abs(evaluator([forms.plain(form) / expression], [X, A, B])(0.7, 1.3, 2.9)[0] - 1) < 1e-40


def test_a_perfect_square_leaves_its_root():
    assert rewritten(A + X - sp.sqrt((2 * A + X) ** 2 - 4 * A * (A + X))) == A


def test_a_sum_that_changes_sign_is_left_as_written():
    assert forms.sign(rewritten(A * X - B / X)) == 0


@pytest.mark.parametrize(
    "factor",
    [
        forms.ErlangCdf(3, A * X),
        forms.Log1p(A * X, forms.PositiveSum(1, A * X)),
        forms.Lambert(A * X),
        forms.Arctangent(A * X),
        forms.Erfc(A / X),
        forms.GammaUpper(A, 1 / X),
    ],
    ids=str,
)
def test_a_factor_is_its_leading_term_times_a_moderate_rest(factor):
    leading, rest = map(forms.plain, factor.expansion())
    with mp.workdps(80):
        whole, first, second = evaluator([factor.plain(), leading, rest], [X, A])(1e-3, 1.3)
        assert abs(first * second / whole - 1) < 1e-40
    assert first < 2e-3 and 1e-4 < second < 2


@pytest.mark.parametrize(
    ("pgf", "interval"),
    [("(p/(1 - (1 - p)*s))^w", "(0, inf)"), ("w*s + (1 - w)*p*s/(1 - (1 - p)*s)", "(0, 1)")],
)
def test_regimes_keep_the_derivatives_of_a_count_with_a_small_parameter(
    pgf, interval, write_spec, monkeypatch
):
    spec = write_spec(f'[compounder.own]\npgf = "{pgf}"\nparameters = {{ p = "(0, 1)", w = "{interval}" }}')
    model = load_library(spec).model("exponential_own")
    assert "EXCEPT" not in compile_model(model).source
    monkeypatch.setattr(leading_terms, "_regimes", lambda *_, **__: [])
    assert "score or Hessian" in " ".join(compile_model(model).warnings)


@pytest.mark.parametrize("name", ["geometric_max_poisson", "negative_binomial_proportional_hazards"])
def test_a_second_map_keeps_the_derivatives_of_a_tail_near_one(name):
    assert "EXCEPT" not in compile_model(load_library().model(f"lomax_{name}")).source


QUICK = {
    "akash",
    "alpha_power",
    "bell",
    "birnbaum_saunders",
    "beard",
    "borel",
    "cauchy",
    "champernowne",
    "ex_gaussian",
    "gompertz",
    "hypoexponential",
    "inverse_gaussian",
    "maxwell",
    "negative_binomial_by_mean",
    "poisson_quasi_lindley",
    "rama",
    "successes",
    "topp_leone",
    "weibull_mixture",
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in LIBRARY.own]
)
def test_parts_from_the_literature_meet_the_tolerance_without_hints(name):
    source, warnings, *_ = compile_model(model_with(name))
    misses = [warning for warning in warnings if "is off by" in warning]
    assert not misses and "EXCEPT" not in source and "NOT MEASURED" not in source


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in LIBRARY.entries if name not in LIBRARY.own])
def test_built_in_parts_meet_the_tolerance(name):
    source, *_ = compile_model(model_with(name))
    assert "EXCEPT" not in source and "NOT MEASURED" not in source
