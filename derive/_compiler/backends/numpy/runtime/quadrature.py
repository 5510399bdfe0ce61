"""The log of a sum or an integral of a positive term, with its derivatives, for many rows at once.

The term is a function of a position s on a logarithmic scale, and gives its own log. Lobatto's rule is
applied on panels of that scale, which grow outwards until the term has died away and are split where it is
rough. Rows with the same parameters form a group and share their panels, so that work on the position alone
is done once. The panels of all groups go through the term together, along the axes (node, panel, row).
"""

import numpy as np
from scipy import special

from derive._compiler.backends.numpy.runtime.moments import _log_total
from derive._compiler.backends.numpy.runtime.rows import _for_rows, _of_groups, _raised, _remembered
from derive._compiler.backends.numpy.runtime.types import Array, Arrays, Kernel


def _lobatto(order: int) -> Arrays:
    """Nodes and weights on [0, 1], and the rows that give the last two Legendre coefficients."""
    legendre = np.polynomial.legendre
    last = legendre.Legendre.basis(order - 1)
    x = np.concatenate([[-1], last.deriv().roots(), [1]])
    x -= (x - legendre.Legendre.basis(order - 2)(x) / last(x)) / order
    weights = 1 / last(x) ** 2
    coefficients = np.linalg.inv(legendre.legvander(x, order - 1))
    return (x + 1) / 2, weights / weights.sum(), coefficients[-2:]


_RULE = _lobatto(24)
# A panel is dropped if its largest term is this far below the total, in logs.
_NEGLIGIBLE = 46
_MAX_PANELS = 480


def _log_integral(
    term: Kernel, derivatives: Kernel, results: int, start: float, skipped: Array, *a: Array
) -> Array:
    """Over s from `start`, which is 0 or -1 for minus infinity."""
    edges = [0, 1, 4, 14, 48] if start == 0 else [-48, -14, -3, 0, 3, 14, 48]

    def block(shape: tuple[int, int], *a: Array) -> Arrays:
        panels, unsettled = _adapt(term, edges, 0, np.full(shape, -np.inf), np.arange(shape[0]), a)
        return _log_total(panels, shape, derivatives, a), unsettled

    return _remembered((term, start), block, results, np.bool_(skipped), *a)


