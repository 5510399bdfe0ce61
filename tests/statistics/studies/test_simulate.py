"""Simulation studies against exact sampling distributions."""

import csv
import io
import json

import numpy as np
import pytest
from scipy import stats

import derive
from derive._interface.cli.main import main
from derive._statistics.studies import montecarlo

EXPONENTIAL = ["simulate", "exponential", "--at", "rate=2", "--sizes", "10,20", "--replicates", "50"]


def assert_near(result, key, exact):
    assert abs(result[key] - exact) < 4 * result[f"{key}_mcse"], key


@pytest.mark.parametrize(("censoring", "failures"), [(0.0, 20), (0.4, 12)])
def test_the_exponential_rate_has_its_inverse_gamma_law(censoring, failures):
    """That is exact for a complete sample, and for one stopped at a fixed count of failures."""
    study = derive.simulate("exponential", {"rate": 2}, 20, 5000, censoring=censoring, scheme="count")
    (result,), law = study.results, stats.invgamma(failures, scale=2 * failures)
    reach, mse = stats.norm.ppf(0.975) / np.sqrt(failures), law.var() + (law.mean() - 2) ** 2
    assert_near(result, "bias", law.mean() - 2)
    assert_near(result, "median_bias", law.median() - 2)
    assert_near(result, "mse", mse)
    assert_near(result, "rmse", np.sqrt(mse))
    assert_near(result, "coverage", law.cdf(2 / (1 - reach)) - law.cdf(2 / (1 + reach)))
    assert_near(result, "width", 2 * reach * law.mean())
    assert result["bias_mcse"] == pytest.approx(law.std() / np.sqrt(5000), rel=0.1)
    assert study.statuses[0]["censored"] == pytest.approx(censoring)


def test_intervals_on_the_log_scale():
    (result,) = derive.simulate(
        "exponential", {"rate": 2}, 4, 5000, interval="unconstrained", level=0.8
    ).results
    law, factor = stats.invgamma(4, scale=8), np.exp(stats.norm.ppf(0.9) / 2)
    assert_near(result, "coverage", law.cdf(2 * factor) - law.cdf(2 / factor))
    assert_near(result, "width", (factor - 1 / factor) * law.mean())


@pytest.mark.parametrize("scheme", ["random", "time"])
def test_the_wanted_share_is_censored(scheme):
    study = derive.simulate("weibull", {"shape": 0.7, "scale": 3}, 200, 200, censoring=0.3, scheme=scheme)
    assert study.statuses[0]["censored"] == pytest.approx(0.3, abs=4 * np.sqrt(0.21 / 40_000))
    assert abs(study.results[0]["median_bias"]) < 0.02


@pytest.mark.parametrize(("minimum", "terms"), [(None, 10), ("threshold", 9)])
def test_a_threshold_at_the_minimum_is_a_regular_fit(minimum, terms):
    shape, threshold = derive.simulate(
        "pareto", {"shape": 2, "threshold": 3}, 10, 2000, minimum=minimum
    ).results
    assert shape["used"] == 2000
    assert_near(shape, "bias", 2 * terms / 8 - 2)
    assert_near(threshold, "bias", 3 / 19)


def test_both_treatments_of_boundaries_are_what_they_say():
    at = {"rate": 1.0, "theta": 0.7}
    left_out, counted = (
        derive.simulate("exponential_poisson_lindley", at, 20, 300, boundary=rule, thorough=False)
        for rule in ("exclude", "include")
    )
    fits = left_out.fits[20]
    interior = fits.status == "interior"
    assert (fits.leaving["theta"] == np.inf).sum() > 10
    assert left_out.statuses[0]["interior"] == interior.mean()
    assert left_out.results[1]["used"] == interior.sum()
    assert left_out.results[1]["bias"] == pytest.approx(fits.estimates["theta"][interior].mean() - 0.7)
    assert "left out" in " ".join(left_out.notes)
    assert (counted.results[1]["used"], counted.results[1]["bias"]) == (300, np.inf)
    assert counted.to_dict()["results"][1]["bias"] is None
    assert "infinite" in " ".join(counted.notes)


def test_samples_without_a_failure_are_counted_as_failed():
    study = derive.simulate("exponential", {"rate": 1}, 3, 2000, censoring=0.8, scheme="time")
    assert study.statuses[0]["failed"] == pytest.approx(0.8**3, abs=0.045)
    assert study.results[0]["used"] == round(2000 * study.statuses[0]["interior"])
    assert "failed" in " ".join(study.notes)


