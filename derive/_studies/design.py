"""What a simulation study draws and fits: the design, and one block of it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from derive._batch.frame import Frame, typical_sample
from derive._batch.samples import Samples
from derive._batch.search import fit_block
from derive._fit.family import Family
from derive._parallel.checkpoint import Block
from derive._parallel.portable import Portable
from derive._samples.sample import Floats
from derive._studies.streams import CENSORING, LIFETIMES, Stream

SCHEMES = {
    "random": "at independent random times, whose hazard is proportional to the lifetimes'",
    "time": "at a fixed time (type I)",
    "count": "once a fixed number have failed (type II)",
}

# A search from the true values alone is checked against the thorough one on the first samples of each size.
_CHECKED_SAMPLES, _CHECKED_VALUES = 50, 20_000
HIGHER = 0.01


@dataclass(frozen=True)
class Design:
    """`truth` has every parameter and constant, in order. `minimum` names a threshold, or is None."""

    model: Portable
    truth: tuple[float, ...]
    censoring: float
    scheme: str
    minimum: str | None
    thorough: bool

    def drawn(self, stream: Stream) -> Samples:
        module = self.model.family.module
        times = module.ppf(stream.uniforms(LIFETIMES), *self.truth)
        if not self.censoring:
            return Samples(times)
        if self.scheme == "random":
            # Koziol and Green (1976): this censors the wanted share, whatever the model.
            levels = stream.uniforms(CENSORING) ** ((1 - self.censoring) / self.censoring)
            ends = module.isf(levels, *self.truth)
        elif self.scheme == "time":
            ends = module.isf(self.censoring, *self.truth)
        else:
            failures = max(1, stream.size - round(self.censoring * stream.size))
            ends = np.sort(times)[:, failures - 1 : failures]
        return Samples(np.minimum(times, ends), np.where(times <= ends, times, np.inf))

    @property
    def fitted(self) -> Family:
        """The family whose free parameters the likelihood estimates."""
        family = self.model.family
        if self.minimum is None:
            return family
        return replace(family, fixed={**family.fixed, self.minimum: self.true(self.minimum)})

    def true(self, name: str) -> float:
        return self.truth[self.model.family.names.index(name)]


@dataclass(frozen=True)
class Replicates:
    design: Design
    stream: Stream

    @property
    def count(self) -> int:
        return self.stream.count

    def __call__(self) -> Block:
        design, family = self.design, self.design.fitted
        start = np.array([design.true(name) for name in family.free])
        with np.errstate(all="ignore"):
            samples = design.drawn(self.stream)
            frame = Frame(family, typical_sample(family, start))
        extras = {"censored": np.isinf(samples.ends).mean(1)}
        if design.minimum is not None:
            extras["minimum"], samples = _without_minimum(samples, design.minimum)
        outcome = fit_block(frame, samples, start, design.thorough)
        missed = np.full(self.count, np.nan)
        if not design.thorough and self.stream.number == 0:
            first = slice(max(1, min(_CHECKED_SAMPLES, _CHECKED_VALUES // samples.width)))
            wide = fit_block(frame, samples.take(first), start, thorough=True)
            missed[first] = wide.loglik - outcome.loglik[first]
        return outcome._asdict() | extras | {"missed": missed}


def _without_minimum(samples: Samples, name: str) -> tuple[Floats, Samples]:
    """Each sample's first failure, and the rest of it with the threshold held there."""
    first = samples.ends.argmin(1)
    others = np.arange(samples.width) != first[:, None]
    lower, ends = (column[others].reshape(len(samples), -1) for column in (samples.lower, samples.ends))
    minimum = samples.lower[np.arange(len(samples)), first]
    # A value that has rounded onto the threshold is only known to lie next to it.
    above = np.nextafter(minimum, np.inf)[:, None]
    upper = None if samples.upper is None else np.maximum(ends, above)
    return minimum, Samples(np.maximum(lower, above), upper, fixed={name: minimum})
