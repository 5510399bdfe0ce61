"""`derive.fit_many`: fit a model to each row of an array."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derive._common.public import public
from derive._model.locations import SpecPaths
from derive._model.named import Named, name_and_spec
from derive._statistics.batch.arrays import as_samples, as_start, check_batch_support
from derive._statistics.batch.fitting import fit_block, is_informative, one_sample
from derive._statistics.batch.likelihood import rough_quantiles
from derive._statistics.batch.results import STATUSES, BlockResult
from derive._statistics.batch.setup import BatchSetup
from derive._statistics.fit.family import Family
from derive._statistics.parallel.checkpoint import Block
from derive._statistics.parallel.portable import PortableFamily
from derive._statistics.parallel.runner import Progress, Runner
from derive._statistics.samples.reading import DataReading
from derive._statistics.samples.sample import Flags, Floats, Indices, Sample

_BLOCK_SAMPLES = 4096
_BLOCK_VALUES = 2**19
_CANDIDATES = 15


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fits:
    """The fits of many samples, in order. docs/simulation.md describes each attribute."""

    model: str
    status: NDArray[np.str_]
    loglik: Floats
    estimates: dict[str, Floats]
    standard_errors: dict[str, Floats]
    leaving: dict[str, Floats]
    single: Flags
    reading: DataReading | None = None
    backend: str = "numpy"

    @property
    def counts(self) -> dict[str, int]:
        """The number of samples of each status."""
        return {status: int((self.status == status).sum()) for status in STATUSES}

    def __len__(self) -> int:
        return len(self.status)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count in self.counts.items() if count)
        unit = f"; unit: {self.reading.unit}" if self.reading and self.reading.unit else ""
        return f"<{len(self):,} fits of {self.model}: {counts or 'none'}{unit}>"


def fits_of(family: Family, result: BlockResult) -> Fits:
    def by_name(columns: Floats, fixed: Mapping[str, float]) -> dict[str, Floats]:
        free = dict(zip(family.free, columns.T, strict=True))
        held = {name: np.full(len(columns), fixed.get(name, np.nan)) for name in family.names}
        return held | free

    return Fits(
        model=family.name,
        status=result.status,
        loglik=result.loglik,
        estimates=by_name(result.values, family.fixed),
        standard_errors=by_name(result.errors, {}),
        leaving=by_name(result.limits, {}),
        single=result.single,
        backend=result.backend,
    )


def fit_many(
    model: str | Named,
    samples: Any,
    start: Mapping[str, Any] | None = None,
    *,
    event: Any = None,
    upper: Any = None,
    entry: Any = None,
    weights: Any = None,
    fix: Mapping[str, float] | None = None,
    thorough: bool = True,
    spec: SpecPaths = None,
    backend: str | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Fits:
    """Fit a model to each row of a 2-D array by maximum likelihood. Every row gets a status.

    samples    the array; or a list of frames, of `scipy.stats.CensoredData` or of what `read_data` returns
    start      a value of each free parameter, or an array with one for each row
    thorough   also start at every local maximum of each parameter's profile. False only goes uphill from
               `start`, at about a tenth of the cost, and may miss a higher maximum elsewhere
    workers    processes to use on this machine
    scheduler  the address of a Dask scheduler to use instead
    progress   called with the number of rows done and the number of all

    `event`, `upper`, `entry` and `weights` are as in `fit`, in the shape of `samples` or one that broadcasts
    to it. `model`, `fix`, `spec` and `backend` are as in `fit`.
    """
    model, spec = name_and_spec(model, spec)
    runner, family = Runner(workers, scheduler, progress=progress), Family.load(model, fix, spec, backend)
    batch, reading = as_samples(samples, event, upper, entry, weights)
    if not len(batch):
        return fits_of(family, BlockResult.failed(0, len(family.free)))
    check_batch_support(family, batch)
    starts = as_start(family, start, len(batch))
    family = family.for_fits(batch.lower.shape[1], len(batch), thorough or start is None)
    sent = family if runner.is_here else PortableFamily.of(family)
    step = max(1, min(_BLOCK_SAMPLES, _BLOCK_VALUES // batch.lower.shape[1]))
    blocks = (slice(first, first + step) for first in range(0, len(batch), step))
    tasks = [_BlockOfFits(sent, batch._take(rows), starts[rows], thorough) for rows in blocks]
    return replace(fits_of(family, BlockResult.joined(runner.run(tasks, resumable=False))), reading=reading)


@dataclass(frozen=True)
class _BlockOfFits:
    model: Family | PortableFamily
    samples: Sample
    start: Floats
    thorough: bool

    @property
    def count(self) -> int:
        return len(self.samples)

    def __call__(self) -> Block:
        family = self.model.family if isinstance(self.model, PortableFamily) else self.model
        usable = np.flatnonzero(is_informative(self.samples))
        if not usable.size:
            return BlockResult.failed(self.count, len(family.free))._asdict()
        with np.errstate(all="ignore"):
            setup = BatchSetup(family, self._typical(usable))
        return fit_block(setup, self.samples, self.start, self.thorough)._asdict()

    def _typical(self, usable: Indices) -> Sample:
        """A sample of middling spread. The start may be a poor guess, so it is no guide to the data."""
        times = rough_quantiles(self.samples._take(usable[:_CANDIDATES]))[0]
        spreads = np.nan_to_num((times[:, 2] - times[:, 0]) / np.abs(times).max(1))
        return one_sample(self.samples, usable[np.argsort(spreads, kind="stable")[len(spreads) // 2]])
