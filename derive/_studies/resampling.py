"""Draw samples like an observed one from a fitted model: as many units, entering and censored as those were."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from derive._batch.samples import Samples
from derive._errors import InputError
from derive._fit.family import Family
from derive._samples.sample import Flags, Floats, Rows
from derive._studies.streams import CENSORING, LIFETIMES, MAX_SIZE, Stream


@dataclass(frozen=True)
class Units:
    """The observed sample with one entry for each unit, in order of time."""

    times: Floats
    censored: Flags
    entry: Floats

    @classmethod
    def of(cls, rows: Rows) -> Units:
        if not (rows.exact | rows.right).all():
            raise InputError(
                "The bootstrap takes exact and right-censored rows. A left- or interval-censored row does not "
                "say when its unit would have been inspected, so no replicate could be censored in the same way."
            )
        if (rows.weights != np.round(rows.weights)).any():
            raise InputError(
                "The bootstrap draws one lifetime for each unit, so weights must be whole numbers."
            )
        if not 2 <= rows.size <= MAX_SIZE:
            raise InputError(f"The bootstrap takes from 2 to {MAX_SIZE:,} units, not {rows.size:,.0f}.")
        order = np.lexsort((rows.entry, rows.right, rows.lower))
        order = np.repeat(order, rows.weights[order].astype(int))
        return cls(rows.lower[order], rows.right[order], rows.entry[order])

    def drawn(self, family: Family, values: Floats, stream: Stream) -> Samples:
        levels = stream.uniforms(LIFETIMES)
        entry = None
        if np.isfinite(self.entry).any():
            levels, entry = (
                levels * family.call("sf", self.entry, values),
                np.broadcast_to(self.entry, levels.shape),
            )
        times = np.maximum(family.call("isf", levels, values), self.entry)
        if not self.censored.any():
            return Samples(times, entry=entry)
        ends = self.censoring_times(stream.uniforms(CENSORING))
        return Samples(np.minimum(times, ends), np.where(times <= ends, times, np.inf), entry)

    def censoring_times(self, uniforms: Floats) -> Floats:
        """The conditional scheme of Davison and Hinkley (1997, section 3.5).

        A censored unit keeps its time. One that failed gets a later time, from the Kaplan-Meier estimate of
        the censoring distribution; that is infinite with the probability that the estimate leaves over.
        """
        times, counts = np.unique(self.times[self.censored], return_counts=True)
        # A unit that fails at a censoring time has failed first.
        later = len(self.times) - np.searchsorted(self.times, times, side="right")
        entries = np.sort(self.entry[self.entry < self.times])
        later -= len(entries) - np.searchsorted(entries, times)
        hazards = -np.log(np.maximum(later / (later + counts), 1e-30))
        cumulative = np.concatenate([[0.0], np.cumsum(hazards)])
        passed = cumulative[np.searchsorted(times, self.times)]
        places = np.searchsorted(cumulative[1:], passed - np.log(uniforms), side="right")
        return np.where(self.censored, self.times, np.append(times, np.inf)[places])
