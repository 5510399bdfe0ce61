"""A family with a formula on some of its parameters.

Its first free parameters are the plain family's, at the sample's mean row. The others are the slopes of the
centred and scaled designs, each held on its parameter's kind of scale: as it is under the identity link,
and else as a ratio, whose log is the slope. So the search's usual coordinates suit them all.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from derive._common.errors import InputError, did_you_mean
from derive._statistics.design.basis import Basis, basis_of
from derive._statistics.design.formula import parameter_of, read_formula
from derive._statistics.design.matrix import MAX_COEFFICIENTS, FormulaDesign, design_of
from derive._statistics.fit.family import Family, parameter_called
from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.samples.covariates import Covariates
from derive._statistics.samples.sample import Floats, Indices, Sample


@dataclass(frozen=True, eq=False)
class Predictor:
    """The linear predictor of one parameter. `design` is None where only the search needs it."""

    parameter: str
    terms: tuple[str, ...]
    basis: Basis
    design: FormulaDesign | None


@dataclass(frozen=True, kw_only=True, eq=False)
class RegressionFamily(Family):
    plain: Family
    predictors: tuple[Predictor, ...]

    @classmethod
    def over(cls, plain: Family, predictors: Sequence[Predictor]) -> RegressionFamily:
        shared = {each.name: getattr(plain, each.name) for each in fields(Family)}
        return cls(**shared, plain=plain, predictors=tuple(predictors))

    @cached_property
    def free(self) -> tuple[str, ...]:
        counts = ((each.parameter, each.basis.matrix.shape[1]) for each in self.predictors)
        return (*self.plain.free, *(f"{name} {k}" for name, count in counts for k in range(1, count)))

    @cached_property
    def places(self) -> list[Indices]:
        """For each plain parameter, the coordinates that it depends on."""
        owners = np.array([name.partition(" ")[0] for name in self.free])
        return [np.flatnonzero(owners == name) for name in self.plain.free]

    @cached_property
    def columns(self) -> dict[int, slice]:
        """For each plain parameter that has a formula, by its place, its columns of a sample's design."""
        ends = np.cumsum([0, *(each.basis.matrix.shape[1] for each in self.predictors)]).tolist()
        places = (self.plain.free.index(each.parameter) for each in self.predictors)
        return dict(zip(places, map(slice, ends, ends[1:]), strict=True))

    @cached_property
    def is_linked(self) -> np.ndarray:
        """Which coordinates belong to a predictor."""
        return np.isin(np.arange(len(self.free)), [j for own in self.columns for j in self.places[own]])

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        (lower, upper), size = self.plain.bounds, len(self.free)
        ends = np.array([np.zeros(size), np.full(size, np.inf)])
        for j, places in enumerate(self.places):
            ends[0, places] = -np.inf if np.isinf([lower[j], upper[j]]).all() else 0.0
            ends[:, j] = lower[j], upper[j]
        return ends[0], ends[1]

    @cached_property
    def movers(self) -> list[list[int]]:
        """The data bound a parameter only if it sets an end of the support alone, for all rows."""
        return [own if len(own) == 1 and own[0] not in self.columns else [] for own in self.plain.movers]

    @property
    def has_moving_support(self) -> bool:
        """Whether it has an end that no one threshold sets for all rows."""
        return self.movers != self.plain.movers

    def allows(self, name: str, value: float) -> bool:
        is_plain = name in self.plain.free and self.plain.free.index(name) not in self.columns
        return is_plain and self.plain.allows(name, value)

    @cached_property
    def _declared(self) -> Coordinates:
        return Coordinates.within(*self.bounds)

    @cached_property
    def _links(self) -> list[Coordinates]:
        return [Coordinates.within(*np.array(ends)[:, None]) for ends in zip(*self.plain.bounds, strict=True)]

    @cached_property
    def has_link(self) -> np.ndarray:
        """Which coordinates are their coefficients: those of a predictor whose link is not the identity."""
        return self.is_linked & ~self._declared.unbounded

    def linear(self, values: Floats) -> Floats:
        """The coefficients of the search's designs; a parameter without a formula stays as it is."""
        return np.where(self.has_link, self._declared.of(values), values)

    def unlinked(self, j: int, linear: Floats) -> Floats:
        """Plain parameter j, from its linear predictor."""
        link = self._links[j]
        return linear if link.unbounded[0] else link.natural(linear[..., None])[..., 0]

    def shifted(self, parameters: Floats, j: int, step: float) -> Floats:
        """Plain parameters, with the predictor of parameter j a step higher."""
        link, moved = self._links[j], parameters.copy()
        linear = parameters[..., j] if link.unbounded[0] else link.of(parameters[..., j, None])[..., 0]
        moved[..., j] = self.unlinked(j, linear + step)
        return moved

    def link_slopes(self, j: int, values: Floats) -> tuple[Floats, Floats] | None:
        """The first and second derivative of plain parameter j in its predictor; None for the identity."""
        if j not in self.columns or self._links[j].unbounded[0]:
            return None
        first, second = self._links[j].slopes(values[..., None])
        return first[..., 0], second[..., 0]

    def at_rows(self, values: Floats, design: Floats | None) -> Floats:
        """The parameters of a design's rows, which broadcast with the last axis but one of `values`."""
        linear, count = self.linear(values), len(self.plain.free)
        if design is None:  # At the mean row, which is every row if no formula has a column.
            return values[..., :count]
        found = [
            self.unlinked(j, np.vecdot(linear[..., self.places[j]], design[:, self.columns[j]]))
            if j in self.columns
            else values[..., j]
            for j in range(count)
        ]
        return np.stack(np.broadcast_arrays(*found), -1)

    @property
    def designs(self) -> dict[str, FormulaDesign]:
        return {each.parameter: each.design for each in self.predictors if each.design}

    @property
    def holds_plain(self) -> bool:
        """Whether every formula can give all rows one value."""
        return all(each.basis.has_constant for each in self.predictors)

    @cached_property
    def reported(self) -> tuple[str, ...]:
        """The names of the user's coefficients, such as "scale~age", and of the parameters that have none."""
        own = {
            each.parameter: [f"{each.parameter}~{term}" for term in each.terms] for each in self.predictors
        }
        return tuple(each for name in self.plain.free for each in own.get(name, [name]))

    @cached_property
    def _bases(self) -> list[Basis]:
        own = {each.parameter: each.basis for each in self.predictors}
        return [
            own.get(name, Basis(np.ones((1, 1)), np.empty((1, 0)), np.ones(1), True))
            for name in self.plain.free
        ]

    @cached_property
    def to_reported(self) -> Floats:
        """The matrix that takes `linear` to what is reported."""
        found = np.zeros((len(self.owners), len(self.free)))
        for j, basis in enumerate(self._bases):
            found[np.ix_(self.owners == j, self.places[j])] = basis.matrix
        return found

    @cached_property
    def owners(self) -> Indices:
        """The plain parameter of each that is reported."""
        return np.repeat(np.arange(len(self._bases)), [len(each.sizes) for each in self._bases])

    @cached_property
    def sizes(self) -> Floats:
        """The largest value in the column of each that is reported."""
        return np.concatenate([each.sizes for each in self._bases])

    @cached_property
    def is_aliased(self) -> np.ndarray:
        """Which of those that are reported have a column that is collinear with others."""
        return np.concatenate([each.null.any(1) for each in self._bases])

    def design_for(self, rows: Covariates) -> Floats:
        """The search's design of new rows."""
        blocks = []
        for each, design in zip(self.predictors, self.designs.values(), strict=True):
            basis, matrix = each.basis, design.matrix(rows)
            is_apart = np.abs(matrix @ basis.null) > 1e-6 * (np.abs(matrix) @ np.abs(basis.null))
            for row, which in np.argwhere(is_apart)[:1]:
                terms = ", ".join(np.array(design.names)[basis.null[:, which] != 0])
                raise InputError(
                    f"{rows.place(row)}: no prediction is possible, since it depends on coefficients that "
                    f"the sample does not determine ({terms})."
                )
            blocks.append(matrix @ basis.matrix)
        return np.hstack(blocks)