def _log_series(term: Kernel, derivatives: Kernel, results: int, last: Array, *a: Array) -> Array:
    """Over s = log(1), log(2), ..., log(last + 1), of the term over exp(s). A `last` of -2 means no end.

    From about the 33rd term an infinite sum fades into an integral, by a normal cdf of deviation 1.5.
    Poisson's summation formula puts the error of that at exp(-2 (1.5 pi)^2).
    """

    def infinite(shape: tuple[int, int], *a: Array) -> Arrays:
        owners, s, logs = _first_terms(term, 2, shape, a)
        top, (before, final) = logs.max(axis=0).reshape(-1, 2, shape[1]).max(axis=1), logs[-2:, 1::2]
        goes_on = ~((final <= before - 0.1) & (final <= top - _NEGLIGIBLE)).all(axis=1)
        logs += (np.where(goes_on[owners], _log_fading(33 - np.exp(s)), 0) - s)[..., None]
        known = logs.max(axis=0).reshape(-1, 2, shape[1]).max(axis=1)
        edges = [3, 3.4, 3.85, 5.5, 9, 20, 60]
        # The Hessian of weights like q^n is a variance of n, which a faint and distant tail can dominate.
        panels, unsettled = _adapt(term, edges, 2 if results > 1 else 0, known, np.flatnonzero(goes_on), a)
        found = _log_total([(owners, s, logs), *panels], shape, derivatives, a)
        for group in _too_sharp(panels, found[0]):
            end = np.exp(max(s[-1, owners == group].max(initial=0) for owners, s, _ in panels))
            own = _of_groups(np.array([group]), *a)
            found[:, group] = finite((1, shape[1]), end, *own)[0][:, 0] if end < 1e5 else np.nan
        return found, unsettled

    def finite(shape: tuple[int, int], last: Array, *a: Array) -> Arrays:
        owners, s, logs = _first_terms(term, int(np.max(last)) // len(_RULE[0]) + 1, shape, a)
        logs = np.where(
            s[..., None] < np.log(_of_groups(owners, last)[0] + 1.5), logs - s[..., None], -np.inf
        )
        return _log_total([(owners, s, logs)], shape, derivatives, a), np.zeros(shape, dtype=bool)

    if np.any(last == -2):
        found = _remembered(term, infinite, results, last != -2, *a)
    else:
        found = _for_rows(finite, results, last < 0, last, *a)
    found[0] = np.where((last < 0) & (last != -2), -np.inf, found[0])
    # Sums come in ratios, which rounding spoils when their logs are huge. Such a count is above a billion.
    return np.where(found[0] < 1e9, found, np.nan)


def _too_sharp(panels: Arrays, totals: Array) -> set[int]:
    """The groups with a peak that is about one count wide, for which an integral is not the sum."""
    found: set[int] = set()
    # The first batch has no panel that was split.
    for owners, s, logs in panels[1:]:
        if (short := np.flatnonzero(np.exp(s[-1]) - np.exp(s[0]) < 40)).size:
            n, three = np.exp(s[::11, short, None]), logs[::11, short] - np.log(_RULE[1][::11, None, None])
            early, late = np.diff(three, axis=0) / np.diff(n, axis=0)
            bend = np.maximum(2 * (early - late) / (n[2] - n[0]), 0)
            log_errors = logs[:, short].max(axis=0) - totals[owners[short]] - 2 * np.pi**2 / bend
            found.update(owners[short][(log_errors > -35).any(axis=1)].tolist())
    return found


def _first_terms(term: Kernel, count: int, shape: tuple[int, int], a: Arrays) -> Arrays:
    """So many panels of whole numbers for each group: their groups, their positions and their terms."""
    owners = np.repeat(np.arange(shape[0]), count)
    s = np.tile(np.log(np.arange(1.0, count * len(_RULE[0]) + 1)).reshape(count, -1).T, shape[0])
    return owners, s, _logs_at(term, s, owners, shape[1], a)


def _log_fading(distance: Array) -> Array:
    return special.log_ndtr(distance / 1.5)


def _logs_at(term: Kernel, s: Array, owners: Array, rows: int, a: Arrays) -> Array:
    """Far out a formula can be infinity less infinity, where its limit is 0."""
    return np.fmax(term(s[..., None], *_of_groups(owners, *a))[0], -np.inf, out=np.empty((*s.shape, rows)))


def _adapt(term: Kernel, edges: Array, emphasis: int, known: Array, groups: Array, a: Arrays) -> Arrays:
    """Batches of panels, as their groups, positions and weighted terms; and the rows that ran out of panels.

    `known` has a log that each row's total reaches at least. The total is also to be right with the terms
    times that power of exp(s), the `emphasis`. Edges that start above 0 are those of a sum, which fades in.
    """
    nodes, weights, _ = _RULE
    outward = [-(edges[0] < 0), *[0] * (len(edges) - 3), 1]
    owners = np.repeat(groups, len(outward))
    starts, widths, sides = np.tile([edges[:-1], np.diff(edges), outward], len(groups))
    kept, spent, unsettled = [], np.zeros(len(known)), np.zeros(known.shape, dtype=bool)
    while len(owners):
        s = starts + widths * nodes[:, None]
        logs = _logs_at(term, s, owners, known.shape[1], a)
        if edges[0] > 0 and (early := np.flatnonzero(starts < 3.85)).size:
            logs[:, early] += _log_fading(np.exp(s[:, early]) - 33)[..., None]
        tops, log_widths = logs.max(axis=0), np.log(widths)[:, None]
        if (overflows := tops == np.inf).any():
            np.logical_or.at(unsettled, owners, overflows)
        scaled = logs - np.maximum(tops, -1e308)
        scaled = np.exp(scaled, out=scaled).reshape(len(nodes), -1)
        log_sizes = log_widths + np.log(weights @ scaled).reshape(tops.shape)
        # A rough panel's mass is a guess, and may be far too large.
        whole = _raised(known, owners, tops + np.minimum(log_sizes, 0))[owners]
        whole -= emphasis * np.clip(starts + widths - 7, 0, 26)[:, None]
        headroom = _headroom(logs, tops)
        counts = tops + log_widths + headroom - whole > -_NEGLIGIBLE
        errors = _errors(scaled, tops, starts + widths, widths) * np.exp(tops + log_widths - whole)
        is_rough = (errors > 1e-16) | (counts & (headroom > 10))
        is_split = is_rough.any(axis=1) & (widths > 1e-14 * np.abs(starts))
        spent += np.bincount(owners, minlength=len(known))
        is_spent = (spent > _MAX_PANELS) | (np.bincount(owners, is_split, len(known)) > 30 + known.shape[1])
        if (stops := is_spent[owners] & is_split).any():
            # A row that shares its panels may do better with its own.
            is_lost = is_rough if known.shape[1] > 1 else errors > 1e-7
            np.logical_or.at(unsettled, owners[stops], is_lost[stops])
            is_split &= ~stops
        done = np.flatnonzero(counts.any(axis=1) & ~is_split)
        log_weights = np.log(widths[done] * weights[:, None])[..., None]
        kept.append((owners[done], s[:, done], logs.take(done, axis=1) + log_weights))
        known = _raised(known, owners[done], (tops + log_sizes)[done])
        split = _pieces(owners[is_split], starts[is_split], widths[is_split])
        further = _further(owners, starts, widths, sides, logs, whole)
        owners, starts, widths, sides = map(np.concatenate, zip(split, further, strict=True))
    return kept, unsettled


def _pieces(owners: Array, starts: Array, widths: Array) -> Arrays:
    """Halves, or quarters of a wide panel. One whose ends differ greatly in size is cut in equal ratios."""
    counts = np.where(widths > 8, 4, 2)
    whole = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole] + [[0], [1]]) / counts[whole]
    starts, widths = starts[whole], widths[whole]
    ratios = (starts + widths) / starts
    is_long = (widths > 100) & ((ratios > 5) | (ratios < 0.2))
    low, high = np.where(is_long, starts * ratios**shares, starts + widths * shares)
    return owners[whole], low, high - low, np.zeros(len(whole))


