import numpy as np

import derive


def test_an_infinite_density_is_seen_although_two_observations_all_but_touch():
    """For c < 1 the density at the threshold is infinite, whatever the data."""
    model, at = "pareto_weibullx_poisson", {"shape": 2.0, "threshold": 0.46, "c": 0.4, "theta": 4.5}
    x = np.sort(derive.load(model).rvs(**at, size=200, rng=1))
    x[1] = x[0] + 1.2e7 * np.spacing(x[0])
    assert derive.fit(model, x).status == "unbounded"
    assert list(derive.fit_many(model, [x, 2 * x], at).status) == ["unbounded"] * 2
