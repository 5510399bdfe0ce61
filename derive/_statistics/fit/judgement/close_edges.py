"""Find the edges at which a likelihood is nearly as high as its supremum, although it falls towards them."""

import numpy as np

from derive._statistics.fit.judgement.candidates import Candidate, Judgements
from derive._statistics.fit.judgement.profiles import leaving_sides, profile, tangents
from derive._statistics.fit.optimise.newton import Points
from derive._statistics.fit.search.likelihood import Likelihood
from derive._statistics.fit.search.multistart import profile_slopes
from derive._statistics.fit.search.rounding import trusted_values
from derive._statistics.fit.tolerances import CLOSE

# The stops of a profile beyond a maximum that is itself far out.
_BEYOND = np.array([2.0, 5.0, 10.0])


def close_edges(likelihood: Likelihood, outermost: Points, known: list[Candidate]) -> tuple[Candidate, ...]:
    """Those that are not among the `known` candidates, of which the first is the best; the highest first."""
    best, size, points = known[0], likelihood.profiled, outermost.copy()
    lead, side = np.repeat(np.eye(size, len(best.z), dtype=bool), 2, axis=0), np.tile([-1, 1], size)
    edges = [(int(j), int(each)) for j, each in zip(lead.argmax(1), side, strict=True)]
    is_new = np.array([not _is_named(edge, known) for edge in edges])
    if (rows := np.flatnonzero(is_new & (np.repeat(likelihood.region(best.z)[:size], 2) == side))).size:
        stops = np.repeat(best.z, 2)[rows, None] + np.outer(side[rows], _BEYOND)
        beyond = profile(likelihood, best.point.take(0 * rows), lead[rows], lead[rows], stops)
        points.put(rows, beyond.take(np.arange(len(beyond.z)) % len(_BEYOND) == len(_BEYOND) - 1))
    if not (rows := np.flatnonzero(is_new & (points.value > best.value - 2 * CLOSE))).size:
        return ()

    lead, side = lead[rows], side[rows]
    points = likelihood.maximise(points.take(rows), 20, lead)
    offset = (points.z - likelihood.centre)[lead]
    # Exact if the profile nears its limit like 1/distance, the slowest way, and else too low.
    limits = points.value + np.minimum(profile_slopes(likelihood, points, lead) * offset, 0)
    is_close = np.isfinite(trusted_values(likelihood, points, limits > best.value - CLOSE))
    found = Judgements.of(points._replace(value=limits), "boundary")
    moving = leaving_sides(likelihood, points, tangents(likelihood, points, lead, lead) * offset[:, None])
    far = likelihood.region(points.z) * (likelihood.region(best.z) == 0)
    found.sides[:] = np.where(lead, side[:, None], np.where(moving != 0, moving, far))

    close: list[Candidate] = []
    order = np.lexsort((np.abs(found.sides).sum(1), -limits.round(2)))
    for row in order[is_close[order]]:
        edge, named = found.candidate(row), [*known, *close]
        # Where one parameter has left, another may no longer matter, and its edges are then no new ones.
        is_within = any(other.leaving and other.leaving.items() <= edge.leaving.items() for other in named)
        if not (is_within or _is_named(edges[rows[row]], named)):
            close.append(edge)
    return tuple(close)


def _is_named(edge: tuple[int, int], candidates: list[Candidate]) -> bool:
    return any(edge in each.leaving.items() or edge[0] in each.idle for each in candidates)
