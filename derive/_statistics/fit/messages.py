"""Say in words what a diagnosis has found."""

from collections.abc import Iterable

import numpy as np

from derive._statistics.fit.causes import causes, cautions, slopes_leave
from derive._statistics.fit.inference.covariance import flat_directions
from derive._statistics.fit.judgement.candidates import Candidate
from derive._statistics.fit.judgement.diagnosis import Diagnosis
from derive._statistics.fit.regression.family import RegressionFamily, plain_of
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.spacing import has_spacings
from derive._statistics.fit.tolerances import CLOSE

# How near its supremum a fit on a boundary is said to be.
_PROMISED = 0.01
# A regression can have an edge for every level.
_MOST_RIVALS = 2


def listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def route(diagnosis: Diagnosis, candidate: Candidate) -> str:
    """Such as "scale -> inf and theta -> 1"."""
    free, thresholds = diagnosis.likelihood.family.free, diagnosis.likelihood.thresholds
    at_data = {
        free[j]
        for j, side in candidate.leaving.items()
        if thresholds.get(j) == side or j in candidate.corners
    }
    steps = [
        f"{name} -> {edge:.10g}" + " (where the support meets the data)" * (name in at_data)
        for name, edge in diagnosis.limits(candidate).items()
    ]
    if steps:
        return listed(steps)
    has_ends = any(plain_of(diagnosis.likelihood.family).movers)
    return "an end of the support nears the data" if has_ends else "the spread of some rows goes to 0"


def message(diagnosis: Diagnosis, limit: str | None, objective: str) -> str:
    """`objective` is what was maximised, such as "likelihood"."""
    sentences = _SENTENCES[diagnosis.status](diagnosis, limit, objective)
    if diagnosis.unconfirmed > _PROMISED:
        gain = f"the log-{objective} seemed {diagnosis.unconfirmed:.2g} higher"
        sentences.append(f"Farther out, where accuracy runs out, {gain}.")
    # In a regression, several edges of the search may be one in the user's coefficients.
    named = [diagnosis.limits(diagnosis.best)] if diagnosis.best else []
    others = []
    for other in (*diagnosis.rivals, *diagnosis.close_edges):
        if not other.leaving or diagnosis.limits(other) not in named:
            named.append(diagnosis.limits(other))
            others.append(other)
    most = _MOST_RIVALS if isinstance(diagnosis.likelihood.family, RegressionFamily) else len(others)
    sentences += [_rival(diagnosis, other, objective) for other in others[:most]]
    if others[most:]:
        sentences.append(f"In all, {len(others)} other maxima and edges are within {CLOSE:g} of the best.")
    return " ".join(sentences)


def _interior(diagnosis: Diagnosis, limit: str | None, objective: str) -> list[str]:
    if not diagnosis.likelihood.family.free:
        return ["Every parameter is fixed, so nothing was estimated."]
    return [
        f"The {objective} has an interior maximum, the highest found from all starts.",
        *cautions(diagnosis),
    ]


def _boundary(diagnosis: Diagnosis, limit: str | None, objective: str) -> list[str]:
    best = diagnosis.best
    assert best is not None
    sentences = [f"The {objective} is highest at an edge, as {route(diagnosis, best)}."]
    if is_at_data := best.leaving.keys() <= diagnosis.joint_corners:
        sentences = [f"The {objective} is highest at an edge, where the support meets the data."]
    if idle := [name for name in diagnosis.names(best.idle) if name not in diagnosis.limits(best)]:
        sentences.append(f"There it does not depend on {listed(idle)}.")
    if diagnosis.only_thresholds_leave:
        return [*sentences, "A threshold has no standard error; the others' hold it at this value."]
    if diagnosis.meets_several_rows:
        return [*sentences, "As its end differs by row, the estimates are irregular and have no intervals."]
    if is_at_data:
        return [
            *sentences,
            "As several parameters set its end, there are profile intervals but no Wald ones.",
        ]
    sentences += causes(diagnosis)
    if flat_directions(diagnosis) is not None:
        return [*sentences, "The coefficients that stay finite have the standard errors of that limit."]
    if limit is not None:
        sentences.append(f"The limit is the model {limit}: fit that for standard errors.")
    elif not slopes_leave(diagnosis):
        sentences.append("No simpler model of the catalogue was found to match the limit.")
    if best.still_rising:
        sentences.append(f"The {objective} is still rising, slowly, where the search has to end.")
    return [*sentences, "The estimates are only a point near the limit, and have no Wald intervals."]


