"""The result of a fit."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# Figures and SciPy's families are built on this class, so it reaches them by their public names, when asked.
import derive
from derive._common.errors import InputError
from derive._common.files import read_text, refuse_to_replace, write_atomically
from derive._common.public import public
from derive._common.records import json_text
from derive._common.tables.formats import markdown_text
from derive._common.tables.table import Tabular
from derive._statistics.fit import predicting, report, saving
from derive._statistics.fit.family import Family
from derive._statistics.fit.inference import intervals
from derive._statistics.fit.inference.effects import effects
from derive._statistics.fit.inference.predictions import QUANTITIES, Queries, prediction_intervals
from derive._statistics.fit.inference.terms import term_tests
from derive._statistics.fit.inference.wald import wald_test
from derive._statistics.fit.judgement.diagnosis import Diagnosis, Status
from derive._statistics.fit.regression.family import plain_of
from derive._statistics.samples.reading import DataReading
from derive._statistics.samples.sample import COLUMNS, Floats, Sample

# Four columns of the most rows that a sample may have.
_MAX_BYTES = 2_000_000_000


@public
class Estimate(NamedTuple):
    """An estimate with its interval: numbers for one time or probability, and arrays for several."""

    estimate: Any
    lower: Any
    upper: Any


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Tabular):
    """One model fitted to one sample. A number that does not exist, or would mean nothing, is nan.

    docs/fitting.md describes each attribute.
    """

    model: str
    method: str
    status: Status
    message: str
    n: float
    counts: dict[str, float]
    k: int
    loglik: float
    estimates: dict[str, float]
    standard_errors: dict[str, float]
    free: tuple[str, ...]
    covariance: Floats
    leaving: dict[str, float]
    limit: str | None
    other_maxima: tuple[dict[str, Any], ...]
    aic: float
    aicc: float
    bic: float
    hqic: float
    ks: float
    ks_p_naive: float
    anderson_darling: float
    cramer_von_mises: float
    a_star: float
    w_star: float
    _diagnosis: Diagnosis
    _rows: Sample
    reading: DataReading | None = None
    formulas: tuple[str, ...] = ()
    coefficients: dict[str, dict[str, float]] = field(default_factory=dict)
    coefficient_standard_errors: dict[str, dict[str, float]] = field(default_factory=dict)
    errors: str = "observed"
    cluster: str | None = None
    backend: str = "numpy"

    def intervals(self, kind: str = "wald", level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Intervals for the names in `free`, of the kind "wald", "unconstrained" or "profile"."""
        with np.errstate(all="ignore"):
            bounds = intervals.parameter_intervals(self._diagnosis, self._values, kind, level)
        return {name: (lower, upper) for name, (lower, upper) in zip(self.free, bounds.tolist(), strict=True)}

    def survival(
        self, time: Any, kind: str = "unconstrained", level: float = 0.95, *, data: Any = None
    ) -> Estimate:
        """The probability of surviving a time, or each of several, with its interval."""
        return self._estimate("survival", time, data, kind, level)

    def quantile(
        self, probability: Any, kind: str = "unconstrained", level: float = 0.95, *, data: Any = None
    ) -> Estimate:
        """The time by which a share has failed, for one share or several, with its interval."""
        return self._estimate("quantile", probability, data, kind, level)

    def sf(self, time: Any, data: Any = None) -> Any:
        """The survival function. With rows of covariates in `data`, the result has a first axis for them."""
        return self._answer("survival", time, data)

    def hazard(self, time: Any, data: Any = None) -> Any:
        """The hazard, in the shape of `sf`."""
        return self._answer("hazard", time, data)

    def mean(self, data: Any = None) -> Any:
        """The mean lifetime, which is inf under a plateau or a heavy tail."""
        return self._answer("mean", None, data)

    def predict(
        self,
        data: Any = None,
        *,
        survival: Any = (),
        quantile: Any = (),
        hazard: Any = (),
        restricted_mean: Any = (),
        mean: bool = False,
        cure_fraction: bool = False,
        kind: str | None = None,
        level: float = 0.95,
    ) -> Any:
        """A pandas frame of estimates with intervals, for each row of `data`: a frame, a dict or a file.

        Without a `kind`, an interval is "unconstrained" where the delta method holds, and else "profile".
        """
        asked = {
            "survival": survival,
            "quantile": quantile,
            "hazard": hazard,
            "restricted_mean": restricted_mean,
        }
        asked |= {name: np.inf for name, on in (("mean", mean), ("cure_fraction", cure_fraction)) if on}
        if not (found := self._predictions(asked, data, kind, level)):
            raise InputError("Say what to predict, as in survival=[365], quantile=[0.5] or mean=True.")
        return _frame(found)

    def distribution(self, data: Any = None) -> Any:
        """A frozen distribution of scipy.stats. With several rows in `data`, its parameters are arrays."""
        if np.isnan(self._values).any():
            raise InputError(f"The fit of {self.model} has no estimates.")
        design = predicting.design_for(self._diagnosis, data)
        values = self._diagnosis.likelihood.parameters(self._values, design)
        arguments = self._family.arguments(values[0] if values.shape[:-1] == (1,) else values)
        return derive.Model(self.model, self._family.spec).to_scipy()(*arguments)

    def effects(self, level: float = 0.95) -> list[dict[str, Any]]:
        """The coefficients as ratios of times, hazards or odds, where the model gives them that meaning."""
        with np.errstate(all="ignore"):
            return effects(self._diagnosis, level)

    def term_tests(self, likelihood_ratio: bool = True) -> list[dict[str, Any]]:
        """Wald's test of each term, and the likelihood-ratio test, which takes a fit without it."""
        with np.errstate(all="ignore"):
            reported = self._diagnosis.likelihood.reported(self._values)
            return term_tests(self._diagnosis, reported, self.covariance, likelihood_ratio)

    def wald_test(self, null: Mapping[str, float]) -> dict[str, Any]:
        """Wald's test that the names in `free` have these values, jointly, under the fit's kind of errors."""
        with np.errstate(all="ignore"):
            reported = self._diagnosis.likelihood.reported(self._values)
            return wald_test(self._family, self.free, reported, self.covariance, null)

    def plot(
        self,
        kinds: str | Sequence[str] | None = None,
        path: str | os.PathLike[str] | None = None,
        *,
        by: str | None = None,
    ) -> Any:
        """What `derive.plot` draws of this fit."""
        return derive.plot(self, kinds, path, by=by)

    def summary(self) -> str:
        """What `derive fit` prints."""
        return self.table()

    def table(self, format: str = "text") -> str:
        return report.Report([self]).rendered(format)

    def to_frame(self, table: str | None = None, *, profile: bool = False, level: float = 0.95) -> Any:
        """The "parameters", "coefficients", "effects" or "terms" as a pandas frame."""
        intervals.normal_quantile("wald", level)
        shown = report.Report([self], level=level, profile=profile, refit=True)
        found = shown.table(table or ("coefficients" if self.coefficients else "parameters"))
        titles = [column.title for column in found.columns]
        # Each interval's "to" follows its "from".
        titles = [
            titles[j - 1].removesuffix("from") + "to" if own == "to" else own for j, own in enumerate(titles)
        ]
        return _frame(found.rows, titles).drop(columns="model")

    def to_dict(self) -> dict[str, Any]:
        """What `derive fit --json` prints: plain types only, with None for a number that is not finite."""
        return report.Report([self]).records()[0]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, its data and its model's definition to a JSON file, which `load_fit` reads."""
        refuse_to_replace(Path(path), saving.MARK)
        write_atomically(Path(path), json_text(self.__getstate__()))

    def __getstate__(self) -> dict[str, Any]:
        return saving.record_of(vars(self))

    def __setstate__(self, record: dict[str, Any]) -> None:
        vars(self).update(saving.fields_of(record))

    def _repr_markdown_(self) -> str:
        remarks = " ".join([self.message, *(self.reading.remarks if self.reading and self.formulas else ())])
        return f"**{self.status}**: {markdown_text(remarks)}\n\n{self.table('markdown')}"

    @property
    def _family(self) -> Family:
        """Without its formulas."""
        return plain_of(self._diagnosis.likelihood.family)

    @property
    def _values(self) -> Floats:
        """Of the free parameters of the likelihood's family."""
        if not self.formulas:
            return np.array([self.estimates[name] for name in self.free])
        best = self._diagnosis.best
        return np.full(self.k, np.nan) if best is None else self._diagnosis.estimates(best)

    def _has_data_of(self, other: Fit) -> bool:
        own, others = self._rows, other._rows
        return all(np.array_equal(getattr(own, name), getattr(others, name)) for name in (*COLUMNS, "exit"))

    def _function(self, name: str, x: Floats) -> Floats:
        """A function of the fitted distribution, which has no covariates."""
        if any(math.isnan(value) for value in self.estimates.values()):
            return np.full(np.shape(x), np.nan)
        return self._family.call(name, x, self._values)

    def _points(self, quantity: str, at: Any) -> Floats:
        return predicting.points(quantity, at, self.reading.unit if self.reading else None)

    def _cases(self, quantity: str, at: Any, data: Any) -> tuple[Queries, tuple[int, ...]]:
        return predicting.cases_of(self._points(quantity, at), predicting.design_for(self._diagnosis, data))

    def _answer(self, quantity: str, at: Any, data: Any) -> Any:
        cases, shape = self._cases(quantity, at, data)
        return _shaped(
            predicting.estimates(self._diagnosis, self._values, QUANTITIES[quantity], cases), shape
        )

    def _estimate(self, quantity: str, at: Any, data: Any, kind: str, level: float) -> Estimate:
        (cases, shape), function = self._cases(quantity, at, data), QUANTITIES[quantity]
        with np.errstate(all="ignore"):
            bounds = prediction_intervals(self._diagnosis, function, cases, kind, level)
        found = predicting.estimates(self._diagnosis, self._values, function, cases)
        return Estimate(*(_shaped(column, shape) for column in (found, *bounds.T)))

    def _predictions(
        self, asked: Mapping[str, Any], data: Any, kind: str | None, level: float
    ) -> list[dict[str, Any]]:
        wanted = {
            name: self._points(name, at) for name, at in asked.items() if at is not None and np.size(at)
        }
        return predicting.records(self._diagnosis, self._values, wanted, data, kind, level)


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """A fit that `Fit.save` or `derive fit --save` wrote. It needs neither its data file nor its spec."""
    text = read_text(Path(path), _MAX_BYTES)
    try:
        return Fit(**saving.fields_of(json.loads(text)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not whole JSON ({error.msg}).") from None
    except RecursionError:
        raise InputError(f"{path}: the file is nested too deeply to be a saved fit.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _shaped(column: Floats, shape: tuple[int, ...]) -> Any:
    return column.reshape(shape) if shape else float(column[0])


def _frame(rows: Sequence[Any], columns: list[str] | None = None) -> Any:
    import pandas as pd

    return pd.DataFrame(list(rows), columns=columns)
