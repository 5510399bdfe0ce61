"""Values from the papers, from SciPy and from limits worked out separately."""

import subprocess
import sys
import tracemalloc
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from derive.generated import exponential_poisson_lindley, gamma_poisson, weibull_poisson
from numpy.testing import assert_allclose
from scipy import special, stats

import derive
from derive._compiler.build.pregenerated import PREGENERATED

pytestmark = pytest.mark.filterwarnings("error")


def test_log_likelihoods_at_the_published_estimates():
    assert (
        round(exponential_poisson_lindley.loglik(derive.dataset("aircon_30"), 0.0101, 0.9193), 6)
        == -151.437428
    )
    assert (
        round(gamma_poisson.loglik(derive.dataset("carbon_fibres_100"), 3.3892, 0.2757, 38.8351), 6)
        == -141.327872
    )


@pytest.mark.parametrize(
    ("name", "values", "peer"),
    [
        ("weibull", (1.7, 2.3), stats.weibull_min(1.7, scale=2.3)),
        ("gamma", (0.4, 2.0), stats.gamma(0.4, scale=0.5)),
        ("dagum", (2.4, 3.1, 0.8), stats.burr(2.4, 3.1, scale=0.8)),
        ("pareto", (1.4, 3.0), stats.pareto(1.4, scale=3.0)),
        ("gumbel_left", (-0.7, 1.9), stats.gumbel_l(-0.7, 1.9)),
        ("weibull_exponentiated", (1.3, 1.8, 4.2), stats.exponweib(4.2, 1.3, scale=1.8)),
    ],
)
def test_agrees_with_scipy(name, values, peer):
    module, q = derive.load(name), np.linspace(0.02, 0.98, 25)
    for function in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
        assert_allclose(
            getattr(module, function)(peer.ppf(q), *values), getattr(peer, function)(peer.ppf(q)), 1e-12
        )
    assert_allclose([module.ppf(q, *values), module.isf(q, *values)], [peer.ppf(q), peer.isf(q)], 1e-12)


def test_limits_depend_on_the_parameters():
    shape, mean_count = [0.5, 1 - 1e-9, 1, 1 + 1e-9, 2], 3 / -np.expm1(-3)
    at_zero = [np.inf, np.inf, mean_count / 2, 0, 0]
    assert_allclose(weibull_poisson.pdf(0, shape, 2, 3), at_zero, 1e-13)
    assert_allclose(weibull_poisson.hazard(0, shape, 2, 3), at_zero, 1e-13)
    assert_allclose(weibull_poisson.hazard(np.inf, shape, 2, 3), [0, 0, 0.5, np.inf, np.inf], 1e-13)
    assert_allclose(gamma_poisson.hazard(np.inf, [0.3, 1, 7], 2, 3), 2, 1e-12)
    assert_allclose(derive.load("lindley_geometric_max").hazard(np.inf, 0.7, 0.4), 0.7, 1e-12)
    pareto = derive.load("pareto_weibullx_poisson")
    assert_allclose(pareto.pdf(4, 2, 4, [0.9, 1, 1.1], 3), [np.inf, mean_count / 2, 0], 1e-13)
    exponentiated = derive.load("weibull_exponentiated")
    assert_allclose(exponentiated.pdf(0, 0.5, 2, [1.9, 2, 2.1]), [np.inf, 0.5, 0], 1e-12)


def test_the_hazard_is_infinite_where_the_log_of_survival_overflows_at_once():
    assert (
        derive.load("gumbel_left_kumaraswamy").hazard([1e5, np.inf], 0, 0.01, 2, 3).tolist() == [np.inf] * 2
    )


def test_the_hazard_holds_long_after_survival_has_underflowed():
    x = np.array([1e3, 1e10, 1e100])
    for name, more in (
        ("weibull_poisson", 3),
        ("weibull_exponentiated", 0.3),
        ("weibull_geometric_max", 0.3),
    ):
        assert_allclose(derive.load(name).hazard(x, 2, 1, more), 2 * x, 1e-12)
    assert_allclose(gamma_poisson.hazard(x[1:], 3, 2, 1), 2 - 2 / x[1:], 1e-12)


