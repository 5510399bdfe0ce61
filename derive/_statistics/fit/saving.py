"""A fit as a record of plain values, which is what its JSON file and its pickle hold.

It names no class and no file, so a later release can read it. docs/fitting.md describes the format.
"""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, get_args

import numpy as np

from derive._common.errors import InputError
from derive._common.records import Maybe, conforming
from derive._common.version import VERSION
from derive._model.locations import SpecText
from derive._statistics.design.matrix import FormulaDesign
from derive._statistics.fit.family import Family
from derive._statistics.fit.inference.criteria import CRITERIA
from derive._statistics.fit.inference.goodness import STATISTICS
from derive._statistics.fit.judgement.candidates import Candidate, Kind
from derive._statistics.fit.judgement.diagnosis import Diagnosis, Status
from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.fit.optimise.newton import Points
from derive._statistics.fit.ranking import METHODS
from derive._statistics.fit.regression.family import RegressionFamily, designs_of, with_formulas
from derive._statistics.fit.regression.likelihood import RegressionLikelihood
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.search.quantiles import SampleQuantiles
from derive._statistics.fit.spacing import spacings
from derive._statistics.samples.checks import checked
from derive._statistics.samples.covariates import Covariates
from derive._statistics.samples.reading import ColumnRole, DataReading, LineRole
from derive._statistics.samples.sample import Sample, sample_from

MARK = "derive_fit_format"
# A fit is written in the second only if it has what a reader of the first would pass over.
FORMATS = (1, 2)

_NAMED = {str: float}
_RESULTS = {
    **dict.fromkeys(("n", "loglik", *CRITERIA, *STATISTICS), float),
    **dict.fromkeys(("counts", "estimates", "standard_errors", "leaving"), _NAMED),
    "model": str,
    "method": set(METHODS),
    "status": set(get_args(Status)),
    "message": str,
    "k": int,
    "free": [str],
    "covariance": np.ndarray,
    "limit": Maybe(str),
    "other_maxima": [{"status": str, "loglik": float, "estimates": _NAMED}],
}
_LATER = {
    "formulas": Maybe([str]),
    **dict.fromkeys(("coefficients", "coefficient_standard_errors"), Maybe({str: _NAMED})),
    "errors": Maybe({"observed", "expected", "robust", "clustered"}),
    "cluster": Maybe(str),
}
_COVARIATES = {"numbers": {str: np.ndarray}, "texts": {str: [str]}, "orders": Maybe({str: [str]})}
_POINT = dict.fromkeys(Points._fields, np.ndarray)
_FLAGS = {"kind": set(get_args(Kind)), "still_rising": bool}
_CANDIDATE = {**_FLAGS, "point": _POINT, "leaving": {str: {-1, 1}}, "idle": [str], "corners": _NAMED}
_AXES = ("lower", "upper", "origin", "unit")
_QUANTILES = {"times": np.ndarray, "levels": np.ndarray, "middle": float, "spread": float, "in_logs": bool}
_SEARCH = {
    **dict.fromkeys((*_AXES, "centre", "visited"), np.ndarray),
    "quantiles": _QUANTILES,
    "candidates": [_CANDIDATE],
    "unidentified": [str],
    "status": Maybe(set(get_args(Status))),
    "variance": Maybe(np.ndarray),
    "bases": Maybe({str: np.ndarray}),
}
_COLUMN = {"number": int, "name": str, "role": str, "evidence": str, "used": bool, "codes": str}
_LINES = {"first": int, "last": int, "role": str, "text": str}
_READING = {"columns": [_COLUMN], "counts": _NAMED, "lines": [_LINES], "unit": Maybe(str), "remarks": [str]}
_RECORD = {
    **_RESULTS,
    **_LATER,
    "backend": Maybe({"c", "numpy"}),
    "covariates": Maybe(_COVARIATES),
    "definition": {"fixed": _NAMED, "specs": [{"name": str, "text": str}]},
    "reading": Maybe(_READING),
    "search": _SEARCH,
    "data": {"lower": np.ndarray, **dict.fromkeys(("upper", "entry", "weights", "exit"), Maybe(np.ndarray))},
}


def record_of(fields: dict[str, Any]) -> dict[str, Any]:
    """From the fields of a Fit."""
    diagnosis, sample, reading = fields["_diagnosis"], fields["_rows"], fields["reading"]
    likelihood, family = diagnosis.likelihood, diagnosis.likelihood.family
    candidates = [
        {name: getattr(each, name) for name in _FLAGS}
        | _parameters_as(vars(each), family.free.__getitem__)
        | {"point": dict(zip(_POINT, each.point, strict=True))}
        for each in filter(None, (diagnosis.best, *diagnosis.rivals))
    ]
    search = {name: getattr(likelihood.coordinates, name) for name in _AXES}
    search |= {"centre": likelihood.centre, "quantiles": vars(likelihood.quantiles), "candidates": candidates}
    search |= {"unidentified": [family.free[j] for j in diagnosis.unidentified], "visited": diagnosis.visited}
    data = {name: getattr(sample, name) for name in ("lower", *sample._keywords)}
    later = {}
    if fields.get("formulas") or fields.get("errors", "observed") != "observed" or sample.exit is not None:
        later = {name: fields[name] for name in _LATER} | _covariates_of(sample, designs_of(family))
        bases = {each.parameter: each.basis.matrix for each in getattr(family, "predictors", ())}
        search |= {"status": diagnosis.status, "variance": diagnosis.variance, "bases": bases}
        data["exit"] = sample.exit
    return {
        MARK: FORMATS[bool(later)],
        "version": VERSION,
        **{name: value for name, value in fields.items() if name in _RESULTS},
        **later,
        "definition": {"fixed": dict(family.fixed), "specs": [each.record for each in family.spec]},
        "reading": reading and asdict(reading),
        "backend": fields.get("backend", "numpy"),
        "search": search,
        "data": data,
    }


