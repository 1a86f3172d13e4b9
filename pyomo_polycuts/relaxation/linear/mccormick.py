"""McCormick rows for columns w = u v, where u and v are the columns of the monomial's halves.

With p a bound of u and q a bound of v, the product (u - p)(v - q) has a known sign.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra.arrays import Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows, rows_of
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.kernels.relaxation.mccormick import McCormickRows

#: A bound past this size makes products that no LP solver can use.
HUGE = 1e10
#: Whether p and q are upper bounds: in the two rows from below, and then in those from above.
_CORNERS = np.array([[0, 0], [1, 1], [0, 1], [1, 0]])


@dataclass(frozen=True)
class McCormick:
    """Rows whose pattern is the same on every box.

    A row of ``corners`` holds w, u, v, and whether p and q are the upper bounds.
    """

    corners: Ints

    @staticmethod
    def of(factors: Ints, below: Mask, above: Mask) -> McCormick:
        """The rows that bound the marked columns from below, and from above."""
        w, u, v = factors
        kinds = (below[w], below[w], above[w], above[w] & (u != v))
        kind, product = np.nonzero(kinds)
        return McCormick(np.hstack([factors.T[product], _CORNERS[kind]]))

    @property
    def kernel(self) -> McCormickRows:
        return McCormickRows(self.corners, HUGE)

    def rows(self, columns: Box) -> Rows:
        """The rows on a box. One that lacks its bounds is left free."""
        return rows_of(self.kernel.rows(domain_of(columns)), len(columns))
