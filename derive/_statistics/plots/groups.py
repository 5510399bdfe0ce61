"""Panels for rows that each have a distribution of their own, and those that any fit shares with them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from derive._common.errors import InputError, did_you_mean
from derive._statistics.fit.inference.goodness import residuals
from derive._statistics.fit.likelihood_ratio import label as fit_label
from derive._statistics.fit.regression.family import designs_of
from derive._statistics.fit.result import Fit
from derive._statistics.plots.figure import DATA_COLOUR, MAX_CURVES, escaped, line_style, marker_style
from derive._statistics.samples.covariates import label
from derive._statistics.samples.empirical import Steps, empirical_survival
from derive._statistics.samples.sample import Flags, Floats, Sample

_MOST_POINTS = 1000
# A group's fitted curve is the mean over at most this many of its rows.
_MOST_ROWS = 500
_MOST_EFFECTS = 30
_PERCENTS = np.array([0.001, 0.01, 0.1, 1, 5, 10, 30, 63.2, 90, 99])


class GroupedScene:
    """Fits to one sample, whose rows are split by the column `by`, or else by the first that has levels."""

    def __init__(self, fits: list[Fit], by: str | None) -> None:
        self.fits, self.sample = fits, next((fit for fit in fits if fit.formulas), fits[0])._rows
        designs = [design for fit in fits for design in designs_of(fit._diagnosis.likelihood.family).values()]
        self.groups = dict(
            _groups(self.sample, by, [name for each in designs for name in each.formula.columns])
        )
        are_alike = len({fit.model for fit in fits}) < len(fits)
        self.names = [escaped(fit_label(fit) if are_alike else fit.model) for fit in fits]
        unit = fits[0].reading and fits[0].reading.unit
        self.time = escaped(f"time, in {unit}" if unit else "time")

    def curves(self, grid: Floats) -> Iterator[tuple[int, str, Steps, list[Floats]]]:
        """For each group its number and name, its empirical survival, and each fit's on the grid."""
        for number, (name, rows) in enumerate(self.groups.items()):
            own = self.sample._take(rows)
            steps = Steps(*np.empty((3, 0))) if own.right.all() else _thinned(empirical_survival(own))
            yield number, name, steps, [_mean_survival(fit, np.flatnonzero(rows), grid) for fit in self.fits]

    def name_fits(self, panel: Axes) -> None:
        for number, name in enumerate(self.names):
            style: dict[str, Any] = line_style(number) | ({"color": "black"} if self.is_split else {})
            panel.plot([], [], label=name, **style)

    @property
    def is_split(self) -> bool:
        return len(self.groups) > 1

    def style(self, group: int, fit: int) -> dict[str, Any]:
        """Colours tell the groups apart, and dashes the fits."""
        return line_style(fit) | ({"color": line_style(group)["color"]} if self.is_split else {})


def _groups(sample: Sample, by: str | None, used: list[str]) -> Iterator[tuple[str, Flags]]:
    covariates = sample._covariates
    if by is not None and (covariates is None or by not in covariates.columns):
        hint = did_you_mean(by, covariates.columns if covariates else ())
        raise InputError(f"A plot is split by a column of the formulas, and {by!r} is none.{hint}")
    if covariates is None or not (by or used):
        yield "", np.ones(len(sample), dtype=bool)
        return
    by = by or min(used, key=lambda name: len(covariates.levels(name)) > 6)
    values, levels = covariates.columns[by], covariates.levels(by)
    if len(levels) > 6 and values.dtype.kind == "f":
        thirds = np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)
        for rows in (thirds == each for each in np.unique(thirds)):
            yield escaped(f"{by} {values[rows].min():.4g} to {values[rows].max():.4g}"), rows
    else:
        largest = sorted(levels, key=lambda level: -(values == level).sum())[:MAX_CURVES]
        yield from (
            (escaped(f"{by} = {label(level)}"), values == level) for level in levels if level in largest
        )


