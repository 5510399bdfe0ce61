"""Parts that a module must sum, integrate or invert, against SciPy and mpmath's special functions."""

from functools import cache

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import derive
from derive._compiler.backends.numpy.module import module_body
from derive._compiler.build.source import module_from
from derive._compiler.graph.row_sums import differentiate
from derive._compiler.lower.driver import lower
from derive._compiler.stabilise.driver import stabilise
from derive._mathematics.reference.oracle import NoTrueValue, Oracle
from derive._model.document import parse_document
from derive._model.library import load_library

SPEC = """
[baseline.gig]
pdf = "x^(p - 1)*exp(-b*(x + 1/x)/2)/(2*besselk(p, b))"
parameters = { p = "(-inf, inf)", b = "(0, inf)" }

[baseline.student]
pdf = "(1 + x^2/n)^(-(n + 1)/2)/(sqrt(n)*beta(1/2, n/2))"
parameters = { n = "(0, inf)" }
support = "(-inf, inf)"

[baseline.first_kind]
pdf = "x^(a - 1)*(1 - x)^(b - 1)/beta(a, b)"
parameters = { a = "(0, inf)", b = "(0, inf)" }
support = "(0, 1)"

[baseline.rice]
pdf = "x*exp(-(x^2 + b^2)/2)*besseli(0, b*x)"
parameters = { b = "(0, inf)" }

[baseline.triangle]
pdf = "Piecewise((2*x/c, x < c), (2*(1 - x)/(1 - c), True))"
parameters = { c = "(0, 1)" }
support = "(0, 1)"

[baseline.by_hazard]
hazard = "x^(a - 1)*exp(-x)/uppergamma(a, x)"
parameters = { a = "(0, inf)" }

[baseline.by_quantile]
quantile = "(u^(-1/d) - 1)^(-1/c)"
parameters = { c = "(0, inf)", d = "(0, inf)" }

[baseline.by_integral]
cdf = "Integral(t^(a - 1)*exp(-t), (t, 0, x^c))/gamma(a)"
parameters = { a = "(0, inf)", c = "(0, inf)" }

[baseline.frailty]
survival = "Integral(t^(c - 1)*exp(-t - t*x), (t, 0, inf))/gamma(c)"
parameters = { c = "(0, inf)" }

[baseline.erlang]
survival = "Sum(x^k*exp(-x)/k!, (k, 0, m - 1))"
constants = { m = "{1, 2, ...}" }

[compounder.good]
pgf = "polylog(s, q*u)/polylog(s, q)"
parameters = { q = "(0, 1)", s = "(-inf, inf)" }

[compounder.bessel]
pgf = "besseli(0, a*sqrt(u))/besseli(0, a)"
parameters = { a = "(0, inf)" }

[compounder.sichel]
pgf = "besselk(g, w*sqrt(2 - u))/(besselk(g, w)*(2 - u)^(g/2))"
parameters = { g = "(-inf, inf)", w = "(0, inf)" }

[compounder.inflated]
pmf = "Piecewise((w/2, n == 0), (w/2 + (1 - w)/zeta(s), n == 1), ((1 - w)/(n^s*zeta(s)), True))"
parameters = { w = "(0, 1)", s = "(1, inf)" }

[compounder.cut_off]
proportional_to = "Piecewise((n^(-s), n < m), (0, True))"
parameters = { s = "(0, inf)" }
constants = { m = "{2, 3, ...}" }

[compounder.simon]
pgf = "r/(r + 1)*u*hyper([1, 1], [r + 2], u)"
parameters = { r = "(0, inf)" }
"""
LIBRARY = load_library().with_document(parse_document(SPEC, "spec.toml"))


@cache
def unmeasured(name):
    model = LIBRARY.model(name)
    kernels = lower(model, stabilise(model))
    rows = differentiate(kernels, [each.name for each in model.parameters])
    return module_from(name, module_body(model, kernels, rows))


def series(weight, terms=400):
    return lambda u: mp.fsum(weight(n) * u**n for n in range(terms))


