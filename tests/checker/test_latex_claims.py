import pytest

import derive


def test_latex_stands_wherever_a_formula_may(check):
    finding = check(
        "exponential_geometric",
        r"$\frac{f(x)}{S(x)}$",
        r"$\mathrm{rate} \sum_{j=0}^{\infty} w_j A^j$",
        where={"w(j)": r"$\theta^j$", "A": r"$e^{-\mathrm{rate}\,x}$"},
        given=r"$0 < \theta < 0.5$",
    )
    assert finding.holds


def test_a_helper_of_each_observation_makes_a_total(check):
    formula = r"$n \log \mathrm{rate} - \sum_{i=1}^n A_i$"
    assert check("exponential", "loglik()", formula, where={"$A_i$": r"$\mathrm{rate}\,x_i$"}).holds


def test_two_readings_are_bad_input_with_their_place(check):
    with pytest.raises(
        derive.InputError, match=r"(?s)formula: this can be read in two ways.*x/\(a\*b\).*x/a\*b"
    ):
        check(None, "x", "$x/ab$", ranges=dict.fromkeys("xab", "(0, 1)"))


def test_a_derivative_at_a_point(check):
    assert check(
        "exponential", "mean()", r"$\left.\frac{d}{dt}\frac{\mathrm{rate}}{\mathrm{rate}-t}\right|_{t=0}$"
    ).holds


def test_a_claim_holds_if_one_of_its_readings_does(check):
    finding = check("exponential", "mean()", "rate", readings=[{"formula": "2/rate"}, {"formula": "1/rate"}])
    assert finding.holds and "mean() = 1/rate" in finding.reason
    assert check("exponential", "mean()", "rate", readings=[{"formula": "2/rate"}]).verdict == "refuted"


def test_h_may_be_the_hazard_of_the_model_or_of_its_baseline(check):
    with pytest.raises(derive.InputError, match=r"(?s)two ways.*hazard\(x\).*h\(x\)"):
        check("weibull_poisson", "$h(x)$", "x")
