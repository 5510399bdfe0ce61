"""The compiled back end against our NumPy modules, JAX, SciPy and R; its floor; and its use of two cores."""

import ctypes
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from unittest.mock import patch

import numpy as np
import pandas as pd

import derive
from benchmarks import fitting, regression
from benchmarks.formulas import CASES, CENSORED, MAIN, split
from benchmarks.likelihood import ROWS, flat, with_jax
from benchmarks.race import Race
from benchmarks.timing import timed
from derive._common.tables.table import Cell, Column, Table
from derive._compiler.backends.c import sources
from derive._compiler.build import modules, toolchain

OWN = "perks_two_poissons", (0.4, 1.2, 0.8), Path(__file__).with_name("own_pair.toml")
# Our name of each plain model, and flexsurv's.
PLAIN = {
    "exponential": "exp",
    "weibull": "weibull",
    "gamma": "gamma",
    "lognormal": "lnorm",
    "loglogistic": "llogis",
    "gompertz": "gompertz",
    "generalized_gamma": "gengamma",
}
_ALL_THREE = "log-likelihood, score and Hessian, n = 1e6"
_TIMED_IN_R = """
suppressMessages(library(flexsurv))
d <- read.csv("{file}")
for (work in list({works})) {{
  loglik <- tryCatch(suppressWarnings(work()), error = function(e) NaN)
  rounds <- if (is.finite(loglik)) replicate(4, sum(system.time(for (i in 1:{repeats}) work())[1:2])) else NaN
  cat(min(rounds) / {repeats}, loglik, "\\n")
}}
"""
_FLOOR = """
void floor_of(size_t rows, int exps, int logs, double *out) {
    real x[RUN], y[RUN];
    for (int i = 0; i < RUN; i++) x[i] = splat(0.5 + i);
    for (size_t done = 0; done < rows; done += RUN * LANES) {
        for (int k = 0; k < exps + logs; k++) {
            __asm__ volatile("" : : "r"(x), "r"(y) : "memory");
            if (k < exps) for (int i = 0; i < RUN; i++) y[i] = inline_exp(x[i]);
            else for (int i = 0; i < RUN; i++) y[i] = inline_log(x[i]);
        }
    }
    *out = y[0][0];
}
"""


def _all_three(
    module: ModuleType, values: tuple[float, ...], censored: bool
) -> Callable[[ModuleType], np.ndarray]:
    rng = np.random.default_rng(1)
    x, upper = module.rvs(*values, size=ROWS, rng=rng), None
    if censored:
        ends = module.isf(rng.random(ROWS) ** (1 / CENSORED - 1), *values)
        x, upper = np.minimum(x, ends), np.where(x <= ends, x, np.inf)
    return lambda module: flat(*module.loglik_score_hessian(x, *values, upper=upper))


def races() -> Iterator[Race]:
    for model, values, spec in (
        (MAIN.model, MAIN.values, None),
        (CASES[1].model, CASES[1].values, None),
        OWN,
    ):
        ours, plain = (derive.load(model, spec, backend=each) for each in ("c", "numpy"))
        is_main = model == MAIN.model
        work = _all_three(ours, values, censored=not is_main)
        peers = with_jax(MAIN, *split(ours.rvs(*values, size=ROWS, rng=1), None)) if is_main else []
        (seconds, answer), *others = timed(partial(work, ours), partial(work, plain), *peers)
        for _, theirs in others:
            np.testing.assert_allclose(answer, theirs, rtol=1e-6, err_msg=model)
        title = f"{model}: {_ALL_THREE}" + ", censored" * (not is_main)
        yield Race(title, "our NumPy module", seconds, others[0][0], 2.5 if is_main else 2)
        if is_main:
            yield Race(title, "jax.jit", seconds, min(each for each, _ in others[1:]), 10)
    for race, bar in zip(
        fitting.refits(MAIN, False, 4000, 4000, [("c", False), ("c", True)]), (300, 0), strict=True
    ):
        yield race._replace(work=f"{MAIN.model}: {race.work}", bar=bar)


def _in_r(frame: pd.DataFrame, calls: list[str], repeats: int) -> list[tuple[float, float]]:
    """The CPU seconds and the log-likelihood of each call on the frame `d`; nothing without R or flexsurv."""
    if not shutil.which("Rscript"):
        return []
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(file := Path(folder) / "rows.csv", index=False)
        works = ", ".join(f"function() {call}" for call in calls)
        script = _TIMED_IN_R.format(file=file.as_posix(), works=works, repeats=repeats)
        done = subprocess.run(["Rscript", "--vanilla", "-"], input=script, capture_output=True, text=True)
    lines = [] if done.returncode else done.stdout.splitlines()
    return [(float(line.split()[0]), float(line.split()[1])) for line in lines]


def _real_samples() -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The ends of each row. Times are in units of their mean, since flexsurv's search depends on the unit."""
    found = {
        name: (derive.dataset(name),) * 2 for name in ("aircon_188", "carbon_fibres_100", "bank_waiting")
    }
    for name in ("genfan", "lung"):
        times, events = derive.dataset(name)
        found[name] = times, np.where(events == 1, times, np.inf)
    found["lung by months"] = times // 30 * 30, np.where(events == 1, times // 30 * 30 + 30, np.inf)
    return {name: (lower / lower.mean(), upper / lower.mean()) for name, (lower, upper) in found.items()}


