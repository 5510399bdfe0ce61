"""Modules of cure models, against the plain definitions in mpmath."""

import mpmath as mp
import numpy as np
import pytest

import derive

PGFS = {
    "poisson": (lambda u, t: mp.exp(t * (u - 1)), (1.3,)),
    "geometric": (lambda u, t: (1 - t) / (1 - t * u), (0.6,)),
    "bernoulli": (lambda u, t: 1 - t + t * u, (0.7,)),
    "negative_binomial": (lambda u, t, r: ((1 - t) / (1 - t * u)) ** r, (0.4, 2.5)),
    "binomial": (lambda u, t, m: ((1 + t * u) / (1 + t)) ** m, (0.8, 3)),
    "poisson_lindley": (lambda u, t: t**2 * (t + 2 - u) / ((t + 1) * (t + 1 - u) ** 2), (0.9,)),
}


@pytest.mark.parametrize("count", PGFS)
def test_survival_is_the_pgf_with_its_mass_at_zero(count):
    pgf, values = PGFS[count]
    module, cured = derive.load(f"exponential_{count}_cure"), float(pgf(0, *values))
    for x in (0.01, 1.0, 30.0):
        assert module.sf(x, 2, *values) == pytest.approx(float(pgf(mp.exp(-2 * x), *values)), rel=1e-13)
    assert module.sf(np.inf, 2, *values) == pytest.approx(cured, rel=1e-14)
    assert np.isfinite(module.isf(cured * 1.001, 2, *values))
    assert list(module.isf([cured * 0.999, 0], 2, *values)) == [np.inf, np.inf]
    assert np.isinf(module.rvs(2, *values, size=20_000, rng=1)).mean() == pytest.approx(cured, abs=0.015)


def test_under_a_maximum_the_last_cause_is_the_failure():
    module, cdf = derive.load("exponential_poisson_max_cure"), -np.expm1(-2 * 0.7)
    assert module.sf(0.7, 2, 1.3) == pytest.approx(1 + np.exp(-1.3) - np.exp(1.3 * (cdf - 1)), rel=1e-13)
    assert module.sf(np.inf, 2, 1.3) == pytest.approx(np.exp(-1.3), rel=1e-14)


@pytest.mark.parametrize("theta", [1e-12, 1.3, 600.0])
def test_the_cure_fraction_is_exact_under_a_tail_that_float64_cannot_follow_to_its_end(theta):
    module = derive.load("lomax_poisson_cure")
    assert module.logsf(np.inf, 1e-3, 1.0, theta) == pytest.approx(-theta, rel=1e-14)
    assert module.cdf(np.inf, 1e-3, 1.0, theta) == pytest.approx(-np.expm1(-theta), rel=1e-13)


def test_derivatives_survive_a_baseline_that_overflows_on_the_plateau():
    found = derive.load("weibull_poisson_cure").loglik_score_hessian([1e3], 200.0, 1.0, 1.3, upper=[np.inf])
    assert (found[0], list(found[1])) == (pytest.approx(-1.3), [0, 0, pytest.approx(-1)])
    assert found[2] == pytest.approx(np.zeros((3, 3)))


@pytest.fixture(scope="module")
def bounded(tmp_path_factory):
    spec = tmp_path_factory.mktemp("cure") / "ramp.toml"
    spec.write_text(
        '[baseline.ramp]\ncdf = "(x/b)^a"\nsupport = "(0, b)"\n'
        'parameters = { a = "(0, inf)", b = "(0, inf)" }\n'
    )
    return derive.load("ramp_geometric_cure", spec)


def test_those_who_outlive_a_bounded_support_never_fail(bounded):
    values = (2.0, 3.0, 0.6)
    assert bounded.sf([3, 4, np.inf], *values) == pytest.approx([0.4] * 3)
    assert bounded.cdf([3, 4, np.inf], *values) == pytest.approx([0.6] * 3)
    assert bounded.hazard([3, 4, np.inf], *values) == pytest.approx([0.6 * 2 / 3, 0, 0])
    assert list(bounded.ppf([0.61, 1], *values)) == [np.inf, np.inf]
    assert bounded.ppf(0.6 - 1e-9, *values) == pytest.approx(3)


@pytest.mark.parametrize("row", [(4, np.inf), (1, np.inf), (1, 4), (2.998, 4), (-np.inf, 4)])
def test_rows_may_reach_past_a_bounded_support(bounded, row):
    def loglik(a, b, theta):
        def sf(x):
            return 0 if x == np.inf else (1 - theta) / (1 - theta * (1 - min(max(x, 0) / b, 1) ** a))

        return mp.log(sf(row[0]) - sf(row[1]))

    values, orders = (2.0, 3.0, 0.6), np.eye(3, dtype=int)
    found = bounded.loglik_score_hessian([row[0]], *values, upper=[row[1]])
    with mp.workdps(40):
        score = [float(mp.diff(loglik, values, tuple(map(int, each)))) for each in orders]
        hessian = [[float(mp.diff(loglik, values, tuple(map(int, a + b)))) for a in orders] for b in orders]
        assert found[0] == pytest.approx(float(loglik(*map(mp.mpf, values))), rel=1e-10)
    assert found[1] == pytest.approx(score, rel=1e-8, abs=1e-12)
    assert found[2] == pytest.approx(np.array(hessian), rel=1e-8, abs=1e-12)
    assert bounded.loglik([3.5], *values, upper=[4]) == -np.inf


@pytest.mark.parametrize("name", ["yule", "com_poisson", "com_poisson_max"])
@pytest.mark.slow
def test_a_count_that_is_a_sum_keeps_its_mass_at_zero(name):
    values = (2.5,) if name == "yule" else (1.4, 0.7)
    weights = {
        "yule": lambda n: mp.beta(n + 1, 3.5),
        "com_poisson": lambda n: mp.mpf(1.4) ** n / mp.factorial(n) ** 0.7,
    }[name.removesuffix("_max")]

    total = 1 / 2.5 if name == "yule" else sum(map(weights, range(200)))

    def pgf(u):
        return sum(weights(n) * u**n for n in range(200)) / total

    module, cured, u = derive.load(f"exponential_{name}_cure"), pgf(0), mp.exp(-1)
    wanted = 1 + cured - pgf(1 - u) if name.endswith("_max") else pgf(u)
    assert module.sf([1, np.inf], 1, *values) == pytest.approx([float(wanted), float(cured)], rel=1e-9)
