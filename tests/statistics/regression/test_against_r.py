"""The figures are those of survreg in R's survival 3.8, for the same rows."""

import numpy as np
import pytest

import derive

ROW = {"treatment": "triple", "age": 50, "employment": "other"}


def errors(fit):
    return [
        *fit.coefficient_standard_errors["scale"].values(),
        fit.standard_errors["shape"] / fit.estimates["shape"],
    ]


def test_coefficients(weibull):
    assert (weibull.status, weibull.k, weibull.loglik) == (
        "interior",
        6,
        pytest.approx(-453.0641549, abs=1e-6),
    )
    expected = {"Intercept": 1.12593891, "treatment[T.triple]": 1.22727862, "age": 0.07177231}
    expected |= {"employment[T.other]": -1.42319882, "employment[T.part-time]": -1.34130781}
    assert weibull.coefficients == {"scale": pytest.approx(expected, rel=1e-6)}
    assert errors(weibull) == pytest.approx(
        [0.969679266, 0.437614532, 0.021441103, 0.531521295, 0.649073437, 0.097399056], rel=1e-5
    )


def test_robust_errors_of_intervals(fitted):
    """From differences of pweibull in R. survreg's own are up to 2% off for interval-censored rows."""
    expected = [0.915069009, 0.433427166, 0.020600179, 0.519783503, 0.596735409, 0.091382517]
    assert errors(fitted(errors="robust")) == pytest.approx(expected, rel=1e-5)


def test_robust_and_clustered_errors_with_weights(smoking, weibull):
    rows = {
        "x": smoking.lower + 1,
        "event": smoking.upper.notna(),
        "data": smoking,
        "formulas": weibull.formulas,
    }
    expected = [0.797753258, 0.386076580, 0.018060061, 0.460052473, 0.535034408, 0.066556664]
    assert errors(derive.fit("weibull", **rows, errors="robust")) == pytest.approx(expected, rel=1e-5)
    fit = derive.fit("weibull", **rows, cluster="site", weights="count")
    expected = [0.890626214, 0.406207038, 0.022047438, 0.546341100, 0.658661940, 0.065490714]
    assert errors(fit) == pytest.approx(expected, rel=1e-5)
    assert "20 clusters of 'site'. With so few" in " ".join(fit.summary().split())


def test_likelihood_ratio_of_a_term(weibull, fitted):
    test = weibull.term_tests()[-1]
    assert (test["term"], test["df"], test["likelihood_ratio"]) == (
        "employment",
        2,
        pytest.approx(8.561209818),
    )
    nested = derive.likelihood_ratio(weibull, fitted(formulas="scale ~ treatment + age"))
    assert (nested.statistic, nested.distribution) == (pytest.approx(8.561209818), "chi2(2)")
    with pytest.raises(derive.InputError, match="not a special case"):
        derive.likelihood_ratio(weibull, fitted(formulas="scale ~ sex"))


def test_median_with_its_interval(weibull):
    (row,) = weibull.predict(ROW, quantile=0.5).to_dict("records")
    expected = np.exp(3.790176009 + 1.959963985 * 0.4501489725 * np.array([0, -1, 1]))
    assert [row["estimate"], row["lower"], row["upper"]] == pytest.approx(expected, rel=1e-5)
