"""Sums and integrals at extreme parameters, against closed forms in mpmath."""

import re
from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from benchmarks import tolerance
from derive._compiler.backends.numpy.module import module_body
from derive._compiler.backends.numpy.runtime.gamma import _polygamma
from derive._compiler.build.source import module_from
from derive._compiler.graph.row_sums import differentiate
from derive._compiler.lower.driver import lower
from derive._compiler.stabilise.driver import stabilise
from derive._mathematics.reference.oracle import Oracle
from derive._model.document import parse_document
from derive._model.library import load_library

FORMS = "\n".join(Path(__file__).with_name(f"{name}.toml").read_text() for name in ("forms", "fresh"))
MIXED = """
[compounder.rounded_normal]
proportional_to = "exp(-(n - m)^2/(2*v))"
parameters = { m = "(0, inf)", v = "(0, inf)" }

[compounder.mixed_poisson]
pmf = "Integral(exp(-t)*t^n/n!*t^(r - 1)*exp(-t), (t, 0, inf))/gamma(r)"
parameters = { r = "(0, inf)" }
"""


def model(name):
    """Reading all of the file would take seconds."""
    part = name.removeprefix("exponential_")
    entry = re.search(rf"^\[\w+\.{part}\]\n(.+\n)+", FORMS + MIXED, re.MULTILINE)
    return load_library().with_document(parse_document(entry[0] if entry else "", "forms.toml")).model(name)


@cache
def unmeasured(name):
    kernels = lower(found := model(name), stabilise(found))
    rows = differentiate(kernels, [each.name for each in found.parameters])
    return module_from(name, module_body(found, kernels, rows))


def poisson(u, theta, _):
    return mp.exp(theta * u)


def bessel(u, theta, _):
    return mp.besseli(0, 2 * mp.sqrt(theta * u))


def kummer(u, theta, b):
    return (
        1 + (theta * u) ** (1 - b) * mp.exp(theta * u) * (mp.gamma(b + 1) - b * mp.gammainc(b, theta * u)) / b
    )


def urn(u, a, b, m):
    return mp.fsum(
        mp.binomial(m - 1 + a, n) * mp.binomial(m - 1 + b, m - n) * u**n for n in range(int(m) + 1)
    )


def second_logarithmic(u, q):
    return u and 1 + (1 - q * u) * mp.log(1 - q * u) / (q * u)


# A count, its parameters, how many of them the closed pgf (up to a constant) covers, and that pgf.
CASES = [
    *(("com_poisson", (theta, 1.0), 1, poisson) for theta in (250.0, 400.0, 2e4, 9e11)),
    ("com_poisson", (9e11, 2.0), 1, bessel),
    ("hyper_poisson", (9e11, 2.75), 2, lambda u, *p: kummer(u, *p) if u else 1),
    ("hyper_poisson", (3e3, 0.25), 2, lambda u, *p: kummer(u, *p) if u else 1),
    ("hypergeometric", (1e-12, 0.875, 3.0), 2, urn),
    ("second_logarithmic", (1 - 2.0**-40,), 1, second_logarithmic),
    ("borel_by_pmf", (1e-12,), 1, lambda u, t: -mp.lambertw(-t * u * mp.exp(-t)).real),
    ("poisson_inverse_gaussian", (2.0, 0.75), 2, lambda u, a, t: mp.exp(-a * mp.sqrt(1 - t * u))),
    ("mixed_poisson", (2.5,), 1, lambda u, r: (2 - u) ** -r),
]


