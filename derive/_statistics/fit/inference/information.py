"""The expected information in floats. `derive describe` gives it to any precision, far more slowly."""

import numpy as np

from derive._common.errors import InputError
from derive._statistics.fit.family import Family
from derive._statistics.fit.inference.covariance import coordinate_covariance
from derive._statistics.fit.judgement.diagnosis import Diagnosis
from derive._statistics.samples.empirical import kaplan_meier
from derive._statistics.samples.sample import Floats, Sample, sample_from

_LOGITS, _STEP = np.linspace(-30, 30, 601, retstep=True)
# If so many outermost nodes on a side hold this share of an integral, it diverges or is out of reach.
_OUTER_NODES, _OUTER_SHARE = 50, 0.01
_NEVER = (np.array([np.inf]), np.ones(1))


def expected_information(family: Family, values: Floats, censoring: tuple[Floats, Floats] = _NEVER) -> Floats:
    """Of one observation: the mean squared score, by quadrature in the logit of the probability.

    `censoring` has the times at which a unit may be right-censored, and the probability of each. A parameter
    whose information is infinite has nan in its row and column.
    """
    from scipy.interpolate import CubicSpline

    (ends, shares), arguments = censoring, family.arguments(values)
    never, failing = (float(getattr(family.module, name)(np.inf, *arguments)) for name in ("sf", "cdf"))
    below, above = failing / (1 + np.exp(-_LOGITS)), failing / (1 + np.exp(_LOGITS))
    nodes = np.where(
        _LOGITS < 0, family.call("ppf", below, values), family.call("isf", never + above, values)
    )
    scores = family.module.score(nodes[:, None], *arguments)[:, family.positions]
    # A node that has rounded onto the end of the support has no score, and next to no weight.
    is_known = np.isfinite(scores).all(1)
    terms = _squares(np.where(is_known[:, None], scores, 0.0), below * above / failing)

    # A unit that is followed to the end still counts as censored there, if it may never fail.
    ends = np.where(np.isinf(ends), nodes[np.isfinite(nodes)].max(), ends)
    cdf, sf = (family.call(name, ends, values) for name in ("cdf", "sf"))
    with np.errstate(divide="ignore"):
        reached = np.clip(np.log(cdf) - np.log(np.maximum(sf - never, 0)), *_LOGITS[[0, -1]])
    of_failures = np.tensordot(shares, CubicSpline(_LOGITS, terms).antiderivative()(reached), 1)
    last = family.module.score(ends[:, None], *arguments, upper=np.inf)[:, family.positions]
    found = of_failures + _squares(np.where(np.isfinite(last), last, 0.0), shares * sf).sum(0)

    sizes = (np.einsum("nii->ni", terms) * _followed(reached, shares)[:, None] * _STEP)[is_known]
    outer = np.maximum(sizes[:_OUTER_NODES].sum(0), sizes[-_OUTER_NODES:].sum(0))
    is_open = outer > _OUTER_SHARE * np.diag(found)
    return np.where(is_open[:, None] | is_open, np.nan, found)


def _squares(scores: Floats, weights: Floats) -> Floats:
    return scores[:, :, None] * (scores * weights[:, None])[:, None, :]


def _followed(reached: Floats, shares: Floats) -> Floats:
    """The share of units that are followed as far as each node."""
    places = np.searchsorted(_LOGITS, reached, side="right") - 1
    return np.cumsum(np.bincount(places, shares, len(_LOGITS))[::-1], dtype=float)[::-1]


def check_for_expected(sample: Sample, has_formulas: bool) -> None:
    is_truncated = sample.is_truncated or sample.exit is not None
    if has_formulas or is_truncated or not (sample.exact | sample.right).all():
        raise InputError(
            "The expected information is for exact and right-censored rows, without covariates or "
            "truncation. Leave the option out, for standard errors from the observed information."
        )


def expected_covariance(diagnosis: Diagnosis) -> Floats:
    """In the coordinates, and only where the observed information gives one too."""
    best, likelihood, found = diagnosis.best, diagnosis.likelihood, coordinate_covariance(diagnosis)
    regular = np.isfinite(np.diag(found))
    if best is None or not regular.any():
        return found
    values, sample, block = diagnosis.estimates(best), likelihood.sample, np.ix_(regular, regular)
    natural = sample.size * expected_information(likelihood.family, values, _censoring(sample))
    information = -likelihood.coordinates.chain(values, np.zeros(len(values)), -np.nan_to_num(natural))[1]
    is_sound = np.isfinite(natural[block]).all() and np.linalg.eigvalsh(information[block])[0] > 0
    found[block] = np.linalg.inv(information[block]) if is_sound else np.nan
    return found


def _censoring(sample: Sample) -> tuple[Floats, Floats]:
    """The Kaplan-Meier estimate of the censoring times, with what it leaves over at infinity."""
    # A unit that fails at a censoring time has failed first.
    times = np.where(sample.right, sample.lower, np.nextafter(sample.lower, -np.inf))
    steps = kaplan_meier(sample_from(times, np.where(sample.right, times, np.inf), weights=sample.weights))
    return np.append(steps.times, np.inf), -np.diff(steps.survival, prepend=1.0, append=0.0)
