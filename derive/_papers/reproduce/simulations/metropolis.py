"""Random-walk Metropolis-Hastings, for a paper that drew its samples so."""

from types import ModuleType

import numpy as np

from derive._papers.reproduce.simulations.published import Sampler
from derive._statistics.samples.sample import Floats

# Roberts, Gelman and Gilks (1997), with the standard deviation that the quartiles give a normal distribution.
_TUNED = 2.38 / 1.349


def drawn(
    sampler: Sampler, module: ModuleType, truth: list[float], shape: tuple[int, int], rng: np.random.Generator
) -> Floats:
    """A row for each sample, which is the consecutive states of one chain."""
    if sampler.burn_in is None:
        return module.rvs(*truth, size=shape, rng=rng)
    first, median, third = module.ppf([0.25, 0.5, 0.75], *truth)
    step = _TUNED * (third - first) if sampler.step is None else sampler.step
    state = np.full(shape[0], median if sampler.start is None else sampler.start)
    density, states = module.logpdf(state, *truth), []
    for _ in range(sampler.burn_in + shape[1]):
        proposal = state + step * rng.standard_normal(len(state))
        proposed = module.logpdf(proposal, *truth)
        accepted = np.log(rng.random(len(state))) < proposed - density
        state, density = np.where(accepted, proposal, state), np.where(accepted, proposed, density)
        states.append(state)
    return np.transpose(states[sampler.burn_in :])