def test_missed_maxima_are_reported():
    at = {"shape": 1.5, "scale": 2.0, "theta": 3.0}
    quick, thorough = (
        derive.simulate("weibull_poisson", at, 50, 50, thorough=each) for each in (False, True)
    )
    missed = (thorough.fits[50].loglik > quick.fits[50].loglik + 0.01).sum()
    assert quick.statuses[0]["missed"] == missed > 0
    assert f"higher one in {missed} of 50" in " ".join(quick.notes)


def test_a_fixed_value_may_differ_from_the_true_one():
    study = derive.simulate("weibull", {"shape": 2, "scale": 1}, 30, 1000, fix={"shape": 1})
    (result,) = study.results
    assert_near(result, "bias", stats.weibull_min(2).mean() - 1)


def test_more_replicates_and_sizes_extend_a_study():
    small = derive.simulate("exponential", {"rate": 1}, 10, 30).fits[10].loglik
    large = derive.simulate("exponential", {"rate": 1}, [5, 10], 1100).fits[10].loglik
    np.testing.assert_allclose(small, large[:30], rtol=1e-12)
    assert len(np.unique(large)) == 1100
    assert derive.simulate("exponential", {"rate": 1}, 10, 30, seed=2).fits[10].loglik[0] != small[0]


def test_the_error_of_a_quantile_is_the_large_sample_one():
    normals = np.random.default_rng(1).normal(size=(200, 2000))
    errors = [montecarlo.quantile(row, 0.9).error for row in normals]
    assert np.mean(errors) == pytest.approx(
        np.sqrt(0.09 / 2000) / stats.norm.pdf(stats.norm.ppf(0.9)), rel=0.05
    )
    assert np.isnan(montecarlo.quantile(normals[0, :20], 0.99).error)


def test_every_format_shows_the_same_study(capsys, tmp_path):
    def printed(*more):
        assert main([*EXPONENTIAL, *more]) == 0
        out, err = capsys.readouterr()
        assert "100 of 100 samples" in err
        return out

    results = json.loads(printed("--json", "--plot", str(tmp_path / "study.svg")))["results"]
    assert results == derive.simulate("exponential", {"rate": 2}, [10, 20], 50).results
    rows = list(csv.DictReader(io.StringIO(printed("--format", "csv"))))
    assert [float(row["mse"]) for row in rows] == [result["mse"] for result in results]
    assert f"${results[0]['bias']:.4g}$" in printed("--format", "latex")
    assert f"{results[1]['rmse']:.4g}" in printed()
    assert "<svg" in (tmp_path / "study.svg").read_text()


def test_the_plot_shows_the_figures():
    study = derive.simulate("exponential", {"rate": 2}, [20, 10], 50)
    sizes, bias = study.plot().axes[0].lines[0].get_data()
    assert (list(sizes), list(bias)) == ([10, 20], [result["bias"] for result in study.results[::-1]])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--at shape=1", "needs a true value of scale"),
        ("--at shape=1,scale=-2", "outside its interval"),
        ("--at shape=1,2,scale=2", "several values"),
        ("--at shape=1,scale=2 --sizes 2.5", "sample size must be a whole number"),
        ("--at shape=1,scale=2 --replicates 0", "replicates must be"),
        ("--at shape=1,scale=2 --replicates 1000000 --sizes 1000000", "the limits are"),
        ("--at shape=1,scale=2 --seed -1", "seed must be"),
        ("--at shape=1,scale=2 --censoring 30", "censoring is a share"),
        ("--at shape=1,scale=2 --level 95", "confidence level"),
        ("--at shape=1,scale=2 --minimum scale", "minimum must name"),
        ("--at shape=1,scale=2 --workers 0", "workers must be"),
        ("--at shape=1,scale=2 --plot study.gif", "must end in"),
        ("--at shape=1e-4,scale=2", "overflow"),
        ("--fix shape=1,scale=2", "nothing to estimate"),
    ],
)
def test_bad_input(arguments, words, capsys):
    assert main(["simulate", "weibull", "--sizes", "10", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert words in err


def test_a_fixed_threshold_must_hold_the_true_lifetimes():
    with pytest.raises(derive.InputError, match="leaves out lifetimes"):
        derive.simulate("pareto", {"shape": 2, "threshold": 1}, 10, fix={"threshold": 2})