def test_a_tiny_power_of_a_tiny_tail_does_not_cancel():
    # With a = 1 this is the exponential distribution of rate b * rate.
    assert_allclose(derive.load("exponential_kumaraswamy").logpdf(2, 1e15, 1, 1e-15), -2, 1e-13)
    # Pareto's limit of Burr's distribution: tail * shape = 3.
    assert_allclose(derive.load("burr").logpdf(2, 3e11, 1e-11, 1), np.log(3 / 16), 1e-13)


def test_a_row_on_a_threshold_has_its_derivatives():
    loglik, score, hessian = derive.load("pareto").loglik_score_hessian([2, 4], 3, 2)
    assert_allclose(loglik, 2 * np.log(3) + 6 * np.log(2) - 4 * np.log(8))
    assert_allclose(score, [2 / 3 - np.log(2), 3])
    assert_allclose(hessian, [[-2 / 9, 1], [1, -1.5]])


def test_a_certain_row_adds_nothing_even_where_its_formula_overflows():
    terms = weibull_poisson.loglik_score_hessian(
        [-np.inf, -np.inf, 0], 200, 1, 2, upper=[1e3, np.inf, np.inf]
    )
    assert not any(np.any(term) for term in terms)


def test_rows_of_weight_zero_and_empty_samples_count_for_nothing():
    wanted = weibull_poisson.loglik([1.5], 2, 1, 3)
    assert weibull_poisson.loglik([1.5, -1, np.nan], 2, 1, 3, weights=[1, 0, 0]) == wanted
    assert weibull_poisson.loglik([], 2, 1, 3) == 0
    assert weibull_poisson.hessian(np.empty((4, 0)), 2, 1, 3).shape == (4, 3, 3)


def test_one_bad_sample_leaves_the_rest_of_a_batch_alone():
    loglik, score, _ = weibull_poisson.loglik_score_hessian([[1, 2], [1, -2], [np.nan, 2]], 2, 1, [3, 3, 3])
    assert_allclose(loglik, [weibull_poisson.loglik([1, 2], 2, 1, 3), -np.inf, np.nan])
    assert np.isfinite(score).all(axis=1).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"upper": 1}, "below x"), ({"weights": -1}, "negative"), ({"entry": 3}, "before its entry")],
)
def test_impossible_rows_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        weibull_poisson.loglik([2], 2, 1, 3, **options)


def test_a_constant_must_be_whole():
    with pytest.raises(ValueError, match=r"m = 2.5 is outside its interval \{1, 2, ...\}"):
        derive.load("lindley_binomial").cdf(1, 1, 1, 2.5)


def test_random_values_follow_size_and_seed():
    assert isinstance(weibull_poisson.rvs(1, 2, 3), np.float64)
    assert weibull_poisson.rvs([1, 2], 2, 3).shape == (2,)
    first, second = (weibull_poisson.rvs([1, 2], 2, 3, size=(4, 2), rng=5) for _ in range(2))
    assert first.shape == (4, 2) and np.array_equal(first, second)
    with pytest.raises(ValueError, match="size"):
        weibull_poisson.rvs([1, 2], 2, 3, size=1)


@pytest.mark.parametrize("shape", [1e-9, 0.1, 3, 150, 250, 1e5])
def test_gamma_shape_derivatives_against_mpmath(shape):
    module = derive.load("gamma")
    for x in (0.3, 1.4, 5.0) if shape < 10 else shape + np.sqrt(shape) * np.array([-6, -0.2, 0.35, 0.5, 8]):
        with mp.workdps(50):
            wanted = mp.diffs(
                lambda a, x=x: mp.log(mp.gammainc(a, x, regularized=True)), shape, 2, h=mp.mpf(2) ** -70
            )
            wanted = [float(each) for each in wanted]
        loglik, score, hessian = module.loglik_score_hessian([x], shape, 1, upper=np.inf)
        assert_allclose([loglik, score[0], hessian[0, 0]], wanted, 1e-11 if 1 < shape < 1000 else 1e-9)


