"""Central differences and least squares, for the auxiliary problems that have no generated derivatives."""

from collections.abc import Callable

import numpy as np

from derive._samples.sample import Flags, Floats, Indices


def jacobian(function: Callable[[Floats], Floats], z: Floats, step: float = 1e-5) -> Floats:
    """Derivatives along a new last axis. The function is called once, with one more leading axis."""
    size = z.shape[-1]
    shifts = step * np.eye(size).reshape(size, *[1] * (z.ndim - 1), size)
    values = function(np.concatenate([z + shifts, z - shifts]))
    return np.moveaxis(values[:size] - values[size:], 0, -1) / (2 * step)


def least_squares(
    residuals: Callable[[Floats, Indices], Floats],
    starts: Floats,
    *,
    held: Flags | None = None,
    tolerance: float,
    iterations: int,
    least_damping: float = 1e-12,
) -> tuple[Floats, Floats]:
    """Levenberg-Marquardt from each start: the points reached, and the norms of their residuals.

    Where many points fit equally well, it moves as little as it can.
    """
    z, size = starts.copy(), starts.shape[-1]
    free = ~np.broadcast_to(False if held is None else held, z.shape)
    shifts = 1e-6 * np.vstack([np.zeros(size), np.eye(size)])[:, None, :]

    def linearised(points: Floats, rows: Indices) -> tuple[Floats, Floats, Floats]:
        values = residuals(points + shifts, rows)
        slopes = np.moveaxis(values[1:] - values[0], 0, -1) / 1e-6
        slopes = np.where(np.isfinite(slopes) & free[rows, None, :], slopes, 0.0)
        return (
            values[0].copy(),
            slopes,
            np.nan_to_num(np.linalg.norm(values[0], axis=-1), nan=np.inf, posinf=np.inf),
        )

    values, slopes, norms = linearised(z, np.arange(len(z)))
    damping, radius = np.full(len(z), 1e-2), np.full(len(z), 4.0)
    active = np.isfinite(norms)
    for _ in range(iterations):
        rows = np.flatnonzero(active & (norms > tolerance))
        if not rows.size or not size:
            break
        left, singular, right = np.linalg.svd(slopes[rows], full_matrices=False)
        along = np.einsum("bmi,bm->bi", left, values[rows]) * singular / (singular**2 + damping[rows, None])
        step = -np.einsum("bi,bik->bk", along, right) * free[rows]
        length = np.maximum(np.abs(step).max(-1), 1e-300)
        trial = z[rows] + step * np.minimum(1, radius[rows] / length)[:, None]
        new_values, new_slopes, new_norms = linearised(trial, rows)
        better = new_norms < norms[rows]
        active[rows] = (np.abs(new_norms - norms[rows]) > 1e-3 * np.minimum(norms[rows], 1)) | (length > 1)
        moved = rows[better]
        z[moved], norms[moved] = trial[better], new_norms[better]
        values[moved], slopes[moved] = new_values[better], new_slopes[better]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.1, 10), least_damping)
        radius[rows] = np.minimum(radius[rows], length) * np.where(better, 2, 0.4)
    return z, norms
