import mpmath as mp
import numpy as np
import pytest

import derive

ROWS = [
    (0.7, 0.7),
    (1.3, np.inf),
    (-np.inf, 0.4),
    (0.2, 0.9),
    (4.0, 4.5),
    (1.0, 1.000001),
    (1e-4, np.inf),
    (0.0, np.inf),
]


def log_likelihood(lower, upper, shape, scale, theta):
    def sf(x):
        return mp.expm1(theta * mp.exp(-((x / scale) ** shape))) / mp.expm1(theta) if x > 0 else mp.mpf(1)

    if lower == upper:
        return mp.log(-mp.diff(sf, lower))
    return mp.log(sf(lower) - (sf(upper) if upper < np.inf else 0))


def test_each_row_has_the_derivatives_of_the_plain_definition_at_its_own_parameters():
    values = np.random.default_rng(1).uniform(0.6, 2.5, (3, len(ROWS)))
    values[0] = 1.4
    lower, upper = np.transpose(ROWS)
    found = derive.load("weibull_poisson")._row_terms(lower, 1.4, *values[1:], upper=upper)
    units = np.eye(3, dtype=int)
    orders = [0 * units[0], *units, *(units[i] + units[j] for i, j in zip(*np.triu_indices(3), strict=True))]
    with mp.workdps(40):
        for row, ends in enumerate(ROWS):
            expected = [
                float(
                    mp.diff(lambda *p, ends=ends: log_likelihood(*ends, *p), values[:, row], order.tolist())
                )
                for order in orders
            ]
            assert found[:, row] == pytest.approx(expected, rel=1e-8)
