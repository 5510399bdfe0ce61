"""The numerical sections of a report: shapes, a table of moments, a simulation, and the fits to data."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from derive._common.tables.formats import rendered
from derive._common.tables.table import Cell, Column, Table
from derive._compiler.build.modules import load
from derive._mathematics.multiprecision.failures import DoesNotExist, Unresolved
from derive._mathematics.properties.values import properties
from derive._mathematics.reference.points import rounded_inside, value_in
from derive._model.chain import chain_name, is_maximum
from derive._model.parts import Parameter, SymbolicModel
from derive._papers.write.blocks import Block, Heading, Picture, Tabulated, paragraph
from derive._statistics.fit.comparison import compare
from derive._statistics.fit.family import checked_setting
from derive._statistics.fit.likelihood_ratio import tests_against_smaller
from derive._statistics.fit.optimise.coordinates import Coordinates
from derive._statistics.fit.report import Report
from derive._statistics.fit.several import fit_each
from derive._statistics.plots.diagnostics import plot
from derive._statistics.plots.shapes import plot_shapes
from derive._statistics.samples.sample import Sample
from derive._statistics.studies.simulation import simulate

PICTURES = ("shapes", "fits")

_STANDARD_RIVALS = ("weibull", "gamma", "lognormal")
_RIVAL_COUNTS = ("poisson", "geometric")
_PLOTTED = 4
_ODDS_OF_CURVES = ((0.25, 1, 4, 9), (0.5, 1, 2, 3), (0.75, 1, 1.5, 2))
_MOST_RATIO_OF_SPREADS = 12
_SIZES = (50, 200, 1000)
_QUARTILES = np.array([0.25, 0.75])
_MOMENTS = {name: f"{name}()" for name in ("mean", "variance", "skewness", "kurtosis", "median")}
_SUMMARY = (
    "The data have the mean {mean:.5g}, the standard deviation {standard_deviation:.5g}, the skewness "
    "{skewness:.4g} and the kurtosis {kurtosis:.4g}, which is 3 for a normal distribution."
)
_OF_THOSE_WHO_FAIL = {
    "cure fraction": "sf(inf)",
    "mean": "incomplete_moment(1, inf)/cdf(inf)",
    "variance": "incomplete_moment(2, inf)/cdf(inf) - (incomplete_moment(1, inf)/cdf(inf))^2",
    "median": "quantile(cdf(inf)/2)",
}


def _spread(parameter: Parameter, odds: Sequence[float], centre: float | None = None) -> list[float]:
    """Values at these multiples of the centre's odds in its interval. A given centre is among them."""
    if centre is None:
        return list(dict.fromkeys(value_in(parameter.interval, each) for each in odds))
    lower, upper = map(float, parameter.interval.ends)
    coordinates = Coordinates.within(np.array([lower]), np.array([upper]))
    moved = coordinates.natural(coordinates.of(np.array([centre])) + np.log(odds)[:, None])[:, 0]
    values = [
        centre if each == 1 else rounded_inside(value, lower, upper, 3)
        for each, value in zip(odds, moved, strict=True)
    ]
    return list(dict.fromkeys(values))


