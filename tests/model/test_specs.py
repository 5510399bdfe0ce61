import mpmath as mp
import pytest
import sympy as sp

import derive
from derive import InputError
from derive._mathematics.reference.evaluate import evaluator
from derive._mathematics.reference.validate import check_model, check_part
from derive._model.library import load_library
from derive._model.parts import U

RATE = 'parameters = { a = "(0, inf)" }'
SPEC = '# Größe\n[baseline.mine]\nsurvival = "exp(-a*t^2)"\n' + RATE + "\n"


def names(model):
    return [argument.name for argument in model.arguments]


@pytest.mark.parametrize(
    ("name", "arguments", "tails"),
    [
        ("weibull", ["shape", "scale"], []),
        ("weibull_poisson_lindley", ["shape", "scale", "theta"], ["survival"]),
        ("lindley_binomial_max_exponentiated", ["rate", "theta", "power", "m"], ["cdf", "cdf"]),
        ("exponential_poisson_max_geometric", ["rate", "theta", "geometric_theta"], ["cdf", "survival"]),
        (
            "lindley_poisson_poisson_poisson",
            ["rate", "theta", "poisson_theta", "poisson_theta_2"],
            ["survival"] * 3,
        ),
    ],
)
def test_names_give_chains(name, arguments, tails):
    model = load_library().model(name)
    assert (names(model), [step.tail for step in model.maps]) == (arguments, tails)


def test_a_misspelt_model_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'weibull_poisson_lindley'"):
        load_library().model("Weibul-poison_lindley")


def test_an_ambiguous_name_shows_both_readings(write_spec):
    library = load_library(write_spec(SPEC.replace("mine", "weibull_poisson")))
    with pytest.raises(InputError, match=r"weibull \+ poisson and as weibull_poisson"):
        library.model("weibull_poisson")


def test_named_models_put_new_parameters_first(write_spec):
    library = load_library(
        write_spec("""
[model.wp]
of = "weibull_binomial"
parameters = { lambda = "(0, inf)" }
set = { scale = "lambda^(-1/shape)", m = 3 }
[model.fixed]
of = "wp_geometric"
set = { theta = "1" }
""")
    )
    assert names(library.model("wp")) == ["lambda", "shape", "theta"]
    model = library.model("fixed")
    assert names(model) == ["lambda", "shape", "geometric_theta"]
    assert sp.expand(model.maps[0].formula) == (U**3 + 3 * U**2 + 3 * U) / 7


def test_a_users_part_hides_a_built_in_one(write_spec):
    assert names(load_library(write_spec(SPEC.replace("mine", "weibull"))).model("weibull_poisson")) == [
        "a",
        "theta",
    ]


@pytest.mark.parametrize(
    "line",
    ['pgf = "exp(a*(s - 1))"', 'pmf = "exp(-a)*a^n/n!"', 'pmf = "a^k/(factorial(k)*(exp(a) - 1))"'],
)
def test_mass_at_zero_is_conditioned_away(write_spec, line):
    model = load_library(write_spec(f"[compounder.mine]\n{line}\n{RATE}")).model("weibull_mine")
    check_model(model)
    found = evaluator([model.maps[0].formula], [U, model.parameters[-1].symbol])(0.3, 2)[0]
    assert mp.almosteq(found, mp.expm1(0.6) / mp.expm1(2), 1e-14)


def test_mass_at_zero_is_found_where_the_pgf_is_infinity_times_zero(write_spec):
    """The hyper-Poisson pgf is 1F1(1; 1 + a; s)/1F1(1; 1 + a; 1)."""
    line = 'pgf = "s^(-a)*exp(s - 1)*lowergamma(a, s)/lowergamma(a, 1)"'
    model = load_library(write_spec(f"[compounder.mine]\n{line}\n{RATE}")).model("weibull_mine")
    check_model(model)
    found = evaluator([model.maps[0].formula], [U, model.parameters[-1].symbol])(0.3, 1.5)[0]
    assert mp.almosteq(found, (mp.hyp1f1(1, 2.5, 0.3) - 1) / (mp.hyp1f1(1, 2.5, 1) - 1), 1e-13)


