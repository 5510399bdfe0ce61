"""Time a large regression beside R's, or measure the coverage of its intervals, for docs/regression.md."""

import argparse
import os
import shutil
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

# Before NumPy starts its threads.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd

import derive
from benchmarks.page import hardware, publish
from benchmarks.timing import peak_bytes, timed
from derive._common.tables.formats import rendered
from derive._common.tables.table import Cell, Column, Table

_COVARIATES = [f"x{j}" for j in range(10)]
_PEERS = """
suppressMessages(library(flexsurv))
d <- read.csv("{file}")
formula <- Surv(time, event) ~ {terms}
seconds <- function(work) sum(system.time(work)[1:2])
cat(seconds(a <- flexsurvreg(formula, data = d, dist = "weibull")), a$loglik, "\\n")
cat(min(replicate(3, seconds(survreg(formula, d)))), survreg(formula, d)$loglik[2], "\\n")
"""
# The parameter with a formula, its coefficients on 1, x and treated, and the others' values.
_TRUTHS = {
    "weibull": ("scale", (0.0, 0.5, 0.4), {"shape": 1.5}),
    "exponential_geometric": ("rate", (-1.0, 0.5, -0.4), {"theta": 0.7}),
    "weibull_poisson_cure": ("theta", (0.3, 0.5, -0.4), {"shape": 1.5, "scale": 1.0}),
}
_ROWS, _NEW = 300, {"x": 1.0, "treated": 1.0}


def large_sample(size: int) -> pd.DataFrame:
    """Five normal and five binary covariates, with about a third of the rows censored."""
    rng = np.random.default_rng(1)
    design = rng.normal(size=(size, len(_COVARIATES)))
    design[:, 5:] = design[:, 5:] > 0
    times, ends = (
        np.exp(design @ np.linspace(-0.5, 0.5, 10)) * rng.weibull(1.5, size),
        rng.exponential(4, size),
    )
    return pd.DataFrame(design, columns=_COVARIATES).assign(
        time=np.minimum(times, ends), event=1 * (times < ends)
    )


def peers(frame: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """The CPU seconds and the log-likelihood of each; empty without R and flexsurv."""
    if not shutil.which("Rscript"):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(file := Path(folder) / "rows.csv", index=False)
        script = _PEERS.format(file=file.as_posix(), terms=" + ".join(_COVARIATES))
        done = subprocess.run(["Rscript", "--vanilla", "-"], input=script, capture_output=True, text=True)
    figures = [(float(line.split()[0]), float(line.split()[1])) for line in done.stdout.splitlines()]
    return {} if done.returncode else dict(zip(("flexsurvreg", "survreg"), figures, strict=True))


def speed() -> Table:
    rows: list[list[Cell]] = []
    formula = "scale ~ " + " + ".join(_COVARIATES)
    for size in (100_000, 1_000_000):
        frame = large_sample(size)
        others = peers(frame) if size == 100_000 else {}
        for backend in ("numpy", "c")[: 1 + bool(shutil.which("cc"))]:

            def work(frame: pd.DataFrame = frame, backend: str = backend) -> derive.Fit:
                return derive.fit("weibull", "time", "event", data=frame, formulas=formula, backend=backend)

            work(frame[:500])
            ((seconds, fit),) = timed(work)
            assert all(fit.loglik > loglik - 0.5 for _, loglik in others.values())
            ratios = [others[name][0] / seconds if others else None for name in ("flexsurvreg", "survreg")]
            rows.append([size, backend, seconds, peak_bytes(work) / 1e6, *ratios])
    columns = [Column("rows", ",d"), Column("back end"), Column("seconds", ".2f"), Column("peak MB", ",.0f")]
    columns += [Column(f"times as fast as {name}", ".1f") for name in ("flexsurvreg", "survreg")]
    return Table(
        "A Weibull regression on 10 covariates, from a frame to its Fit",
        columns,
        rows,
        [hardware("numpy", "formulaic")],
    )


def coverage(model: str, replicates: int) -> list[Cell]:
    """The share of replicates whose 95% interval holds the truth. One with no interval counts as a miss."""
    (parameter, coefficients, others), module = _TRUTHS[model], derive.load(model)
    rng, covers = np.random.default_rng(1), defaultdict(list)

    def values(x: np.ndarray | float, treated: np.ndarray | float) -> dict[str, object]:
        return {
            **others,
            parameter: np.exp(coefficients[0] + coefficients[1] * x + coefficients[2] * treated),
        }

    name, survival = f"{parameter}~treated", float(module.sf(1.0, **values(**_NEW)))
    last = list(others)[-1]
    for _ in range(replicates):
        frame = pd.DataFrame({"x": rng.normal(size=_ROWS), "treated": rng.integers(0, 2, _ROWS) * 1.0})
        times, ends = (
            module.ppf(rng.uniform(size=_ROWS), **values(frame.x, frame.treated)),
            rng.uniform(0, 6, _ROWS),
        )
        fit = derive.fit(
            model, np.minimum(times, ends), times < ends, data=frame, formulas=f"{parameter} ~ x + treated"
        )
        wald, profile = fit.intervals("unconstrained"), fit.intervals("profile")
        predicted = fit.predict(_NEW, survival=1.0).iloc[0]
        checks = [(wald[name], coefficients[2]), (profile[name], coefficients[2])]
        checks += [
            (wald[last], others[last]),
            (profile[last], others[last]),
            ((predicted.lower, predicted.upper), survival),
        ]
        for place, ((lower, upper), truth) in enumerate(checks):
            covers[place].append(lower <= truth <= upper)
        covers[len(checks)].append(fit.status == "interior")
    *shares, interior = (float(np.mean(each)) for each in covers.values())
    return [model, *shares[:2], last, *shares[2:], interior]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.regression", description=__doc__)
    parser.add_argument("--coverage", type=int, metavar="REPLICATES", help="measure that, and not the speed")
    parser.add_argument("--out", type=Path, help="the page to put the table into")
    arguments = parser.parse_args()
    if not arguments.coverage:
        return publish(rendered(speed(), "markdown"), "make bench-regression", arguments.out)
    titles = (
        "treatment, Wald",
        "profile",
        "parameter",
        "unconstrained",
        "profile",
        "predicted survival",
        "interior",
    )
    columns = [Column("model"), *(Column(title, "" if title == "parameter" else ".3f") for title in titles)]
    note = f"The Monte Carlo standard error is about {(0.05 * 0.95 / arguments.coverage) ** 0.5:.3f}."
    rows = [coverage(model, arguments.coverage) for model in _TRUTHS]
    table = Table(
        f"Coverage of 95% intervals in {arguments.coverage:,} samples of {_ROWS} rows", columns, rows, [note]
    )
    return publish(rendered(table, "markdown"), "make coverage", arguments.out)


if __name__ == "__main__":
    main()
