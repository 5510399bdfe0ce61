"""Standard errors from the expected information, Wald's test, and the delta method for the hazard."""

import json

import numpy as np
import pytest
from scipy import integrate, stats

import derive
from derive._interface.cli.main import main
from derive._statistics.datasets.loading import dataset

X = stats.weibull_min.rvs(1.7, scale=30, size=80, random_state=1)


def weibull_information(shape, scale):
    cross = (np.euler_gamma - 1) / scale
    own = ((1 - np.euler_gamma) ** 2 + np.pi**2 / 6) / shape**2
    return np.array([[own, cross], [cross, (shape / scale) ** 2]])


def test_the_weibull_has_its_textbook_matrix():
    fit = derive.fit("weibull", X, errors="expected")
    wanted = np.linalg.inv(len(X) * weibull_information(*fit.estimates.values()))
    assert fit.covariance == pytest.approx(wanted, rel=1e-7)
    half = stats.norm.ppf(0.975) * wanted[0, 0] ** 0.5
    assert fit.intervals()["shape"] == pytest.approx(fit.estimates["shape"] + np.array([-half, half]))
    assert "expected information" in fit.summary()


@pytest.mark.parametrize("stops", [(25.0,), (10.0, 40.0)])
def test_a_censored_exponential_has_the_information_of_its_expected_failures(stops):
    ends = np.resize(stops, len(X))
    times, failed = np.minimum(X, ends), ends >= X
    fit = derive.fit("exponential", times, failed, errors="expected")
    rate, first = fit.estimates["rate"], (times[~failed] == stops[0]).sum() / (times >= stops[0]).sum()
    failing = first * -np.expm1(-rate * stops[0]) + (1 - first) * -np.expm1(-rate * stops[-1])
    assert fit.standard_errors["rate"] == pytest.approx(rate / np.sqrt(len(X) * failing), rel=1e-6)


def test_those_who_never_fail_inform_the_cure_fraction():
    failed = np.arange(len(X)) < 50
    fit = derive.fit("exponential_bernoulli_cure", np.where(failed, X, 1e4), failed, errors="expected")
    wanted = [fit.estimates["rate"] / np.sqrt(50), np.sqrt(50 * 30 / 80**3)]
    assert list(fit.standard_errors.values()) == pytest.approx(wanted, rel=1e-6)


def test_a_compound_model_against_the_quadrature_of_differences():
    fit = derive.fit("exponential_geometric", dataset("aircon_30"), errors="expected")
    at = np.array(list(fit.estimates.values()))

    def logpdf(x, rate, theta):
        return np.log(rate * (1 - theta)) - rate * x - 2 * np.log1p(-theta * np.exp(-rate * x))

    def squares(x):
        score = [(logpdf(x, *at + h) - logpdf(x, *at - h)) / (2 * h.sum()) for h in np.diag(at * 1e-5)]
        return np.outer(score, score) * np.exp(logpdf(x, *at))

    wanted = np.linalg.inv(30 * integrate.quad_vec(squares, 0, 50 / at[0], epsrel=1e-10)[0])
    assert fit.covariance == pytest.approx(wanted, rel=1e-6)


def test_a_threshold_at_the_smallest_value_is_taken_as_known():
    fit = derive.fit("pareto", 3 * stats.pareto.rvs(2, size=50, random_state=1), errors="expected")
    assert fit.standard_errors["shape"] == pytest.approx(fit.estimates["shape"] / np.sqrt(50), rel=1e-6)


def test_an_infinite_information_gives_no_errors():
    x = 5 + stats.weibull_min.rvs(1.5, size=300, random_state=1)  # It is finite only for a shape above 2.
    fit = derive.fit("weibull_offset", x, errors="expected")
    assert 1 < fit.estimates["shape"] < 2 and np.isnan(fit.covariance).all()
    assert "infinite" in fit.summary()


@pytest.mark.parametrize("more", [{"upper": X + 1}, {"entry": X / 2}])
def test_rows_whose_design_is_unknown_are_refused(more):
    with pytest.raises(derive.InputError, match="exact and right-censored rows"):
        derive.fit("weibull", X, errors="expected", **more)


def test_walds_test_of_one_value_and_of_two():
    fit = derive.fit("weibull", X, errors="expected")
    estimates = np.array(list(fit.estimates.values()))
    information, apart = len(X) * weibull_information(*estimates), estimates - [1.5, 33]
    z = apart[0] / np.linalg.inv(information)[0, 0] ** 0.5
    assert fit.wald_test({"shape": 1.5})["p_value"] == pytest.approx(2 * stats.norm.sf(abs(z)), rel=1e-6)
    joint = fit.wald_test({"scale": 33, "shape": 1.5})
    assert (joint["statistic"], joint["df"]) == (pytest.approx(apart @ information @ apart, rel=1e-6), 2)


def test_walds_test_of_a_coefficient_is_that_of_its_term():
    fit = derive.fit("weibull", "t", data={"t": X, "g": np.arange(80) % 3}, formulas="scale ~ g")
    assert fit.wald_test({"scale ~ g": 0})["statistic"] == pytest.approx(fit.term_tests(False)[0]["wald"])


@pytest.mark.parametrize(
    ("null", "message"),
    [
        ({"shape": 0}, "inside"),
        ({"shap": 1}, "Did you mean"),
        ({}, "null hypothesis"),
        ({"shape": "a"}, "number"),
    ],
)
def test_a_null_that_cannot_be_tested(null, message):
    with pytest.raises(derive.InputError, match=message):
        derive.fit("weibull", X).wald_test(null)


def test_the_command_tests_each_model_that_has_the_parameter(tmp_path, capsys):
    np.savetxt(path := tmp_path / "x.csv", X)
    line = f"fit {path} --model weibull --model exponential --errors expected --wald shape=1 --json"
    assert main(line.split()) == 0
    weibull, exponential = json.loads(capsys.readouterr().out)
    z = (weibull["estimates"]["shape"] - 1) / weibull["standard_errors"]["shape"]
    assert (weibull["wald_tests"][0]["statistic"], exponential["wald_tests"]) == (pytest.approx(z**2), [])


def test_the_interval_for_the_hazard_is_the_delta_methods():
    fit = derive.fit("weibull", X)
    shape, scale = fit.estimates.values()
    hazard = shape / scale * (20 / scale) ** (shape - 1)
    slopes = hazard * np.array([1 / shape + np.log(20 / scale), -shape / scale])
    half = stats.norm.ppf(0.975) * np.sqrt(slopes @ fit.covariance @ slopes)
    found = fit.predict(hazard=[20], kind="wald").iloc[0]
    assert (found["lower"], found["upper"]) == pytest.approx((hazard - half, hazard + half), rel=1e-6)