@pytest.mark.parametrize(
    "content",
    [
        *(SPEC.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        SPEC.replace("\n", "\r\n").encode(),
        SPEC.replace("-", "−").replace(" = ", "\u00a0= ").encode(),
        SPEC.replace('"exp(-a*t^2)"', "“exp(-a*t²)”").encode(),
        SPEC.replace('survival = "exp(-a*t^2)"', 'cumhazard = "a*x**2"').encode(),
    ],
)
def test_files_as_people_save_them(write_spec, content):
    clean = load_library(write_spec(SPEC, "clean.toml")).model("mine")
    assert load_library(write_spec(content)).model("mine").baseline.formula == clean.baseline.formula


def baseline(formula, key="survival", more=RATE):
    return f'[baseline.mine]\n{key} = "{formula}"\n{more}'


def compounder(formula, key="pgf"):
    return f'[compounder.mine]\n{key} = "{formula}"\n{RATE}'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            baseline("1 - exp(-a*x)"),
            r"line 2, baseline.mine.survival: with a = .* rises from .* give it as `cdf`",
        ),
        (baseline("exp(-a*x)", "cdf"), "falls from .* give it as `survival`"),
        (baseline("(1 + 2*a*x)*exp(-a*x)"), "not a probability"),
        (baseline("exp(-a*x)*cos(x)^2"), "rises from"),
        (baseline("exp(-a*x)/2"), "tends to 0.5 at 0, not to 1"),
        (baseline("(1 + exp(-a*x))/2"), "tends to 0.5 at inf, not to 0"),
        (baseline("(1 - x)^a"), "not a real number.*`support`"),
        (baseline("exp(-a*x^b)"), "the names x, b are not declared"),
        (baseline("exp(-x)"), "'a' is declared, but"),
        (baseline("exp(-a)"), "no variable"),
        (baseline("exp(-a*x"), r"never closed.\n    exp\(-a\*x\n       \^"),
        (baseline("exp(-a*x)", "survial"), "Did you mean 'survival'"),
        (baseline("exp(-a*x)", more=RATE + '\ncdf = "x"'), "exactly one of"),
        (
            baseline("exp(-a*x)", more='parameters = { a = "positive" }'),
            "line 3.*an interval is written like",
        ),
        (baseline("exp(-a*x)", more='parameters = { a = "(1, 0)" }'), "empty"),
        (baseline("exp(-a*x)", more='parameters = { a = "{1, 2, ...}" }'), "under `constants`"),
        (baseline("exp(-a*x)", more='parameters = ["a"]'), "must be a table"),
        (baseline("exp(-a*x)", more='parameters = { "a b" = "(0, 1)" }'), "is not a name"),
        (baseline("exp(-a*x)").replace("mine", '"../x"'), "cannot name a baseline"),
        (compounder("exp(a*u) - 1"), "at 1, where every pgf is 1"),
        (compounder("(1 + a)*u - a*u^2"), r"P\(N = 2\) = -"),
        (compounder("u^a"), "no power series"),
        (compounder("a^n/n!", "pmf"), "the pmf sums to"),
        ('[model.mine]\nof = "weibull_geometric"\nset = { theta = "2" }', "outside its interval"),
        (f'[model.mine]\nof = "weibull_geometric"\nset = {{ theta = "a" }}\n{RATE}', "`set` makes theta"),
        ('[model.mine]\nof = "weibull"\nset = { shap = "2" }', "Did you mean 'shape'"),
        ('[model.mine]\nof = "mine"', "in terms of itself"),
        ('[model.mine]\nof = "weibul"', "line 2.*Did you mean 'weibull'"),
        ("[baseline.mine]\nsurvival = exp(-x)", "line 2: this is not valid TOML"),
        ("[baselines.mine]", "Did you mean 'baseline'"),
        ("format = 2", "format 1 only"),
        ("a = " + "[" * 5000, "nested too deeply"),
        (b"\x00\x01\x02binary", "not text"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_wrong_spec_is_refused_with_its_place(write_spec, content, message):
    with pytest.raises(InputError, match=f"(?s)spec.toml.*{message}"):
        library = load_library(write_spec(content))
        check_model(library.model("weibull_mine" if "compounder" in content else "mine"))


@pytest.mark.parametrize(
    "cdf",
    ["sinh(x)*exp(a*x)/sqrt(1 + (sinh(x)*exp(a*x))^2)", "1 - (1 - (x + x^9)/sqrt(1 + (x + x^9)^2))^(a/9)"],
)
def test_rounding_near_one_is_no_fault(write_spec, cdf):
    spec = write_spec(baseline(cdf, "cdf"))
    assert check_model(load_library(spec).model("mine")) is None


@pytest.mark.parametrize("name", load_library().entries)
def test_built_in_parts_pass_the_same_checks(name):
    assert check_part(load_library().entries[name]) is None


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ('survival = "exp(-ax^2)"', r"write a\*x"),
        ('survival = "exp(-ax^2 - x)"', r"write a\*x"),
        ('density = "a*exp(-a*x)"', "is `pdf`"),
        ('sf = "exp(-a*x)"', "is `survival`"),
        (r'survival = "\exp(-a x)"', "single quotes and between dollar signs"),
        ('constants = {\n b = "(0, 1)" }', "on one line"),
    ],
)
def test_a_typical_slip_gets_its_own_advice(write_spec, line, advice):
    with pytest.raises(InputError, match=f"line 2.*{advice}"):
        load_library(write_spec(f"[baseline.mine]\n{line}\n{RATE}\n"))


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("weibull_poisson_min", "mean 'weibull_poisson'"),
        ("Poisson-Weibull", "mean 'weibull_poisson'"),
        ("geometric_power_lindley", "mean 'power_lindley_geometric'"),
        ("geometric", "needs a baseline"),
        ("mine.toml", "--spec FILE"),
    ],
)
def test_a_name_as_papers_write_it_gets_the_right_model(name, advice):
    with pytest.raises(InputError, match=advice):
        load_library().model(name)