# Each gives a pgf up to a constant, with any mass at zero.
COUNTS = [
    ("zipf", (1.5,), lambda s: lambda u: mp.zeta(s) if u == 1 else mp.re(mp.polylog(s, u))),
    ("yule", (1.0,), lambda rho: lambda u: mp.hyp2f1(1, 1, rho + 2, u)),
    ("waring", (2.5, 0.375), lambda a, rho: lambda u: mp.hyp2f1(a, 1, a + rho + 1, u)),
    ("hyper_poisson", (70.0, 0.25), lambda theta, b: lambda u: mp.hyp1f1(1, b, theta * u)),
    ("com_poisson", (3.0, 0.5), lambda theta, nu: series(lambda n: theta**n / mp.factorial(n) ** nu)),
    ("katti_h1", (30.0, 0.5, 2.0), lambda t, a, b: lambda u: mp.hyp1f1(a, a + b, t * (u - 1))),
    ("katti_h2", (4.0, 0.5, 2.0, 1.25), lambda t, a, b, r: lambda u: mp.hyp2f1(r, a, a + b, t * (u - 1))),
    (
        "hypergeometric",
        (3.0, 9.0, 6),
        lambda a, b, m: series(lambda n: mp.binomial(m - 1 + a, n) * mp.binomial(m - 1 + b, m - n), 7),
    ),
    ("good", (0.75, -1.5), lambda q, s: series(lambda n: n and q**n * mp.mpf(n) ** -s, 900)),
    ("bessel", (12.0,), lambda a: lambda u: mp.besseli(0, a * mp.sqrt(u))),
    ("sichel", (-0.75, 3.0), lambda g, w: lambda u: mp.besselk(g, w * mp.sqrt(2 - u)) / (2 - u) ** (g / 2)),
    # This one has died away by the 46th term, but not where a longer sum would fade into an integral.
    ("com_poisson", (66.0, 1.75), lambda theta, nu: series(lambda n: theta**n / mp.factorial(n) ** nu)),
    (
        "inflated",
        (0.25, 2.5),
        lambda w, s: lambda u: w / 2 * u + (1 - w) * (mp.re(mp.polylog(s, u)) / mp.zeta(s) if u < 1 else 1),
    ),
    ("cut_off", (0.5, 70), lambda s, m: series(lambda n: n and mp.mpf(n) ** -s, 70)),
    ("simon", (2.5,), lambda r: lambda u: u * mp.hyp2f1(1, 1, r + 2, u)),
]


@pytest.mark.parametrize(("name", "values", "pgf_of"), COUNTS, ids=[each[0] for each in COUNTS])
def test_a_count_is_right_in_both_tails_in_the_module_and_in_the_reference(name, values, pgf_of):
    module, oracle = unmeasured(f"exponential_{name}"), Oracle(LIBRARY.model(f"exponential_{name}"))
    with mp.workdps(70):
        pgf = pgf_of(*map(mp.mpf, values))
        at_zero, at_one = pgf(mp.mpf(0)), pgf(mp.mpf(1))
        for x in (1e-25, 1e-3, 0.5, 60.0):
            value = pgf(mp.exp(-mp.mpf(x)))
            for tail, share in (("sf", value - at_zero), ("cdf", at_one - value)):
                truth = share / (at_one - at_zero)
                assert getattr(module, tail)(x, 1.0, *values) == pytest.approx(float(truth), rel=1e-12, abs=0)
                assert abs(oracle.at(x, (1.0, *values)).functions[tail].value / truth - 1) < 1e-17


def test_the_score_and_hessian_of_a_heavy_tailed_count_are_those_of_the_polylogarithm():
    def log_cdf(rate, s):
        return mp.log(1 - mp.re(mp.polylog(s, mp.exp(-rate * x))) / mp.zeta(s))

    x, values = 1e-4, (0.5, 1.25)
    _, score, hessian = unmeasured("exponential_zipf").loglik_score_hessian([-np.inf], *values, upper=[x])
    with mp.workdps(20):
        truth = [
            float(mp.diff(log_cdf, values, orders)) for orders in ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
        ]
    assert [*score, *hessian[np.triu_indices(2)]] == pytest.approx(truth, rel=1e-10)


BASELINES = [
    ("gig", (-0.7, 1.5), stats.geninvgauss, 1e-7),
    ("student", (2.5,), stats.t, 1e-12),
    ("first_kind", (0.4, 2.5), stats.beta, 1e-11),
    ("rice", (3.0,), stats.rice, 1e-9),
    ("triangle", (0.3,), stats.triang, 1e-9),
    ("by_hazard", (2.5,), stats.gamma, 1e-12),
    ("by_quantile", (2.5, 0.6), stats.burr, 1e-10),
    ("by_integral", (0.6, 2.5), stats.gengamma, 1e-12),
    ("frailty", (1.5,), stats.lomax, 1e-12),
    ("erlang", (4,), stats.erlang, 1e-12),
]


@pytest.mark.parametrize(
    ("name", "values", "family", "tolerance"), BASELINES, ids=[each[0] for each in BASELINES]
)
def test_a_baseline_agrees_with_scipy_to_the_digits_that_scipy_has(name, values, family, tolerance):
    module, peer, levels = unmeasured(name), family(*values), np.array([1e-5, 0.01, 0.4])
    x = np.concatenate([peer.ppf(levels), peer.isf(levels)])
    for function in ("pdf", "cdf", "sf"):
        assert getattr(module, function)(x, *values) == pytest.approx(
            getattr(peer, function)(x), rel=tolerance, abs=0
        )
    assert module.isf(levels, *values) == pytest.approx(x[3:], rel=tolerance)


