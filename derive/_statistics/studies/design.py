"""What a simulation study draws and fits: the design, and one block of it."""

from dataclasses import dataclass, replace

import numpy as np

from derive._statistics.batch.fitting import fit_block
from derive._statistics.batch.setup import BatchSetup, typical_sample
from derive._statistics.fit.family import Family
from derive._statistics.parallel.checkpoint import Block
from derive._statistics.parallel.portable import PortableFamily
from derive._statistics.samples.sample import Floats, Sample, sample_from
from derive._statistics.studies.streams import CENSORING, LIFETIMES, MAX_VALUES, Stream

SCHEMES = {
    "random": "at independent random times, whose hazard is proportional to the lifetimes'",
    "time": "at a fixed time (type I)",
    "count": "once a fixed number have failed (type II)",
}

# A search from the true values alone is checked against the thorough one on the first samples of each size.
_CHECKED_SAMPLES, _CHECKED_VALUES = 50, 20_000
HIGHER = 0.01
# The share of those who fail that is still to come when survival counts as level.
_LEFT = 1e-6


@dataclass(frozen=True)
class Design:
    """The design of a simulation study.

    `truth` has every parameter and constant, in order. `minimum` names a threshold, or is None.
    """

    model: PortableFamily
    truth: tuple[float, ...]
    censoring: float
    scheme: str
    minimum: str | None
    thorough: bool

    def drawn(self, stream: Stream) -> Sample:
        module = self.model.family.module
        times = module.ppf(stream.uniforms(LIFETIMES), *self.truth)
        cured = self.cured
        if not self.censoring and not cured:
            return sample_from(times)
        if not self.censoring:
            ends = np.full(1, np.inf)
        elif self.scheme == "random":
            # Koziol and Green (1976), among those who fail. It censors the wanted share of any model.
            levels = stream.uniforms(CENSORING) ** ((1 - self.censoring) / (self.censoring - cured))
            ends = module.isf(cured + (1 - cured) * levels, *self.truth)
        elif self.scheme == "time":
            ends = module.isf(self.censoring, *self.truth)
        else:
            failures = max(1, stream.size - round(self.censoring * stream.size))
            ends = np.sort(times)[:, failures - 1 : failures]
        if cured:
            ends = np.where(np.isinf(ends), self._last_visit(times), ends)
        return sample_from(np.minimum(times, ends), np.where(times <= ends, times, np.inf))

    @property
    def cured(self) -> float:
        """The share of infinite lifetimes; 0 if no study is large enough to draw one."""
        share = float(self.model.family.module.sf(np.inf, *self.truth))
        return share if share > 1 / (1000 * MAX_VALUES) else 0.0

    def _last_visit(self, times: Floats) -> Floats:
        """Where follow-up with no end stops: after the last failure, once survival has levelled off."""
        level = min(
            float(self.model.family.module.isf(self.cured + _LEFT * (1 - self.cured), *self.truth)), 1e300
        )
        return times.max(1, keepdims=True, where=np.isfinite(times), initial=level)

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
            setup = BatchSetup(family, typical_sample(family, start))
        extras = {"censored": np.isinf(samples.upper).mean(1)}
        fixed = {}
        if design.minimum is not None:
            extras["minimum"], samples = _without_minimum(samples)
            fixed[design.minimum] = extras["minimum"]
        outcome = fit_block(setup, samples, start, design.thorough, fixed)
        missed = np.full(self.count, np.nan)
        if not design.thorough and self.stream.number == 0:
            first = slice(max(1, min(_CHECKED_SAMPLES, _CHECKED_VALUES // samples.lower.shape[1])))
            own = {name: values[first] for name, values in fixed.items()}
            wide = fit_block(setup, samples._take(first), start, True, own)
            missed[first] = wide.loglik - outcome.loglik[first]
        return outcome._asdict() | extras | {"missed": missed}


def _without_minimum(samples: Sample) -> tuple[Floats, Sample]:
    """Each sample's first failure, and the rest of it, to be fitted with the threshold held there."""
    first = samples.upper.argmin(1)
    others = np.arange(samples.lower.shape[1]) != first[:, None]
    lower, ends = (column[others].reshape(len(samples), -1) for column in (samples.lower, samples.upper))
    minimum = samples.lower[np.arange(len(samples)), first]
    # A value that has rounded onto the threshold is only known to lie next to it.
    above = np.nextafter(minimum, np.inf)[:, None]
    return minimum, sample_from(np.maximum(lower, above), np.maximum(ends, above))
