"""Arrange the rows of a sum or an integral in groups, each of which has one value of the parameters."""

import numpy as np

from derive._compiler.backends.numpy.runtime.types import Array, Arrays, Kernel

_GROUP_ROWS = 256
_BLOCK_ROWS = 1024
_LAST_CALLS = {}  # type: ignore[var-annotated]


def _for_rows(block: Kernel, results: int, skipped: Array, *arguments: Array) -> Array:
    """Apply a function to the rows that are not skipped. Results lie along a first axis.

    The function takes the shape (groups, rows) and the arguments, each a scalar or with a line for each
    group. It gives the results, and the rows that have none. Those are tried again, each as a group.
    """
    shape = np.broadcast(skipped, *arguments).shape
    found = np.zeros((results, int(np.prod(shape))))
    is_shared = [np.shape(a)[-1:] in ((), (1,)) for a in arguments]
    flat = [np.broadcast_to(a, shape).reshape(-1) if np.ndim(a) else a for a in arguments]
    places = np.flatnonzero(~np.broadcast_to(skipped, shape))
    tables = [_grouped(places, shape[-1] if shape and any(is_shared) else 1)] if places.size else []
    while tables:
        table = tables.pop()
        step = max(1, _BLOCK_ROWS // (table.shape[1] + 3))
        for start in range(0, len(table), step):
            rows = table[start : start + step]
            pairs = zip(flat, is_shared, strict=True)
            own = (a[rows[:, :1] if shared else rows] if np.ndim(a) else a for a, shared in pairs)
            found[:, rows], unsettled = block(rows.shape, *own)
            found[:, rows[unsettled]] = np.nan
            if rows.shape[1] > 1 and unsettled.any():
                tables.append(np.unique(rows[unsettled])[:, None])
    return found.reshape(results, *shape)


def _remembered(total: object, block: Kernel, results: int, *arguments: Array) -> Array:
    """`_for_rows`, but a norming constant is kept, since every kind of row and every Newton step needs it."""
    if np.broadcast(*arguments).shape[-1:] not in ((), (1,)):
        return _for_rows(block, results, *arguments)
    key = [results, *((np.shape(a), np.asarray(a, dtype=float).tobytes()) for a in arguments)]
    if (last := _LAST_CALLS.get(total)) is None or last[0] != key:
        last = _LAST_CALLS[total] = key, _for_rows(block, results, *arguments)
    return last[1].copy()


def _grouped(places: Array, length: int) -> Array:
    """Flat places in lines of this length, as groups within a line. A short group repeats its last place."""
    firsts = np.flatnonzero(np.diff(places // length, prepend=-1))
    ends = np.append(firsts[1:], len(places))
    longest = (ends - firsts).max()
    pieces = -(-longest // _GROUP_ROWS)
    size = -(-longest // pieces)
    ranks = firsts[:, None, None] + np.arange(pieces * size).reshape(pieces, size)
    return places[np.minimum(ranks, ends[:, None, None] - 1)[ranks[..., 0] < ends[:, None]]]


def _of_groups(owners: Array, *arguments: Array) -> Arrays:
    """The arguments with a line for each panel, given the group that owns it."""
    return [a.take(owners, axis=0) if np.ndim(a) and len(a) > 1 else a for a in arguments]


def _places(owners: Array, rows: int) -> Array:
    """For each panel and row, the flat place of that row among all groups."""
    return (owners[:, None] * rows + np.arange(rows)).ravel()


def _raised(known: Array, owners: Array, logs: Array) -> Array:
    """For each group and row, the largest of what is known and of the logs of that group's panels."""
    found = known.copy()
    np.maximum.at(found.reshape(-1), _places(owners, known.shape[1]), logs.ravel())
    return found
