"""The summary of a complete sample that papers print."""

import math

import numpy as np
from numpy.typing import NDArray

NAMES = ("mean", "standard_deviation", "skewness", "kurtosis")


def moments(values: NDArray[np.float64], weights: NDArray[np.float64]) -> dict[str, float]:
    """With m_k the central moments: skewness is m_3/m_2^1.5, and kurtosis m_4/m_2^2, not the excess."""
    values, weights = values[weights > 0], weights[weights > 0]
    size, unit = float(weights.sum()), float(np.abs(values).max()) or 1.0
    # In units of the largest value, so that no power overflows.
    mean = float(np.average(values / unit, weights=weights))
    if values.min() == values.max():
        return dict(
            zip(NAMES, (float(values[0]), 0.0 if size > 1 else math.nan, math.nan, math.nan), strict=True)
        )
    second, third, fourth = (
        float(np.average((values / unit - mean) ** k, weights=weights)) for k in (2, 3, 4)
    )
    deviation = unit * math.sqrt(second * size / (size - 1)) if size > 1 else math.nan
    return dict(zip(NAMES, (unit * mean, deviation, third / second**1.5, fourth / second**2), strict=True))
