"""The coefficients of McCormick rows. ``relaxation/linear/mccormick.py`` has the method."""

import numpy as np
from cython import cclass, cfunc, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import INFINITY, ROUNDING
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.libm import fabs
from pyomo_polycuts.kernels.row_store import RowStore


@final
@cclass
class McCormickRows:
    """A row of ``corners`` holds the columns w, u and v, and whether p and q are upper bounds."""

    corners: longlong[:, ::1]
    #: A row is left free if p or q is larger than this.
    huge: double

    def __init__(self, corners: np.ndarray, huge: double) -> None:
        self.corners, self.huge = np.ascontiguousarray(corners, np.int64), huge

    def rows(self, columns: Domain) -> RowStore:
        rows: RowStore = RowStore(None, self.corners.shape[0], 3 * self.corners.shape[0])
        with np.errstate(all="ignore"), nogil:
            for k in range(self.corners.shape[0]):
                for place in range(2 if self.corners[k, 1] == self.corners[k, 2] else 3):
                    rows.add(self.corners[k, place], 0.0)
                rows.finish(-INFINITY, INFINITY)
            self.write(columns, rows, 0)
        return rows

    @cfunc
    @nogil
    @exceptval(check=False)
    def write(self, columns: Domain, rows: RowStore, first_row: longlong) -> void:
        """Give the rows from ``first_row`` on, which have the pattern, their values on a box."""
        for k in range(self.corners.shape[0]):
            u, v, row = self.corners[k, 1], self.corners[k, 2], first_row + k
            p = columns.upper[u] if self.corners[k, 3] else columns.lower[u]
            q = columns.upper[v] if self.corners[k, 4] else columns.lower[v]
            sign = 1.0 if self.corners[k, 3] == self.corners[k, 4] else -1.0
            if max(fabs(p), fabs(q)) < self.huge:
                mass = fabs(p * q) + (p * p + q * q if u == v else 0.0)
                rows.lower[row] = -sign * p * q - ROUNDING * mass
            else:
                p, q, rows.lower[row] = 0.0, 0.0, -INFINITY
            first = rows.starts[row]
            rows.values[first] = sign
            if u == v:
                rows.values[first + 1] = -sign * q - sign * p
            else:
                rows.values[first + 1], rows.values[first + 2] = -sign * q, -sign * p
