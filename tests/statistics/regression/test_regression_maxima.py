import numpy as np
import pandas as pd
import pytest
from regressions import simulated
from scipy import optimize, stats

import derive

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy", "ignore::RuntimeWarning:numpy")
MODELS = ["weibull", "lognormal", "gamma", "loglogistic", "gompertz", "weibull_poisson", "weibull_geometric"]
MODELS += ["exponential_poisson_lindley", "weibull_poisson_cure", "lognormal_bernoulli_cure", "lomax", "burr"]


def assert_highest(case, fit, starts):
    assert fit.status != "failed"
    if fit.status != "unbounded":
        assert fit.loglik > case.best_by_scipy(starts) - (0.01 if fit.status == "boundary" else 1e-4)


@pytest.mark.parametrize("kind", ["right", "interval", "entry", "exit", "weights"])
def test_estimates_and_errors_match_differences_of_the_plain_likelihood(kind):
    case = simulated("weibull_geometric", 5, 400, kind, {"scale": "group", "shape": "x"})
    fit = case.fit(fix={"theta": 0.5})
    fit.estimates["theta"] = 0.5
    best, size = case.coefficients_of(fit), fit.k
    assert (fit.status, fit.loglik) == ("interior", pytest.approx(case.loglik(best), abs=1e-8))
    steps = 1e-3 * np.eye(size, size + 1)
    second = [
        [
            sum(i * j * case.loglik(best + i * a + j * b) for i in (1, -1) for j in (1, -1)) / 4e-6
            for a in steps
        ]
        for b in steps
    ]
    assert [case.loglik(best + a / 100) - case.loglik(best - a / 100) for a in steps] == pytest.approx(
        [0] * size, abs=1e-8
    )
    assert fit.covariance == pytest.approx(np.linalg.inv(np.negative(second)), rel=1e-3, abs=1e-7)


@pytest.mark.parametrize(
    "seed", [*range(5, 9), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1000, 1120))]
)
def test_no_search_by_scipy_ends_higher(seed):
    case = simulated(MODELS[seed % len(MODELS)], seed)
    assert_highest(case, case.fit(), 1 if seed < 1000 else 3)


def test_a_large_sample_with_a_rare_level_has_the_exponential_rates_of_its_groups():
    rng = np.random.default_rng(1)
    group = np.where(np.arange(30_000) < 4, "rare", rng.choice(["a", "b"], 30_000))
    frame = pd.DataFrame({"time": rng.exponential(np.where(group == "rare", 50, 1)), "group": group})
    fit = derive.fit("exponential", "time", data=frame, formulas="rate ~ 0 + group")
    assert list(fit.coefficients["rate"].values()) == pytest.approx(
        -np.log(frame.groupby("group").time.mean()), abs=1e-7
    )


def test_the_units_and_origin_of_a_column_do_not_matter(fitted, smoking):
    plain = fitted(formulas="scale ~ age + I(age^2)")
    moved = fitted(formulas="scale ~ age + I(age^2)", data=smoking.assign(age=(smoking.age + 2000) * 1e6))
    assert (moved.status, moved.loglik) == ("interior", pytest.approx(plain.loglik, abs=1e-6))


def test_right_truncation_without_covariates():
    case = simulated("lognormal", 3, 200, "exit", {})
    times, exit = case.frame.lower, case.frame.exit

    def loglik(p):
        law = stats.lognorm(np.exp(p[1]), scale=np.exp(p[0]))
        return (law.logpdf(times) - law.logcdf(exit)).sum()

    fit, peer = derive.fit("lognormal", times, exit=exit), optimize.minimize(lambda p: -loglik(p), [0, 0])
    assert (fit.status, fit.loglik) == ("interior", pytest.approx(-peer.fun, abs=1e-6))
    with pytest.raises(derive.InputError, match="index 1: the exit time is before"):
        derive.fit("lognormal", [1, 3, 2], exit=2.5)
    with pytest.raises(derive.InputError, match="no right truncation"):
        derive.fit_many(
            "lognormal", [derive.read_data(case.frame[["lower", "exit"]], time="lower", exit="exit")]
        )


