"""Centre and scale a design matrix for the search, and find its collinear columns."""

from typing import NamedTuple

import numpy as np

from derive._statistics.samples.sample import Floats

# A column is collinear with those before it if they explain all but this share of its length.
_COLLINEAR = 1e-9
# It is taken apart from them in the search if they explain all but this share of its spread.
_CORRELATED = 0.3


class Basis(NamedTuple):
    """The search's design is X @ `matrix`, whose coefficients b give the user's as `matrix` @ b.

    Its first column is the constant, or as near to that as X allows, and the others are centred. The columns
    of `null` are the combinations of X's that are 0 in every row. `sizes` has the largest value of each.
    """

    matrix: Floats
    null: Floats
    sizes: Floats
    has_constant: bool


def basis_of(design: Floats, weights: Floats) -> Basis:
    count, sizes = design.shape[1], np.abs(design).max(0)
    sizes[sizes == 0] = 1
    # The columns of this triangle have the lengths and angles of the design's, and the last is the constant.
    roots = np.sqrt(weights / weights.sum())[:, None]
    triangle = np.asarray(np.linalg.qr(np.hstack([design / sizes, np.ones(roots.shape)]) * roots, mode="r"))
    own, constant, units = triangle[:, :-1], triangle[:, -1], np.eye(count)

    def apart(vector: Floats, others: list[Floats]) -> Floats:
        """A combination of columns, less its projection on some others."""
        known = np.reshape(others, (-1, count)).T
        return vector - known @ np.linalg.lstsq(own @ known, own @ vector, rcond=None)[0]

    def length(vector: Floats) -> float:
        return float(np.linalg.norm(own @ vector))

    kept: list[Floats] = []
    null = []
    for unit in units:
        if length(rest := apart(unit, kept)) > _COLLINEAR * length(unit):
            kept.append(unit)
        else:
            null.append(np.where(np.abs(rest) > 1e-7, rest, 0.0))
    if not kept:
        return Basis(np.empty((count, 0)), units, sizes, False)
    known = np.transpose(kept)
    anchor = known @ np.linalg.lstsq(own @ known, constant, rcond=None)[0]
    anchor = np.where(np.abs(anchor) > 1e-9, anchor, 0.0) if length(anchor) > _CORRELATED else kept[0]
    del kept[np.abs(anchor @ known).argmax()]
    columns = [anchor]
    for unit in kept:
        centred, alone = apart(unit, columns[:1]), apart(unit, columns)
        columns.append(alone if length(alone) < _CORRELATED * length(centred) else centred)
    matrix = np.transpose(columns) / sizes[:, None]
    # A step of 1 then moves the rows that a column marks by about 1, however few they are.
    squares = (design @ matrix[:, 1:]) ** 2
    matrix[:, 1:] /= np.sqrt(weights @ squares**2 / (weights @ squares))
    has_constant = bool(np.linalg.norm(own @ anchor - constant) < 1e-7)
    return Basis(matrix, np.reshape(null, (-1, count)).T / sizes[:, None], sizes, has_constant)
