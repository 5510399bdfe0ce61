"""The moments of a data set."""

import numpy as np
import pytest
from scipy import stats

from derive._statistics.datasets.loading import dataset
from derive._statistics.samples.sample import sample_from


def test_the_floods_have_the_summary_that_mansoor_prints():
    found = sample_from(dataset("saskatchewan_floods")).moments()
    assert list(found.values()) == pytest.approx([51.49519, 32.37683, 2.06859, 3 + 4.95065], abs=1e-5)


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_weights_are_frequencies_in_any_unit(unit):
    values, weights = np.array([1.0, 2, 7, 9]), np.array([3, 1, 2, 0])
    x = np.repeat(values, weights)
    wanted = [unit * x.mean(), unit * x.std(ddof=1), stats.skew(x), stats.kurtosis(x, fisher=False)]
    found = sample_from(unit * values, weights=1.0 * weights).moments()
    assert list(found.values()) == pytest.approx(wanted, rel=1e-13, abs=0)


def test_censored_or_equal_values_have_no_shape():
    assert np.isnan(list(sample_from(np.ones(2), np.array([1, np.inf])).moments().values())).all()
    assert np.isnan(sample_from(np.full(3, 0.1)).moments()["skewness"])
