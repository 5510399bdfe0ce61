"""`derive.plot`: fits beside their data."""

import os
from collections.abc import Callable, Iterable, Sequence
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from derive._common.errors import InputError, did_you_mean
from derive._statistics.fit.comparison import Comparison, same_sample
from derive._statistics.fit.inference.curves import profile_curve
from derive._statistics.fit.likelihood_ratio import label
from derive._statistics.fit.result import Fit
from derive._statistics.plots import groups
from derive._statistics.plots.figure import DATA_COLOUR, MAX_CURVES, line_style, marker_style, panels
from derive._statistics.samples.empirical import Steps, empirical_survival, total_time_on_test
from derive._statistics.samples.sample import Floats

_MOST_POINTS = 1500
_MOST_BINS = 60


def plot(
    fits: Fit | Comparison | Iterable[Fit],
    kinds: str | Sequence[str] | None = None,
    path: str | os.PathLike[str] | None = None,
    *,
    by: str | None = None,
) -> Figure:
    """Draw one fit, or several to the same data, and save the figure if a path is given.

    The kinds are "density", "survival", "hazard", "pp", "qq", "ttt" and "profile"; by default all. The
    profile likelihood is the first fit's, with a panel for each parameter. "weibull" (the probability plot)
    and "residuals" (Cox and Snell's) are drawn if they are named.

    With covariates or right truncation the kinds are "survival", "weibull", "residuals" and "effects", and
    the first two split the rows by the column `by`.
    """
    wanted = checked_kinds(kinds)
    shown = [fit for fit in same_sample(fits) if not np.isnan(fit.loglik)]
    if not shown:
        raise InputError("There is nothing to plot: no fit has estimates.")
    if len(shown) > MAX_CURVES:
        raise InputError(
            f"A figure shows {MAX_CURVES} fits at most, and there are {len(shown)}. Choose the best."
        )
    grouped = groups.GroupedScene(shown, by)
    if any(fit.formulas or fit._rows.exit is not None for fit in shown):
        return _grouped(grouped, None if kinds is None else wanted, path)
    scene = _Scene(shown)
    if kinds is None and scene.steps.times[0] <= 0:
        wanted.remove("ttt")
    profiled = shown[0].free if "profile" in wanted else ()
    others = [kind for kind in wanted if kind != "profile"]
    if not others and not profiled:
        raise InputError("There is no profile to plot: every parameter is fixed.")
    with np.errstate(all="ignore"), panels(len(others) + len(profiled), path) as (figure, axes):
        for kind, panel in zip(others, axes, strict=False):
            if kind in _DRAWERS:
                _DRAWERS[kind](scene, panel)
            else:
                groups.DRAWERS[kind](grouped, panel)
        for j, panel in enumerate(axes[len(others) :]):
            _profile(shown[0], j, panel)
    return figure


def _grouped(
    scene: groups.GroupedScene, kinds: list[str] | None, path: str | os.PathLike[str] | None
) -> Figure:
    if kinds is None:
        has_effects = any(
            term != "Intercept" for fit in scene.fits for own in fit.coefficients.values() for term in own
        )
        is_left_out = {"weibull": scene.sample.upper.min() <= 0, "effects": not has_effects}
        kinds = [kind for kind in groups.DRAWERS if not is_left_out.get(kind)]
    for kind in (kind for kind in kinds if kind not in groups.DRAWERS):
        raise InputError(
            f"With covariates or right truncation there is no plot {kind!r}. The plots are: "
            f"{', '.join(groups.DRAWERS)}."
        )
    with np.errstate(all="ignore"), panels(len(kinds), path) as (figure, axes):
        for kind, panel in zip(kinds, axes, strict=True):
            groups.DRAWERS[kind](scene, panel)
    return figure


def checked_kinds(kinds: str | Sequence[str] | None) -> list[str]:
    usual = [*_DRAWERS, "profile"]
    known = list(dict.fromkeys([*usual, *groups.DRAWERS]))
    wanted = usual if kinds is None else [kinds] if isinstance(kinds, str) else list(dict.fromkeys(kinds))
    for kind in wanted or [""]:
        if kind not in known:
            raise InputError(
                f"There is no plot {kind!r}.{did_you_mean(kind, known)} The plots are: {', '.join(known)}."
            )
    return wanted