def test_memory_does_not_grow_with_the_sample():
    peaks = []
    for n in (50_000, 1_000_000):
        x = np.resize(np.arange(1, 1001), n)
        upper = np.where(x % 3, x, np.inf)
        tracemalloc.start()
        weibull_poisson.loglik_score_hessian(x, 1.4, 500, 0.7, upper=upper)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_modules_stand_alone_and_load_without_sympy():
    program = f"""
import runpy, sys
for name in sorted({PREGENERATED!r}, key=lambda name: "gamma" in name):
    module = runpy.run_path(f"{{sys.argv[1]}}/{{name}}.py")
    values = [1 if each == "m" else 0.5 for each in module["PARAMETERS"] + module["CONSTANTS"]]
    module["hessian"](module["rvs"](*values, size=3), *values)
    assert "derive" not in sys.modules and ("scipy" in sys.modules) == ("gamma" in name), name
import derive.generated.weibull_poisson
assert not {{"sympy", "mpmath"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program, Path(weibull_poisson.__file__).parent], check=True)


def test_a_closed_end_of_an_interval_can_remove_the_leading_term(write_spec):
    spec = write_spec('[transform.mixed]\ncdf = "(1 + a)*u - a*u^2"\nparameters = { a = "[-1, 1]" }')
    module = derive.load("exponential_mixed", spec)
    assert_allclose(module.logsf(1e4, 1, [1, 0]), [-2e4, -1e4], 1e-15)
    assert_allclose(module.hazard(1e4, 1, 1), 2, 1e-11)


@pytest.mark.parametrize(("weight", "limit"), [(1, 4), (0.5, 2), (-1, 2)])
def test_a_closed_end_can_change_the_far_hazard(write_spec, weight, limit):
    """At l = 1 the model is the minimum of two lifetimes."""
    spec = write_spec('[transform.mixed]\ncdf = "(1 + l)*u - l*u^2"\nparameters = { l = "[-1, 1]" }')
    hazard = derive.load("exponential_mixed", spec).hazard([1e3, 1e10, 1e20, 1e300, np.inf], 2, weight)
    assert_allclose(hazard, limit, rtol=1e-14)


def test_a_heavy_tail_holds_where_x_over_its_scale_overflows():
    lomax = derive.load("lomax")
    assert_allclose(lomax.sf(1e300, 0.5, 1e-20), 1e-160, rtol=1e-12)
    assert_allclose(lomax.isf([1e-160, 1e-200], 0.5, 1e-20), [1e300, np.inf], rtol=1e-12)


def test_a_log_density_that_starts_at_zero_keeps_its_digits(write_spec):
    spec = write_spec('[baseline.own]\ncumhazard = "((1 + x)^l - 1)/l"\nparameters = { l = "(0, inf)" }')
    assert_allclose(derive.load("own", spec).logpdf(1e-100, 0.5), -1.5e-100, rtol=1e-13)


def test_the_reference_sees_through_a_ratio_that_is_zero_over_zero_at_one(write_spec):
    spec = write_spec('[compounder.five]\npgf = "z*(1 - z^5)/(5*(1 - z))"')
    module = derive.load("exponential_five", spec)
    assert "EXCEPT" not in module.__doc__
    assert_allclose(module.cdf(1e-200, 2), 6e-200, rtol=1e-12)


def test_a_count_from_a_scaled_erfc_is_right_at_ordinary_values(write_spec):
    spec = write_spec(
        '[compounder.own]\npgf = "exp(s^2*(z - 1)^2/2)*erfc(s*(1 - z)/sqrt(2))"\n'
        'parameters = { s = "(0, inf)" }'
    )
    x = np.array([0.1, 1, 3])
    pgf = special.erfcx(1.5 * (1 - np.append(np.exp(-x), 0)) / np.sqrt(2))
    wanted = (pgf[:-1] - pgf[-1]) / (1 - pgf[-1])
    assert_allclose(derive.load("exponential_own", spec).sf(x, 1, 1.5), wanted, rtol=1e-12)


LITERATURE = Path(__file__).parents[2] / "examples" / "literature.toml"


def test_a_formula_with_a_kink_is_right_at_it_and_far_from_it():
    laplace, x = derive.load("laplace", LITERATURE), np.array([0.3, 2, 1e4, 1e10, 1e100])
    assert_allclose(laplace.pdf(0.3, 0.3, 2), 0.25, rtol=1e-14)
    assert_allclose(laplace.logsf(x, 0.3, 2), np.log(0.5) - (x - 0.3) / 2, rtol=1e-12)
    assert_allclose(laplace.hazard([*x, np.inf], 0.3, 2), 0.5, rtol=1e-12)


@pytest.mark.parametrize("rates", [(1, 3), (3, 1)])
def test_the_far_hazard_of_two_stages_is_the_slower_rate(rates):
    assert_allclose(
        derive.load("hypoexponential", LITERATURE).hazard([1e3, 1e20, np.inf], *rates), 1, rtol=1e-12
    )


def test_a_hazard_holds_where_only_the_density_can_tell():
    """The inverse Gaussian's tends to l/(2 mu^2), from above by 3/(2 x)."""
    x = np.array([1e7, 1e14, 1e100, 1e300, np.inf])
    assert_allclose(derive.load("inverse_gaussian", LITERATURE).hazard(x, 1, 3), 1.5 + 1.5 / x, rtol=1e-12)


