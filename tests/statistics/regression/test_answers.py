import json
import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import derive
from derive._interface.cli.main import main
from derive._statistics.datasets.loading import FOLDER

ROWS = {"treatment": ["patch", "triple"], "age": [40, 60], "employment": ["full-time", "other"]}


def law_of(fit):
    b = list(fit.coefficients["scale"].values())
    scales = np.exp([b[0] + 40 * b[2], b[0] + b[1] + 60 * b[2] + b[3]])
    return stats.weibull_min(fit.estimates["shape"], scale=scales)


def test_a_fit_answers_as_scipy_does(weibull):
    law = law_of(weibull)
    assert weibull.sf([10, 90], ROWS) == pytest.approx(law.sf([[10], [90]]).T)
    assert weibull.hazard(10, ROWS) == pytest.approx(law.pdf(10) / law.sf(10))
    assert weibull.mean(ROWS) == pytest.approx(law.mean(), rel=1e-9)
    assert weibull.distribution(ROWS).ppf(0.3) == pytest.approx(law.ppf(0.3))
    found = weibull.predict(ROWS, restricted_mean=182, cure_fraction=True)
    assert found.row.tolist() == [1, 1, 2, 2] and found.upper[1] == 0
    assert found.estimate[::2].tolist() == pytest.approx(integrate.quad_vec(law.sf, 0, 182)[0], rel=1e-8)


@pytest.mark.parametrize(
    ("model", "fix", "expected"),
    [
        ("lomax", {"shape": 1.02, "scale": 3}, 150),
        ("lomax", {"shape": 1, "scale": 3}, np.inf),
        ("lomax", {"shape": 0.3, "scale": 3}, np.inf),
        ("lognormal", {"mu": 1, "sigma": 5}, np.exp(13.5)),
        ("weibull", {"shape": 0.2, "scale": 2}, 240),
        ("gumbel_left", {"location": 1, "scale": 2}, 1 - 2 * np.euler_gamma),
        ("weibull_poisson_cure", {"shape": 1, "scale": 2, "theta": 3}, np.inf),
    ],
)
def test_means_with_tails_of_every_weight(model, fix, expected):
    assert derive.fit(model, [1, 2], fix=fix).mean() == pytest.approx(expected, rel=1e-6)


def test_the_restricted_mean_far_along_a_plateau():
    fit = derive.fit("weibull_bernoulli_cure", [1, 2], fix={"shape": 1, "scale": 2, "theta": 0.7})
    found = fit.predict(restricted_mean=[1, 1000]).estimate
    assert found.tolist() == pytest.approx([0.3 - 1.4 * np.expm1(-0.5), 301.4], rel=1e-8)


def test_the_interval_of_an_exponential_mean_is_the_textbook_one():
    times = derive.dataset("aircon_30")
    (row,) = derive.fit("exponential", times).predict(mean=True).to_dict("records")
    assert [row["lower"], row["upper"]] == pytest.approx(
        times.mean() * np.exp(np.array([-1, 1]) * 1.959964 / 30**0.5)
    )


@pytest.mark.parametrize(
    ("model", "formulas", "expected"),
    [
        ("weibull", "scale ~ sex", ["time ratio", "hazard ratio"]),
        ("weibull", ["scale ~ sex", "shape ~ age"], ["time ratio"]),
        ("loglogistic", "scale ~ sex", ["time ratio", "odds ratio of failure"]),
        ("lognormal", "mu ~ sex", ["time ratio"]),
        ("weibull_poisson_cure", "theta ~ sex", ["hazard ratio"]),
        ("weibull_bernoulli_cure", "theta ~ sex", ["odds ratio of cure"]),
        ("weibull_poisson", "theta ~ sex", []),
    ],
)
def test_a_ratio_is_given_only_where_the_model_has_it(fitted, model, formulas, expected):
    assert [each["ratio"] for each in fitted(model, formulas).effects()] == expected


def test_the_weibulls_hazard_ratio(weibull):
    effect = next(
        each for each in weibull.effects() if (each["term"], each["ratio"]) == ("age", "hazard ratio")
    )
    shape, slope = weibull.estimates["shape"], weibull.coefficients["scale"]["age"]
    gradient = np.select([np.array(weibull.free) == name for name in ("shape", "scale~age")], [slope, shape])
    span = 1.959964 * np.sqrt(gradient @ weibull.covariance @ gradient)
    assert [effect[key] for key in ("estimate", "lower", "upper")] == pytest.approx(
        np.exp(-shape * slope + np.array([0, -span, span]))
    )


def test_the_profile_interval_of_a_ratio_of_exponential_rates():
    times, group = derive.dataset("aircon_30"), np.arange(30) % 2
    fit = derive.fit("exponential", times, data={"group": group}, formulas="rate ~ group")

    def profile(slope):
        return 15 * slope - 30 * np.log(times @ np.exp(slope * group))

    best = fit.coefficients["rate"]["group"]
    ends = [
        optimize.brentq(lambda b: profile(best) - profile(b) - special.chdtri(1, 0.05) / 2, best, best + far)
        for far in (-5, 5)
    ]
    assert fit.intervals("profile")["rate~group"] == pytest.approx(ends, abs=1e-4)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            ROWS | {"treatment": ["patch", "gum"]},
            "index 1: 'treatment' is 'gum', a level that the sample did not",
        ),
        (ROWS | {"age": [40, None]}, "index 1: 'age' is missing"),
        (ROWS | {"age": ["old", "young"]}, "holds numbers in the sample"),
        ({"age": 3}, "no column 'treatment'"),
        (None, "needs rows to predict for"),
    ],
)
def test_rows_that_cannot_be_predicted_for(weibull, rows, words):
    with pytest.raises(derive.InputError, match=words):
        weibull.predict(rows, survival=10)


