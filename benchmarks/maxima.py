"""How often a fit's status is false, or a refit ends too low, by an independent global search.

Each model of the five papers is tried at random parameters, sizes and kinds of censoring. The other search
is differential evolution on the module's `loglik` alone, and shares no start or step with derive's.
"""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from scipy import special

import derive
from benchmarks.page import publish
from derive._common.tables.formats import rendered
from derive._common.tables.table import Column, Table
from derive._compiler.build.pregenerated import PREGENERATED

SIZES = (20, 50, 100, 200)
KINDS = ("complete", "right", "type I", "left", "interval", "truncated")
SAMPLES = 12
# The accuracy that the status `boundary` promises.
BELOW = 0.01
CONSTANT = 3
# Each island starts within its distance of the true values, in logs or logits, and stays within REACH.
ISLANDS, MEMBERS, GENERATIONS, REACH = np.array([1.5, 4, 9]), 24, 110, 25

Rows = dict[str, np.ndarray]


def natural(module: ModuleType, z: np.ndarray) -> list[Any]:
    """The module's arguments, from points of the whole space along the last axis."""
    values = []
    for (lower, upper, _), column in zip(module._INTERVALS.values(), np.moveaxis(z, -1, 0), strict=False):
        if np.isfinite(upper):
            values.append(lower + (upper - lower) * special.expit(column))
        else:
            values.append(lower + np.exp(column) if np.isfinite(lower) else np.sinh(column))
    return values + [CONSTANT] * len(module.CONSTANTS)


def drawn(module: ModuleType, values: list[Any], size: int, kind: str, rng: np.random.Generator) -> Rows:
    def at(levels: Any) -> np.ndarray:
        return module.ppf(levels, *values)

    shape = (SAMPLES, size)
    begun = rng.uniform(0, 0.5, shape) * (kind == "truncated")
    x = at(begun + (1 - begun) * rng.random(shape))
    if kind in ("right", "type I"):
        ends = at(1 - rng.random(shape) ** (7 / 3) if kind == "right" else 0.7)
        return {"x": np.minimum(x, ends), "upper": np.where(x > ends, np.inf, x)}
    if kind == "left":
        return {"x": np.where(x < at(0.2), -np.inf, x), "upper": np.maximum(x, at(0.2))}
    if kind == "interval":
        visits = np.concatenate([[-np.inf], at(np.sort(rng.uniform(0.03, 0.97, 12))), [np.inf]])
        return {"x": visits[visits.searchsorted(x) - 1], "upper": visits[visits.searchsorted(x)]}
    return {"x": x, **({"entry": at(begun)} if kind == "truncated" else {})}