@pytest.mark.parametrize(
    ("name", "values", "covered", "pgf"), CASES, ids=[f"{c[0]}-{c[1][0]:g}" for c in CASES]
)
def test_a_count_has_the_values_and_derivatives_of_its_closed_pgf(name, values, covered, pgf):
    module = unmeasured(f"exponential_{name}")

    def log_sf(rate, *own):
        own = (*own, *map(mp.mpf, values[covered:]))
        at_zero = pgf(mp.mpf(0), *own)
        return mp.log((pgf(mp.exp(-rate * x), *own) - at_zero) / (pgf(mp.mpf(1), *own) - at_zero))

    point = [mp.mpf(each) for each in (1, *values[:covered])]
    for x in map(float, module.isf([0.999, 0.3, 1e-20], 1.0, *values)):
        value, score, hessian = module.loglik_score_hessian([x], 1.0, *values, upper=np.inf)
        with mp.workdps(90):
            assert value == pytest.approx(float(log_sf(*point)), rel=1e-12, abs=0)
            for i, j in zip(*np.triu_indices(len(point)), strict=True):
                units = [np.arange(len(point)) == k for k in (i, j)]
                floors = [1 / max(float(point[k]), 1) for k in (i, j)]
                orders = (units[0] + 0, units[0] + 0 + units[1])
                first, second = (mp.diff(log_sf, point, each.tolist(), h=1e-30) for each in orders)
                assert score[i] == pytest.approx(float(first), rel=1e-9, abs=1e-9 * floors[0])
                assert hessian[i, j] == pytest.approx(float(second), rel=1e-9, abs=1e-9 * np.prod(floors))


@pytest.mark.parametrize("theta", [500.0, 2e4, 9e11])
def test_the_hazard_of_a_large_count_is_right_far_beyond_where_the_survival_function_underflows(theta):
    module, x = unmeasured("exponential_com_poisson"), np.array([1e-9, 1e-4, 0.1, 1.0, 5.0, 20.0, 40.0])
    mean = theta * np.exp(-x)
    log_sf = theta * np.expm1(-x) + np.log(-np.expm1(-mean))
    assert module.logsf(x, 1.0, theta, 1.0) == pytest.approx(log_sf, rel=1e-13, abs=0)
    assert module.hazard(x, 1.0, theta, 1.0) == pytest.approx(mean / -np.expm1(-mean), rel=2e-12, abs=0)


def test_the_curvature_in_a_ratio_near_one_comes_from_a_tail_that_the_value_does_not_need():
    q, s, x = 1 - 2.0**-40, 2.5, 0.5

    def log_sf(q):
        return mp.log(mp.polylog(s, q * mp.exp(-x)).real / mp.polylog(s, q).real)

    with mp.workdps(70):
        truth = float(mp.diff(log_sf, mp.mpf(q), 2, h=1e-22))
    found = unmeasured("exponential_good").hessian([x], 1.0, q, s, upper=np.inf)[1, 1]
    assert found == pytest.approx(truth, rel=1e-9)


def test_a_branching_count_near_its_critical_value_keeps_its_digits():
    t, x = 1 - 2.0**-30, np.array([1e-25, 1e-18, 1e-6, 1.0])
    with mp.workdps(80):
        truth = [float(1 + mp.lambertw(-t * mp.exp(-mp.mpf(each) - t)).real / t) for each in x]
    assert unmeasured("exponential_borel_by_pmf").cdf(x, 1.0, t) == pytest.approx(truth, rel=1e-12, abs=0)


@pytest.mark.parametrize("drift", [-2.0, -0.1, 0.1, 3.0])
def test_a_defective_density_that_is_proper_for_one_sign_is_right_for_both(drift):
    module, oracle = unmeasured("first_passage"), Oracle(model("first_passage"))
    for x in (0.05, 1.0, 16.0):
        with mp.workdps(150):
            a, root = mp.mpf(drift), mp.sqrt(x)
            truth = float(mp.ncdf((1 - a * x) / root) - mp.exp(2 * a) * mp.ncdf(-(a * x + 1) / root))
        assert module.sf(x, drift, 1.0) == pytest.approx(truth, rel=1e-12, abs=0)
        assert oracle.at(x, (drift, 1.0)).functions["sf"].value == pytest.approx(truth, rel=1e-15, abs=0)
    assert module.sf(np.inf, drift, 1.0) == pytest.approx(max(-np.expm1(2 * drift), 0), rel=1e-12, abs=0)


def test_an_integral_whose_log_is_huge_is_not_lost():
    x = np.array([1e10, 1e100, 1.338e154, 1e300])
    assert (unmeasured("log_quadratic_hazard").cdf(x, -90.0, 1.5, 0.4) == 1).all()


