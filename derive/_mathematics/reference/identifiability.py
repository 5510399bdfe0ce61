"""Find parameters that are not identifiable."""

import random
from types import ModuleType

import numpy as np

from derive._mathematics.reference.points import draw_values
from derive._model.parts import SymbolicModel

# Far above the error of a score, and far below what merely similar parameters give.
_SINGULAR = 1e-11
_LEVELS = np.concatenate([10.0 ** -np.arange(1.5, 6, 0.5), np.linspace(0.05, 0.5, 25)])


def redundant_parameters(module: ModuleType, model: SymbolicModel) -> list[str]:
    """The parameters in a direction along which the cdf does not change, at each of three generic points.

    This finds families with too many parameters. It does not find two distant points that give one cdf.
    """
    rng, found = random.Random(2), []
    for _ in range(3 if model.parameters else 0):
        values = draw_values(model.arguments, rng, 0.3)
        # A defective model's levels are those of its finite lifetimes.
        levels, plateau = _LEVELS * module.cdf(np.inf, *values), module.sf(np.inf, *values)
        low, high = module.ppf(levels, *values)[:, None], module.isf(plateau + levels, *values)[:, None]
        of_tails = [module.score(-np.inf, *values, upper=low), module.score(high, *values, upper=np.inf)]
        scores = np.concatenate(of_tails)
        scores = scores[np.isfinite(scores).all(axis=1)]
        if len(scores) < len(model.parameters):
            return []
        lengths = np.linalg.norm(scores, axis=0)
        scaled = np.where(lengths > _SINGULAR, scores / np.maximum(lengths, _SINGULAR), 0)
        _, sizes, directions = np.linalg.svd(scaled)
        found.append(np.linalg.norm(directions[sizes < _SINGULAR], axis=0) > 1e-4)
    return [each.name for place, each in enumerate(model.parameters) if all(flags[place] for flags in found)]