def with_formulas(
    plain: Family, sample: Sample, formulas: Sequence[str], bases: Mapping[str, Floats] | None = None
) -> tuple[RegressionFamily, Sample]:
    """The family, and the sample with its design. `bases` are the matrices that a saved fit was made with."""
    rows = sample._covariates or Covariates({}, "index", np.arange(len(sample)))
    found = {}
    for name, text in checked_formulas(plain, formulas).items():
        design, matrix = design_of(read_formula(text, list(rows.columns)), rows)
        basis = basis_of(matrix, sample.weights)
        if bases is not None:
            basis = basis._replace(matrix=np.reshape(bases.get(name, ()), basis.matrix.shape))
        if not basis.matrix.size:
            raise design.formula.error("all its terms are 0 in every row.")
        found[Predictor(name, design.names, basis, design)] = matrix @ basis.matrix
    family = RegressionFamily.over(plain, list(found))
    if len(family.free) > MAX_COEFFICIENTS:
        raise InputError(
            f"The formulas have {len(family.free)} coefficients; the limit is {MAX_COEFFICIENTS}."
        )
    return family, replace(sample, _design=np.hstack(list(found.values())) if found else None)


def checked_formulas(plain: Family, formulas: Sequence[str]) -> dict[str, str]:
    """By the name of their parameter, in the model's order."""
    found: dict[str, str] = {}
    for text in formulas:
        word = parameter_of(text)
        if (name := parameter_called(plain.module, word)) is None:
            hint = did_you_mean(word, plain.free) or f" It has: {', '.join(plain.free)}."
            raise InputError(
                f'{plain.name} has no parameter {word!r}, which is on the left of the formula "{text}".{hint}'
            )
        if name in found or name in plain.fixed:
            cause = (
                "has two formulas. Join their terms with +"
                if name in found
                else "is fixed, so it takes no formula"
            )
            raise InputError(f"{plain.name}: {name} {cause}.")
        found[name] = text
    return {name: found[name] for name in plain.free if name in found}


def plain_of(family: Family) -> Family:
    return family.plain if isinstance(family, RegressionFamily) else family


def designs_of(family: Family) -> dict[str, FormulaDesign]:
    return family.designs if isinstance(family, RegressionFamily) else {}