@pytest.mark.parametrize(
    ("name", "values", "twin"), [("by_quantile", (2.5, 0.6), "dagum"), ("by_integral", (0.6, 2.5), "stacy")]
)
def test_a_numerical_baseline_has_the_far_tails_and_derivatives_of_its_closed_form(name, values, twin):
    own, closed = unmeasured(f"{name}_geometric"), unmeasured(f"{twin}_geometric")
    theirs, places = (
        ((*values, 1.0), [0, 1, 3]) if twin == "dagum" else ((values[1], 1.0, values[0]), [2, 0, 3])
    )
    x = np.concatenate([inverse([1e-100, 1e-9, 0.3], *theirs, 0.4) for inverse in (closed.ppf, closed.isf)])
    for start, end in ((x, x), (x, np.inf), (-np.inf, x)):
        start, end = (np.broadcast_to(each, x.shape)[:, None] for each in (start, end))
        loglik, score, hessian = closed.loglik_score_hessian(start, *theirs, 0.4, upper=end)
        truths = loglik, score[:, places], hessian[:, places][:, :, places]
        for found, truth in zip(
            own.loglik_score_hessian(start, *values, 0.4, upper=end), truths, strict=True
        ):
            assert found == pytest.approx(truth, rel=1e-9, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("exponential_waring", [(1.0, 2.0, 0.5), (3.0, 0.2, 4.0)]),
        ("exponential_hypergeometric", [(1.0, 2.0, 0.5, 3), (3.0, 0.2, 4.0, 9)]),
        ("gig", [(1.0, 2.0), (-3.0, 0.1)]),
        ("by_quantile", [(1.0, 2.0), (3.0, 0.1)]),
    ],
)
@pytest.mark.parametrize("size", [2, 300])
def test_a_batch_gives_what_each_sample_gives_alone(name, values, size):
    module, x = unmeasured(name), np.random.default_rng(0).exponential(size=(2, size))
    upper = np.where(np.arange(size) % 2, np.inf, x)
    batch = module.loglik_score_hessian(x, *np.transpose(values), upper=upper)
    for k, own in enumerate(values):
        for together, alone in zip(
            batch, module.loglik_score_hessian(x[k], *own, upper=upper[k]), strict=True
        ):
            assert together[k] == pytest.approx(alone, rel=1e-10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "values"),
    [("exponential_zipf_max", (1.0, 2.5)), ("gig", (1.0, 2.0)), ("by_quantile", (2.0, 3.0))],
)
def test_the_ends_of_the_support_give_limits_and_nan_gives_nan(name, values):
    module, x = unmeasured(name), [-1, 0, 1e-320, 1e308, np.inf, np.nan]
    np.testing.assert_allclose(module.cdf(x, *values), [0, 0, 0, 1, 1, np.nan], atol=1e-300)
    np.testing.assert_allclose(module.sf(x, *values), [1, 1, 1, 0, 0, np.nan], atol=1e-300)
    assert module.pdf([], *values).shape == (0,)


def test_a_sum_that_float64_cannot_hold_is_nan_and_not_a_wrong_number():
    assert np.isnan(unmeasured("exponential_com_poisson").logpdf(1e-12, 1.0, 1e12, 0.01))


def test_a_module_with_sums_is_measured_and_meets_the_tolerance():
    header = derive.load("exponential_zipf").__doc__
    assert "Functions are within 1e-12" in header and "EXCEPT" not in header


def test_an_integrand_that_changes_sign_is_refused_with_the_cause(write_spec):
    spec = write_spec('[baseline.own]\ncumhazard = "2*x + Integral(sin(t)/(1 + t), (t, 0, x))"')
    with pytest.raises(derive.InputError, match="changes its sign"):
        derive.load("own", spec)


def test_the_reference_declines_a_sum_whose_peak_it_cannot_resolve():
    with pytest.raises(NoTrueValue):
        Oracle(LIBRARY.model("exponential_com_poisson")).at(1e-20, (1.0, 9e11, 0.5))


@pytest.mark.parametrize("shape", ["0", "-2", "-1/3"])
def test_an_incomplete_gamma_function_may_have_a_shape_that_is_not_positive(write_spec, shape):
    spec = write_spec(f'[baseline.own]\nsurvival = "uppergamma({shape}, 1 + x)/uppergamma({shape}, 1)"')
    module, a = derive.load("own", spec), mp.mpmathify(shape)
    with mp.workdps(40):
        for x in (1e-20, 0.5, 300.0):
            sf = mp.gammainc(a, 1 + mp.mpf(x)) / mp.gammainc(a, 1)
            assert (module.sf(x), module.cdf(x)) == pytest.approx(
                (float(sf), float(1 - sf)), rel=1e-12, abs=0
            )