def _covariates_of(sample: Sample, designs: dict[str, FormulaDesign]) -> dict[str, Any]:
    """The levels are for those who read the file. Loading finds them in the columns again."""
    columns = sample._covariates.columns if sample._covariates else {}
    orders = sample._covariates.orders if sample._covariates else {}
    numbers = {name: values for name, values in columns.items() if values.dtype.kind == "f"}
    texts = {name: values.tolist() for name, values in columns.items() if name not in numbers}
    levels = {name: values.tolist() for design in designs.values() for name, values in design.levels.items()}
    return {"levels": levels, "covariates": {"numbers": numbers, "texts": texts, "orders": orders}}


def fields_of(record: Any) -> dict[str, Any]:
    """The fields of a Fit, with the results as they were saved."""
    if not isinstance(record, dict) or MARK not in record:
        raise InputError("this is not a saved fit. Write one with Fit.save or derive fit --save.")
    if record[MARK] not in FORMATS:
        raise InputError(
            f"it has format {record[MARK]!r}, and this release reads up to {FORMATS[-1]}. Upgrade derive."
        )
    record = conforming(record, _RECORD)
    specs = [SpecText(**each) for each in record["definition"]["specs"]]
    family = Family.load(record["model"], record["definition"]["fixed"], specs)
    fields = {name: record[name] for name in (*_RESULTS, *_LATER) if name in _RESULTS or record[name]}
    fields = {
        "coefficients": {},
        "coefficient_standard_errors": {},
        "backend": record["backend"] or "numpy",
    } | fields
    sample = _sample(record)
    try:
        if record["formulas"]:
            family, sample = with_formulas(
                family, sample, record["formulas"], record["search"]["bases"] or {}
            )
        fields["covariance"] = record["covariance"].reshape(len(record["free"]), len(record["free"]))
        fields |= {"_rows": sample, "_diagnosis": _diagnosis(family, sample, record)}
    except InputError:
        raise
    except ValueError:
        raise InputError(f"the results do not match the parameters of {family.name}.") from None
    if reading := record["reading"]:
        reading["columns"] = tuple(ColumnRole(**each) for each in reading["columns"])
        reading["lines"] = tuple(LineRole(**each) for each in reading["lines"])
    return fields | {"reading": reading and DataReading(**reading)}


def _sample(record: dict[str, Any]) -> Sample:
    data = {name: column for name, column in record["data"].items() if column is not None}
    given = record["covariates"] or {"numbers": {}, "texts": {}}
    columns = given["numbers"] | {
        name: np.array(texts, dtype=object) for name, texts in given["texts"].items()
    }
    if len({column.shape for column in (*data.values(), *columns.values())}) > 1 or data["lower"].ndim != 1:
        raise InputError("data: the columns must be lists of one length.")
    covariates = (
        Covariates(columns, "index", np.arange(len(data["lower"])), given.get("orders") or {})
        if columns
        else None
    )
    exit = data.pop("exit", None)
    return checked(replace(sample_from(**data), exit=exit, _covariates=covariates), "data")


def _diagnosis(family: Family, sample: Sample, record: dict[str, Any]) -> Diagnosis:
    """Raises ValueError if the record has other parameters than the family."""
    search, size, place = record["search"], len(family.free), family.free.index
    named = {tuple(record["estimates"]), tuple(record["standard_errors"])}
    free = family.reported if isinstance(family, RegressionFamily) else family.free
    if record["free"] != free or named != {
        tuple(name for name in family.names if name not in designs_of(family))
    }:
        raise ValueError
    *axes, centre = (search[name].reshape(size) for name in (*_AXES, "centre"))
    sample, quantiles = spacings(sample) if record["method"] == "spacing" else sample, search["quantiles"]
    kind: Any = RegressionLikelihood if isinstance(family, RegressionFamily) else Likelihood
    likelihood = kind(family, sample, Coordinates(*axes), centre, SampleQuantiles(**quantiles))
    candidates, shapes = [], [(1, size), (1,), (1, size), (1, size, size)]
    for each in search["candidates"]:
        point = Points(*map(np.reshape, each["point"].values(), shapes))
        candidates.append(Candidate(**each | _parameters_as(each, place) | {"point": point}))
    visited, best = search["visited"].reshape(len(search["visited"]), size), next(iter(candidates), None)
    found = Diagnosis(search["status"] or record["status"], likelihood, visited, best, tuple(candidates[1:]))
    variance = None if search["variance"] is None else search["variance"].reshape(size, size)
    return replace(found, unidentified=tuple(map(place, search["unidentified"])), variance=variance)


def _parameters_as(candidate: dict[str, Any], key: Callable[[Any], Any]) -> dict[str, Any]:
    """A record has the names of parameters where a Candidate has their places."""
    mapped = {name: {key(j): each for j, each in candidate[name].items()} for name in ("leaving", "corners")}
    return mapped | {"idle": tuple(map(key, candidate["idle"]))}