def _thinned(steps: Steps) -> Steps:
    few = np.unique(np.linspace(0, len(steps.times) - 1, min(_MOST_POINTS, len(steps.times))).astype(int))
    return Steps(*(column[few] for column in steps))


def _positions(steps: Steps) -> Floats:
    """Survival halfway down the step of an exact failure, and after that of an interval; nan once it is 0."""
    before = steps.before[: len(steps.times)]
    shares = np.where(steps.starts == steps.times, (before + steps.survival) / 2, steps.survival)
    return np.where(shares > 1e-9, shares, np.nan)


def _mean_survival(fit: Fit, rows: np.ndarray, grid: Floats) -> Floats:
    """Like the empirical curve, it is conditional on the group's earliest entry and its last exit."""
    whole, likelihood = fit._rows._take(rows), fit._diagnosis.likelihood
    some = whole._take(np.linspace(0, len(rows) - 1, min(_MOST_ROWS, len(rows))).astype(int))
    entry = np.full(len(some), whole.entry.min())
    own = likelihood.on(
        replace(some, exit=None if whole.exit is None else np.full(len(some), whole.exit.max()))
    )
    logs = [own.log_seen_beyond(np.maximum(x, entry), fit._values) for x in (-np.inf, *grid)]
    return np.exp(logs[1:] - logs[0]) @ some.weights / some.size


def survival(scene: GroupedScene, panel: Axes) -> None:
    sample = scene.sample
    start, end = max(min(0.0, sample.times[0]), sample.entry.min()), sample.times[-1]
    grid = np.linspace(start, end + 0.03 * (end - start), 150)
    for number, name, steps, fitted in scene.curves(grid):
        colour = line_style(number)["color"] if scene.is_split else DATA_COLOUR
        corners = np.maximum(np.column_stack([steps.starts, steps.times]).ravel(), start)
        heights = [1, *np.column_stack([steps.before[: len(steps.times)], steps.survival]).ravel()]
        last = sample._take(list(scene.groups.values())[number]).times[-1]
        panel.plot([start, *corners, last], [*heights, heights[-1]], color=colour, linewidth=0.6)
        panel.fill([], [], color=colour, label=name or "empirical")
        for place, curve in enumerate(fitted):
            panel.plot(grid, curve, **scene.style(number, place))
    scene.name_fits(panel)
    is_simple = sample.exit is None and (sample.exact | sample.right).all()
    title = f"Survival: fitted and {'Kaplan-Meier' if is_simple else 'Turnbull'}"
    panel.set(title=title, xlabel=scene.time, xlim=(start, grid[-1]), ylim=(0, 1.02))


def weibull(scene: GroupedScene, panel: Axes) -> None:
    """On these axes a Weibull is a straight line, whose slope is its shape."""
    times = scene.sample.times[scene.sample.times > 0]
    if not times.size or scene.sample.upper.min() <= 0:
        raise InputError("The Weibull probability plot needs positive lifetimes.")
    first = max(0.7 * min(scene.sample.upper.min(), times[-1]), scene.sample.entry.min())
    grid, heights = np.geomspace(first, 1.3 * times[-1], 100), []
    for number, name, steps, fitted in scene.curves(grid):
        shares = _positions(steps)
        heights += np.log(-np.log(shares)).tolist()
        style: dict[str, Any] = marker_style(number) | ({} if scene.is_split else {"color": DATA_COLOUR})
        panel.plot(steps.times, np.log(-np.log(shares)), **style)
        panel.fill([], [], color=style["color"], label=name or "empirical")
        for place, curve in enumerate(fitted):
            panel.plot(grid, np.log(-np.log(curve)), **scene.style(number, place))
    scene.name_fits(panel)
    shown = [each for each in heights if np.isfinite(each)] or [0.0]
    panel.set_yticks(np.log(-np.log1p(-_PERCENTS / 100)), [f"{each:g}" for each in _PERCENTS])
    panel.set(title="Weibull probability plot", xlabel=scene.time, ylabel="percent failed", xscale="log")
    panel.set(xlim=grid[[0, -1]], ylim=(min(shown) - 0.5, max(shown) + 0.5))
    _plain_logs(panel)
    panel.grid(linewidth=0.3)