def test_a_saved_fit_keeps_its_formulas_levels_and_centre(fitted, tmp_path):
    fit = fitted(formulas=["scale ~ treatment + center(age)", "shape ~ employment"], cluster="site")
    fit.save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["levels"]["treatment"] == ["patch", "triple"]
    for each in (derive.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert each.to_dict() == fit.to_dict()
        assert each.predict(ROWS, quantile=0.5).equals(fit.predict(ROWS, quantile=0.5))
    (tmp_path / "bad.json").write_text(
        (tmp_path / "fit.json").read_text().replace("+ center(age)", "+ exit(age)")
    )
    with pytest.raises(derive.InputError, match="no function 'exit'"):
        derive.load_fit(tmp_path / "bad.json")
    assert b"derive._" not in pickle.dumps(derive.read_data(FOLDER / "smoking.csv", formulas="scale ~ sex"))


def test_the_first_saved_regression_opens():
    fit = derive.load_fit(FOLDER.parents[2] / "tests/statistics/fit/saved/format_2.json")
    assert fit.predict(ROWS, survival=50).estimate.tolist() == pytest.approx(law_of(fit).sf(50))


def test_the_bootstrap_has_the_spread_of_the_sandwich(fitted):
    fit = fitted(formulas="scale ~ treatment", errors="robust")
    found = derive.bootstrap(fit, 150, thorough=False)
    spread = np.std(found.fits.estimates["scale~treatment[T.triple]"])
    assert spread == pytest.approx(fit.coefficient_standard_errors["scale"]["treatment[T.triple]"], rel=0.2)
    longer = derive.bootstrap(fit, 30, thorough=False).fits.loglik
    assert longer == pytest.approx(found.fits.loglik[:30])


def test_tables_as_frames(weibull):
    frame = weibull.to_frame()
    assert frame.estimate.tolist() == list(weibull.coefficients["scale"].values())
    assert {"term", "std. error", "Wald 95% from", "Wald 95% to"} <= set(frame.columns)
    assert weibull.to_frame("terms").df.tolist() == [1, 1, 2]


def test_the_plot_draws_each_groups_mean_curve(fitted):
    fit = fitted(formulas="scale ~ treatment")
    panels = fit.plot().axes
    assert [panel.get_title("left").split(":")[0].split(",")[0] for panel in panels] == [
        "Survival",
        "Weibull probability plot",
        "Cox-Snell residuals",
        "Effects",
    ]
    x, y = panels[0].lines[1].get_data()
    assert y == pytest.approx(fit.sf(x, {"treatment": "patch"})[0])
    with pytest.raises(derive.InputError, match="no plot 'qq'"):
        fit.plot("qq")


def test_the_command_predicts_for_a_file_that_holds_no_number(tmp_path, capsys):
    (tmp_path / "new.csv").write_text("treatment\ntriple\npatch\n")
    words = ["fit", str(FOLDER / "smoking.csv"), "--model", "weibull", "--model", "lognormal", "--json"]
    words += [
        "--formula",
        "scale ~ treatment",
        "--formula",
        "mu ~ treatment",
        "--mean",
        "--predict",
        str(tmp_path / "new.csv"),
    ]
    assert main(words) == 0
    _, second = json.loads(capsys.readouterr().out)
    (intercept, slope), sigma = second["coefficients"]["mu"].values(), second["estimates"]["sigma"]
    means = np.exp(intercept + np.array([slope, 0]) + sigma**2 / 2)
    assert [(each["row"], each["estimate"]) for each in second["predictions"]] == [
        (1, pytest.approx(means[0])),
        (2, pytest.approx(means[1])),
    ]


def test_a_group_in_which_nobody_is_cured_has_a_profile_bound():
    """All of a group's n units fail early, so its likelihood has the factor (1 - cure)^n."""
    times = np.append(np.tile(stats.expon.ppf((np.arange(20) + 0.5) / 20), 2), np.full(10, 1e3))
    group = np.repeat(["doomed", "mixed"], [20, 30])
    fit = derive.fit(
        "exponential_bernoulli_cure", times, times < 1e3, data={"g": group}, formulas="theta ~ g"
    )
    doomed, mixed = fit.predict({"g": ["doomed", "mixed"]}, cure_fraction=True).to_dict("records")
    assert (doomed["interval"], mixed["interval"]) == ("profile", "unconstrained")
    assert doomed["upper"] == pytest.approx(-np.expm1(-special.chdtri(1, 0.05) / 40), rel=1e-3)


def test_a_quantile_beyond_the_plateau_is_bounded_below_by_the_band_of_survival():
    times = np.append(stats.lognorm(1).ppf((np.arange(20) + 0.5) / 20), np.full(24, 1e3))
    fit = derive.fit("lognormal_bernoulli_cure", times, times < 1e3)
    median = fit.quantile(0.5, "profile")
    assert median.estimate == np.inf and fit.survival(median.lower, "profile").lower == pytest.approx(
        0.5, abs=1e-3
    )
