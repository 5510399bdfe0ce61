"""One block of a bootstrap: refit each replicate, and take its statistics."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from derive._batch.frame import Frame, typical_sample
from derive._batch.samples import Samples
from derive._batch.search import fit_block
from derive._fit.family import Family
from derive._fit.inference import goodness
from derive._parallel.checkpoint import Block
from derive._parallel.portable import Portable
from derive._samples.sample import Floats
from derive._studies.resampling import Units
from derive._studies.streams import Stream

DISTANCES = ("ks", "anderson_darling", "cramer_von_mises", "a_star", "w_star")

# At an edge, a ratio below this is 0 but for the accuracy of two suprema.
_NO_GAIN = 2e-4


@dataclass(frozen=True)
class Refits:
    """Replicates are drawn from `model` at `values`.

    With a `larger` model the block has their likelihood ratios, and without one their distances.
    """

    model: Portable
    values: Floats
    units: Units
    stream: Stream
    thorough: bool
    larger: Portable | None = None

    @property
    def count(self) -> int:
        return self.stream.count

    def __call__(self) -> Block:
        family = self.model.family
        with np.errstate(all="ignore"):
            samples = self.units.drawn(family, self.values, self.stream)
            typical = typical_sample(family, self.values)
            outcome = fit_block(Frame(family, typical), samples, self.values, self.thorough)
            if self.larger is None:
                return outcome._asdict() | {"distances": distances(family, outcome.values, samples)}
            # The null may lie on several edges of the larger model, so no single start will do.
            larger = fit_block(Frame(self.larger.family, typical), samples, None, thorough=True)
        has_ratio = (outcome.status != "unbounded") & (larger.status != "unbounded")
        return {
            "ratio": np.where(has_ratio, gained(2 * (larger.loglik - outcome.loglik), larger.status), np.nan)
        }


def gained(ratio: Any, status: Any) -> Floats:
    """The ratio of nested suprema is never negative, and is 0 if the larger model ends at the smaller."""
    return np.where(ratio < np.where(status == "interior", 0.0, _NO_GAIN), 0.0, ratio)


def distances(family: Family, values: Floats, samples: Samples) -> Floats:
    """A row of DISTANCES for each sample, as its single fit would give them; nan where there is none."""
    found = np.full((len(samples), len(DISTANCES)), np.nan)
    rows = np.flatnonzero(~np.isnan(values).any(1))
    if samples.upper is not None and samples.entry is not None:
        for row in rows.tolist():
            found[row, 0] = goodness.goodness_of_fit(family, values[row], samples.single(row))["ks"]
        return found
    samples, values = samples.take(rows), values[rows]
    logsf = family.call("logsf", samples.lower, values)
    if samples.upper is not None:
        found[rows, 0] = _against_kaplan_meier(logsf, samples)
        return found
    if samples.entry is not None:
        logsf = np.minimum(logsf - family.call("logsf", samples.entry, values), 0)
    logsf = -np.sort(-logsf)
    w_star, a_star = goodness.chen_balakrishnan(logsf)
    plain = (goodness.kolmogorov_smirnov, goodness.anderson_darling, goodness.cramer_von_mises)
    found[rows] = np.stack([*(statistic(logsf) for statistic in plain), a_star, w_star], 1)
    return found


def _against_kaplan_meier(logsf: Floats, samples: Samples) -> Floats:
    order = np.lexsort((samples.ends, samples.lower))
    failed, fitted = (np.take_along_axis(a, order, 1) for a in (np.isfinite(samples.ends), np.exp(logsf)))
    after = np.cumprod(1 - failed / np.arange(samples.width, 0, -1), 1)
    before = np.hstack([np.ones((len(after), 1)), after[:, :-1]])
    return (np.maximum(before - fitted, fitted - after) * failed).max(1)
