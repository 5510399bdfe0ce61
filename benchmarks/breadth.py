"""How long a random chain of built-in parts takes to generate from a cold start, and to fit."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import derive
from benchmarks.page import hardware, publish
from derive._common.processes import ONE_THREAD
from derive._common.tables.formats import rendered
from derive._common.tables.table import Cell, Column, Table
from derive._statistics.fit.family import Family, constants_of
from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.samples.sample import Floats

ROWS = 200
AIM_SECONDS = 10
PATIENCE_SECONDS = 120
CONSTANT = 3


def drawn_chains(count: int, seed: int) -> list[str]:
    """A third have two parts and the rest three. Every part is as likely as any other of its place."""
    from derive._model.library import load_library

    rng, listings = np.random.default_rng(seed), load_library().listings.values()
    baselines = [each.name for each in listings if each.kind == "baseline"]
    maps = [each for each in listings if each.kind in ("compounder", "transform")]
    chains = []
    for number in range(count):
        steps = [maps[place] for place in rng.choice(len(maps), 2 if number % 3 else 1, replace=False)]
        words = [each.name + "_max" * (each.kind == "compounder" and rng.random() < 0.5) for each in steps]
        chains.append("_".join([baselines[rng.integers(len(baselines))], *words]))
    return chains


def censored_sample(family: Family, seed: int) -> tuple[Floats, Floats]:
    """Times and events from a generic member, with about 30% censored at random."""
    rng, coordinates = np.random.default_rng(seed), Coordinates.within(*family.bounds)
    spread = np.where(coordinates.unbounded, 0.2, 0.5)
    values = coordinates.natural(rng.normal(0.1, spread))
    lifetimes = family.call("isf", rng.uniform(size=ROWS), values)
    ends = family.call("isf", rng.uniform(size=ROWS) ** (7 / 3), values)
    ends = np.minimum(ends, lifetimes[np.isfinite(lifetimes)].max())
    return np.minimum(lifetimes, ends), lifetimes <= ends


def processor_time() -> float:
    """With that of a compiler, if one was run."""
    return sum(os.times()[:4])


def measured_here(chain: str) -> dict[str, Any]:
    started = processor_time()
    module = derive.load(chain)
    generated = processor_time() - started
    fix = dict.fromkeys(constants_of(module), CONSTANT)
    times, events = censored_sample(Family.of(chain, module, fix), 1)
    started = processor_time()
    status = derive.fit(chain, times, events, fix=fix).status
    return {"generate": generated, "fit": processor_time() - started, "status": status}


def measured(chain: str) -> dict[str, Any]:
    """In a new process with an empty cache, so that no chain gains from the one before."""
    command = [sys.executable, "-m", "benchmarks.breadth", "--one", chain]
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | ONE_THREAD | {"DERIVE_CACHE": cache}
        try:
            done = subprocess.run(command, env=settings, capture_output=True, timeout=PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            return {"problem": f"not done in {PATIENCE_SECONDS} s"}
    return {"problem": done.stderr.decode().splitlines()[-1]} if done.returncode else json.loads(done.stdout)


def summary(results: dict[str, dict[str, Any]], seed: int) -> Table:
    timed = {chain: result for chain, result in results.items() if "problem" not in result}
    rows: list[list[Cell]] = []
    for work, title in (("generate", "generate"), ("fit", f"fit {ROWS} rows")):
        seconds = np.array([result[work] for result in timed.values()])
        within = f"{(seconds <= AIM_SECONDS).sum()} of {len(results)}"
        rows.append([title, np.median(seconds), seconds.max(), list(timed)[seconds.argmax()], within])
    columns = [Column("work"), Column("median, s", ".1f"), Column("worst, s", ".1f"), Column("worst chain")]
    statuses = Counter(result["status"] for result in timed.values()).most_common()
    notes = [
        f"{len(results)} chains of two or three parts, drawn with seed {seed}. The statuses of the fits: "
        f"{', '.join(f'{count} {status}' for status, count in statuses)}.",
        *(
            f"{chain} has no time: {result['problem']}"
            for chain, result in results.items()
            if chain not in timed
        ),
        hardware("numpy", "scipy", "sympy"),
    ]
    return Table("", [*columns, Column(f"within {AIM_SECONDS} s")], rows, notes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chains", type=int, default=24)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--one", metavar="CHAIN", help="time this chain alone, in this process")
    parser.add_argument("--out", type=Path, help="the page to put the table into")
    arguments = parser.parse_args()
    if arguments.one:
        print(json.dumps(measured_here(arguments.one)))
        return
    results = {}
    for chain in drawn_chains(arguments.chains, arguments.seed):
        results[chain] = measured(chain)
        print(chain, results[chain], file=sys.stderr, flush=True)
    publish(rendered(summary(results, arguments.seed), "markdown"), "benchmarks.breadth", arguments.out)


if __name__ == "__main__":
    main()
