"""Load the shipped data sets by name."""

from pathlib import Path
from typing import Any

import numpy as np

from derive._common.errors import InputError, did_you_mean

FOLDER = Path(__file__).parent


def dataset(name: str) -> Any:
    """A shipped data set: its values, the two rows `time, event`, or with covariates a pandas frame."""
    names = sorted(path.stem for path in FOLDER.glob("*.csv"))
    stem = name.removesuffix(".csv")
    if stem not in names:
        hint = did_you_mean(stem, names) or f" There are: {', '.join(names)}."
        raise InputError(f"There is no data set {name!r}.{hint}")
    path = FOLDER / f"{stem}.csv"
    if path.read_text("utf-8").partition("\n")[0].count(",") < 2:
        return np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    import pandas as pd

    return pd.read_csv(path)