@pytest.mark.parametrize("name", ["waring", "com_poisson"])
@pytest.mark.parametrize("varying", [[0], [1], [0, 1, 2]])
def test_rows_with_parameters_of_their_own_get_what_each_gets_alone(name, varying):
    module, rng = unmeasured(f"exponential_{name}"), np.random.default_rng(1)
    x = 10 ** rng.uniform(-30, 1, 600)
    values = [10 ** rng.uniform(-1, 2, 600) if k in varying else 0.75 for k in range(3)]
    for function in (module.logpdf, module.logcdf):
        found = function(x, *values)
        for row in range(0, 600, 67):
            own = [each[row] if np.ndim(each) else each for each in values]
            assert found[row] == pytest.approx(function(x[row], *own), rel=1e-12, abs=1e-300)


def test_the_trigamma_function_of_a_large_array_is_scipys():
    a = 10 ** np.linspace(-12, 30, 500)
    assert _polygamma(1, a) == pytest.approx(special.polygamma(1, a), rel=2e-15, abs=0)


@pytest.mark.slow
def test_the_battery_meets_the_tolerance_except_where_the_manual_says_so():
    manual = (tolerance.ROOT / "docs" / "accuracy.md").read_text()
    table = manual.partition("<!-- benchmarks.tolerance -->")[2].partition("<!-- end")[0]
    parts = tolerance.battery(list(tolerance.SPECS))
    assert len(parts) >= 245
    missing = {each.name for each in parts if tolerance.outcome(each).problems}
    assert missing <= set(re.findall(r"\w+", table))


def test_a_density_may_integrate_to_an_incomplete_gamma_function_whose_shape_has_either_sign():
    module = unmeasured("tapered_power_law")
    for a, x in ((0.5, 1.5), (1.0, 1 + 1e-9), (3.5, 40.0)):
        with mp.workdps(40):
            truth = mp.log(mp.gammainc(1 - a, mp.mpf(x) * 2) / mp.gammainc(1 - a, 2))
        assert module.logsf(x, a, 2.0) == pytest.approx(float(truth), rel=1e-12, abs=0)


@pytest.mark.parametrize("k", [0.0, 1e-7, -0.04, 0.5])
def test_an_odd_function_over_its_scale_has_its_limit_at_zero(k):
    def log_sf(k):
        return -mp.asinh(2 * k) / k

    with mp.workdps(90):
        truth = [float(each) for each in mp.diffs(log_sf, mp.mpf(k) + mp.mpf(1e-30), 2, h=mp.mpf(1e-20))]
    value, score, hessian = unmeasured("kappa_exponential").loglik_score_hessian([2.0], 1.0, k, upper=np.inf)
    assert [value, score[1], hessian[1, 1]] == pytest.approx(truth, rel=1e-12, abs=1e-13)


def test_the_far_hazard_of_a_density_with_a_double_exponential_keeps_its_digits():
    assert unmeasured("moyal").hazard(1300.0, 0.0, 1.0) == pytest.approx(0.5, rel=1e-12)


@pytest.mark.parametrize(("m", "v"), [(30.5, 0.3), (44.0, 1.0), (100.0, 0.125), (700.25, 1.0), (700.25, 4.0)])
def test_a_peak_about_one_count_wide_is_summed_term_by_term(m, v):
    module, x = unmeasured("exponential_rounded_normal"), np.array([0.01, 0.5])
    with mp.workdps(40):
        weights = {n: mp.exp(-((n - mp.mpf(m)) ** 2) / (2 * v)) for n in range(1, 800)}
        total = mp.fsum(weights.values())
        truth = [float(mp.fsum(w * mp.exp(-n * mp.mpf(y)) for n, w in weights.items()) / total) for y in x]
    assert module.sf(x, 1.0, m, v) == pytest.approx(truth, rel=1e-12, abs=0)
    found = Oracle(model("exponential_rounded_normal")).at(0.5, (1.0, m, v)).functions["sf"].value
    assert found == pytest.approx(truth[1], rel=1e-15, abs=0)
