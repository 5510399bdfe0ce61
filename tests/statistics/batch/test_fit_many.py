"""`fit_many` against closed forms, SciPy and the single fit."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import derive
from derive import InputError
from derive._statistics.batch import many as blocks
from derive._statistics.fit.optimise.newton import Points
from derive._statistics.fit.optimise.quadratic import Quadratic

WPL = {"shape": 1.4, "scale": 2.0, "theta": 0.7}


def drawn(model, at, count, size, seed=1):
    return derive.load(model).rvs(**at, size=(count, size), rng=seed)


def assert_like_single(found, row, single):
    assert found.status[row] == single.status
    assert found.loglik[row] == pytest.approx(
        single.loglik, abs=1e-6 if single.status == "interior" else 0.01
    )
    if single.status == "interior":
        for name in single.free:
            assert found.estimates[name][row] == pytest.approx(single.estimates[name], rel=1e-4)
            assert found.standard_errors[name][row] == pytest.approx(single.standard_errors[name], rel=1e-3)


def test_exponential_with_censoring_truncation_and_weights_has_its_closed_form():
    rng = np.random.default_rng(1)
    entry, weights = rng.random((2, 200, 30))
    x, event = entry + rng.exponential(2, entry.shape), rng.random(entry.shape) < 0.7
    found = derive.fit_many("exponential", x, {"rate": 1}, event=event, entry=entry, weights=weights)
    failures = (weights * event).sum(1)
    rate = failures / (weights * (x - entry)).sum(1)
    assert found.counts["interior"] == len(found) == 200
    np.testing.assert_allclose(found.estimates["rate"], rate, rtol=1e-8)
    np.testing.assert_allclose(found.standard_errors["rate"], rate / np.sqrt(failures), rtol=1e-4)
    np.testing.assert_allclose(found.loglik, failures * (np.log(rate) - 1), rtol=1e-11)


@pytest.mark.parametrize("start", [None, {"mu": 0, "sigma": 1}], ids=["no start", "a poor start"])
def test_rows_of_very_different_scales_are_settled_together(start):
    logs = np.random.default_rng(2).normal(np.linspace(-25, 25, 40)[:, None], 0.5, (40, 25))
    found = derive.fit_many("lognormal", np.exp(logs), start)
    np.testing.assert_allclose(found.estimates["mu"], logs.mean(1), atol=1e-7)
    np.testing.assert_allclose(found.estimates["sigma"], logs.std(1), rtol=1e-7)
    assert not found.single.any()


def test_interval_censored_weibull_agrees_with_scipy():
    lower = np.floor(2 * drawn("weibull", {"shape": 1.5, "scale": 2}, 3, 60)) / 2
    found = derive.fit_many("weibull", lower, {"shape": 1, "scale": 1}, upper=lower + 0.5)
    for row, start in enumerate(lower):
        shape, _, scale = stats.weibull_min.fit(
            stats.CensoredData.interval_censored(start, start + 0.5), floc=0
        )
        assert [found.estimates[name][row] for name in ("shape", "scale")] == pytest.approx(
            [shape, scale], 1e-3
        )


def test_boundaries_are_recognised_by_the_batch_and_reach_the_limiting_model():
    x = drawn("weibull_poisson_lindley", WPL, 400, 100)
    found = derive.fit_many("weibull_poisson_lindley", x, WPL, thorough=False)
    assert found.counts["interior"] + found.counts["boundary"] == 400
    assert found.counts["boundary"] > 20
    assert found.single.sum() <= 2
    at_weibull = np.flatnonzero(found.leaving["theta"] == np.inf)
    assert len(at_weibull) > 10
    assert np.isnan(found.standard_errors["shape"][at_weibull]).all()
    for row in at_weibull[:5]:
        supremum = stats.weibull_min.logpdf(x[row], *stats.weibull_min.fit(x[row], floc=0)).sum()
        assert found.loglik[row] == pytest.approx(supremum, abs=1e-4)
    np.testing.assert_allclose(
        derive.load("weibull_poisson_lindley").loglik(x, **found.estimates), found.loglik
    )


def test_a_ridge_of_two_parameters_names_both():
    """The Lomax tends to the exponential, which is its best for data less spread than that."""
    x = np.random.default_rng(1).uniform(1, 3, (30, 40))
    found = derive.fit_many("lomax", x, {"shape": 3, "scale": 4}, thorough=False)
    assert found.counts["boundary"] == 30
    assert not found.single.any()
    assert (found.leaving["shape"] == np.inf).all()
    assert (found.leaving["scale"] == np.inf).all()
    np.testing.assert_allclose(found.loglik, -40 * (1 + np.log(x.mean(1))), atol=1e-5, rtol=0)


def test_the_thorough_search_finds_what_one_start_misses():
    at = {"shape": 1.5, "scale": 2.0, "theta": 3.0}
    x = drawn("weibull_poisson", at, 100, 100)
    quick, thorough = (derive.fit_many("weibull_poisson", x, at, thorough=each) for each in (False, True))
    assert (thorough.loglik > quick.loglik - 1e-4).all()
    missed = np.flatnonzero(thorough.loglik > quick.loglik + 0.01)
    assert len(missed)
    for row in missed[:3]:
        assert_like_single(thorough, row, derive.fit("weibull_poisson", x[row]))


def test_a_threshold_stops_at_each_rows_own_minimum():
    x = drawn("pareto", {"shape": 2, "threshold": 3}, 50, 20) * np.geomspace(1, 50, 50)[:, None]
    found = derive.fit_many("pareto", x, {"shape": 2, "threshold": 3})
    shape = 1 / np.log(x / x.min(1, keepdims=True)).mean(1)
    assert found.counts["boundary"] == 50
    assert not found.single.any()
    np.testing.assert_array_equal(found.estimates["threshold"], x.min(1))
    np.testing.assert_allclose(found.estimates["shape"], shape, rtol=1e-6)
    np.testing.assert_allclose(found.standard_errors["shape"], shape / np.sqrt(20), rtol=1e-4)


def test_an_infinite_density_at_a_threshold_is_unbounded():
    at = {"shape": 1.0, "threshold": 1.0, "c": 2.5}
    x = drawn("pareto_weibullx_poisson", at | {"theta": 1}, 10, 80)
    found = derive.fit_many("pareto_weibullx_poisson", x, at, fix={"theta": 1}, thorough=False)
    assert found.counts["unbounded"] == 10
    single = derive.fit("pareto_weibullx_poisson", x[0], fix={"theta": 1})
    assert found.loglik[0] == pytest.approx(single.loglik, abs=1e-6)
    assert (found.estimates["theta"] == 1).all()


def test_a_flat_crest_is_never_called_a_maximum():
    at = {"shape": 2.0, "scale": 1.0, "theta": 0.5}
    x = drawn("loglogistic_geometric", at, 20, 40)
    found = derive.fit_many("loglogistic_geometric", x, at)
    assert found.counts["unidentified"] == 20
    assert found.loglik[0] == pytest.approx(
        stats.fisk.logpdf(x[0], *stats.fisk.fit(x[0], floc=0)).sum(), abs=1e-4
    )

    # One inspection time fixes one probability, and so not two parameters.
    failed = np.arange(20) < np.array([[5], [12]])
    inspected = derive.fit_many("weibull", np.where(failed, 0, 2), upper=np.where(failed, 2, np.inf))
    assert inspected.status.tolist() == ["unidentified"] * 2


def test_awkward_rows_get_a_status_and_leave_the_others_alone():
    x = drawn("weibull", {"shape": 2, "scale": 1}, 4, 10)
    event = np.ones(x.shape)
    event[0], x[1] = 0, 1.5
    found = derive.fit_many("weibull", x, {"shape": 2, "scale": 1}, event=event)
    assert found.status.tolist() == ["failed", "unbounded", "interior", "interior"]
    assert found.single.tolist() == [False, True, False, False]
    assert np.isnan(found.loglik[0])
    assert_like_single(found, 3, derive.fit("weibull", x[3]))


def test_short_rows_are_filled_up_at_weight_zero():
    x = np.array([[1, 2, 3, np.nan], [2, 4, np.nan, -1]])
    found = derive.fit_many("exponential", x, weights=x > 0)
    np.testing.assert_allclose(found.estimates["rate"], [1 / 2, 1 / 3])


def test_no_rows_and_no_free_parameters():
    assert len(derive.fit_many("exponential", np.empty((0, 5)))) == 0
    assert derive.fit_many("exponential", [[1, 2]], {}, fix={"rate": 1}).loglik == pytest.approx([-3])


def test_memory_does_not_grow_with_the_rows(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_VALUES", 40_000)
    x = np.random.default_rng(3).exponential(size=(600, 1000))
    peaks = []
    for rows in (x[:2], x[:120], x):
        tracemalloc.start()
        found = derive.fit_many("exponential", rows, {"rate": 1 / rows[:, :50].mean(1)}, thorough=False)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    np.testing.assert_allclose(found.estimates["rate"], 1 / x.mean(1))
    assert peaks[2] - peaks[1] < x.nbytes / 20


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"samples": [1, 2, 3]}, "a row for each sample"),
        ({"samples": [[1, 2], [3]]}, "rows of one length"),
        ({"samples": [[1, 2], [3, np.nan]]}, "row 1, column 1: the value is missing"),
        ({"samples": [[1, 2], [-3, 1]]}, "row 1, column 0: -3 is not above 0"),
        ({"event": [[1, 2]]}, "row 0, column 1: event takes 1"),
        ({"event": [1, 1, 0]}, "event has shape"),
        ({"upper": [[0.5, 3]]}, "row 0, column 0: the upper end 0.5 is below"),
        ({"entry": 1.5}, "row 0, column 0: the entry time"),
        ({"weights": -1}, "row 0, column 0: the weight is -1"),
        ({"start": {"shape": 1}}, "start lacks scale"),
        ({"start": {"shape": 1, "scal": 1}}, "Did you mean 'scale'"),
        ({"start": {"shape": -1, "scale": 1}}, "outside its interval"),
        ({"start": {"shape": [1, 2, 3], "scale": 1}}, "one for each"),
        ({"workers": 0}, "workers must be a whole number"),
    ],
)
def test_bad_input_names_its_place(arguments, words):
    with pytest.raises(InputError, match=words):
        derive.fit_many("weibull", **{"samples": [[1, 2]]} | arguments)


def test_elimination_agrees_with_lapack():
    rng = np.random.default_rng(4)
    factors, gradient = rng.normal(size=(50, 4, 4)), rng.normal(size=(50, 4))
    information = factors @ factors.swapaxes(1, 2) - 0.1 * np.eye(4)
    model = Quadratic.at(Points(gradient, gradient[:, 0], gradient, -information))
    np.testing.assert_array_equal(model.is_concave, np.linalg.eigvalsh(information).min(1) > 0)
    inverse = np.linalg.inv(information)
    np.testing.assert_allclose(
        model.step(model.slopes / model.curvatures), (inverse @ gradient[..., None])[..., 0]
    )
    np.testing.assert_allclose(model.variances, np.einsum("bii->bi", inverse))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "at"),
    [
        ("weibull_poisson_lindley", WPL),
        ("power_lindley_logarithmic", {"shape": 0.95, "rate": 0.5, "theta": 0.75}),
        ("lindley_geometric_max", {"rate": 1.0, "theta": 0.5}),
        ("gumbel_poisson", {"location": -30.0, "scale": 4.0, "theta": 2.0}),
    ],
)
def test_thorough_fits_of_censored_samples_are_the_single_fits(model, at):
    x, ends = drawn(model, at, 20, 80), np.sort(drawn(model, at, 20, 80 * 3, 2).reshape(20, 80, 3))[..., -1]
    times, event = np.minimum(x, ends), x <= ends
    found = derive.fit_many(model, times, at, event=event, thorough=True)
    for row in range(len(x)):
        assert_like_single(found, row, derive.fit(model, times[row], event[row]))


def test_a_maximum_a_hair_from_an_edge_is_settled_by_the_batch():
    at = {"shape": 0.95, "rate": 0.5, "theta": 0.75}
    x = drawn("power_lindley_logarithmic", at, 64, 100)[63:]
    found = derive.fit_many("power_lindley_logarithmic", x, at, thorough=True)
    assert not found.single[0]
    assert 0 < 1 - found.estimates["theta"][0] < 1e-10
    assert_like_single(found, 0, derive.fit("power_lindley_logarithmic", x[0]))


@pytest.mark.parametrize(
    ("model", "at"),
    [("burr_poisson_lindley", (2, 1, 1, 1)), ("lomax_geometric", (2, 1, 0.5))],
)
def test_small_samples_on_hard_ridges_get_the_single_fits_status_and_edges(model, at):
    x = derive.load(model).rvs(*at, size=(8, 30), rng=5)
    found = derive.fit_many(model, x)
    assert found.counts["boundary"]
    assert not found.single.any()
    for row, sample in enumerate(x):
        single = derive.fit(model, sample)
        assert_like_single(found, row, single)
        assert {
            name: edge[row] for name, edge in found.leaving.items() if not np.isnan(edge[row])
        } == single.leaving


def test_a_maximum_a_millionth_above_its_edge_is_no_ridge():
    x = drawn("weibull_poisson_lindley", WPL, 4000, 100)[[650, 2304]]
    found = derive.fit_many("weibull_poisson_lindley", x, WPL, thorough=False)
    assert found.counts["interior"] == 2
    edges = [-stats.weibull_min.nnlf(stats.weibull_min.fit(row, floc=0), row) for row in x]
    assert ((found.loglik > edges) & (found.loglik < np.add(edges, 1e-5))).all()


def test_the_search_is_thorough_by_default():
    at = {"shape": 2.3, "rate": 3.0, "theta": 7.0}
    x = derive.load("gamma_poisson").rvs(**at, size=(12, 100), rng=1)
    found, quick = (
        derive.fit_many("gamma_poisson", x, at),
        derive.fit_many("gamma_poisson", x, at, thorough=False),
    )
    missed = np.flatnonzero(found.loglik > quick.loglik + 0.01)
    assert missed.size
    assert_like_single(found, missed[0], derive.fit("gamma_poisson", x[missed[0]]))


def test_a_supremum_where_two_parameters_leave_together_is_found():
    """The profiles alone end 2.5 below it."""
    model, at = "loglogistic_weibullx_poisson", {"shape": 0.44, "scale": 0.43, "c": 1.14, "theta": 1.22}
    x = derive.load(model).rvs(**at, size=(4, 50), rng=9)
    times, event = np.minimum(x, 0.78), x < 0.78
    found = derive.fit_many(model, times, at, event=event)
    assert not found.single[0]
    assert found.loglik[0] == pytest.approx(derive.fit(model, times[0], event[0]).loglik, abs=0.01)