def test_single_curly_quotes_are_quotes(write_spec):
    library = load_library(write_spec(SPEC.replace('"exp(-a*t^2)"', "‘exp(-a*t^2)’")))
    assert names(library.model("mine")) == ["a"]


def test_a_spec_may_be_pasted_with_its_fence(write_spec):
    assert names(load_library(write_spec(f"```toml\n{SPEC}```\n")).model("mine")) == ["a"]


def test_a_code_page_is_a_guess_that_is_told_once(write_spec, caplog):
    load_library(write_spec(SPEC.encode("cp1252"), "comment.toml"))
    assert caplog.messages == []
    path = write_spec(f'{SPEC}description = "Закон"\n'.encode("cp1251", "replace"))
    for _ in range(2):
        load_library(path)
    (message,) = caplog.messages
    assert "Çàêîí" in message and "line 5" in message and "save it as UTF-8" in message


def test_a_fault_in_a_corner_of_the_intervals_is_caught_before_anything_is_written(write_spec, tmp_path):
    """The cubic transmuted cdf is negative near 0 if a is small and b is negative."""
    spec = write_spec(
        '[transform.cubic]\ncdf = "a*u + (b - a)*u^2 + (1 - b)*u^3"\n'
        'parameters = { a = "[0, 1]", b = "[-1, 1]" }'
    )
    with pytest.raises(InputError, match=r"line 2.*with a = 0.01.*b = -0.*not a probability"):
        derive.generate(["weibull_cubic"], spec=spec, out=tmp_path / "models")
    assert not list(tmp_path.rglob("*.py"))
