"""Triangle inequalities. They are multilinear and hold at the corners of the unit cube."""

import numpy as np
from scipy.sparse import triu

from pyomo_polycuts.algebra.arrays import Ints, affordable, largest, ragged_range
from pyomo_polycuts.algebra.matrices import from_entries
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.cuts.protocol import RelaxedPoint
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation

#: Coefficients of (x, y, z, xy, xz, yz) in the four inequalities, and their lower sides.
_PATTERNS = np.array(
    [[-1, -1, -1, 1, 1, 1], [1, 0, 0, -1, -1, 1], [0, 1, 0, -1, 1, -1], [0, 0, 1, 1, -1, -1]], float
)
_SIDES = np.array([-1.0, 0.0, 0.0, 0.0])
_MAX_TRIANGLES = 1_500_000
_CUTS_PER_VARIABLE = 10


class TriangleCuts:
    """x + y + z - xy - xz - yz <= 1 and xy + xz - yz <= x, for scaled variables in [0, 1]."""

    name = "triangle"

    def __init__(self, relaxation: Relaxation) -> None:
        self._columns = _triangles(relaxation)
        self._count = _CUTS_PER_VARIABLE * relaxation.problem.variable_count

    def separate(self, point: RelaxedPoint) -> Rows:
        violations = _SIDES[:, None] - _PATTERNS @ point.values[self._columns]
        chosen = largest(violations.ravel(), self._count, 1e-6)
        pattern, triangle = np.divmod(chosen, max(1, self._columns.shape[1]))
        owners, columns = np.repeat(np.arange(len(chosen)), 6), self._columns[:, triangle].T.ravel()
        matrix = from_entries(
            owners, columns, _PATTERNS[pattern].ravel(), (len(chosen), len(point.values))
        )
        return Rows.at_least(matrix, _SIDES[pattern])


def _triangles(relaxation: Relaxation) -> Ints:
    """The six columns of each triple of variables whose three products are all columns."""
    box = relaxation.scaling.box
    unit = np.flatnonzero((box.lower >= 0) & (box.upper <= 1))
    edges = triu(relaxation.lifting.pairs[unit][:, unit], 1, format="csr")
    edges.sort_indices()
    first = np.repeat(np.arange(len(unit)), np.diff(edges.indptr))
    second = edges.indices.astype(np.int64)
    onward = np.diff(edges.indptr)[second]
    xy, step = ragged_range(onward * affordable(onward, np.inf, _MAX_TRIANGLES))
    yz = edges.indptr[second[xy]] + step
    keys, wanted = first * len(unit) + second, first[xy] * len(unit) + second[yz]
    xz = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    variables = 1 + unit[np.array([first[xy], second[xy], second[yz]])]
    return np.vstack([variables, edges.data[np.array([xy, xz, yz])]])[:, keys[xz] == wanted]
