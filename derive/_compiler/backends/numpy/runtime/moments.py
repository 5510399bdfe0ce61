"""The log of a total and its derivatives, which are moments of the derivatives of its terms' logs."""

import numpy as np

from derive._compiler.backends.numpy.runtime.rows import _of_groups, _places, _raised
from derive._compiler.backends.numpy.runtime.types import Array, Arrays, Kernel

# So many terms are differentiated at a time, so that temporaries stay in the processor's cache.
_CACHED = 40_000


def _pairs(count: int) -> list[tuple[int, int]]:
    """The places in a Hessian's upper triangle."""
    return [(i, j) for i in range(count) for j in range(i, count)]


def _variable_count(derivatives: Arrays) -> int:
    """The k for which a gradient and a Hessian's upper triangle have k (k + 3)/2 entries."""
    return int(np.sqrt(2 * len(derivatives) + 2.25) - 1.5)


def _log_total(panels: Arrays, shape: tuple[int, int], derivatives: Kernel | None, a: Arrays) -> Array:
    """For each group and row. `panels` has batches of groups, positions and logs of weighted terms."""
    owners, s, logs = (
        np.concatenate(each, axis=min(k, 1)) for k, each in enumerate(zip(*panels, strict=True))
    )
    top = _raised(np.full(shape, -1e308), owners, logs.max(axis=0))
    step, of_panels = max(1, _CACHED // (len(s) * (shape[1] + 3))), []
    for some in (slice(start, start + step) for start in range(0, max(len(owners), 1), step)):
        slopes = derivatives(s[:, some, None], *_of_groups(owners[some], *a)) if derivatives else ()
        of_panels.append(_moments(np.exp(logs[:, some] - top[owners[some]]), slopes))
    places = _places(owners, shape[1])
    total, *sums = (np.bincount(places, each.ravel(), top.size) for each in np.concatenate(of_panels, axis=1))
    means, count = [each / total for each in sums], _variable_count(sums)
    second = [own - means[i] * means[j] for (i, j), own in zip(_pairs(count), means[count:], strict=True)]
    return np.reshape([top.ravel() + np.log(total), *means[:count], *second], (-1, *shape))


def _moments(terms: Array, slopes: Arrays) -> Array:
    """The sum over each panel's nodes of the terms, and of their first and second derivatives."""

    def summed(values: Array) -> Array:
        if np.shape(values) == (*terms.shape[:2], 1) and terms.shape[2] > 1:
            found = (values.transpose(1, 2, 0) @ terms.swapaxes(0, 1))[:, 0]
        else:
            found = np.einsum("ijk,ijk->jk", terms, np.broadcast_to(values, terms.shape))
        return found if np.isfinite(found.sum()) else np.where(terms > 1e-200, terms * values, 0).sum(axis=0)

    def curvature(square: Array, own: Array) -> Array:
        # For a term that is linear in a tiny parameter the two are huge, and their sum is rounding error.
        both = square + own
        is_of_weights = np.shape(both)[-1:] == (1,)
        return np.where(np.abs(both) < 1e-14 * np.abs(own), 0, both) if is_of_weights else both

    count = _variable_count(slopes)
    pairs = zip(_pairs(count), slopes[count:], strict=True)
    second = (summed(curvature(slopes[i] * slopes[j], own)) for (i, j), own in pairs)
    return np.array([terms.sum(axis=0), *map(summed, slopes[:count]), *second])
