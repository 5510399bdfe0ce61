"""Simulation and bootstrap of a model whose lifetimes may be infinite."""

import numpy as np
import pytest

import derive

AT = {"shape": 1.5, "scale": 2.0, "theta": 1.2}


@pytest.mark.parametrize(
    ("censoring", "scheme", "share"),
    [(0, "random", np.exp(-1.2)), (0.4, "random", 0.4), (0.33, "time", 0.33), (0.31, "count", 0.32)],
)
def test_every_scheme_censors_its_share_and_the_intervals_cover(censoring, scheme, share):
    study = derive.simulate(
        "weibull_poisson_cure", AT, 400, 300, censoring=censoring, scheme=scheme, thorough=False
    )
    assert study.statuses[0]["censored"] == pytest.approx(share, abs=0.006)
    assert study.statuses[0]["interior"] > 0.98
    assert all(0.9 < each["coverage"] < 0.99 for each in study.results)
    assert any("0.3012 of the units never fail" in note for note in study.notes)


def test_the_bootstrap_interval_of_a_mixtures_share_is_the_binomial_one():
    rng = np.random.default_rng(1)
    failed = np.arange(400) < 240
    fit = derive.fit("exponential_bernoulli_cure", np.where(failed, rng.exponential(size=400), 40), failed)
    found = derive.bootstrap(fit, 400, thorough=False).intervals["theta"]
    half = 1.96 * np.sqrt(0.6 * 0.4 / 400)
    assert (found["lower"], found["upper"]) == pytest.approx((0.6 - half, 0.6 + half), abs=0.01)