def test_a_hazard_keeps_its_digits_where_the_density_takes_over():
    def hazard(x):
        root = mp.sqrt(3 / x)
        survival = mp.ncdf(root * (1 - x)) - mp.exp(6) * mp.ncdf(-root * (1 + x))
        return float(root / x * mp.npdf(root * (x - 1)) / survival)

    x = 10 ** np.arange(3, 5, 0.125)
    with mp.workdps(60):
        wanted = [hazard(mp.mpf(each)) for each in x]
    assert_allclose(derive.load("inverse_gaussian", LITERATURE).hazard(x, 1, 3), wanted, rtol=3e-11)


def test_the_score_exists_where_a_squared_factor_passes_through_zero(write_spec):
    """At the centre the density is n/(pi s), and it is even in m."""
    spec = write_spec(
        '[baseline.own]\ncdf = "1/2 + atan(n*sinh((log(x) - m)/s))/pi"\n'
        'parameters = { n = "(0, inf)", m = "(-inf, inf)", s = "(0, inf)" }'
    )
    assert_allclose(derive.load("own", spec).score([1.0], 1.25, 0, 2), [0.8, 0, -0.5], atol=1e-14)


def test_a_remainder_of_a_growing_exponential_keeps_its_derivatives(write_spec):
    """The cdf is 1 - 1/(l x) far out."""
    spec = write_spec('[baseline.own]\nsurvival = "(1 - exp(-l*x))/(l*x)"\nparameters = { l = "(0, inf)" }')
    module, x = derive.load("own", spec), np.array([1e9, 3.0])
    assert "EXCEPT" not in module.__doc__
    with mp.workdps(60):
        wanted = mp.diff(lambda rate: sum(mp.log1p(mp.expm1(-rate * t) / (rate * t)) for t in x), 2, 2)
    assert_allclose(module.hessian([-np.inf] * 2, 2, upper=x), [[float(wanted)]], rtol=1e-10)


@pytest.mark.parametrize("offset", [0, 1e-11])
def test_a_logarithm_over_its_own_zero_has_its_limit(write_spec, offset):
    """At l = 1/2 the continuous Bernoulli is uniform, with a score of 4 (x - 1/2)."""
    spec = write_spec(
        '[baseline.own]\ncdf = "(l^x*(1 - l)^(1 - x) + l - 1)/(2*l - 1)"\nsupport = "(0, 1)"\n'
        'parameters = { l = "(0, 1)" }'
    )
    module, at = derive.load("own", spec), 0.5 + offset
    assert_allclose(
        [module.pdf(0.3, at), module.cdf(0.3, at), *module.score([0.3], at)], [1, 0.3, -0.8], rtol=1e-9
    )
    assert "EXCEPT" not in module.__doc__


@pytest.mark.parametrize(
    "table",
    [
        '[model.own]\nof = "weibull_weibullx"\nset = { scale = "1.2345678", shape = "2.3456789" }',
        '[baseline.own]\ncumhazard = "(x/1.2345678)^(2.3456789*c)"\nparameters = { c = "(0, inf)" }',
        '[baseline.own]\ncumhazard = "((x/1.2345678)^2.3456789)^c"\nparameters = { c = "(0, inf)" }',
        '[baseline.own]\ncumhazard = "exp(2.3456789*log(x/1.2345678))^c"\nparameters = { c = "(0, inf)" }',
    ],
)
def test_a_long_decimal_in_an_exponent_is_no_obstacle(write_spec, table):
    spec = write_spec(table)
    module = derive.load("own", spec)
    assert "EXCEPT" not in module.__doc__ and "exp(" in derive.show("own", spec=spec)
    assert_allclose(module.cumhazard(3, 0.7), (3 / 1.2345678) ** (2.3456789 * 0.7), rtol=1e-14)
