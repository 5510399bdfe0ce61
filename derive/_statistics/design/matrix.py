"""The design matrix of a formula, by formulaic, for a sample and for new rows."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive._common.errors import InputError, printable
from derive._statistics.design.formula import Formula
from derive._statistics.samples.covariates import Covariates, label
from derive._statistics.samples.reading import listed
from derive._statistics.samples.sample import Floats

MAX_COEFFICIENTS = 200
_CONTEXT = {"sqrt": np.sqrt, "abs": np.abs}


@dataclass(frozen=True, eq=False)
class FormulaDesign:
    """What a sample makes of a formula. New rows get its `levels` and its centres.

    `names` are those of the matrix's columns, and `terms` has the places of each term's.
    """

    formula: Formula
    names: tuple[str, ...]
    terms: dict[str, tuple[int, ...]]
    levels: dict[str, np.ndarray]
    spec: Any

    def matrix(self, rows: Covariates) -> Floats:
        frame = _frame(self.formula, rows, self.levels)
        found = _guarded(self.formula, lambda: self.spec.get_model_matrix(frame, context=_CONTEXT))
        return self.finite(found, rows)

    def finite(self, found: Any, rows: Covariates) -> Floats:
        matrix = np.asarray(found, dtype=float)
        if not np.isfinite(matrix).all():
            row, column = np.argwhere(~np.isfinite(matrix))[0]
            values = listed(f"{name} = {label(rows.columns[name][row])}" for name in self.formula.columns)
            raise InputError(
                f"{rows.place(row)}: the term {self.names[column]} has no finite value at {values}. "
                "Change the term, as in log(x + 1), or remove the row."
            )
        return matrix


def design_of(formula: Formula, rows: Covariates) -> tuple[FormulaDesign, Floats]:
    """With the sample's own matrix."""
    import formulaic

    parsed = _guarded(formula, lambda: formulaic.Formula(formula.right))
    for factor in (factor for term in parsed for factor in term.factors):
        if factor.eval_method.value == "python":
            formula.check(factor.expr)
        elif factor.expr not in (*formula.aliases, "1"):
            raise formula.error(f"{factor.expr} is no term. Arithmetic goes inside I(), as in I(2*age).")
    if not len(parsed):
        raise formula.error("it has no terms. To hold a parameter at one value use --fix.")
    levels = _levels(formula, rows)
    _check_size(formula, parsed, levels)
    frame = _frame(formula, rows, levels)
    options = {"context": _CONTEXT, "output": "numpy", "na_action": "ignore"}
    found = _guarded(formula, lambda: parsed.get_model_matrix(frame, **options))
    spec = found.model_spec
    factors = sorted({factor.expr for term in parsed for factor in term.factors} - {"1"}, key=len)
    pattern = re.compile(f"(?:^|(?<=:))({'|'.join(map(re.escape, factors[::-1])) or '$^'})(\\[[^\\]]*\\])?")

    def named(found: re.Match[str]) -> str:
        level = found[2] or ""
        numeric = (
            alias in found[1] and rows.columns[column].dtype.kind == "f"
            for alias, (column, _) in formula.aliases.items()
        )
        return formula.named(found[1]) + (level.replace(".0]", "]") if any(numeric) else level)

    names = tuple(printable(pattern.sub(named, name)) for name in spec.column_names)
    terms = {printable(pattern.sub(named, str(term))): tuple(at) for term, at in spec.term_indices.items()}
    if len(names) > MAX_COEFFICIENTS or len(set(names)) < len(names):
        raise formula.error(
            f"it has {len(names):,} coefficients; the limit is {MAX_COEFFICIENTS} distinct ones."
        )
    design = FormulaDesign(
        formula, names, {term: at for term, at in terms.items() if term != "1" and at}, levels, spec
    )
    return design, design.finite(found, rows)


def _levels(formula: Formula, rows: Covariates) -> dict[str, np.ndarray]:
    """Of each categorical column, in order."""
    found = {}
    for name, is_categorical in formula.aliases.values():
        if is_categorical or rows.columns[name].dtype.kind != "f":
            found[name] = rows.levels(name)
            if len(found[name]) == 1:
                raise formula.error(f"{name!r} is {label(found[name][0])} in every row. Leave it out.")
    return found


def _check_size(formula: Formula, terms: Any, levels: dict[str, np.ndarray]) -> None:
    """Before a matrix with a column for each level can fill the memory."""
    for term in terms:
        texts = " ".join(factor.expr for factor in term.factors)
        names = {each.column for alias, each in formula.aliases.items() if alias in texts} & levels.keys()
        if (size := math.prod(len(levels[name]) for name in names)) > MAX_COEFFICIENTS:
            raise formula.error(
                f"{' by '.join(map(repr, sorted(names)))} has {size:,} levels; the limit is "
                f"{MAX_COEFFICIENTS} coefficients. Merge levels, or for rows that belong together use "
                "--cluster."
            )


def _frame(formula: Formula, rows: Covariates, levels: dict[str, np.ndarray]) -> Any:
    import pandas as pd

    columns = {}
    for alias, (name, is_categorical) in formula.aliases.items():
        values = rows.columns[name]
        if is_categorical or values.dtype.kind != "f":
            codes = pd.Index(levels[name]).get_indexer(values)
            if (codes < 0).any():
                row = int(codes.argmin())
                raise InputError(
                    f"{rows.place(row)}: {name!r} is {label(values[row])!r}, a level that the sample did not "
                    f"have. Its levels are: {listed(map(label, levels[name]))}."
                )
            values = pd.Categorical.from_codes(codes, levels[name])
        columns[alias] = values
    return pd.DataFrame(columns, index=pd.RangeIndex(len(rows)), copy=False)


def _guarded(formula: Formula, work: Callable[[], Any]) -> Any:
    """formulaic's errors, in the columns' own names."""
    from formulaic.errors import DataMismatchWarning, FormulaicError

    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            return work()
    except DataMismatchWarning:
        raise formula.error("a new row has a level that the sample did not have.") from None
    except (FormulaicError, SyntaxError, ValueError, TypeError, LookupError, NotImplementedError) as error:
        cause = printable(formula.named(str(error).partition("\n")[0]))
        hint = " A column of text takes no arithmetic." if "categor" in cause.lower() else ""
        raise formula.error(cause + hint) from None