class Numbers:
    """The numerical sections of one report.

    `at` gives the values that figures and tables start from. Pictures are drawn into `folder`.
    """

    def __init__(self, model: SymbolicModel, spec: list[Path], at: Mapping[str, float], folder: Path) -> None:
        self.model, self.spec, self.folder = model, spec, folder
        module = load(model.name, spec)
        self.moments = _OF_THOSE_WHO_FAIL if model.cure else _MOMENTS
        self.given = dict(checked_setting(model.name, module, name, value) for name, value in at.items())
        self.at = {each.name: value_in(each.interval, 1.5) for each in model.arguments} | self.given
        self.grid = {name: [value] for name, value in self.at.items()}
        if len(model.parameters) > 1 and model.parameters[0].name not in self.given:
            self.grid[model.parameters[0].name] = _spread(model.parameters[0], (2 / 3, 1.5))
        if model.parameters:
            self.grid[model.parameters[-1].name] = self._curves(model.parameters[-1], module)

    def _curves(self, parameter: Parameter, module: ModuleType) -> list[float]:
        """Values as far apart as one panel can show: a curve many times narrower would flatten the rest."""
        for odds in _ODDS_OF_CURVES:
            values = _spread(parameter, odds, self.given.get(parameter.name))
            points = [(self.at | {parameter.name: value}).values() for value in values]
            spreads = [np.ptp(module.ppf(_QUARTILES * module.cdf(np.inf, *at), *at)) for at in points]
            if max(spreads) <= _MOST_RATIO_OF_SPREADS * min(spreads):
                break
        return values

    def _picture(self, stem: str, caption: str, draw: Callable[[Path], object]) -> Picture:
        for suffix in (".pdf", ".png"):
            draw(self.folder / (stem + suffix))
        return Picture(stem, caption)

    def shapes(self) -> Iterator[Block]:
        yield Heading("Shapes")
        yield paragraph("The figure and the table show the model over a grid of parameters.")
        draw = partial(plot_shapes, self.model.name, self.grid, spec=self.spec)
        yield self._picture("shapes", "Density (left) and hazard (right).", draw)
        points = [dict(zip(self.grid, values, strict=True)) for values in product(*self.grid.values())]
        columns = [Column(name, "g") for name in self.grid] + [Column(name, ".5g") for name in self.moments]
        rows = [[*point.values(), *self._properties(point)] for point in points]
        whose = " of those who fail" if self.model.cure else ""
        table = Table(f"Moments{whose}, and the shape of the hazard", [*columns, Column("hazard")], rows)
        yield Tabulated(partial(rendered, table))

    def _properties(self, point: dict[str, float]) -> Iterator[Cell]:
        at = {name: repr(each) for name, each in point.items()}
        values = properties(self.model.name, at, spec=self.spec, digits=8)
        for formula in (*self.moments.values(), None):
            try:
                found: Any = values.evaluate(formula) if formula else values.hazard_shape()
                yield found if isinstance(found, str) else float(found)
            except DoesNotExist:
                yield "does not exist"
            except Unresolved:
                yield "unresolved"

    def simulation(self, replicates: int) -> Iterator[Block]:
        study = simulate(self.model.name, self.at, _SIZES, replicates, spec=self.spec)
        yield Heading("Simulation")
        yield paragraph("Samples were drawn from the model, and each was fitted by maximum likelihood.")
        yield Tabulated(study.table)

    def rivals(self) -> list[str]:
        """The model without its last part, that with the commonest counts, and three standard lifetimes."""
        last, shorter = self.model.parts[-1], chain_name(self.model.parts[:-1] or self.model.parts)
        side = "_max" if is_maximum(last) else ""
        counts = [f"{count}{side}{'_cure' * bool(self.model.cure)}" for count in _RIVAL_COUNTS]
        counts += ["bernoulli_cure"] if self.model.cure else []
        names = [self.model.baseline.name, shorter, *(f"{shorter}_{count}" for count in counts)]
        return list(dict.fromkeys([*names, *_STANDARD_RIVALS]))

    def application(
        self, sample: Sample, rivals: Sequence[str], progress: Callable[[str], None]
    ) -> Iterator[Block]:
        constants = {each.name: self.at[each.name] for each in self.model.constants}
        assumed = ", ".join(
            f"{name} = {value:g}" for name, value in constants.items() if name not in self.given
        )
        if assumed:
            progress(f"warning: the fit assumes {assumed}. Give the known value with --at.")
        required = list(dict.fromkeys([self.model.name, *rivals]))
        optional = [] if rivals else self.rivals()
        spec = self.spec
        fits = fit_each(required, optional, sample, constants, method="mle", spec=spec, progress=progress)
        own = fits[0]
        report = Report(fits, tests={} if own.status == "failed" else {own: tests_against_smaller(own, fits)})
        yield Heading("Application")
        yield from [paragraph(*sample.notes)] if sample.notes else ()
        if np.isfinite(list((found := sample.moments()).values())).all():
            yield paragraph(_SUMMARY.format(**found))
        status = f"The fit of {own.model} by maximum likelihood has the status {own.status}."
        yield paragraph(status, own.message)
        yield from [paragraph(f"It assumes {assumed}, since no value was given.")] if assumed else ()
        yield Tabulated(report.rendered)
        ranking = compare(fits)
        others = [fit for fit in ranking.ranked if fit is not own]
        drawn = [fit for fit in (own, *others) if fit.status != "failed" and fit._diagnosis.best][:_PLOTTED]
        if drawn:
            caption = "The model and its best rivals against the data."
            yield self._picture("fits", caption, partial(plot, drawn, None))
