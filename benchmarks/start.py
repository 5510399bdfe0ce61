"""Time the command line from its start, beside Python's own start and NumPy's import."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.page import hardware, publish
from derive._common.tables.formats import rendered
from derive._common.tables.table import Cell, Column, Table
from derive._statistics.datasets.loading import FOLDER

_ROUNDS = 5


def seconds(words: list[str], is_cached: bool = True) -> float:
    """The least CPU time of a whole process, with a cache that is new each time unless `is_cached`."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for round in range(_ROUNDS):
            settings = {"DERIVE_CACHE": f"{folder}/{0 if is_cached else round}", "OPENBLAS_NUM_THREADS": "1"}
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run(
                [sys.executable, *words], env=os.environ | settings, capture_output=True, check=True
            )
            times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.start", description=__doc__)
    parser.add_argument("--out", type=Path, help="the page to put the table into")
    fit = ["-m", "derive", "fit", str(FOLDER / "aircon_30.csv"), "--model"]
    times = {
        "python -c 'import numpy'": seconds(["-c", "import numpy"]),
        "derive --help": seconds(["-m", "derive", "--help"]),
        "a first fit of weibull_poisson, which is pregenerated": seconds([*fit, "weibull_poisson"], False),
        "a first fit of weibull, which has to be generated": seconds([*fit, "weibull"], False),
        "a later fit of weibull": seconds([*fit, "weibull"]),
    }
    peer = next(iter(times.values()))
    rows: list[list[Cell]] = [[name, own, own / peer] for name, own in times.items()]
    columns = [Column("command"), Column("seconds", ".2f"), Column("times NumPy's import", ".1f")]
    table = Table("Whole commands, on 30 values", columns, rows, [hardware("numpy", "scipy", "sympy")])
    publish(rendered(table, "markdown"), "make bench-start", parser.parse_args().out)


if __name__ == "__main__":
    main()
