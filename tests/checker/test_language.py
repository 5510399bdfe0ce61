"""Every form of the claims language, on true formulas of our own. Each is also tried slightly off."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derive._checker.language.source import read
from derive._model.formula import Builder
from derive._model.syntax import FormulaError
from derive._model.writing import write

EG = "exponential_geometric"
S = "(1 - theta)*exp(-rate*x)/(1 - theta*exp(-rate*x))"
DENSITY = "(1 - theta)*g(x)/(1 - theta*Gbar(x))^2"
POWER = {"c(k)": "Piecewise((1, k = 0), (Sum((m*(s + 1) - k)*c(k - m)/(m + 1)!, (m, 1, k))/k, True))"}

TRUE = [
    (EG, "sf(x)", S, {}),
    (EG, "sf(x)", "(1 − θ)·u/(1 − θ·u)", {"where": {"u": "e**(−rate·x)"}}),
    (EG, "cdf(2*t)", "1 - S(2*t)", {"where": {"S(x)": S}}),
    (EG, "quantile(q)", "log((1 - theta*q)/(1 - q))/rate", {}),
    (EG, "moment(r)", "r!*(1 - theta)/(theta*rate^r)*polylog(r, theta)", {}),
    (EG, "moment(r)", "gamma(r + 1)*Sum(pmf(j)/(j*rate)^r, (j, 1, oo))", {"ranges": {"r": "(-1, inf)"}}),
    (EG, "mean_residual_life(x)", f"-(1 - theta)/(theta*rate)*log(1 - theta*exp(-rate*x))/({S})", {}),
    (EG, "pgf(s)", "Sum((1 - theta)*theta^(n - 1)*s^n, (n, 1, inf))", {}),
    (EG, "hazard(0) + Limit(hazard(x), x, inf)", "rate/(1 - theta) + rate", {}),
    (EG, "limit(sf(x), theta, 0)", "exp(-rate*x)", {}),
    (EG, "Limit(sf(x)/(1 - theta), theta, 1)", "1/(exp(rate*x) - 1)", {}),
    (EG, "expected_count(x)", "1 + 2*theta*Gbar(x)/(1 - theta*Gbar(x))", {}),
    (
        EG,
        "diff(total(log(joint_pdf(x, z))), theta)",
        "total(z - 1)/theta - n/(1 - theta)",
        {"each": {"z": "{1, 2, ...}"}},
    ),
    (EG, "hessian(theta, theta)", "-n/(1 - theta)^2 + 2*total(1/(exp(rate*y) - theta)^2 in y)", {}),
    ("exponential", "moment(2) - moment(1)^2", "1/rate^2", {}),
    ("exponential", "mgf(t)", "rate/(rate - t)", {}),
    ("exponential", "mgf(I*t)", "rate/(rate - I*t)", {"ranges": {"t": "(-0.1, 0.1)"}, "at": {"rate": 1}}),
    ("exponential", "renyi(a)", "log(a)/(a - 1) - log(rate)", {}),
    ("exponential", "cumulant(r)", "(r - 1)!/rate^r", {}),
    ("exponential", "order_moment(1, i, n)", "Sum(1/(n - j), (j, 0, i - 1))/rate", {}),
    ("exponential", "E(log(X))", "-EulerGamma - log(rate)", {}),
    ("exponential", "E(abs(x - t))", "t - 1/rate + 2*exp(-rate*t)/rate", {"ranges": {"t": "(0, 3)"}}),
    ("exponential", "loglik()", "n*log(rate) - rate*total(x in x)", {}),
    ("exponential", "score(rate)", "n/rate - total(x_i)", {}),
    (
        "exponential",
        "score(rate)",
        "n_exact/rate - total(x) - total_right(x) + total_left(x/(exp(rate*x) - 1))"
        " + total_interval((upper - x)/(exp(rate*(upper - x)) - 1) - x)",
        {"censored": ["right", "left", "interval"]},
    ),
    (
        "exponential",
        "total(d*logpdf(x) + (1 - d)*logsf(x))",
        "total(d)*log(rate) - rate*total(x)",
        {"each": {"d": "{0, 1, ..., 1}"}},
    ),
    ("weibull", "mode()", "scale*(1 - 1/shape)^(1/shape)", {"given": "shape > 1"}),
    ("weibull", "mode()", "shape*(m/scale)^shape = shape - 1", {}),
    ("weibull", "hazard_shape()", "Piecewise((increasing, shape > 1), (decreasing, True))", {}),
    ("lomax", "mean()", "scale/(shape - 1)", {}),
    ("lomax", "exists(moment(r)) + 1", "Piecewise((2, r < shape), (1, True))", {}),
    ("pareto", "cdf(x)", "Integral(pdf(t), (t, 0, x))", {}),
    ("gumbel", "mgf(t)", "exp(location*t)*Gamma(1 - scale*t)", {}),
    ("gamma", "cdf(x)", "(rate*x)^shape/gamma(shape + 1)*hyper([shape], [shape + 1], -rate*x)", {}),
    ("gamma", "sf(x)", "meijerg([[], [1]], [[0, shape], []], rate*x)/gamma(shape)", {}),
    ("lindley", "quantile(p)", "-1 - (1 + LambertW((rate + 1)*(p - 1)*exp(-rate - 1), -1))/rate", {}),
    (
        "exponential_beta",
        "Derivative(cdf(x), a)",
        "Integral(pdf(t)*(log(G(t)) + psi(a + b) - psi(a)), (t, 0, x))",
        {"at": {"a": 2.5, "b": 2, "rate": 1}},
    ),
    ("any_geometric", "pdf(x)", DENSITY, {}),
    (
        "any_geometric",
        "pdf'(x)",
        "(1 - theta)*(g'(x)/D^2 - 2*theta*g(x)^2/D^3)",
        {"where": {"D": "1 - theta*Gbar(x)"}},
    ),
    ("any_geometric_max", "quantile(q)", "Ginv(q/(1 - theta + theta*q))", {}),
    ("any_exponentiated", "score(xi)", "total(diff(g(x), xi)/g(x) + (power - 1)*diff(G(x), xi)/G(x))", {}),
    ("any_power_series", "hazard(x)", "theta*h(x)*exp(-H(x))*c'(theta*Gbar(x))/c(theta*Gbar(x))", {}),
    ("weibull_power_series", "quantile(q)", "scale*(-log(cinv((1 - q)*c(theta))/theta))^(1/shape)", {}),
    (
        None,
        "((exp(z) - 1)/z)^s",
        "Sum(c(k)*z^k, (k, 0, inf))",
        {"where": POWER, "ranges": {"z": "(-1, 1)", "s": "(0, inf)"}},
    ),
    (None, "stirling(n, k)", "bell(n, k, 1, m)", {"ranges": {"n": "{3, 4, ...}", "k": "{1, 2, ..., 3}"}}),
    (None, "Sum(f(j), (j, 1, n))", "n*(n + 1)*(n + 2)/6", {"where": {"f(m)": "Sum(j, (j, 1, m))"}}),
    (None, "Product(1 + 1/j, (j, 1, n))", "Integral(2*u*Integral(1, (v, 0, 1)), (u, 0, 1))*(n + 1)", {}),
]


@pytest.mark.parametrize(
    ("model", "quantity", "formula", "more"), TRUE, ids=[f"{m} {q}" for m, q, _, _ in TRUE]
)
def test_a_true_claim_holds_and_one_a_billionth_off_does_not(trial, model, quantity, formula, more):
    true = trial(model, quantity, formula, **more)
    assert true.holds, true.reason
    assert trial(model, f"({quantity})*(1 + 1e-9)", formula, **more).counterexample


NAMES = dict(zip("abc", sp.symbols("a b c", positive=True), strict=True))
TEXTS = st.recursive(
    st.sampled_from(["a", "b", "c", "2", "0.5"]),
    lambda inner: st.one_of(
        st.builds("{}{}{}".format, inner, st.sampled_from(["+", "-", "*", "/", "*-", "/-", "--"]), inner),
        st.builds("({})".format, inner),
        st.builds("-({})".format, inner),
        st.builds("({})^-a^b".format, inner),
        st.builds("c^({})".format, inner),
        st.builds("(a*({}))!".format, inner),
        st.builds("log({})".format, inner),
    ),
    max_leaves=8,
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(TEXTS)
def test_a_formula_is_written_back_with_its_meaning(text):
    try:
        meaning = Builder(NAMES).build(read(text))
    except FormulaError:
        return
    again = Builder(NAMES).build(read(write(read(text))))
    point = dict(zip(NAMES.values(), (0.37, 1.21, 0.83), strict=True))
    assert again == meaning or complex(again.subs(point)) == pytest.approx(complex(meaning.subs(point)))