class _Scene:
    """What the panels share. Under truncation, data and fits alike are conditional on the earliest entry."""

    def __init__(self, fits: list[Fit]) -> None:
        self.fits, self.sample = fits, fits[0]._rows
        self.steps = empirical_survival(self.sample)
        self.entry = self.sample.entry.min()
        low, high = self.sample.times[[0, -1]]
        margin = 0.05 * (high - low or abs(high) or 1)
        self.start = max(0.0 if 0 <= low < 0.3 * high else low - margin, self.entry)
        self.grid = np.linspace(self.start, high + margin, 500)[1:]
        # With late entries the curve can reach 0 before the last failure.
        self.few = np.unique(np.linspace(0, (self.steps.before > 0).sum() - 1, _MOST_POINTS).astype(int))

    def conditional(self, fit: Fit, function: str, x: Floats) -> Floats:
        return fit._function(function, x) / fit._function("sf", np.array([self.entry]))

    def curves(self, panel: Axes, heights: Callable[[Fit], Floats]) -> Floats:
        curves = np.array([heights(fit) for fit in self.fits])
        for number, (fit, curve) in enumerate(zip(self.fits, curves, strict=True)):
            panel.plot(self.grid, curve, label=label(fit), **line_style(number))
        panel.set(xlabel="x", xlim=(self.start, self.grid[-1]))
        return curves

    def against_diagonal(self, panel: Axes, points: Callable[[Fit], tuple[Floats, Floats]]) -> None:
        for number, fit in enumerate(self.fits):
            panel.plot(*points(fit), **marker_style(number))
            panel.plot([], [], label=label(fit), **(marker_style(number) | line_style(number)))
        ends = (*panel.get_xlim(), *panel.get_ylim())
        low, high = min(ends), max(ends)
        panel.plot([low, high], [low, high], color=DATA_COLOUR, linewidth=0.6)
        panel.set(xlim=(low, high), ylim=(low, high))

    @property
    def positions(self) -> Floats:
        """The empirical cdf halfway up each of its steps."""
        return (1 - (self.steps.before + self.steps.survival) / 2)[self.few]


def _density(scene: _Scene, panel: Axes) -> None:
    # The bars are steps of the empirical curve, which is a plain histogram when nothing is censored.
    steps = scene.steps
    bins = int(np.clip(2 * scene.sample.weights[~scene.sample.right].sum() ** 0.4, 3, _MOST_BINS))
    first = scene.start if scene.start == 0 or not np.isfinite(steps.starts[0]) else steps.starts[0]
    edges = np.linspace(first, steps.times[-1] if steps.times[-1] > first else scene.grid[-1], bins + 1)
    bars = np.diff(_empirical_cdf(steps, edges)) / np.diff(edges)
    panel.stairs(bars, edges, fill=True, color="0.87")
    panel.stairs(bars, edges, color="0.6", linewidth=0.5)
    curves = scene.curves(panel, lambda fit: scene.conditional(fit, "pdf", scene.grid))
    panel.set(title="Density", ylim=(0, 1.08 * max(bars.max(), min(np.nanmax(curves), 1.6 * bars.max()))))


def _empirical_cdf(steps: Steps, edges: Floats) -> Floats:
    """With each step spread evenly over the stretch in which it may lie."""
    starts = np.minimum(np.maximum(steps.starts, edges[0]), steps.times)
    corners = np.column_stack([starts, steps.times]).ravel()
    heights = 1 - np.column_stack([steps.before, steps.survival]).ravel()
    return np.append(0.0, np.interp(edges[1:], corners, heights))