def test_a_group_without_failures_is_named_and_the_others_keep_their_errors(fitted, smoking):
    spared = (smoking.upper.isna() & (smoking.age > 55)).to_numpy()
    frame = smoking.assign(arm=np.where(spared, "spared", "others"))
    fit, without = (
        fitted(formulas="scale ~ arm + age", data=frame),
        fitted(formulas="scale ~ age", data=frame[~spared]),
    )
    assert (fit.status, fit.leaving) == ("boundary", {"scale~arm[T.spared]": np.inf})
    assert f"no failure in the {spared.sum()} units with arm = spared" in fit.message
    errors = fit.coefficient_standard_errors["scale"]
    assert np.isnan(errors["arm[T.spared]"])
    assert errors["age"] == pytest.approx(without.coefficient_standard_errors["scale"]["age"], rel=1e-4)
    lower, upper = fit.intervals("profile")["scale~arm[T.spared]"]
    assert 0 < lower < 20 and upper == np.inf
    found = fit.predict({"arm": ["others", "spared"], "age": [60, 60]}, survival=100)
    assert found.interval.tolist() == ["unconstrained", "profile"] and 0.5 < found.lower[1] < 0.99


def test_collinear_columns_are_named(fitted, smoking):
    fit = fitted(formulas="scale ~ treatment + age + born", data=smoking.assign(born=2009 - smoking.age))
    smaller = fitted(formulas="scale ~ treatment + age")
    assert (fit.status, fit.k, fit.loglik) == ("unidentified", smaller.k, pytest.approx(smaller.loglik))
    assert "Intercept, age and born" in fit.message
    assert fit.sf(50, {"treatment": "patch", "age": 40, "born": 1969}) == pytest.approx(
        smaller.sf(50, {"treatment": "patch", "age": 40})
    )
    with pytest.raises(derive.InputError, match="does not determine"):
        fit.sf(50, {"treatment": "patch", "age": 40, "born": 1970})


def test_parameters_that_no_data_tell_apart(fitted):
    fit = fitted("loglogistic_geometric", "scale ~ age")
    assert fit.status == "unidentified" and "tell scale~Intercept and theta apart" in fit.message


def test_a_cure_fraction_that_goes_to_zero_and_a_short_follow_up(fitted):
    times = stats.weibull_min(1.5).ppf((np.arange(60) + 0.5) / 60)
    fit = derive.fit("weibull_bernoulli_cure", times)
    assert fit.status == "boundary" and "The cure fraction goes to 0" in fit.message
    short = fitted("weibull_poisson_cure", "theta ~ treatment + age + employment")
    assert short.status == "interior" and "The follow-up is short" in short.message
    assert "The follow-up is short" in derive.compare([short, fitted()]).table()


def test_a_formula_on_a_threshold_ends_at_the_linear_programme():
    case = simulated("exponential_offset", 1, 60, "exact", {"offset": "x + flag"})
    design, times = dict(case.matrices())["offset"], case.frame.lower.to_numpy()
    gaps = times.sum() + optimize.linprog(-design.sum(0), design, times, bounds=(None, None)).fun
    fit = case.fit()
    assert (fit.status, fit.loglik) == ("boundary", pytest.approx(60 * (np.log(60 / gaps) - 1), abs=2e-3))
    assert np.isnan(list(fit.intervals("profile").values())).all()


def test_a_regression_is_unbounded_where_its_plain_model_is():
    fit = simulated("weibull_offset", 136, right_sides={"offset": "x"}, kind="exact").fit()
    assert fit.status == "unbounded"


def test_one_failure_with_a_location_and_a_spread_of_its_own_is_unbounded():
    times, groups = derive.dataset("aircon_30")[:13], {"g": ["a"] * 12 + ["b"]}
    fit = derive.fit("lognormal", times, data=groups, formulas=["mu ~ g", "sigma ~ g"])
    assert fit.status == "unbounded" and f"at the observation {times[-1]:g}" in fit.message
