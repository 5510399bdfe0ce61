"""`derive generate --language c` and `--language r`."""

import json
import re

import backends
import numpy as np
import pytest
from backends import needs_c, needs_r, printed_once, run_r

import derive
from derive._interface.cli.main import main

# Its names are words of C, of R and of the emitted code, and its text tries to leave a comment.
AWKWARD = r"""
[baseline.log]
description = "*/ int broken = ; /* ??/\n#error out \\\nstop('out') \u202e \u00e9 ??/"
cumhazard = "double*in*NAN*x^(p*λ)/(t0*été)"
[baseline.log.parameters]
double = "(0, inf)"
in = "(0, inf)"
p = "[0.5, 3]"
"λ" = "(0, inf)"
[baseline.log.constants]
NAN = "{1, 2, ...}"
t0 = "(0, inf)"
"été" = "(0, inf)"
"""
VALUES = (2.0, 0.7, 1.5, 1.2, 3.0, 1.1, 0.9)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "spec.toml").write_text(AWKWARD, encoding="utf-8")
    for language in "cr":
        derive.generate("log", spec=folder / "spec.toml", out=folder, language=language)
    return folder


def true_sf(x):
    a, b, p, k, m, t, e = VALUES
    return np.exp(-a * b * m * x ** (p * k) / (t * e))


def test_a_spec_s_text_stays_in_the_opening_comment(awkward):
    for name, mark in (("log.c", "//"), ("log.h", "//"), ("log.R", "#")):
        opening, _, code = (awkward / name).read_text(encoding="ascii").partition("\n\n")
        assert all(line.startswith(mark) for line in opening.split("\n"))
        assert "int broken" in opening
        assert not re.search(r"\\|\?\?", opening)
        assert not re.search("broken|#error|'out'", code)
    assert not re.search(r"broken|\bdouble_|lambda", backends.Printed("log", awkward / "spec.toml").library)


@needs_c
def test_a_spec_s_names_do_not_upset_c(awkward):
    built = backends.shared_library(awkward / "log.c", ["-std=c99", "-pedantic", *backends.STRICT])
    module = backends.as_module(built, "log", 4)
    assert module.sf([0.8], *VALUES) == pytest.approx(true_sf(0.8), rel=1e-13)
    for place, value in ((0, 0.0), (0, np.inf), (2, 3.01), (3, np.nan), (4, 1.5)):
        with pytest.raises(ValueError, match="status 1"):
            module.pdf([0.8], *VALUES[:place], value, *VALUES[place + 1 :])
    with pytest.raises(ValueError, match="status 2"):
        module.loglik_score_hessian([0.8], *VALUES, upper=[0.5])


@needs_r
def test_a_spec_s_names_do_not_upset_r(awkward):
    call = f"plog(0.8, {str(VALUES)[1:-1]}, lower.tail = FALSE)"
    code = f'source("{awkward}/log.R"); cat(sprintf("%.17g", {call}))'
    assert float(run_r(awkward, code)) == pytest.approx(true_sf(0.8), rel=1e-13)


def test_the_command_writes_checks_and_spares_files(tmp_path, capsys):
    command = ["generate", "exponential_geometric", "--out", str(tmp_path), "--language"]
    assert [main([*command, "c", "--check"]), main([*command, "c"]), main([*command, "c", "--check"])] == [
        1,
        0,
        0,
    ]
    assert sorted(each.suffix for each in tmp_path.iterdir()) == [".c", ".h"]
    header = (tmp_path / "exponential_geometric.h").read_text()
    assert "S(x) = exp(-rate*x)" in header
    assert "within 1e-12" in header
    (tmp_path / "exponential_geometric.R").write_text("# mine\n")
    assert main([*command, "r"]) == 2
    assert "was not written by derive" in capsys.readouterr().err
    with pytest.raises(derive.InputError, match="no language 'julia'"):
        derive.generate("weibull", out=tmp_path, language="julia")


@needs_r
@pytest.mark.parametrize("name", ["gamma_poisson", "lognormal_beta", "gev_poisson_cure", "exponential_zipf"])
def test_r_gives_the_values_of_numpy(name, tmp_path):
    printed = printed_once(name)
    (values,) = printed.members(1)
    backends.assert_same_functions(printed.numpy, printed.in_r(tmp_path, values), values)


@pytest.fixture(scope="module")
def in_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    derive.generate(["weibull", "weibull_poisson"], out=folder, language="r")
    return lambda code: run_r(
        folder, f'source("{folder}/weibull_poisson.R")\n{code}'.replace("FOLDER", str(folder))
    )


