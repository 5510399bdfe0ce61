"""Wald's test that some parameters or coefficients have given values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from derive._common.errors import InputError, did_you_mean
from derive._statistics.fit.family import Family, parameter_called
from derive._statistics.samples.sample import Floats


def wald_statistic(differences: Floats, covariance: Floats) -> float:
    errors = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(errors, errors)
    # Few clusters give a singular matrix.
    if not np.isfinite(correlation).all() or np.linalg.eigvalsh(correlation)[0] < 1e-12:
        return math.nan
    return float(differences / errors @ np.linalg.solve(correlation, differences / errors))


def wald_test(
    family: Family, free: Sequence[str], estimates: Floats, covariance: Floats, null: Mapping[str, float]
) -> dict[str, Any]:
    """`free` names the estimates, and `family` is the one without formulas."""
    if not isinstance(null, Mapping) or not null:
        raise InputError('A Wald test takes the values of its null hypothesis, as in {"shape": 1}.')
    values = dict(_checked(family, free, str(word), value) for word, value in null.items())
    places = [free.index(name) for name in values]
    statistic = wald_statistic(estimates[places] - list(values.values()), covariance[np.ix_(places, places)])
    p_value = float(special.chdtrc(len(places), statistic))
    return {"null": values, "statistic": statistic, "df": len(places), "p_value": p_value}


def estimated_as(family: Family, free: Sequence[str], word: str) -> str | None:
    """The name in `free` that a user's word stands for."""
    spellings = (word, "~".join(each.strip() for each in word.split("~", 1)))
    return next((name for name in (*spellings, parameter_called(family.module, word)) if name in free), None)


def _checked(family: Family, free: Sequence[str], word: str, value: Any) -> tuple[str, float]:
    if (name := estimated_as(family, free, word)) is None:
        hint = did_you_mean(word, free) or f" It estimates: {', '.join(free) or 'nothing'}."
        raise InputError(f"The fit of {family.name} has no estimate of {word!r} to test.{hint}")
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"The null value of {name} must be a number, not {value!r}.") from None
    lower, upper, text = family.module._INTERVALS.get(name, (-math.inf, math.inf, "(-inf, inf)"))
    if not lower < number < upper:
        raise InputError(
            f"Wald's test holds only inside a parameter's range, and {name} = {number:g} is not inside "
            f"{text}. For a null on the edge, fit the smaller model too and pass --lr-tests."
        )
    return name, number