def _unbounded(diagnosis: Diagnosis, limit: str | None, objective: str) -> list[str]:
    divergence = diagnosis.divergence
    assert divergence is not None
    spike = _spike(diagnosis.likelihood, divergence)
    local = "The best interior local maximum is reported."
    return [
        f"The {objective} grows without limit as {route(diagnosis, divergence)}: the density becomes "
        f"infinite at the observation {spike:g}.",
        local if diagnosis.best else "No interior local maximum was found.",
        "Maximum spacing (--method spacing) is bounded, and so is the likelihood of interval data."
        if has_spacings(diagnosis.likelihood.family, diagnosis.likelihood.sample)
        else "The likelihood of interval data is bounded.",
    ]


def _spike(likelihood: Likelihood, divergence: Candidate) -> float:
    """A density may grow so slowly at an end of the support that it is not yet the highest there."""
    times = likelihood.sample.lower
    ends = np.array(likelihood.family.support(likelihood.natural(divergence.z)))
    gaps = np.where(likelihood.sample.exact, np.abs(times - ends[:, None]).min(0), np.inf)
    is_at_end = divergence.leaving.items() <= likelihood.thresholds.items() and gaps.min() < 1e-6 * np.ptp(
        times
    )
    return times[gaps.argmin() if is_at_end else likelihood.spike_heights(divergence.z).argmax()]


def _unidentified(diagnosis: Diagnosis, limit: str | None, objective: str) -> list[str]:
    names = diagnosis.names(diagnosis.unidentified) or ["some coefficients"]
    finding = f"tell {listed(names)} apart" if len(names) > 1 else f"determine {names[0]}"
    return [
        f"The data cannot {finding}: many values give the same {objective}, and the estimates are just one "
        "such point. Fix a parameter (--fix) or choose a smaller model."
    ]


def _failed(diagnosis: Diagnosis, limit: str | None, objective: str) -> list[str]:
    if diagnosis.best is None:
        return [
            f"No maximum was found at which the {objective} is positive and can be computed accurately. "
            "Check any fixed values, and the data's unit, against the model."
        ]
    return [
        f"The search ended neither at a maximum of the {objective} nor on the way to an edge, as happens "
        "at a kink or where accuracy runs out. The estimates are the best point seen, and no more."
    ]


def _rival(diagnosis: Diagnosis, rival: Candidate, objective: str) -> str:
    assert diagnosis.best is not None
    drop = diagnosis.best.value - rival.value
    height = "as high" if drop < diagnosis.likelihood.tie else f"only {drop:.3g} lower in log-{objective}"
    if rival.leaving:
        # Another way to the same edge may be higher still.
        return (
            f"The edge where {route(diagnosis, rival)} is {height}{', at most' * height.startswith('only')}."
        )
    likelihood = diagnosis.likelihood
    values = zip(likelihood.names, likelihood.reported(likelihood.natural(rival.z)), strict=True)
    at = listed(f"{name} = {value:.4g}" for name, value in values)
    return f"Another local maximum, at {at}, is {height}."


def collinearity(family: RegressionFamily) -> list[str]:
    """A sentence for each set of columns that are collinear."""
    sentences = []
    for each in family.predictors:
        for combination in each.basis.null.T:
            terms = [name for name, factor in zip(each.terms, combination, strict=True) if factor]
            sentences.append(
                f"The data cannot tell {listed(terms)} apart in the formula of {each.parameter}, since their "
                "columns are collinear: leave one of them out."
                if len(terms) > 1
                else f"No row has {terms[0]}, in the formula of {each.parameter}: merge levels, or leave the "
                "term out."
            )
    one_point = (
        "Those coefficients are just one of many sets that give the same fit, and have no standard errors."
    )
    return [*sentences, one_point] if sentences else []


_SENTENCES = {
    "interior": _interior,
    "boundary": _boundary,
    "unbounded": _unbounded,
    "unidentified": _unidentified,
    "failed": _failed,
}