def plain_fits() -> dict[tuple[str, str], Race]:
    """By sample and model. A fit that flexsurv cannot make is left out."""
    found = {}
    for name, (lower, upper) in _real_samples().items():
        is_right = bool(((lower == upper) | np.isinf(upper)).all())
        rows = "Surv(lower, lower == upper)" if is_right else 'Surv(lower, upper, type = "interval2")'
        frame = pd.DataFrame({"lower": np.where(lower > 0, lower, np.nan), "upper": upper})
        calls = [f'flexsurvreg({rows} ~ 1, data = d, dist = "{each}")$loglik' for each in PLAIN.values()]
        for model, (theirs, loglik) in zip(PLAIN, _in_r(frame, calls, 5), strict=False):
            work = partial(derive.fit, model, lower, upper=upper, backend="c")
            assert not work().loglik < loglik - 0.01, (name, model)
            if np.isfinite(loglik):
                ours = timed(lambda work=work: [work() for _ in range(3)])[0][0] / 3
                found[name, model] = Race(f"{model}, {name}", "flexsurvreg", ours, theirs, 1)
    return found


def races_with_r(fits: dict[tuple[str, str], Race]) -> Iterator[Race]:
    if not fits:
        return
    ordered = sorted(fits.values(), key=lambda race: race.ratio)
    for race, word, bar in ((ordered[(len(ordered) - 1) // 2], "median", 1), (ordered[0], "worst", 0.5)):
        work = f"one whole fit of a plain model to real data: the {word} of {len(ordered)}"
        yield race._replace(work=work, bar=bar, remark=race.work)
    frame = regression.large_sample(100_000)
    terms = " + ".join(frame.columns[:-2])
    ((theirs, loglik),) = _in_r(frame, [f"survreg(Surv(time, event) ~ {terms}, d)$loglik[2]"], 1)
    work = partial(
        derive.fit, "weibull", "time", "event", data=frame, formulas=f"scale ~ {terms}", backend="c"
    )
    ((ours, fit),) = timed(work)
    np.testing.assert_allclose(fit.loglik, loglik, rtol=1e-6)
    yield Race("Weibull regression, 100,000 rows, 10 covariates", "survreg", ours, theirs, 1)


def ratios_by_model(fits: dict[tuple[str, str], Race]) -> Table:
    samples = list(dict.fromkeys(name for name, _ in fits))
    rows = [
        [model, *(fits[s, model].ratio if (s, model) in fits else None for s in samples)] for model in PLAIN
    ]
    columns = [Column("model"), *(Column(name, ".2f") for name in samples)]
    return Table("The time of flexsurvreg over that of a compiled derive.fit", columns, rows)


def _floor(model: str, spec: Path | None) -> Callable[[], object]:
    """The exponentials and logs of the kernel for exact rows, alone and on values that stay in the cache."""
    kernel = re.search(r"void exact_rows.*?\n}", modules.kernels_of(model, spec), re.S)[0].partition("for (")[
        2
    ]
    calls = set(re.findall(r"inline_(exp|log)(?:m1|1p)?(\(.*\));", kernel))
    counts = [sum(name == kind for name, _ in calls) for kind in ("exp", "log")]
    source = "\n".join([sources.HEADERS, sources.runtime("scalar"), sources.runtime("vectors"), _FLOOR])
    library = toolchain.built_library(source, source)
    return lambda: library.floor_of(ctypes.c_size_t(ROWS), *counts, np.empty(1).ctypes)


def _gain(work: Callable[[], object], cores: set[int]) -> float | None:
    """The time on the clock with one core, over that with two."""
    if len(cores) < 2:
        return None
    pinned, best = os.sched_getaffinity(0), {1: np.inf, 2: np.inf}
    os.sched_setaffinity(0, sorted(cores)[-2:])
    for threads in (1, 2) * 7:
        with patch.dict(os.environ, DERIVE_THREADS=str(threads)):
            started = time.perf_counter()
            work()
            best[threads] = min(best[threads], time.perf_counter() - started)
    os.sched_setaffinity(0, pinned)
    return best[1] / best[2]


def floor_and_cores(cores: set[int]) -> Table:
    rows: list[list[Cell]] = []
    for model, values, spec in ((MAIN.model, MAIN.values, None), ("weibull", (1.4, 2.0), None)):
        module = derive.load(model, spec, backend="c")
        work = partial(_all_three(module, values, censored=False), module)
        (seconds, _), (floor, _) = timed(work, _floor(model, spec))
        rows.append(
            [f"{model}: {_ALL_THREE}", 1e3 * seconds, 1e3 * floor, seconds / floor, _gain(work, cores)]
        )
    samples = MAIN.drawn((4000, fitting.SIZE), censored=False)[0]
    for thorough, starts in ((False, "one start"), (True, "many starts")):
        work = partial(derive.fit_many, MAIN.model, samples, MAIN.at, thorough=thorough, backend="c")
        rows.append(
            [
                f"{MAIN.model}: 4,000 refits from {starts}",
                1e3 * timed(work)[0][0],
                None,
                None,
                _gain(work, cores),
            ]
        )
    columns = [
        Column("work"),
        Column("ms", ",.1f"),
        Column("floor, ms", ".1f"),
        Column("times the floor", ".1f"),
    ]
    return Table("The floor, and a second core", [*columns, Column("gain from a second core", ".2f")], rows)