def _survival(scene: _Scene, panel: Axes) -> None:
    sample, steps = scene.sample, Steps(*(column[scene.few] for column in scene.steps))
    name = "empirical" if sample.is_complete and not sample.is_truncated else "Kaplan-Meier"
    corners = np.maximum(np.column_stack([steps.starts, steps.times]).ravel(), scene.start)
    heights = np.column_stack([steps.before, steps.survival]).ravel()
    name = name if (sample.exact | sample.right).all() else "Turnbull"
    line = [scene.start, *corners, sample.times[-1]], [1, *heights, heights[-1]]
    panel.plot(*line, color=DATA_COLOUR, linewidth=0.8, label=name)
    censored = np.unique(sample.lower[sample.right])
    if len(censored) < 200:
        level = np.append(1.0, steps.survival)[np.searchsorted(steps.times, censored, side="right")]
        panel.plot(censored, level, "|", color=DATA_COLOUR, markersize=4, markeredgewidth=0.6)
    scene.curves(panel, lambda fit: scene.conditional(fit, "sf", scene.grid))
    panel.set(title="Survival", ylim=(0, 1.02))


def _hazard(scene: _Scene, panel: Axes) -> None:
    curves = scene.curves(panel, lambda fit: fit._function("hazard", scene.grid))
    # A hazard that is infinite at the start would flatten the rest.
    top = min(np.nanmax(curves), 1.5 * np.nanmax(curves[:, len(scene.grid) // 40 :]))
    panel.set(title="Hazard", ylim=(0, 1.08 * top if 0 < top < np.inf else None))


def _pp(scene: _Scene, panel: Axes) -> None:
    exact = scene.steps.starts[scene.few] == scene.steps.times[scene.few]
    empirical = np.where(exact, scene.positions, 1 - scene.steps.survival[scene.few])
    times = scene.steps.times[scene.few]
    scene.against_diagonal(panel, lambda fit: (empirical, 1 - scene.conditional(fit, "sf", times)))
    panel.set(title="P-P", xlabel="empirical probability", ylabel="fitted probability")


def _qq(scene: _Scene, panel: Axes) -> None:
    observed = (np.maximum(scene.steps.starts, scene.start) + scene.steps.times)[scene.few] / 2

    def points(fit: Fit) -> tuple[Floats, Floats]:
        levels = (1 - scene.positions) * fit._function("sf", np.array([scene.entry]))
        return fit._function("isf", levels), observed

    scene.against_diagonal(panel, points)
    panel.set(title="Q-Q", xlabel="fitted quantile", ylabel="observed")


def _total_time_on_test(scene: _Scene, panel: Axes) -> None:
    if scene.steps.times[0] <= 0:
        raise InputError("The total time on test needs positive lifetimes.")
    failed, spent = total_time_on_test(scene.steps)
    panel.plot([0, 1], [0, 1], color=DATA_COLOUR, linewidth=0.6)
    panel.plot(np.append(0, failed[1:][scene.few]), np.append(0, spent[1:][scene.few]), color="black")
    panel.set(title="Total time on test", xlabel="share of failures", ylabel="share of total time")
    panel.set(xlim=(0, 1), ylim=(0, 1.02))


def _profile(fit: Fit, j: int, panel: Axes) -> None:
    coordinates = fit._diagnosis.likelihood.coordinates
    values, drops = profile_curve(fit._diagnosis, j)
    panel.plot(values, -drops, **line_style(0))
    limit = -(NormalDist().inv_cdf(0.975) ** 2) / 2
    panel.axhline(limit, color=DATA_COLOUR, linewidth=0.6, linestyle="--", label="95% limit")
    if fit.free[j] not in fit.leaving:
        panel.plot(fit._values[j], 0, "o", color="black", markersize=3)
    if (coordinates.lower[j], coordinates.upper[j]) == (0, 1) and min(values[0], 1 - values[-1]) < 0.01:
        panel.set_xscale("logit")
        panel.locator_params(axis="x", nbins=5)
    elif values[0] > 0 and values[-1] > 30 * values[0]:
        panel.set_xscale("log")
    depth = np.clip(1.1 * np.nanmax(np.where(np.isfinite(drops), drops, 0)), 2.2, 4)
    panel.set(title="Profile likelihood", xlabel=fit.free[j], ylabel="log-likelihood less maximum")
    panel.set_ylim(-depth, 0.15)


_DRAWERS: dict[str, Callable[[_Scene, Axes], None]] = {
    "density": _density,
    "survival": _survival,
    "hazard": _hazard,
    "pp": _pp,
    "qq": _qq,
    "ttt": _total_time_on_test,
}
