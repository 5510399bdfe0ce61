"""Measure everything, and print the tables of docs/performance.md. Exits with 1 if a bar is missed."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

# Before NumPy and JAX start their threads.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
if hasattr(os, "sched_setaffinity"):
    CORES = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(CORES)})
else:
    CORES = set()

from benchmarks import compiled, fitting, likelihood, quantiles, scaling
from benchmarks.formulas import CASES, MAIN, Case
from benchmarks.page import hardware, publish
from benchmarks.race import Race
from derive._common.tables.formats import rendered
from derive._common.tables.table import Cell, Column, Table

_TIMES = [Column("work"), Column("peer"), Column("derive, ms", ",.1f"), Column("peer, ms", ",.1f")]
_FIT_SIZES = (100, 100_000)
_DATA = [*((case, False) for case in CASES), (MAIN, True)]


def races(case: Case, censored: bool) -> Iterator[Race]:
    has_bars = case is MAIN and not censored
    yield from likelihood.races(case, censored)
    yield from fitting.refits(case, censored, *((4000, 4000) if has_bars else (1000, 200)))
    if case is MAIN:
        for size in _FIT_SIZES:
            yield from fitting.full_fits(size, censored, helped=False)
    if not censored:
        yield quantiles.race(case)


def _label(case: Case, censored: bool) -> str:
    return case.model + ", censored" * censored


def _logged(label: str, found: Iterable[Race]) -> Iterator[Race]:
    for race in found:
        print(
            f"{label}: {race.work}, {race.peer}: {race.ratio:.1f}x {race.remark}", file=sys.stderr, flush=True
        )
        yield race


def _cells(race: Race) -> list[Cell]:
    return [race.work, race.peer, 1e3 * race.ours, 1e3 * race.theirs, race.ratio]


def _title(case: Case) -> str:
    return f"{case.model} at {', '.join(f'{name} {value:g}' for name, value in case.at.items())}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--out", type=Path, help="the page to put the tables into")
    parser.add_argument("--only", choices=("c", "numpy"), help="measure one back end")
    arguments = parser.parse_args()
    parts = {"c": _compiled, "numpy": _numpy}
    met = [part(arguments.out) for name, part in parts.items() if arguments.only in (None, name)]
    return int(not all(met))


def _with_bars(title: str, barred: list[Race], notes: Sequence[str] = ()) -> Table:
    columns = [*_TIMES, Column("ratio", ",.2f"), Column("bar", "g"), Column("met"), Column("remark")]
    verdicts = ["" if not race.bar else "yes" if race.meets_bar else "NO" for race in barred]
    rows = [[*_cells(r), r.bar or None, met, r.remark] for r, met in zip(barred, verdicts, strict=True)]
    return Table(title, columns, rows, notes)


def _compiled(page: Path | None) -> bool:
    if MAIN.compiled.BACKEND != "c":
        print("The compiled back end was not measured.", file=sys.stderr)
        return True
    fits, barred = compiled.plain_fits(), list(_logged("compiled", compiled.races()))
    barred += compiled.races_with_r(fits)
    notes = [] if fits else ["The rows against R are left out, since Rscript with flexsurv was not found."]
    tables = [
        _with_bars("Compiled, on one core", barred, [*notes, hardware("numpy", "scipy", "jax")]),
        *([compiled.ratios_by_model(fits)] if fits else []),
        compiled.floor_and_cores(CORES),
    ]
    publish("\n\n".join(rendered(table, "markdown") for table in tables), "make bench, compiled", page)
    return all(race.meets_bar for race in barred)


def _numpy(page: Path | None) -> bool:
    (_, barred), *others = ((_label(*data), list(_logged(_label(*data), races(*data)))) for data in _DATA)
    helped = [race for size in _FIT_SIZES for race in fitting.full_fits(size, censored=False, helped=True)]
    others.insert(0, (MAIN.model, helped))
    ratio, remark = Column("ratio", ",.1f"), Column("remark")
    sizes = [f"{size:.0e}".replace("e+0", "e") for size in scaling.SIZES]
    costs = [Column("model"), Column("ns a row, 1,000 samples of 1e2", ",.0f")]
    costs += [Column(f"ns a row, n = {size}", ",.0f") for size in sizes]
    costs += [*(Column(f"MB, n = {size}", ".2f") for size in sizes), Column("times the floor", ".1f")]
    tables = [
        _with_bars(_title(MAIN), barred),
        Table(
            "Without bars: other starts, other models, and censored data",
            [Column("model"), *_TIMES, ratio, remark],
            [[label, *_cells(race), race.remark] for label, found in others for race in found],
            ["; ".join(_title(case) for case in CASES[1:]) + ". Refits hold the threshold."],
        ),
        Table(
            "Log-likelihood, score and Hessian: the cost of a row, and peak memory",
            costs,
            [[_label(*data), *scaling.costs(*data)] for data in _DATA],
            [hardware("numpy", "scipy", "sympy", "jax", "lifelines", "surpyval")],
        ),
    ]
    publish("\n\n".join(rendered(table, "markdown") for table in tables), "make bench", page)
    return all(race.meets_bar for race in barred)


if __name__ == "__main__":
    sys.exit(main())