def evolved(
    module: ModuleType, rows: Rows, truth: np.ndarray, rng: np.random.Generator
) -> tuple[float, list]:
    """The highest log-likelihood that differential evolution finds, and where."""
    x, others = rows["x"], {name: column for name, column in rows.items() if name != "x"}
    if np.isinf(x).any() and not (x == others["upper"]).any():
        (x, upper), weights = np.unique([x, others["upper"]], axis=1, return_counts=True)
        others = {"upper": upper, "weights": weights}

    def height(z: np.ndarray) -> np.ndarray:
        found = module.loglik(x, *natural(module, z), **others)
        if "entry" in others:
            # Two huge logs that cancel are no evidence.
            entered = module.logsf(others["entry"].max(), *natural(module, z))
            found = np.where(entered > -1e7, found, np.nan)
        return np.nan_to_num(found, nan=-np.inf, neginf=-np.inf, posinf=np.inf)

    shape, islands = (len(ISLANDS), MEMBERS), np.arange(len(ISLANDS))[:, None]
    points = truth + ISLANDS[:, None, None] * rng.uniform(-1, 1, (*shape, len(truth)))
    points[0, 0] = truth
    heights = height(points)
    for _ in range(GENERATIONS):
        elite = np.argsort(-heights)[islands, rng.integers(MEMBERS // 4, size=shape)]
        first, second = points[islands, rng.integers(MEMBERS, size=(2, *shape))]
        steps = rng.uniform(0.4, 1, (*shape, 1)) * (points[islands, elite] - points + first - second)
        trials = np.clip(points + steps, -REACH, REACH)
        found = height(trials)
        points, heights = np.where((found > heights)[..., None], trials, points), np.maximum(found, heights)
    best = np.unravel_index(heights.argmax(), shape)
    return float(heights[best]), [float(each) for each in natural(module, points[best])]


def setting(model: str, seed: int) -> tuple[np.ndarray, int, str, Rows]:
    """The true point, the size, the kind of censoring and the samples."""
    rng, module = np.random.default_rng([seed, *model.encode()]), derive.load(model)
    truth, size, kind = rng.normal(0.2, 0.7, len(module.PARAMETERS)), rng.choice(SIZES), rng.choice(KINDS)
    return truth, int(size), str(kind), drawn(module, natural(module, truth), size, kind, rng)


def records(model: str, seed: int) -> Iterator[dict[str, Any]]:
    module, (truth, size, kind, batch) = derive.load(model, backend="auto"), setting(model, seed)
    at = dict(zip(module._INTERVALS, natural(module, truth), strict=True))
    fix, columns = (
        dict.fromkeys(list(at)[len(truth) :], CONSTANT),
        {k: v for k, v in batch.items() if k != "x"},
    )
    many = derive.fit_many(model, batch["x"], at, fix=fix, **columns)
    for row in range(SAMPLES):
        rows = {name: column[row] for name, column in batch.items()}
        fit = derive.fit(model, fix=fix, **rows)
        height, where = evolved(module, rows, truth, np.random.default_rng([seed, row]))
        yield {
            "model": model,
            "seed": seed,
            "row": row,
            "size": size,
            "kind": kind,
            "status": fit.status,
            "loglik": fit.loglik,
            "is_rising": "still rising" in fit.message,
            "refit_status": str(many.status[row]),
            "refit": float(many.loglik[row]),
            "independent": height,
            "where": where,
        }


def faults(record: dict[str, Any]) -> Iterator[str]:
    status, refit_status = record["status"], record["refit_status"]
    if status == "failed":
        yield "failed"
    elif (
        status != "unbounded" and not record["is_rising"] and record["independent"] > record["loglik"] + BELOW
    ):
        yield "false"
    if "unbounded" not in (status, refit_status):
        yield "compared"
        if not record["refit"] >= np.fmax(record["loglik"], record["independent"]) - BELOW:
            yield "missed"


def table(found: list[dict[str, Any]]) -> Table:
    counts = Counter((each["kind"], fault) for each in found for fault in ("fits", *faults(each)))
    names = ("fits", "false", "failed", "compared", "missed")
    rows: list[Any] = [[kind, *(counts[kind, name] for name in names)] for kind in KINDS]
    rows.append(["all", *(sum(row[place] for row in rows) for place in range(1, 6))])
    titles = ("fits", "false status", "failed", "refits compared", "refits too low")
    by_model = Counter((each["model"], fault) for each in found for fault in faults(each))
    missed = [(by_model[model, "missed"], model) for model in {each["model"] for each in found}]
    worst = [
        f"{count} of {by_model[m, 'compared']} for {m}" for count, m in sorted(missed)[::-1][:5] if count
    ]
    notes = [f"{sum(not count for count, _ in missed)} of the {len(missed)} models have no refit too low."]
    notes[0] += f" The most are {', '.join(worst)}." * bool(worst)
    return Table("", [Column("rows"), *(Column(title, ",d") for title in titles)], rows, notes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=PREGENERATED)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 18), metavar=("FIRST", "STOP"))
    parser.add_argument("--records", type=Path, help="keep every fit here, and skip those that it has")
    parser.add_argument("--out", type=Path, help="the page to put the table into")
    arguments = parser.parse_args()
    kept = arguments.records
    found = list(map(json.loads, kept.read_text().splitlines())) if kept and kept.exists() else []
    done = {(each["model"], each["seed"]) for each in found}
    for seed in range(*arguments.seeds):
        for model in (model for model in arguments.models if (model, seed) not in done):
            with np.errstate(all="ignore"):
                found += (own := list(records(model, seed)))
            if kept:
                with kept.open("a") as file:
                    file.writelines(json.dumps(each) + "\n" for each in own)
        print(f"seed {seed}: {Counter(fault for each in found for fault in faults(each))}", file=sys.stderr)
    publish(rendered(table(found), "markdown"), "make maxima", arguments.out)


if __name__ == "__main__":
    main()