def _further(owners: Array, starts: Array, widths: Array, sides: Array, logs: Array, whole: Array) -> Arrays:
    """A panel beyond each outermost one whose remainder counts, about until the term has died away."""
    if not (outer := np.flatnonzero(sides)).size:
        return owners[:0], starts[:0], widths[:0], sides[:0]
    sides, widths, whole = sides[outer], widths[outer], whole[outer]
    ends = starts[outer] + widths * (sides > 0)
    inner, last = np.where(sides[:, None] < 0, logs[1::-1, outer], logs[-2:, outer])
    lengths = (widths * _RULE[0][1])[:, None] / np.maximum(inner - last, 0)
    excess, sizes = last + np.log(lengths) - (whole - _NEGLIGIBLE), np.abs(ends)
    is_open = (excess > 0) | ((whole == -np.inf) & (sizes < 700)[:, None])
    needed = np.where(is_open & (inner > last), lengths * (excess + 2), 0).max(axis=1)
    widths = np.fmin(np.fmax(needed, 3 * sizes), 255 * sizes)
    goes_on = is_open.any(axis=1) & (sizes < 1e17)
    return [each[goes_on] for each in (owners[outer], ends - widths * (sides < 0), widths, sides)]


def _errors(scaled: Array, tops: Array, ends: Array, widths: Array) -> Array:
    """Relative to each panel's top. In a narrow panel that is about the square of the last coefficients.

    A wide one can hide a faint detail at one end. Rounding errors, which grow with the logs, do not count.
    """
    last, is_wide = np.abs(_RULE[2] @ scaled).sum(axis=0).reshape(tops.shape), widths[:, None] > 5
    noise = np.where(is_wide, 1e-15, 2e-13) * (np.abs(tops) + (np.abs(ends[:, None]) + 10))
    return np.where(last > noise, last * np.maximum(last, 1e-4 * is_wide), 0)


def _headroom(logs: Array, tops: Array) -> Array:
    """How far a peak between two nodes could rise above them."""
    inside, found = np.flatnonzero((tops > logs[0]) & (tops > logs[-1])), np.zeros(tops.size)
    logs = logs.reshape(len(logs), -1)
    peaks = logs[:, inside].argmax(axis=0)
    drop = logs[peaks, inside] - np.minimum(logs[peaks - 1, inside], logs[peaks + 1, inside])
    found[inside] = np.where(drop < np.inf, drop, 0)
    return found.reshape(tops.shape)
