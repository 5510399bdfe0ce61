"""A Gompertz with a negative shape, some of whose lifetimes are infinite."""

import numpy as np
import pytest
from scipy import optimize, stats

import derive

AT = {"shape": -0.5, "rate": 0.4}
# A unit fails when its cumulative hazard reaches an exponential draw, which it may never do.
with np.errstate(invalid="ignore"):
    LIVES = np.nan_to_num(-2 * np.log1p(-stats.expon.rvs(size=120, random_state=1) / 0.8), nan=np.inf)
ENDS = stats.uniform.rvs(0, 12, size=120, random_state=2)
TIMES, FAILED = np.minimum(LIVES, ENDS), LIVES <= ENDS


def loglik(shape, rate):
    return (np.log(rate) + shape * TIMES[FAILED]).sum() - rate * np.expm1(shape * TIMES).sum() / shape


@pytest.fixture(scope="module")
def fit():
    return derive.fit("gompertz", TIMES, FAILED)


def test_the_maximum(fit):
    best = optimize.minimize(lambda at: -loglik(*at), [-0.5, 0.4], method="Nelder-Mead", tol=1e-10)
    assert (fit.status, fit.loglik) == ("interior", pytest.approx(-best.fun))
    assert 0 < fit.ks < 0.1


def test_a_quantile_beyond_those_that_fail_is_infinite_but_may_have_a_lower_bound(fit):
    share = 1.05 - np.exp(fit.estimates["rate"] / fit.estimates["shape"])
    estimate, lower, upper = fit.quantile(share, "profile")
    assert (estimate, upper) == (np.inf, np.inf)

    def fall(shape):
        return fit.loglik - loglik(shape, -np.log1p(-share) * shape / np.expm1(shape * lower))

    least = optimize.minimize_scalar(fall, bounds=(-3, -0.01)).fun
    assert least == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-3)


def test_every_replicate_of_the_bootstrap_is_fitted():
    order = np.argsort(TIMES)
    last_failure = np.flatnonzero(FAILED[order])[-1]
    kept = order[: last_failure + 1]  # Censoring then leaves some units under observation for ever.
    result = derive.bootstrap(derive.fit("gompertz", TIMES[kept], FAILED[kept]), 30)
    assert np.isfinite(result.fits.loglik).all() and result.goodness_of_fit["ks"]["used"] == 30


def test_a_study_censors_at_least_those_who_never_fail():
    with pytest.raises(derive.InputError, match=rf"{np.exp(-0.8):.4g} of the lifetimes.*--censoring"):
        derive.simulate("gompertz", AT, 50, 10, censoring=0.4)
    study = derive.simulate("gompertz", AT, 200, 20, censoring=0.5, scheme="time")
    assert study.statuses[0]["interior"] == 1


def test_the_plots(fit):
    assert derive.plot(fit, ["survival", "qq"]).axes
    figure = derive.plot_shapes("gompertz", {"rate": 0.4, "shape": [-0.5, -1, 0.5]})
    assert np.isfinite(figure.axes[0].get_xlim()).all()


def test_a_cure_models_count_may_tend_to_another():
    # Times at the quantiles of a mixture model, whose count is less spread than any negative binomial.
    times = np.append(stats.lognorm.ppf((np.arange(80) + 0.5) / 80, 0.5), np.full(20, 30.0))
    fit = derive.fit("lognormal_negative_binomial_cure", times, times < 30)
    assert (fit.status, fit.limit) == ("boundary", "lognormal_poisson_cure")