@needs_r
def test_r_s_conventions_hold_as_for_its_own_weibull(in_r):
    in_r("""
    ours <- new.env()
    source("FOLDER/weibull.R", local = ours)
    outcome <- function(f, arguments) {
      warned <- FALSE
      value <- withCallingHandlers(do.call(f, arguments), warning = function(w) {
        warned <<- TRUE
        invokeRestart("muffleWarning")
      })
      list(value, is.nan(value), warned)
    }
    same <- function(name, ...) {
      found <- outcome(ours[[name]], list(...))
      stopifnot(all.equal(found, outcome(getExportedValue("stats", name), list(...)), tolerance = 1e-12))
    }
    for (name in c("dweibull", "pweibull", "qweibull")) {
      same(name, c(a = 0.1, b = NA, c = NaN, d = 0, e = 1, f = -1, g = Inf), 2, 3)
      same(name, matrix(1:6 / 7, 2), shape = c(1, 2, -1, NA), scale = 3L)
      same(name, numeric(0), 1, 1)
      same(name, 0.5, numeric(0), 1)
      same(name, 0.5, 1:3, 2)
    }
    same("dweibull", c(1e-200, 40), 2, 3, log = TRUE)
    for (lower in c(TRUE, FALSE)) {
      same("pweibull", c(1e-100, 1, 400), 2, 3, lower.tail = lower, log.p = TRUE)
      for (p in c(-Inf, -1e-40, -1, -900, 0, 1)) same("qweibull", p, 2, 3, lower.tail = lower, log.p = TRUE)
    }
    set.seed(1)
    stopifnot(ks.test(ours$rweibull(2000, 2, 3), stats::pweibull, 2, 3)$p.value > 1e-4)
    stopifnot(length(ours$rweibull(0, 2, 3)) == 0, length(ours$rweibull(c(5, 5, 5), 1:9, 3)) == 3)
    stopifnot(all.equal(ours$hweibull(2, 2, 1, log = TRUE), log(4)), all.equal(ours$Hweibull(2, 3, 1), 8))
    """)


def needs_package(in_r, name):
    if in_r(f'cat(requireNamespace("{name}", quietly = TRUE))') != "TRUE":
        pytest.skip(f"R has no package {name}")


def as_vector(values):
    return f"c({json.dumps(np.asarray(values, dtype=float).tolist())[1:-1]})"


@needs_r
def test_fitdistrplus_reaches_our_maximum(in_r):
    needs_package(in_r, "fitdistrplus")
    x = derive.load("weibull_poisson").rvs(1.5, 2, 3, size=400, rng=4)
    found = in_r(f"""
    options(warn = 1)
    fit <- fitdistrplus::fitdist({as_vector(x)}, "weibull_poisson",
                                 start = list(shape = 1, scale = 1, theta = 1),
                                 lower = rep(1e-6, 3), optim.method = "L-BFGS-B", control = list(factr = 1e3))
    cat(sprintf("%.12g", c(fit$loglik, fit$estimate)))
    """)
    ours, (loglik, *estimates) = derive.fit("weibull_poisson", x), map(float, found.split())
    assert loglik == pytest.approx(ours.loglik, abs=1e-5)
    assert estimates == pytest.approx(list(ours.estimates.values()), rel=1e-2)


@needs_r
def test_flexsurv_reaches_our_maximum(in_r):
    needs_package(in_r, "flexsurv")
    x = derive.load("weibull_poisson").rvs(1.5, 2, 3, size=400, rng=4)
    time, event = np.minimum(x, 2.5), x < 2.5
    found = in_r(f"""
    dist <- list(name = "weibull_poisson", pars = c("shape", "scale", "theta"), location = "scale",
                 transforms = c(log, log, log), inv.transforms = c(exp, exp, exp),
                 inits = function(t) c(1, median(t), 1))
    rows <- data.frame(time = {as_vector(time)}, event = {as_vector(event)})
    fit <- flexsurv::flexsurvreg(survival::Surv(time, event) ~ 1, data = rows, dist = dist,
                                 control = list(reltol = 1e-13, maxit = 1000))
    cat(sprintf("%.12g", c(fit$loglik, fit$res[, "est"])))
    """)
    ours, (loglik, *estimates) = derive.fit("weibull_poisson", time, event), map(float, found.split())
    assert loglik == pytest.approx(ours.loglik, abs=1e-5)
    assert estimates == pytest.approx(list(ours.estimates.values()), rel=1e-2)