def cox_snell(scene: GroupedScene, panel: Axes) -> None:
    """If the model holds, the residuals' cumulative hazard follows the diagonal."""
    top = 0.0
    for number, fit in enumerate(scene.fits):
        steps = _thinned(empirical_survival(residuals(fit._diagnosis.likelihood, fit._values)))
        shares = _positions(steps)
        # Colours and markers stand for the groups, if there are any, so several fits are drawn as lines.
        style = line_style(number) if len(scene.fits) > 1 else marker_style(0)
        style |= {"color": "black"} if scene.is_split else {}
        panel.plot(steps.times, -np.log(shares), **style, label=scene.names[number] * (len(scene.fits) > 1))
        top = max(
            top,
            steps.times.max(where=np.isfinite(steps.times), initial=0),
            -np.log(shares.min(where=shares > 0, initial=1)),
        )
    panel.plot([0, top], [0, top], color=DATA_COLOUR, linewidth=0.6)
    panel.set(title="Cox-Snell residuals", xlabel="residual", ylabel="their cumulative hazard")


def effects(scene: GroupedScene, panel: Axes) -> None:
    """Of the first fit that has covariates: one ratio for each coefficient if all have one, or themselves."""
    fit = next((fit for fit in scene.fits if fit.formulas), scene.fits[0])
    terms = [(name, term) for name, own in fit.coefficients.items() for term in own if term != "Intercept"]
    if not terms:
        raise InputError("There are no effects to plot without covariates.")
    ratios = {(each["parameter"], each["term"]): each for each in reversed(fit.effects())}
    are_ratios, intervals = set(terms) <= ratios.keys(), fit.intervals()
    kinds = dict.fromkeys(ratios[key]["ratio"] for key in terms if are_ratios)
    names = []
    for place, (name, term) in enumerate(terms[:_MOST_EFFECTS]):
        own = ratios.get((name, term), {})
        figures = (fit.coefficients[name][term], *intervals[f"{name}~{term}"])
        estimate, *ends = [own[key] for key in ("estimate", "lower", "upper")] if are_ratios else figures
        is_open = np.isnan(ends).any()
        panel.plot(ends, [place, place], color="black", linewidth=0.9)
        panel.plot(np.nan if is_open else estimate, place, "o", color="black", markersize=3)
        which = f" ({own['ratio']})" if len(kinds) > 1 else f" ({name})" if len(fit.coefficients) > 1 else ""
        names.append(escaped(term.replace("`", "") + which + ", no estimate" * int(is_open)))
    panel.axvline(float(are_ratios), color=DATA_COLOUR, linewidth=0.6)
    panel.set_yticks(range(len(names)), names, fontsize=7 if len(names) < 15 else 5)
    xlabel = "coefficient" if not are_ratios else "ratio" if len(kinds) > 1 else next(iter(kinds))
    title = f"Effects in {escaped(fit.model)}" if len(scene.fits) > 1 else "Effects, with 95% intervals"
    panel.set(title=title, xlabel=xlabel, ylim=(len(names) - 0.5, -0.5))
    if are_ratios:
        panel.set_xscale("log")
        _plain_logs(panel)


def _plain_logs(panel: Axes) -> None:
    low, high = panel.get_xlim()
    steps = (1,) if high > 200 * low else (1, 2, 5) if high > 5 * low else (1, 1.2, 1.5, 2, 3, 4, 6, 8)
    panel.xaxis.set_major_locator(LogLocator(subs=steps))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    panel.xaxis.set_minor_formatter(NullFormatter())


DRAWERS: dict[str, Callable[[GroupedScene, Axes], None]] = {
    "survival": survival,
    "weibull": weibull,
    "residuals": cox_snell,
    "effects": effects,
}
