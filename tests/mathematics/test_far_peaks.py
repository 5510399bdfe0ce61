import mpmath as mp

import derive


def test_a_variance_whose_integrand_peaks_far_beyond_the_mean():
    with mp.workdps(30):
        expected = mp.gamma(200_001) - mp.gamma(100_001) ** 2
        found = derive.properties("weibull", {"shape": "1/100000", "scale": 1}, digits=12).variance()
        assert abs(found / expected - 1) < 1e-11
